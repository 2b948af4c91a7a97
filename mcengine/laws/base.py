"""The base class of every lifetime distribution."""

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

# Variates are drawn in chunks of a fixed size, so that a short run is the start of a longer one.
_CHUNK = 2**14


class Law(ABC):
    """A lifetime distribution on [0, ∞). A subclass sets `name` and defines `log_survival` and `sample`.

    Attributes
    ----------
    name : str
        The canonical name. It labels rows and is part of the random stream's key, so two different laws
        must have different names.
    cost : float
        Roughly the nanoseconds that one variate of an ordered sample takes to draw.
    """

    name: str
    cost: float = 30.0

    @abstractmethod
    def log_survival(self, x: Floats) -> Floats:
        """Return log P(X > x) for an array of x >= 0, accurately even where P(X > x) would underflow."""

    @abstractmethod
    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        """Draw `size` independent lifetimes."""

    def survival(self, x: ArrayLike) -> Floats:
        """Return the survival function P(X > x), in the shape of x."""
        x = np.asarray(x, dtype=np.float64)
        values = np.exp(self.log_survival(np.maximum(x, 0.0).ravel())).reshape(x.shape)
        return np.where(x < 0.0, 1.0, values)

    @property
    def limiting_hazard(self) -> float | None:
        """The limit of the hazard rate as x → ∞, which may be 0 or infinite, or None if it is unknown."""
        return None

    @property
    def transform(self) -> Transform | None:
        """The inverse cumulative hazard in a form that the kernels can apply, or None if there is none.

        It turns an ordered exponential sample into an ordered sample of this law, with no sorting.
        """
        return None

    @property
    def is_smooth(self) -> bool:
        """Whether the law is known to have neither atoms nor a row of sharp peaks in its density.

        Either would make many sums of times nearly tie, which spoils approximations to the triple sums.
        """
        return self.transform is not None

    def fill(self, stream: Stream, tiles: Floats) -> None:
        """Draw an ordered sample into each lane of `tiles`, which has shape (count, n, LANES)."""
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
