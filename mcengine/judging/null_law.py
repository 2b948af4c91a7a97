"""What a statistic does at the exponential: its value, its variance, and the true size of the normal rule."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from mcengine._tables import make_table
from mcengine.engine.driver import Engine
from mcengine.engine.intervals import Z, wilson
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError
from mcengine.formulas.base import ByFormula
from mcengine.formulas.limit import HUGE, centre_of
from mcengine.inference.pvalues import NormalLaw
from mcengine.judging import variance
from mcengine.judging.case import ALPHA, Case, Remark, shown
from mcengine.report.numbers import with_error
from mcengine.report.rows import Row
from mcengine.theory.influence import has_influence, null_variance

_SIZES = (10, 20, 50, 100)
# A centre is 0 within this share of one time's standard deviation, which is the error of the quadrature.
_EXACTLY = 1e-4
# A simulated mean is only bias within this many standard deviations.
_BIAS = 0.35
_MISPRINT = (
    "If a paper derives it as a measure of departure, which is 0 at the exponential, look for a misprint."
)


@dataclass(frozen=True)
class NullLaw:
    table: pa.Table
    remarks: list[Remark]
    infinite_variance: str


def study_null(case: Case, engine: Engine) -> NullLaw:
    statistic, sizes = case.statistic, case.sizes(_SIZES)

    def simulated(n: int, law: NormalLaw | None = None, share: float = 1.0) -> Row:
        deciding = ["null", n, law and [law.mean, law.sd], share]
        return dict(case.once(engine, deciding, lambda: _row(case, engine, n, law, share)))

    large = None if has_influence(statistic) else simulated(case.large_n, share=0.1)
    if large and not large["sd"] > 0.0:
        raise InputError(f"{statistic.name} is constant, so there is nothing to judge. Check its definition.")
    small = large and simulated(sizes[-1], share=0.2)
    cause = variance.cause_of_infinite_variance(statistic, small["tail_index"] if small else math.inf)
    has_rule = not cause and statistic.directional and not (large and not _settles(small, large))

    def rule(n: int) -> NormalLaw | None:
        return None if not has_rule else _fitted_law(case, small, large, n) if large else _limit_law(case, n)

    rows = [simulated(n, rule(n)) | {"statistic": statistic.name} for n in sizes]
    request = {"statistics": [statistic.spec], "n": sizes, "title": "The null law", **case.effort()}
    notes = [f"The limit law is fitted to a simulation at n = {case.large_n}."] * bool(has_rule and large)
    remarks = [
        _value(case, small, large, cause),
        _variance(case, small, large, cause),
        _size(case, rows, cause),
    ]
    return NullLaw(make_table("null_law", rows, request, notes), remarks, cause)


def _row(case: Case, engine: Engine, n: int, law: NormalLaw | None, share: float) -> Row:
    count, statistic = case.effort(share)["replications"], case.statistic
    [values] = engine.values(LawSource(n, case.seed), [statistic], count)
    scale = float(abs(values).max()) or 1.0  # Fourth powers could overflow.
    mean, sd = float((values / scale).mean()) * scale, float((values / scale).std()) * scale
    kurtosis = float((((values - mean) / (sd or 1.0)) ** 4).mean())
    row: dict[str, Any] = {"n": n, "mean": statistic.sign * mean, "mean_se": sd / math.sqrt(count), "sd": sd}
    row |= {
        "sd_se": sd * math.sqrt(max(kurtosis - 1, 0.0) / count) / 2,
        "tail_index": variance.tail_index(values),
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


def _exact(value: float) -> str:
    """With its fraction, if it is a simple one."""
    simple = Fraction(value).limit_denominator(2000)
    is_simple = simple.denominator > 1 and math.isclose(simple, value, rel_tol=2e-9)
    return f"{simple} = " * is_simple + f"{value:.6g}"


def _centre(case: Case, n: int) -> float:
    if isinstance(case.statistic, ByFormula):
        return centre_of(case.statistic.tree, n)
    law = _limit_law(case, n)
    return case.statistic.sign * law.mean if law else math.nan


def _value(case: Case, small: Any, large: Row | None, infinite: str) -> Remark:
    subject, statistic, n = "value at the exponential", case.statistic, int(HUGE)
    if not large:
        limit, earlier = _centre(case, n), _centre(case, n // 16)
        distance = abs(statistic.standardised(0.0, n)) / math.sqrt(n * null_variance(statistic))
        if distance < _EXACTLY:
            return Remark(subject, "0, as a measure of departure should be.")
        if math.isclose(limit, earlier, rel_tol=1e-3):
            return Remark(
                subject, f"{_exact(limit)}, not 0: a misprint, if it is a paper's measure.", _MISPRINT
            )
        return Remark(
            subject, f"{_centre(case, 100):.6g} at n = 100. It is not 0, and moves with n.", _MISPRINT
        )
    if infinite:
        return Remark(subject, "Not estimated, as its null variance is not finite.")
    mean = f"{with_error(large['mean'], Z * large['mean_se'])} on average at n = {large['n']}"
    if not statistic.directional:
        return Remark(subject, f"{mean}; an omnibus test need not give 0.")
    # The bias falls as 1/n.
    extrapolated = (large["n"] * large["mean"] - small["n"] * small["mean"]) / max(large["n"] - small["n"], 1)
    if (
        min(abs(large["mean"]), abs(extrapolated) if large["n"] > small["n"] else math.inf)
        < _BIAS * large["sd"]
    ):
        return Remark(subject, f"{mean}, which is 0 but for bias.")
    return Remark(subject, f"{mean}, not 0.", _MISPRINT)


def _variance(case: Case, small: Any, large: Row | None, infinite: str) -> Remark:
    subject, n = "null variance", 10**7
    if infinite:
        return Remark(subject, "Not finite.")
    if large:
        power = -2 * _growth(small, large)
        scaled = large["n"] ** power * large["sd"]
        value = with_error(scaled * large["sd"], Z * 2 * scaled * large["sd_se"])
        return Remark(subject, f"{_scaled_variance(power)} is {value}, simulated at n = {large['n']}.")
    exact, earlier, later = null_variance(case.statistic), _limit_law(case, n // 10), _limit_law(case, n)
    if not (earlier and later):
        return Remark(subject, f"{exact:.6g} in standard form, by quadrature.")
    power = round(2 * math.log10(earlier.sd / later.sd), 2)
    limit = later.sd * n**power * later.sd
    value = _exact(exact) if math.isclose(limit, exact, rel_tol=1e-4) else f"{limit:.4g}"
    return Remark(subject, f"{_scaled_variance(power)} tends to {value}, by quadrature.")


def _scaled_variance(power: float) -> str:
    factor = "n" if abs(power) == 1 else f"n^{abs(power):g}"
    return f"{factor} times it" if power > 0 else f"It, over {factor}," if power else "It"


def _size(case: Case, rows: list[Row], infinite: str) -> Remark:
    subject = "size of the normal rule"
    sized = [row for row in rows if row.get("normal_size") is not None]
    if not sized:
        why = (
            "no finite variance"
            if infinite
            else "no one centre"
            if case.statistic.directional
            else "no normal limit"
        )
        return Remark(subject, f"There is no such rule, as it has {why}.")
    chosen = {row["n"]: row for row in (sized[min(1, len(sized) - 1)], sized[-1])}
    sizes = " and ".join(f"{shown(row, 'normal_size')} at n = {n}" for n, row in chosen.items())
    is_off = any(abs(row["normal_size"] - ALPHA) > 0.2 * ALPHA for row in sized)
    return Remark(subject, f"{sizes}, for a nominal {ALPHA}.", "Use the simulated critical values." * is_off)
