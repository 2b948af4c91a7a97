"""The five papers: their printed numbers and data sets, their slips, and the report on them."""
