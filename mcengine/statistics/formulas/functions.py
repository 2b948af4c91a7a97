"""The table of the functions and operators that a formula can contain.

The parser, the planner, the interpreter's compiler and the quadrature all take their facts from `FUNCTIONS`.
To add a function, add a row here, and an opcode with its branch in `kernels/interpreter.py`. A function of
constants alone needs only the row.

The keys appear in the identities of formulas, which name checkpoints, so a key must never change.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels import interpreter as vm
from mcengine.kernels.sums import STRICT

# A number, or an array of numbers, as NumPy's functions take and return them.
Numeric = Any
# Roughly the nanoseconds that a simple instruction, such as an addition, takes for one value.
BASIC_COST = 0.1


@dataclass(frozen=True)
class FormulaFunction:
    """What is known about one function or operator. Calling it gives its value by NumPy.

    Attributes
    ----------
    numpy : callable
        The function, on NumPy numbers or arrays.
    opcode : int or None
        The interpreter's instruction. None if `program.py` builds the function from other instructions, or
        if it is never applied to the times.
    arguments : int
        The number of arguments, 1 or 2.
    cost : float
        Roughly the nanoseconds that the instruction takes for one value.
    by_name : bool
        Whether a user calls it as ``name(...)``. False for operators, and for those that only plans contain.
    variadic : bool
        Whether a user may give more than two arguments, which are then combined two at a time.
    constants_only : bool
        Whether its arguments may contain only numbers, parameters, n and a variable such as t.
    reserved : bool
        Whether its name is refused as the name of a parameter. A new function should not be reserved, since
        existing formulas may use its name for a parameter.
    integer_arguments : bool
        Whether a parameter inside it stays an integer when parameters are optimised.
    defined_everywhere : bool
        Whether it has a value for all finite arguments, apart from overflow.
    never_negative : bool
        Whether its value is at least 0 for all arguments.
    keeps_sign : bool
        Whether its value is at least 0 if all its arguments are.
    increasing : bool
        Whether it is non-decreasing in each argument, wherever it is defined.
    even : bool
        Whether f(-x) = f(x).
    symmetric : bool
        Whether f(a, b) = f(b, a).
    piecewise_linear : bool
        Whether it is linear in its arguments between its breakpoints.
    breakpoint : {"equal arguments", "zero"} or None
        Where it has a jump, a kink or a pole: where its two arguments are equal, or where its last argument
        is zero. A quadrature is cut at such points. None for a smooth function.
    jumps : bool
        Whether it is discontinuous: at its breakpoint or, if it has none, at each whole number.
    can_peak : bool
        Whether it can form a narrow peak at a zero or a turning point of an argument, as exp(-1e4*(Y - 1)^2)
        does.
    """

    numpy: Callable[..., Numeric]
    opcode: int | None = None
    arguments: int = 1
    cost: float = BASIC_COST
    by_name: bool = True
    variadic: bool = False
    constants_only: bool = False
    reserved: bool = False
    integer_arguments: bool = False
    defined_everywhere: bool = True
    never_negative: bool = False
    keeps_sign: bool = False
    increasing: bool = False
    even: bool = False
    symmetric: bool = False
    piecewise_linear: bool = False
    breakpoint: Literal["equal arguments", "zero"] | None = None
    jumps: bool = False
    can_peak: bool = False

    def __call__(self, *arguments: Numeric) -> Numeric:
        return self.numpy(*arguments)


def _exceeds(left: Numeric, right: Numeric) -> Floats:
    """The indicator of left > right, where sides within the tolerance for ties are equal. NaN stays NaN."""
    lowered = np.minimum(left * STRICT, left * (1 / STRICT))
    return np.where(lowered > right, 1.0, np.where(lowered <= right, 0.0, np.nan))


def _equals(left: Numeric, right: Numeric) -> Floats:
    return 1.0 - _exceeds(left, right) - _exceeds(right, left)


def _power(base: Numeric, exponent: Numeric) -> Numeric:
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4):  # Products are many times faster than `power`.
        return functools.reduce(np.multiply, [base] * int(exponent))
    return np.power(base, exponent)


def guarded_product(condition: Numeric, value: Numeric) -> Numeric:
    """The product, or 0 wherever `condition` is 0, even if `value` is NaN or infinite."""
    return np.where(condition == 0.0, 0.0, condition * value)[()]


def _gamma(x: Numeric) -> Numeric:
    if np.ndim(x):  # An argument that varies with t.
        from scipy.special import gamma

        return np.where(x == 0.0, np.nan, gamma(x))
    try:
        return np.float64(math.gamma(x))
    except (ValueError, OverflowError):
        return np.float64(np.nan)


def _factorial(x: Numeric) -> Numeric:
    return _gamma(x + 1.0)


def _floor(x: Numeric) -> Numeric:
    """The floor of x, where a value that is just below a whole number by rounding error counts as it."""
    return np.floor(x + np.minimum(abs(x) * vm.WHOLE_WITHIN, 1e-3))


def _ceil(x: Numeric) -> Numeric:
    return 0.0 - _floor(-x)


def _binomial(among: Numeric, count: Numeric) -> Numeric:
    """The number of ways to choose `count` of `among`: 0 unless 0 <= count <= among."""
    from scipy.special import binom

    return np.where((count < 0.0) | (count > among), 0.0, binom(among, count))[()]


_operator = functools.partial(FormulaFunction, arguments=2, by_name=False)
_comparison = functools.partial(_operator, never_negative=True, breakpoint="equal arguments", jumps=True)
_extremum = functools.partial(
    FormulaFunction,
    arguments=2,
    variadic=True,
    reserved=True,
    keeps_sign=True,
    increasing=True,
    symmetric=True,
    piecewise_linear=True,
    breakpoint="equal arguments",
)
_rounding = functools.partial(FormulaFunction, keeps_sign=True, increasing=True, jumps=True)
_of_constants = functools.partial(FormulaFunction, constants_only=True, defined_everywhere=False)

FUNCTIONS: dict[str, FormulaFunction] = {
    "+": _operator(np.add, vm.ADD, keeps_sign=True, increasing=True, symmetric=True, piecewise_linear=True),
    "-": _operator(np.subtract, vm.SUBTRACT, piecewise_linear=True),
    "*": _operator(np.multiply, vm.MULTIPLY, keeps_sign=True, symmetric=True),
    "/": _operator(
        np.divide, vm.DIVIDE, cost=0.4, defined_everywhere=False, keeps_sign=True, breakpoint="zero"
    ),
    "^": _operator(_power, vm.POWER, cost=2.0, defined_everywhere=False, can_peak=True),
    ">": _comparison(_exceeds, vm.EXCEEDS),
    "==": _comparison(_equals, symmetric=True),
    "exp": FormulaFunction(
        np.exp, vm.EXP, cost=0.8, reserved=True, never_negative=True, increasing=True, can_peak=True
    ),
    "log": FormulaFunction(
        np.log, vm.LOG, cost=1.1, reserved=True, defined_everywhere=False, increasing=True, can_peak=True
    ),
    "sqrt": FormulaFunction(
        np.sqrt,
        vm.SQRT,
        cost=0.7,
        reserved=True,
        defined_everywhere=False,
        never_negative=True,
        increasing=True,
        can_peak=True,
    ),
    "abs": FormulaFunction(
        np.abs,
        vm.ABS,
        reserved=True,
        never_negative=True,
        even=True,
        piecewise_linear=True,
        breakpoint="zero",
    ),
    "min": _extremum(np.minimum, vm.MIN),
    "max": _extremum(np.maximum, vm.MAX),
    "factorial": _of_constants(_factorial, reserved=True, integer_arguments=True),
    "gamma": _of_constants(_gamma),
    "sin": FormulaFunction(np.sin, vm.SIN, cost=1.2),
    "cos": FormulaFunction(np.cos, vm.COS, cost=1.2, even=True),
    "asin": FormulaFunction(np.arcsin, vm.ASIN, cost=12.0, defined_everywhere=False, increasing=True),
    "floor": _rounding(_floor, vm.FLOOR),
    "ceil": _rounding(_ceil, vm.CEIL),
    "binomial": FormulaFunction(
        _binomial, vm.BINOMIAL, arguments=2, cost=15.0, integer_arguments=True, never_negative=True
    ),
    "guard": _operator(guarded_product, vm.GUARD, keeps_sign=True),
    "round": FormulaFunction(np.rint, by_name=False, increasing=True),
}


def functions_where(holds: Callable[[FormulaFunction], bool]) -> tuple[str, ...]:
    """The keys of the rows for which `holds` is true, in the order of the table."""
    return tuple(name for name, function in FUNCTIONS.items() if holds(function))
