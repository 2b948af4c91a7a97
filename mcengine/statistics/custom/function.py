"""A user's own function as a statistic."""

import contextlib
import functools
import inspect
import itertools
import time
from collections.abc import Callable, Mapping
from typing import Any

import numba
import numpy as np

from mcengine._util.specs import as_tail
from mcengine._util.text import join_at_most
from mcengine._util.types import Flags, Floats, Tail
from mcengine.errors import InputError, RunError, StatisticError, warn
from mcengine.statistics.custom.fingerprint import fingerprint
from mcengine.statistics.custom.threading_layer import safe_from_other_threads
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic, other_tail

_PROBE_SAMPLES = 200
# A function with an argument of this name is given the event indicators.
EVENT = "event"


def define_statistic(
    function: Callable[..., Any], name: str = "mine", tail: Tail = "upper", *, smallest_n: int = 2
) -> Statistic:
    """Turn a Python function of the lifetimes into a test statistic.

    The result is accepted wherever the name of a statistic is. If the statistic can be written as a formula,
    such as "E[Y^2]", pass that text instead: it needs no wrapping, and gives an influence function too.

    Parameters
    ----------
    function : callable
        Either a NumPy function that reduces the last axis of an array of samples, or a Numba-jitted
        function of one sample. Each sample is sorted in increasing order. A function with an `axis`
        argument is given ``axis=-1``. Any other function is called on one sample at a time, which is slow.
        A function with an argument named `event` is given censored samples as they are, with a boolean array
        of the same shape that is True for a failure. Censored data reach any other function as complete
        samples, through the total time on test transform.
    name : str, default "mine"
        The name in tables and messages. Different statistics in one request need different names.
    tail : {"upper", "lower", "both"}, default "upper"
        The tail in which the test rejects. For a test against ageing, give "upper" if ageing makes the value
        large and "lower" if it makes it small. "both" puts half of the significance level in each tail.
    smallest_n : int, default 2
        The fewest failures for which the function is defined. It is not called on a sample with fewer.

    Returns
    -------
    Statistic
        The statistic. Call it on lifetimes to get its value.

    Raises
    ------
    InputError
        If `function` is not callable, or another argument is invalid.

    Warns
    -----
    McengineWarning
        If trial samples show that the function is not scale-invariant, that Weibull ageing moves it away
        from `tail`, or that it has to be called on one sample at a time.

    Examples
    --------
    >>> import mcengine as mc
    >>> def variation(x):
    ...     return x.std(axis=-1) / x.mean(axis=-1)
    >>> cv = mc.define_statistic(variation, name="cv", tail="lower")
    >>> cv
    <statistic cv, lower tail>
    >>> round(cv([1, 3]), 6)
    0.5
    """
    if not callable(function) or isinstance(function, Statistic):
        raise InputError(f"define_statistic needs a function of the lifetimes, not {function!r}.")
    if not isinstance(name, str) or not name.strip() or not name.isprintable() or len(name) > 100:
        raise InputError(f"The name must be one line of text, of 1 to 100 characters, not {name!r}.")
    if not isinstance(smallest_n, int | np.integer) or smallest_n < 2:
        raise InputError(f"smallest_n must be a whole number from 2, not {smallest_n!r}.")
    return probed(Custom(function, name, as_tail(tail), int(smallest_n)))


def probed(custom: "Custom") -> "Custom":
    """Return `custom` after examining it on trial samples of size 30, or of size 100 if those fail."""
    for size in (30, 100):
        # A failure on trial samples is ignored here. The first run in which the function fails reports it.
        with contextlib.suppress(RunError):
            custom.probe(max(size, custom.smallest_n))
            break
    return custom


@numba.njit(nogil=True)
def _each_row(function: Any, samples: Floats, settings: tuple[Any, ...]) -> Floats:
    """Apply a jitted function to each sample, without holding the GIL."""
    values = np.empty(len(samples))
    for row in range(len(samples)):
        values[row] = function(samples[row], *settings)
    return values


