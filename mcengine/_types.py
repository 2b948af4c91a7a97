"""Type aliases used across the package."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Tail = Literal["upper", "lower", "both"]
TAILS: tuple[Tail, ...] = ("upper", "lower", "both")
