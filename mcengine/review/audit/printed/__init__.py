"""Reading a table as a paper prints it.

`rows.py` turns the file into rows of text. `subtables.py` sorts them into captions, headings and bodies, and
`columns.py` decides what each column holds. `labels.py` reads each heading, and `locations.py` combines the
labels that apply to each number. `table.py` runs these steps, settles the laws, the unit and the tails, and
returns the cells to audit.
"""

from mcengine.review.audit.printed.table import PrintedTable, read_printed

__all__ = ["PrintedTable", "read_printed"]
