"""The evidence on each printed table, in words. Every number comes from the run or from the paper."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from mcengine.engine.confidence import wilson
from mcengine.report.numbers import half_width, with_error
from mcengine.review.audit.measuring import Measurement
from mcengine.review.audit.verdicts import Finding
from mcengine.review.papers.slips import SCHEME, UBA_LAST_LEVEL, UBACT_DEVIATES, UBACT_VARIANCE

Findings = Sequence[Finding]


@dataclass(frozen=True)
class Account:
    """`gist` is a few words on what the table is, and `instead` the statistic to use."""

    paper: str
    claimed: str
    gist: str
    instead: str
    evidence: Callable[[Findings], str]


def with_interval(value: float, low: float | None, high: float | None) -> str:
    """Such as 0.0446(3)."""
    return with_error(value, half_width({"value": value, "ci_low": low, "ci_high": high}, "value"))


def _right(finding: Finding) -> str:
    return with_interval(finding.stated.value, finding.stated.low, finding.stated.high)


def _size(measured: Measurement) -> str:
    share = measured.beyond or 0.0
    return with_interval(share, *wilson(round(share * measured.replications), measured.replications))


def _pick(findings: Findings, **keys: object) -> list[Finding]:
    return [f for f in findings if all(getattr(f.cell, key) == value for key, value in keys.items())]


def _case(finding: Finding) -> str:
    cell = finding.cell
    return f"{_right(finding)}, against {cell.family}:{cell.theta:g} at n = {cell.n}"


def _fit(findings: Findings) -> str:
    zs = [f.checked.z for f in findings if f.checked.z is not None]
    return (
        f"root mean square z {math.sqrt(fmean(z * z for z in zs)):.1f}, largest |z| {max(map(abs, zs)):.1f}"
    )


def _unscaled_points(findings: Findings) -> str:
    return (
        "These are the upper points of the paper's statistic on standard exponential samples "
        f"({_fit(findings)}). The samples were not rescaled, so the table is right only when the true mean "
        "is 1: on raw data the verdict changes between days and years."
    )


def _lower_point(findings: Findings) -> str:
    null = _pick(findings, family="weibull", theta=1)[0]
    ageing = [f for f in findings if f.cell.theta != 1 or f.cell.family in ("lfr", "makeham")]
    weakest = min(ageing, key=lambda f: f.stated.value)
    return (
        "This is not power. It is the chance that the statistic exceeds the null's lower 5% point, not its "
        f"upper one ({_fit(findings)}). That is why {null.cell.text} is printed for weibull:1, which is the "
        f"exponential itself. The true power goes as low as {_case(weakest)}, where "
        f"{weakest.cell.text} is printed."
    )


def _nbul_power(findings: Findings) -> str:
    return f"{_lower_point(findings)} The gamma column was drawn with shape θ + 1."


def _censored_points(findings: Findings) -> str:
    last = _pick(findings, level=0.95)[-1]
    return (
        f"The paper does not state its censoring scheme. Under {SCHEME} censoring the printed formula's 95% "
        f"point at n = {last.cell.n} is {_right(last)}, where {last.cell.text} is printed; "
        f"{sum(not f.checked.matches for f in findings)} of the {len(findings)} cells miss. "
        "No reading that matches has been found."
    )


def _uba_points(findings: Findings) -> str:
    last = _pick(findings, level=0.99)
    sizes = [f.stated.beyond or 0.0 for f in last]
    # Each n has its own samples, so the counts add up.
    total = sum(f.stated.replications for f in last)
    size = with_interval(fmean(sizes), *wilson(round(fmean(sizes) * total), total))
    return (
        "The 90%, 95% and 98% columns are the upper points of the paper's statistic with γ = 1 "
        f"({_fit([f for f in findings if f.cell.level != 0.99])}). The 99% column is about the "
        f"{UBA_LAST_LEVEL:.1%} point ({_fit(last)}): its true size averages {size}, not 0.01. "
        f"At n = {last[-1].cell.n} it should be {_right(last[-1])}, not {last[-1].cell.text}. "
        "The table holds only when the limiting hazard rate γ is known to be 1."
    )


def _uba_power(findings: Findings) -> str:
    lost = _pick(findings, family="weibull", theta=2, n=5)[0]
    return (
        f"This is not power: {sum(f.cell.value < 0 for f in findings)} of its {len(findings)} cells are "
        f"negative. It is the statistic's 95% point under the alternative ({_fit(findings)}). The linear "
        f"failure rate samples were θ times too large, and the cell {lost.cell.text} lost a zero. The "
        f"greatest true power in the table is {_case(max(findings, key=lambda f: f.stated.value))}."
    )


def _centre(finding: Finding) -> str:
    n = finding.cell.n
    return f"{finding.checked.value - UBACT_DEVIATES[0.95] * math.sqrt(UBACT_VARIANCE / n):.3f} at n = {n}"


def _normal_rule(findings: Findings) -> str:
    gap = max(abs(f.checked.value - f.cell.value) for f in findings)
    first, *_, last = _pick(findings, level=0.95)
    return (
        "These are not simulated percentiles. Each row is c(n) + z√(104/27/n), with z = "
        f"{', '.join(map(str, UBACT_DEVIATES.values()))}, to within {gap:.4f}. The table is checked by "
        "that form, not by a z score. c(n) is fitted to each row and its origin is unknown; it is "
        f"{_centre(first)} and {_centre(last)}."
    )


def _ubact_points(findings: Findings) -> str:
    _, small, *_, large = _pick(findings, level=0.95)
    return (
        f'{_normal_rule(findings)} The "5%" value has true size {_size(small.stated)} at n = {small.cell.n} '
        f"and {_size(large.stated)} at n = {large.cell.n}. Ageing moves the statistic down, so even a right "
        "upper point would not detect it."
    )


_POINTS, _CENSORED, _POWER = "critical values", "censored critical values", "power"
_MEAN_ONE, _NO_SCHEME = "right, for a true mean of 1", "no scheme stated, no match found"
_WRONG_TAIL, _FORMULA = "not power, as the lower 5% point was used", "a normal formula, not percentiles"

ACCOUNTS = {
    "nbu2-2.3": Account("NBU(2)", _POINTS, _MEAN_ONE, "nbu2", _unscaled_points),
    "nbu2-2.4": Account("NBU(2)", _POWER, _WRONG_TAIL, "nbu2", _lower_point),
    "nbu2-3.1": Account("NBU(2)", _CENSORED, _NO_SCHEME, "nbu2", _censored_points),
    "nbul-1": Account("NBUL", _POINTS, _MEAN_ONE, "nbul", _unscaled_points),
    "nbul-2": Account("NBUL", _POWER, _WRONG_TAIL, "nbul", _nbul_power),
    "nbul-3": Account("NBUL", _CENSORED, _NO_SCHEME, "nbul", _censored_points),
    "uba-3.1": Account(
        "UBA", _POINTS, f"its 99% column is the {UBA_LAST_LEVEL:.1%} point", "uba", _uba_points
    ),
    "uba-4.1": Account("UBA", _POWER, "not power, but 95% points of the statistic", "uba", _uba_power),
    "ubact-1": Account("UBACT", _POINTS, _FORMULA, "ubact", _ubact_points),
    "ubact-4": Account("UBACT", _CENSORED, _FORMULA, "ubact", _normal_rule),
}
