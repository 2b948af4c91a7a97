"""Heuristic evidence on whether a statistic has a finite variance under the null.

A statistic with an influence function has a finite asymptotic variance, found by quadrature. Any other is
examined in three ways: by moving one time of a sample to an extreme, by looking for a pole in one of its
averages, and by Hill's estimate of the tail index of its simulated null distribution.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import StatisticError
from mcengine.report.numbers import Z_95, with_error
from mcengine.review.judge.interval_arithmetic import is_bounded
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.infinite_variance import infinite_variance_averages
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.tree import Node, number, rebuilt
from mcengine.statistics.formulas.trial import values_on_samples
from mcengine.statistics.influence import has_influence
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic

# The size and number of the samples in which one time is moved to an extreme.
_PROBE_N = 200
_PROBE_SAMPLES = 5
# A lower estimate of the tail index fails the check. A simple pole gives the index 1, and the tenth sample
# moment, whose variance is finite, gives an estimate a little above this threshold.
_LEAST_TAIL_INDEX = 1.15
# Hill's estimate uses the 2% of the values that are furthest from the median, and at most this many.
_MOST_EXTREMES = 500
REPLICATIONS_FOR_HILL = 50 * _MOST_EXTREMES
# Pairs of long times, as multiples of the mean. The first pair that causes no overflow is used.
_LONG_TIMES = ((60.0, 120.0), (20.0, 40.0), (6.0, 12.0))
# A pair of small distances, from 0 or from a neighbouring time.
_SHORT_GAPS = (1e-6, 1e-12)


@dataclass(frozen=True)
class HillEstimate:
    """Hill's (1975) estimate of the tail index of a null distribution that was simulated at sample size `n`.

    `extremes` is the number of order statistics used. A law whose index is below 2 has no finite variance,
    but the estimate describes only the range of values that was simulated.
    """

    n: int
    index: float
    extremes: int

    @classmethod
    def of(cls, values: Floats, n: int) -> "HillEstimate":
        """Estimate the index from the distances of the values from their median. Ties may give infinity."""
        count = min(_MOST_EXTREMES, len(values) // 50)
        furthest = np.sort(abs(values - np.median(values)))[-count - 1 :]
        with np.errstate(all="ignore"):
            mean_log_ratio = float(np.log(furthest[1:] / furthest[0]).mean())
        return cls(n, 1 / mean_log_ratio if 0.0 < mean_log_ratio < math.inf else math.inf, count)

    @property
    def error(self) -> float:
        """The half-width of a 95% interval."""
        return Z_95 * self.index / math.sqrt(self.extremes)

    @property
    def needs_more_values(self) -> bool:
        """Whether the tails are heavy, and too few extremes were seen to tell them from those of a pole."""
        return self.index < 3.0 and self.extremes < _MOST_EXTREMES

    def __str__(self) -> str:
        return f"Hill's estimate of the tail index is {with_error(self.index, self.error)} at n = {self.n}"


@dataclass(frozen=True)
class VarianceEvidence:
    """The evidence on whether the null variance is finite.

    `observed` is a sentence, without its full stop, that says what was seen. `looks_infinite` is the
    inference from it. `heavy_average` says whether a formula contains an average whose terms appear to
    have no finite variance. Asymptotic normality is then not assumed, even if the formula is a bounded
    function of that average.
    """

    observed: str
    looks_infinite: bool = False
    heavy_average: bool = False

    @property
    def reason_against_normal_limit(self) -> str:
        """Why no normal approximation or efficiency is computed, or "" if there is no such reason."""
        if self.looks_infinite:
            return "the null variance appears to be infinite"
        return "an average in the formula has very heavy-tailed terms" if self.heavy_average else ""


def examine_variance(statistic: Statistic, hill: HillEstimate | None) -> VarianceEvidence:
    """Gather the evidence on the null variance. `hill` is needed if there is no influence function."""
    if has_influence(statistic) or hill is None:
        return VarianceEvidence("The influence function has a finite variance under the null, by quadrature")
    n = max(_PROBE_N, statistic.smallest_n)
    heavy: list[Node] = []
    cause = ""
    if isinstance(statistic, ByFormula):
        heavy = infinite_variance_averages(statistic.tree)
        cause = _divergence_at_extreme_times(_as_function(statistic.tree), n)
        if not cause and _inherits_a_pole(statistic.tree, heavy, n, hill):
            cause = "The statistic grows with an average whose terms seem to have an infinite variance"
    elif not isinstance(statistic, BuiltIn):
        cause = _divergence_at_extreme_times(partial(_values_or_nan, statistic), n)
    if cause:
        return VarianceEvidence(cause, looks_infinite=True, heavy_average=bool(heavy))

    if isinstance(statistic, ByFormula) and is_bounded(statistic.tree, hill.n):
        observed = f"The statistic is bounded at n = {hill.n}, by interval arithmetic on the formula"
    elif math.isinf(hill.index):
        observed = (
            f"The most extreme simulated values at n = {hill.n} are tied, so there is no sign of a heavy tail"
        )
    elif hill.index < _LEAST_TAIL_INDEX:
        observed = f"{hill}; that of a Cauchy law is 1"
        return VarianceEvidence(observed, looks_infinite=True, heavy_average=bool(heavy))
    else:
        observed = f"{hill}, and the check fails only if that estimate is below {_LEAST_TAIL_INDEX}"
    return VarianceEvidence(observed, heavy_average=bool(heavy))


def _values_or_nan(statistic: Statistic, samples: Floats) -> Floats:
    """Return the values of a user's function on the samples, or NaN for all if it fails on any."""
    try:
        return statistic.extremity(Batch.of(samples))
    except StatisticError:
        return np.full(len(samples), np.nan)