@numba.njit(nogil=True)
def _each_censored_row(
    function: Any, samples: Floats, events: Flags, before: tuple[Any, ...], after: tuple[Any, ...]
) -> Floats:
    """`_each_row` for a function that takes the event indicators, between two runs of other arguments."""
    values = np.empty(len(samples))
    for row in range(len(samples)):
        values[row] = function(samples[row], *(before + (events[row],) + after))  # noqa: RUF005 (Numba)
    return values


class Custom(Statistic):
    """A statistic that calls a user's function, with `keywords` as further arguments.

    `source` is the `file.py:function` text that it was loaded from, if any. `tail_by_default` says that the
    user gave no tail.
    """

    needs_fixed_batches = True
    unit_free = tail_by_default = False
    # The keywords as positional arguments, which is how compiled code passes them. The default is a class
    # attribute because instance attributes enter fingerprints.
    _settings: tuple[Any, ...] = ()
    # How many of those come before the event indicators, or None if these are passed by name.
    _event_place: int | None = None

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        tail: Tail,
        smallest_n: int,
        keywords: Mapping[str, Any] | None = None,
    ) -> None:
        self.name, self.tail, self.smallest_n = name, tail, smallest_n
        self.source: str | None = None
        jitted = numba.extending.is_jitted(function)
        named = dict(keywords or {}) | ({"axis": -1} if _takes_axis(function) else {})
        self._function = functools.partial(function, **named) if named and not jitted else function
        self._jitted = jitted
        event = _event_parameter(function, named)
        if event:
            self.takes_event = self.takes_censoring = True
        if event and (jitted or event.kind is event.POSITIONAL_ONLY):
            self._event_place = list(inspect.signature(function).parameters).index(EVENT) - 1
        if jitted and (named or event):
            self._settings = _positional_arguments(function, named, self._event_place)
        self._takes_rows: bool | None = None
        self._costs: dict[int, float] = {}

    @property
    def function(self) -> Callable[..., Any]:
        return self._function

    @property
    def holds_gil(self) -> bool:  # type: ignore[override]
        return not self._jitted

    @property
    def spec(self) -> str:
        return self.source or self.name

    @property
    def identity(self) -> str:
        """A hash of the function and its values on fixed samples.

        It is not cached, since a global that the function reads can change between runs.
        """
        values = None
        with contextlib.suppress(RunError), np.errstate(all="ignore"):
            values = self._apply(*self._trial_samples(4, max(30, self.smallest_n))).tolist()
        return f"custom({self.tail},{self.smallest_n},{fingerprint(self._function, values, *self._settings)})"

    def compute(self, batch: Batch) -> Floats:
        if not self.takes_event:
            return self._apply(batch.rows(), None)
        samples, events = batch.rows(), batch.event_rows()
        values, usable = np.full(len(samples), np.nan), events.sum(axis=1) >= self.smallest_n
        if usable.any():
            values[usable] = self._apply(samples[usable], events[usable])
        if batch.censored and len(failed := np.flatnonzero(usable & ~np.isfinite(values))):
            raise self._failure("gave NaN or infinity", samples[failed[0]], events[failed[0]])
        return values

    def _trial_samples(self, count: int, n: int) -> tuple[Floats, Flags | None]:
        """Fixed samples, and their event indicators if the function takes those."""
        events = probes.events(count, n, self.smallest_n) if self.takes_event else None
        return probes.exponential(count, n), events

    def _failure(self, fault: str, sample: Floats, event: Flags | None) -> StatisticError:
        """The error for a fault on this sample, which says where the sample is censored."""
        if event is not None and not event.all():
            places = join_at_most([str(place) for place in np.flatnonzero(~event)], 30)
            fault += f", with event False at the indices {places}"
        elif event is not None:
            fault += ", with event all True, as it is on any complete sample"
        return StatisticError(self.name, fault, sample.tolist())

    def batch_of(self, sample: Sample) -> Batch:
        return sample.batch()

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without the timings, which would enter the fingerprint of a function that calls this one."""
        return vars(self) | {"_costs": {}}

    def cost(self, n: int) -> float:
        """Nanoseconds for a typical function: about ten passes over the sample, plus Python's overhead."""
        one_at_a_time = not self._jitted and self._takes_rows is False
        return (20_000.0 if one_at_a_time else 200.0) + 20.0 * n

    def clocked_cost(self, n: int) -> float:
        if n not in self._costs:
            samples = Batch.of(probes.exponential(max(1, 4096 // n), max(n, self.smallest_n)))
            self.extremity(samples.part(0, 1))  # Compiles, if need be.
            start = time.perf_counter_ns()
            self.extremity(samples)
            self._costs[n] = (time.perf_counter_ns() - start) / samples.count
        return self._costs[n]

    def _apply(self, samples: Floats, events: Flags | None) -> Floats:
        """The function's value on each row of `samples`."""
        try:
            with safe_from_other_threads(self):
                return self._values(samples, events)
        except MemoryError as error:
            # The cause is the sample size, so no particular sample is reported.
            raise RunError(
                f"The statistic {self.name} ran out of memory at n = {samples.shape[1]:,} "
                f"({_short_message(error) or 'MemoryError'}). Use a smaller n or fewer workers, or write it "
                f"to need less: a loop over one sample, compiled with numba.njit, needs no array of all "
                f"pairs."
            ) from error

    def _values(self, samples: Floats, events: Flags | None) -> Floats:
        """Call the function in the fastest way that it supports: compiled, vectorised, or row by row."""
        event_rows = itertools.repeat(None) if events is None else events
        pairs = zip(samples, event_rows, strict=False)
        try:
            if self._jitted and events is not None:
                before, after = self._settings[: self._event_place], self._settings[self._event_place :]
                return _each_censored_row(self._function, samples.copy(), events.copy(), before, after)
            if self._jitted:
                return _each_row(self._function, samples.copy(), self._settings)
            if self._takes_rows is None:
                self._takes_rows = self._is_vectorised(samples.shape[1])
            if self._takes_rows:
                return self._on_rows(samples, events)
        except MemoryError:
            raise
        except Exception as error:
            for pair in pairs:
                self._on_one(*pair)  # Raises for the sample that causes the failure.
            raise StatisticError(self.name, _describe_failure(error), samples[0].tolist()) from error
        return np.array([self._on_one(*pair) for pair in pairs])

    def _call(self, times: Floats, event: Flags | None) -> Any:
        """Call the function on copies of the arrays, which it may therefore change."""
        if event is None:
            return self._function(times.copy(), *self._settings)
        if (place := self._event_place) is None:
            return self._function(times.copy(), event=event.copy())
        return self._function(times.copy(), *self._settings[:place], event.copy(), *self._settings[place:])

    def _on_rows(self, samples: Floats, events: Flags | None) -> Floats:
        """The values from one call on all rows, checked to be one number for each."""
        values = np.asarray(self._call(samples, events))
        if values.shape not in ((len(samples),), (len(samples), 1)) or values.dtype.kind not in "biuf":
            raise TypeError(f"it gave {values.dtype} of shape {values.shape} for {len(samples)} sample(s)")
        return values.astype(np.float64).ravel()

    def _on_one(self, sample: Floats, event: Flags | None) -> float:
        """The value on one sample. A failure raises StatisticError, which holds that sample."""
        try:
            if self._takes_rows:
                return float(self._on_rows(sample[None], None if event is None else event[None])[0])
            value = np.asarray(self._call(sample, event))
            if value.size != 1 or value.dtype.kind not in "biuf":
                raise TypeError(f"it gave {value.dtype} of shape {value.shape}, not one number")
            return float(value.item())
        except MemoryError:
            raise
        except Exception as error:
            raise self._failure(_describe_failure(error), sample, event) from error

    def _is_vectorised(self, n: int) -> bool:
        """Whether many rows together give what each gives alone. A forgotten `axis` breaks this."""
        samples, events = self._trial_samples(7 if n != 7 else 5, n)
        try:
            together = self._on_rows(samples, events)
            alone = [
                self._on_rows(samples[[row]], None if events is None else events[[row]])[0]
                for row in range(len(samples))
            ]
        except MemoryError:
            raise
        except Exception:
            return False
        return bool(np.allclose(together, alone, rtol=1e-6, atol=1e-9 * abs(together).max(), equal_nan=True))

    def probe(self, n: int) -> None:
        """Check scale invariance and the tail on trial samples of size n; record the result and warn."""
        samples = probes.exponential(_PROBE_SAMPLES, n)
        null = self.extremity(Batch.of(samples))
        # Weibull(2) samples with mean 1, independent of the null samples.
        aged = self.extremity(Batch.of(probes.weibull(probes.exponential(_PROBE_SAMPLES, n, 1), 2.0)))
        with contextlib.suppress(StatisticError):
            rescaled = [self.extremity(Batch.of(samples[:16] * unit)) for unit in probes.UNITS]
            self.unit_free = bool(np.allclose(rescaled, null[:16], rtol=1e-9, atol=1e-5 * null.std()))
            if self.takes_event and self.unit_free:
                times, events = self._trial_samples(16, n)
                first, *others = (self.extremity(Batch.of(times * unit, events)) for unit in probes.UNITS)
                self.unit_free = bool(np.allclose(others, first, rtol=1e-9, atol=1e-5 * first.std()))
        self.follows_ageing = np.greater(probes.shift(aged, null), -0.2)
        if not self.unit_free:
            probes.warn_of_unit(self, "Divide the sample by its mean first")
        if self.tail == "both":
            self.usual_tail = "upper" if self.follows_ageing else "lower"
            self.follows_ageing = True
        elif not self.follows_ageing:
            self.usual_tail = other_tail(self.tail)
            probes.warn_of_tail(self)
        if not self._jitted and not self._takes_rows:
            warn(
                f"{self.name} does not work over the last axis, so it is called on one sample at a time, "
                "which is slow. Give its reductions axis=-1, or compile it with numba.njit."
            )


def _positional_arguments(
    function: Callable[..., Any], keywords: Mapping[str, Any], event_place: int | None = None
) -> tuple[Any, ...]:
    """The function's arguments after the sample, in order, with defaults for those not in `keywords`.

    The event indicators, which come at `event_place` among them, are left out.
    """
    signature = inspect.signature(function)
    parameters = list(signature.parameters.values())
    if event_place is not None:
        del parameters[1 + event_place]
    try:
        bound = signature.replace(parameters=parameters).bind(None, **keywords)
    except TypeError as error:
        raise InputError(f"Cannot call {function.__name__}: {error}. Give that argument a default.") from None
    bound.apply_defaults()
    return tuple(bound.arguments.values())[1:]


def _event_parameter(function: Callable[..., Any], keywords: Mapping[str, Any]) -> inspect.Parameter | None:
    """The function's parameter for the event indicators, unless the user has given it a value."""
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    if EVENT in keywords or (isinstance(function, functools.partial) and EVENT in function.keywords):
        return None
    return next((each for each in others if each.name == EVENT and "VAR" not in each.kind.name), None)


def _takes_axis(function: Callable[..., Any]) -> bool:
    try:
        return not numba.extending.is_jitted(function) and "axis" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def _describe_failure(error: Exception) -> str:
    return f"failed with {type(error).__name__}: {_short_message(error, 300)}"


def _short_message(error: Exception, length: int = 120) -> str:
    """The error's message on one line, cut to `length` characters, without a full stop."""
    return " ".join(str(error).split())[:length].rstrip(".")
