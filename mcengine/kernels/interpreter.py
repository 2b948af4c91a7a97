"""Running a formula's instructions over samples. It is compiled once, so a new formula starts at once.

An instruction is a code and three operands: the result, a and b. Each is a row of `work` and a kind, which
says how the row moves. One instruction does up to CHUNK times of LANES samples. NaN and infinity behave as in
NumPy, but that a comparison with NaN is NaN.
"""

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
# A number for each sample; a chunk of values; and a column, read at the first, second or third index.
UNIFORM, TEMPORARY, INNER, MIDDLE, OUTER = range(5)
ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, GUARD, EXCEEDS, POWER = range(9)
ABS, SQRT, EXP, EXPM1, LOG, TIME, GAP, RANK, MASS, BEFORE, TOTAL, LARGEST = range(9, 21)

_SMALLEST, _LARGEST = float(np.finfo(np.float64).tiny), float(np.finfo(np.float64).max)


@inline
def _row(row: int, kind: int, start: int, middle: int, outer: int) -> int:
    return row + (kind == INNER) * start + (kind == MIDDLE) * middle + (kind == OUTER) * outer


@inline
def _larger(a: Vector, b: Vector) -> Vector:
    return where(a >= a, maximum(a, b), a)


@inline
def _is_normal(x: Vector) -> Vector:
    return (x >= _SMALLEST) & (x <= _LARGEST)


@inline
def _mend(work: Floats, is_power: bool, out: int, a: int, da: int, b: int, db: int, rows: int) -> None:
    """The logarithms or powers of zeros, negative numbers and the like, one at a time."""
    for r in range(rows):
        for lane in range(LANES):
            x, y = work[a + r * da, lane], work[b + r * db, lane]
            if not _SMALLEST <= x <= _LARGEST or (is_power and x == 1.0):
                work[out + r, lane] = x**y if is_power else math.log(x)


@inline
def _arithmetic(work: Floats, code: int, out: int, a: int, da: int, b: int, db: int, rows: int) -> None:
    if code == MULTIPLY:
        for r in range(rows):
            store(work, out + r, load(work, a + r * da) * load(work, b + r * db))
    elif code == ADD:
        for r in range(rows):
            store(work, out + r, load(work, a + r * da) + load(work, b + r * db))
    elif code == SUBTRACT:
        for r in range(rows):
            store(work, out + r, load(work, a + r * da) - load(work, b + r * db))
    else:
        for r in range(rows):
            store(work, out + r, load(work, a + r * da) / load(work, b + r * db))


@inline
def _choice(work: Floats, code: int, out: int, a: int, da: int, b: int, db: int, rows: int) -> None:
    for r in range(rows):
        x, y = load(work, a + r * da), load(work, b + r * db)
        if code == MIN:
            value = where(x >= x, minimum(x, y), x)
        elif code == MAX:
            value = _larger(x, y)
        elif code == GUARD:
            value = where((x >= 0.0) & (x <= 0.0), 0.0, x * y)
        else:
            x = minimum(x * STRICT, x * (1.0 / STRICT))
            value = where(x > y, 1.0, where(x <= y, 0.0, np.nan))
        store(work, out + r, value)


@inline
def _logarithmic(work: Floats, code: int, out: int, a: int, da: int, b: int, db: int, rows: int) -> None:
    normal = splat(-1)
    for r in range(rows):
        x = load(work, a + r * da)
        normal = normal & _is_normal(x)
        store(work, out + r, log2(x) * (load(work, b + r * db) if code == POWER else splat(LN2)))
    if code == POWER:
        for r in range(rows):
            x = load(work, out + r)
            normal = normal & (x >= x)
            store(work, out + r, exp2_anywhere(x))
    if count_true(normal) < LANES:
        _mend(work, code == POWER, out, a, da, b, db, rows)