def _as_function(tree: Node) -> Callable[[Floats], Floats]:
    """Return a function that evaluates the formula on each row of an array of sorted samples."""
    return partial(values_on_samples, planned(tree, shortcuts=False))


def _inherits_a_pole(tree: Node, heavy: list[Node], n: int, hill: HillEstimate) -> bool:
    """Return whether the formula grows with an average that has an interior pole, as E[1/(Y - 1)] has.

    Moving one time to an extreme cannot find such a pole. `heavy` lists the heavy-tailed averages.
    """
    if not heavy or is_bounded(tree, n):
        return False
    # Two heavy-tailed averages can cancel, so the simulated tail must then confirm the finding.
    if len(heavy) > 1 and hill.index > 2.5:
        return False
    has_interior_pole = any(not _divergence_at_extreme_times(_as_function(average), n) for average in heavy)
    return has_interior_pole and all(_grows_with(tree, average, n) for average in heavy)


@np.errstate(all="ignore")
def _grows_with(tree: Node, average: Node, n: int) -> bool:
    """Return whether the formula grows about linearly, or faster, as this average alone is made large."""
    samples = probes.exponential(_PROBE_SAMPLES, n)

    def magnitude(value: float) -> float:
        fixed = rebuilt(tree, lambda node: number(value) if node == average else node, into_averages=True)
        return float(np.median(abs(_as_function(fixed)(samples))))

    return magnitude(1e30) > 1e9 * magnitude(1e20) or math.isinf(magnitude(1e20))


@np.errstate(all="ignore")
def _divergence_at_extreme_times(values_of: Callable[[Floats], Floats], n: int) -> str:
    """Return a sentence that names the kind of extreme time that makes the variance diverge, or "" if none.

    One time is made very long, very short, or very close to its neighbour, at two degrees of extremeness. If
    the squared change in the statistic grows as fast as the probability of such a time falls, the integral
    that gives the variance does not converge at the points tried.
    """
    samples = probes.exponential(_PROBE_SAMPLES, n)
    samples /= samples.mean(axis=1, keepdims=True)
    before = values_of(samples)
    sd = float(before.std())

    def change(position: int, times: Floats | float) -> float:
        """Return the median absolute change in the statistic when one order statistic is replaced."""
        moved = samples.copy()
        moved[:, position] = times
        moved /= moved.mean(axis=1, keepdims=True)
        return float(np.median(abs(values_of(np.sort(moved)) - before))) + 1e-9 * sd + 1e-300

    def diverges(near: float, far: float, log_probability_ratio: float) -> bool:
        return 10 * sd < far < math.inf and 2 * math.log(far / near) > 0.98 * log_probability_ratio

    sum_of_others = samples[:, :-1].sum(axis=1)
    for pair in _LONG_TIMES:
        # This makes the longest time y times the new sample mean.
        near, far = (change(-1, sum_of_others * y / (n - y)) for y in pair)
        if math.isfinite(near + far):
            if diverges(near, far, pair[1] - pair[0]):
                return "One long time has so large an effect that the variance seems to diverge as n grows"
            break
    moves: dict[str, tuple[int, Floats | float]] = {
        "One short time has": (0, 0.0),
        "Two close times have": (n // 2 + 1, samples[:, n // 2]),
    }
    for cause, (position, origin) in moves.items():
        near, far = (change(position, origin + gap) for gap in _SHORT_GAPS)
        if math.isfinite(near) and diverges(near, far, math.log(_SHORT_GAPS[0] / _SHORT_GAPS[1])):
            return f"{cause} so large an effect that the variance seems to diverge"
    return ""
