"""Pitman efficiency and ageing classes."""
