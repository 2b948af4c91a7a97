"""Coverage of the Weibull intervals, and size and power of the test of fit: python benchmarks/weibull_fit.py

Writes tables/calibration/weibull.md, in about three minutes of one core.
"""

import argparse
import functools
import math
import sys
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from mcengine.engine.confidence import Z
from mcengine.inference.lack_of_fit import FIT_LEVEL, lack_of_fit_pvalue
from mcengine.inference.weibull import WeibullFit, fit_weibull

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
import weibull_designs as designs

SHAPE = 1.5
WEIBULL = designs.weibull(SHAPE)
TRUE_B10 = (-math.log(0.9)) ** (1 / SHAPE)
# For each number of failures, the samples as a proportion of --samples.
SAMPLES = {10: 1.0, 30: 1.0, 100: 1.0, 1000: 0.25, 100_000: 0.01}
# The shapes and the steps of the rounded samples. The scale is 1.
ROUNDINGS = [(0.4, 0.02), (1.0, 0.1), (3.0, 0.1)]
ROUNDED = [
    designs.complete,
    designs.type1,
    designs.random_censoring,
    designs.late_entry,
    designs.three_groups,
    designs.fleet,
]

Results = list[tuple[WeibullFit, float | None]]


def simulate(name: str, draw: Callable, samples: float, *, life_figures: bool = False) -> Results:
    """The fit and the p-value of each sample that has two failures or more. The name seeds the samples."""
    generator, results = np.random.default_rng(zlib.crc32(name.encode())), []
    for _ in range(math.ceil(samples)):
        if (data := draw(generator)).events >= 2:
            fit = fit_weibull(data, life_figures=life_figures)
            results.append((fit, lack_of_fit_pvalue(data, fit)))
    return results


@functools.cache
def under_weibull(design: Callable, failures: int, samples: int) -> Results:
    return simulate(
        f"{design.__name__} {failures}",
        lambda generator: design(generator, WEIBULL, failures),
        samples * SAMPLES[failures],
        life_figures=failures <= 100,
    )


def percent(outcomes: list[bool]) -> str:
    return f"{100 * np.mean(outcomes):.1f}"


def error(rate: float, samples: float) -> str:
    """The 95% Monte Carlo error of a rate, in percentage points."""
    return f"±{100 * Z * math.sqrt(rate * (1 - rate) / math.ceil(samples)):.1f}"


def rejected(results: Results, levels: tuple[float, ...] = (FIT_LEVEL, 0.05)) -> str:
    """The percentages of the testable samples that are rejected, and their number."""
    if not (pvalues := [pvalue for _, pvalue in results if pvalue is not None]):
        return "not tested"
    return f"{' / '.join(percent([p <= level for p in pvalues]) for level in levels)} ({len(pvalues)})"


def covered(results: Results) -> str:
    """The percentages of the intervals for the shape, the scale and B10 that hold the true value."""
    cells = []
    for name, true in (("interval", SHAPE), ("scale_interval", 1.0), ("b10_interval", TRUE_B10)):
        if intervals := [interval for fit, _ in results if (interval := getattr(fit, name))]:
            cells.append(percent([low <= true <= high for low, high in intervals]))
    return " / ".join(cells)


def table(headings: Iterable[str], rows: list[Callable], cell: Callable, columns: Iterable) -> str:
    headings = ["design", *headings]
    lines = [f"| {' | '.join(headings)} |", f"|---|{'--:|' * (len(headings) - 1)}"]
    for design in rows:
        lines.append(f"| `{design.__name__}` | {' | '.join(cell(design, each) for each in columns)} |")
    return "\n".join(lines)


def markdown(samples: int) -> str:
    few = samples / 6

    def coverage(design: Callable, failures: int) -> str:
        return covered(under_weibull(design, failures, samples))

    def size(design: Callable, failures: int) -> str:
        if design is designs.heavy_censoring and failures > 1000:
            return ""  # That would be ten million units.
        return rejected(under_weibull(design, failures, samples))

    def size_when_rounded(design: Callable, rounding: tuple[float, float]) -> str:
        def draw(generator: np.random.Generator) -> object:
            direction = [np.ceil, np.floor, np.rint][generator.integers(3)]
            return designs.rounded(
                design(generator, designs.weibull(rounding[0]), 8000), rounding[1], direction
            )

        return rejected(simulate(f"{design.__name__} {rounding}", draw, few))

    def power(design: Callable, name: str) -> str:
        law = designs.OTHER_LAWS[name]
        results = simulate(f"{design.__name__} {name}", lambda generator: design(generator, law, 100), few)
        return rejected(results)

    small = [10, 30, 100]
    parts = [
        "# The Weibull fit",
        "`tests/weibull_designs.py` defines the designs and the laws. Numbers of failures are averages. "
        "[The manual](../../docs/weibull.md) sums these tables up, and `python benchmarks/weibull_fit.py` "
        "makes them again. Errors are 95% Monte Carlo errors, in percentage points.",
        "## Coverage of the 95% intervals",
        f"The percentage of {samples:,} Weibull samples whose interval holds the true shape / scale / B10. "
        f"The error at 95% is {error(0.95, samples)}. Groups and repairs have the shape alone, and so has a "
        "sample whose shape is infinite or 0.",
        table((f"{each} failures" for each in small), designs.DESIGNS, coverage, small),
        "## Size of the test of fit",
        f"The percentage of Weibull samples rejected at the {FIT_LEVEL:.0%} / 5% level, of those that could "
        f"be tested, whose number is in brackets. With {samples:,} samples the errors are "
        f"{error(FIT_LEVEL, samples)} / {error(0.05, samples)}, and with a quarter as many they are twice "
        "that. The last column can show only a gross excess. The shape is "
        f"{SHAPE}; a power of the times leaves the test unchanged, so any other gives the same size.",
        table((f"{each:,} failures" for each in SAMPLES), designs.DESIGNS, size, SAMPLES),
        "## Size with rounded times",
        "The same, for 8,000 failures. All ages are rounded up, down or to the nearest step, and are given "
        f"as exact. The scale is 1. The errors are {error(FIT_LEVEL, few)} / "
        f"{error(0.05, few)}.",
        table(
            (f"shape {k:g}, step {step:g}" for k, step in ROUNDINGS), ROUNDED, size_when_rounded, ROUNDINGS
        ),
        "## Power of the test of fit",
        f"The same, for 100 failures from other laws. The error is at most {error(0.5, few)}. For repairs, "
        "the law gives the expected number of repairs by each age, as its cumulative hazard.",
        table(designs.OTHER_LAWS, designs.DESIGNS, power, designs.OTHER_LAWS),
    ]
    return "\n\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=600)
    parser.add_argument("--out", type=Path, default=Path("tables/calibration"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "weibull.md").write_text(markdown(arguments.samples), "utf-8")


if __name__ == "__main__":
    main()
