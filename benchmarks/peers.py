"""The other side of each comparison, written as well as we know how.

The NumPy statistics take samples along the last axis, as `scipy.stats.monte_carlo_test` passes them. They
work in place where they can, and sum by matrix products, which beat `mean` on short rows.
"""

from typing import Any

import numba
import numpy as np

from mcengine._util.types import Floats

STRICT = 1 / (1 + 1e-12)


def _row_means(x: Floats) -> Floats:
    return x @ np.full(x.shape[-1], 1 / x.shape[-1])


def _row_dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def nbu2(x: Floats, axis: int = -1) -> Floats:
    rate = 1 / _row_means(x)
    decay = x * -rate[..., None]
    np.exp(decay, out=decay)
    phi = _row_means(decay)
    return _row_dots(decay, x) * rate / x.shape[-1] + phi * (phi - 1)


def plain_nbu2(x: Floats, axis: int = -1) -> Floats:
    """The formula as most people would type it."""
    y = x / x.mean(axis=axis, keepdims=True)
    decay = np.exp(-y)
    phi = decay.mean(axis=axis)
    return (y * decay).mean(axis=axis) + phi**2 - phi


def nbul(x: Floats, axis: int = -1, s: float = 0.5) -> Floats:
    rate = 1 / _row_means(x)
    decay = x * (-s * rate)[..., None]
    np.exp(decay, out=decay)
    second = _row_dots(x, x) * rate**2 / x.shape[-1]
    return (s - 1 + (1 - s * s * second / 2) * _row_means(decay)) / s**3


def nbuc2(x: Floats, axis: int = -1) -> Floats:
    squares = x * x
    return 1 - _row_dots(squares, squares) / (4 * _row_dots(squares, x) * _row_means(x))


def _ordered_columns(x: Floats) -> Floats:
    """Ordered samples with mean 1, one a column, so that every inner loop is long and contiguous."""
    y = np.ascontiguousarray(np.sort(np.atleast_2d(x)).T)
    return y / y.mean(axis=0)


def _ranks(y: Floats, j: int) -> tuple[Floats, Any, Any]:
    """For each k > j: y_k - y_j, and how many of y_0 … y_j lie below it. Bytes compare and add fastest."""
    room = y[j + 1 :] - y[j]
    below = (y[: j + 1, None] < room).view(np.uint8)
    return room, below, np.add.reduce(below, axis=0, dtype=np.uint8)


def uba(x: Floats, axis: int = -1) -> Floats:
    y = _ordered_columns(x)
    n, triples = len(y), np.zeros(y.shape[1], np.uint32)
    for j in range(n - 1):
        _, below, ranks = _ranks(y, j)
        triples += np.add.reduce(2 * ranks - below[j], axis=0, dtype=np.uint16)
    return (triples / n**3 - np.exp(-y).mean(axis=0) * (n - 1) / (2 * n)).reshape(x.shape[:-1])


def ubact(x: Floats, axis: int = -1) -> Floats:
    y = _ordered_columns(x)
    n, count = y.shape
    first, second = (
        np.vstack([np.zeros(count), np.cumsum(power, axis=0)]).ravel() for power in (2 * y, y * y)
    )
    total, columns = np.zeros(count), np.arange(count)
    for j in range(n - 1):
        room, _, ranks = _ranks(y, j)
        places = ranks * np.intp(count)
        places += columns
        sums = ranks * room
        sums -= first.take(places, mode="wrap")
        total += 2 * (np.einsum("kc,kc->c", sums, room) + second.take(places, mode="wrap").sum(axis=0))
        room -= y[j]
        np.maximum(room, 0, out=room)
        total -= np.einsum("kc,kc->c", room, room)
    return (total / n**3 / np.exp(-y).mean(axis=0) - 1).reshape(x.shape[:-1])


NUMPY = {"nbu2": nbu2, "plain nbu2": plain_nbu2, "nbul": nbul, "nbuc2": nbuc2, "uba": uba, "ubact": ubact}


