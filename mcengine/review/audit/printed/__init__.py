"""Reading a table as a paper prints it: its `rows` make `blocks`, whose `labels` place each number."""

from mcengine.review.audit.printed.table import PrintedTable, read_printed

__all__ = ["PrintedTable", "read_printed"]
