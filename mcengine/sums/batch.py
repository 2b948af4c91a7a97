"""Many ordered samples side by side, and the sums that statistics are built from."""

import math
from collections.abc import Callable, Hashable, Iterator
from typing import TypeVar, cast

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Flags, Floats, Integers
from mcengine.kernels import censoring, counts, sums, triples
from mcengine.kernels.sifting import gather
from mcengine.kernels.simd import LANES, aligned

# The orders that one pass gives together.
LOW_MOMENTS = (2, 3, 4)
# What a statistic `shares` if it reads `triple_share` or `triple_squares`.
TRIPLES = "triple sums"

_Result = TypeVar("_Result")


class Batch:
    """Many ordered samples of one size n, laid out in tiles of shape (n, 16) as the kernels take them.

    Each sample occupies a lane, and each sum is an array with one number for each lane. A sum is computed
    once, so statistics that are requested together share the work. Sums are over the scaled times Y =
    time/mean. The weights w are 1/n, or the Kaplan-Meier masses if there are `events`. Only the first `count`
    lanes hold real samples; the rest are padding.
    """

    # The stratum of each sample, if they were drawn by importance sampling.
    strata: Floats | None = None

    def __init__(
        self, tiles: Floats, events: Floats | None = None, count: int | None = None, *, unit_free: bool = True
    ) -> None:
        self.tiles, self.events, self._unit_free = tiles, events, unit_free
        self.censored = events is not None
        self.n: int = tiles.shape[1]
        self.lanes = len(tiles) * LANES
        self.count = self.lanes if count is None else count
        self._triples: tuple[Floats, Floats] | None = None

    @classmethod
    def of(cls, times: Floats, event: Flags | None = None) -> "Batch":
        """A batch made from ordered samples, one in each row."""
        times = np.atleast_2d(times)
        events = None if event is None else _as_tiles(np.atleast_2d(event))
        return cls(_as_tiles(times), events, len(times))

    def rows(self) -> Floats:
        """A fresh copy of the samples, one in each row."""
        return self.as_rows(self.tiles)

    def as_rows(self, tiles: Floats) -> Floats:
        """A copy of anything that is laid out as the times are, with a row for each sample."""
        return tiles.transpose(0, 2, 1).copy().reshape(-1, self.n)[: self.count]

    def event_rows(self) -> Flags:
        """Whether each time of `rows` is a failure."""
        return self.as_rows(self.death_flags()) == 1.0

    def sample(self, lane: int) -> Floats:
        return self.tiles[lane // LANES, :, lane % LANES]

    def once(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """The result of `compute`, which is called only for the first statistic that asks with this key."""
        known = self.__dict__.setdefault("_shared", {})
        if key not in known:
            known[key] = compute()
        return cast(_Result, known[key])

    @remembered
    def part(self, start: int, stop: int) -> "Batch":
        """The samples from `start`, a multiple of LANES, to before `stop`."""
        tiles = slice(start // LANES, -(-stop // LANES))
        return Batch(self.tiles[tiles], None if self.events is None else self.events[tiles], stop - start)

    def chosen(self, lanes: Integers) -> "Batch":
        """A copy of the samples in these lanes."""
        tiles = aligned(-(-len(lanes) // LANES), self.n, LANES)
        events = None if self.events is None else aligned(*tiles.shape)
        self.copy_to(tiles, events, lanes)
        return Batch(tiles, events, len(lanes))

    def copy_to(self, tiles: Floats, events: Floats | None, lanes: Integers, first: int = 0) -> None:
        """Copy the samples in these `lanes` into other tiles, starting at their lane `first`."""
        gather(self.tiles, lanes, tiles, first)
        if self.events is not None and events is not None:
            gather(self.events, lanes, events, first)

    def with_times(self, tiles: Floats) -> "Batch":
        """A batch with other times and the same censoring indicators."""
        return Batch(tiles, self.events, self.count)

    @remembered
    def raw(self) -> "Batch":
        """The same samples, with sums over the raw times and not over time/mean."""
        return Batch(self.tiles, self.events, self.count, unit_free=False)

    @remembered
    def weights(self) -> Floats | None:
        """The Kaplan-Meier mass of each time, or None for complete samples."""
        if self.events is None:
            return None
        weights = aligned(*self.tiles.shape)
        censoring.kaplan_meier(self.events, weights)
        return weights

    @remembered
    def deaths(self) -> Integers:
        """The number of failures in each sample."""
        if not self.censored:
            return np.full(self.lanes, self.n)
        return np.rint(self._proportion_failed() * self.n).astype(np.int64)

    def _proportion_failed(self) -> Floats:
        return sums.mean(self.death_flags(), None)

    def death_flags(self) -> Floats:
        """Tiles with 1 for a failure and 0 for a censored time."""
        return np.ones_like(self.tiles) if self.events is None else self.events

    @remembered
    def mean(self) -> Floats:
        """The mean lifetime Σ w · time, which is the Kaplan-Meier mean under censoring."""
        return sums.mean(self.tiles, self.weights())

    @remembered
    def scale(self) -> Floats:
        """The factor that turns a time into Y: 1/mean, or 1 for a raw batch."""
        return 1.0 / self.mean() if self._unit_free else np.ones(self.lanes)

    @remembered
    def moment(self, order: int) -> Floats:
        """The sample moment Σ w Y^order."""
        if order == 0 or (order == 1 and self._unit_free):
            return cast(Floats, 1.0)  # A plain number spares the caller an array operation.
        if order in LOW_MOMENTS:
            return self._low_moments()[order - 2]
        return sums.moment(self.tiles, self.weights(), self.scale(), order)

    @remembered
    def _low_moments(self) -> tuple[Floats, Floats, Floats]:
        return sums.low_moments(self.tiles, self.weights(), self.scale())

    @remembered
    def laplace(self, s: float) -> tuple[Floats, Floats]:
        """The empirical Laplace transform Σ w e^{-sY}, and Σ w Y e^{-sY}."""
        return sums.laplace(self.tiles, self.weights(), self.scale(), s)

    def laplace_remainder(self, s: float, order: int) -> Floats:
        """The Laplace transform less the first `order` terms of its series in s, divided by (-s)^order.

        It is computed directly, so nothing cancels when s is small.
        """
        inverse_factorials = np.array([1 / math.factorial(j) for j in range(3 * order + 18)])
        return sums.laplace_remainder(self.tiles, self.weights(), self.scale(), s, order, inverse_factorials)

    def spacings_sum(self, weights: Floats) -> Floats:
        """Σ a_j D_j / T_n, for the normalised spacings D_j of a complete sample and their total T_n."""
        return self.ordered_sum(spacing_coefficients(weights)) / self.n

    def ordered_sum(self, coefficients: Floats) -> Floats:
        """The L-statistic Σ c_i Y_(i), for a complete sample."""
        return self._linear(coefficients) * self.scale()

    def _linear(self, coefficients: Floats) -> Floats:
        return sums.linear(self.tiles, coefficients)

    def unequal_pairs(self) -> Floats:
        """ΣΣ w_i w_k [Y_i > Y_k]."""
        return sums.unequal_pairs(self.tiles, self.weights())

    def triple_share(self) -> Floats:
        """ΣΣΣ w_i w_j w_k [Y_k > Y_i + Y_j]. It is free once `triple_squares` is known."""
        if self._triples is None and not self.censored and self.n <= triples.MOST_IN_LANES:
            return self.once("triple share", lambda: triples.proportion_in_lanes(self.tiles))
        return self._both_triples()[0]

    @remembered
    def triple_squares(self) -> Floats:
        """ΣΣΣ w_i w_j w_k (Y_k - Y_i - Y_j)₊²."""
        return self._both_triples()[1] * self.scale() * self.scale()

    def _both_triples(self) -> tuple[Floats, Floats]:
        if self._triples is None:
            self._triples = triples.triple_sums(self.tiles, self.weights(), self.count)
        return self._triples

    def ordered_triples(self) -> Floats:
        """The number of i < j < k with Y_k > Y_i + Y_j in a complete sample, an equality counting ½."""
        return counts.ordered_triples(self.tiles, self.count)

    @remembered
    def ttt_samples(self) -> list[tuple[Integers, "Batch"]]:
        """The complete samples that have the same total times on test as these censored ones.

        Their sizes are the numbers of failures, so there is a batch for each size, with the lanes it came
        from.
        """
        return list(self._by_number_of_failures())

    def _by_number_of_failures(self) -> Iterator[tuple[Integers, "Batch"]]:
        deaths = self.deaths()[: self.count]
        counts = np.bincount(deaths)
        sizes = counts[1:].nonzero()[0] + 1
        order = np.argsort(deaths.astype(np.min_scalar_type(self.n)), kind="stable")[counts[0] :]
        buffer = aligned(int((-(-counts[sizes] // LANES) * sizes).sum()), LANES)
        censoring.total_time_on_test(self.tiles, self.death_flags(), order, counts, buffer)
        for size, count in zip(sizes.tolist(), counts[sizes].tolist(), strict=True):
            rows = -(-count // LANES) * size
            yield order[:count], Batch(buffer[:rows].reshape(-1, size, LANES), None, count)
            order, buffer = order[count:], buffer[rows:]


def triple_cost(n: int) -> float:
    """The approximate time that a triple sum takes on one sample, in nanoseconds."""
    return 20.0 + min(0.018 * n**3, 8.0 * n + 0.62 * n**2)


def spacing_coefficients(weights: Floats) -> Floats:
    """The coefficients c for which Σ c_i x_(i) = Σ weights_j D_j, where D are the normalised spacings."""
    steps = weights * np.arange(len(weights), 0, -1)
    steps[:-1] -= steps[1:].copy()
    return steps


def _as_tiles(rows: Floats | Flags) -> Floats:
    count, n = rows.shape
    tiles = aligned(-(-count // LANES), n, LANES)
    lanes = np.minimum(np.arange(len(tiles) * LANES), count - 1)
    tiles[:] = rows[lanes].reshape(-1, LANES, n).transpose(0, 2, 1)
    return tiles
