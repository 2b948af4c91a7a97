"""Reading a table as a paper prints it.

`rows.py` turns the file into rows of text, and `marking.py` marks the cells that name tests. `subtables.py`
sorts the rows into captions, headings and bodies. `headings.py` gives each column its headings, and
`columns.py` decides what it holds. `labels.py` reads each heading, and `locations.py` combines the labels
that apply to each number. `entries.py` keeps the numbers of the user's statistics (`selection.py`) and
censoring schemes (`designs.py`), and `pairs.py` splits a cell that holds two results. `table.py` runs these
steps, settles the laws, the unit and the tails, and returns the cells to audit.
"""

from mcengine.review.audit.printed.entries import Instructions
from mcengine.review.audit.printed.table import PrintedFile, PrintedTable, read_printed

__all__ = ["Instructions", "PrintedFile", "PrintedTable", "read_printed"]
