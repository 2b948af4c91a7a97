"""Running a study file, which writes its tables, checkpoints and report to a folder; and its dry run."""

import shlex
import textwrap
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from mcengine._util.table_kinds import with_request
from mcengine._util.types import CountLike, PathLike, SchedulerLike
from mcengine.engine.costs import clocked_costs
from mcengine.engine.effort import duration, expected_seconds
from mcengine.report.background import BackgroundRenderer
from mcengine.report.page import Rerun, Section, prepare_section, write_page
from mcengine.report.parquet import write_table
from mcengine.report.rows import visible
from mcengine.report.text import WIDTH
from mcengine.studies.output_folder import engine_for_folder
from mcengine.studies.study_file import Study, read_study

_REPORT = "report.html"
# A study with this many nanoseconds of work repays the start of a process that renders its report meanwhile.
_LONG_STUDY = 3e9


def run_study(
    path: PathLike,
    out: PathLike | None = None,
    *,
    replications: CountLike | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
    log: Callable[[str], None] | None = None,
) -> dict[str, pa.Table]:
    """Run the simulation study that a TOML file describes, and save its tables and report.

    A study file lists [[critical]], [[power]], [[efficiency]] and [[sample_size]] tables. Their keys are the
    arguments of `critical_values`, `power`, `efficiency` and `sample_size`, and a key at the top of the file
    is a default for the tables. The whole file is validated before anything is simulated. An interrupted run
    resumes from its checkpoints when it is started again.

    Parameters
    ----------
    path : str or path
        The study file.
    out : str or path, optional
        The folder for one Parquet file for each table, report.html and the checkpoints. For NAME.toml the
        default is NAME-results, in the current directory.
    replications : int, float or str, optional
        Replaces the replications or precision of every table. A small number gives a quick trial run.
    seed : int, optional
        Replaces the seed of every table.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster.
    log : callable, optional
        A function such as `print`. It is called with one line for each file written, and a closing summary.

    Returns
    -------
    dict of str to pyarrow.Table
        The tables by name, in the order of the file. A table with no name is called "power-1" or the like.

    Raises
    ------
    InputError
        If the file cannot be read or is invalid, or if the folder cannot be used. For an invalid value, the
        message names the table and the key.

    Examples
    --------
    >>> import mcengine as mc
    >>> from pathlib import Path
    >>> _ = Path("study.toml").write_text('''
    ... statistics = "hp-nbue"
    ... [[critical]]
    ... name = "exact"
    ... n = 20
    ... alpha = 0.05
    ... ''')
    >>> tables = mc.run_study("study.toml")
    >>> round(tables["exact"]["critical_value"][0].as_py(), 3)
    0.104
    >>> sorted(file.name for file in Path("study-results").glob("*.*"))
    ['exact.parquet', 'report.html']
    """
    study = read_study(path, replications=replications, seed=seed)
    folder = Path(f"{Path(path).stem}-results" if out is None else out)
    names = [entry.name for entry in study.tables]
    log = log or (lambda _line: None)

    tables, sections = {}, []
    with engine_for_folder(folder, names, [_REPORT], workers, scheduler) as engine, ExitStack() as stack:
        with clocked_costs():
            engine.progress.expect(cost := study.cost())
        renderer = stack.enter_context(BackgroundRenderer(engine.workers if cost > _LONG_STUDY else 1))
        for entry in study.tables:
            table = entry.request.compute(engine, entry.title)
            if labels := study.labels_for(table["statistic"].to_pylist()):
                table = with_request(table, labels=labels)
            tables[entry.name] = table
            prepare_section(renderer, table)
            file = folder / f"{entry.name}.parquet"
            write_table(table, file)
            sections.append(Section(entry.title or entry.name, [f"Saved as {file.name}."], table))
            log(f"Wrote {file}")
        command = ["mcengine", "run", Path(path).name]
        for flag, value in (("--replications", replications), ("--seed", seed)):
            if value is not None:
                command += [flag, str(value)]
        rerun = Rerun(shlex.join(command), study.text)
        write_page(folder / _REPORT, study.title, sections, rerun, renderer=renderer)
    log(f"Wrote {folder / _REPORT}")
    log(f"Simulated {engine.computed:,} values, and took {engine.reused:,} from checkpoints.")
    return tables


def plan(study: Study, workers: int) -> str:
    """Return the text of a dry run: the cells of each table, and the time that they should take."""
    lines = [visible(study.title)]
    total_cells, total_seconds = 0, 0.0
    for entry in study.tables:
        outline = entry.request.outline()
        seconds = expected_seconds(entry.request.cost, workers)
        total_cells += outline.cells
        total_seconds += seconds
        kind = entry.request.kind.replace("_", " ")
        time = duration(seconds)
        lines += ["", f"{entry.name}: {outline.cells:,} cells of {kind}, {outline.effort}, about {time}"]
        for key, values in outline.axes.items():
            lines += textwrap.wrap(
                ", ".join(values),
                WIDTH,
                break_on_hyphens=False,
                initial_indent=f"  {key:<11}",
                subsequent_indent=" " * 13,
            )
    lines += [
        "",
        f"In all {total_cells:,} cells. Estimated time: about {duration(total_seconds)} on {workers} "
        "worker(s), without checkpoints.",
    ]
    return "\n".join(lines) + "\n"
