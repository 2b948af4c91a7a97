"""Sorting down the lanes of a tile."""

from mcengine._types import Floats
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import load, maximum, minimum, store


@kernel
def sort_tiles(tiles: Floats) -> None:
    """Batcher's merge exchange. Its comparisons do not depend on the data, so all lanes move together."""
    count, n, _ = tiles.shape
    top = 1
    while 2 * top < n:
        top *= 2
    for first in range(0, count * n, n):
        run = top
        while run:
            reach, offset, distance = top, 0, run
            while True:
                for start in range(offset, n - distance, 2 * run):
                    for i in range(first + start, first + min(start + run, n - distance)):
                        a, b = load(tiles, i), load(tiles, i + distance)
                        store(tiles, i, minimum(a, b))
                        store(tiles, i + distance, maximum(a, b))
                if reach == run:
                    break
                reach, offset, distance = reach // 2, run, reach - run
            run //= 2
