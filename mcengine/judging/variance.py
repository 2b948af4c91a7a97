"""Whether one extreme time can rule a statistic, so that it has no finite null variance."""

import contextlib
import math

import numpy as np

from mcengine._types import Floats
from mcengine.errors import StatisticError
from mcengine.formulas.base import ByFormula
from mcengine.formulas.heavy import heavy_averages
from mcengine.statistics.base import BuiltIn
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic
from mcengine.theory.influence import has_influence

_N, _SAMPLES = 200, 5
# A pole gives the index 1, and the tenth moment a little more than this.
_POLE = 1.15


def cause_of_infinite_variance(statistic: Statistic, tail_index: float) -> str:
    """Empty if none is found. `tail_index` is that of its simulated null values."""
    if isinstance(statistic, ByFormula) and heavy_averages(statistic.tree):
        return "one extreme time can rule an average in it"
    if has_influence(statistic) or isinstance(statistic, BuiltIn):
        return ""
    if not isinstance(statistic, ByFormula):
        with contextlib.suppress(StatisticError):
            if cause := _moved_by_one_time(statistic):
                return cause
    return "its simulated values have tails as heavy as a Cauchy law's" * (tail_index < _POLE)


def tail_index(values: Floats) -> float:
    """Hill's estimate, from the 500 values or the 2% that lie furthest out."""
    count = min(500, len(values) // 50)
    furthest = np.sort(abs(values - np.median(values)))[-count - 1 :]
    with np.errstate(all="ignore"):
        spread = float(np.log(furthest[1:] / furthest[0]).mean())
    # With few values, only an index that is surely low may count.
    return (1 + 3 * (count**-0.5 - 500**-0.5)) / spread if spread > 0.0 else math.inf


def _moved_by_one_time(statistic: Statistic) -> str:
    """Whether the square of the change, times the chance of such a time, dies away as the time goes out."""
    n = max(_N, statistic.smallest_n)
    samples = probes.exponential(_SAMPLES, n)
    samples /= samples.mean(axis=1, keepdims=True)

    def change(place: int, times: Floats | float) -> float:
        moved = samples.copy()
        moved[:, place] = times
        moved /= moved.mean(axis=1, keepdims=True)
        before, after = (statistic.extremity(Batch.of(np.sort(each))) for each in (samples, moved))
        return float(np.median(abs(after - before))) + 1e-9 * float(before.std()) + 1e-300

    others, middle = samples[:, :-1].sum(axis=1), samples[:, n // 2]
    moves = {
        "one long time can rule it": (-1, [others * y / (n - y) for y in (20, 40)], 20.0),
        "one short time can rule it": (0, [1e-6, 1e-12], math.log(1e6)),
        "two close times can rule it": (n // 2 + 1, [middle + gap for gap in (1e-6, 1e-12)], math.log(1e6)),
    }
    for cause, (place, (near, far), log_rarity) in moves.items():
        if 2 * math.log(change(place, far) / change(place, near)) > 0.9 * log_rarity:
            return cause
    return ""
