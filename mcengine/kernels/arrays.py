"""Arrays inside a kernel. Numba compiles `np.empty` and `np.zeros` afresh for each shape and type.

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
    make, element = np.zeros if zeroed else np.empty, getattr(np, dtype.name)

    def by_numpy(shape: Any) -> Any:
        return make(shape, element)

    def allocate(_context: Any, shape: Any) -> Any:
        lengths = list(shape) if isinstance(shape, types.BaseTuple) else [shape]
        kind = types.Array(dtype, len(lengths), "C")

        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            from numba.core import cgutils
            from numba.np.arrayobj import populate_array

            given = cgutils.unpack_tuple(builder, arguments[0]) if kind.ndim > 1 else arguments
            sizes = [context.cast(builder, *each, types.intp) for each in zip(given, lengths, strict=True)]
            width = context.get_constant(types.intp, dtype.bitwidth // 8)
            whole, *strides = (functools.reduce(builder.mul, sizes[k:], width) for k in range(kind.ndim + 1))
            memory = context.nrt.meminfo_alloc_aligned(builder, whole, _CACHE_LINE)
            array = context.make_array(kind)(context, builder)
            data = builder.bitcast(context.nrt.meminfo_data(builder, memory), array.data.type)
            if zeroed:
                cgutils.memset(builder, data, whole, 0)
            return populate_array(array, data, sizes, strides, width, memory)._getvalue()

        return kind(shape), generate

    return with_public_twin(intrinsic(allocate), by_numpy)


# Each takes a length or a shape, and with the trimmed compiler starts on a cache line.
empty, zeros = _allocator(types.float64), _allocator(types.float64, zeroed=True)
empty_words, empty_indices = _allocator(types.uint64), _allocator(types.uint32)
empty_shorts = _allocator(types.int16)


@intrinsic
def _some_tiles(_context: Any, tiles: Any, first: Any, count: Any) -> Any:
    """tiles[first : first + count], unchecked, and good only while `tiles` is. A slice is long to compile."""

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
