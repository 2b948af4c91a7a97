"""Table look-up for vectors, in which each lane reads a different row of the table."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mcengine.kernels.jit import with_public_twin
from mcengine.kernels.simd import LANES, REALS, data_of, pointer_to


@intrinsic(prefer_literal=True)
def _look_up(_context: Any, table: Any, width: Any, numbers: Any, row: Any) -> Any:
    """Read one row of `table` for each lane, and return a tuple with a vector for each column.

    `table` has `width` columns, which must be the constant 4 or 8. The LANES row numbers are in row `row` of
    `numbers`. Plain loads and a transposition in registers are several times faster than the processor's
    gather instruction. Bounds are not checked.
    """
    size = width.literal_value
    result = types.UniTuple(REALS, size)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def shuffle(a: Any, b: Any, picks: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(picks))(picks))

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            half = len(parts) // 2
            return shuffle(joined(parts[:half]), joined(parts[half:]), list(range(4 * half)))

        data, places = (data_of(context, builder, signature.args[k], arguments[k]) for k in (0, 2))
        rows = builder.bitcast(data, ir.ArrayType(ir.VectorType(ir.DoubleType(), 2), size // 2).as_pointer())
        first = builder.gep(places, [builder.mul(arguments[3], arguments[3].type(LANES))])
        picked = [builder.load(builder.gep(first, [ir.IntType(64)(lane)])) for lane in range(LANES)]
        columns = []
        for pair in map(ir.IntType(32), range(size // 2)):
            loaded = [builder.load(builder.gep(rows, [number, pair]), align=8) for number in picked]
            even, odd = joined(loaded[::2]), joined(loaded[1::2])
            for side in (0, 1):
                columns.append(shuffle(even, odd, [k // 2 * 2 + side + k % 2 * LANES for k in range(LANES)]))
        packed = ir.ArrayType(columns[0].type, size)(None)
        for place, column in enumerate(columns):
            packed = builder.insert_value(packed, column, place)
        return packed

    return result(table, width, numbers, types.intp), generate


def _by_pointers(table: Any, width: int, numbers: Any, row: int) -> Any:
    """Call `_look_up` on pointers, which is the form that the public compiler needs."""
    return _look_up(pointer_to(table), width, pointer_to(numbers), row)


look_up = with_public_twin(_look_up, _by_pointers)
