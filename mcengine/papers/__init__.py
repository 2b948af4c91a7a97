"""The five papers' printed numbers and data sets, and the audit of them."""
