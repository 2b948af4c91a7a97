"""The rank of a number in an ordered sample, from a table of buckets.

Buckets are cut on the bits of the float, so on a logarithmic scale, which heavy tails do not strain.
A crowded bucket is searched by halving. Indices are unsigned to spare Numba's test for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats
from mcengine.kernels.jit import inline
from mcengine.kernels.simd import Vector, bits_of, maximum

Table = NDArray[np.uint32]
Grid = tuple[float, int, int]

_BUCKETS_PER_VALUE = 16


@inline
def table_size(n: int) -> int:
    return _BUCKETS_PER_VALUE * n + 2


@inline
def _bucket(value: float, grid: Grid) -> np.uint64:
    floor, floor_bits, shift = grid
    return np.uint64((bits_of(value if value > floor else floor) - floor_bits) >> shift)


@inline
def fill_table(table: Table, x: Floats, m: int) -> Grid:
    """Index x[:m]: entry b becomes the number of values in the buckets before b."""
    floor = 0.0
    for i in range(m):
        floor = x[i]
        if floor > 0.0:
            break
    span, shift = bits_of(x[m - 1]) - bits_of(floor), 62
    while shift > 0 and (span >> (shift - 1)) < _BUCKETS_PER_VALUE * m:
        shift -= 1
    grid = (floor, bits_of(floor), shift)
    used = (span >> shift) + 2
    for bucket in range(used):
        table[np.uint64(bucket)] = 0
    for i in range(m):
        table[_bucket(x[np.uint64(i)], grid) + np.uint64(1)] += 1
    passed = np.uint32(0)
    for bucket in range(used):
        passed += table[np.uint64(bucket)]
        table[np.uint64(bucket)] = passed
    return grid


@inline
def _search(x: Floats, low: np.uint64, high: np.uint64, value: float) -> np.uint64:
    """The number of x below `value`, known to lie between `low` and `high`."""
    while low < high:
        middle = (low + high) >> np.uint64(1)
        if x[middle] < value:
            low = middle + np.uint64(1)
        else:
            high = middle
    return low


@inline
def buckets_of(values: Vector, grid: Grid) -> Vector:
    floor, floor_bits, shift = grid
    return (bits_of(maximum(values, floor)) - floor_bits) >> shift


@inline
def rank(table: Table, grid: Grid, x: Floats, value: float) -> np.uint64:
    """The number of x below `value`, which must not exceed the largest."""
    return rank_in_bucket(table, _bucket(value, grid), x, value)


@inline
def rank_in_bucket(table: Table, bucket: np.uint64, x: Floats, value: float) -> np.uint64:
    found = np.uint64(table[bucket])
    found += np.uint64(x[found] < value)
    if x[found] < value:
        return _search(x, found, np.uint64(table[bucket + np.uint64(1)]), value)
    return found
