"""Size and power of the p-values of `mcengine test`: python benchmarks/calibration.py [TABLE...]

Writes the Markdown tables under tables/calibration. Samples are drawn here with NumPy, and each is tested as
a user's data would be, with no knowledge of the censoring scheme. A sample with fewer than two failures
cannot be tested, and is left out.
"""

import argparse
import itertools
import math
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import joblib
import numpy as np
from scipy.optimize import brentq
from scipy.stats import binom

import mcengine as mc
from mcengine._util.types import Flags, Floats
from mcengine.engine.driver import Engine
from mcengine.inference.ageing_tests import DEFAULT_TESTS
from mcengine.inference.battery import Battery
from mcengine.inference.complete_laws import CompleteSampleLaws
from mcengine.inference.many_samples import rejections
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import PValue, SimulatedNull
from mcengine.inference.rounded_sample import RoundedSample, Rounding
from mcengine.inference.trend import TrendTest, trend_score
from mcengine.sums.sample import Sample

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from field_designs import DESIGNS
from field_records import UNITS, Record

ALPHA = 0.05
# 100 replicates, then 400 and 2,000 for a sample that is still near the level.
ROUNDS = (5, 20, 100)
STATISTICS = [mc.statistic(name) for name in DEFAULT_TESTS]
# The quantile function of the censoring times under each scheme, up to a scale.
CENSORING_QUANTILES = {
    "exponential": lambda u: -np.log1p(-u),
    "uniform": lambda u: u,
    "staggered": lambda u: (1 + u) / 2,
    "type1": np.ones_like,
}
ROUND = {"up": np.ceil, "down": np.floor, "nearest": np.rint}


@dataclass(frozen=True)
class Design:
    """One row of a table: n Weibull lifetimes, of which `percent` are censored by the scheme `kind`.

    If the times are rounded in some `direction`, `steps` is the null mean in steps, and `survivors` says how
    the censored times are recorded. The repr of a design seeds its samples, so renaming the class or a field
    would change the tables.
    """

    kind: str
    percent: int
    n: int
    shape: float = 1.0
    direction: str = ""
    steps: int = 0
    survivors: str = "rounded"

    @property
    def keys(self) -> list[str]:
        """The cells that identify this row."""
        censoring = f"{self.kind}:{self.percent}%" if self.percent else "none"
        if not self.direction:
            return [censoring, str(self.n)]
        survivors = self.survivors if self.percent else ""
        return [censoring, str(self.n), self.direction, f"1/{self.steps}", survivors]

    def censoring_times(self, lives: Floats, generator: np.random.Generator) -> Floats:
        """The censoring time of each unit, scaled so that `percent` of the units are censored on average."""
        if not self.percent:
            return np.full(lives.shape, np.inf)
        if self.kind == "type2":
            return np.sort(lives)[:, [self.n - round(self.n * self.percent / 100) - 1]]
        standard, nodes = CENSORING_QUANTILES[self.kind], (np.arange(100_000) + 0.5) / 100_000
        scale = brentq(
            lambda c: np.exp(-((c * standard(nodes)) ** self.shape)).mean() - self.percent / 100, 1e-6, 1e3
        )
        return scale * standard(generator.random(lives.shape))

    def samples(self, count: int) -> Iterator[ObservedData]:
        generator = np.random.default_rng(zlib.crc32(repr(self).encode()))
        lives = generator.weibull(self.shape, (count, self.n))
        unit = self.steps or 1
        lives, limits = lives * unit, self.censoring_times(lives, generator) * unit
        if self.survivors == "inspected":
            limits = np.ceil(limits)
        times, events = np.minimum(lives, limits), lives <= limits
        if self.direction:
            times = np.where(events | (self.survivors == "rounded"), ROUND[self.direction](times), times)
        for row, event in zip(times, events, strict=True):
            if event.sum() >= 2:
                sample = Sample.ordered(row, event)
                rounded = (
                    RoundedSample(sample, Rounding(self.direction, 1.0, self.survivors == "inspected"))
                    if self.direction
                    else None
                )
                if not rounded or rounded.testable:
                    yield ObservedData.plain(sample, rounded)


def rising_and_falling(nulls: list[SimulatedNull], observed: list[float]) -> list[PValue]:
    return [nulls[0].pvalue(observed[0]), nulls[0].opposite_pvalue(observed[0])]


