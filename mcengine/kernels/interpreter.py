"""The interpreter that runs a formula's instructions over samples.

It is compiled once, so a new formula starts without compiling. `statistics/formulas/program.py` writes the
instructions.

An instruction is an opcode and three operands: the result `out`, and the arguments `a` and `b`. Each operand
is a row of the workspace `work` and a kind, which says how that row depends on the indices. In the helpers,
`step_a` is 1 if `a` has a row for each time and 0 if one row serves all, and likewise `step_b`. One
instruction processes up to CHUNK times of LANES samples. NaN and infinity behave as in NumPy, except that a
comparison with NaN is NaN.
"""

import itertools
import math

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.kernels.elementary import LN2, exp2_anywhere, exp2_less_one, log2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import (
    LANES,
    Vector,
    bits_of,
    count_true,
    fma,
    from_bits,
    load,
    load_at,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    store_at,
    where,
)
from mcengine.kernels.sums import STRICT

CHUNK = 50
# The kinds of operand: one number for each sample; a chunk of intermediate values; and a column with a value
# for each time, read at the smallest, the second or the third index of a tuple.
SCALAR, TEMPORARY, INNER, MIDDLE, OUTER = range(5)

# The opcodes, with one line for each helper below. `run` finds the helper from the first opcode of each line,
# so add a new opcode at the end of its line, and give it a branch in that helper.
_opcodes = itertools.count()
ADD, SUBTRACT, MULTIPLY, DIVIDE = itertools.islice(_opcodes, 4)  # _arithmetic
BEFORE, TOTAL, LARGEST = itertools.islice(_opcodes, 3)  # _accumulate
MIN, MAX, GUARD, EXCEEDS = itertools.islice(_opcodes, 4)  # _binary_function
MASS, TIME, GAP, RANK = itertools.islice(_opcodes, 4)  # _read
ABS, SQRT, EXP, EXPM1 = itertools.islice(_opcodes, 4)  # _unary_function
LOG, POWER = itertools.islice(_opcodes, 2)  # _log_or_power

_SMALLEST, _LARGEST = float(np.finfo(np.float64).tiny), float(np.finfo(np.float64).max)


@inline
def _row(row: int, kind: int, start: int, middle: int, outer: int) -> int:
    """The row of the workspace at which an operand starts, for the current indices."""
    return row + (kind == INNER) * start + (kind == MIDDLE) * middle + (kind == OUTER) * outer


@inline
def _maximum_or_nan(a: Vector, b: Vector) -> Vector:
    """The larger of two values, or NaN if either is NaN."""
    return where(a >= a, maximum(a, b), a)


@inline
def _is_normal(x: Vector) -> Vector:
    """Whether x is a positive, finite floating-point number that is not subnormal."""
    return (x >= _SMALLEST) & (x <= _LARGEST)


@inline
def _redo_special_values(
    work: Floats, is_power: bool, out: int, a: int, step_a: int, b: int, step_b: int, rows: int
) -> None:
    """Recompute, one lane at a time, the logarithms or powers of zeros, negative numbers and the like."""
    for r in range(rows):
        for lane in range(LANES):
            x, y = work[a + r * step_a, lane], work[b + r * step_b, lane]
            if not _SMALLEST <= x <= _LARGEST or (is_power and x == 1.0):
                work[out + r, lane] = x**y if is_power else math.log(x)


@inline
def _arithmetic(
    work: Floats, code: int, out: int, a: int, step_a: int, b: int, step_b: int, rows: int
) -> None:
    if code == MULTIPLY:
        for r in range(rows):
            store(work, out + r, load(work, a + r * step_a) * load(work, b + r * step_b))
    elif code == ADD:
        for r in range(rows):
            store(work, out + r, load(work, a + r * step_a) + load(work, b + r * step_b))
    elif code == SUBTRACT:
        for r in range(rows):
            store(work, out + r, load(work, a + r * step_a) - load(work, b + r * step_b))
    else:
        for r in range(rows):
            store(work, out + r, load(work, a + r * step_a) / load(work, b + r * step_b))


@inline
def _binary_function(
    work: Floats, code: int, out: int, a: int, step_a: int, b: int, step_b: int, rows: int
) -> None:
    """Apply a function of two arguments.

    GUARD is a product that is 0 wherever `a` is 0, even if `b` is NaN or infinite. EXCEEDS is the indicator
    of a > b, where values within the tolerance for ties count as equal.
    """
    for r in range(rows):
        x, y = load(work, a + r * step_a), load(work, b + r * step_b)
        if code == MIN:
            value = where(x >= x, minimum(x, y), x)
        elif code == MAX:
            value = _maximum_or_nan(x, y)
        elif code == GUARD:
            value = where((x >= 0.0) & (x <= 0.0), 0.0, x * y)
        else:  # EXCEEDS
            x = minimum(x * STRICT, x * (1.0 / STRICT))
            value = where(x > y, 1.0, where(x <= y, 0.0, np.nan))
        store(work, out + r, value)


