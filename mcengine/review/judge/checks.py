"""The five checks, each of which looks for a mistake that a published test has made.

They ask whether the statistic is scale-invariant, whether ageing moves it into its tail, whether its power
rises with the strength of ageing, whether it mistakes early failures for ageing, and whether its null
variance is finite.
"""

import math

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.text import join_with_and
from mcengine.engine.driver import Engine
from mcengine.errors import StatisticError
from mcengine.report.rows import Row, grouped
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.remark import Remark, with_monte_carlo_error
from mcengine.review.judge.settings import ALPHA, CLEAR_Z, QuietPowerRequest
from mcengine.review.judge.variance import VarianceEvidence
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.derived.one_side import sides_of
from mcengine.sums.statistic import Statistic, other_tail

_MILD_AGEING = ["exponential", "weibull:1.2", "gamma:1.3", "lfr:0.3", "makeham:0.5"]
_STRONGER_AGEING = ["weibull:1.25,1.5,2,3,5,10", "gamma:2,4,10,50"]
_FALLING_HAZARDS = [
    "weibull:0.8,0.5,0.3",
    "gamma:0.5,0.2",
    "mixture(exponential, scaled(exponential, by=10))",
]
# As ageing gets stronger, the power may fall by this much beyond its Monte Carlo error.
_LARGEST_FALL = 0.02
# The power against the strongest ageing must reach this value.
_LEAST_FINAL_POWER = 0.5
# The times are multiplied by these factors to test for scale invariance.
_DAYS_IN_YEAR = 365.25
_OTHER_FACTORS = (1 / 24, 1e5, 1e-4, 1e9, 1e-9)
# Through rounding error, a change of unit may move the value by this many null standard deviations.
_UNIT_ROUNDING = 0.02
_UNIT_SAMPLES = 16


