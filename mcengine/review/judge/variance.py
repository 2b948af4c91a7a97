"""Heuristic evidence on whether a statistic has a finite variance under the null."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import StatisticError
from mcengine.report.numbers import Z_95, with_error
from mcengine.review.judge.bounds import is_bounded
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.heavy import heavy_averages
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.running import values_on
from mcengine.statistics.formulas.tree import Node, number, rebuilt
from mcengine.statistics.influence import has_influence
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic

_N, _SAMPLES = 200, 5
# A pole gives the tail index 1, and the tenth moment a little more than this.
_POLE = 1.15
# Hill's estimate takes the furthest 2% of the values, and at most this many.
_MOST_EXTREMES = 500
ENOUGH_FOR_TAILS = 50 * _MOST_EXTREMES
# Pairs of long times, in means. The first pair at which the statistic does not overflow is used.
_LONG = ((60.0, 120.0), (20.0, 40.0), (6.0, 12.0))
_SHORT = (1e-6, 1e-12)


@dataclass(frozen=True)
class Tails:
    """Hill's estimate of the tail index, from the `extremes` furthest of the null values simulated at `n`.

    A law whose index is under 2 has no finite variance. The estimate describes the simulated range alone.
    """

    n: int
    index: float
    extremes: int

    @classmethod
    def of(cls, values: Floats, n: int) -> "Tails":
        count = min(_MOST_EXTREMES, len(values) // 50)
        furthest = np.sort(abs(values - np.median(values)))[-count - 1 :]
        with np.errstate(all="ignore"):
            spread = float(np.log(furthest[1:] / furthest[0]).mean())
        return cls(n, 1 / spread if 0.0 < spread < math.inf else math.inf, count)

    @property
    def error(self) -> float:
        """The half-width of a 95% interval."""
        return Z_95 * self.index / math.sqrt(self.extremes)

    @property
    def needs_more_values(self) -> bool:
        """Whether the tails are heavy, and too few extremes were seen to tell them from those of a pole."""
        return self.index < 3.0 and self.extremes < _MOST_EXTREMES

    def __str__(self) -> str:
        return f"Hill's estimate of its tail index is {with_error(self.index, self.error)} at n = {self.n}"


@dataclass(frozen=True)
class VarianceEvidence:
    """`observed` says what was seen, and `looks_infinite` what is inferred from it.

    `heavy_average` is whether a formula holds an average whose terms appear to have no finite variance. The
    usual normal limit is then not assumed, even if the formula is a bounded function of that average.
    """

    observed: str
    looks_infinite: bool = False
    heavy_average: bool = False

    @property
    def obstacle(self) -> str:
        """Why no normal approximation or efficiency is computed, or "" if there is no such reason."""
        if self.looks_infinite:
            return "its null variance appears to be infinite"
        return "an average in it has very heavy-tailed terms" if self.heavy_average else ""


def examine_variance(statistic: Statistic, tails: Tails | None) -> VarianceEvidence:
    """`tails` are those of its simulated null values. They are needed if it has no influence function."""
    if has_influence(statistic) or tails is None:
        return VarianceEvidence(
            "Its asymptotic variance, that of its influence function, is finite, by quadrature"
        )
    n = max(_N, statistic.smallest_n)
    heavy, cause = [], ""
    if isinstance(statistic, ByFormula):
        tree, heavy = statistic.tree, heavy_averages(statistic.tree)
        cause = _moved_by_one_time(partial(_values_of_formula, tree), n)
        if not cause and _inherits_a_pole(tree, heavy, n, tails):
            cause = "It grows with an average whose squared terms seem to have no finite mean"
    elif not isinstance(statistic, BuiltIn):
        cause = _moved_by_one_time(partial(_values_of_function, statistic), n)
    if cause:
        return VarianceEvidence(cause, looks_infinite=True, heavy_average=bool(heavy))

    if isinstance(statistic, ByFormula) and is_bounded(statistic.tree, tails.n):
        observed = f"It is bounded at n = {tails.n}, by interval arithmetic on the formula"
    elif math.isinf(tails.index):
        observed = f"Its most extreme simulated values at n = {tails.n} are tied"
    elif tails.index < _POLE:
        return VarianceEvidence(
            f"{tails}, and a Cauchy law's is 1", looks_infinite=True, heavy_average=bool(heavy)
        )
    else:
        observed = f"{tails}, and this check fails only an estimate under {_POLE}"
    return VarianceEvidence(observed, heavy_average=bool(heavy))


def _values_of_function(statistic: Statistic, samples: Floats) -> Floats:
    try:
        return statistic.extremity(Batch.of(samples))
    except StatisticError:
        return np.full(len(samples), np.nan)


def _values_of_formula(tree: Node, samples: Floats) -> Floats:
    return values_on(planned(tree, shortcuts=False), Batch.of(samples))[: len(samples)]


def _inherits_a_pole(tree: Node, heavy: list[Node], n: int, tails: Tails) -> bool:
    """Whether a pole that the moves of one time miss, as in 1/(Y - 1), reaches the whole formula."""
    if not heavy or is_bounded(tree, n):
        return False
    # Two heavy averages can cancel. Then the simulated tails must bear the finding out.
    if len(heavy) > 1 and tails.index > 2.5:
        return False
    missed = any(not _moved_by_one_time(partial(_values_of_formula, average), n) for average in heavy)
    return missed and all(_grows_with(tree, average, n) for average in heavy)


@np.errstate(all="ignore")
def _grows_with(tree: Node, average: Node, n: int) -> bool:
    """Whether the formula grows at least in proportion, as the average alone is made large."""
    samples = probes.exponential(_SAMPLES, n)

    def size(value: float) -> float:
        fixed = rebuilt(tree, lambda node: number(value) if node == average else node, into_averages=True)
        return float(np.median(abs(_values_of_formula(fixed, samples))))

    return size(1e30) > 1e9 * size(1e20) or math.isinf(size(1e20))


@np.errstate(all="ignore")
def _moved_by_one_time(values_of: Callable[[Floats], Floats], n: int) -> str:
    """The kind of extreme time whose effect on the value, squared, grows as fast as its probability falls.

    If there is one, the integral that gives the variance does not converge at the points tried.
    """
    samples = probes.exponential(_SAMPLES, n)
    samples /= samples.mean(axis=1, keepdims=True)
    before = values_of(samples)
    spread = float(before.std())

    def change(place: int, times: Floats | float) -> float:
        moved = samples.copy()
        moved[:, place] = times
        moved /= moved.mean(axis=1, keepdims=True)
        return float(np.median(abs(values_of(np.sort(moved)) - before))) + 1e-9 * spread + 1e-300

    def diverges(near: float, far: float, log_rarity: float) -> bool:
        return 10 * spread < far < math.inf and 2 * math.log(far / near) > 0.98 * log_rarity

    others = samples[:, :-1].sum(axis=1)
    for pair in _LONG:
        near, far = (change(-1, others * y / (n - y)) for y in pair)
        if math.isfinite(near + far):
            if diverges(near, far, pair[1] - pair[0]):
                return "One long time moves it too far for a variance that stays finite as n grows"
            break
    moves: dict[str, tuple[int, Floats | float]] = {
        "One short time moves": (0, 0.0),
        "Two close times move": (n // 2 + 1, samples[:, n // 2]),
    }
    for cause, (place, origin) in moves.items():
        near, far = (change(place, origin + gap) for gap in _SHORT)
        if math.isfinite(near) and diverges(near, far, math.log(_SHORT[0] / _SHORT[1])):
            return f"{cause} it too far for a finite variance"
    return ""
