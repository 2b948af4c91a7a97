"""The search for the smallest n at which a test has a given power."""

import math
from statistics import NormalDist
from typing import Any

from mcengine._util import limits
from mcengine.engine.confidence import Z
from mcengine.engine.costs import clocked_costs, modelled_cost, sample_cost
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError
from mcengine.inference.trend import SCORE
from mcengine.laws.censoring import name_of
from mcengine.statistics.custom.function import Custom
from mcengine.studies.planning.delivered_power import Estimate, Trial

# Unless replications are asked for: the nanoseconds of processor for one n, and for one calibration.
_BUDGET, _CALIBRATION_BUDGET = 4e8, 2e9
# A user's function may be far slower than its model says, and must not be timed. So it gets less of them.
_SHARE_FOR_A_FUNCTION = 1 / 4
_MOST_REPLICATIONS = 2_000_000
# No n is tried whose fewest replications would take over an hour of processor time.
_LONGEST = 3.6e12
# From so many deaths on, a test's distance from its null law grows as the root of n.
_SETTLED = 200
# A calibration that was measured at one n serves within this ratio of it.
_NEAR = 1.1
_MOST_CALIBRATIONS = 6
_NORMAL = NormalDist()


def fewest_replications(alpha: float, power: float) -> int:
    return math.ceil(50 / min(alpha, 1 - alpha, 1 - power) * (1 - 1e-9))


def _probit(power: float, replications: float = math.inf) -> float:
    edge = max(0.5 / replications, 1e-15)
    return _NORMAL.inv_cdf(min(max(power, edge), 1 - edge))