class Checks:
    """The five checks of one statistic. The constructor prepares the `requests`, and `run` simulates them.

    After `run`, `wrong_tail` says whether every mildly ageing law moved the statistic away from its tail.
    """

    def __init__(self, judged: JudgedStatistic) -> None:
        self._judged = judged
        self.wrong_tail = False
        statistic = judged.scale_invariant
        self._two_sided = statistic.tail == "both"
        # For a two-sided test, this is the one-sided test in the tail that indicates ageing.
        self._side = next(side for side in sides_of(statistic) if side.sign == statistic.sign)
        # At the level 0.5, the power is the proportion of samples beyond the null median.
        mild = QuietPowerRequest(
            self._side, _MILD_AGEING, judged.sizes([100]), 0.5, **judged.simulation_options(0.2)
        )
        self.requests = [mild, *self._extreme_requests(self._side)]

    def _extreme_requests(self, statistic: Statistic) -> list[QuietPowerRequest]:
        """Return the requests for power under ever stronger ageing, and under falling hazards."""
        sizes, options = self._judged.sizes([20, 50]), self._judged.simulation_options(0.2)
        return [
            QuietPowerRequest(statistic, laws, sizes, ALPHA, **options)
            for laws in (_STRONGER_AGEING, _FALLING_HAZARDS)
        ]

    def run(self, engine: Engine, variance: VarianceEvidence) -> tuple[list[Remark], pa.Table]:
        """Return the outcome of each check, and the table of power under strong ageing and early failures."""
        mild, stronger, falling = (request.compute(engine).to_pylist() for request in self.requests)
        requests = self.requests[1:]
        notes: list[str] = []
        if self._two_sided and _check_power_rises(stronger, notes).passed:
            notes = [f"These powers are those of its {self._side.tail} tail alone, at the {ALPHA:.0%} level."]
        elif self._two_sided:
            # The other tail may detect the ageing that this one misses, so both are used.
            requests = self._extreme_requests(self._judged.scale_invariant)
            stronger, falling = (request.compute(engine).to_pylist() for request in requests)
        remarks = [
            _check_scale_invariance(self._judged.statistic),
            self._check_tail(mild),
            _check_power_rises(stronger, notes),
            self._check_early_failures(falling, notes),
            _check_variance(variance),
        ]
        described = requests[0].described() | {
            "against": [law.name for request in requests for law in request.laws if law],
            "title": "Rejections under strong ageing and under early failures",
        }
        return remarks, make_table("power", stronger + falling, described, notes)

    def _check_tail(self, rows: list[Row]) -> Remark:
        """Check that mild ageing shifts the statistic towards the tail in which it rejects."""
        subject, tail = "ageing moves it into its tail", self._side.tail
        # The baseline is simulated, since a discrete statistic is beyond its median less than half the time.
        null, *rows = rows
        z_scores = [(row["power"] - null["power"]) / math.hypot(row["se"], null["se"]) for row in rows]
        least = min(rows, key=lambda row: row["power"])
        most = max(rows, key=lambda row: row["power"])
        measured = (
            f"Under mild ageing ({join_with_and(row['alternative'] for row in rows)}) at n = {null['n']}, "
            f"the probability that the statistic falls in the {tail} half of its null distribution is "
            f"between {with_monte_carlo_error(least)} and {with_monte_carlo_error(most)}. Under the null it "
            f"is {with_monte_carlo_error(null)}."
        )
        moves_away = min(z_scores) < -CLEAR_Z
        if moves_away and self._two_sided:
            return Remark.not_applicable(subject, "the test rejects in both tails", measured)
        if moves_away:
            worst = rows[z_scores.index(min(z_scores))]
            self.wrong_tail = max(z_scores) < 0
            cure = f" Declare tail={other_tail(tail)}." if self.wrong_tail else ""
            summary = (
                f"Under {worst['alternative']} at n = {worst['n']}, it is "
                f"{'above' if tail == 'upper' else 'below'} its null median with probability only "
                f"{with_monte_carlo_error(worst)}."
            )
            return Remark(subject, summary, measured + cure, passed=False)
        if max(z_scores) < CLEAR_Z:
            summary = f"None of four mildly ageing laws clearly moves it towards its tail at n = {null['n']}."
            return Remark(subject, summary, measured, passed=False)
        return Remark(subject, measured, passed=True)

    def _check_early_failures(self, rows: list[Row], notes: list[str]) -> Remark:
        """Check that the rejection rate under a falling hazard does not exceed the significance level."""
        subject = "early failures are not taken for ageing"
        most = max(rows, key=lambda row: row["power"])
        measured = (
            f"Against six laws with a falling hazard, at n = {_sizes(rows)} and the {ALPHA:.0%} level, the "
            f"rejection rate is at most {with_monte_carlo_error(most)}."
        )
        if self._two_sided or self._judged.is_omnibus:
            kind = "a two-sided" if self._two_sided else "an omnibus"
            reason = f"{kind} test is meant to reject under early failures too"
            caveat = "A rejection by such a test does not, by itself, show ageing."
            return Remark.not_applicable(subject, reason, " ".join([caveat, measured, *notes]))

        def lower_bound(row: Row) -> float:
            return float(row["power"] - CLEAR_Z * row["se"])

        worst = max(rows, key=lower_bound)
        if lower_bound(worst) <= ALPHA:
            return Remark(subject, measured, passed=True)
        # The full name of the mixture would not fit the line.
        law = "an exponential mixture" if worst["alternative"].startswith("mixture") else worst["alternative"]
        summary = (
            f"Under {law} (a falling hazard) it rejects at a rate of {with_monte_carlo_error(worst)} at "
            f"n = {worst['n']}."
        )
        detail = "A rejection by this test therefore does not, by itself, show ageing."
        return Remark(subject, summary, detail, passed=False)


def _sizes(rows: list[Row]) -> str:
    """Return the sample sizes of the rows as text, such as "20 and 50"."""
    return join_with_and(str(row["n"]) for row in rows)


