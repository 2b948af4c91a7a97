"""The search for the smallest n at which a test has a given power.

The probit of a test's power is close to linear in √n. The search extrapolates along that line until the power
is reached, and then narrows the bracket by interpolation. Each n gets only as many replications as it takes
to tell its power from the target.

The search uses the power with a known censoring scheme, which is cheap. Where calibrating each sample
separately changes that power, the change is measured as a shift in the probit, and the search is repeated.
"""

import bisect
import math
from statistics import NormalDist

from mcengine._util import limits
from mcengine.engine.confidence import Z
from mcengine.engine.costs import clocked_costs, modelled_cost, sample_cost
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError
from mcengine.inference.trend import SCORE
from mcengine.laws.censoring import Scheme, name_of
from mcengine.statistics.custom.function import Custom
from mcengine.studies.planning.delivered_power import DeliveredPower, PlannedTest

# The default processor time, in nanoseconds, for the power at one n and for one calibration effect.
_BUDGET, _CALIBRATION_BUDGET = 4e8, 2e9
# A user's function may be far slower than its cost model says, and timing it would make the result depend on
# the machine. So it gets only this fraction of the budgets.
_BUDGET_FRACTION_FOR_FUNCTIONS = 1 / 4
_MOST_REPLICATIONS = 2_000_000
# No n is tried whose fewest replications would take longer than this: an hour of processor time.
_LONGEST_TIME = 3.6e12
# With this many failures, the probit of the power can be trusted to grow as √n.
_ASYMPTOTIC_FAILURES = 200
# A calibration effect that was measured at one n is used for any n within this ratio of it.
_SIMILAR_SIZE_RATIO = 1.1
_MOST_CALIBRATIONS = 6
_NORMAL = NormalDist()


def fewest_replications(alpha: float, power: float) -> int:
    """The replications that give 50 expected samples in the rarest outcome, under the null or alternative."""
    return math.ceil(50 / min(alpha, 1 - alpha, 1 - power) * (1 - 1e-9))


def _probit(power: float, replications: float = math.inf) -> float:
    """The normal quantile of a power, which is first kept half a replication away from 0 and 1."""
    margin = max(0.5 / replications, 1e-15)
    return _NORMAL.inv_cdf(min(max(power, margin), 1 - margin))


def _fewest_units(scheme: Scheme | None, failures: int) -> int:
    """The smallest n at which a sample can have so many failures."""
    if scheme is None:
        return failures
    sizes = range(failures, limits.MAX_N)
    return failures + bisect.bisect_left(sizes, failures, key=lambda n: scheme.scaled_to(n).max_failures(n))


