"""What a statistic does at the exponential: its value, its variance, and the true size of the normal rule."""

import math
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.text import join_with_and
from mcengine.engine.confidence import Z, wilson
from mcengine.engine.driver import Engine
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError
from mcengine.inference.pvalues import NormalLaw
from mcengine.report.numbers import with_error
from mcengine.report.rows import Row
from mcengine.review.judge.case import ALPHA, SURE, Case, Remark, shown
from mcengine.review.judge.closed_form import with_fraction
from mcengine.review.judge.variance import ENOUGH_FOR_TAILS, Tails, VarianceEvidence, examine_variance
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.limit import HUGE, centre_of
from mcengine.statistics.influence import has_influence, null_variance

_SIZES = (10, 20, 50, 100)
# A centre counts as 0 within this share of the standard deviation of the influence function.
_EXACTLY = 1e-4
# A simulated mean may be mere bias within this many standard deviations.
_BIAS = 0.35
_MISPRINT = (
    "If a paper derives it as a measure of departure, which is 0 at the exponential, look for a misprint."
)


@dataclass(frozen=True)
class NullLaw:
    table: pa.Table
    remarks: list[Remark]
    variance: VarianceEvidence


def study_null(case: Case, engine: Engine) -> NullLaw:
    statistic, sizes = case.statistic, case.sizes(_SIZES)

    def simulated(n: int, law: NormalLaw | None = None, share: float = 1.0) -> Row:
        deciding = ["null law", n, law and [law.mean, law.sd], share]
        return dict(case.once(engine, deciding, lambda: _row(case, engine, n, law, share)))

    large = None if has_influence(statistic) else simulated(case.large_n, share=0.1)
    if large and not large["sd"] > 0.0:
        raise InputError(
            f"{statistic.name} had one value on all {large['replications']:,} exponential samples of "
            f"{large['n']}, so there is nothing to judge. Check its definition."
        )
    small = large and simulated(sizes[-1], share=0.2)
    tails = Tails(*small["tails"]) if small else None
    if tails and tails.needs_more_values:
        tails = Tails(*simulated(tails.n, share=ENOUGH_FOR_TAILS / case.replications)["tails"])
    variance = examine_variance(statistic, tails)
    obstacle = _obstacle_to_normal_rule(case, small, large, variance)

    def rule(n: int) -> NormalLaw | None:
        if obstacle:
            return None
        return _fitted_law(case, small, large, n) if large else _limit_law(case, n)

    rows = [simulated(n, rule(n)) | {"statistic": statistic.name} for n in sizes]
    request = {"statistics": [statistic.spec], "n": sizes, "title": "The null law", **case.effort()}
    notes = (
        [f"The limit law is fitted to a simulation at n = {case.large_n}."] if large and not obstacle else []
    )
    remarks = [
        _simulated_value(case, small, large, variance) if large else _value_by_quadrature(case),
        _variance(case, small, large, variance, rows),
        _size(rows, large, obstacle),
    ]
    return NullLaw(make_table("null_law", rows, request, notes), remarks, variance)


def _obstacle_to_normal_rule(case: Case, small: Any, large: Row | None, variance: VarianceEvidence) -> str:
    """Why the size of the asymptotic normal test is not simulated, or "" if it is."""
    if why := variance.obstacle or case.why_not_normal:
        return why
    if large and not _settles(small, large):
        return f"its simulated mean moves between n = {small['n']} and n = {large['n']}"
    return ""