class SizeSearch:
    """Powers are compared as probits, which are close to a straight line in √n."""

    def __init__(self, trial: Trial, power: float, replications: int | None, engine: Engine) -> None:
        self.trial, self.power, self._asked, self._engine = trial, power, replications, engine
        self._fewest = min(
            fewest_replications(trial.alpha / trial.statistic.tails, power), replications or math.inf
        )
        self._share = _SHARE_FOR_A_FUNCTION if isinstance(trial.statistic, Custom) else 1.0
        self._floor = _probit(trial.alpha)
        self._known: dict[int, Estimate] = {}
        # What the calibration adds to a probit, and the half-width of its interval.
        self._shift = self._shift_error = 0.0
        scheme, needed = trial.scheme, trial.statistic.smallest_n
        self._smallest = next(
            n for n in range(needed, limits.MAX_N) if not scheme or scheme.most_deaths(n) >= needed
        )
        self._largest = limits.MAX_N
        while trial.cost(self._largest) * self._fewest > _LONGEST and self._largest > 2 * self._smallest:
            self._largest //= 2

    @property
    def _goal(self) -> float:
        """The probit that the power with a known scheme must reach."""
        return _probit(self.power) - self._shift

    def _most(self, n: int) -> int:
        fitting = min(self._share * _BUDGET / self.trial.cost(n), _MOST_REPLICATIONS) // 1000 * 1000
        return self._asked or int(max(fitting, 4 * self._fewest))

    def _at(self, n: int, replications: float) -> Estimate:
        if n not in self._known or self._known[n].replications < replications:
            self._known[n] = self.trial.with_known_scheme(self._engine, n, int(replications))
        return self._known[n]

    def _reaches(self, n: int) -> bool:
        """With as many replications as it takes to tell."""
        goal, found = _NORMAL.cdf(self._goal), self._at(n, self._fewest)
        # Twice the interval, since a search asks many times.
        while (
            2 * found.low - found.power < goal < 2 * found.high - found.power
            and found.replications < self._most(n)
        ):
            found = self._at(n, min(8 * found.replications, self._most(n)))
        return found.power >= goal

    def _needed(self, n: int, power: float) -> float:
        """Where the line from no power at n = 0, through this one, meets the goal."""
        gained = _probit(power, self._known[n].replications) - self._floor
        return n * (max(self._goal - self._floor, 0.0) / gained) ** 2 if gained > 0.0 else math.inf

    def roughly(self) -> int:
        """An n that seems to be enough, from few replications. It refuses a power that is out of reach."""
        n = min(
            max(self._smallest, math.ceil(8000 / self.trial.deaths(1000) if self.trial.deaths(1000) else 0)),
            self._largest,
        )
        while (found := self._at(n, self._fewest)).power < _NORMAL.cdf(self._goal):
            hopeless = self.trial.deaths(n) >= _SETTLED and self._needed(n, found.high) > 2 * self._largest
            if hopeless or n == self._largest:
                raise self._out_of_reach(n, found)
            n = min(math.ceil(min(max(1.05 * self._needed(n, found.power), 1.1 * n), 4 * n)), self._largest)
        return n

    def cost(self, n: int) -> float:
        """Roughly the nanoseconds that remain, if the answer is near n."""
        calibration = 0 if self.trial.design_shows else self._calibrated(n) * self.trial.calibration_cost(n)
        return 4 * self._most(n) * self.trial.cost(n) + 1.5 * calibration

    def clocked_cost(self, n: int) -> float:
        """The same, with a user's function timed. It serves only to tell the user how long to wait."""
        source, statistics = LawSource(n, 0, self.trial.scheme, self.trial.law), [self.trial.statistic]
        with clocked_costs():
            return self.cost(n) * sample_cost(source, statistics) / modelled_cost(source, statistics)

    def _out_of_reach(self, n: int, found: Estimate) -> InputError:
        trial = self.trial
        under = f" under {name_of(trial.scheme)}" * bool(trial.scheme)
        start = (
            f"{trial.statistic.name} cannot reach a power of {self.power:g} against {trial.law.name}{under}"
        )
        if found.high < trial.alpha:
            cause = (
                "as early failures do. Choose a law that wears out, such as weibull:1.5; or for early "
                "failures the statistic hp-nbue:tail=lower"
            )
            if trial.statistic is not SCORE:
                cause = "as early failures do, or heavy censoring for some tests. Try another law or tail"
            return InputError(
                f"{start}: at n = {n:,} its power is below alpha. That law moves it away from the side on "
                f"which it rejects, {cause}."
            )
        return InputError(
            f"{start} with up to {self._largest:,} units: at n = {n:,} its power is {found.power:.2f} ± "
            f"{found.high - found.power:.2f}. Choose a law that wears out more strongly, a lower power or "
            "another test."
        )

    def _smallest_reaching(self) -> int:
        while True:
            goal = _NORMAL.cdf(self._goal)
            enough = [n for n, found in self._known.items() if found.power >= goal]
            high = min(enough) if enough else self.roughly()
            low = max((n for n in self._known if n < high), default=self._smallest - 1)
            if not self._reaches(high) or (low in self._known and self._reaches(low)):
                continue
            if high - low > max(1.0, high * self._resolution(high)):
                self._reaches(self._between(low, high))
            elif self._at(high, min(self._most(high), self._asked or DEFAULT_REPLICATIONS)).power >= goal:
                return high

    def _resolution(self, n: int) -> float:
        """The share of n that moves the power by half a standard error."""
        density = _NORMAL.pdf(self._goal)
        goal = _NORMAL.cdf(self._goal)
        error = math.sqrt(goal * (1 - goal) / self._most(n)) / density
        return min(error / max(self._goal - self._floor, 1e-9), 0.02)

    def _between(self, low: int, high: int) -> int:
        if low not in self._known:
            guess = self._needed(high, self._known[high].power) * 0.95
        else:
            below, above = (_probit(self._known[n].power, self._known[n].replications) for n in (low, high))
            share = min(max((self._goal - below) / (above - below or 1.0), 0.15), 0.85)
            guess = (math.sqrt(low) + share * (math.sqrt(high) - math.sqrt(low))) ** 2
        return int(min(max(round(min(guess, high)), low + 1), high - 1))

    def _calibrated(self, n: int) -> int:
        """How many samples to calibrate."""
        budget = self._share * _CALIBRATION_BUDGET
        fitting = self._asked / 50 if self._asked else budget / self.trial.calibration_cost(n)
        # The verdict's critical value varies least between samples, so fewer tell as much.
        return int(max(fitting / (2 if self.trial.method == "bootstrap" else 1), 80))

    def _calibrate(self, n: int) -> None:
        known = self._at(n, self._most(n))
        change, error = self.trial.change_by_calibration(
            self._engine, n, known.replications, self._calibrated(n)
        )
        error = math.hypot(Z * error, known.high - known.power)
        power = known.power + change
        probits = [_probit(each, known.replications) for each in (known.power, power, power - error)]
        self._shift, self._shift_error = probits[1] - probits[0], probits[1] - probits[2]

    def _smallest_once_calibrated(self) -> int:
        n = self._smallest_reaching()
        for _ in range(_MOST_CALIBRATIONS):
            measured, before = n, self._shift
            self._calibrate(measured)
            if _NORMAL.cdf(self._goal) > 1 - 5 / self._most(measured):
                break
            n = self._smallest_reaching()
            if (
                max(n, measured) <= _NEAR * min(n, measured) + 1
                or abs(self._shift - before) <= self._shift_error
            ):
                return n
        raise InputError(
            f"{self.trial.statistic.name} loses so much when each sample is calibrated on its own that no n "
            f"was found: at n = {measured:,} its power falls from {self._known[measured].power:.2f} to "
            f"{self._delivered(measured).power:.2f}. Choose a lower power, the method ttt or another test."
        )

    def row(self) -> dict[str, Any]:
        n = self._smallest_reaching() if self.trial.design_shows else self._smallest_once_calibrated()
        found = self._delivered(n)
        short = [size for size in self._known if size < n and self._delivered(size).high < self.power]
        ends = (self._needed(n, _NORMAL.cdf(_probit(end) - self._shift)) for end in (found.high, found.low))
        fewest, most = (math.ceil(min(end, 100.0 * n)) for end in ends)
        return {
            "n": n,
            "power": found.power,
            "ci_low": found.low,
            "ci_high": found.high,
            "n_low": min(max(fewest, max(short, default=self._smallest - 1) + 1), n),
            "n_high": max(most, n),
            "expected_failures": self.trial.deaths(n),
            "replications": found.replications,
        }

    def _delivered(self, n: int) -> Estimate:
        known = self._known[n]
        if self.trial.design_shows:
            return known
        centre, low, high = (
            _probit(each, known.replications) for each in (known.power, known.low, known.high)
        )
        below, above = (
            math.hypot(centre - low, self._shift_error),
            math.hypot(high - centre, self._shift_error),
        )
        power, *ends = (_NORMAL.cdf(centre + self._shift + side) for side in (0.0, -below, above))
        return Estimate(power, ends[0], ends[1], known.replications)
