"""Read lifetimes from files as people save them, in four stages that `reader` runs in turn.

`load` turns bytes into a table, and keeps the lines that it skips.
`choose` picks the rows, and gives the columns their roles.
`values` reads the cells of those columns.
`doubts` goes through all that was not used, and warns of whatever could change the reading.
"""

from mcengine.reader.reader import Lifetimes, read_lifetimes

__all__ = ["Lifetimes", "read_lifetimes"]
