"""What mcengine raises and warns with."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from types import FrameType


class InputError(ValueError):
    """A request or a data set is refused. The message names the cause and the cure."""


class UndefinedError(InputError):
    """A statistic has no value on these data, as when it takes the logarithm of a time of 0."""


class RunError(RuntimeError):
    """A valid request could not be finished: a full disk, say, or a lost cluster."""


class McengineWarning(UserWarning):
    """A result stands, but something about it needs the reader's attention."""


class UnitWarning(McengineWarning):
    """A statistic is not scale-invariant: its value depends on the unit of time."""


class TailWarning(McengineWarning):
    """Ageing moves a statistic away from the tail in which it rejects."""


class VarianceWarning(McengineWarning):
    """The terms of an average in a formula appear to have an infinite null variance."""


class DegenerateWarning(McengineWarning):
    """A formula was constant, or had no value, on all the samples on which it was tried."""


class SmallSampleWarning(McengineWarning):
    """Simulated samples are too small for a test to reject, or have too few failures for a value."""


class MethodWarning(McengineWarning):
    """The statistic or the calibration chosen for a test on data may mislead, whatever the data."""


class StatisticError(RunError, InputError):
    """A statistic raised or gave no number. `sample` holds the times that it was given."""

    def __init__(self, name: str, fault: str, sample: list[float]) -> None:
        super().__init__(name, fault, sample)
        self.name, self.fault, self.sample = name, fault, sample

    def __str__(self) -> str:
        shown = [repr(time) for time in self.sample]
        if len(shown) > 200:
            shown[100:-100] = ["..."]
        return (
            f"The statistic {self.name} {self.fault}, on this sample of {len(self.sample)}: "
            f"[{', '.join(shown)}]. It must give one finite number for every sample."
        )


_SILENCED: ContextVar[tuple[type[McengineWarning], ...]] = ContextVar("silenced", default=())


@contextlib.contextmanager
def silenced(*categories: type[McengineWarning]) -> Iterator[None]:
    """Make `warn` drop these categories, in the current thread or asyncio task alone.

    `warnings.catch_warnings` cannot do this: it swaps the filters of the whole process, and two threads that
    overlap in it can leave each other's filters in place for good.
    """
    token = _SILENCED.set((*_SILENCED.get(), *categories))
    try:
        yield
    finally:
        _SILENCED.reset(token)


def warn(message: str, category: type[McengineWarning] = McengineWarning) -> None:
    """Warn from the first line of the call stack that is outside the package."""
    if issubclass(category, _SILENCED.get()):
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "mcengine":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
