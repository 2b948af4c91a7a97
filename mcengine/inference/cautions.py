"""Warnings about class tests whose p-values deserve less trust than they seem to.

Each function returns the text of its warning, or "" if there is nothing to warn of.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mcengine._util.text import join_with_and
from mcengine._util.types import Flags, Floats
from mcengine.inference import grids
from mcengine.inference.class_sentences import EARLY_FAILURE_SCORE, names_rejecting_for_ageing
from mcengine.inference.phrases import replications_advice
from mcengine.inference.pvalues import PValue
from mcengine.inference.results import AgeingResult
from mcengine.inference.rounded_sample import DIRECTIONS, RoundedSample
from mcengine.kernels.simd import LANES
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic

# Rounding to a step below this fraction of the mean time distorts nothing.
_NEGLIGIBLE_STEP = 1e-4
# A shift of this many null standard deviations turns a p-value of 0.05 into 0.03 or 0.08.
_MATERIAL_SHIFT = 0.25


def about_method(methods: Mapping[Statistic, str]) -> Iterator[str]:
    """The warnings that follow from the choice of statistics and methods, whatever the data."""
    if names := [each.name for each in methods if not each.unit_free]:
        yield (
            f"The value of {join_with_and(names)} depends on the unit of time, so the same data in days and "
            "in years can give opposite results. Use a scale-invariant form, such as the default ones."
        )
    if names := [each.name for each in methods if each.directional and not each.follows_ageing]:
        yield f"Ageing does not reliably move {join_with_and(names)} into the tail that is tested."
    if "normal" in methods.values():
        yield "The asymptotic normal test can be far from its nominal size. Leave out the method to simulate."


def about_fixed_size(name: str, failures: int) -> str:
    """The warning that a user's function works for one sample size only, and so cannot be bootstrapped."""
    return (
        f"{name} fails on samples of other sizes than {failures:,}, so the bootstrap cannot be used. The "
        "p-values are those of a complete sample, and can be a little too small. Make it work for any size."
    )


def about_direction(sample: Sample, results: tuple[AgeingResult, ...]) -> str:
    """A warning if tests against ageing reject although the data point to early failures.

    Some statistics are not monotone in ageing: extreme early failures move them into their rejection tail.
    """
    names = names_rejecting_for_ageing(results)
    if not names or sample.ttt_score() >= EARLY_FAILURE_SCORE:
        return ""
    return (
        f"The rejection by {join_with_and(names)} is no sign of wear-out: these data point to early failures."
    )


def about_replications(results: Sequence[AgeingResult]) -> str:
    """A warning if a test fails to reject only because it has too few replicates."""
    unresolved = [
        each for each in results if PValue(each.pvalue, *each.pvalue_interval).is_unresolved(each.alpha)
    ]
    if not unresolved:
        return ""
    first = unresolved[0]
    return (
        f"No replicate of {join_with_and(each.name for each in unresolved)} was as extreme as the data, but "
        f"there are too few replicates for a p-value to reach alpha = {first.alpha:g}. "
        f"{replications_advice(first.alpha, first.replications)}"
    )


def about_survivors(recorded: Sample, rounded: RoundedSample) -> str:
    """A warning if censored times on the grid were treated as rounded, and it matters whether they were."""
    rounding = rounded.rounding
    if rounding.spread or not rounded.has_early_survivors:
        return ""
    as_exact = RoundedSample(recorded, replace(rounding, survivor_position=DIRECTIONS[rounding.direction]))
    if abs(as_exact.in_steps.wear_out_score() - rounded.in_steps.wear_out_score()) <= _MATERIAL_SHIFT:
        return ""
    return (
        "The class tests treat the censored times as rounded too, which distorts their p-values if those "
        f"times are exact. Say which with --rounded {rounding.name}:failures (exact) or "
        f"{rounding.name}:spread (rounded)."
    )


def about_rounding(
    sample: Sample, observed: Mapping[Statistic, float], null_sds: Mapping[Statistic, float]
) -> str:
    """A warning if ties or undeclared rounding distort p-values, which assume continuous times.

    The failure times are jittered to undo the rounding, and each statistic's shift is compared with its null
    standard deviation.
    """
    times, counts = np.unique(sample.times[sample.event], return_counts=True)
    has_ties = counts.max() > 1
    if len(times) == 1 or counts.max() >= max(5, 0.2 * sample.events):
        affected = "the p-values"
    else:
        step = _spacing_at_ties(times, counts > 1) if has_ties else grids.step_of(sample) or 0.0
        if step < _NEGLIGIBLE_STEP * times.mean():
            return ""
        jittered = _jittered(sample, step)
        names = [
            statistic.name
            for statistic, value in observed.items()
            if _mean_shift(statistic, jittered, value) > _MATERIAL_SHIFT * null_sds[statistic]
        ]
        if not names:
            return ""
        affected = f"the p-value of {join_with_and(names)}"
    if has_ties:
        problem = "Ties are heavy"
        cause = f"the {sample.events:,} failures fall on {len(times):,} distinct time(s)"
    else:
        problem, cause = "Rounding is coarse", f"every failure time is a multiple of {step:g}"
    return (
        f"{problem} enough to distort {affected}: {cause}. If the times were rounded to one step, say how "
        "with --rounded (rounded=)."
    )


def _spacing_at_ties(distinct: Floats, is_tied: Flags) -> float:
    """The median distance from a tied time to its nearest neighbour, which estimates the step."""
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    return float(np.median(np.minimum(gaps[:-1], gaps[1:])[is_tied]))


def _jittered(sample: Sample, step: float) -> Batch:
    """Copies of the sample in which each failure is moved at random by up to half a step."""
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (LANES, sample.n)) * step
    times = abs(sample.times + noise * sample.event)
    order = np.argsort(times, axis=1, kind="stable")
    return Batch.of(np.take_along_axis(times, order, 1), sample.event[order] if sample.censored else None)


def _mean_shift(statistic: Statistic, jittered: Batch, observed: float) -> float:
    if statistic.unit_free:  # Rescaling keeps powers of the times from overflowing.
        jittered = Batch(jittered.tiles / jittered.tiles.max(), jittered.events)
    return abs(float(statistic.extremity(jittered).mean()) - observed)
