"""Read lifetimes from files as people save them.

Bytes (`source`) become a grid of cells (`text`, `workbook`), then a table (`layout`, `parquet`).
Its columns are given roles (`columns`, `time_column`) and interpreted (`numbers`, `status`).
"""

from mcengine.io.lifetimes.reader import Lifetimes, read_lifetimes

__all__ = ["Lifetimes", "read_lifetimes"]
