"""Whether a statistic is a known one in another form. Two tests are one if they order all samples alike."""

import contextlib
import itertools
import math
from typing import Any

import numpy as np

from mcengine.engine.driver import Engine
from mcengine.engine.intervals import Z
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError
from mcengine.judging.case import Case, Remark
from mcengine.laws.families import FAMILIES
from mcengine.report.numbers import with_error
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.registry import RIVALS
from mcengine.sums.statistic import Statistic
from mcengine.theory.influence import has_influence, pitman_efficiency

_SAMPLES, _SIZES = 2000, (20, 33)
# What ties and rounding leave of a rank correlation of 1.
_SAME = 1 - 2e-6
_USUAL_VALUES = (0, 0.1, 0.25, 0.3, 0.5, 0.75, 0.9, 1, 1.5, 2, 2.5, 3, 4, 5, 10)
# How many of the nearest have their efficiencies compared.
_CLOSE = 25
_SUBJECT = "known test in disguise"


def find_disguise(case: Case, engine: Engine) -> tuple[Remark, str | None]:
    """And the name of the test that it is, if it is one."""
    known, sizes = _known_tests(case.statistic), case.sizes(_SIZES)
    names = [each.name for each in known]
    found = case.once(engine, ["likeness", names, sizes], lambda: _correlations(case, engine, known, sizes))
    likeness = dict(zip(known, found, strict=True))
    same = [each for each in known if min(map(abs, likeness[each])) > _SAME]
    scaled = "on the times over their mean " * (not case.statistic.unit_free)
    if same:
        turned = " in the other tail" * (likeness[same[0]][0] < 0 and case.statistic.tail != "both")
        others = f" That is also {', '.join(each.name for each in same[1:4])}." * (len(same) > 1)
        more = f"They put {len(sizes) * _SAMPLES:,} samples in the same order.{others}"
        citation = f" It is from {same[0].citation}." * bool(same[0].citation)
        name = same[0].name + turned
        return Remark(_SUBJECT, f"Yes: {scaled}it is {name}.", more + citation), name
    by_likeness = sorted(known, key=lambda each: -abs(likeness[each][0]))
    nearest = by_likeness[0]
    rho = likeness[nearest][0]
    correlation = with_error(rho, Z * 1.5 * (1 - rho * rho) / math.sqrt(_SAMPLES))
    more = f"The rank correlation with {nearest.name} is {correlation} at n = {sizes[0]}."
    if twin := next((each for each in by_likeness[:_CLOSE] if _same_limit(case.statistic, each)), None):
        brief = f"In large samples: it has the four efficiencies of {twin.name}."
        return Remark(_SUBJECT, brief, more), None
    return Remark(_SUBJECT, f"No. The nearest is {nearest.name}.", more), None


def _known_tests(statistic: Statistic) -> list[BuiltIn]:
    """The defaults first; then other values of each parameter, the statistic's own among them."""
    values = sorted({*_USUAL_VALUES, *statistic.tunable().values()})
    found: dict[str, BuiltIn] = {form.family: form() for form in RIVALS if type(statistic) is not form}
    for form in (form for form in RIVALS if form.family in found):
        for parameter, value in itertools.product(form.parameters, values):
            with contextlib.suppress(InputError):
                if (
                    not (parameter.whole and value > 5)
                    and (each := form(**{parameter.name: value})).smallest_n <= _SIZES[0]
                ):
                    found.setdefault(each.name, each)
    return list(found.values())


def _correlations(case: Case, engine: Engine, known: list[BuiltIn], sizes: list[int]) -> list[Any]:
    """For each known test, one at each size. Only those that pass the first are worth a second."""
    from scipy.stats import rankdata

    found: dict[BuiltIn, list[float]] = {each: [] for each in known}
    for n in sizes:
        if alike := [each for each in known if all(abs(rho) > _SAME for rho in found[each])]:
            ranks = rankdata(engine.values(LawSource(n, case.seed), [case.fair, *alike], _SAMPLES), axis=1)
            ranks -= ranks.mean(axis=1, keepdims=True)
            ranks /= np.sqrt((ranks**2).sum(axis=1, keepdims=True)) + 1e-300
            for each, rho in zip(alike, (ranks[1:] * ranks[0]).sum(axis=1).tolist(), strict=True):
                found[each].append(rho)
    return list(found.values())


def _same_limit(statistic: Statistic, other: Statistic) -> bool:
    return (
        statistic.unit_free
        and has_influence(statistic)
        and has_influence(other)
        and all(
            math.isclose(
                *(abs(pitman_efficiency(each, family.score)) for each in (statistic, other)), rel_tol=1e-4
            )
            for family in FAMILIES.values()
        )
    )