def _row(case: Case, engine: Engine, n: int, law: NormalLaw | None, share: float) -> Row:
    count, statistic = case.effort(share)["replications"], case.statistic
    [values] = engine.values(LawSource(n, case.seed), [statistic], count)
    scale = float(abs(values).max()) or 1.0  # Fourth powers could overflow.
    mean, sd = float((values / scale).mean()) * scale, float((values / scale).std()) * scale
    kurtosis = float((((values - mean) / (sd or 1.0)) ** 4).mean())
    row: dict[str, Any] = {"n": n, "mean": statistic.sign * mean, "mean_se": sd / math.sqrt(count), "sd": sd}
    row |= {
        "sd_se": sd * math.sqrt(max(kurtosis - 1, 0.0) / count) / 2,
        "tails": list(astuple(Tails.of(values, n))),
    }
    if law:
        alpha = ALPHA / statistic.tails
        hits = int(
            np.count_nonzero(
                (values >= law.isf(alpha)) | ((values <= law.ppf(alpha)) & (statistic.tails == 2))
            )
        )
        low, high = wilson(hits, count)
        row |= {"alpha": ALPHA, "normal_size": hits / count, "ci_low": low, "ci_high": high}
    return row | {"replications": count, "seed": case.seed}


def _limit_law(case: Case, n: int) -> NormalLaw | None:
    try:
        return NormalLaw.of(case.statistic, n)
    except InputError:
        return None


def _settles(small: Any, large: Row) -> bool:
    """Whether the mean stays put as n grows, so that one centre serves."""
    return bool(abs(small["mean"] - large["mean"]) < min(small["sd"], 2 * large["sd"]))


def _growth(small: Any, large: Row) -> float:
    """The power of n in the standard deviation, to the nearest half."""
    if small["n"] == large["n"] or not small["sd"]:
        return -0.5
    return round(2 * math.log(large["sd"] / small["sd"], large["n"] / small["n"])) / 2


def _fitted_law(case: Case, small: Any, large: Row, n: int) -> NormalLaw:
    return NormalLaw(
        case.statistic.sign * large["mean"], large["sd"] * (n / large["n"]) ** _growth(small, large)
    )


def _centre(case: Case, n: int) -> float:
    if isinstance(case.statistic, ByFormula):
        return centre_of(case.statistic.tree, n)
    law = _limit_law(case, n)
    return case.statistic.sign * law.mean if law else math.nan


