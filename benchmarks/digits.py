"""The time to a given precision, on one core: `digits` against plain sampling and against SciPy.

The other side is given the benefit of the doubt. It is charged for exactly the replications that its widest
interval needs, with one run for all the levels and no pilot. A long run's time is scaled up from a
shorter one, since the whole can take many minutes.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from against_peers import SEEDS, best_scipy
from timing import Row, Side, written

import mcengine as mc

ROUNDS = 3
NEARLY_LINEAR = ("nbu2", "nbul", "nbuc2", "ubact")
SIZES = (20, 50)
# A plain run shows how many replications are needed. It has this many in its thinnest tail, within a limit.
IN_THE_TAIL, MOST_REPLICATIONS = 160_000, 40_000_000
Table = Callable[..., Any]


def greenwood(x: Any) -> Any:
    return (x * x).mean(axis=-1) / x.mean(axis=-1) ** 2


def half_widths(table: Any) -> Any:
    return (table["ci_high"].to_numpy() - table["ci_low"].to_numpy()) / 2


def to_digits(
    case: str, table: Table, digits: int, peers: dict[str, float | None], **sides: Side
) -> Iterator[Row]:
    """A row for plain sampling and for each of the other `sides`, with the targets in `peers`."""

    def run(**effort: float) -> Any:
        return table(seed=next(SEEDS), workers=1, **effort)

    alpha = min(run(digits=1)["alpha"].to_pylist())
    plain = run(replications=(count := min(round(IN_THE_TAIL / alpha), MOST_REPLICATIONS)))
    needed = count * (half_widths(plain).max() / (0.5 * 10.0**-digits)) ** 2
    timed = Side.sized(lambda count: run(replications=count), 20_000, seconds=0.4)
    sides = {"plain": Side(timed.run, min(timed.count, round(needed)))} | sides
    run(digits=digits)
    ours, theirs = [], {name: [] for name in sides}
    for _ in range(ROUNDS):
        start = time.perf_counter()
        found = run(digits=digits)
        ours.append(time.perf_counter() - start)
        for name, side in sides.items():
            theirs[name].append(side.timed()[0] * needed)
    column = "power" if "power" in found.column_names else "critical_value"
    errors = np.hypot(half_widths(found), half_widths(plain)) / 1.96
    gaps = found[column].to_numpy() - plain[column].to_numpy()
    z = max((gap / error for gap, error in zip(gaps, errors, strict=True) if error), key=abs, default=0.0)
    for name, seconds in theirs.items():
        ratios = [above / below for above, below in zip(seconds, ours, strict=True)]
        detail = f"{written(np.median(seconds))} / {written(np.median(ours))}"
        yield Row(f"{case}, {digits} digits: {name}", ratios, at_least=peers[name], detail=detail, z=z)


def digits_of_critical_values() -> Iterator[Row]:
    for name, n in ((name, n) for name in (*NEARLY_LINEAR, "uba") for n in SIZES):
        targets = {"plain": 4, "SciPy": None} if name == "uba" else {"plain": 20, "SciPy": 100}
        table = partial(mc.critical_values, name, n)
        yield from to_digits(f"{name}, n = {n}", table, 4, targets, SciPy=best_scipy(name, n))


def digits_in_the_far_tail() -> Iterator[Row]:
    for name, n in ((name, n) for name in NEARLY_LINEAR for n in SIZES):
        table = partial(mc.critical_values, name, n, 0.001)
        yield from to_digits(f"{name}, n = {n}, alpha = 0.001", table, 4, {"plain": 150})


def digits_of_power() -> Iterator[Row]:
    for name, n in ((name, n) for name in NEARLY_LINEAR for n in SIZES):
        for law in ("weibull:1.25", "lfr:1"):
            table = partial(mc.power, name, law, n, [0.1, 0.05, 0.01])
            yield from to_digits(f"power of {name}, {law}, n = {n}", table, 3, {"plain": 6})


def digits_under_censoring() -> Iterator[Row]:
    cases = [(name, "exponential:30%") for name in (*NEARLY_LINEAR, "uba")]
    for name, scheme in [*cases, ("nbu2", "type1:30%"), ("nbu2", "type2:30%")]:
        for n in SIZES:
            table = partial(mc.critical_values, name, n, censoring=scheme)
            digits = 4 if name in ("nbu2", "nbul") else 3
            yield from to_digits(f"{name}, {scheme}, n = {n}", table, digits, {"plain": 2})


def digits_of_any_statistic() -> Iterator[Row]:
    """Statistics on which importance sampling gains little or nothing, and runs too short for a pilot."""
    cases: list[tuple[Any, int]] = [
        ("ks", 3),
        ("ks", 4),
        ("cvm", 3),
        ("ad", 2),
        ("entropy", 3),
        ("nbu2-paper", 4),
        ("nbu2", 3),
        ("E[cos(20*Y)]; tail=upper", 3),
        (mc.define_statistic(greenwood, tail="lower"), 3),
    ]
    for statistic, digits in cases:
        for n in SIZES:
            case = f"{getattr(statistic, 'name', statistic).partition(';')[0]}, n = {n}"
            yield from to_digits(case, partial(mc.critical_values, statistic, n), digits, {"plain": 0.8})


GROUPS = [
    digits_of_critical_values,
    digits_in_the_far_tail,
    digits_of_power,
    digits_under_censoring,
    digits_of_any_statistic,
]
