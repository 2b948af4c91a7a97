"""The parameters at which a statistic is most efficient against a family."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from mcengine._util.specs import Parameter, check_listed
from mcengine.errors import InputError
from mcengine.laws.families import Family
from mcengine.statistics.influence import pitman_efficiency
from mcengine.sums.statistic import EARLY_FAILURES, Statistic

_MOST_ROUNDS = 12
# Below any efficiency, and finite for Brent's method.
_NONE = -1e6


def best_form(statistic: Statistic, family: type[Family], names: list[str]) -> Statistic:
    """`statistic` with the parameters in `names` at their best, to four digits; the others stay."""
    from scipy.optimize import minimize_scalar

    free = [parameter for parameter in statistic.tunable() if parameter.name.lower() in names]
    present = {parameter.name: value for parameter, value in statistic.tunable().items()}
    whole = {p.name: range(int(p.low), int(p.high) + 1) for p in free if p.whole}
    smooth = [parameter for parameter in free if not parameter.whole]
    check_listed(whole.values())
    # A test for early failures is best where ageing moves it furthest from its tail.
    sign = -1.0 if statistic.aim == EARLY_FAILURES else 1.0

    def efficiency(values: Mapping[str, float]) -> float:
        try:
            return sign * pitman_efficiency(statistic.with_values(values), family.score)
        except InputError:  # A formula need not have an influence function at all values.
            return _NONE

    def refined(values: dict[str, float], parameter: Parameter) -> dict[str, float]:
        # A grid finds the highest peak, at either end of the range too, and Brent's method closes in on it.
        def loss(value: float) -> float:
            return -efficiency(values | {parameter.name: float(value)})

        grid = np.geomspace(parameter.low, parameter.high, 17)
        top = int(np.argmin([loss(value) for value in grid]))
        bounds = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
        peak = minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-6 * abs(grid[top])}).x
        found = values | {parameter.name: float(f"{peak:.4g}")}
        return found if efficiency(found) > efficiency(values) - 1e-6 else values

    def settled(values: dict[str, float]) -> dict[str, float]:
        """Several parameters take turns."""
        for _ in range(_MOST_ROUNDS if len(smooth) > 1 else 1):
            before = efficiency(values)
            for parameter in smooth:
                values = refined(values, parameter)
            if math.isclose(efficiency(values), before, abs_tol=1e-6):
                break
        return values

    starts = (
        present | dict(zip(whole, values, strict=True)) for values in itertools.product(*whole.values())
    )
    return statistic.with_values(max(map(settled, starts), key=efficiency))
