"""Finding out whether the judged statistic is equivalent to a built-in test.

Two statistics give the same test if one is an increasing function of the other, so that they put all samples
in the same order. That is tried on simulated samples. If no built-in test agrees, the nearest one is found by
Spearman's rank correlation.
"""

import contextlib
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcengine._util.text import join_with_and
from mcengine._util.types import Floats
from mcengine.engine.confidence import Z
from mcengine.engine.driver import Engine
from mcengine.errors import InputError
from mcengine.laws.families import FAMILIES
from mcengine.laws.parse import as_law
from mcengine.report.numbers import with_error
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.remark import Remark
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.influence import has_influence, pitman_efficiency
from mcengine.statistics.registry import RIVALS
from mcengine.studies.simulate import source_of_samples
from mcengine.sums.statistic import Statistic

_SAMPLES = 2000
# The laws and sizes of the samples. Each set is tried only on the tests that agreed on the sets before it.
_SETS = (("exponential", 20), ("exponential", 33), ("weibull:2", 50))
# Values that differ by less than this, relative to their size and spread, differ only by rounding error.
_TIED = 1e-10
# The rank correlation from which a test is called close.
_CLOSE = 0.99
_BOOTSTRAP_RESAMPLES = 100
# Each parameter of a built-in test is tried at these values.
_USUAL_VALUES = (0, 0.1, 0.25, 0.3, 0.5, 0.75, 0.9, 1, 1.5, 2, 2.5, 3, 4, 5, 10)
# This many of the nearest tests have their Pitman efficiencies compared, to this relative tolerance.
_NEAREST = 25
_SAME_EFFICIENCY = 1e-4
_SUBJECT = "known test in disguise"


@dataclass(frozen=True)
class EquivalentTest:
    """A built-in test that put every one of `samples` complete samples in the same order."""

    name: str
    samples: int


def find_equivalent_test(judged: JudgedStatistic, engine: Engine) -> tuple[Remark, EquivalentTest | None]:
    """Return the finding, and the built-in test to which the statistic appears equivalent, if any."""
    known = {each.name: each for each in _known_tests(judged.statistic)}
    sets = list(dict.fromkeys((law, max(n, judged.statistic.smallest_n)) for law, n in _SETS))
    found = judged.checkpointed(
        engine, ["orders", list(known), sets], lambda: _compare_orders(judged, engine, known, sets)
    )
    if not found["same"]:
        return _remark_on_nearest(judged.statistic, known, sets, found), None

    name, *other_names = found["same"]
    is_reversed = found["sign"] < 0 and judged.statistic.tail != "both"
    equivalent = EquivalentTest(f"{name} in the other tail" if is_reversed else name, len(sets) * _SAMPLES)
    start = "Yes:" if judged.statistic.unit_free else "Yes, once the times are divided by their mean:"
    summary = (
        f"{start} it puts all {equivalent.samples:,} samples tried in the same order as {equivalent.name}."
    )
    laws = join_with_and(f"{law} at n = {n}" for law, n in sets)
    detail = (
        "Statistics that order all samples alike give the same test. The samples were uncensored, with "
        f"{_SAMPLES:,} from each of {laws}."
    )
    if citation := known[name].citation:
        detail += f" The source of {name} is {citation}."
    if other_names:
        detail += f" The order also matches that of {', '.join(other_names[:3])}."
    return Remark(_SUBJECT, summary, detail), equivalent


def _remark_on_nearest(
    statistic: Statistic, known: dict[str, BuiltIn], sets: list[tuple[str, int]], found: dict[str, Any]
) -> Remark:
    """Describe the nearest built-in test when none is equivalent. `found` comes from `_compare_orders`."""
    nearest = found["nearest"][0]
    law, n = sets[found["set"]]
    correlation = with_error(found["correlation"], found["error"])
    pairs = f"{found['discordant']:,} of {math.comb(_SAMPLES, 2):,} pairs of samples"
    detail = (
        f"On {_SAMPLES:,} {law} samples of size {n}, Spearman's rank correlation with {nearest} is "
        f"{correlation}, and the two statistics order {pairs} differently. The search covered {len(known)} "
        "combinations of a built-in test and its parameters."
    )
    if not statistic.unit_free:
        detail = f"The statistic was computed on the times divided by their mean. {detail}"
    is_close = found["correlation"] * found["sign"] >= _CLOSE
    if not is_close:
        summary = f"None found. The nearest is {nearest}: rank correlation {correlation}."
    elif abs(found["correlation"]) + found["error"] < 1.0:
        summary = f"No, but it is close to {nearest}: rank correlation {correlation}."
    else:
        # The correlation would print as 1.
        summary = f"No, but it is close to {nearest}: they order only {pairs} differently."
    if alike := next((name for name in found["nearest"] if _same_efficiencies(statistic, known[name])), None):
        start = f"{summary} It has" if is_close else "None found, but it has"
        summary = f"{start} the same four Pitman efficiencies as {alike}."
        detail += (
            f" The efficiencies agree in absolute value to {_SAME_EFFICIENCY:.2%}, which suggests but does "
            f"not prove that the statistic is asymptotically equivalent to {alike}."
        )
    return Remark(_SUBJECT, summary, detail)


