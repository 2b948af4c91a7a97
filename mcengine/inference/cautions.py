"""Features of a sample that make a p-value less trustworthy than it looks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mcengine._util import limits
from mcengine._util.types import Flags, Floats
from mcengine.inference import grids
from mcengine.inference.intervals import DIRECTIONS, Rounded
from mcengine.inference.pvalues import PValue
from mcengine.inference.results import AgeingResult
from mcengine.kernels.simd import LANES
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import AGEING, Statistic

# The lower 5% point of the wear-out score.
_CLEARLY_BELOW = -1.645
# Rounding to this share of the mean bends nothing.
_FINE = 1e-4
# A shift of this many null standard deviations turns a p-value of 0.05 into 0.03 or 0.08.
_BENDING_SHIFT = 0.25


def about_method(methods: Mapping[Statistic, str]) -> Iterator[str]:
    if names := [statistic.name for statistic in methods if not statistic.unit_free]:
        yield (
            f"The value of {', '.join(names)} depends on the unit of time, so the same data in days and in "
            "years can give opposite verdicts. Use a form that is free of the unit, such as the default "
            "ones."
        )
    if names := [
        statistic.name for statistic in methods if not statistic.follows_ageing and statistic.directional
    ]:
        yield f"Ageing does not reliably move {', '.join(names)} into the tail that is tested."
    if "normal" in methods.values():
        yield "The normal rule can be far from its nominal size. Leave out the method to simulate."


def about_other_sizes(name: str, deaths: int) -> str:
    return (
        f"{name} fails on samples of other sizes than {deaths:,}, so the bootstrap cannot be used. The "
        "p-values are those of a complete sample, and can be a little too small. Make it work for any size."
    )


def about_direction(sample: Sample, results: Sequence[AgeingResult]) -> str:
    """Some statistics turn back on extreme data, so a rejection alone does not give the direction."""
    names = ", ".join(
        result.name for result in results if result.pvalue <= result.alpha and result.aim == AGEING
    )
    if names and sample.wear_out_score() < _CLEARLY_BELOW:
        return f"The rejection by {names} is no sign of wear-out: these data point to early failures."
    return ""


def about_resolution(results: Sequence[AgeingResult]) -> str:
    """A test that fails to reject only for want of replicates must not pass for a test that found nothing."""
    first = results[0]
    unresolved = [
        each for each in results if PValue(each.pvalue, *each.pvalue_interval).is_unresolved(each.alpha)
    ]
    if not unresolved:
        return ""
    needed = 10 * max(1 / first.alpha, unresolved[0].replications)
    cure = "Use a larger alpha"
    if needed <= limits.MAX_TEST_REPLICATIONS:
        cure = f"Use --replications {round(needed)} (replications=)"
    return (
        f"No replicate of {', '.join(each.name for each in unresolved)} was as extreme as the data, but "
        f"there are too few replicates for a p-value to reach alpha = {first.alpha:g}. {cure}."
    )


def about_survivors(recorded: Sample, rounded: Rounded) -> str:
    """Censored times on the grid are taken as rounded. Say so if taking them as exact would matter."""
    rounding = rounded.rounding
    if rounding.spread or not rounded.has_early_survivors:
        return ""
    exact = Rounded(recorded, replace(rounding, place=DIRECTIONS[rounding.direction]))
    if abs(exact.in_steps.wear_out_score() - rounded.in_steps.wear_out_score()) <= _BENDING_SHIFT:
        return ""
    return (
        "The class tests take the censored times as rounded too, which bends their p-values if those times "
        f"are exact. Say which with --rounded {rounding.name}:failures (exact) or {rounding.name}:spread."
    )


def about_rounding(
    sample: Sample, observed: Mapping[Statistic, float], spreads: Mapping[Statistic, float]
) -> str:
    """The null law is continuous. Undo the rounding at random, and see how far each statistic moves."""
    times, counts = np.unique(sample.times[sample.event], return_counts=True)
    tied = counts.max() > 1
    if len(times) == 1 or counts.max() >= max(5, 0.2 * sample.events):
        bent = "the p-values"
    else:
        resolution = _spacing_at_ties(times, counts > 1) if tied else grids.step_of(sample) or 0.0
        if resolution < _FINE * times.mean():
            return ""
        unrounded = _unrounded(sample, resolution)
        shifts = {statistic: _shift(statistic, unrounded, value) for statistic, value in observed.items()}
        names = [each.name for each, shift in shifts.items() if shift > _BENDING_SHIFT * spreads[each]]
        bent = f"the p-value of {', '.join(names)}" if names else ""
    if not bent:
        return ""
    cause = f"the {sample.events:,} events fall on {len(times):,} distinct time(s)"
    return (
        f"{'Ties are heavy' if tied else 'Rounding is coarse'} enough to bend {bent}: "
        f"{cause if tied else f'every event is at a multiple of {resolution:g}'}. If the times were rounded "
        "to one step, say how with --rounded (rounded=)."
    )


def _spacing_at_ties(distinct: Floats, tied: Flags) -> float:
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    return float(np.median(np.minimum(gaps[:-1], gaps[1:])[tied]))


def _unrounded(sample: Sample, resolution: float) -> Batch:
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (LANES, sample.n)) * resolution
    times = abs(sample.times + noise * sample.event)
    order = np.argsort(times, axis=1, kind="stable")
    return Batch.of(np.take_along_axis(times, order, 1), sample.event[order] if sample.censored else None)


def _shift(statistic: Statistic, unrounded: Batch, observed: float) -> float:
    if statistic.unit_free:
        unrounded = Batch(unrounded.tiles / unrounded.tiles.max(), unrounded.events)
    return abs(float(statistic.extremity(unrounded).mean()) - observed)