class SizeSearch:
    """The search for the n at which one `test` reaches `power`. The method `row` runs it."""

    def __init__(self, test: PlannedTest, power: float, replications: int | None, engine: Engine) -> None:
        self.test, self.power, self._requested, self._engine = test, power, replications, engine
        needed = fewest_replications(test.alpha / test.statistic.tails, power)
        self._fewest_replications = min(needed, replications or math.inf)
        self._budget_fraction = _BUDGET_FRACTION_FOR_FUNCTIONS if isinstance(test.statistic, Custom) else 1.0
        self._null_probit = _probit(test.alpha)
        # The power with a known scheme, at each n that has been tried.
        self._powers: dict[int, DeliveredPower] = {}
        # What calibrating each sample adds to the probit of the power, and the half-width of its interval.
        self._shift = self._shift_error = 0.0
        self._smallest_n = _fewest_units(test.scheme, test.statistic.smallest_n)
        self._largest_n = limits.MAX_N
        while (
            test.cost(self._largest_n) * self._fewest_replications > _LONGEST_TIME
            and self._largest_n > 2 * self._smallest_n
        ):
            self._largest_n //= 2

    def restarted(self) -> "SizeSearch":
        """The same search, before any n has been tried."""
        return SizeSearch(self.test, self.power, self._requested, self._engine)

    @property
    def _target_probit(self) -> float:
        return _probit(self.power) - self._shift

    @property
    def _target_power(self) -> float:
        """The power with a known scheme at which the delivered power is the one requested."""
        return _NORMAL.cdf(self._target_probit)

    def _most_replications(self, n: int) -> int:
        affordable = min(self._budget_fraction * _BUDGET / self.test.cost(n), _MOST_REPLICATIONS)
        return self._requested or int(max(affordable // 1000 * 1000, 4 * self._fewest_replications))

    def _power_at(self, n: int, replications: float) -> DeliveredPower:
        """The power with a known scheme, from at least so many replications."""
        if n not in self._powers or self._powers[n].replications < replications:
            self._powers[n] = self.test.power_with_known_scheme(self._engine, n, int(replications))
        return self._powers[n]

    def _reaches_target(self, n: int) -> bool:
        """Whether n units are enough. Replications are added until that is clear, or the budget is spent."""
        target, estimate = self._target_power, self._power_at(n, self._fewest_replications)
        # The interval is doubled in width, because a search makes many of these comparisons.
        while (
            2 * estimate.low - estimate.power < target < 2 * estimate.high - estimate.power
            and estimate.replications < self._most_replications(n)
        ):
            estimate = self._power_at(n, min(8 * estimate.replications, self._most_replications(n)))
        return estimate.power >= target

    def _extrapolated_n(self, n: int, power: float) -> float:
        """The size that reaches the target, on the line from a power of alpha at 0 through `power` at n."""
        gain = _probit(power, self._powers[n].replications) - self._null_probit
        if gain <= 0.0:
            return math.inf
        return n * (max(self._target_probit - self._null_probit, 0.0) / gain) ** 2

    def rough_n(self) -> int:
        """An n that seems to be enough, from few replications. A power that is out of reach is refused."""
        # Start where about eight failures are expected.
        per_thousand = self.test.expected_failures(1000)
        start = math.ceil(8000 / per_thousand) if per_thousand else 0
        n = min(max(self._smallest_n, start), self._largest_n)
        while (estimate := self._power_at(n, self._fewest_replications)).power < self._target_power:
            is_hopeless = (
                self.test.expected_failures(n) >= _ASYMPTOTIC_FAILURES
                and self._extrapolated_n(n, estimate.high) > 2 * self._largest_n
            )
            if is_hopeless or n == self._largest_n:
                raise self._out_of_reach(n, estimate)
            guess = 1.05 * self._extrapolated_n(n, estimate.power)
            n = min(math.ceil(min(max(guess, 1.1 * n), 4 * n)), self._largest_n)
        return n

    def cost(self, n: int) -> float:
        """The approximate processor time of the search if its answer is near n, in nanoseconds."""
        calibration = 0.0
        if not self.test.has_exact_null:
            calibration = self._samples_to_calibrate(n) * self.test.calibration_cost(n)
        return 4 * self._most_replications(n) * self.test.cost(n) + 1.5 * calibration

    def clocked_cost(self, n: int) -> float:
        """The `cost`, corrected by timing a user's function. It is used only to announce a long wait."""
        source, statistics = LawSource(n, 0, self.test.scheme_at(n), self.test.law), [self.test.statistic]
        with clocked_costs():
            return self.cost(n) * sample_cost(source, statistics) / modelled_cost(source, statistics)

    def _out_of_reach(self, n: int, estimate: DeliveredPower) -> InputError:
        test = self.test
        start = f"{test.statistic.name} cannot reach a power of {self.power:g} against {test.law.name}"
        if test.scheme:
            start += f" under {name_of(test.scheme)}"
        if estimate.high >= test.alpha:
            return InputError(
                f"{start} with up to {self._largest_n:,} units: at n = {n:,} its power is "
                f"{estimate.power:.2f} ± {estimate.high - estimate.power:.2f}. Choose a law that wears out "
                "more strongly, a lower power or another test."
            )
        if test.statistic is SCORE:
            advice = (
                "Early failures have that effect. Choose a law that wears out, such as weibull:1.5; or to "
                "plan for early failures, use the statistic hp-nbue:tail=lower."
            )
        else:
            advice = (
                "Early failures have that effect, and so does heavy censoring for some tests. Try another "
                "law or tail."
            )
        return InputError(
            f"{start}: at n = {n:,} its power is below alpha, because that law moves the statistic away from "
            f"its rejection tail. {advice}"
        )

    def _search(self) -> int:
        """The smallest n that reaches the target, to within the precision of the simulation."""
        while True:
            target = self._target_power
            enough = [n for n, estimate in self._powers.items() if estimate.power >= target]
            high = min(enough) if enough else self.rough_n()
            low = max((n for n in self._powers if n < high), default=self._smallest_n - 1)
            if not self._reaches_target(high) or (low in self._powers and self._reaches_target(low)):
                continue  # More replications have overturned one end of the bracket.
            if high - low > max(1.0, high * self._relative_precision(high)):
                self._reaches_target(self._interpolated_n(low, high))
                continue
            if self.final_power(high).power >= target:
                return high

    def _relative_precision(self, n: int) -> float:
        """The relative change in n that moves the power by half a standard error, up to 2%."""
        target = self._target_power
        standard_error = math.sqrt(target * (1 - target) / self._most_replications(n))
        probit_error = standard_error / _NORMAL.pdf(self._target_probit)
        return min(probit_error / max(self._target_probit - self._null_probit, 1e-9), 0.02)

    def _interpolated_n(self, low: int, high: int) -> int:
        """The next size to try, strictly between `low`, which falls short, and `high`, which is enough."""
        if low not in self._powers:
            guess = self._extrapolated_n(high, self._powers[high].power) * 0.95
        else:
            below, above = (_probit(self._powers[n].power, self._powers[n].replications) for n in (low, high))
            fraction = min(max((self._target_probit - below) / (above - below or 1.0), 0.15), 0.85)
            guess = (math.sqrt(low) + fraction * (math.sqrt(high) - math.sqrt(low))) ** 2
        return int(min(max(round(min(guess, high)), low + 1), high - 1))

    def _samples_to_calibrate(self, n: int) -> int:
        if self._requested:
            count = self._requested / 50
        else:
            count = self._budget_fraction * _CALIBRATION_BUDGET / self.test.calibration_cost(n)
        if self.test.method == "bootstrap":
            count /= 2  # The trend test's critical value varies least between samples, so fewer are needed.
        return int(max(count, 80))

    def _measure_shift(self, n: int) -> None:
        """Measure at n how far calibrating each sample separately shifts the probit of the power."""
        known = self._power_at(n, self._most_replications(n))
        change, standard_error = self.test.calibration_effect(
            self._engine, n, known.replications, self._samples_to_calibrate(n)
        )
        error = math.hypot(Z * standard_error, known.high - known.power)
        power = known.power + change
        before, after, lower = (
            _probit(each, known.replications) for each in (known.power, power, power - error)
        )
        self._shift, self._shift_error = after - before, after - lower

    def _search_with_calibration(self) -> int:
        """Alternate between searching and measuring the shift, until n or the shift stops changing."""
        n = self._search()
        for _ in range(_MOST_CALIBRATIONS):
            measured_n, previous_shift = n, self._shift
            self._measure_shift(measured_n)
            if self._target_power > 1 - 5 / self._most_replications(measured_n):
                break  # The target is too near 1 for the simulation to resolve.
            n = self._search()
            n_has_settled = max(n, measured_n) <= _SIMILAR_SIZE_RATIO * min(n, measured_n) + 1
            if n_has_settled or abs(self._shift - previous_shift) <= self._shift_error:
                return n
        raise InputError(
            f"No n was found for {self.test.statistic.name}, which loses too much power when the censoring "
            f"scheme must be estimated from each sample: at n = {measured_n:,} its power falls from "
            f"{self._powers[measured_n].power:.2f} to {self._delivered_power(measured_n).power:.2f}. Choose "
            "a lower power, the method ttt or another test."
        )

    def row(self) -> dict[str, float]:
        """Run the search, and return the columns of the table that describe its answer."""
        n = self._search() if self.test.has_exact_null else self._search_with_calibration()
        delivered = self._delivered_power(n)
        # The interval for n comes from the ends of the power's interval, less any size that is known to fail.
        too_small = [
            size for size in self._powers if size < n and self._delivered_power(size).high < self.power
        ]
        ends = (
            self._extrapolated_n(n, _NORMAL.cdf(_probit(end) - self._shift))
            for end in (delivered.high, delivered.low)
        )
        fewest, most = (math.ceil(min(end, 100.0 * n)) for end in ends)
        return {
            "n": n,
            "power": delivered.power,
            "ci_low": delivered.low,
            "ci_high": delivered.high,
            "n_low": min(max(fewest, max(too_small, default=self._smallest_n - 1) + 1), n),
            "n_high": max(most, n),
            "expected_failures": self.test.expected_failures(n),
            "replications": delivered.replications,
        }

    def final_power(self, n: int) -> DeliveredPower:
        """The power with a known scheme, from as many replications as the answer of the search gets."""
        return self._power_at(n, min(self._most_replications(n), self._requested or DEFAULT_REPLICATIONS))

    def _delivered_power(self, n: int) -> DeliveredPower:
        """The power at an n that has been tried, with the shift from calibration and its error included."""
        known = self._powers[n]
        if self.test.has_exact_null:
            return known
        centre, low, high = (
            _probit(each, known.replications) for each in (known.power, known.low, known.high)
        )
        below = math.hypot(centre - low, self._shift_error)
        above = math.hypot(high - centre, self._shift_error)
        power, low, high = (_NORMAL.cdf(centre + self._shift + side) for side in (0.0, -below, above))
        return DeliveredPower(power, low, high, known.replications)