@inline
def _function(work: Floats, code: int, out: int, a: int, da: int, rows: int) -> None:
    if code == EXP:
        for r in range(rows):
            store(work, out + r, exp2_anywhere(load(work, a + r * da) * (1.0 / LN2)))
    elif code == EXPM1:
        for r in range(rows):
            store(work, out + r, exp2_less_one(load(work, a + r * da) * (1.0 / LN2)))
    elif code == SQRT:
        for r in range(rows):
            store(work, out + r, sqrt(load(work, a + r * da)))
    else:
        for r in range(rows):
            store(work, out + r, from_bits(bits_of(load(work, a + r * da)) & (2**63 - 1)))


@inline
def _read(
    work: Floats, code: int, out: int, a: int, tiles: Floats, first: int, start: int, rows: int
) -> None:
    """A time over `a`, its gap from the one before, its rank, or what `tiles` holds."""
    if code == TIME:
        unit = load(work, a)
        inverse, minus = 1.0 / unit, 0.0 - unit
        for r in range(rows):
            # A product, mended by its remainder, rounds as the quotient does and is quicker.
            time = load(tiles, first + start + r)
            store(work, out + r, fma(fma(time * inverse, minus, time), inverse, time * inverse))
        return
    for r in range(rows):
        value = splat(start + r + 1.0) if code == RANK else load(tiles, first + start + r)
        if code == GAP and start + r:
            value = value - load(tiles, first + start + r - 1)
        store(work, out + r, value)


@inline
def _accumulate(work: Floats, code: int, out: int, a: int, da: int, b: int, rows: int) -> None:
    """Into `out`; or, for the running sum of the earlier values, with `b` to carry it between chunks."""
    home = b if code == BEFORE else out
    so_far = load(work, home)
    if code == TOTAL:
        for r in range(rows):
            so_far = so_far + load(work, a + r * da)
    else:
        for r in range(rows):
            x = load(work, a + r * da)
            if code == BEFORE:
                store(work, out + r, so_far)
            so_far = so_far + x if code == BEFORE else _larger(so_far, x)
    store(work, home, so_far)


@kernel
def run(
    program: Integers,
    split: int,
    arity: int,
    tiles: Floats,
    masses: Floats,
    varying: Integers,
    uniforms: Floats,
    work: Floats,
) -> None:
    """Run the instructions before `split` over each sample, and the rest over its pairs or triples.

    `uniforms` holds what each sample starts with in the `varying` rows of `work`. Its first takes the result.
    """
    count, n, _ = tiles.shape
    for tile in range(count):
        for row in range(len(uniforms)):
            store(work, varying[row], load_at(uniforms, (row * count + tile) * LANES))
        begin, end, stop, middle, outer = 0, split, n, 0, 2 if arity == 3 else n
        while True:
            for start in range(0, stop, CHUNK):
                rows = minimum(CHUNK, stop - start)
                for at in range(begin, end):
                    code, kind_a, kind_b = program[at, 0], program[at, 4], program[at, 6]
                    out = program[at, 1] + (program[at, 2] == INNER) * start
                    a = _row(program[at, 3], kind_a, start, middle, outer)
                    b = _row(program[at, 5], kind_b, start, middle, outer)
                    da, db = int(TEMPORARY <= kind_a <= INNER), int(TEMPORARY <= kind_b <= INNER)
                    if code <= DIVIDE:
                        _arithmetic(work, code, out, a, da, b, db, rows)
                    elif code >= BEFORE:
                        _accumulate(work, code, out, a, da, b, rows)
                    elif code <= EXCEEDS:
                        _choice(work, code, out, a, da, b, db, rows)
                    elif code == MASS:
                        _read(work, code, out, a, masses, tile * n, start, rows)
                    elif code >= TIME:
                        _read(work, code, out, a, tiles, tile * n, start, rows)
                    elif ABS <= code <= EXPM1:
                        _function(work, code, out, a, da, rows)
                    else:
                        _logarithmic(work, code, out, a, da, b, db, rows)
            middle += 1
            if middle == outer:
                middle, outer = 1, outer + 1
            if arity == 1 or outer > n - (arity == 3):
                break
            begin, end, stop = split, len(program), middle
        store_at(uniforms, tile * LANES, load(work, 0))
