"""P-values of the judged statistic on the classic data sets, compared with those of hp-nbue.

On complete data, hp-nbue is the test on which the verdict of `mcengine test` rests.
"""

from functools import partial

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.text import join_with_and
from mcengine.engine.driver import Engine
from mcengine.errors import InputError, StatisticError
from mcengine.inference.battery import Battery
from mcengine.inference.observed import ObservedData
from mcengine.report.numbers import percent
from mcengine.report.rows import Row
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.remark import Remark
from mcengine.review.judge.settings import ALPHA
from mcengine.review.papers.datasets import DATASETS, load_dataset
from mcengine.statistics.hollander_proschan import HpNbue
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic


def apply_to_datasets(
    values: list[JudgedStatistic], judged: JudgedStatistic, engine: Engine
) -> tuple[pa.Table, Remark]:
    """Return the p-values of all the `values` on the bundled lifetimes, and the finding on `judged`."""
    rivals: list[Statistic] = judged.distinct_rivals([HpNbue()])
    tests = [*(each.statistic for each in values), *rivals]
    rows: list[Row] = []
    notes = []
    for name in DATASETS:
        data = load_dataset(name)
        if data.times.min() < 0:
            continue
        sample = Sample.of(data.times, data.event)
        for each in values:
            own = [each.statistic, *rivals] if each is values[-1] else [each.statistic]
            found = each.checkpointed(
                engine, ["data", name, len(own)], partial(_rows, each, engine, sample, own)
            )
            rows += [
                row | {"dataset": name, "statistic": test.name}
                for test, row in zip(own, found, strict=True)
                if "pvalue" in row
            ]
            notes += [f"On {name}, {row['refusal']}" for row in found if "refusal" in row]
    used = dict.fromkeys(row["dataset"] for row in rows)
    sources = "; ".join(f"{DATASETS[name][2]} ({name})" for name in used)
    notes.append(f"The data are those of {sources}.")
    request = {"statistics": [each.spec for each in tests], **judged.simulation_options(0.2)}
    remark = summarise(rows, [judged.statistic, *rivals], judged.design.alpha)
    return make_table("pvalues", rows, request, notes), remark


def summarise(rows: list[Row], tests: list[Statistic], alpha: float = ALPHA) -> Remark:
    """Count the data sets on which each test rejects. The first of `tests` is the judged statistic.

    A rejection counts only if the whole Monte Carlo interval of the p-value is at or below the significance
    level. A data set is undecided if the interval contains that level.
    """
    counts, details = [], []
    for test in tests:
        is_judged = test is tests[0]
        own = [row for row in rows if row["statistic"] == test.name]
        rejected, undecided = decisions(own, alpha)
        count = f"{len(rejected)} of {len(own)}"
        if undecided:
            count += f" ({len(undecided)} undecided)"
        counts.append(
            f"At the {percent(alpha)} level it rejects on {count}" if is_judged else f"{test.name} on {count}"
        )
        if rejected and is_judged:
            details.append(f"It rejects exponentiality on {join_with_and(rejected)}.")
        if undecided:
            pvalue = "its p-value" if is_judged else f"the p-value of {test.name}"
            details.append(
                f"On {join_with_and(undecided)} the result is undecided, because the Monte Carlo interval of "
                f"{pvalue} includes {alpha}."
            )
    if not tests[0].unit_free:
        details.append("Its p-values depend on the unit in which each data set is recorded.")
    return Remark("classic data sets", "; ".join(counts) + ".", " ".join(details))


def decisions(rows: list[Row], alpha: float) -> tuple[list[str], list[str]]:
    """Return the data sets on which one test rejects, and those on which it is undecided."""
    intervals = {row["dataset"]: _interval(row) for row in rows}
    rejected = [name for name, (_, high) in intervals.items() if high <= alpha]
    return rejected, [name for name, (low, high) in intervals.items() if low <= alpha < high]


def _interval(row: Row) -> tuple[float, float]:
    """Return the Monte Carlo interval of a row's p-value, which is a single point if that is exact."""
    return (row["pvalue"], row["pvalue"]) if row["ci_high"] is None else (row["ci_low"], row["ci_high"])


def _rows(judged: JudgedStatistic, engine: Engine, sample: Sample, tests: list[Statistic]) -> list[Row]:
    """Return the result of each test on one data set."""
    return [_row(judged, engine, sample, each) for each in tests]


def _row(judged: JudgedStatistic, engine: Engine, sample: Sample, statistic: Statistic) -> Row:
    """Return the result of one test, or a row whose "refusal" says why it cannot be run on this sample."""
    try:
        [result] = (
            Battery(ObservedData.plain(sample), [statistic], **judged.simulation_options(0.2))
            .run(engine)
            .results
        )
    except StatisticError as error:
        return {"refusal": f"The statistic {error.name} {error.fault.rstrip('.')}."}
    except InputError as error:
        return {"refusal": str(error).rstrip(".") + "."}
    low, high = result.pvalue_interval
    row = {name: getattr(result, name) for name in ("n", "events", "pvalue", "method", "replications")}
    return row | {"value": result.statistic, "ci_low": low, "ci_high": high, "seed": judged.seed}
