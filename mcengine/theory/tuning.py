"""The parameters at which a statistic is most efficient against a family."""

import itertools
import math

import numpy as np

from mcengine._specs import Parameter
from mcengine.laws.families import Family
from mcengine.statistics.base import BuiltIn
from mcengine.theory.influence import null_variance, slope


def best_form(statistic: BuiltIn, family: type[Family], names: list[str]) -> BuiltIn:
    """`statistic` with the parameters in `names` at their best, to four digits, and the others as they are."""
    form = type(statistic)
    present = {parameter.name: getattr(statistic, parameter.name) for parameter in form.parameters}
    free = [parameter for parameter in form.parameters if parameter.name in names]
    whole = {p.name: range(int(p.low), int(p.high) + 1) for p in free if p.whole}
    candidates = [
        present | dict(zip(whole, values, strict=True)) for values in itertools.product(*whole.values())
    ]

    def efficiency(values: dict[str, float]) -> float:
        tried = form(**values)
        return slope(tried, family.score) / math.sqrt(null_variance(tried))

    def refined(values: dict[str, float], parameter: Parameter) -> dict[str, float]:
        # A grid finds the highest peak, at either end of the range too, and finer grids close in on it.
        low, high = parameter.low, parameter.high
        while high > low * (1 + 2e-5):
            grid = np.geomspace(low, high, 17)
            top = int(np.argmax([efficiency(values | {parameter.name: value}) for value in grid]))
            low, high = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
        return values | {parameter.name: float(f"{low:.4g}")}

    for parameter in free:
        if not parameter.whole:
            candidates = [refined(values, parameter) for values in candidates]
    return form(**max(candidates, key=efficiency))
