"""What the engine asks of a statistic."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from mcengine._util.specs import Parameter
from mcengine._util.types import Floats, Tail
from mcengine.errors import InputError, StatisticError, UndefinedError
from mcengine.laws.exact import ExactLaw, Reflected
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums
from mcengine.sums.sample import Sample

# What a test looks for.
AGEING, EARLY_FAILURES = "ageing", "early failures"
EITHER_DIRECTION, ANY_DEPARTURE = "either direction", "any departure"
# The cures that `fault_in` offers.
ADVICE_ON_TIES = "Choose a test that takes ties, such as hp-nbue"
ADVICE_ON_ZEROS = "Choose a test that takes zeros, such as hp-nbue; or if the times were rounded down, say so"


def other_tail(tail: Tail) -> Tail:
    return "lower" if tail == "upper" else "upper"


class Statistic(ABC):
    """A test statistic. Call it on lifetimes to get its value.

    `name` is its spelling in tables, and `tail` says whether the test rejects for large values ("upper"),
    small ones ("lower") or "both". The other members serve the engine and may change between releases.
    """

    name: str
    tail: Tail = "upper"
    # The tail that ageing moves it to, where `tail` may be another.
    usual_tail: Tail | None = None
    # The fewest failures on which it has a value.
    smallest_n = 2
    # Whether it is scale-invariant.
    unit_free = True
    # Whether `compute` reads the events of a censored batch. Other statistics are given `ttt` samples.
    takes_censoring = False
    # Whether it is a user's function that does so by an estimator of its own.
    takes_event = False
    # Whether ageing does move it into its usual tail. Some printed forms move the other way.
    follows_ageing = True
    # False for an omnibus test, which early failures move into the same tail.
    directional = True
    # Whether zeros or ties can leave it without a value, and whether such a replicate is then left out.
    can_fail = skips_failures = False
    # The part of n times the null variance that its influence function does not explain.
    other_variance = 0.0
    # Whether a value's last bit may depend on the samples computed with it, as with a matrix product.
    needs_fixed_batches = False
    # Names a sum that makes up most of the cost, if other statistics use it too.
    shares = ""
    # The one triple sum of `sums.bounding` that it reads, if its value is linear in that.
    bounded_by = ""
    # Whether much of its time is spent in Python, which threads cannot do side by side.
    holds_gil = False

    def __init_subclass__(cls) -> None:
        # An inherited `sums` or `bounded_by` describes the parent's `compute`, and not the new one.
        if "compute" in vars(cls) and "sums" not in vars(cls):
            cls.sums = Statistic.sums  # type: ignore[method-assign]
        if "compute" in vars(cls) and "bounded_by" not in vars(cls):
            cls.bounded_by = ""

    @abstractmethod
    def compute(self, batch: Batch) -> Floats:
        """The value of the statistic on each sample of the batch."""

    def sums(self, n: int) -> Sums | None:
        """Everything that `compute` reads from a batch, or None if it needs the samples themselves."""
        return None

    def cost(self, n: int) -> float:
        """The approximate time that one sample of size n takes, in nanoseconds.

        Where a command has a time budget this sets the replications, so it must be a model and never a
        timing.
        """
        return 3.0 + 0.6 * n

    def clocked_cost(self, n: int) -> float:
        """`cost`, but timed if no model can know it. It may only size tasks and announce waits."""
        return self.cost(n)

    def null_law(self, n: int) -> ExactLaw | None:
        """The null distribution of the statistic on complete samples, if it is known exactly."""
        return None

    def exact_law(self, n: int) -> ExactLaw | None:
        """The exact null distribution of sign · statistic, if it is known."""
        law = self.null_law(n)
        return Reflected(law) if law and self.sign < 0 else law

    def influence(self, x: Floats) -> Floats | None:
        """The influence function at the standard exponential, or None if it is not known.

        It may be off by a constant and, for a scale-invariant statistic, by a multiple of x.
        """
        return None

    def quadrature(self) -> tuple[Floats, Floats] | None:
        """Nodes and weights for e^-x dx, if the statistic has found and checked a rule of its own."""
        return None

    def standardised(self, value: float, n: int) -> float:
        """`value` centred and scaled so that its null limit is normal, with the influence's variance."""
        return math.sqrt(n) * value

    def lacks_efficiency(self) -> str:
        """The reason why the statistic has no Pitman efficiency, or "" if it has one."""
        return "" if self.directional else "is an omnibus test, with no known normal limit"

    def ipcw_form(self) -> "Statistic":
        """The form for censored samples that weights each failure by inverse probability of censoring."""
        raise InputError(
            f"{self.name} has no IPCW form, so method ipcw cannot apply. Only a formula, such as "
            "'U[min(Y1,Y2)]', has one. Give such a statistic, or leave out the method."
        )

    def tunable(self) -> dict[Parameter, float]:
        """The statistic's parameters and their present values."""
        return {}

    def with_values(self, values: Mapping[str, float]) -> "Statistic":
        """The same statistic with other values of its parameters."""
        return self

    def with_tail(self, tail: Tail) -> "Statistic":
        """A copy that rejects in this tail, with a name that says so."""
        usual, turned = self.usual_tail or self.tail, copy.copy(self)
        if tail == self.tail:
            return turned
        turned.tail, turned.usual_tail = tail, usual
        plain = self.name.removesuffix(f"tail={self.tail}").rstrip(":,") if self.tail != usual else self.name
        turned.name = plain if tail == usual else f"{plain}{',' if ':' in plain else ':'}tail={tail}"
        # Where ageing is not known to move it one way, the other way does not mean early failures.
        turned.directional = self.directional and (self.follows_ageing or tail == usual)
        return turned

    @property
    def tails(self) -> int:
        """The number of tails between which alpha is divided."""
        return 2 if self.tail == "both" else 1

    @property
    def aim(self) -> str:
        """What a rejection shows: ageing, early failures, either of those, or any departure."""
        if not self.directional:
            return ANY_DEPARTURE
        if self.tail == "both":
            return EITHER_DIRECTION
        return AGEING if self.usual_tail in (None, self.tail) else EARLY_FAILURES

    @property
    def note(self) -> str:
        """A sentence for the reader of a table, where the name does not say enough."""
        return ""

    @property
    def identity(self) -> str:
        """Text that differs between built-in statistics whose values can differ. See also `identity_of`."""
        return self.name

    @property
    def spec(self) -> str:
        """What a user writes to get this statistic again."""
        return self.name

    @property
    def sign(self) -> float:
        """The factor, 1 or -1, that makes large values the extreme ones. With both tails, large is ageing."""
        return -1.0 if (self.usual_tail if self.tail == "both" else self.tail) == "lower" else 1.0

    def extremity(self, batch: Batch) -> Floats:
        """sign · value for each sample. A sample with too few failures gets -inf, which never rejects."""
        with np.errstate(all="ignore"):
            values = self.compute(batch)[: batch.count]
        values = values if self.sign > 0 else -values
        if self.skips_failures:
            return np.where(
                np.isfinite(values) & (batch.deaths()[: batch.count] >= self.smallest_n), values, -np.inf
            )
        if not batch.censored:
            self._stop_unless(np.isfinite(values), batch)
            return values
        undefined = batch.deaths()[: batch.count] < self.smallest_n
        self._stop_unless(np.isfinite(values) | undefined, batch)
        return np.where(undefined, -np.inf, values)

    def _stop_unless(self, finite: Any, batch: Batch) -> None:
        if not finite.all():
            cause = self.why_never_defined()
            fault = f"gave NaN or infinity ({cause})" if cause else "gave NaN or infinity"
            raise StatisticError(self.name, fault, batch.sample(int(finite.argmin())).tolist())

    def why_never_defined(self) -> str:
        """The cause and the cure, if trial samples show a term that never has a value."""
        return ""

    def check_count(self, failures: int) -> None:
        """Refuse observed data that have too few failures."""
        if failures < self.smallest_n:
            raise InputError(
                f"Too few events: {self.name} needs at least {self.smallest_n}, and there "
                f"{'is' if failures == 1 else 'are'} {failures}. Check the status flag, or pool "
                "more units."
            )

    def check_events(self, sample: Sample) -> None:
        """Refuse an observed sample that has too few failures, or all of them at time 0."""
        self.check_count(sample.events)
        if not sample.times[sample.event].any():
            raise InputError("Every event is at time 0, so there is nothing to test. Check the time column.")

    def batch_of(self, sample: Sample) -> Batch:
        """An observed sample as a batch of one."""
        return sample.batch(unit_free=self.unit_free)

    def value(self, sample: Sample) -> float:
        """The value on one observed sample. If there is none, the error explains why."""
        self.check_events(sample)
        if sample.censored and not self.takes_censoring:
            raise InputError(
                f"{self.name} is defined for complete data only. `ageing_test` applies it to censored data "
                "through method='ttt'."
            )
        try:
            value = self.sign * float(self.extremity(self.batch_of(sample))[0])
        except StatisticError:
            self._refuse(sample, math.nan)
            raise
        self._refuse(sample, value)
        return value

    def _refuse(self, sample: Sample, value: float) -> None:
        if fault := self.fault_in(sample, value):
            raise UndefinedError(f"{self.name} has no value on these data: {fault}.") from None

    def fault_in(self, sample: Sample, value: float) -> str:
        """The cause and the cure if `value` cannot be trusted, or else "". An undefined value is NaN."""
        return ""

    def __call__(self, times: Any, event: Any = None) -> float:
        """The value on `times`, where `event` is 1 for a failure and 0 for a right-censored time."""
        return self.value(Sample.of(times, event))

    def __repr__(self) -> str:
        tails = "both tails" if self.tail == "both" else f"{self.tail} tail"
        return f"<statistic {self.name}, {tails}>"


# What the public functions accept: a name or a formula, a `Statistic`, or a function of the lifetimes.
StatisticLike = str | Statistic | Callable[..., Any]
StatisticsLike = StatisticLike | Iterable[StatisticLike]
