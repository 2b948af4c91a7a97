"""Ratios of times, from interleaved runs."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

ROUNDS = 7
SECONDS_A_RUN = 0.15
MOST_Z = 4.0


@dataclass(frozen=True)
class Side:
    """`run(count)` does `count` replications, sampling included."""

    run: Callable[[int], Any]
    count: int

    @classmethod
    def sized(cls, run: Callable[[int], Any], least: int = 2000, seconds: float = SECONDS_A_RUN) -> "Side":
        """Warmed up, and with a count that takes about `seconds`."""
        run(least)
        side = cls(run, least)
        for _ in range(2):
            side = cls(run, max(least, int(seconds / side.timed()[0])))
        return side

    def timed(self) -> tuple[float, Any]:
        """The seconds a replication, and the result."""
        start = time.perf_counter()
        result = self.run(self.count)
        return (time.perf_counter() - start) / self.count, result


@dataclass(frozen=True)
class Row:
    """A ratio, or a plain figure. `z` is the gap between the two sides' answers, in standard errors."""

    case: str
    values: list[float]
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""
    z: float | None = None

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    @property
    def target(self) -> str:
        return f"≥ {self.at_least:g}" if self.at_least else f"≤ {self.at_most:g}" if self.at_most else ""

    @property
    def verdict(self) -> str:
        if self.z is not None and not abs(self.z) <= MOST_Z:
            return "DISAGREE"
        if not self.target:
            return ""
        return "met" if (self.at_least or 0) <= self.median <= (self.at_most or float("inf")) else "missed"


def fastest(sides: list[Side]) -> Side:
    return min(sides, key=lambda side: min(side.timed()[0] for _ in range(2)))


def compare(
    case: str,
    top: Side,
    bottom: Side,
    agree: Callable[[Any, Any], float] | None = None,
    rounds: int = ROUNDS,
    **target: float,
) -> Row:
    """The time a replication of `top` over that of `bottom`."""
    runs = [(top.timed(), bottom.timed()) for _ in range(rounds)]
    medians = (statistics.median(timed[0] for timed in side) for side in zip(*runs, strict=True))
    return Row(
        case,
        [above / below for (above, _), (below, _) in runs],
        detail=" / ".join(map(written, medians)),
        z=agree(runs[-1][0][1], runs[-1][1][1]) if agree else None,
        **target,
    )


def written(seconds: float) -> str:
    unit, size = next(
        pair
        for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9), ("ps", 1e-12))
        if seconds >= pair[1]
    )
    return f"{seconds / size:.3g} {unit}"
