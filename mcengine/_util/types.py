"""Type aliases used across the package."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcengine._util.files import PathLike as PathLike

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Tail = Literal["upper", "lower", "both"]
TAILS: tuple[Tail, ...] = ("upper", "lower", "both")


class DaskClient(Protocol):
    """A `distributed.Client`. It is described here because Dask is optional."""

    def scheduler_info(self) -> Any: ...


class CensoredSample(Protocol):
    """Times with their failure indicators, such as the result of `read_lifetimes`."""

    @property
    def times(self) -> Floats: ...

    @property
    def event(self) -> Flags: ...


class CensoredData(Protocol):
    """A `scipy.stats.CensoredData`. It is described here because importing `scipy.stats` is slow."""

    def num_censored(self) -> int: ...


# What the public functions accept. Text is read as the command line reads it.
CountLike = int | float | str  # A whole number: 100_000, 1e5 or "1e5".
SizesLike = int | str | Iterable[int | str]  # 20, [10, 20] or "5:50:5".
LevelsLike = float | str | Iterable[float | str]  # 0.05, "5%" or [0.1, 0.05].
SchemesLike = str | Iterable[str | None] | None  # "type1:30%", or None for complete data.
SchedulerLike = str | DaskClient | None  # The address of a Dask scheduler, or a client.
TimesLike = ArrayLike | Iterable[float] | CensoredSample | CensoredData
AgesLike = ArrayLike | Iterable[float | None] | None
LabelsLike = ArrayLike | Iterable[Hashable] | None
EventsLike = ArrayLike | Iterable[bool | int | str] | None
