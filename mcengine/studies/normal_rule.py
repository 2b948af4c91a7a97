"""Critical values from a statistic's asymptotic normal distribution, as many papers take them."""

from mcengine._util.memo import remembered
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.inference.pvalues import NormalLaw
from mcengine.laws.censoring import Scheme
from mcengine.laws.exact import ExactLaw, Reflected
from mcengine.statistics.influence import has_influence, null_variance
from mcengine.statistics.weibull_lr import WeibullLr
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums
from mcengine.sums.derived.base import INNER_BOUNDS, Derived
from mcengine.sums.derived.one_side import sides_of
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.statistic import Statistic

_STANDARD_NORMAL = NormalLaw(0.0, 1.0)


class Standardised(Derived):
    """`inner` on complete samples, less its asymptotic null mean and over its standard deviation."""

    bounded_by = INNER_BOUNDS

    def __init__(self, inner: Statistic) -> None:
        super().__init__(inner)
        self.shares = inner.shares
        self._variance = null_variance(inner) if has_influence(inner) else 0.0
        if not self._variance > 0.0:
            reason = (
                "no normal limit is known for it, since it has no known influence function"
                if inner.directional
                else "it is an omnibus test, with no known normal limit"
            )
            raise InputError(
                f"The normal rule cannot apply to {inner.name}: {reason}. Use the rule simulated or "
                "bootstrap."
            )

    @property
    def identity(self) -> str:
        return f"standardised({self.inner.identity})"

    @remembered
    def inner_law(self, n: int) -> NormalLaw:
        """The asymptotic null distribution of sign · `inner`."""
        try:
            return NormalLaw.of(self.inner, n, self._variance)
        except InputError:
            raise InputError(
                f"{self.name} has no normal law at n = {n:,}. Use the rule simulated or bootstrap."
            ) from None

    def compute(self, batch: Batch) -> Floats:
        law = self.inner_law(batch.n)
        return (self.inner.compute(batch) - self.sign * law.mean) / law.sd

    def sums(self, n: int) -> Sums | None:
        return self.inner.sums(n)


class NormalTest:
    """The asymptotic normal test with one statistic, whose `form` and `method` are those under the `scheme`.

    A "ttt" form is standardised as a complete sample of its failures would be. If their number is random, so
    is the critical value: the test then uses the standardised statistic, and `is_standardised` is true.
    """

    def __init__(self, statistic: Statistic, form: Statistic, method: str, scheme: Scheme | None) -> None:
        self._standardised, self._scheme = Standardised(statistic), scheme
        # The signed root of a likelihood ratio is asymptotically standard normal under any censoring.
        if scheme and method != "ttt" and type(statistic) is not WeibullLr:
            raise InputError(
                f"The normal rule cannot apply to the {method} form of {statistic.name}, whose null variance "
                f"under {scheme.name} is not known. Use the method ttt, or the rule bootstrap."
            )
        self.is_standardised = bool(scheme and method == "ttt" and not scheme.fixes_failure_count)
        self.sides = sides_of(ThroughTtt(self._standardised) if self.is_standardised else form)
        self.method = method

    def law(self, side: Statistic, n: int) -> ExactLaw:
        """The asymptotic null distribution of sign · `side`, which is one of `sides`, with n units."""
        if self.is_standardised:
            return _STANDARD_NORMAL
        law = self._standardised.inner_law(self._scheme.max_failures(n) if self._scheme else n)
        return law if side.sign == self._standardised.sign else Reflected(law)
