"""The source of samples for importance sampling."""

import copy
import hashlib
import math

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.engine.blocks import Source
from mcengine.engine.importance.tally import StratifiedTally
from mcengine.engine.sources import LawSource
from mcengine.kernels.censored_draws import AT_EXPONENTIAL, KOZIOL_GREEN, CensoringRule
from mcengine.kernels.draws import STATE_ROWS
from mcengine.kernels.elementary import LN2
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.strata import STRATA, Proposal
from mcengine.kernels.streaming import Recipe, draw
from mcengine.kernels.transforms import IDENTITY
from mcengine.laws.families import EXPONENTIAL
from mcengine.sums.batch import Batch

_NO_STARTS = np.empty((0, STATE_ROWS, LANES), np.uint64)


def can_tilt(plain: LawSource) -> bool:
    """Whether the samples are made from exponential spacings, of which there are at least two."""
    return plain.recipe is not None and len(failure_ranks(plain)) > 1


def failure_ranks(plain: LawSource) -> Integers:
    """The places in the ordered sample of the lifetimes that must be drawn.

    Those are all n, unless the scheme fixes the number of failures.
    """
    if plain.failure_ranks is not None:
        return plain.failure_ranks[:-1]
    scheme = plain.scheme
    return np.arange(scheme.max_failures(plain.n) if scheme and scheme.fixes_failure_count else plain.n)


def candidate_cost(failures: int) -> float:
    """The approximate time to draw a sample and decide whether to accept it, in nanoseconds."""
    return 8.0 + 1.05 * failures


def added_cost(plain: LawSource) -> float:
    """The time that an accepted sample takes beyond that and beyond a plain sample's, in nanoseconds."""
    saved_by_not_sorting = 4.0 if _koziol_green_rule(plain) else 0.0
    return 4.0 + (0.35 - EXPONENTIAL.cost - saved_by_not_sorting) * plain.n


def _koziol_green_rule(plain: LawSource) -> CensoringRule | None:
    """If lifetimes and censoring times are both exponential, a rule that draws the observed times directly.

    Their spacings predict a statistic much better than those of the lifetimes, some of which are never seen.
    """
    recipe = plain.recipe
    if (
        recipe
        and recipe.censoring
        and recipe.censoring.kind == AT_EXPONENTIAL
        and recipe.transform is IDENTITY
    ):
        return recipe.censoring._replace(kind=KOZIOL_GREEN)
    return None


def proposal_for(
    plain: LawSource,
    coefficients: Floats,
    tilt: float,
    tilted_share: float = 1.0,
    width: float = 1.0,
    limits: Floats | None = None,
) -> Proposal:
    """The kernels' description of a way to draw these samples. Without `limits`, all are accepted."""
    n, ranks = plain.n, failure_ranks(plain)
    rates = np.array([np.ones(len(ranks)), 1 - tilt * coefficients])
    limits = np.full((2, STRATA), math.inf) if limits is None else limits
    steps = -LN2 / (rates * (n - ranks))
    return Proposal(steps, coefficients / rates, limits, tilt, tilted_share, width)


class StratifiedSource(Source):
    """The samples of `plain`, but drawn by a `proposal`, which accepts the proportion `acceptance`.

    `purpose` selects the random stream, so sources with different purposes are independent.
    """

    def __init__(self, plain: LawSource, purpose: str, proposal: Proposal, acceptance: float = 1.0) -> None:
        super().__init__(plain.n, plain.seed, f"{plain.identity}|{purpose}")
        parts = b"".join(np.asarray(part).tobytes() for part in proposal)
        self.identity += f"|{hashlib.sha256(parts).hexdigest()[:32]}"
        self.law, self.censored, self.deaths = plain.law, plain.censored, plain.deaths
        self.is_smooth = plain.is_smooth
        self.cost = plain.cost + added_cost(plain) + candidate_cost(proposal.steps.shape[1]) / acceptance
        self._recipe = (plain.recipe or Recipe())._replace(proposal=proposal)
        if plain.scheme and plain.scheme.fixes_failure_count:  # Ordinary type II censoring is a special case.
            ranks = np.append(failure_ranks(plain), plain.n)
            self._recipe = self._recipe._replace(censoring=None, progressive=ranks)
        elif rule := _koziol_green_rule(plain):
            self._recipe = self._recipe._replace(censoring=rule)
            self.identity += "|observed times"  # Its strata are not those of the lifetimes' spacings.

    @property
    def recipe(self) -> Recipe:
        return self._recipe

    def new_tally(self, windows: Floats) -> StratifiedTally:
        return StratifiedTally(windows, np.zeros(1, np.int64))

    def exponential(self) -> "StratifiedSource":
        """The exponential samples that these are made from, before any transform or random censoring."""
        bare = copy.copy(self)
        bare._recipe = self._recipe._replace(transform=IDENTITY, censoring=None)
        return bare

    def draw(self, block: int, tiles: Floats) -> Batch:
        events, strata = aligned(*tiles.shape) if self.censored else None, np.empty(len(tiles) * LANES)
        self._fill(block, tiles, events, strata)
        batch = Batch(tiles, events)
        batch.strata = strata
        return batch

    def fill(self, block: int, tiles: Floats, events: Floats | None) -> None:
        self._fill(block, tiles, events, np.empty(len(tiles) * LANES))

    def _fill(self, block: int, tiles: Floats, events: Floats | None, strata: Floats) -> None:
        """Draw a grain at a time, as streaming does, since each call drops the candidates left over."""
        for first in range(0, len(tiles) * LANES, self.grain):
            if first % self.block == 0:
                stream = self.stream(block + first // self.block)
                states = stream.lanes, stream.censoring_lanes if self.censored else stream.lanes
            own = slice(first // LANES, (first + self.grain) // LANES)
            flags = (tiles if events is None else events)[own]
            draw(*states, _NO_STARTS, False, tiles[own], flags, strata[first:], *self._recipe.arguments)
