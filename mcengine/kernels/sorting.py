"""Sorting the samples of a tile, all lanes at once."""

from mcengine._util.types import Floats
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import bits_of, from_bits, load, maximum, minimum, store


@kernel
def sort_tiles(tiles: Floats) -> None:
    """Sort each sample of `tiles` in place, by the merge-exchange sorting network of Batcher (1968).

    The sequence of comparisons does not depend on the data, so all lanes move together.
    """
    count, n, _ = tiles.shape
    # This is 0, but LLVM cannot know that. Without it LLVM would use a masked store, which is slow on AMD.
    opaque_zero = n >> 40
    top = 1
    while 2 * top < n:
        top *= 2
    for first in range(0, count * n, n):
        run = top
        while run:
            merge_span, offset, distance = top, 0, run
            while True:
                i = offset
                while i < n - distance:
                    a, b = load(tiles, first + i), load(tiles, first + i + distance)
                    store(tiles, first + i, from_bits(bits_of(minimum(a, b)) | opaque_zero))
                    store(tiles, first + i + distance, maximum(a, b))
                    i += 1 + (((i + 1) & run) ^ offset)  # The next i whose bit `run` equals `offset`.
                if merge_span == run:
                    break
                merge_span, offset, distance = merge_span // 2, run, merge_span - run
            run //= 2
