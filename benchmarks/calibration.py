"""Size and power of the p-values of `mcengine test`: python benchmarks/calibration.py [TABLE...]

Writes the Markdown tables under tables/calibration. Samples are drawn here with NumPy, and each is calibrated
on its own, knowing nothing of the design. One with fewer than two deaths cannot be tested, and is left out.
"""

import argparse
import itertools
import math
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
from scipy.optimize import brentq

import mcengine as mc
from mcengine._types import Flags, Floats
from mcengine.engine.driver import Engine
from mcengine.inference.ageing_tests import DEFAULT_TESTS
from mcengine.inference.battery import Battery
from mcengine.inference.intervals import Rounded, Rounding
from mcengine.inference.many_samples import rejections
from mcengine.inference.nulls import CompleteLaws
from mcengine.inference.pvalues import Null, PValue
from mcengine.inference.trend import TrendTest
from mcengine.sums.sample import Sample

ALPHA = 0.05
# 100 replicates, then 400 and 2,000 for a sample that is still near the level.
ROUNDS = (5, 20, 100)
STATISTICS = [mc.statistic(name) for name in DEFAULT_TESTS]
RANDOM = {
    "exponential": lambda u: -np.log1p(-u),
    "uniform": lambda u: u,
    "staggered": lambda u: (1 + u) / 2,
    "type1": np.ones_like,
}
ROUND = {"up": np.ceil, "down": np.floor, "nearest": np.rint}

Data = tuple[Sample, Rounded | None]


@dataclass(frozen=True)
class Design:
    """`steps` is the null mean over the step. `survivors` says how censored times are recorded."""

    kind: str
    percent: int
    n: int
    shape: float = 1.0
    direction: str = ""
    steps: int = 0
    survivors: str = "rounded"

    @property
    def keys(self) -> list[str]:
        censoring = f"{self.kind}:{self.percent}%" if self.percent else "none"
        rounding = [self.direction, f"1/{self.steps}", self.survivors * bool(self.percent)]
        return [censoring, str(self.n), *rounding * bool(self.direction)]

    def limits(self, lives: Floats, generator: np.random.Generator) -> Floats:
        if not self.percent:
            return np.full(lives.shape, np.inf)
        if self.kind == "type2":
            return np.sort(lives)[:, [self.n - round(self.n * self.percent / 100) - 1]]
        standard, nodes = RANDOM[self.kind], (np.arange(100_000) + 0.5) / 100_000
        scale = brentq(
            lambda c: np.exp(-((c * standard(nodes)) ** self.shape)).mean() - self.percent / 100, 1e-6, 1e3
        )
        return scale * standard(generator.random(lives.shape))

    def samples(self, count: int) -> Iterator[Data]:
        generator = np.random.default_rng(zlib.crc32(repr(self).encode()))
        lives = generator.weibull(self.shape, (count, self.n))
        unit = self.steps or 1
        lives, limits = lives * unit, self.limits(lives, generator) * unit
        if self.survivors == "inspected":
            limits = np.ceil(limits)
        times, events = np.minimum(lives, limits), lives <= limits
        if self.direction:
            times = np.where(events | (self.survivors == "rounded"), ROUND[self.direction](times), times)
        for row, event in zip(times, events, strict=True):
            if event.sum() >= 2:
                sample = Sample.ordered(row, event)
                rounded = (
                    Rounded(sample, Rounding(self.direction, 1.0, self.survivors == "inspected"))
                    if self.direction
                    else None
                )
                if not rounded or rounded.testable:
                    yield sample, rounded


def both_tails(nulls: list[Null], observed: list[float]) -> list[PValue]:
    return [nulls[0].pvalue(observed[0]), nulls[0].opposite(observed[0])]


def verdicts(engine: Engine, samples: list[Data]) -> Flags:
    tests = [TrendTest(*data, seed) for seed, data in enumerate(samples)]
    trends = [test.by_formula() for test in tests if not test.bootstrap]
    cases = [(test.bootstrap, [test.score]) for test in tests if test.bootstrap]
    by_formula = [[trend.rising.value <= ALPHA, trend.falling.value <= ALPHA] for trend in trends]
    return np.array([*by_formula, *rejections(engine, cases, CompleteLaws(0, 0), ALPHA, ROUNDS, both_tails)])


def class_tests(engine: Engine, samples: list[Data], method: str) -> Flags:
    laws, cases, by_law = CompleteLaws(0, 50_000), [], []
    for seed, (sample, rounded) in enumerate(samples):
        battery = Battery(sample, STATISTICS, rounded, method=method, seed=seed)
        observed = list(battery.observed().values())
        if battery.bootstrap:
            cases.append((battery.bootstrap, observed))
        else:
            found = [
                laws.pvalue(engine, *pair, sample.events) for pair in zip(STATISTICS, observed, strict=True)
            ]
            by_law.append([each.value <= ALPHA for each in found])
    return np.array([*by_law, *rejections(engine, cases, laws, ALPHA, ROUNDS)])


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
    shares = [*itertools.product((10, 30, 50), (20, 50)), (90, 50), (90, 150)]
    kinds = ("exponential", "uniform", "staggered", "type1", "type2")
    return [Design(kind, *share, shape) for kind in kinds for share in shares]


def rounded() -> list[Design]:
    """Each direction meets each kind of censoring, at one size or another."""
    ways = itertools.cycle(ROUND)
    complete = [
        Design("", 0, n, 1.0, way, steps) for n, steps in ((20, 3), (50, 3), (200, 12)) for way in ROUND
    ]
    kinds = [(kind, "rounded") for kind in (*RANDOM, "type2")] + [
        ("uniform", "exact"),
        ("uniform", "inspected"),
    ]
    return complete + [
        Design(kind, 30, 50, 1.0, next(ways), steps, survivors)
        for kind, survivors in kinds
        for steps in (3, 12)
    ]


@dataclass(frozen=True)
class Table:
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


TABLES = {
    "size": Table("Size under censoring", "The lifetimes are exponential.", censored(1.0), 12_000),
    "rounded": Table(
        "Size with rounded times",
        "The lifetimes are exponential, and their rounding is declared. Censored times are `rounded` like "
        "the failures, `exact` and off the grid, or `inspected`: exact and on the grid, declared with "
        "`:failures`. Complete data have one method, and so one figure.",
        rounded(),
        12_000,
    ),
    "power": Table("Power under censoring", "The lifetimes are `weibull:1.5`.", censored(1.5), 2000),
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
