"""Features of a sample that make a p-value less trustworthy than it looks."""

from collections.abc import Iterator, Mapping

import numpy as np

from mcengine.kernels.simd import LANES
from mcengine.statistics.base import Statistic
from mcengine.statistics.batch import Batch
from mcengine.statistics.sample import Sample

MUCH_LEFTOVER = 0.1
# A shift of this many null standard deviations turns a p-value of 0.05 into 0.03 or 0.08.
_BENDING_SHIFT = 0.25


def about_method(sample: Sample, methods: Mapping[Statistic, str]) -> Iterator[str]:
    if names := [statistic.name for statistic in methods if not statistic.unit_free]:
        yield (
            f"The value of {', '.join(names)} depends on the unit of time, so the same data in days and in "
            "years can give opposite verdicts. Use a form that is free of the unit, such as the default "
            "ones."
        )
    if names := [statistic.name for statistic in methods if not statistic.follows_ageing]:
        yield f"Ageing does not reliably move {', '.join(names)} into the tail that is tested."
    if "km" in methods.values() and (leftover := sample.leftover()) > MUCH_LEFTOVER:
        yield (
            f"{leftover:.0%} of the Kaplan-Meier mass is left beyond the last death. The km calibration then "
            "loses power, and can mistake early failures for ageing. Use --method ttt (method='ttt')."
        )
    if "normal" in methods.values():
        yield "The normal rule can be far from its nominal size. Leave out the method to simulate."


def about_ties(
    sample: Sample, observed: Mapping[Statistic, float], spreads: Mapping[Statistic, float]
) -> Iterator[str]:
    """The null law has no ties. Undo the rounding at random, and see how far each statistic moves."""
    times, counts = np.unique(sample.times[sample.event], return_counts=True)
    if counts.max() == 1:
        return
    if len(times) == 1 or counts.max() >= max(5, 0.2 * sample.events):
        bent = "the p-values"
    else:
        unrounded = _unrounded(sample, times, counts > 1)
        shifts = {statistic: _shift(statistic, unrounded, value) for statistic, value in observed.items()}
        names = [each.name for each, shift in shifts.items() if shift > _BENDING_SHIFT * spreads[each]]
        bent = f"the p-value of {', '.join(names)}" if names else ""
    if bent:
        yield (
            f"Ties are heavy enough to bend {bent}: the {sample.events:,} events fall on {len(times):,} "
            "distinct time(s), and the tests assume no ties. Use more finely recorded times if you have "
            "them."
        )


def _unrounded(sample: Sample, distinct: np.ndarray, tied: np.ndarray) -> Batch:
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    resolution = np.median(np.minimum(gaps[:-1], gaps[1:])[tied])
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (LANES, sample.n)) * resolution
    times = abs(sample.times + noise * sample.event)
    order = np.argsort(times, axis=1, kind="stable")
    return Batch.of(np.take_along_axis(times, order, 1), sample.event[order] if sample.censored else None)


def _shift(statistic: Statistic, unrounded: Batch, observed: float) -> float:
    if statistic.unit_free:
        unrounded = Batch(unrounded.tiles / unrounded.tiles.max(), unrounded.events)
    return abs(float(statistic.extremity(unrounded).mean()) - observed)
