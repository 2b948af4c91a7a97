"""A progress bar with the time left, on a terminal only."""

import sys
from typing import Any, Self

# Nanoseconds of work below which a bar would only flicker.
_WORTH_SHOWING = 5e8


class Progress:
    """The work done and the work expected, both in estimated nanoseconds of processor time."""

    def __init__(self) -> None:
        self._done = self.total = 0.0
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    @property
    def left(self) -> float:
        return self.total - self._done

    def expect(self, cost: float) -> None:
        """Announce that at least this much work is still to come, including any announced before."""
        self.total = max(self.total, self._done + cost)
        if not self._bar and self.total > _WORTH_SHOWING and sys.stderr and sys.stderr.isatty():
            self._bar = _start_bar()
        self.advance(0.0)

    def skip(self, cost: float) -> None:
        """Take off announced work that need not be done, because checkpoints hold it."""
        self.total = max(self.total - cost, self._done)

    def advance(self, cost: float) -> None:
        self._done += cost
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self._done, total=self.total)


def _start_bar() -> Any:
    from rich import console, progress

    bar = progress.Progress(
        "Simulating",
        progress.BarColumn(30),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        "left",
        console=console.Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=bool(sys.stdout and sys.stdout.isatty()),
        refresh_per_second=4,
    )
    bar.add_task("")
    bar.start()
    bar.console.show_cursor()  # A killed process could not bring it back.
    return bar
