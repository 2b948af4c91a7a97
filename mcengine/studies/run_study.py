"""A study run into a folder: its tables, its checkpoints and its report."""

import shlex
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa

from mcengine._util.files import PathLike, check_folder
from mcengine._util.table_kinds import with_request
from mcengine.engine.costs import clocked_costs
from mcengine.engine.effort import duration, expected_seconds, new_engine
from mcengine.report.page import Rerun, Section, write_page
from mcengine.report.parquet import write_table
from mcengine.report.rows import visible
from mcengine.report.text import WIDTH
from mcengine.studies.study_file import Study, read_study


def run_study(
    path: PathLike,
    out: PathLike | None = None,
    *,
    replications: int | float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    log: Callable[[str], None] | None = None,
) -> dict[str, pa.Table]:
    """Run a study file, and return its tables by name.

    The folder `out` (NAME-results for NAME.toml) gets a Parquet file a table and report.html. Work that its
    checkpoints hold is not done again. `replications` and `seed` replace those in the file. `log` is given a
    line for each file written.
    """
    study = read_study(path, replications=replications, seed=seed)
    folder = Path(f"{Path(path).stem}-results" if out is None else out)
    files = {entry.name: folder / f"{entry.name}.parquet" for entry in study.tables}
    check_folder(folder, [*(file.name for file in files.values()), "report.html"])
    say = log or (lambda _line: None)

    tables, sections = {}, []
    with new_engine(workers, scheduler, folder / "checkpoints") as engine:
        for pattern in ("*.parquet", "report.html"):
            engine.checkpoints.remove_leftovers(folder, pattern)
        with clocked_costs():
            engine.progress.expect(study.cost())
        for entry in study.tables:
            table = entry.request.compute(engine, entry.title)
            labels = study.labels_for(table["statistic"].to_pylist())
            tables[entry.name] = table = with_request(table, labels=labels) if labels else table
            write_table(table, files[entry.name])
            sections.append(
                Section(entry.title or entry.name, [f"Saved as {files[entry.name].name}."], table)
            )
            say(f"Wrote {files[entry.name]}")
        command = ["mcengine", "run", Path(path).name]
        for flag, value in (("--replications", replications), ("--seed", seed)):
            command += [] if value is None else [flag, str(value)]
        write_page(folder / "report.html", study.title, sections, Rerun(shlex.join(command), study.text))
    say(f"Wrote {folder / 'report.html'}")
    say(f"Simulated {engine.computed:,} values, and took {engine.reused:,} from checkpoints.")
    return tables


def plan(study: Study, workers: int) -> str:
    """The cells of each table and the time that they should take."""
    lines = [visible(study.title)]
    seconds = [expected_seconds(entry.request.cost, workers) for entry in study.tables]
    for entry, own in zip(study.tables, seconds, strict=True):
        request, outline = entry.request, entry.request.outline()
        time = duration(own)
        kind = request.kind.replace("_", " ")
        lines += ["", f"{entry.name}: {outline.cells:,} cells of {kind}, {outline.effort}, about {time}"]
        for key, values in outline.axes.items():
            indents: dict[str, Any] = {"initial_indent": f"  {key:<11}", "subsequent_indent": " " * 13}
            lines += textwrap.wrap(", ".join(values), WIDTH, break_on_hyphens=False, **indents)
    cells = sum(entry.request.outline().cells for entry in study.tables)
    time = duration(sum(seconds))
    lines += [
        "",
        f"In all {cells:,} cells. Estimated time: about {time} on {workers} worker(s), without checkpoints.",
    ]
    return "\n".join(lines) + "\n"