def verdicts(engine: Engine, samples: list[ObservedData]) -> Flags:
    """A row for each sample: whether the trend test finds wear-out, and whether it finds early failures."""
    tests = [TrendTest(data, seed) for seed, data in enumerate(samples)]
    trends = [test.without_simulation() for test in tests if not test.bootstrap]
    cases = [(test.bootstrap, [test.score]) for test in tests if test.bootstrap]
    decided = [[trend.rising.value <= ALPHA, trend.falling.value <= ALPHA] for trend in trends]
    return np.array([*decided, *rejections(engine, cases, None, ALPHA, ROUNDS, rising_and_falling)])


def class_tests(engine: Engine, samples: list[ObservedData], method: str) -> Flags:
    """A row for each sample: whether each of the default class tests rejects."""
    laws, cases, decided = CompleteSampleLaws(0, 50_000), [], []
    for seed, data in enumerate(samples):
        battery = Battery(data, STATISTICS, method=method, seed=seed)
        observed = list(battery.observed().values())
        if battery.bootstrap:
            cases.append((battery.bootstrap, observed))
        else:
            found = [
                laws.pvalue(engine, *pair, data.events) for pair in zip(STATISTICS, observed, strict=True)
            ]
            decided.append([each.value <= ALPHA for each in found])
    return np.array([*decided, *rejections(engine, cases, laws, ALPHA, ROUNDS)])


def rates(design: Design, count: int, methods: tuple[str, ...]) -> list[str]:
    """A row of a table: the two verdicts, then the five tests by each method."""
    samples = list(design.samples(count))
    methods = methods if design.percent else methods[:1]
    with Engine(workers=1) as engine:
        found = [verdicts(engine, samples), *(class_tests(engine, samples, method) for method in methods)]
    digits = 3 if design.shape == 1.0 else 2
    verdict, *by_method = ([f"{rate:.{digits}f}" for rate in each.mean(axis=0)] for each in found)
    row = [*design.keys, *verdict, *map(" / ".join, zip(*by_method, strict=True))]
    print(*row, file=sys.stderr, flush=True)
    return row


def censored(shape: float) -> list[Design]:
    """The designs for every censoring scheme, at several percentages and sample sizes."""
    settings = [*itertools.product((10, 30, 50), (20, 50)), (90, 50), (90, 150)]
    kinds = ("exponential", "uniform", "staggered", "type1", "type2")
    return [Design(kind, *setting, shape) for kind in kinds for setting in settings]


def rounded() -> list[Design]:
    """The designs with rounded times. The directions of rounding take turns across the censoring schemes."""
    ways = itertools.cycle(ROUND)
    complete = [
        Design("", 0, n, 1.0, way, steps) for n, steps in ((20, 3), (50, 3), (200, 12)) for way in ROUND
    ]
    kinds = [(kind, "rounded") for kind in (*CENSORING_QUANTILES, "type2")] + [
        ("uniform", "exact"),
        ("uniform", "inspected"),
    ]
    return complete + [
        Design(kind, 30, 50, 1.0, next(ways), steps, survivors)
        for kind, survivors in kinds
        for steps in (3, 12)
    ]


@dataclass(frozen=True)
class CalibrationTable:
    """A table of rejection rates, with a row for each design and `samples` samples in each row."""

    title: str
    about: str
    designs: list[Design]
    samples: int
    methods: tuple[str, ...] = ("km", "ttt")

    def markdown(self, samples: int) -> str:
        rows = joblib.Parallel(-1)(
            joblib.delayed(rates)(each, samples, self.methods) for each in self.designs
        )
        keys = ["censoring", "n", "rounded", "step / mean", "censored times"][: len(self.designs[0].keys)]
        headings = [*keys, "wear-out", "early failures", *DEFAULT_TESTS]
        rate = ALPHA if self.designs[0].shape == 1.0 else 0.5
        error = 1.96 * math.sqrt(rate * (1 - rate) / samples)
        lines = [
            f"# {self.title}\n\n{self.about}\n",
            f"Each row has {samples:,} samples, less those with under two deaths, and each sample is tested "
            f"on its own at the 5% level. The 95% Monte Carlo error of a rate of {rate} is ±{error:.3f}. "
            "Two columns give how often each verdict is reached, and the rest how often each class test "
            "rejects, as `km` / `ttt`. `staggered` is entry spread evenly over the first half of the "
            "study. [The manual](../../docs/calibration.md#measured-size-and-power) sums these up, and `make "
            "calibration` makes them again.\n",
            f"| {' | '.join(headings)} |\n|{'---|' * len(keys)}{'--:|' * (len(headings) - len(keys))}",
            *(f"| {' | '.join(row)} |" for row in rows),
        ]
        return "\n".join(lines) + "\n"


