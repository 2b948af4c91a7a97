"""The report's paragraph of evidence on each printed table. Every number comes from the run or the paper."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from mcengine.engine.confidence import wilson
from mcengine.report.numbers import half_width, with_error
from mcengine.review.audit.measuring import Measurement
from mcengine.review.audit.verdicts import Finding
from mcengine.review.papers.slips import SCHEME, UBA_LAST_LEVEL, UBACT_DEVIATES, UBACT_VARIANCE

_TableFindings = Sequence[Finding]


@dataclass(frozen=True)
class TableCommentary:
    """What the report says about one printed table.

    `claimed` is what the paper says the table holds, and `summary` is the finding in a few words.
    `recommended` is the statistic to use in its place, and `evidence` writes the paragraph from the findings.
    """

    paper: str
    claimed: str
    summary: str
    recommended: str
    evidence: Callable[[_TableFindings], str]


def with_interval(value: float, low: float | None, high: float | None) -> str:
    """Return `value` with the half-width of its confidence interval in brackets, such as 0.0446(3)."""
    return with_error(value, half_width({"value": value, "ci_low": low, "ci_high": high}, "value"))


def _right_value(finding: Finding) -> str:
    """Return the right value of a cell, with its Monte Carlo error."""
    return with_interval(finding.stated.value, finding.stated.low, finding.stated.high)


def _true_size(measured: Measurement) -> str:
    """Return the true size of a printed critical value, with the error from Wilson's score interval."""
    proportion = measured.beyond or 0.0
    return with_interval(
        proportion, *wilson(round(proportion * measured.replications), measured.replications)
    )


def _select(findings: _TableFindings, **keys: object) -> list[Finding]:
    """Return the findings whose cells have the given attribute values."""
    return [f for f in findings if all(getattr(f.cell, key) == value for key, value in keys.items())]


def _true_power(finding: Finding) -> str:
    """Return a true power, with its alternative and its sample size."""
    cell = finding.cell
    return f"{_right_value(finding)} against {cell.family}:{cell.theta:g} at n = {cell.n}"


def _goodness_of_fit(findings: _TableFindings) -> str:
    """Return a clause that summarises how closely the cells match their model."""
    zs = [f.checked.z for f in findings if f.checked.z is not None]
    return (
        f"the z scores have a root mean square of {math.sqrt(fmean(z * z for z in zs)):.1f}, and the largest "
        f"|z| is {max(map(abs, zs)):.1f}"
    )


def _unscaled_evidence(findings: _TableFindings) -> str:
    return (
        "The printed values match the upper percentiles of the paper's statistic on standard exponential "
        f"samples ({_goodness_of_fit(findings)}). The samples were not divided by their mean, so the table "
        f"is valid only when the true mean is 1. On raw data, the outcome of the test depends on whether "
        f"time is measured in days or in years."
    )


def _wrong_tail_evidence(findings: _TableFindings) -> str:
    null = _select(findings, family="weibull", theta=1)[0]
    ageing = [f for f in findings if f.cell.theta != 1 or f.cell.family in ("lfr", "makeham")]
    weakest = min(ageing, key=lambda f: f.stated.value)
    return (
        "The printed values are not powers. They match the probability that the statistic exceeds the lower "
        f"5% point of its null distribution, whereas the test uses the upper 5% point "
        f"({_goodness_of_fit(findings)}). This explains why {null.cell.text} is printed for weibull:1, which "
        f"is the exponential law itself. The true power is as low as {_true_power(weakest)}, where "
        f"{weakest.cell.text} is printed."
    )


def _nbul_power_evidence(findings: _TableFindings) -> str:
    return f"{_wrong_tail_evidence(findings)} The gamma column matches a shape of θ + 1, not θ."


def _censored_evidence(findings: _TableFindings) -> str:
    last = _select(findings, level=0.95)[-1]
    return (
        f"The paper does not state its censoring scheme, so the table was simulated under {SCHEME} "
        f"censoring. The 95% point of the paper's statistic at n = {last.cell.n} is then "
        f"{_right_value(last)}, where {last.cell.text} is printed, and "
        f"{sum(not f.checked.matches for f in findings)} of the {len(findings)} cells do not match. No "
        f"interpretation that matches the table has been found."
    )


