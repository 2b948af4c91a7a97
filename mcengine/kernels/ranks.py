"""The rank of a number in an ordered sample, found in about constant time from a table of buckets.

Buckets are equal ranges of the float's bits. They are therefore on a nearly logarithmic scale, and heavy
tails do not crowd them. A crowded bucket is searched by bisection. Indices are unsigned, which saves Numba's
test for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats
from mcengine.kernels.jit import inline
from mcengine.kernels.simd import Vector, bits_of, maximum

BucketTable = NDArray[np.uint32]
# The smallest positive value, its bits, and the shift that turns a difference of bits into a bucket number.
BucketGrid = tuple[float, int, int]

_BUCKETS_PER_VALUE = 16


@inline
def table_size(n: int) -> int:
    """Return the length of the table that a sample of size n needs."""
    return _BUCKETS_PER_VALUE * n + 2


@inline
def _bucket(value: float, grid: BucketGrid) -> np.uint64:
    """Return the number of the bucket that holds `value`."""
    smallest, smallest_bits, shift = grid
    return np.uint64((bits_of(value if value > smallest else smallest) - smallest_bits) >> shift)


@inline
def fill_table(table: BucketTable, x: Floats, m: int) -> BucketGrid:
    """Fill `table` for the ordered values x[:m], and return the grid of its buckets.

    Entry b becomes the number of values in the buckets before b.
    """
    smallest = 0.0
    for i in range(m):
        smallest = x[i]
        if smallest > 0.0:
            break
    span, shift = bits_of(x[m - 1]) - bits_of(smallest), 62
    while shift > 0 and (span >> (shift - 1)) < _BUCKETS_PER_VALUE * m:
        shift -= 1
    grid = (smallest, bits_of(smallest), shift)
    used = (span >> shift) + 2
    for bucket in range(used):
        table[np.uint64(bucket)] = 0
    for i in range(m):
        table[_bucket(x[np.uint64(i)], grid) + np.uint64(1)] += 1
    running_count = np.uint32(0)
    for bucket in range(used):
        running_count += table[np.uint64(bucket)]
        table[np.uint64(bucket)] = running_count
    return grid


@inline
def _search(x: Floats, low: np.uint64, high: np.uint64, value: float) -> np.uint64:
    """Return the number of x below `value`, which lies between `low` and `high`, by bisection."""
    while low < high:
        middle = (low + high) >> np.uint64(1)
        if x[middle] < value:
            low = middle + np.uint64(1)
        else:
            high = middle
    return low


@inline
def buckets_of(values: Vector, grid: BucketGrid) -> Vector:
    """Return the number of the bucket that holds each lane of `values`."""
    smallest, smallest_bits, shift = grid
    return (bits_of(maximum(values, smallest)) - smallest_bits) >> shift


@inline
def rank(table: BucketTable, grid: BucketGrid, x: Floats, value: float) -> np.uint64:
    """Return the number of x below `value`. The value must not exceed the largest x."""
    return rank_in_bucket(table, _bucket(value, grid), x, value)


@inline
def rank_in_bucket(table: BucketTable, bucket: np.uint64, x: Floats, value: float) -> np.uint64:
    """Return the number of x below `value`, whose bucket is already known."""
    found = np.uint64(table[bucket])
    found += np.uint64(x[found] < value)
    if x[found] < value:
        return _search(x, found, np.uint64(table[bucket + np.uint64(1)]), value)
    return found
