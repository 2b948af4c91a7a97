"""A Numba type that holds LANES numbers and compiles to vector (SIMD) instructions.

Kernels written with it read like scalar code, keep their sums in registers and do not depend on LLVM's loop
vectoriser. A scalar on either side of an operator is copied to every lane. A comparison gives a *mask*: an
integer vector with all bits set, that is -1, in the lanes where it holds, and 0 elsewhere.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from mcengine.kernels.jit import inline, with_public_twin

LANES = 16

# To a type checker a vector is anything: it exists only inside compiled code.
Vector = Any


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"vector({dtype})")


REALS = _VectorType(types.float64)
WORDS = _VectorType(types.uint64)
SHORTS = _VectorType(types.int16)
_IR = {
    vector: ir.VectorType(element, LANES)
    for vector, element in ((REALS, ir.DoubleType()), (WORDS, ir.IntType(64)), (SHORTS, ir.IntType(16)))
}


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Any) -> None:
        super().__init__(manager, vector, _IR[vector])


def _converted(builder: Any, value: Any, source_type: Any, wanted: Any) -> Any:
    """Convert a number of the Numba type `source_type` to an element of the vector type `wanted`."""
    element, is_signed = _IR[wanted].element, getattr(source_type, "signed", False)
    if isinstance(source_type, types.Float):
        return builder.fpext(value, element) if wanted == REALS else builder.fptosi(value, element)
    if wanted == REALS:
        return builder.sitofp(value, element) if is_signed else builder.uitofp(value, element)
    if value.type.width > element.width:
        return builder.trunc(value, element)
    return builder.sext(value, element) if is_signed else builder.zext(value, element)


def _as_vector(builder: Any, value: Any, source_type: Any, wanted: Any) -> Any:
    """Return a vector as it is, or copy a scalar to every lane of the vector type `wanted`."""
    if isinstance(source_type, _VectorType):
        return value
    scalar = _converted(builder, value, source_type, wanted)
    first = builder.insert_element(ir.Constant(_IR[wanted], None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _lanewise(result: Any, operand: Any, argument_types: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """Return the signature and code generator of an intrinsic that runs `emit(builder, *vectors)`."""

    def generate(_context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_as_vector(builder, *pair, operand) for pair in pairs))

    return result(*argument_types), generate


def _define_operator(functions: list[Any], operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Teach Numba a binary operator on two vectors, or on a vector and a scalar."""
    pairs = [(operand, operand), (operand, types.Number), (types.Number, operand)]

    def typer(a: Any, b: Any) -> Any:
        fits = all(side == operand or isinstance(side, types.Number) for side in (a, b))
        return result if fits and operand in (a, b) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _lanewise(result, operand, signature.args, emit)[1](context, builder, signature, arguments)

    for function in functions:
        type_callable(function)(lambda _context: typer)
        for pair in pairs:
            lower_builtin(function, *pair)(generate)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.sext(builder.fcmp_ordered(sign, a, b), _IR[WORDS])


