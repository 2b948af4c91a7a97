"""Whether a statistic is a known one in another form. Two tests are one if they order all samples alike."""

import contextlib
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.confidence import Z
from mcengine.engine.driver import Engine
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError
from mcengine.laws.families import FAMILIES
from mcengine.laws.parse import as_law
from mcengine.report.numbers import with_error
from mcengine.review.judge.case import Case, Remark
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.influence import has_influence, pitman_efficiency
from mcengine.statistics.registry import RIVALS
from mcengine.sums.statistic import Statistic

_SAMPLES = 2000
# The laws and sizes of the samples. Each set is tried only on the tests that agreed on the sets before it.
_SETS = (("exponential", 20), ("exponential", 33), ("weibull:2", 50))
# Values that differ by less than this, relative to their size and spread, are tied but for rounding.
_TIED = 1e-10
# The rank correlation from which a test is called close.
_CLOSE = 0.99
_RESAMPLES = 100
_USUAL_VALUES = (0, 0.1, 0.25, 0.3, 0.5, 0.75, 0.9, 1, 1.5, 2, 2.5, 3, 4, 5, 10)
# How many of the nearest have their efficiencies compared, and to what relative tolerance.
_NEAREST, _SAME_EFFICIENCY = 25, 1e-4
_SUBJECT = "known test in disguise"


@dataclass(frozen=True)
class Twin:
    """A built-in test that put every one of `samples` complete samples in the same order."""

    name: str
    samples: int


def find_disguise(case: Case, engine: Engine) -> tuple[Remark, Twin | None]:
    """The finding, and the built-in test that the statistic appears to be, if there is one."""
    known = {each.name: each for each in _known_tests(case.statistic)}
    sets = list(dict.fromkeys((law, max(n, case.statistic.smallest_n)) for law, n in _SETS))
    found = case.once(engine, ["orders", list(known), sets], lambda: _compare(case, engine, known, sets))
    if same := found["same"]:
        is_turned = found["sign"] < 0 and case.statistic.tail != "both"
        twin = Twin(f"{same[0]} in the other tail" if is_turned else same[0], len(sets) * _SAMPLES)
        tried = ", ".join(f"{law} at n = {n}" for law, n in sets)
        more = f"The samples were complete, {_SAMPLES:,} each from {tried}."
        if citation := known[same[0]].citation:
            more += f" {same[0]} is from {citation}."
        if len(same) > 1:
            more += f" The order also matches that of {', '.join(same[1:4])}."
        start = "Yes:" if case.statistic.unit_free else "Yes, on the times over their mean:"
        brief = f"{start} the same order as {twin.name} on all {twin.samples:,} samples tried."
        return Remark(_SUBJECT, brief, more), twin

    nearest, (law, n) = found["nearest"], sets[found["set"]]
    correlation = with_error(found["correlation"], found["error"])
    scaled = "" if case.statistic.unit_free else "That is on the times over their mean. "
    pairs = f"{found['discordant']:,} of {math.comb(_SAMPLES, 2):,} pairs of samples"
    more = (
        f"{scaled}On {_SAMPLES:,} {law} samples of {n}, Spearman's rank correlation with {nearest[0]} is "
        f"{correlation}, and the two rank {pairs} differently. {len(known)} built-in tests and values of "
        "their parameters were tried."
    )
    is_close = found["correlation"] * found["sign"] >= _CLOSE
    if not is_close:
        brief = f"None found. The nearest is {nearest[0]}: rank correlation {correlation}."
    elif abs(found["correlation"]) + found["error"] < 1.0:
        brief = f"No, but it is close to {nearest[0]}: rank correlation {correlation}."
    else:
        # The correlation would print as 1.
        brief = f"No, but it is close to {nearest[0]}: they differ on {pairs}."
    if alike := next((name for name in nearest if _same_efficiencies(case.statistic, known[name])), None):
        brief = f"{brief} It has" if is_close else "None found, but it has"
        brief += f" the four efficiencies of {alike}."
        more += (
            f" The efficiencies agree in absolute value to {_SAME_EFFICIENCY:.2%}, which suggests but does "
            f"not prove that it is asymptotically equivalent to {alike}."
        )
    return Remark(_SUBJECT, brief, more), None


