"""Blocks of replicates, their reduction, and the workers that run them."""
