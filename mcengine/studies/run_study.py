"""Running a study file, which writes its tables, checkpoints and report to a folder; and its dry run."""

import shlex
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from mcengine._util.table_kinds import with_request
from mcengine._util.types import CountLike, PathLike, SchedulerLike
from mcengine.engine.costs import clocked_costs
from mcengine.engine.driver import Engine
from mcengine.engine.effort import check_work, duration, expected_seconds, long_wait
from mcengine.report.background import BackgroundRenderer
from mcengine.report.page import Rerun, Section, prepare_section, write_page
from mcengine.report.parquet import write_table
from mcengine.report.rows import visible
from mcengine.report.text import WIDTH
from mcengine.studies.output_folder import engine_for_folder
from mcengine.studies.study_file import Study, StudyTable, read_study

_REPORT = "report.html"
# A study with this many nanoseconds of work repays the start of a process that renders its report meanwhile.
_LONG_STUDY = 3e9
# A dry run spends at most about this many seconds on pilot simulations.
_DRY_RUN_SECONDS = 10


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
    is a default for the tables. The whole file is validated before anything is simulated, and the pilot
    simulations of all tables with `digits` are run before any table is computed. An interrupted run resumes
    from its checkpoints when it is started again.

    Parameters
    ----------
    path : str or path
        The study file.
    out : str or path, optional
        The folder for one Parquet file for each table, report.html and the checkpoints. For NAME.toml the
        default is NAME-results, in the current directory.
    replications : int, float or str, optional
        Replaces the replications, precision or digits of every table. A small number gives a quick trial run.
    seed : int, optional
        Replaces the seed of every table.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster.
    log : callable, optional
        A function such as `print`. It is called with the expected time if that is over a minute, one line for
        each file written, and a closing summary.

    Returns
    -------
    dict of str to pyarrow.Table
        The tables by name, in the order of the file. A table with no name is called "power-1" or the like.

    Raises
    ------
    InputError
        If the file cannot be read or is invalid, or if the folder cannot be used. For an invalid value, the
        message names the table and the key. Also if the pilots show that a table's `digits` would take too
        many replications.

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
        _run_pilots(study, engine, log)
        if wait := long_wait(study.cost, engine):
            log(f"This will take about {wait}, less any work that the checkpoints hold.")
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


def _run_pilots(study: Study, engine: Engine, log: Callable[[str], None]) -> None:
    """Run the pilots of all the tables, so that a study past the limits is refused before its long work."""
    piloted = [entry for entry in study.tables if entry.has_pilots]
    if not piloted:
        return
    if wait := long_wait(lambda: sum(entry.request.cost() for entry in piloted), engine):
        log(
            f"This will take at least {wait}, less any work that the checkpoints hold. Pilot simulations "
            "come first, and will give a forecast."
        )
    for entry in piloted:
        entry.prepare(engine)
    check_work(study.cost())


def _forecasts(study: Study, engine: Engine) -> Iterator[tuple[StudyTable, float, bool]]:
    """Yield each table, the seconds that it should take, and whether those are only a lower bound.

    They are if the table has pilots, and the dry run has no time left for them.
    """
    allowed: float = _DRY_RUN_SECONDS
    for entry in study.tables:
        seconds = expected_seconds(entry.request.cost, engine.workers)
        if entry.has_pilots and seconds <= allowed:
            allowed -= seconds
            entry.prepare(engine)
            yield entry, seconds + expected_seconds(entry.request.cost, engine.workers), False
        else:
            yield entry, seconds, entry.has_pilots


def plan(study: Study, engine: Engine) -> str:
    """Return the text of a dry run: the cells of each table, and the time that they should take.

    Short pilot simulations are run on `engine`.
    """
    lines = [visible(study.title)]
    total_cells, total_seconds, any_bound = 0, 0.0, False
    for entry, seconds, is_bound in _forecasts(study, engine):
        outline = entry.request.outline()
        total_cells += outline.cells
        total_seconds += seconds
        any_bound |= is_bound
        kind = entry.request.kind.replace("_", " ")
        time = f"{'at least' if is_bound else 'about'} {duration(seconds)}"
        lines += ["", f"{entry.name}: {outline.cells:,} cells of {kind}, {outline.effort}, {time}"]
        for key, values in outline.axes.items():
            lines += textwrap.wrap(
                ", ".join(values),
                WIDTH,
                break_on_hyphens=False,
                initial_indent=f"  {key:<11}",
                subsequent_indent=" " * 13,
            )
    check_work(study.cost())
    lines += [
        "",
        f"In all {total_cells:,} cells. Estimated time: {'at least' if any_bound else 'about'} "
        f"{duration(total_seconds)} on {engine.workers} worker(s), without checkpoints.",
    ]
    if any_bound:
        lines += textwrap.wrap(
            'A time with "at least" leaves out the work that follows the pilot simulations, which can be far '
            "longer. The pilots are too long for a dry run. A real run starts with them, and then announces "
            "its forecast.",
            WIDTH,
        )
    return "\n".join(lines) + "\n"
