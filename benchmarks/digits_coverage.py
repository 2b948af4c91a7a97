"""How often the intervals of `digits` hold the true value: python benchmarks/digits_coverage.py

Writes tables/calibration/digits.md, in about 50 minutes of processor time.
"""

import argparse
import math
import statistics
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize, stats

import mcengine as mc

N = 20
# The seed of the long plain runs. The runs under test have the seeds 0, 1, 2, ….
OTHER_SEED = 10**6
# Σ (i - (n + 1)/2) D_i / n² is a sum of n - 1 uniforms on (-½, ½), divided by n.
CENTRED = "E[(i - (n + 1)/2)*D]/n"
UNIFORMS = stats.irwinhall(N - 1, loc=-(N - 1) / 2 / N, scale=1 / N)


class Case(NamedTuple):
    """`truth` gives the exact value of each row from its tail and level, or is a count of plain samples."""

    kind: str
    statistic: str
    digits: int
    truth: Callable[[str, float], float] | float
    options: dict[str, Any] = {}  # noqa: RUF012


def solved(tail: Callable[[float], float], low: float, high: float) -> Callable[[str, float], float]:
    return lambda _, alpha: optimize.brentq(lambda t: tail(t) - alpha, low, high, xtol=1e-14)


def largest_spacing_tail(t: float) -> float:
    """Fisher's (1929) law of the largest spacing, whose mean is 1 here."""
    return sum((-1) ** (k + 1) * math.comb(N, k) * max(1 - k * t / N, 0) ** (N - 1) for k in range(1, N + 1))


def two_lobes(t: float, ratio: float) -> float:
    return UNIFORMS.sf(t) + UNIFORMS.cdf(-t / ratio)


def hidden_lobe(mass: float) -> Case:
    """A linear statistic that also jumps into its tail at the far end of the other one."""
    edge = float(f"{UNIFORMS.ppf(mass):.4f}")
    formula = f"{CENTRED} + 1*({CENTRED} < {edge}); tail=upper"
    truth = solved(lambda t: UNIFORMS.sf(t) + UNIFORMS.cdf(edge), 0, 0.4)
    return Case(f"a hidden lobe of probability {mass:g}", formula, 4, truth, {"alpha": 0.05})


def count_of_long_spacings(_: str, alpha: float) -> float:
    """The critical value of the number of spacings above 1.5, by inclusion and exclusion."""
    joint = [math.comb(N, j) * max(1 - 1.5 * j / N, 0) ** (N - 1) for j in range(N + 1)]
    tails = {
        k: sum((-1) ** (j - k) * math.comb(j - 1, k - 1) * joint[j] for j in range(k, N + 1))
        for k in range(1, N)
    }
    return min(k for k, tail in tails.items() if tail <= alpha)


CASES = [
    Case("nearly linear", "nbu2", 4, 2e9),
    Case("nearly linear", "nbu2", 4, 2e9, {"alpha": 0.001}),
    Case("nearly linear", "ubact", 3, 3e8),
    Case("nearly linear", "uba", 4, 3e8, {"n": 50, "alpha": 0.1}),
    Case(
        "monotone in a linear form", f"exp({CENTRED}); tail=upper", 4, lambda _, a: math.exp(UNIFORMS.isf(a))
    ),
    Case("within 1% of linear", f"{CENTRED} + E[Y^2]/1000; tail=upper", 4, 2e9, {"alpha": 0.05}),
    Case("two equal lobes", f"abs({CENTRED}); tail=upper", 3, solved(partial(two_lobes, ratio=1), 0, 0.4)),
    Case(
        "two unequal lobes",
        f"max({CENTRED}, -0.6*{CENTRED})/3; tail=upper",
        4,
        lambda tail, alpha: solved(partial(two_lobes, ratio=0.6), 0, 0.4)(tail, alpha) / 3,
    ),
    Case("two lobes", "ks", 3, 1e8),
    *map(hidden_lobe, (1e-3, 2e-4, 5e-5)),
    Case("twenty lobes", "Max[D]; tail=upper", 2, solved(largest_spacing_tail, 1, N), {"alpha": 0.1}),
    Case("two-sided", "nbu2:tail=both", 4, 2e9, {"alpha": 0.05}),
    Case("discrete", "hp-nbu", 4, 1e9, {"n": 10}),
    Case("discrete", "E[D > 1.5]*n; tail=upper", 4, count_of_long_spacings),
    Case("discrete, on a fine lattice", "hp-nbu", 3, 2e8, {"n": 30}),
    Case("heavy-tailed", "E[Y^4]; tail=upper", 1, 2e9),
    Case("heavy-tailed", "Min[Y]^-0.5; tail=upper", 1, lambda _, a: (1 - (1 - a) ** (1 / (N - 1))) ** -0.5),
    Case("censored", "nbuc2", 3, 2e8, {"censoring": "exponential:30%", "n": 50}),
    Case("censored", "ubact", 3, 1e8, {"censoring": "type1:30%", "alpha": 0.01}),
    Case("censored", "nbul", 4, 1e9, {"censoring": "type2:30%", "alpha": 0.05}),
    Case("too short for a pilot", "nbu2", 3, 2e8),
    Case("too short for a pilot", "nbu2", 2, 1e7),
    Case("power", "nbu2", 3, 1e9, {"against": "weibull:1.5"}),
    Case("power", "nbuc2", 3, 1e9, {"against": "lfr:1"}),
    Case("power of a linear statistic", "gini", 4, lambda _, alpha: alpha, {"against": "exponential"}),
    Case("power near 1", "hp-nbue", 4, 1e9, {"against": "weibull:2.4"}),
    Case("power, two-sided", "nbu2:tail=both", 3, 1e9, {"against": "gamma:1.2"}),
    Case("power, too short for a pilot", "ks", 2, 5e7, {"against": "weibull:1.5"}),
]


