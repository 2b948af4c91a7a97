"""The audit of five published papers: their printed numbers, data sets and slips, and the report on them."""
