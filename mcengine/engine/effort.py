"""How much work a request is, and where it runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcengine._util import limits
from mcengine._util.arguments import as_count
from mcengine._util.machine import usable_cores
from mcengine.engine.costs import clocked_costs, timed_costs
from mcengine.engine.driver import Engine
from mcengine.errors import InputError

DEFAULT_REPLICATIONS = 100_000
# A run that is expected to take longer says so first.
LONG_SECONDS = 60


def check_work(nanoseconds: float) -> None:
    """Refuse a request whose processor time would pass the limit."""
    if nanoseconds > limits.MAX_CORE_SECONDS * 1e9:
        raise InputError(
            f"This would take about {duration(nanoseconds / 1e9)} of processor time, past the limit of "
            f"{duration(limits.MAX_CORE_SECONDS)}. Ask for fewer replications or a smaller n."
        )


def duration(seconds: float) -> str:
    """A length of time in words, such as "3 hours"."""
    for name, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {name}"
    return f"{seconds:.0f} seconds" if seconds >= 1.5 else "1 second"


def expected_seconds(cost: Callable[[], float], workers: int) -> float:
    """The wall-clock time that some work will take. `cost` gives its processor time in nanoseconds.

    If the model says that the work is long, the estimate is refined by timing a little of it.
    """
    with clocked_costs():
        seconds = cost() / workers / 1e9
    if seconds < LONG_SECONDS / 6:
        return seconds
    with timed_costs():
        return cost() / workers / 1e9


def long_wait(cost: Callable[[], float], engine: Engine) -> str:
    """The expected time of some work in words, or "" if it is too short to be worth announcing."""
    with clocked_costs():
        if cost() < LONG_SECONDS / 6 * 1e9:  # Counting the workers imports joblib, which this spares.
            return ""
    seconds = expected_seconds(cost, engine.workers)
    return duration(seconds) if seconds > LONG_SECONDS else ""


def new_engine(workers: Any, scheduler: Any, checkpoints: Path | None = None) -> Engine:
    """An engine for the `workers` and `scheduler` that a user gave. -1 means all usable cores."""
    if workers is None:
        return Engine(None, scheduler, checkpoints)
    count = usable_cores() if str(workers) == "-1" else as_count(workers, "workers", 1, limits.MAX_WORKERS)
    return Engine(count, scheduler, checkpoints)
