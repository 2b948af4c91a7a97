"""95% confidence intervals for simulated proportions."""

import math

Z = 1.959963984540054


def wilson(hits: float, trials: float) -> tuple[float, float]:
    """The Wilson (1927) score interval for a binomial proportion."""
    centre = (hits + Z * Z / 2) / (trials + Z * Z)
    half_width = Z * math.sqrt(hits * (trials - hits) / trials + Z * Z / 4) / (trials + Z * Z)
    return (centre - half_width if hits else 0.0), (centre + half_width if hits < trials else 1.0)


def power_interval(hits: float, fewest: float, most: float, trials: int) -> tuple[float, float]:
    """A 95% interval for the power hits/trials that allows for the error in its critical value.

    `fewest` and `most` are the rejections counted at the two ends of the critical value's own interval. The
    two Monte Carlo errors are independent, so on each side they are added in quadrature.
    """
    power = hits / trials
    low, high = wilson(hits, trials)
    below = math.hypot(power - low, (hits - fewest) / trials)
    above = math.hypot(high - power, (most - hits) / trials)
    return max(power - below, 0.0), min(power + above, 1.0)