def _check_scale_invariance(statistic: Statistic) -> Remark:
    """Check that the value does not change when all the times are multiplied by a constant."""
    subject, n = "the value is free of the unit", max(30, statistic.smallest_n)
    samples = probes.exponential(_UNIT_SAMPLES, n)
    in_years = statistic.sign * statistic.extremity(Batch.of(samples))
    detail = (
        "The statistic is not scale-invariant, so its critical values hold only if the true mean lifetime is "
        "1. Divide the times by their sample mean"
    )
    if statistic.unit_free:
        tolerance, factors = _UNIT_ROUNDING * in_years.std(), [_DAYS_IN_YEAR]
        detail += "."
    else:
        # This statistic is expected to fail, so search harder for an example to show.
        tolerance, factors = 1e-6 * in_years.std(), [_DAYS_IN_YEAR, *_OTHER_FACTORS]
        detail += ", as was done for the other checks and the tables of power."

    for factor in factors:
        try:
            rescaled = statistic.sign * statistic.extremity(Batch.of(samples * factor))
        except StatisticError:
            summary = f"It is undefined on some samples once their times are multiplied by {factor:g}."
            return Remark(subject, summary, detail, passed=False)
        worst = int(abs(rescaled - in_years).argmax())
        if abs(rescaled[worst] - in_years[worst]) > tolerance:
            before, after = _with_distinct_digits(in_years[worst], rescaled[worst])
            if factor == _DAYS_IN_YEAR:
                summary = f"The same lifetimes give {before} in years and {after} in days."
            else:
                summary = (
                    f"One sample gives {before}, and {after} once its times are multiplied by {factor:g}."
                )
            return Remark(subject, summary, detail, passed=False)
    if not statistic.unit_free:
        summary = "It uses the unscaled times, and it could not be shown to be scale-invariant."
        detail = "Divide the times by their sample mean, as was done for the other checks."
        return Remark(subject, summary, detail, passed=False)
    summary = (
        f"The statistic appears to be scale-invariant: {_UNIT_SAMPLES} exponential samples of size {n} gave "
        f"the same values in days as in years, to within {_UNIT_ROUNDING} standard deviations."
    )
    return Remark(subject, summary, passed=True)


def _with_distinct_digits(first: float, second: float) -> tuple[str, str]:
    """Format two different numbers with enough digits to show that they differ."""
    digits = next((count for count in range(3, 17) if f"{first:.{count}g}" != f"{second:.{count}g}"), 17)
    return f"{first:.{digits}g}", f"{second:.{digits}g}"


def _check_power_rises(rows: list[Row], notes: list[str]) -> Remark:
    """Check that the power does not fall as a family's shape increases, and that it ends high."""
    subject = "power keeps rising as ageing gets strong"
    with_family = [row | {"family": row["alternative"].partition(":")[0]} for row in rows]
    curves = list(grouped(with_family, "family", "n").values())
    pairs = [
        (milder, stronger) for curve in curves for k, stronger in enumerate(curve) for milder in curve[:k]
    ]

    def fall_beyond_error(pair: tuple[Row, Row]) -> float:
        milder, stronger = pair
        return float(milder["power"] - stronger["power"] - CLEAR_Z * math.hypot(milder["se"], stronger["se"]))

    worst = max(pairs, key=fall_beyond_error)
    if fall_beyond_error(worst) > _LARGEST_FALL:
        milder, stronger = worst
        summary = (
            f"At n = {stronger['n']} power falls from {with_monte_carlo_error(milder)} against "
            f"{milder['alternative']} to {with_monte_carlo_error(stronger)} against "
            f"{stronger['alternative']}."
        )
        detail = (
            "This can happen when a statistic is the difference of two terms that both shrink under strong "
            "ageing. If so, try their ratio."
        )
        return Remark(subject, summary, detail, passed=False)
    weakest = min((curve[-1] for curve in curves), key=lambda row: row["power"])
    final_power = f"{with_monte_carlo_error(weakest)} against {weakest['alternative']} at n = {weakest['n']}"
    if weakest["power"] < _LEAST_FINAL_POWER:
        detail = "That law ages so strongly that its lifetimes are nearly all equal."
        return Remark(subject, f"The power is only {final_power}.", detail, passed=False)
    summary = (
        f"As the shape of the Weibull or gamma law increases, at n = {_sizes(rows)}, the power never falls "
        f"by more than {_LARGEST_FALL} beyond Monte Carlo error. At the largest shapes, the lowest power is "
        f"{final_power}."
    )
    return Remark(subject, summary, " ".join(notes), passed=True)


def _check_variance(evidence: VarianceEvidence) -> Remark:
    """Report whether the null variance appears to be finite."""
    subject = "the null variance is finite"
    if evidence.looks_infinite:
        detail = (
            "This is heuristic evidence, not a proof. No normal approximation or efficiency is computed. The "
            "simulated critical values remain valid."
        )
        return Remark(subject, f"Probably not. {evidence.observed}.", detail, passed=False)
    detail = ""
    if evidence.heavy_average:
        detail = (
            "An average in the formula has very heavy-tailed terms, but a heuristic check found no sign that "
            "the statistic inherits those tails."
        )
    return Remark(subject, f"{evidence.observed}.", detail, passed=True)
