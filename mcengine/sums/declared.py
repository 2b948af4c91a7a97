"""How a statistic says which sums it is built from."""

from collections.abc import Sequence
from dataclasses import dataclass

from mcengine._util.types import Floats


@dataclass(frozen=True, eq=False)
class Sums:
    """The arguments with which a statistic calls the sums of a `Batch`, when it reads nothing else.

    The fields go with `moment`, `laplace`, `ordered_sum` and `spacings_sum`. With `complete_only`, they are
    not enough for censored samples. `pairs` is for `unequal_pairs`. `triples` names a triple sum as
    `bounded_by` does, and then samples are stored unless bounds on it will do. With `redraws`, the statistic
    may ask for a few whole samples through `chosen`.
    """

    moments: Sequence[int] = ()
    laplace: Sequence[float] = ()
    ordered: Sequence[Floats] = ()
    spacings: Sequence[Floats] = ()
    complete_only: bool = False
    pairs: bool = False
    triples: str = ""
    redraws: bool = False
