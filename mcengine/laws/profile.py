"""A survival function fitted once, so that it can be differentiated, inverted and convolved cheaply."""

from collections.abc import Callable, Sequence

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.quadrature import Indices, Interpolant, geometric, log_integrals

LogSurvival = Callable[[Floats], Floats]

DEPTH = 2000.0
FAR = 1e60
_NEAR = 1e-300


class Profile:
    """`log_survival` from `start`, where failures begin, to `end`.

    `end` is the first of: the end of the support (`bounded`), a survival of e^−depth, and `upto`.
    Beyond it an unbounded tail goes on as a power of x, with exponent −`index`.
    """

    @np.errstate(all="ignore")
    def __init__(self, log_survival: LogSurvival, depth: float = DEPTH, upto: float = FAR) -> None:
        grid = geometric(_NEAR, upto, 1e4)
        hazards = -log_survival(grid)
        if not hazards[0] < 1.0 or (upto == FAR and not hazards[-1] > 1e-3):
            raise InputError(f"This law's lifetimes lie outside {_NEAR:g} to {FAR:g}. Change its unit.")
        end, jumps = _crossing(log_survival, grid, hazards, depth, 1.5 * depth)
        last = -log_survival(np.array([end]))[0]
        # A drop to 0 from so low is an underflow, and the digits just before it are poor.
        self.bounded = jumps and last < 200.0
        if jumps and not self.bounded:
            depth = last - 80.0
            end, _ = _crossing(log_survival, grid, hazards, depth, depth + 10.0)
        self.depth, self.upto, self.end = depth, upto, end
        self.start = min(_crossing(log_survival, grid, hazards, 1e-13, 1e-12)[0], end / 2)
        self.fit = Interpolant(log_survival, geometric(self.start, end, 1e6))
        self.index = -float(self.fit.slope(np.array([end]))[0])

    @np.errstate(all="ignore")
    def log_survival(self, x: Floats) -> Floats:
        result = np.minimum(self.fit(x), 0.0) * np.clip(x / self.start, 0.0, 1.0)
        beyond = x > self.end
        result[beyond] -= np.inf if self.bounded else self.index * np.log(x[beyond] / self.end)
        return result

    def time_at(self, hazards: Sequence[float] | Floats, halvings: int = 30) -> Floats:
        """The inverse of the cumulative hazard, kept between `start` and `end`."""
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
        """Points at which to cut an integral, so that it cannot step over the bulk of the law."""
        return np.r_[self.start, self.time_at([1e-4, 0.5, 20.0]), self.end]


def _crossing(
    log_survival: LogSurvival, grid: Floats, hazards: Floats, level: float, slack: float
) -> tuple[float, bool]:
    """A time with cumulative hazard from `level` to `slack`, or else the time just before it jumps past."""
    while True:
        past = ~(hazards < level)
        if not past.any():
            return float(grid[-1]), False
        first = int(past.argmax())
        if first == 0 or hazards[first] <= slack:
            return float(grid[first]), False
        if grid[first] < grid[first - 1] * (1.0 + 1e-13):
            return float(grid[first - 1]), True
        grid = np.geomspace(grid[first - 1], grid[first], 17)
        hazards = np.r_[hazards[first - 1], -log_survival(grid[1:-1]), hazards[first]]


def log_outlasting(first: Profile, second: Profile) -> Callable[[Floats, Floats], Floats]:
    """The function (x, top) → log P(first + second > x and second <= top), for independent lifetimes."""
    marks, other_marks = second.landmarks(), first.landmarks()

    @np.errstate(all="ignore")
    def evaluate(x: Floats, top: Floats) -> Floats:
        def integrand(u: Floats, rows: Indices) -> Floats:
            log_hazard = np.log(np.maximum(-second.fit.slope(u), 0.0)) - np.log(u)
            return log_hazard + second.fit(u) + first.log_survival(x[rows] - u)

        upper = np.minimum(top, second.end)
        lower = np.minimum(upper, second.start)
        cuts = np.column_stack([np.tile(marks, (x.size, 1)), x[:, None] - other_marks])
        # Where the first lifetime cannot last, there is nothing to integrate.
        since = np.clip(x - first.end, lower, upper) if first.bounded else lower
        inside = log_integrals(integrand, np.sort(np.clip(cuts, since[:, None], upper[:, None])))
        # The slivers of probability outside the fit are put at its two ends.
        early = np.log(-np.expm1(second.log_survival(lower))) + first.log_survival(x)
        left = second.log_survival(upper)
        late = left + np.log(-np.expm1(second.log_survival(top) - left)) + first.log_survival(x - upper)
        return np.logaddexp(inside, np.logaddexp(early, late))

    return evaluate


def add(first: Profile, second: Profile) -> Profile:
    """The sum of two independent lifetimes."""
    one, other = log_outlasting(first, second), log_outlasting(second, first)

    def log_survival(x: Floats) -> Floats:
        # Splitting at x/2 leaves each density's one singular point, 0, at the end of an integral.
        half = x / 2
        both_long = first.log_survival(half) + second.log_survival(half)
        second_short = one(x, half)
        first_short = second_short if first is second else other(x, half)
        return np.logaddexp(both_long, np.logaddexp(first_short, second_short))

    return Profile(log_survival, min(first.depth, second.depth), min(first.upto, second.upto))


def mix(first: Profile, second: Profile, log_odds: float) -> Profile:
    """A mixture, with the given log odds on `second`."""

    def log_survival(x: Floats) -> Floats:
        both = np.logaddexp(first.log_survival(x), log_odds + second.log_survival(x))
        return both - np.logaddexp(0.0, log_odds)

    return Profile(log_survival, min(first.depth, second.depth), min(first.upto, second.upto))


def repeat(profile: Profile, count: int) -> Profile:
    """The sum of `count` independent copies, by doubling."""
    if count == 1:
        return profile
    half = repeat(profile, count // 2)
    return add(add(half, half), profile) if count % 2 else add(half, half)
