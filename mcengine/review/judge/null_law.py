"""The null distribution of the judged statistic: its centre, its variance, and its normal approximation.

Where the statistic has an influence function, its asymptotic mean and variance come from quadrature.
Otherwise they are estimated from simulations at two sample sizes. In both cases the true size of the
asymptotic normal test is then simulated.
"""

import math
from dataclasses import astuple, dataclass
from typing import NamedTuple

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
from mcengine.review.judge.judged_statistic import JudgedStatistic, why_not_normal
from mcengine.review.judge.remark import Remark, with_monte_carlo_error
from mcengine.review.judge.settings import ALPHA, CLEAR_Z
from mcengine.review.judge.simple_fractions import with_fraction
from mcengine.review.judge.variance import (
    REPLICATIONS_FOR_HILL,
    HillEstimate,
    VarianceEvidence,
    examine_variance,
)
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.limit import ASYMPTOTIC_N, centre_of
from mcengine.statistics.influence import has_influence, null_variance
from mcengine.sums.statistic import Statistic

_SIZES = (10, 20, 50, 100)
# A centre found by quadrature counts as 0 within this multiple of the influence function's standard
# deviation.
_ZERO_TOLERANCE = 1e-4
# A simulated mean within this many standard deviations of 0 may differ from 0 only by finite-sample bias.
_LARGEST_BIAS = 0.35
_CENTRE_SUBJECT = "value at the exponential"
_WHY_ZERO = (
    "A statistic that is derived as a measure of departure from exponentiality should be centred at 0."
)
_MISPRINT = f"{_WHY_ZERO} If this is one, look for a misprint."


@dataclass(frozen=True)
class NullSummary:
    """The table of the null distribution, the findings on it, and the evidence for the check of variance.

    `remarks` are the findings on the centre, the variance and the size of the asymptotic normal test.
    `is_fitted` says that the normal approximation, if there is one, was fitted to a simulation.
    """

    table: pa.Table
    remarks: list[Remark]
    variance: VarianceEvidence
    is_fitted: bool


class _SimulatedLimit(NamedTuple):
    """Summaries of the null distribution at two sample sizes, from which its limit is estimated."""

    small: Row
    large: Row

    @property
    def mean_is_stable(self) -> bool:
        """Whether the mean changes so little with n that one centre serves for all sample sizes."""
        shift = abs(self.small["mean"] - self.large["mean"])
        return bool(shift < min(self.small["sd"], 2 * self.large["sd"]))

    @property
    def sd_exponent(self) -> float:
        """The power of n to which the standard deviation is proportional, to the nearest half."""
        small, large = self
        if small["n"] == large["n"] or not small["sd"]:
            return -0.5
        return round(2 * math.log(large["sd"] / small["sd"], large["n"] / small["n"])) / 2

    def normal_law(self, statistic: Statistic, n: int) -> NormalLaw:
        """Return the fitted normal approximation to sign * statistic at sample size n."""
        large = self.large
        return NormalLaw(statistic.sign * large["mean"], large["sd"] * (n / large["n"]) ** self.sd_exponent)


def cost_of_null(judged: JudgedStatistic) -> float:
    """Estimate the processor time of `summarise_null` in nanoseconds, if it has to simulate the limit."""
    runs = [(n, 1.0) for n in judged.chosen_sizes(_SIZES)] + [
        (judged.sizes(_SIZES)[-1], 0.2),
        (judged.large_n, 0.1),
    ]
    return sum(judged.statistic.cost(n) * judged.simulation_options(part)["replications"] for n, part in runs)