def _known_tests(statistic: Statistic) -> list[BuiltIn]:
    """The defaults first; then other values of each parameter, the statistic's own among them."""
    values = sorted({*_USUAL_VALUES, *statistic.tunable().values()})
    found: dict[str, BuiltIn] = {form.family: form() for form in RIVALS if type(statistic) is not form}
    for form in (form for form in RIVALS if form.family in found):
        for parameter, value in itertools.product(form.parameters, values):
            with contextlib.suppress(InputError):
                if (
                    not (parameter.whole and value > 5)
                    and (each := form(**{parameter.name: value})).smallest_n <= _SETS[0][1]
                ):
                    found.setdefault(each.name, each)
    return list(found.values())


def _compare(
    case: Case, engine: Engine, known: dict[str, BuiltIn], sets: list[tuple[str, int]]
) -> dict[str, Any]:
    """The tests that agree on every set. If none does, the nearest on the set where the last ones parted."""
    names, signs = list(known), {}
    for place, (law, n) in enumerate(sets):
        source = LawSource(n, case.seed, None, as_law(law), "null" if law == "exponential" else "alternative")
        own, *others = engine.values(source, [case.fair, *(known[name] for name in names)], _SAMPLES)
        values = dict(zip(names, others, strict=True))
        correlations = dict(zip(names, _rank_correlations(own, np.array(others)).tolist(), strict=True))
        if place == 0:
            signs = {name: math.copysign(1.0, correlations[name]) for name in names}
        same = [name for name in names if same_order(own, signs[name] * values[name])]
        if not same:
            nearest = sorted(names, key=lambda name: -round(abs(correlations[name]), 12))[:_NEAREST]
            other = signs[nearest[0]] * values[nearest[0]]
            return {
                "same": [],
                "nearest": nearest,
                "set": place,
                "sign": signs[nearest[0]],
                "correlation": correlations[nearest[0]],
                "error": _bootstrap_error(own, other, case.seed),
                "discordant": _discordant_pairs(own, other),
            }
        names = same
    return {"same": names, "sign": signs[names[0]]}


def same_order(own: Floats, known: Floats) -> bool:
    """Whether `own` rises wherever `known` does, and is tied wherever that is tied but for rounding."""
    order = np.argsort(known)
    own, known = own[order], known[order]
    starts = np.flatnonzero(np.r_[True, np.diff(known) > _rounding(known)[1:]])
    lowest, highest = np.minimum.reduceat(own, starts), np.maximum.reduceat(own, starts)
    # Two continuous values can fall within rounding of each other, and `own` may magnify their gap.
    keeps_ties = (highest - lowest <= 1e3 * _rounding(own)[starts]).all()
    return bool(keeps_ties and (highest[:-1] < lowest[1:]).all())


def _rounding(values: Floats) -> Floats:
    return np.asarray(_TIED * (abs(values) + np.median(abs(values - np.median(values)))))


def _rank_correlations(own: Floats, others: Floats) -> Floats:
    """Spearman's, along the last axis."""
    from scipy.stats import rankdata

    first, second = (rankdata(each, axis=-1) - (each.shape[-1] + 1) / 2 for each in (own, others))
    sizes = np.sqrt((first**2).sum(axis=-1) * (second**2).sum(axis=-1))
    return np.asarray((first * second).sum(axis=-1) / (sizes + 1e-300))


def _bootstrap_error(own: Floats, other: Floats, seed: int) -> float:
    """The half-width of a 95% interval for their rank correlation."""
    picks = np.random.default_rng(seed).integers(len(own), size=(_RESAMPLES, len(own)))
    return Z * float(_rank_correlations(own[picks], other[picks]).std())


def _discordant_pairs(own: Floats, other: Floats) -> int:
    """The pairs of samples that the two put in opposite orders, or that only one of them ties."""
    differs = (own[:, None] > own) != (other[:, None] > other)
    return int(np.count_nonzero(differs | differs.T)) // 2


def _same_efficiencies(statistic: Statistic, other: Statistic) -> bool:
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
