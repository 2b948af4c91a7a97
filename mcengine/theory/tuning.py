"""The parameters at which a statistic is most efficient against a family."""

import itertools

import numpy as np

from mcengine._specs import Parameter
from mcengine.laws.families import Family
from mcengine.statistics.base import BuiltIn
from mcengine.theory.influence import pitman_efficiency


def best_form(statistic: BuiltIn, family: type[Family], names: list[str]) -> BuiltIn:
    """`statistic` with the parameters in `names` at their best, to four digits; the others stay."""
    from scipy.optimize import minimize_scalar

    form = type(statistic)
    present = {parameter.name: getattr(statistic, parameter.name) for parameter in form.parameters}
    free = [parameter for parameter in form.parameters if parameter.name in names]
    whole = {p.name: range(int(p.low), int(p.high) + 1) for p in free if p.whole}
    candidates = [
        present | dict(zip(whole, values, strict=True)) for values in itertools.product(*whole.values())
    ]

    def efficiency(values: dict[str, float]) -> float:
        return pitman_efficiency(form(**values), family.score)

    def refined(values: dict[str, float], parameter: Parameter) -> dict[str, float]:
        # A grid finds the highest peak, at either end of the range too, and Brent's method closes in on it.
        def loss(value: float) -> float:
            return -efficiency(values | {parameter.name: value})

        grid = np.geomspace(parameter.low, parameter.high, 17)
        top = int(np.argmin([loss(value) for value in grid]))
        bounds = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
        peak = minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-6 * grid[top]}).x
        return values | {parameter.name: float(f"{peak:.4g}")}

    for parameter in free:
        if not parameter.whole:
            candidates = [refined(values, parameter) for values in candidates]
    return form(**max(candidates, key=efficiency))