def summarise_null(judged: JudgedStatistic, engine: Engine) -> NullSummary:
    """Simulate the null distribution at several sample sizes, and report on it."""
    statistic, sizes = judged.statistic, judged.chosen_sizes(_SIZES)
    limit, hill = None, None
    if not has_influence(statistic):
        limit = _simulate_limit(judged, engine, judged.sizes(_SIZES)[-1])
        hill = HillEstimate(*limit.small["tails"])
        if hill.needs_more_values:
            proportion = REPLICATIONS_FOR_HILL / judged.replications
            hill = HillEstimate(*_null_row(judged, engine, hill.n, proportion=proportion)["tails"])
    variance = examine_variance(statistic, hill)
    why_no_size = _reason_against_normal_test(judged, limit, variance)

    def normal_law(n: int) -> NormalLaw | None:
        if why_no_size:
            return None
        return limit.normal_law(statistic, n) if limit else _asymptotic_law(statistic, n)

    rows = [_null_row(judged, engine, n, normal_law(n)) | {"statistic": statistic.name} for n in sizes]
    request = {
        "statistics": [statistic.spec],
        "n": sizes,
        "title": "The null law",
        **judged.simulation_options(),
    }
    notes = []
    if limit and not why_no_size:
        notes.append(f"The normal approximation is fitted to a simulation at n = {judged.large_n}.")
    remarks = [
        _centre_by_simulation(judged, limit, variance) if limit else _centre_by_quadrature(statistic),
        _remark_on_variance(statistic, limit, variance, rows),
        _remark_on_size(rows, limit, why_no_size),
    ]
    return NullSummary(make_table("null_law", rows, request, notes), remarks, variance, bool(limit))


def _simulate_limit(judged: JudgedStatistic, engine: Engine, small_n: int) -> _SimulatedLimit:
    """Simulate the null distribution at `small_n` and at a large n. A constant statistic is refused."""
    large = _null_row(judged, engine, judged.large_n, proportion=0.1)
    if not large["sd"] > 0.0:
        raise InputError(
            f"{judged.statistic.name} had the same value on all {large['replications']:,} exponential "
            f"samples of size {large['n']}, so there is nothing to judge. Check its definition."
        )
    return _SimulatedLimit(_null_row(judged, engine, small_n, proportion=0.2), large)


def _reason_against_normal_test(
    judged: JudgedStatistic, limit: _SimulatedLimit | None, variance: VarianceEvidence
) -> str:
    """Return why the size of the asymptotic normal test is not simulated, or "" if it is."""
    if reason := variance.reason_against_normal_limit or judged.reason_against_normal_limit:
        return reason
    if limit and not limit.mean_is_stable:
        return f"the simulated mean changes between n = {limit.small['n']} and n = {limit.large['n']}"
    return ""


def _null_row(
    judged: JudgedStatistic, engine: Engine, n: int, law: NormalLaw | None = None, proportion: float = 1.0
) -> Row:
    """Return a summary of the null distribution at n, from this proportion of the replications.

    The row has the mean and standard deviation with their standard errors, and the fields of a `HillEstimate`
    under "tails". If `law` is given, it also has the true size of the test that takes its critical value from
    that normal law.
    """
    statistic, alpha = judged.statistic, judged.design.alpha
    count = judged.simulation_options(proportion)["replications"]

    def compute() -> Row:
        [values] = engine.values(LawSource(n, judged.seed), [statistic], count)
        scale = float(abs(values).max()) or 1.0  # Powers of the unscaled values could overflow.
        mean = float((values / scale).mean()) * scale
        sd = float((values / scale).std()) * scale
        kurtosis = float((((values - mean) / (sd or 1.0)) ** 4).mean())
        row: Row = {
            "n": n,
            "mean": statistic.sign * mean,
            "mean_se": sd / math.sqrt(count),
            "sd": sd,
            "sd_se": sd * math.sqrt(max(kurtosis - 1, 0.0) / count) / 2,
            "tails": list(astuple(HillEstimate.of(values, n))),
        }
        if law:
            alpha_per_tail = alpha / statistic.tails
            rejected = values >= law.isf(alpha_per_tail)
            if statistic.tails == 2:
                rejected |= values <= law.ppf(alpha_per_tail)
            hits = int(np.count_nonzero(rejected))
            low, high = wilson(hits, count)
            row |= {"alpha": alpha, "normal_size": hits / count, "ci_low": low, "ci_high": high}
        return row | {"replications": count, "seed": judged.seed}

    key = ["null law", n, [law.mean, law.sd] if law else None, proportion]
    if alpha != ALPHA:
        key.append(alpha)
    return dict(judged.checkpointed(engine, key, compute))


def _asymptotic_law(statistic: Statistic, n: int) -> NormalLaw | None:
    """Return the normal approximation at n that the influence function gives, or None if there is none."""
    try:
        return NormalLaw.of(statistic, n)
    except InputError:
        return None


