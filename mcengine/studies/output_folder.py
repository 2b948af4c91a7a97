"""Preparing a folder for the tables, reports and checkpoints of a run that can be resumed."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mcengine._util.files import check_folder
from mcengine._util.types import SchedulerLike
from mcengine.engine.driver import Engine
from mcengine.engine.effort import new_engine


@contextlib.contextmanager
def engine_for_folder(
    folder: Path, tables: Iterable[str], reports: Sequence[str], workers: int | None, scheduler: SchedulerLike
) -> Iterator[Engine]:
    """Start an engine that keeps its checkpoints in `folder`.

    `tables` are the names of the tables to be saved as Parquet, and `reports` the names of the other files.
    The folder is first checked to be usable for them, and the temporary files of an interrupted run are
    removed.
    """
    check_folder(folder, [*(f"{name}.parquet" for name in tables), *reports])
    with new_engine(workers, scheduler, folder / "checkpoints") as engine:
        for pattern in ("*.parquet", *reports):
            engine.checkpoints.remove_leftovers(folder, pattern)
        yield engine