def _value_by_quadrature(case: Case) -> Remark:
    subject, statistic, n = "value at the exponential", case.statistic, int(HUGE)
    limit, earlier = _centre(case, n), _centre(case, n // 16)
    spread = math.sqrt(null_variance(statistic))

    def is_zero(size: int) -> bool:
        return abs(statistic.standardised(0.0, size)) < _EXACTLY * spread * math.sqrt(size)

    def tolerance(size: int) -> float:
        law = _limit_law(case, size)
        return _EXACTLY * law.sd * math.sqrt(size) if law else math.nan

    # If the statistic is multiplied by a power of n, the tolerance at a huge n would hide a constant.
    size = n if tolerance(n) < 1.5 * tolerance(n // 16) else 10_000
    if is_zero(n) and is_zero(size):
        within = f" to within {tolerance(size):.2g}" if tolerance(size) > 0.0 else ""
        where = "in the limit" if size == n else f"at n = {size:,}"
        return Remark(subject, f"0{within} {where}, by quadrature.", "A measure of departure should give 0.")
    if math.isclose(limit, earlier, rel_tol=1e-3):
        # Rounding in the quadrature is not multiplied by a power of n at the smaller size.
        value = with_fraction(limit) if size == n else f"{_centre(case, size):.4g} at n = {size:,}"
        return Remark(subject, f"{value}, not 0, by quadrature: a misprint, if it should be 0.", _MISPRINT)
    brief = f"{_centre(case, 100):.6g} at n = 100, by quadrature. It moves with n."
    return Remark(subject, brief, "" if is_zero(n) else _MISPRINT)


def _simulated_value(case: Case, small: Any, large: Row, variance: VarianceEvidence) -> Remark:
    subject = "value at the exponential"
    if variance.looks_infinite:
        return Remark(subject, f"Not estimated: {variance.obstacle}.")
    mean = f"Its simulated mean is {with_error(large['mean'], Z * large['mean_se'])} at n = {large['n']}"
    if case.is_omnibus:
        return Remark(subject, f"{mean}.", "An omnibus test need not give 0.")
    if variance.heavy_average:
        return Remark(subject, f"{mean}.", "Its limit was not computed, and may be far from that.")
    distance = abs(large["mean"])
    if large["n"] > small["n"]:
        # Richardson extrapolation, for a bias that falls as 1/n.
        limit = (large["n"] * large["mean"] - small["n"] * small["mean"]) / (large["n"] - small["n"])
        distance = min(distance, abs(limit))
    if distance < _BIAS * large["sd"]:
        more = (
            f"That is a heuristic: the mean is within {_BIAS} standard deviations of 0, as it stands or "
            "once a bias of order 1/n is taken off."
        )
        return Remark(subject, f"{mean}: perhaps 0 but for bias.", more)
    return Remark(subject, f"{mean}, not 0.", f"Its limit was not computed. {_MISPRINT}")


def _variance(
    case: Case, small: Any, large: Row | None, variance: VarianceEvidence, rows: list[Row]
) -> Remark:
    subject = "null variance"
    if variance.looks_infinite:
        more = "The table's simulated means and standard deviations, and their errors, are then unreliable."
        return Remark(subject, "Not estimated: a heuristic check suggests that it is infinite.", more)
    more = ""
    heaviest = min((Tails(*row["tails"]) for row in rows), key=lambda tails: tails.index)
    if heaviest.index + heaviest.error < 2.0:
        more = f"{heaviest}. With tails so heavy, the table's standard deviations and errors are unreliable."
    if large:
        power = -2 * _growth(small, large)
        scaled = large["n"] ** power * large["sd"]
        value = with_error(scaled * large["sd"], Z * 2 * scaled * large["sd_se"])
        return Remark(subject, f"{_scaled_variance(power)} is {value}, simulated at n = {large['n']}.", more)
    return Remark(subject, _variance_by_quadrature(case), more)


def _variance_by_quadrature(case: Case) -> str:
    """The variance of the normal limit, to which that of the statistic itself need not converge."""
    n = 10**7
    standard, earlier, later = null_variance(case.statistic), _limit_law(case, n // 10), _limit_law(case, n)
    if not (earlier and later):
        return f"{standard:.6g} for its standardised form, by quadrature."
    power = round(2 * math.log10(earlier.sd / later.sd), 2)
    limit = later.sd * n**power * later.sd
    value = with_fraction(standard) if math.isclose(limit, standard, rel_tol=1e-4) else f"{limit:.4g}"
    return f"{_scaled_variance(power)} is {value} asymptotically, by quadrature."


def _scaled_variance(power: float) -> str:
    factor = "n" if abs(power) == 1 else f"n^{abs(power):g}"
    if power > 0:
        return f"{factor} times it"
    return f"It divided by {factor}" if power else "It"


def _size(rows: list[Row], large: Row | None, obstacle: str) -> Remark:
    subject = "size of the normal rule"
    sized = [row for row in rows if row.get("normal_size") is not None]
    if not sized:
        return Remark(
            subject, f"Not simulated: {obstacle or 'no normal approximation was found at these n'}."
        )
    chosen = {row["n"]: row for row in (sized[min(1, len(sized) - 1)], sized[-1])}
    sizes = " and ".join(f"{shown(row, 'normal_size')} at n = {n}" for n, row in chosen.items())
    more = "That is the simulated size of the asymptotic normal test."
    if large:
        more += f" Its normal law is a heuristic fit to the mean and variance at n = {large['n']}."
    margin = max(0.2 * ALPHA, SURE * math.sqrt(ALPHA * (1 - ALPHA) / sized[0]["replications"]))
    if off := [str(row["n"]) for row in sized if abs(row["normal_size"] - ALPHA) > margin]:
        more += f" It is clearly off at n = {join_with_and(off)}, so use the simulated critical values."
    return Remark(subject, f"{sizes}, for a nominal {ALPHA}.", more)
