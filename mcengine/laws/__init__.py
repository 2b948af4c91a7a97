"""Lifetime distributions (laws), censoring schemes, exact null distributions and ageing classes."""
