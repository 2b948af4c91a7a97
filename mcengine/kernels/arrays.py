"""Allocating and slicing arrays inside a kernel, in ways that compile quickly.

Numba compiles `np.empty` and `np.zeros` afresh for each shape and type, so kernels use these replacements.
The code generators here use Numba's internals, which they import only when they run.
"""

import functools
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from mcengine.kernels.jit import with_public_twin

_CACHE_LINE = 64


def _allocator(dtype: Any, *, zeroed: bool = False) -> Any:
    """Build a replacement for `np.empty`, or for `np.zeros` if `zeroed`, with elements of `dtype`."""
    make, element = np.zeros if zeroed else np.empty, getattr(np, dtype.name)

    def by_numpy(shape: Any) -> Any:
        return make(shape, element)

    def allocate(_context: Any, shape: Any) -> Any:
        lengths = list(shape) if isinstance(shape, types.BaseTuple) else [shape]
        array_type = types.Array(dtype, len(lengths), "C")

        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            from numba.core import cgutils
            from numba.np.arrayobj import populate_array

            dimensions = cgutils.unpack_tuple(builder, arguments[0]) if array_type.ndim > 1 else arguments
            sizes = [
                context.cast(builder, *each, types.intp) for each in zip(dimensions, lengths, strict=True)
            ]
            item_bytes = context.get_constant(types.intp, dtype.bitwidth // 8)
            total_bytes, *strides = (
                functools.reduce(builder.mul, sizes[k:], item_bytes) for k in range(array_type.ndim + 1)
            )
            memory = context.nrt.meminfo_alloc_aligned(builder, total_bytes, _CACHE_LINE)
            array = context.make_array(array_type)(context, builder)
            data = builder.bitcast(context.nrt.meminfo_data(builder, memory), array.data.type)
            if zeroed:
                cgutils.memset(builder, data, total_bytes, 0)
            return populate_array(array, data, sizes, strides, item_bytes, memory)._getvalue()

        return array_type(shape), generate

    return with_public_twin(intrinsic(allocate), by_numpy)


# Each takes a length or a shape. With the trimmed compiler, the array starts on a cache line.
empty, zeros = _allocator(types.float64), _allocator(types.float64, zeroed=True)
empty_words, empty_indices = _allocator(types.uint64), _allocator(types.uint32)
empty_shorts = _allocator(types.int16)


@intrinsic
def _some_tiles(_context: Any, tiles: Any, first: Any, count: Any) -> Any:
    """Return the view `tiles[first : first + count]`, without the compile time of a slice.

    Bounds are not checked, and the view is valid only as long as `tiles` is alive.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        from numba.core import cgutils
        from numba.np.arrayobj import populate_array

        whole, part = (
            context.make_array(tiles)(context, builder, arguments[0]),
            context.make_array(tiles)(context, builder),
        )
        shape, strides = (cgutils.unpack_tuple(builder, each) for each in (whole.shape, whole.strides))
        data = builder.gep(whole.data, [functools.reduce(builder.mul, shape[1:], arguments[1])])
        return populate_array(
            part, data, [arguments[2], *shape[1:]], strides, whole.itemsize, None
        )._getvalue()

    return tiles(tiles, types.intp, types.intp), generate


some_tiles = with_public_twin(_some_tiles, lambda tiles, first, count: tiles[first : first + count])