def rows_of(case: Case, **effort: Any) -> list[dict[str, Any]]:
    table = mc.power if "against" in case.options else mc.critical_values
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.McengineWarning)
        return table(case.statistic, **{"n": N} | case.options, **effort).to_pylist()


def true_values(case: Case, rows: list[dict[str, Any]]) -> list[float]:
    if callable(case.truth):
        return [case.truth(row["tail"], row["alpha"]) for row in rows]
    plain = rows_of(case, replications=case.truth, seed=OTHER_SEED)
    return [row.get("power", row["critical_value"]) for row in plain]


def line(case: Case, runs: int) -> str:
    tables = Parallel(-1)(
        delayed(rows_of)(case, digits=case.digits, seed=seed, workers=1) for seed in range(runs)
    )
    covered, samplings = [], []
    for cell, truth in zip(zip(*tables, strict=True), true_values(case, tables[0]), strict=True):
        slack = 1e-12 * abs(truth)  # An atom is the same only to within rounding error.
        covered.append(
            statistics.mean(row["ci_low"] - slack <= truth <= row["ci_high"] + slack for row in cell)
        )
        samplings += [row["sampling"] for row in cell]
    tilted = Counter(samplings)["importance"] / len(samplings)
    options = [f"`{case.statistic.partition(';')[0].replace(CENTRED, 'W')}`"]
    options += [f"{name} = {value}" for name, value in case.options.items()]
    truth = "exact" if callable(case.truth) else f"{case.truth:.0e}".replace("e+0", "e")
    cells = [case.kind, ", ".join(options), case.digits, truth, f"{tilted:.0%}"]
    cells += [", ".join(f"{100 * each:.1f}" for each in covered), f"{100 * np.mean(covered):.1f}"]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument(
        "--only", default="", help="run only the kinds whose names hold this, and write nothing"
    )
    parser.add_argument("--out", type=Path, default=Path("tables/calibration"))
    arguments = parser.parse_args()
    error = 196 * math.sqrt(0.95 * 0.05 / arguments.runs)
    lines = [
        "# Coverage of the intervals that `--digits` gives\n",
        f"Each case was run with {arguments.runs:,} seeds, with the pilot, the choice of sampling and the "
        f"stopping rule all in use. The figures are the percentages of 95% intervals that held the true "
        f"value, each with an error of ±{error:.1f}. Unless a row says otherwise, n = {N}, and the levels "
        f"are 0.1, 0.05 and 0.01 for a critical value and 0.05 for a power. W stands for `{CENTRED}`. The "
        "true value is exact, or comes from a plain run of the stated number of replications. `make "
        "coverage` writes this page.\n",
        "| kind | case | digits | true value | importance-sampled | each cell | mean |",
        "|---|---|--:|---|--:|---|--:|",
    ]
    for case in CASES:
        if arguments.only in case.kind:
            lines.append(line(case, arguments.runs))
            print(lines[-1], flush=True)
    if not arguments.only:
        (arguments.out / "digits.md").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    main()
