"""Choosing a statistic's parameters to maximise its efficiency against a family."""

import itertools
import math
from collections.abc import Callable, Mapping

import numpy as np

from mcengine._util.brent import minimum_between
from mcengine._util.specs import Parameter, check_listed
from mcengine.errors import InputError
from mcengine.sums.statistic import Statistic

_MAX_ROUNDS = 12
# Lower than any real efficiency, but finite, as Brent's method requires.
_NO_EFFICIENCY = -1e6


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def most_efficient_form(
    statistic: Statistic, efficiency_of: Callable[[Statistic], float], names: list[str]
) -> Statistic:
    """`statistic` with the parameters in `names` chosen to maximise `efficiency_of`.

    Every combination of the integer parameters is tried, and continuous ones are found to four significant
    digits. Parameters that are not named keep their values.
    """
    free = [parameter for parameter in statistic.tunable() if parameter.name.lower() in names]
    present = {parameter.name: value for parameter, value in statistic.tunable().items()}
    integer_ranges = {p.name: range(int(p.low), int(p.high) + 1) for p in free if p.whole}
    continuous = [parameter for parameter in free if not parameter.whole]
    check_listed(integer_ranges.values())

    def efficiency(values: Mapping[str, float]) -> float:
        try:
            return efficiency_of(statistic.with_values(values))
        except InputError:  # A formula need not have an efficiency at all values.
            return _NO_EFFICIENCY

    def optimise_one(values: dict[str, float], parameter: Parameter) -> dict[str, float]:
        """Find the highest peak on a grid that includes both ends, and refine it by Brent's method."""

        def loss(value: float) -> float:
            return -efficiency(values | {parameter.name: float(value)})

        grid = np.geomspace(parameter.low, parameter.high, 17)
        losses = [loss(value) for value in grid]
        best = int(np.argmin(losses))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        peak = minimum_between(loss, low, high, 1e-6 * abs(grid[best]))
        peak = _rounded(peak)
        if loss(peak) > losses[best] + 1e-6:
            # The efficiency may rise towards a value at which there is none, as E[Y^a] does towards a = 1.
            nearby = (np.clip(peak * factor, *sorted((low, high))) for factor in (0.999, 1.001))
            peak = min(map(_rounded, (*nearby, grid[best])), key=loss)
        found = values | {parameter.name: peak}
        return found if efficiency(found) > efficiency(values) - 1e-6 else values

    def optimise_continuous(values: dict[str, float]) -> dict[str, float]:
        """Coordinate ascent: optimise each continuous parameter in turn, until the efficiency settles."""
        for _ in range(_MAX_ROUNDS if len(continuous) > 1 else 1):
            before = efficiency(values)
            for parameter in continuous:
                values = optimise_one(values, parameter)
            if math.isclose(efficiency(values), before, abs_tol=1e-6):
                break
        return values

    starts = (
        present | dict(zip(integer_ranges, values, strict=True))
        for values in itertools.product(*integer_ranges.values())
    )
    return statistic.with_values(max(map(optimise_continuous, starts), key=efficiency))
