"""Profiles: log survival functions fitted once, so that they are cheap to invert and convolve."""

from collections.abc import Callable, Sequence

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.quadrature import Indices, Interpolant, geometric_grid, log_integrals

LogSurvival = Callable[[Floats], Floats]

# The cumulative hazard up to which a profile is fitted by default.
DEPTH = 2000.0
# The largest and the smallest time that a profile can cover.
FAR = 1e60
_NEAR = 1e-300


class Profile:
    """A piecewise Chebyshev fit of a log survival function, from `start` to `end`.

    Attributes
    ----------
    start : float
        The time at which failures begin, where the cumulative hazard is about 1e-13.
    end : float
        The earliest of three times: the end of the support, the time at which the cumulative hazard reaches
        `depth`, and `upto`.
    bounded : bool
        Whether the support ends at `end`.
    index : float
        The tail index. Beyond `end`, an unbounded tail is extrapolated as a multiple of x^(−index).
    fit : Interpolant
        The fit itself, which also gives derivatives and error estimates.
    """

    @np.errstate(all="ignore")
    def __init__(self, log_survival: LogSurvival, depth: float = DEPTH, upto: float = FAR) -> None:
        grid = geometric_grid(_NEAR, upto, 1e4)
        hazards = -log_survival(grid)
        if not hazards[0] < 1.0 or (upto == FAR and not hazards[-1] > 1e-3):
            raise InputError(f"This law's lifetimes lie outside {_NEAR:g} to {FAR:g}. Change its unit.")
        end, jumps = _crossing(log_survival, grid, hazards, depth, 1.5 * depth)
        last = -log_survival(np.array([end]))[0]
        # A drop to 0 from a survival below e^−200 is an underflow, and the values just before it are poor.
        self.bounded = jumps and last < 200.0
        if jumps and not self.bounded:
            depth = last - 80.0
            end, _ = _crossing(log_survival, grid, hazards, depth, depth + 10.0)
        self.depth, self.upto, self.end = depth, upto, end
        self.start = min(_crossing(log_survival, grid, hazards, 1e-13, 1e-12)[0], end / 2)
        self.fit = Interpolant(log_survival, geometric_grid(self.start, end, 1e6))
        self.index = -float(self.fit.slope(np.array([end]))[0])

    @np.errstate(all="ignore")
    def log_survival(self, x: Floats) -> Floats:
        """Return log P(X > x), extrapolated outside the range of the fit."""
        result = np.minimum(self.fit(x), 0.0) * np.clip(x / self.start, 0.0, 1.0)
        beyond = x > self.end
        result[beyond] -= np.inf if self.bounded else self.index * np.log(x[beyond] / self.end)
        return result

    def time_at(self, hazards: Sequence[float] | Floats, halvings: int = 30) -> Floats:
        """Invert the cumulative hazard by bisection. The times are kept between `start` and `end`."""
        wanted = np.asarray(hazards, dtype=np.float64)
        edges = self.fit.edges
        panel = np.searchsorted(np.maximum.accumulate(-self.fit(edges[1:-1])), wanted)
        lower, upper = edges[panel], edges[panel + 1]
        for _ in range(halvings):
            middle = np.sqrt(lower) * np.sqrt(upper)
            early = -self.fit(middle) < wanted
            lower, upper = np.where(early, middle, lower), np.where(early, upper, middle)
        return lower

    def landmarks(self) -> Floats:
        """Return points at which to split an integral, so that it cannot miss the bulk of the law."""
        return np.r_[self.start, self.time_at([1e-4, 0.5, 20.0]), self.end]


def _crossing(
    log_survival: LogSurvival, grid: Floats, hazards: Floats, level: float, highest: float
) -> tuple[float, bool]:
    """Find a time at which the cumulative hazard is between `level` and `highest`.

    Return that time and False. If the cumulative hazard jumps over the range, return the time just before the
    jump and True. If it never reaches `level`, return the end of the grid and False.
    """
    while True:
        past = ~(hazards < level)
        if not past.any():
            return float(grid[-1]), False
        first = int(past.argmax())
        if first == 0 or hazards[first] <= highest:
            return float(grid[first]), False
        if grid[first] < grid[first - 1] * (1.0 + 1e-13):
            return float(grid[first - 1]), True
        grid = np.geomspace(grid[first - 1], grid[first], 17)
        hazards = np.r_[hazards[first - 1], -log_survival(grid[1:-1]), hazards[first]]


def log_convolution_tail(first: Profile, second: Profile) -> Callable[[Floats, Floats], Floats]:
    """Return the function (x, top) → log P(first + second > x, second <= top), for independent lifetimes."""
    marks, other_marks = second.landmarks(), first.landmarks()

    @np.errstate(all="ignore")
    def evaluate(x: Floats, top: Floats) -> Floats:
        def integrand(u: Floats, rows: Indices) -> Floats:
            log_hazard = np.log(np.maximum(-second.fit.slope(u), 0.0)) - np.log(u)
            return log_hazard + second.fit(u) + first.log_survival(x[rows] - u)

        upper = np.minimum(top, second.end)
        lower = np.minimum(upper, second.start)
        cuts = np.column_stack([np.tile(marks, (x.size, 1)), x[:, None] - other_marks])
        # The integrand is 0 where the first lifetime would have to exceed its upper end.
        since = np.clip(x - first.end, lower, upper) if first.bounded else lower
        inside = log_integrals(integrand, np.sort(np.clip(cuts, since[:, None], upper[:, None])))
        # The slivers of probability outside the fit are put at its two ends.
        early = np.log(-np.expm1(second.log_survival(lower))) + first.log_survival(x)
        left = second.log_survival(upper)
        late = left + np.log(-np.expm1(second.log_survival(top) - left)) + first.log_survival(x - upper)
        return np.logaddexp(inside, np.logaddexp(early, late))

    return evaluate


def convolve(first: Profile, second: Profile) -> Profile:
    """Return the profile of the sum of two independent lifetimes."""
    one, other = log_convolution_tail(first, second), log_convolution_tail(second, first)

    def log_survival(x: Floats) -> Floats:
        # Splitting at x/2 leaves each density's one singular point, 0, at the end of an integral.
        half = x / 2
        both_long = first.log_survival(half) + second.log_survival(half)
        second_short = one(x, half)
        first_short = second_short if first is second else other(x, half)
        return np.logaddexp(both_long, np.logaddexp(first_short, second_short))

    return Profile(log_survival, min(first.depth, second.depth), min(first.upto, second.upto))


def mix(first: Profile, second: Profile, log_odds: float) -> Profile:
    """Return the profile of a mixture of two laws, in which `second` has the log odds `log_odds`."""

    def log_survival(x: Floats) -> Floats:
        both = np.logaddexp(first.log_survival(x), log_odds + second.log_survival(x))
        return both - np.logaddexp(0.0, log_odds)

    return Profile(log_survival, min(first.depth, second.depth), min(first.upto, second.upto))


def convolution_power(profile: Profile, count: int) -> Profile:
    """Return the profile of the sum of `count` independent copies of a lifetime, by repeated doubling."""
    if count == 1:
        return profile
    half = convolution_power(profile, count // 2)
    doubled = convolve(half, half)
    return convolve(doubled, profile) if count % 2 else doubled
