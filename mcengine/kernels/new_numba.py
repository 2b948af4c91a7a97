"""A trial of the trimmed compiler on a Numba or llvmlite that is newer than any it was tested with.

A change in what an internal does may raise no error, but crash the process or produce wrong code. So a small
kernel is first compiled in a second process, and then loaded from the cache in a third. A file in the cache
records that the trial passed, so that it is not repeated.
"""

import re
from contextlib import suppress

import llvmlite
import numba
import numpy as np

from mcengine._util.files import write_atomically
from mcengine._util.types import Floats
from mcengine._util.workers import SideProcesses
from mcengine.errors import RunError
from mcengine.kernels import code_cache, jit
from mcengine.kernels.arrays import some_tiles, zeros
from mcengine.kernels.simd import LANES, Vector, fma, load, store

NEWEST_TESTED = {numba: (0, 68), llvmlite: (0, 50)}


def passes_trial() -> bool:
    """Return whether the installed Numba and llvmlite are tested versions, or else pass the trial."""
    if all(_release(library.__version__) <= newest for library, newest in NEWEST_TESTED.items()):
        return True
    folders, writable = code_cache.folders()
    name = f"trial-{code_cache.environment()[:20]}.passed"
    if any((folder / name).is_file() for folder in folders):
        return True
    if not (_works_in_a_new_process() and _works_in_a_new_process()):
        return False
    if writable:
        with suppress(RunError):
            write_atomically(writable / name, b"", durable=False)
    return True


def _release(version: str) -> tuple[int, ...]:
    """Return the major and minor numbers of a version."""
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def _works_in_a_new_process() -> bool:
    try:
        with SideProcesses() as process:
            return process.call(_gives_the_right_values)
    except Exception:
        return False


def _gives_the_right_values() -> bool:
    jit.choice.fault = ""  # This process is the trial, and must not start another.
    tiles = np.arange(6.0 * LANES).reshape(2, 3, LANES)
    return np.array_equal(squares_of_second(tiles), (tiles[1] ** 2).sum(axis=0)) and not jit.choice.fault


@jit.inline
def _plus_square(total: Vector, value: Vector) -> Vector:
    return fma(value, value, total)


@jit.kernel
def _add_squares(tiles: Floats, totals: Floats) -> None:
    for row in range(tiles.shape[1]):
        store(totals, 0, _plus_square(load(totals, 0), load(tiles, row)))


@jit.kernel
def squares_of_second(tiles: Floats) -> Floats:
    """Return the sum of squares of each sample in the second tile, as an array of shape (LANES,).

    This is the trial's kernel. It calls an inline helper, calls another kernel and allocates an array.
    """
    totals = zeros(LANES)
    _add_squares(some_tiles(tiles, 1, 1), totals)
    return totals