for _operand, _instructions in (
    (REALS, {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}),
    (WORDS, {"add": "add", "sub": "sub", "and": "and_", "or": "or_", "xor": "xor"}),
    (WORDS, {"lshift": "shl", "rshift": "lshr"}),
    (SHORTS, {"add": "add", "sub": "sub"}),
):
    for _name, _instruction in _instructions.items():
        _functions = [getattr(operator, f"__{_name}__"), getattr(operator, f"__i{_name}__")]
        _define_operator(_functions, _operand, _operand, getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define_operator([getattr(operator, _name)], REALS, WORDS, _comparison(_sign))
_define_operator(
    [operator.lt], SHORTS, SHORTS, lambda builder, a, b: builder.sext(builder.icmp_signed("<", a, b), a.type)
)


@intrinsic
def _as_pointer(_context: Any, array: Any, address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        is_real = array.dtype == types.float64
        element = ir.DoubleType() if is_real else ir.IntType(array.dtype.bitwidth)
        return builder.inttoptr(arguments[1], element.as_pointer())

    return types.CPointer(array.dtype)(array, address), generate


@inline
def pointer_to(array: Any) -> Any:
    """Return a pointer to an array's data by Numba's documented route, for the public compiler."""
    return _as_pointer(array, array.ctypes.data)


def data_of(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """Return a pointer to an array's data by Numba's internals. A result of `pointer_to` is unchanged."""
    if isinstance(kind, types.CPointer):
        return array
    return context.make_array(kind)(context, builder, array).data


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = data_of(context, builder, array_type, array)
    return builder.bitcast(builder.gep(data, [offset]), _IR[_VectorType(array_type.dtype)].as_pointer())


def _stores(array: Any) -> Any:
    return types.none(array, types.intp, _VectorType(array.dtype))


def _accessors(stride: int) -> tuple[Any, Any]:
    """Build the functions that load and store a vector at element `stride` · place of an array."""

    def address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offset = builder.mul(arguments[1], arguments[1].type(stride))
        return _address(context, builder, signature.args[0], arguments[0], offset)

    def read(*call: Any) -> Any:
        return call[1].load(address(*call), align=8)

    def write(*call: Any) -> None:
        call[1].store(call[3][2], address(*call), align=8)

    get = intrinsic(lambda _context, array, place: (_VectorType(array.dtype)(array, types.intp), read))
    put = intrinsic(lambda _context, array, place, value: (_stores(array), write))
    return (
        with_public_twin(get, lambda array, place: get(pointer_to(array), place)),
        with_public_twin(put, lambda array, place, value: put(pointer_to(array), place, value)),
    )


# load(array, row) and store(array, row, vector) see a contiguous array as rows of LANES. load_at and store_at
# start at any element. Bounds are not checked.
load, store = _accessors(LANES)
load_at, store_at = _accessors(1)


def _llvm(name: str) -> Callable[..., Any]:
    """Return a function that emits a call to the LLVM intrinsic `name` on vectors of floats."""

    def emit(builder: Any, *vectors: Any) -> Any:
        signature = ir.FunctionType(_IR[REALS], [_IR[REALS]] * len(vectors))
        function = builder.module.declare_intrinsic(f"llvm.{name}.v{LANES}f64", fnty=signature)
        return builder.call(function, vectors)

    return emit


@intrinsic
def splat(_context: Any, value: Any) -> Any:
    """Return a vector with the float or integer `value` in every lane."""
    vector = REALS if isinstance(value, types.Float) else WORDS
    return _lanewise(vector, vector, (value,), lambda _builder, lanes: lanes)


@intrinsic
def fma(_context: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, as one fused multiply-add where the processor has that instruction."""
    return _lanewise(REALS, REALS, (a, b, c), _llvm("fmuladd"))


@intrinsic
def sqrt(_context: Any, a: Any) -> Any:
    return _lanewise(REALS, REALS, (a,), _llvm("sqrt"))


@intrinsic
def floor(_context: Any, a: Any) -> Any:
    return _lanewise(REALS, REALS, (a,), _llvm("floor"))


def _extremum(sign: str, a: Any, b: Any) -> Any:
    """Build `minimum` or `maximum`, of two vectors or two numbers. If either is NaN the result is b.

    Unlike `min` and `max`, these give Numba no function to compile.
    """
    if REALS in (a, b):
        return _lanewise(
            REALS, REALS, (a, b), lambda builder, x, y: builder.select(builder.fcmp_ordered(sign, x, y), x, y)
        )
    kind = types.float64 if types.float64 in (a, b) else types.intp

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        compare = builder.icmp_signed if kind == types.intp else builder.fcmp_ordered
        return builder.select(compare(sign, *arguments), *arguments)

    return kind(kind, kind), generate


@intrinsic
def maximum(_context: Any, a: Any, b: Any) -> Any:
    return _extremum(">", a, b)


@intrinsic
def minimum(_context: Any, a: Any, b: Any) -> Any:
    return _extremum("<", a, b)


def _is_set(builder: Any, mask: Any) -> Any:
    return builder.icmp_signed("<", mask, ir.Constant(mask.type, None))


@intrinsic
def where(_context: Any, mask: Any, a: Any, b: Any) -> Any:
    """Return a in the lanes where the top bit of `mask` is set, and b in the others."""

    def emit(builder: Any, mask: Any, a: Any, b: Any) -> Any:
        return builder.select(_is_set(builder, mask), a, b)

    vector = SHORTS if mask == SHORTS else REALS
    return _lanewise(vector, vector, (mask, a, b), emit)


@intrinsic
def bits_of(_context: Any, a: Any) -> Any:
    """Reinterpret a vector of floats as 64-bit words, or one float as a signed integer."""
    if a == types.float64:
        return types.int64(a), lambda _, builder, __, values: builder.bitcast(values[0], ir.IntType(64))
    return _lanewise(WORDS, REALS, (a,), lambda builder, lanes: builder.bitcast(lanes, _IR[WORDS]))


@intrinsic
def from_bits(_context: Any, a: Any) -> Any:
    """Reinterpret a vector of 64-bit words as floats."""
    return _lanewise(REALS, WORDS, (a,), lambda builder, lanes: builder.bitcast(lanes, _IR[REALS]))


@intrinsic
def as_shorts(_context: Any, a: Any) -> Any:
    """Convert floats to 16-bit integers, rounding towards 0. The values must fit."""
    return _lanewise(SHORTS, REALS, (a,), lambda builder, lanes: builder.fptosi(lanes, _IR[SHORTS]))


@intrinsic
def as_reals(_context: Any, a: Any) -> Any:
    """Convert 16-bit integers to floats."""
    return _lanewise(REALS, SHORTS, (a,), lambda builder, lanes: builder.sitofp(lanes, _IR[REALS]))


@inline
def count_to_real(counts: Vector) -> Vector:
    """Convert integers from 0 to below 2⁵² to floats. AVX2 has no instruction for this."""
    return from_bits(counts | (0x433 << 52)) - 2.0**52


def _of_mask(mask: Any, emit: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(_is_set(builder, arguments[0]), ir.IntType(LANES))
        return builder.zext(emit(builder, bits), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic
def count_true(_context: Any, mask: Any) -> Any:
    """Return the number of lanes in which `mask` is set."""
    return _of_mask(mask, ir.IRBuilder.ctpop)


@intrinsic
def lanes_of(_context: Any, mask: Any) -> Any:
    """Return an integer whose bit k says whether lane k of `mask` is set."""
    return _of_mask(mask, lambda _builder, bits: bits)


@intrinsic
def lowest_bit(_context: Any, bits: Any) -> Any:
    """Return the position of the lowest set bit of a nonzero integer."""
    return bits(bits), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(1))


@intrinsic
def polynomial(_context: Any, x: Any, coefficients: Any) -> Any:
    """Return Σ c_k x^k by Horner's rule, unrolled. The coefficients are a tuple of numbers or vectors."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        terms = [builder.extract_value(arguments[1], k) for k in range(len(coefficients))]
        *rest, value = (_as_vector(builder, c, coefficients.dtype, REALS) for c in terms)
        for coefficient in reversed(rest):
            value = _llvm("fmuladd")(builder, value, arguments[0], coefficient)
        return value

    return REALS(x, coefficients), generate


def aligned(*shape: int) -> NDArray[np.float64]:
    """Return an uninitialised array that starts on a cache line, so that no load straddles two lines."""
    size = math.prod(shape)
    buffer = np.empty(size + 8)
    start = -buffer.__array_interface__["data"][0] % 64 // 8
    return buffer[start : start + size].reshape(shape)
