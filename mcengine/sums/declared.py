"""How a statistic says which sums it is built from."""

from collections.abc import Sequence
from dataclasses import dataclass

from mcengine._util.types import Floats


@dataclass(frozen=True, eq=False)
class Sums:
    """The sums of a `Batch` that a statistic reads. Declaring them lets samples be streamed and not stored.

    Attributes
    ----------
    moments : sequence of int
        The orders passed to `Batch.moment`.
    laplace : sequence of float
        The values of s passed to `Batch.laplace`.
    ordered, spacings : sequence of arrays
        The coefficients passed to `Batch.ordered_sum` and to `Batch.spacings_sum`.
    complete_only : bool
        True if these sums are enough for complete samples only.
    pairs : bool
        Whether the statistic calls `Batch.unequal_pairs`.
    triples : str
        The triple sum that it reads, named as in `Statistic.bounded_by`. Samples are then stored, unless
        bounds on that sum will do.
    redraws : bool
        Whether it may ask for a few whole samples through `Batch.chosen`.
    """

    moments: Sequence[int] = ()
    laplace: Sequence[float] = ()
    ordered: Sequence[Floats] = ()
    spacings: Sequence[Floats] = ()
    complete_only: bool = False
    pairs: bool = False
    triples: str = ""
    redraws: bool = False
