"""The share of each hot kernel's arithmetic that the generated x86 code does on whole vectors."""

import re
from collections.abc import Iterator

import numba
import numpy as np
from timing import Row

from mcengine.kernels import counts, draws, sorting, sums, transforms, triples
from mcengine.kernels.simd import LANES

ARITHMETIC = re.compile(r"\bv?(?:add|sub|mul|div|sqrt|min|max|cmp\w*?|fn?m(?:add|sub)\d+)([ps])d\s+(.*)")


def vector_code() -> Iterator[Row]:
    tiles, scale = np.ones((1, 4, LANES)), np.ones(LANES)
    calls = {
        draws.fill_ordered_exponential: (np.ones((4, LANES), np.uint64), tiles),
        transforms.apply_table: (tiles, transforms.tabulate(np.sqrt)),
        sums.laplace: (tiles, None, scale, 1.0),
        triples.both_in_lanes: (tiles,),
        counts.ordered_triples_in_lanes: (tiles,),
        sorting.sort_tiles: (tiles,),
    }
    for kernel, arguments in calls.items():
        # Code from the cache cannot be inspected.
        fresh = numba.njit(error_model="numpy")(kernel.py_func)
        fresh(*arguments)
        found = ARITHMETIC.findall(fresh.inspect_asm(fresh.signatures[0]))
        packed = [operands for width, operands in found if width == "p"]
        if found:
            widest = next((kind for kind in ("zmm", "ymm") if kind in "".join(packed)), "xmm")
            detail = f"{len(packed)} of {len(found)}, {widest}"
            yield Row(
                f"{kernel.__name__}: share of vector instructions", [len(packed) / len(found)], detail=detail
            )


GROUPS = [vector_code]
