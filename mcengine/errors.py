"""What mcengine raises and warns with."""

import sys
import warnings
from types import FrameType


class InputError(ValueError):
    """A request or a data set is refused. The message names the cause and the cure."""


class RunError(RuntimeError):
    """A valid request could not be finished: a full disk, say, or a lost cluster."""


class McengineWarning(UserWarning):
    """A result stands, but something about it needs the reader's attention."""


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


def warn(message: str) -> None:
    """Warn from the first line of the call stack that is outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "mcengine":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, McengineWarning, stacklevel=level)