@numba.njit
def literal_uba(samples: Floats) -> Floats:
    values = np.empty(len(samples))
    for row, x in enumerate(samples):
        y, n = x / x.mean(), len(x)
        triples = pairs = 0
        for i in range(n):
            for k in range(n):
                pairs += y[i] > y[k]
                for j in range(n):
                    triples += y[i] > y[j] + y[k]
        values[row] = triples / n**3 - np.exp(-y).mean() * pairs / n**2
    return values


@numba.njit
def literal_ubact(samples: Floats) -> Floats:
    values = np.empty(len(samples))
    for row, x in enumerate(samples):
        y, n = x / x.mean(), len(x)
        total = 0.0
        for i in range(n):
            for j in range(n):
                for k in range(n):
                    total += max(y[k] - y[i] - y[j], 0.0) ** 2
        values[row] = total / n**3 / np.exp(-y).mean() - 1
    return values


@numba.njit
def literal_weighted_ubact(times: Floats, weights: Floats) -> Floats:
    values = np.empty(len(times))
    for row, w in enumerate(weights):
        y, n = times[row] / (w * times[row]).sum(), len(w)
        total = 0.0
        for i in range(n):
            for j in range(n):
                for k in range(n):
                    total += w[i] * w[j] * w[k] * max(y[k] - y[i] - y[j], 0.0) ** 2
        values[row] = total / (w * np.exp(-y)).sum() - 1
    return values


LITERAL = {"uba": literal_uba, "ubact": literal_ubact}


def weighted_nbu2(times: Floats, weights: Floats) -> Floats:
    y = times / _row_dots(times, weights)[:, None]
    decay = np.exp(-y)
    decay *= weights
    phi = decay.sum(axis=1)
    return _row_dots(decay, y) + phi * (phi - 1)


def kaplan_meier(event: Any) -> Floats:
    n = event.shape[-1]
    survival = np.cumprod(1 - event / np.arange(n, 0, -1), axis=-1)
    survival[..., -1] = 0
    return -np.diff(survival, prepend=1.0)


def bootstrap(times: Floats, event: Any, count: int, rng: np.random.Generator) -> tuple[Floats, ...]:
    """Ordered replicates of the conditional bootstrap, their Kaplan-Meier masses and their fitted rates."""
    n = len(times)
    uncensored = np.cumprod(1 - ~event / np.arange(n, 0, -1))
    limits = np.tile(times, (count, 1))
    steps = np.searchsorted(-uncensored[~event], rng.random((count, event.sum())) * -uncensored[event])
    limits[:, event] = np.append(times[~event], np.inf)[steps]
    lives = rng.standard_exponential((count, n))
    lives *= times.sum() / event.sum()
    # Carrying the flag in the last bit lets one fast sort replace an argsort and two gathers.
    keys = np.minimum(lives, limits).view(np.int64)
    keys &= -2
    keys |= limits < lives
    keys.sort()
    ordered, deaths = keys.view(np.float64), 1 - (keys & 1)
    return ordered, kaplan_meier(deaths), deaths.sum(axis=1) / ordered.sum(axis=1)


def at_equal_rates(values: Floats, rates: Floats, rate: float) -> tuple[Floats, Floats]:
    """The replicates' values less their drift from the data's rate, and their weights."""
    u = (rates - rate) / rates.std()
    roots = np.exp(-u * u)
    bend, slope, _ = np.polyfit(u, values, 2, w=roots)
    return values - u * (slope + bend * u), roots * roots


def _makeham(rng: np.random.Generator, size: int, theta: float) -> Floats:
    """Three Newton steps from a close start."""
    hazard = rng.standard_exponential(size)
    x = hazard * (2 / (1 + np.sqrt(1 + 2 * theta * hazard / (1 + hazard / 3))))
    for _ in range(3):
        decay = np.expm1(-x)
        x -= (x + theta * (x + decay) - hazard) / (1 - theta * decay)
    return x


def samplers(rng: np.random.Generator) -> dict[str, Any]:
    """Draws from each family, for `scipy.stats.power`."""
    return {
        "lfr:1": lambda size: np.sqrt(1 + 2 * rng.standard_exponential(size)) - 1,
        "makeham:1": lambda size: _makeham(rng, size, 1.0),
        "weibull:1.5": lambda size: rng.standard_exponential(size) ** (1 / 1.5),
        "gamma:1.5": lambda size: rng.standard_gamma(1.5, size),
    }