def records() -> list[Record]:
    """The field records: every kind of censoring with every direction, and each unit with a few of those."""
    kinds = [
        ("cohorts", "exact", 30, 6),
        ("cohorts", "exact", 200, 52),
        ("cohorts, read in mid-step", "rounded", 30, 6),
        ("steady entry", "rounded", 12, 12),
        ("steady entry", "exact", 30, 6),
        ("steady entry", "completed", 30, 6),
        ("one end", "rounded", 30, 12),
    ]
    declared = itertools.cycle(("{}", None))
    found = [
        Record(way, "steps", ends, survivors, next(declared), scale, steps)
        for ends, survivors, scale, steps in kinds
        for way in ROUND
    ]
    for way in ROUND:
        found.append(Record(way, "steps", "cohorts", "exact", "{}:failures", 30, 6))
        found.append(Record(way, "steps", "steady entry", "rounded", "{}:spread", 12, 12))
    kinds = [("none", "exact", 12, 0), kinds[0], ("none", "exact", 100, 0), kinds[3], kinds[4]]
    ways, each_kind = itertools.cycle(("up", "up", "nearest", "down", "down", "up")), itertools.cycle(kinds)
    for unit in list(UNITS)[1:]:
        for rounded in ("{}", None):
            ends, survivors, scale, steps = next(each_kind)
            if unit.startswith("calendar") and ends == "steady entry":
                survivors = "rounded"  # These records hold whole months only.
            if unit == "days in years, 2":  # The last decimal is nearly four steps.
                scale, steps = 365, 730
            found.append(Record(next(ways), unit, ends, survivors, rounded, scale, steps))
    return found


