"""P-values on the classic data sets, beside those of the verdict's test."""

from functools import partial

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.text import join_with_and
from mcengine.engine.driver import Engine
from mcengine.errors import InputError, StatisticError
from mcengine.inference.battery import Battery
from mcengine.report.rows import Row
from mcengine.review.judge.case import ALPHA, Case, Remark
from mcengine.review.papers.datasets import DATASETS, load_dataset
from mcengine.statistics.hollander_proschan import HpNbue
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic


def try_on_data(case: Case, engine: Engine) -> tuple[pa.Table, Remark]:
    own = case.statistic
    tests = [own, *case.beside([HpNbue()])]
    rows: list[Row] = []
    notes = []
    for name in DATASETS:
        if (data := load_dataset(name)).times.min() < 0:
            continue
        sample = Sample.of(data.times, data.event)
        deciding = ["data", name, len(tests)]
        found = case.once(engine, deciding, partial(_rows, case, engine, sample, tests))
        rows += [
            row | {"dataset": name, "statistic": each.name}
            for each, row in zip(tests, found, strict=True)
            if "pvalue" in row
        ]
        notes += [f"On {name}, {row['refusal']}" for row in found if "refusal" in row]
    notes.append(
        "The data are those of "
        + "; ".join(f"{DATASETS[name][2]} ({name})" for name in dict.fromkeys(row["dataset"] for row in rows))
        + "."
    )
    table = make_table(
        "pvalues", rows, {"statistics": [each.spec for each in tests], **case.effort(0.2)}, notes
    )
    return table, summarise(rows, tests)


def summarise(rows: list[Row], tests: list[Statistic]) -> Remark:
    """A rejection counts only if the whole Monte Carlo interval of its p-value is at or below the level."""
    counts, details = [], []
    for place, test in enumerate(tests):
        tested = [row for row in rows if row["statistic"] == test.name]
        rejected = [row["dataset"] for row in tested if _interval(row)[1] <= ALPHA]
        undecided = [row["dataset"] for row in tested if _interval(row)[0] <= ALPHA < _interval(row)[1]]
        count = f"{len(rejected)} of {len(tested)}" + (f" ({len(undecided)} undecided)" if undecided else "")
        counts.append(f"{test.name} on {count}" if place else f"At {ALPHA:.0%} it rejects on {count}")
        if rejected and not place:
            details.append(f"It rejects exponentiality on {join_with_and(rejected)}.")
        if undecided:
            details.append(
                f"On {join_with_and(undecided)}, the Monte Carlo interval of "
                f"{f'the p-value of {test.name}' if place else 'its p-value'} includes {ALPHA}."
            )
    if not tests[0].unit_free:
        details.append("Its p-values depend on the unit in which each data set is recorded.")
    return Remark("classic data sets", "; ".join(counts) + ".", " ".join(details))


def _interval(row: Row) -> tuple[float, float]:
    return (row["pvalue"], row["pvalue"]) if row["ci_high"] is None else (row["ci_low"], row["ci_high"])


def _rows(case: Case, engine: Engine, sample: Sample, tests: list[Statistic]) -> list[Row]:
    return [_row(case, engine, sample, each) for each in tests]


def _row(case: Case, engine: Engine, sample: Sample, statistic: Statistic) -> Row:
    try:
        [result] = Battery(sample, [statistic], **case.effort(0.2)).run(engine).results
    except StatisticError as error:
        return {"refusal": f"The statistic {error.name} {error.fault.rstrip('.')}."}
    except InputError as error:
        return {"refusal": str(error).rstrip(".") + "."}
    low, high = result.pvalue_interval
    row = {name: getattr(result, name) for name in ("n", "events", "pvalue", "method", "replications")}
    return row | {"value": result.statistic, "ci_low": low, "ci_high": high, "seed": case.seed}
