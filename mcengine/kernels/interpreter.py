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
from mcengine.kernels.elementary import LARGEST_ANGLE, LN2, exp2_anywhere, exp2_less_one, log2, sine
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import (
    LANES,
    Vector,
    bits_of,
    count_true,
    floor,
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
BEFORE, TOTAL, LARGEST, PREVIOUS = itertools.islice(_opcodes, 4)  # _accumulate
MIN, MAX, GUARD, EXCEEDS = itertools.islice(_opcodes, 4)  # _binary_function
MASS, TIME, GAP, RANK = itertools.islice(_opcodes, 4)  # _read
ABS, SQRT, EXP, EXPM1, FLOOR, CEIL = itertools.islice(_opcodes, 6)  # _unary_function
LOG, POWER = itertools.islice(_opcodes, 2)  # _log_or_power
SIN, COS = itertools.islice(_opcodes, 2)  # _sine_or_cosine
ASIN, BINOMIAL, ORDERED = itertools.islice(_opcodes, 3)  # _lane_by_lane
# These read their arguments again to redo special values, so the result must not overwrite an argument.
REREAD_ARGUMENTS = (LOG, POWER, SIN, COS)

# A value within this relative distance of a whole number counts as that number, so ceil(0.1*30) is 3.
WHOLE_WITHIN = 1e-12
# Up to this many factors, a binomial coefficient is an exact product. Past it, it comes from log-gammas.
MOST_FACTORS = 60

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
def _absolute(x: Vector) -> Vector:
    return from_bits(bits_of(x) & (2**63 - 1))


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
    elif code == ABS:
        for r in range(rows):
            store(work, out + r, _absolute(load(work, a + r * step_a)))
    else:  # FLOOR and CEIL
        sign = 1.0 if code == FLOOR else -1.0
        for r in range(rows):
            x = load(work, a + r * step_a) * sign
            store(work, out + r, floor(x + minimum(_absolute(x) * WHOLE_WITHIN, 1e-3)) * sign + 0.0)


@inline
def _sine_or_cosine(work: Floats, code: int, out: int, a: int, step_a: int, rows: int) -> None:
    """Compute sin(a) or cos(a). Angles that are too large for the vector code are redone one at a time."""
    for r in range(rows):
        x = load(work, a + r * step_a)
        store(work, out + r, sine(x, 0.0 if code == SIN else 0.5))
        if count_true(_absolute(x) > LARGEST_ANGLE):
            for lane in range(LANES):
                angle = work[a + r * step_a, lane]
                if not -LARGEST_ANGLE <= angle <= LARGEST_ANGLE:
                    work[out + r, lane] = math.sin(angle) if code == SIN else math.cos(angle)


@inline
def _binomial(among: float, count: float) -> float:
    """The number of ways to choose `count` of `among`: 0 unless 0 <= count <= among."""
    if count < 0.0 or count > among:
        return 0.0
    factors = minimum(count, among - count) if among % 1.0 == 0.0 else count
    if factors <= MOST_FACTORS and factors % 1.0 == 0.0 and among == among:
        ways = 1.0
        for k in range(int(factors)):
            ways = ways * (among - k) / (k + 1.0)
        return ways
    return math.exp(math.lgamma(among + 1.0) - math.lgamma(count + 1.0) - math.lgamma(among - count + 1.0))


@inline
def _lane_by_lane(
    work: Floats,
    code: int,
    out: int,
    a: int,
    step_a: int,
    b: int,
    step_b: int,
    tiles: Floats,
    tile: int,
    rows: int,
) -> None:
    """Apply a function that has no vector form.

    ORDERED is the order statistic whose rank is `a`, clipped to 1 … n, divided by `b`. It is NaN unless that
    rank is a whole number.
    """
    for r in range(rows):
        for lane in range(LANES):
            x, y = work[a + r * step_a, lane], work[b + r * step_b, lane]
            if code == ORDERED:
                value = np.nan
                if x == x:
                    x = minimum(maximum(x, 1.0), float(tiles.shape[1]))
                    rank = int(x + 0.5)
                    if maximum(x - rank, rank - x) <= WHOLE_WITHIN * x:
                        value = tiles[tile, rank - 1, lane] / y
            else:
                value = math.asin(x) if code == ASIN else _binomial(x, y)
            work[out + r, lane] = value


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
    to the next in `b`. PREVIOUS writes the value of `a` at the time before, and carries that in the same way.
    """
    carry = b if code == BEFORE or code == PREVIOUS else out  # noqa: SIM109 (Numba compiles `in` slowly)
    accumulated = load(work, carry)
    if code == TOTAL:
        for r in range(rows):
            accumulated = accumulated + load(work, a + r * step_a)
    elif code == PREVIOUS:
        for r in range(rows):
            x = load(work, a + r * step_a)
            store(work, out + r, accumulated)
            accumulated = x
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
                    elif code < SIN:
                        _log_or_power(work, code, out, a, step_a, b, step_b, rows)
                    elif code < ASIN:
                        _sine_or_cosine(work, code, out, a, step_a, rows)
                    else:
                        _lane_by_lane(work, code, out, a, step_a, b, step_b, tiles, tile, rows)
            middle += 1
            if middle == outer:
                middle, outer = 1, outer + 1
            if arity == 1 or outer > (n - 1 if arity == 3 else n):
                break
            begin, end, stop = split, len(program), middle
        store_at(scalars, tile * LANES, load(work, 0))
