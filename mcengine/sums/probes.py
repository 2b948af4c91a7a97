"""Trial samples, and the warnings for two common mistakes: a lack of scale invariance, and a wrong tail."""

import math

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.errors import TailWarning, UnitWarning, warn
from mcengine.sums.statistic import Statistic, other_tail

# Factors that change the unit of time, to test for scale invariance.
UNITS = (1 / 24, 365.25)


def exponential(count: int, n: int, seed: int = 0) -> Floats:
    """`count` ordered exponential samples of size n, one in each row."""
    return np.sort(np.random.default_rng(seed).standard_exponential((count, n)))


def events(count: int, n: int, fewest: int) -> Flags:
    """Event indicators for `count` samples of size n. About a quarter are censored, but `fewest` fail."""
    generator = np.random.default_rng(2)
    failed = (generator.random((count, n)) < 0.75) | (np.arange(n) < fewest)
    return generator.permuted(failed, axis=1)


def weibull(samples: Floats, shape: float) -> Floats:
    """Weibull samples with mean 1, made by transforming exponential `samples`."""
    return np.asarray(samples ** (1 / shape) / math.gamma(1 + 1 / shape))


def shift(moved: Floats, null: Floats) -> float:
    """How far `moved` lies above `null`: Cliff's delta, from -1 (all below) to 1 (all above)."""
    return float(np.sign(moved[:, None] - null).mean())


def warn_of_unit(statistic: Statistic, cure: str) -> None:
    warn(
        f"{statistic.name} depends on the unit of time: its value changes when the lifetimes are "
        f"rescaled, so its tables hold only at mean 1. {cure}.",
        UnitWarning,
    )


def warn_of_tail(statistic: Statistic) -> None:
    other = other_tail(statistic.tail)
    warn(
        f"{statistic.name} is declared with the {statistic.tail} tail, but Weibull ageing moves it to the "
        f"{other} one, so it will have almost no power against ageing. Declare tail={other}, unless it is "
        "meant for early failures.",
        TailWarning,
    )