def _uba_percentile_evidence(findings: _TableFindings) -> str:
    last = _select(findings, level=0.99)
    sizes = [f.stated.beyond or 0.0 for f in last]
    # Each n has its own samples, so the counts add up.
    total = sum(f.stated.replications for f in last)
    size = with_interval(fmean(sizes), *wilson(round(fmean(sizes) * total), total))
    return (
        "The 90%, 95% and 98% columns match the upper percentiles of the paper's statistic with γ = 1 "
        f"({_goodness_of_fit([f for f in findings if f.cell.level != 0.99])}). The 99% column is close to "
        f"the {UBA_LAST_LEVEL:.1%} point instead ({_goodness_of_fit(last)}), so a test that uses it has an "
        f"average size of {size}, not 0.01. At n = {last[-1].cell.n} the 99% point should be "
        f"{_right_value(last[-1])}, not {last[-1].cell.text}. The table is valid only when the limiting "
        f"hazard rate γ is known to be 1."
    )


def _uba_power_evidence(findings: _TableFindings) -> str:
    lost = _select(findings, family="weibull", theta=2, n=5)[0]
    return (
        f"The printed values are not powers: {sum(f.cell.value < 0 for f in findings)} of the "
        f"{len(findings)} cells are negative. They match the 95% point of the statistic under the "
        f"alternative ({_goodness_of_fit(findings)}), provided that the linear failure rate samples are "
        f"multiplied by θ and that a zero is restored after the decimal point of {lost.cell.text}. The "
        f"highest true power in the table is {_true_power(max(findings, key=lambda f: f.stated.value))}."
    )


def _centre(finding: Finding) -> str:
    """Return the fitted constant c(n) for the row of a 95% point in the UBACT paper."""
    n = finding.cell.n
    return f"{finding.checked.value - UBACT_DEVIATES[0.95] * math.sqrt(UBACT_VARIANCE / n):.3f} at n = {n}"


def _normal_formula_evidence(findings: _TableFindings) -> str:
    gap = max(abs(f.checked.value - f.cell.value) for f in findings)
    first, *_, last = _select(findings, level=0.95)
    return (
        "The printed values follow a normal approximation, and not the simulated percentiles. Each row is "
        f"c(n) + z√(104/27/n), with z = {', '.join(map(str, UBACT_DEVIATES.values()))}, to within {gap:.4f}. "
        "The cells are therefore compared with this formula, and have no z score. The constant c(n) was "
        f"fitted to each row, and its origin is unknown; it is {_centre(first)} and {_centre(last)}."
    )


def _ubact_percentile_evidence(findings: _TableFindings) -> str:
    _, small, *_, large = _select(findings, level=0.95)
    return (
        f"{_normal_formula_evidence(findings)} A test that uses the printed 95% point has a true size of "
        f"{_true_size(small.stated)} at n = {small.cell.n} and {_true_size(large.stated)} at n = "
        f"{large.cell.n}, not 0.05. Ageing lowers the statistic, so even a correct upper critical value "
        f"would not detect it."
    )


_CRITICAL_VALUES, _CENSORED, _POWER = "critical values", "censored critical values", "power"
_MEAN_ONE = "correct, but only if the true mean is 1"
_NO_SCHEME = "censoring scheme not stated; no match found"
_WRONG_TAIL = "not power: matches use of the lower 5% point"
_FORMULA = "a normal approximation, not simulated percentiles"

COMMENTARIES = {
    "nbu2-2.3": TableCommentary("NBU(2)", _CRITICAL_VALUES, _MEAN_ONE, "nbu2", _unscaled_evidence),
    "nbu2-2.4": TableCommentary("NBU(2)", _POWER, _WRONG_TAIL, "nbu2", _wrong_tail_evidence),
    "nbu2-3.1": TableCommentary("NBU(2)", _CENSORED, _NO_SCHEME, "nbu2", _censored_evidence),
    "nbul-1": TableCommentary("NBUL", _CRITICAL_VALUES, _MEAN_ONE, "nbul", _unscaled_evidence),
    "nbul-2": TableCommentary("NBUL", _POWER, _WRONG_TAIL, "nbul", _nbul_power_evidence),
    "nbul-3": TableCommentary("NBUL", _CENSORED, _NO_SCHEME, "nbul", _censored_evidence),
    "uba-3.1": TableCommentary(
        "UBA",
        _CRITICAL_VALUES,
        f"the 99% column matches the {UBA_LAST_LEVEL:.1%} point",
        "uba",
        _uba_percentile_evidence,
    ),
    "uba-4.1": TableCommentary(
        "UBA", _POWER, "not power: matches 95% points of the statistic", "uba", _uba_power_evidence
    ),
    "ubact-1": TableCommentary("UBACT", _CRITICAL_VALUES, _FORMULA, "ubact", _ubact_percentile_evidence),
    "ubact-4": TableCommentary("UBACT", _CENSORED, _FORMULA, "ubact", _normal_formula_evidence),
}