@inline
def _log_or_power(
    work: Floats, code: int, out: int, a: int, step_a: int, b: int, step_b: int, rows: int
) -> None:
    """Compute log(a) or a^b. The vector code needs a normal `a`, so other values are redone afterwards."""
    normal = splat(-1)
    for r in range(rows):
        x = load(work, a + r * step_a)
        normal = normal & _is_normal(x)
        store(work, out + r, log2(x) * (load(work, b + r * step_b) if code == POWER else splat(LN2)))
    if code == POWER:
        for r in range(rows):
            x = load(work, out + r)
            normal = normal & (x >= x)
            store(work, out + r, exp2_anywhere(x))
    if count_true(normal) < LANES:
        _redo_special_values(work, code == POWER, out, a, step_a, b, step_b, rows)


@inline
def _unary_function(work: Floats, code: int, out: int, a: int, step_a: int, rows: int) -> None:
    """Apply a function of one argument."""
    if code == EXP:
        for r in range(rows):
            store(work, out + r, exp2_anywhere(load(work, a + r * step_a) * (1.0 / LN2)))
    elif code == EXPM1:
        for r in range(rows):
            store(work, out + r, exp2_less_one(load(work, a + r * step_a) * (1.0 / LN2)))
    elif code == SQRT:
        for r in range(rows):
            store(work, out + r, sqrt(load(work, a + r * step_a)))
    else:  # ABS clears the sign bit.
        for r in range(rows):
            store(work, out + r, from_bits(bits_of(load(work, a + r * step_a)) & (2**63 - 1)))


@inline
def _read(
    work: Floats, code: int, out: int, a: int, tiles: Floats, first: int, start: int, rows: int
) -> None:
    """Load a variable of the sample.

    TIME is the time divided by `a`, GAP is its distance from the previous time, and RANK is its rank. MASS
    copies `tiles`, for which the caller passes the Kaplan-Meier masses.
    """
    if code == TIME:
        unit = load(work, a)
        inverse, minus = 1.0 / unit, 0.0 - unit
        for r in range(rows):
            # A product with the reciprocal, corrected by its remainder, rounds like a division and is faster.
            time = load(tiles, first + start + r)
            store(work, out + r, fma(fma(time * inverse, minus, time), inverse, time * inverse))
        return
    for r in range(rows):
        value = splat(start + r + 1.0) if code == RANK else load(tiles, first + start + r)
        if code == GAP and start + r:
            value = value - load(tiles, first + start + r - 1)
        store(work, out + r, value)


@inline
def _accumulate(work: Floats, code: int, out: int, a: int, step_a: int, b: int, rows: int) -> None:
    """Add `a` into `out` (TOTAL), or keep its maximum there (LARGEST).

    BEFORE writes, for each time, the sum of `a` over the earlier times, and carries that sum from one chunk
    to the next in `b`.
    """
    carry = b if code == BEFORE else out
    accumulated = load(work, carry)
    if code == TOTAL:
        for r in range(rows):
            accumulated = accumulated + load(work, a + r * step_a)
    else:
        for r in range(rows):
            x = load(work, a + r * step_a)
            if code == BEFORE:
                store(work, out + r, accumulated)
            accumulated = accumulated + x if code == BEFORE else _maximum_or_nan(accumulated, x)
    store(work, carry, accumulated)


@kernel
def run(
    program: Integers,
    split: int,
    arity: int,
    tiles: Floats,
    masses: Floats,
    varying: Integers,
    scalars: Floats,
    work: Floats,
) -> None:
    """Run the instructions before `split` over each sample, and the rest over its pairs or triples.

    `arity` is the number of indices. Each row of `scalars` holds one input that differs between samples, and
    is copied to the row of `work` that `varying` names. The first row of `scalars` receives the result.
    """
    count, n, _ = tiles.shape
    for tile in range(count):
        for row in range(len(scalars)):
            store(work, varying[row], load_at(scalars, (row * count + tile) * LANES))
        # The first pass runs over all n times. Each later pass fixes `middle` and `outer`, and runs the
        # smallest index over the times before `middle`.
        begin, end, stop = 0, split, n
        middle = 0
        outer = 2 if arity == 3 else n
        while True:
            for start in range(0, stop, CHUNK):
                rows = minimum(CHUNK, stop - start)
                for at in range(begin, end):
                    code, kind_a, kind_b = program[at, 0], program[at, 4], program[at, 6]
                    out = program[at, 1] + (program[at, 2] == INNER) * start
                    a = _row(program[at, 3], kind_a, start, middle, outer)
                    b = _row(program[at, 5], kind_b, start, middle, outer)
                    step_a, step_b = int(TEMPORARY <= kind_a <= INNER), int(TEMPORARY <= kind_b <= INNER)
                    if code < BEFORE:
                        _arithmetic(work, code, out, a, step_a, b, step_b, rows)
                    elif code < MIN:
                        _accumulate(work, code, out, a, step_a, b, rows)
                    elif code < MASS:
                        _binary_function(work, code, out, a, step_a, b, step_b, rows)
                    elif code == MASS:
                        _read(work, code, out, a, masses, tile * n, start, rows)
                    elif code < ABS:
                        _read(work, code, out, a, tiles, tile * n, start, rows)
                    elif code < LOG:
                        _unary_function(work, code, out, a, step_a, rows)
                    else:
                        _log_or_power(work, code, out, a, step_a, b, step_b, rows)
            middle += 1
            if middle == outer:
                middle, outer = 1, outer + 1
            if arity == 1 or outer > (n - 1 if arity == 3 else n):
                break
            begin, end, stop = split, len(program), middle
        store_at(scalars, tile * LANES, load(work, 0))
