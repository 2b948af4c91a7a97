"""Lifetime laws and censoring schemes."""
