"""P-values on the classic data sets, beside those of the verdict's test."""

from functools import partial

import pyarrow as pa

from mcengine._tables import make_table
from mcengine.engine.driver import Engine
from mcengine.errors import InputError
from mcengine.inference.battery import Battery
from mcengine.judging.case import ALPHA, Case, Remark
from mcengine.papers.datasets import DATASETS, load_dataset
from mcengine.report.rows import Row
from mcengine.statistics.hollander_proschan import HpNbue
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic


def try_on_data(case: Case, engine: Engine) -> tuple[pa.Table, Remark]:
    own, yardstick = case.statistic, HpNbue()
    tests = [own, *[yardstick] * (own.name != yardstick.name)]
    rows: list[Row] = []
    notes = []
    for name in DATASETS:
        if (data := load_dataset(name)).times.min() < 0:
            continue
        sample = Sample.of(data.times, data.event)
        found = case.once(engine, ["data", name], partial(_rows, case, engine, sample, tests))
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
    tested = [row for row in rows if row["statistic"] == own.name]
    rejected = [row["dataset"] for row in tested if row["pvalue"] <= ALPHA]
    by_yardstick = [
        row["dataset"] for row in rows if row["statistic"] == yardstick.name and row["pvalue"] <= ALPHA
    ]
    brief = f"It rejects on {len(rejected)} of {len(tested)}; {yardstick.name} does on {len(by_yardstick)}."
    more = f"At the {ALPHA:.0%} level it rejects on {', '.join(rejected)}." * bool(rejected)
    table = make_table(
        "pvalues", rows, {"statistics": [each.spec for each in tests], **case.effort(0.2)}, notes
    )
    return table, Remark("classic data sets", brief, more)


def _rows(case: Case, engine: Engine, sample: Sample, tests: list[Statistic]) -> list[Row]:
    return [_row(case, engine, sample, each) for each in tests]


def _row(case: Case, engine: Engine, sample: Sample, statistic: Statistic) -> Row:
    try:
        [result] = Battery(sample, [statistic], **case.effort(0.2)).run(engine).results
    except InputError as error:
        return {"refusal": str(error).partition(", on this sample")[0].rstrip(".") + "."}
    low, high = result.pvalue_interval
    row = {name: getattr(result, name) for name in ("n", "events", "pvalue", "method", "replications")}
    return row | {"value": result.statistic, "ci_low": low, "ci_high": high, "seed": case.seed}
