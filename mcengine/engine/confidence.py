"""95% intervals for simulated proportions."""

import math

Z = 1.959963984540054


def wilson(hits: float, trials: float) -> tuple[float, float]:
    centre = (hits + Z * Z / 2) / (trials + Z * Z)
    reach = Z * math.sqrt(hits * (trials - hits) / trials + Z * Z / 4) / (trials + Z * Z)
    return (centre - reach if hits else 0.0), (centre + reach if hits < trials else 1.0)


def power_interval(hits: int, fewest: float, most: float, trials: int) -> tuple[float, float]:
    """An interval for hits/trials, where the ends of the critical value's interval give `fewest` and `most`.

    The two errors are independent, so on each side their distances add in squares.
    """
    power = hits / trials
    low, high = wilson(hits, trials)
    below = math.hypot(power - low, (hits - fewest) / trials)
    above = math.hypot(high - power, (most - hits) / trials)
    return max(power - below, 0.0), min(power + above, 1.0)
