"""What every lifetime law offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.kernels.draws import fill_ordered_exponential
from mcengine.kernels.sorting import sort_tiles
from mcengine.kernels.transforms import IDENTITY, Transform, transform
from mcengine.laws.stream import Stream

# Draws are made in chunks of one size, so that a short run is the start of a long one.
_CHUNK = 2**14


class Law(ABC):
    """A law on [0, ∞).

    `name` is its one spelling. It labels rows and keys the random stream, so two laws that differ must
    differ in name. `cost` is roughly the nanoseconds that one ordered variate takes.
    """

    name: str
    cost: float = 30.0

    @abstractmethod
    def log_survival(self, x: Floats) -> Floats:
        """log P(X > x) for an array of x >= 0, accurate where the probability itself would underflow."""

    @abstractmethod
    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        """`size` independent lifetimes."""

    def survival(self, x: ArrayLike) -> Floats:
        """P(X > x)."""
        x = np.asarray(x, dtype=np.float64)
        values = np.exp(self.log_survival(np.maximum(x, 0.0).ravel())).reshape(x.shape)
        return np.where(x < 0.0, 1.0, values)

    @property
    def limiting_hazard(self) -> float | None:
        """The limit of the hazard rate, which may be 0 or infinite; None where no formula is known."""
        return None

    @property
    def transform(self) -> Transform | None:
        """The inverse cumulative hazard, if a kernel has it. It keeps the order, so nothing is sorted."""
        return None

    @property
    def is_smooth(self) -> bool:
        """Whether it is known to have no atoms and no comb of peaks, which make sums of times nearly tie."""
        return self.transform is not None

    def fill(self, stream: Stream, tiles: Floats) -> None:
        """Put an ordered sample down each lane of `tiles`."""
        if self.transform is not None:
            fill_ordered_exponential(stream.lanes, tiles)
            if self.transform is not IDENTITY:
                transform(tiles, *self.transform)
            return
        flat = tiles.reshape(-1)
        for start in range(0, flat.size, _CHUNK):
            part = flat[start : start + _CHUNK]
            with np.errstate(all="ignore"):
                part[:] = self.sample(_CHUNK, stream.generator)[: part.size]
        if not (flat.min() >= 0.0 and flat.max() < np.inf):
            raise InputError(
                f"{self.name} drew a negative, infinite or undefined lifetime. Choose other parameters."
            )
        sort_tiles(tiles)
        if not tiles[:, -1].all():
            raise InputError(f"{self.name} drew a sample in which every time is 0. Choose other parameters.")

    def __repr__(self) -> str:
        return f"<law {self.name}>"


class ScipyDistribution(Protocol):
    """A frozen SciPy distribution, or one of SciPy's newer random variables."""

    def cdf(self, x: Any, /) -> Any: ...


# What the public functions accept: a name such as "weibull:2", a `Law`, or a SciPy distribution.
LawLike = str | Law | ScipyDistribution
LawsLike = LawLike | Iterable[LawLike]