@dataclass(frozen=True)
class RecordsTable:
    """A table of the verdicts of `mc.wear_out` itself, with its search for the step and its scenarios."""

    samples: int
    sizes: tuple[int, ...] = (50, 1000, 30_000)
    # The largest acceptable probability of calling a constant rate wear-out, or of calling it early failures.
    limit: float = 0.07

    def row(self, record: Record, samples: int) -> tuple[list[str], int]:
        """The cells of the record's row, and the largest count of any one false verdict in it."""
        constant = [record.outcomes(n, samples) for n in self.sizes]
        cells = [
            " / ".join(f"{100 * count / samples:.0f}" for count in (each["wear-out"], each["early failures"]))
            + f" ({100 * (each['no verdict'] + each['refused']) / samples:.0f})"
            for each in constant
        ]
        few = math.ceil(samples / 10)
        for shape, verdict in ((1.5, "wear-out"), (0.6, "early failures")):
            found = replace(record, shape=shape).outcomes(self.sizes[-1], few)
            cells.append(f"{100 * found[verdict] / few:.0f}")
        censoring = "none" if record.ends == "none" else f"{record.ends}, {record.steps} steps"
        survivors = "" if record.ends == "none" else record.survivors
        flag = f"`{record.rounded.format(record.way)}`" if record.rounded else ""
        row = [record.unit, record.way, f"{record.scale:g}", censoring, survivors, flag, *cells]
        print(*row, sep=" | ", file=sys.stderr, flush=True)
        return row, max(each[verdict] for each in constant for verdict in ("wear-out", "early failures"))

    def markdown(self, samples: int) -> str:
        found = joblib.Parallel(-1)(joblib.delayed(self.row)(each, samples) for each in records())
        rows, worst = zip(*found, strict=True)
        if binom.sf(max(worst) - 1, samples, self.limit) < 0.001:
            sys.exit(f"A constant rate got one verdict in {max(worst)} of {samples} samples.")
        keys = ["written as", "rounded", "mean", "censoring", "censored times", "`--rounded`"]
        headings = [*keys, *(f"n = {n:,}" for n in self.sizes), "shape 1.5", "shape 0.6"]
        error = 196 * math.sqrt(ALPHA * (1 - ALPHA) / samples)
        lines = [
            "# Verdicts on field records\n",
            "The lifetimes are exponential, with a mean that is counted in steps. They are rounded to a "
            "step, and then written in some unit with the given number of decimals. Under each n are the "
            "percentages of samples called wear-out / early failures, and in brackets those that got no "
            f"verdict or were refused. Each cell has {samples:,} samples, so the 95% Monte Carlo error of 5% "
            f"is ±{error:.1f}. The last two columns are the percentages of {math.ceil(samples / 10):,} "
            f"Weibull samples of {self.sizes[-1]:,} units that got the right verdict. "
            "`tests/field_records.py` defines the records, and `make calibration` makes the table again.\n",
            f"| {' | '.join(headings)} |\n|{'---|' * len(keys)}{'--:|' * (len(headings) - len(keys))}",
            *(f"| {' | '.join(row)} |" for row in rows),
        ]
        return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class FieldTable:
    """A table of the verdict's size and power under late entry, inspections and groups."""

    samples: int

    def verdict_rates(self, name: str, shape: float, samples: int) -> tuple[Floats, float]:
        """The rates of the two verdicts among the samples that can be tested, and their mean failures."""
        generator = np.random.default_rng(zlib.crc32(f"{name}|{shape}".encode()))
        drawn = (DESIGNS[name](generator, shape) for _ in range(samples))
        testable = [data for data in drawn if data.events >= 2 and not math.isnan(trend_score(data))]
        with Engine(workers=1) as engine:
            return verdicts(engine, testable).mean(axis=0), float(np.mean([data.events for data in testable]))

    def row(self, name: str, samples: int) -> list[str]:
        sizes, failures = self.verdict_rates(name, 1.0, samples)
        (rising, _), _ = self.verdict_rates(name, 2.0, samples // 20)
        (_, falling), _ = self.verdict_rates(name, 0.5, samples // 20)
        row = [name, f"{failures:.0f}", *(f"{size:.3f}" for size in sizes), f"{rising:.2f}", f"{falling:.2f}"]
        print(*row, sep=" | ", file=sys.stderr, flush=True)
        return row

    def markdown(self, samples: int) -> str:
        rows = joblib.Parallel(-1)(joblib.delayed(self.row)(name, samples) for name in DESIGNS)
        lines = [
            "# The verdict under late entry, inspections and groups\n",
            f"Each size is the proportion of {samples:,} exponential samples that get that verdict at the 5% "
            f"level. Its 95% Monte Carlo error is ±{1.96 * math.sqrt(ALPHA * (1 - ALPHA) / samples):.3f}. "
            f"The last two columns are the proportions of {samples // 20:,} Weibull samples that get the "
            f"right verdict, each to within ±{0.98 / math.sqrt(samples // 20):.2f}. Every sample is "
            "calibrated on its own, with no knowledge of the design; one that cannot be tested is left out. "
            "`tests/field_designs.py` defines the designs, and `make calibration` makes the table again.\n",
            "| design | failures | wear-out | early failures | shape 2 | shape 0.5 "
            "|\n|---|--:|--:|--:|--:|--:|",
            *(f"| {' | '.join(row)} |" for row in rows),
        ]
        return "\n".join(lines) + "\n"


TABLES: dict[str, CalibrationTable | RecordsTable | FieldTable] = {
    "size": CalibrationTable("Size under censoring", "The lifetimes are exponential.", censored(1.0), 12_000),
    "rounded": CalibrationTable(
        "Size with rounded times",
        "The lifetimes are exponential, and their rounding is declared. Censored times are `rounded` like "
        "the failures, `exact` and off the grid, or `inspected`: exact and on the grid, declared with "
        "`:failures`. Complete data have one method, and so one figure.",
        rounded(),
        12_000,
    ),
    "power": CalibrationTable(
        "Power under censoring", "The lifetimes are `weibull:1.5`.", censored(1.5), 2000
    ),
    "records": RecordsTable(200),
    "field": FieldTable(10_000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}; by default all")
    parser.add_argument("--samples", type=int)
    parser.add_argument("--out", type=Path, default=Path("tables/calibration"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.tables or TABLES:
        text = TABLES[name].markdown(arguments.samples or TABLES[name].samples)
        (arguments.out / f"{name}.md").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
