"""Literal twins of the standard rivals, from their definitions. Each takes times in increasing order."""

import math
from fractions import Fraction

import naive
import numpy as np
from scipy import integrate, optimize


def _notation(x):
    """The size n, the ranks i, the scaled times y, and the fitted distribution function u at each."""
    n = len(x)
    y = x / x.mean()
    return n, np.arange(1, n + 1), y, -np.expm1(-y)


def _spacings(x):
    return np.array(naive.spacings(x), float)


def ks(x):
    n, i, _, u = _notation(x)
    return max((i / n - u).max(), (u - (i - 1) / n).max())


def cvm(x):
    n, i, _, u = _notation(x)
    return 1 / (12 * n) + ((u - (2 * i - 1) / (2 * n)) ** 2).sum()


def ad(x):
    n, i, y, u = _notation(x)
    return -n - ((2 * i - 1) * (np.log(u) - y[::-1])).sum() / n


def bh_laplace(x, a=1):
    n, _, y, _ = _notation(x)
    j, k = y[:, None], y[None, :]
    p = j + k
    return ((1 - j) * (1 - k) / (p + a) + (2 * j * k - p) / (p + a) ** 2 + 2 * j * k / (p + a) ** 3).sum() / n


def hm_laplace(x, a=1):
    n, _, y, _ = _notation(x)
    p = y[:, None] + y[None, :]
    return ((1 + (p + a + 1) ** 2) / (p + a) ** 3).sum() / n - 2 * ((1 + y + a) / (y + a) ** 2).sum() + n / a


def hm_laplace_by_quadrature(x, a=1):
    n, _, y, _ = _notation(x)

    def squared_gap(t):
        return (np.exp(-t * y).mean() - 1 / (1 + t)) ** 2 * (1 + t) ** 2 * math.exp(-a * t)

    return n * integrate.quad(squared_gap, 0, np.inf, epsabs=1e-13)[0]


def mrl_ks(x):
    n, i, _, _ = _notation(x)
    t = np.cumsum(_spacings(x)) / _spacings(x).sum()
    return math.sqrt(n) * max((t - (i - 1) / n).max(), (i / n - t).max())


def mrl_cvm(x):
    n, _, y, _ = _notation(x)
    j, k = y[:, None], y[None, :]
    low, high = np.minimum(j, k), np.maximum(j, k)
    return (2 - 3 * np.exp(-low) - 2 * low * (np.exp(-j) + np.exp(-k)) + 2 * np.exp(-high)).sum() / n


def klar(x, a=1):
    n, _, y, _ = _notation(x)
    i, j = np.triu_indices(n, 1)
    return (
        2 * (3 * a + 2) * n / ((2 + a) * (1 + a) ** 2)
        - 2 * a**3 / (1 + a) ** 2 * np.exp(-(1 + a) * y).sum()
        - 2 / n * np.exp(-a * y).sum()
        + 2 / n * ((a * (y[j] - y[i]) - 2) * np.exp(-a * y[i])).sum()
    )


def entropy(x, m=3):
    n = len(x)
    logs = [math.log(n * (x[min(i + m, n - 1)] - x[max(i - m, 0)]) / (2 * m)) for i in range(n)]
    return math.exp(sum(logs) / n - 1) / x.mean()


def epps_pulley(x):
    return math.sqrt(48 * len(x)) * (np.exp(-x / x.mean()).mean() - 0.5)


def cox_oakes(x):
    n, _, y, _ = _notation(x)
    return n + ((1 - y) * np.log(y)).sum()


def moran(x):
    return np.euler_gamma + np.log(x / x.mean()).mean()


def greenwood(x):
    return (x**2).sum() / x.sum() ** 2


def jackson(x):
    n, i, y, _ = _notation(x)
    return (np.cumsum(1 / (n - i + 1)) * y).mean()


def gini(x):
    n, _, y, _ = _notation(x)
    return abs(y[:, None] - y[None, :]).sum() / (2 * n * (n - 1))


def shapiro_wilk(x):
    n = len(x)
    return n * (x.mean() - x[0]) ** 2 / ((n - 1) * ((x - x.mean()) ** 2).sum())


def gnedenko(x):
    d, r = _spacings(x), len(x) // 2
    return d[:r].mean() / d[r:].mean()


def lorenz(x, p=0.5):
    return x[: math.floor(len(x) * Fraction(str(p)))].sum() / x.sum()


def pietra(x):
    return abs(x / x.mean() - 1).mean() / 2


def kochar(x):
    n, i, y, _ = _notation(x)
    v = i / (n + 1)
    return math.sqrt(108 * n / 17) * ((2 * (1 - v) * (1 - np.log(1 - v)) - 1) * y).mean()


def proschan_pyke(x):
    """The count of decreasing pairs of spacings, exact for times of up to twelve decimal digits."""
    times = [Fraction(0), *(Fraction(f"{time:.13g}") for time in x)]
    d = np.array([(len(x) - i) * (times[i + 1] - times[i]) for i in range(len(x))])
    ranks = np.unique(d, return_inverse=True)[1]
    i, j = np.triu_indices(len(x), 1)
    return (ranks[i] > ranks[j]).sum() + (ranks[i] == ranks[j]).sum() / 2


def weibull_lr(x, event=None):
    failed = np.ones(len(x), bool) if event is None else np.asarray(event)
    z, failed = np.log(x[x > 0] / x.max()), failed[x > 0]

    def profile(shape):
        return failed.sum() * (math.log(shape) - math.log(np.exp(shape * z).sum())) + shape * z[failed].sum()

    def slope(log_shape):
        shape = math.exp(log_shape)
        return 1 / shape + z[failed].mean() - np.average(z, weights=np.exp(shape * z))

    shape = math.exp(optimize.brentq(slope, -12, 40, xtol=1e-14))
    return math.copysign(math.sqrt(2 * (profile(shape) - profile(1.0))), shape - 1)


def value(spec, times):
    """The twin of a statistic written as `name` or `name:key=value`, on times in any order."""
    name, _, setting = spec.partition(":")
    key, _, number = setting.partition("=")
    parameters = {key: int(number) if number.isdigit() else float(number)} if setting else {}
    return float(globals()[name.replace("-", "_")](np.sort(np.asarray(times, float)), **parameters))
