"""mcengine against other ways to get the same answer, on one core. A ratio is the peer's time over ours."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import peers
from scipy import stats
from timing import Row, Side, compare, fastest

import mcengine as mc
from mcengine._util.types import Floats
from mcengine.review.papers.datasets import load_dataset
from mcengine.sums.sample import Sample

RNG = np.random.Generator(np.random.SFC64(0))
BATCHES = (128, 512, 2048, 8192)
SEEDS = itertools.count()


def ours(names: str | list[str], n: int, workers: int = 1) -> Callable[[int], Any]:
    return lambda count: mc.critical_values(
        names, n, 0.05, replications=count, seed=next(SEEDS), workers=workers
    )


def gap(share: float, count: float, other_share: float, other_count: float) -> float:
    """Between two simulated proportions, in standard errors."""
    pooled = (share * count + other_share * other_count) / (count + other_count)
    return (share - other_share) / math.sqrt(pooled * (1 - pooled) * (1 / count + 1 / other_count))


def same_critical_value(null: Floats, table: Any) -> float:
    """The peer's values must reach our critical value as often as ours do."""
    (row,) = table.to_pylist()
    sign = 1 if row["tail"] == "upper" else -1
    share = np.mean(sign * null >= sign * row["critical_value"] - 1e-12)
    return gap(share, len(null), row["size"], row["replications"])


def scipy_null(name: str, n: int, batch: int, count: int) -> Floats:
    options = {"vectorized": True, "n_resamples": count, "batch": batch}
    data = np.arange(1.0, n + 1)
    return stats.monte_carlo_test(
        data, RNG.standard_exponential, peers.NUMPY[name], **options
    ).null_distribution


def best_scipy(name: str, n: int) -> Side:
    return fastest([Side.sized(partial(scipy_null, name, n, batch), batch) for batch in BATCHES])


def floor(n: int, count: int) -> None:
    room = np.empty((2**15 // n, n))
    for _ in range(count // len(room)):
        RNG.standard_exponential(out=room)
    RNG.standard_exponential(out=room[: count % len(room)])


def linear_statistics() -> Iterator[Row]:
    for name, n in itertools.product(("nbu2", "nbul", "nbuc2"), (20, 50, 200)):
        mine = Side.sized(ours(name, n))
        yield compare(f"{name}, n = {n}: SciPy", best_scipy(name, n), mine, same_critical_value, at_least=6)
        yield compare(f"{name}, n = {n}: the floor", Side.sized(partial(floor, n)), mine, at_least=1)
    plain, mine = best_scipy("plain nbu2", 50), Side.sized(ours("nbu2", 50))
    yield compare("nbu2, n = 50: SciPy, the formula as typed", plain, mine, same_critical_value)


def literal_null(name: str, n: int, count: int) -> Floats:
    return peers.LITERAL[name](RNG.standard_exponential((count, n)))


def triple_sums() -> Iterator[Row]:
    for name, n in itertools.product(("uba", "ubact"), (20, 50, 80)):
        mine, literal = (
            Side.sized(ours(name, n), seconds=0.5),
            Side.sized(partial(literal_null, name, n), 200),
        )
        target = 40 if n >= 50 else 20
        yield compare(f"{name}, n = {n}: literal loop", literal, mine, same_critical_value, at_least=target)
        yield compare(f"{name}, n = {n}: SciPy", best_scipy(name, n), mine, same_critical_value, at_least=20)


def pysatl() -> Iterator[Row]:
    from pysatl_criterion.statistics.exponent import HollanderProshanExponentialityGofStatistic

    statistic = HollanderProshanExponentialityGofStatistic()

    def null(count: int) -> Floats:
        # Its loops run faster on lists than on arrays.
        samples = RNG.standard_exponential((count, 20)).tolist()
        return np.array([statistic.execute_statistic(sample) for sample in samples])

    mine = Side.sized(ours("hp-nbu", 20))
    yield compare(
        "hp-nbu, n = 20: pysatl-criterion", Side.sized(null, 300), mine, same_critical_value, at_least=1000
    )


def censored() -> Iterator[Row]:
    data = load_dataset("lung")
    lung = Sample.of(data.times, data.event)

    def bootstrap(statistic: Any, batch: int, count: int) -> tuple[Floats, Floats]:
        values, rates = [], []
        for start in range(0, count, batch):
            times, masses, fitted = peers.bootstrap(lung.times, lung.event, min(batch, count - start), RNG)
            values.append(statistic(times, masses))
            rates.append(fitted)
        rate = lung.event.sum() / lung.times.sum()
        return peers.at_equal_rates(np.concatenate(values), np.concatenate(rates), rate)

    def pvalue(name: str, count: int) -> mc.AgeingResult:
        return mc.ageing_test(lung.times, name, lung.event, replications=count, seed=next(SEEDS), workers=1)

    def same_pvalue(null: tuple[Floats, Floats], result: Any) -> float:
        (values, weights), sign = null, 1 if result.tail == "upper" else -1
        share = np.average(sign * values >= sign * result.statistic, weights=weights)
        effective = weights.sum() ** 2 / (weights**2).sum() / len(values)
        return gap(share, effective * len(values), result.pvalue, effective * result.replications)

    numpy = fastest([Side.sized(partial(bootstrap, peers.weighted_nbu2, batch)) for batch in BATCHES])
    mine = Side.sized(partial(pvalue, "nbu2"))
    yield compare("km p-value, nbu2, n = 86: NumPy", numpy, mine, same_pvalue, at_least=10)
    literal = Side.sized(partial(bootstrap, peers.literal_weighted_ubact, 512), 500)
    mine = Side.sized(partial(pvalue, "ubact"))
    yield compare("km p-value, ubact, n = 86: literal loop", literal, mine, same_pvalue, at_least=40)


def power() -> Iterator[Row]:
    samplers = peers.samplers(RNG)

    def with_scipy(batch: int, count: int) -> tuple[int, list[float]]:
        critical = np.quantile(scipy_null("nbu2", 30, batch, count), 0.95)

        def test(x: Floats, axis: int = -1) -> Floats:
            return np.where(peers.nbu2(x) >= critical, 0.0, 1.0)

        options = {"significance": 0.05, "vectorized": True, "n_resamples": count, "batch": batch}
        return count, [stats.power(test, draw, 30, **options).power for draw in samplers.values()]

    def with_ours(count: int) -> Any:
        return mc.power("nbu2", list(samplers), 30, replications=count, seed=next(SEEDS), workers=1)

    def same_powers(theirs: Any, table: Any) -> float:
        count, powers = theirs
        rows = zip(powers, table.to_pylist(), strict=True)
        # The peer's error is ours, scaled to its count.
        gaps = [
            (p - row["power"]) / (row["se"] * math.sqrt(1 + row["replications"] / count)) for p, row in rows
        ]
        return max(gaps, key=abs)

    scipy = fastest([Side.sized(partial(with_scipy, batch), batch) for batch in BATCHES])
    yield compare(
        "power of nbu2, four families, n = 30: SciPy", scipy, Side.sized(with_ours), same_powers, at_least=4
    )


GROUPS = [linear_statistics, triple_sums, pysatl, censored, power]