def _centre(statistic: Statistic, n: int) -> float:
    """Return the value of the statistic at the exponential law by quadrature, or NaN if it is unknown."""
    if isinstance(statistic, ByFormula):
        return centre_of(statistic.tree, n)
    law = _asymptotic_law(statistic, n)
    return statistic.sign * law.mean if law else math.nan


def _centre_by_quadrature(statistic: Statistic) -> Remark:
    """Report whether a statistic with an influence function is centred at 0 under the null."""
    huge = int(ASYMPTOTIC_N)
    limit, earlier = _centre(statistic, huge), _centre(statistic, huge // 16)
    sd = math.sqrt(null_variance(statistic))

    def is_zero(n: int) -> bool:
        return abs(statistic.standardised(0.0, n)) < _ZERO_TOLERANCE * sd * math.sqrt(n)

    def tolerance(n: int) -> float:
        law = _asymptotic_law(statistic, n)
        return _ZERO_TOLERANCE * law.sd * math.sqrt(n) if law else math.nan

    # If the statistic is multiplied by a power of n, the tolerance at a huge n would hide an added constant.
    n = huge if tolerance(huge) < 1.5 * tolerance(huge // 16) else 10_000
    quantity = "The limit" if n == huge else f"The value at n = {n:,}"
    if is_zero(huge) and is_zero(n):
        within = f" to within {tolerance(n):.2g}" if tolerance(n) > 0.0 else ""
        return Remark(_CENTRE_SUBJECT, f"{quantity} is 0{within}, by quadrature.", _WHY_ZERO)
    if math.isclose(limit, earlier, rel_tol=1e-3):
        # At the smaller n, the rounding error of the quadrature is multiplied by a smaller power of n.
        value = with_fraction(limit) if n == huge else f"{_centre(statistic, n):.4g}"
        summary = f"{quantity} is {value}, by quadrature. If it should be 0, look for a misprint."
        return Remark(_CENTRE_SUBJECT, summary, _WHY_ZERO)
    summary = f"The value at n = 100 is {_centre(statistic, 100):.6g}, by quadrature. It changes with n."
    return Remark(_CENTRE_SUBJECT, summary, "" if is_zero(huge) else _MISPRINT)


def _centre_by_simulation(
    judged: JudgedStatistic, limit: _SimulatedLimit, variance: VarianceEvidence
) -> Remark:
    """Report whether the simulated null mean is 0, apart from a finite-sample bias."""
    if variance.looks_infinite:
        return Remark(_CENTRE_SUBJECT, f"Not estimated: {variance.reason_against_normal_limit}.")
    small, large = limit
    mean = f"The simulated mean is {with_error(large['mean'], Z * large['mean_se'])} at n = {large['n']}"
    if judged.is_omnibus:
        return Remark(_CENTRE_SUBJECT, f"{mean}.", "An omnibus statistic need not be centred at 0.")
    if why_not_normal(judged.statistic):
        detail = "A supremum or a quadratic form need not have mean 0, even if it estimates a distance of 0."
        return Remark(_CENTRE_SUBJECT, f"{mean}.", detail)
    if variance.heavy_average:
        detail = "The limit as n grows was not computed, and may be far from this mean."
        return Remark(_CENTRE_SUBJECT, f"{mean}.", detail)
    distance = abs(large["mean"])
    if large["n"] > small["n"]:
        # This is Richardson extrapolation, for a bias that falls as 1/n.
        extrapolated = (large["n"] * large["mean"] - small["n"] * small["mean"]) / (large["n"] - small["n"])
        distance = min(distance, abs(extrapolated))
    if distance < _LARGEST_BIAS * large["sd"]:
        detail = (
            f"This is a heuristic: the mean is within {_LARGEST_BIAS} standard deviations of 0, either as it "
            "stands or after a bias of order 1/n is removed."
        )
        return Remark(_CENTRE_SUBJECT, f"{mean}, which may be 0 apart from bias.", detail)
    detail = f"The limit as n grows was not computed. {_MISPRINT}"
    return Remark(_CENTRE_SUBJECT, f"{mean}, which is not 0.", detail)


def _remark_on_variance(
    statistic: Statistic, limit: _SimulatedLimit | None, variance: VarianceEvidence, rows: list[Row]
) -> Remark:
    """Report the null variance, multiplied by the power of n that gives it a finite limit."""
    subject = "null variance"
    if variance.looks_infinite:
        detail = (
            "The simulated means and standard deviations in the table of the null law, and their errors, are "
            "therefore unreliable."
        )
        return Remark(subject, "Not estimated: a heuristic check suggests that it is infinite.", detail)
    detail = ""
    heaviest = min((HillEstimate(*row["tails"]) for row in rows), key=lambda hill: hill.index)
    if heaviest.index + heaviest.error < 2.0:
        detail = (
            f"{heaviest}. With so heavy a tail, the standard deviations and errors in the table of the null "
            "law are unreliable."
        )
    if not limit:
        method = "This was computed by quadrature from the influence function."
        return Remark(subject, _variance_by_quadrature(statistic), f"{method} {detail}".strip())
    large, exponent = limit.large, -2 * limit.sd_exponent
    scaled_sd = large["n"] ** exponent * large["sd"]
    value = with_error(scaled_sd * large["sd"], Z * 2 * scaled_sd * large["sd_se"])
    return Remark(subject, f"{_scaled_variance(exponent)} is {value}, simulated at n = {large['n']}.", detail)


def asymptotic_variance(statistic: Statistic) -> tuple[float, float] | None:
    """Return (k, v) such that the normal limit has the variance v/n^k, or None if its scale is not known."""
    n = 10**7
    earlier, later = _asymptotic_law(statistic, n // 10), _asymptotic_law(statistic, n)
    if not (earlier and later):
        return None
    exponent = round(2 * math.log10(earlier.sd / later.sd), 2)
    return exponent, later.sd * n**exponent * later.sd


def _variance_by_quadrature(statistic: Statistic) -> str:
    """State the variance of the normal limit. The statistic's own variance need not converge to it."""
    standardised = null_variance(statistic)
    if not (found := asymptotic_variance(statistic)):
        return f"The standardised statistic has variance {standardised:.6g} asymptotically."
    exponent, limit = found
    value = with_fraction(standardised) if math.isclose(limit, standardised, rel_tol=1e-4) else f"{limit:.4g}"
    return f"{_scaled_variance(exponent)} is {value} asymptotically."


def _scaled_variance(exponent: float) -> str:
    """Return the words for the variance multiplied by n to this power, as the start of a sentence."""
    factor = "n" if abs(exponent) == 1 else f"n^{abs(exponent):g}"
    if exponent > 0:
        return f"{factor} times the variance"
    return f"The variance divided by {factor}" if exponent else "The variance"


def _remark_on_size(rows: list[Row], limit: _SimulatedLimit | None, why_no_size: str) -> Remark:
    """Report the true size of the asymptotic normal test, or why it was not simulated."""
    subject = "size of the normal rule"
    rows = [row for row in rows if row.get("normal_size") is not None]
    if not rows:
        reason = why_no_size or "no normal approximation was found at these sample sizes"
        return Remark(subject, f"Not simulated: {reason}.")
    # The summary quotes the second sample size and the last.
    quoted = {row["n"]: row for row in (rows[min(1, len(rows) - 1)], rows[-1])}
    sizes = " and ".join(
        f"{with_monte_carlo_error(row, 'normal_size')} at n = {n}" for n, row in quoted.items()
    )
    detail = (
        "This is the simulated type I error rate of the asymptotic normal test, which takes its critical "
        "value from the normal approximation."
    )
    if limit:
        detail += (
            f" That approximation is a heuristic fit to the mean and variance at n = {limit.large['n']}."
        )
    alpha = rows[0]["alpha"]
    margin = max(0.2 * alpha, CLEAR_Z * math.sqrt(alpha * (1 - alpha) / rows[0]["replications"]))
    if inaccurate := [str(row["n"]) for row in rows if abs(row["normal_size"] - alpha) > margin]:
        detail += (
            f" The size clearly differs from the nominal level at n = {join_with_and(inaccurate)}, so use "
            "the simulated critical values."
        )
    return Remark(subject, f"{sizes}, at a nominal level of {alpha}.", detail)
