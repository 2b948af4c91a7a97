"""joblib's loky backend, with a way to sleep until the next result is ready.

`joblib.Parallel` looks for a result every 10 ms. In a long run, that would be a third of all that the calling
process does.
"""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from joblib.parallel import LokyBackend

# Windows cannot interrupt a wait, so Ctrl-C is noticed only between waits of this many seconds.
_LONGEST_WAIT = 0.2


class SignallingLoky(LokyBackend):
    """A backend for one call of `joblib.Parallel`, whose results are taken in order."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._endings: deque[threading.Event] = deque()

    def submit(self, func: Callable[[], Any], callback: Callable[[Future[Any]], None]) -> Future[Any]:
        future: Future[Any] = super().submit(func, callback)
        has_ended = threading.Event()
        # Callbacks run in order, so joblib has taken the result by the time of this one.
        future.add_done_callback(lambda _: has_ended.set())
        self._endings.append(has_ended)
        return future

    def wait_for_next_result(self) -> None:
        """Return when the oldest call that was not yet waited for has ended, or at once if there is none."""
        if self._endings:
            has_ended = self._endings.popleft()
            while not has_ended.wait(_LONGEST_WAIT):
                pass


def without_polling(backend: LokyBackend) -> LokyBackend:
    """A `SignallingLoky` with the settings of `backend`. A user's own subclass is left as it is."""
    if type(backend) is not LokyBackend:
        return backend
    return SignallingLoky(
        nesting_level=backend.nesting_level,
        inner_max_num_threads=backend.inner_max_num_threads,
        **backend.backend_kwargs,
    )
