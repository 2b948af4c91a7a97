"""Screened tables against the same tables with every value computed, on one core. They must be equal."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from timing import Row, Side, compare

from mcengine.engine.driver import Engine
from mcengine.studies.critical import CriticalRequest
from mcengine.studies.power import PowerRequest

CENSORING = "exponential:30%"


def _exact_over_screened(case: str, request: Callable[..., Any], count: int) -> Row:
    def table(plain: bool, replications: int) -> Any:
        with Engine(1) as engine:
            engine.plain = plain
            return request(replications=replications).compute(engine)

    exact, screened = (Side(partial(table, plain), count) for plain in (True, False))
    exact.run(20_000), screened.run(20_000)
    return compare(
        f"{case}: exact over screened", exact, screened, lambda a, b: 0.0 if a == b else math.inf, rounds=3
    )


def screens() -> Iterator[Row]:
    for name in ("ubact", "uba", "hp-nbu"):
        for n, count in ((50, 500_000), (200, 100_000)):
            critical, power = partial(CriticalRequest, name, n), partial(PowerRequest, name, "weibull:1.2", n)
            yield _exact_over_screened(f"{name}, n = {n}", critical, count)
            yield _exact_over_screened(f"{name}, n = {n}, power", power, count // 2)
            yield _exact_over_screened(
                f"{name}, n = {n}, censored", partial(critical, censoring=CENSORING), count
            )
    # A few failures carry all the weight, so the bounds are wide.
    loose = partial(CriticalRequest, "uba", 100, censoring="exponential:80%")
    yield _exact_over_screened("uba, loose bounds", loose, 300_000)


GROUPS = [screens]
