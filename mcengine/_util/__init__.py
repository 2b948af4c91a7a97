"""Helpers that every package shares: limits, types, checks of arguments, files and text."""