def _known_tests(statistic: Statistic) -> list[BuiltIn]:
    """Return the built-in tests to try: all at their defaults, and then with one parameter changed.

    Each parameter takes the usual values, and the values of the judged statistic's own parameters.
    """
    values = sorted({*_USUAL_VALUES, *statistic.tunable().values()})
    forms = [form for form in RIVALS if type(statistic) is not form]
    tests: dict[str, BuiltIn] = {form.family: form() for form in forms}
    _, first_n = _SETS[0]
    for form in forms:
        for parameter, value in itertools.product(form.parameters, values):
            if parameter.whole and value > 5:
                continue
            # A value outside the parameter's range is skipped.
            with contextlib.suppress(InputError):
                test = form(**{parameter.name: value})
                if test.smallest_n <= first_n:
                    tests.setdefault(test.name, test)
    return list(tests.values())


def _compare_orders(
    judged: JudgedStatistic, engine: Engine, known: dict[str, BuiltIn], sets: list[tuple[str, int]]
) -> dict[str, Any]:
    """Compare the order in which the statistic and each known test put the samples of each set.

    The result is a JSON value, so that it can be checkpointed. "same" lists the tests that agree on every
    set. If there are none, "set" is the index of the set on which the last candidates disagreed, "nearest"
    ranks those candidates, and "correlation", its "error" and the number of "discordant" pairs describe the
    first of them. "sign" is -1 if the first test listed orders the samples in reverse.
    """
    names, signs = list(known), {}
    for index, (law, n) in enumerate(sets):
        source = source_of_samples(as_law(law), n, judged.seed)
        own, *others = engine.values(
            source, [judged.scale_invariant, *(known[name] for name in names)], _SAMPLES
        )
        values = dict(zip(names, others, strict=True))
        correlations = dict(zip(names, _rank_correlations(own, np.array(others)).tolist(), strict=True))
        if index == 0:
            signs = {name: math.copysign(1.0, correlations[name]) for name in names}
        same = [name for name in names if same_order(own, signs[name] * values[name])]
        if not same:
            nearest = sorted(names, key=lambda name: -round(abs(correlations[name]), 12))[:_NEAREST]
            other = signs[nearest[0]] * values[nearest[0]]
            return {
                "same": [],
                "nearest": nearest,
                "set": index,
                "sign": signs[nearest[0]],
                "correlation": correlations[nearest[0]],
                "error": _bootstrap_error(own, other, judged.seed),
                "discordant": _discordant_pairs(own, other),
            }
        names = same
    return {"same": names, "sign": signs[names[0]]}


def same_order(own: Floats, known: Floats) -> bool:
    """Return whether `own` is an increasing function of `known`, with ties judged up to rounding error."""
    order = np.argsort(known)
    own, known = own[order], known[order]
    starts = np.flatnonzero(np.r_[True, np.diff(known) > _rounding(known)[1:]])
    lowest, highest = np.minimum.reduceat(own, starts), np.maximum.reduceat(own, starts)
    # Two continuous values can fall within rounding of each other, and `own` may magnify their gap.
    keeps_ties = (highest - lowest <= 1e3 * _rounding(own)[starts]).all()
    return bool(keeps_ties and (highest[:-1] < lowest[1:]).all())


def _rounding(values: Floats) -> Floats:
    """Return, for each value, the largest difference that may be only a rounding error."""
    return np.asarray(_TIED * (abs(values) + np.median(abs(values - np.median(values)))))


def _rank_correlations(own: Floats, others: Floats) -> Floats:
    """Return Spearman's rank correlations, computed along the last axis."""
    from scipy.stats import rankdata

    first, second = (rankdata(each, axis=-1) - (each.shape[-1] + 1) / 2 for each in (own, others))
    norms = np.sqrt((first**2).sum(axis=-1) * (second**2).sum(axis=-1))
    return np.asarray((first * second).sum(axis=-1) / (norms + 1e-300))


def _bootstrap_error(own: Floats, other: Floats, seed: int) -> float:
    """Return the half-width of a 95% bootstrap interval for the rank correlation of the two statistics."""
    picks = np.random.default_rng(seed).integers(len(own), size=(_BOOTSTRAP_RESAMPLES, len(own)))
    return Z * float(_rank_correlations(own[picks], other[picks]).std())


def _discordant_pairs(own: Floats, other: Floats) -> int:
    """Count the pairs of samples that the two statistics put in opposite orders, or that only one ties."""
    differs = (own[:, None] > own) != (other[:, None] > other)
    return int(np.count_nonzero(differs | differs.T)) // 2


def _same_efficiencies(statistic: Statistic, other: Statistic) -> bool:
    """Return whether two statistics have the same absolute Pitman efficiency against every family."""
    if not (statistic.unit_free and has_influence(statistic) and has_influence(other)):
        return False
    return all(
        math.isclose(
            abs(pitman_efficiency(statistic, family.score)),
            abs(pitman_efficiency(other, family.score)),
            rel_tol=_SAME_EFFICIENCY,
        )
        for family in FAMILIES.values()
    )
