"""Sorting down the lanes of a tile."""

from mcengine._util.types import Floats
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import bits_of, from_bits, load, maximum, minimum, store


@kernel
def sort_tiles(tiles: Floats) -> None:
    """Batcher's merge exchange. Its comparisons do not depend on the data, so all lanes move together."""
    count, n, _ = tiles.shape
    # A 0 that LLVM cannot see. It would store only the lanes that change, which is slow on AMD.
    nothing = n >> 40
    top = 1
    while 2 * top < n:
        top *= 2
    for first in range(0, count * n, n):
        run = top
        while run:
            reach, offset, distance = top, 0, run
            while True:
                i = offset
                while i < n - distance:
                    a, b = load(tiles, first + i), load(tiles, first + i + distance)
                    store(tiles, first + i, from_bits(bits_of(minimum(a, b)) | nothing))
                    store(tiles, first + i + distance, maximum(a, b))
                    i += 1 + (((i + 1) & run) ^ offset)  # The next i whose bit `run` equals `offset`.
                if reach == run:
                    break
                reach, offset, distance = reach // 2, run, reach - run
            run //= 2
