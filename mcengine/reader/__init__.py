"""Read lifetimes from files as people save them.

`reader.py` runs four stages in turn, each of which is a folder:

1. `load` turns bytes into a table of text cells, and keeps the lines that it skips.
2. `choose` selects the rows, and decides which column holds the times, the status and so on.
3. `values` converts the cells of those columns to numbers and failure indicators.
4. `doubts` examines everything that was not used, and warns if it could change the sample.

Some words are used throughout:

- A *unit* is one item or patient, and a *survivor* is a unit whose time is right-censored.
- A *mark* is a sign on a time, such as the + of 12+.
- A *note* records an assumption. A *doubt* is a warning that the file may have been misread.
- A row's *position* is its number in the file, from 1; an *index* or a column's *place* counts from 0.
- An *annotation* is something attached to a row outside its cells, such as a comment or a colour.
"""

from mcengine.reader.reader import Lifetimes, read_lifetimes

__all__ = ["Lifetimes", "read_lifetimes"]
