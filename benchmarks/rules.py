"""The bootstrap rule of `power`: its cost over that of a plain censored table, on one core."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from timing import Row, Side, compare

import mcengine as mc

LAWS = ["exponential", "weibull:1.5"]
TABLES: dict[str, tuple[Any, ...]] = {
    "nbu2, n = 50": ("nbu2", LAWS, 50, "exponential:30%"),
    "nbu2, n = 20, type I": ("nbu2", LAWS, 20, "type1:30%"),
    "nbul, n = 100, type I": ("nbul", LAWS, 100, "type1:30%"),
    "hp-nbue, n = 20": ("hp-nbue", LAWS, 20, "exponential:30%"),
    "ks, n = 50": ("ks", LAWS, 50, "uniform:30%"),
    "ubact, n = 50": ("ubact", LAWS, 50, "uniform:30%"),
    "3 tests, 4 laws, 2 sizes": (
        ["nbu2", "nbul", "hp-nbue"],
        [*LAWS, "lfr:1", "gamma:2"],
        [20, 50],
        "exponential:30%",
    ),
}


def _table(arguments: tuple[Any, ...], rule: str, replications: int) -> Any:
    statistics, laws, n, scheme = arguments
    return mc.power(statistics, laws, n, censoring=scheme, rule=rule, replications=replications, workers=1)


def bootstrap_rule() -> Iterator[Row]:
    for case, arguments in TABLES.items():
        bootstrap, plain = (
            Side(partial(_table, arguments, rule), 100_000) for rule in ("bootstrap", "simulated")
        )
        bootstrap.run(20_000), plain.run(20_000)
        yield compare(f"{case}: bootstrap over plain", bootstrap, plain, rounds=3, at_most=10)


GROUPS = [bootstrap_rule]
