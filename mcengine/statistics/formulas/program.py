"""Compiling a plan's `total` or `largest` node into instructions for `kernels/interpreter.py`."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.kernels import interpreter as vm
from mcengine.kernels.simd import LANES, aligned
from mcengine.statistics.formulas.functions import BASIC_COST, FUNCTIONS
from mcengine.statistics.formulas.tree import (
    ONE,
    ORDER_STATISTICS,
    SIZE,
    ZERO,
    Node,
    as_expm1,
    make,
    renumbered,
)
from mcengine.sums.batch import Batch

MEAN = Node("mean")
_RAW_SPACING = make("*", make("-", make("+", SIZE, ONE), Node("i", value=1)), Node("gap", value=1))
# T is divided by the total of its own terms, so that it ends at exactly 1.
_DERIVED_VARIABLES = {
    "D": make("/", _RAW_SPACING, MEAN),
    "T": make(
        "/", make("+", Node("before", _RAW_SPACING), _RAW_SPACING), Node("total", _RAW_SPACING, binds=True)
    ),
}
_OPCODES = {name: function.opcode for name, function in FUNCTIONS.items() if function.opcode is not None}
_OPCODES |= {"i": vm.RANK, "gap": vm.GAP, "mass": vm.MASS}
# Roughly the nanoseconds that an instruction takes for one value. Any other takes BASIC_COST.
_COSTS = {function.opcode: function.cost for function in FUNCTIONS.values() if function.opcode is not None}
_COSTS |= {vm.EXPM1: FUNCTIONS["exp"].cost, vm.TIME: FUNCTIONS["/"].cost, vm.ORDERED: 2.0}


class _Operand(NamedTuple):
    """The location of an operand: its kind, as the interpreter defines them, and its number in that kind."""

    kind: int
    number: int


class _Instruction(NamedTuple):
    code: int
    out: _Operand
    a: _Operand
    b: _Operand


@dataclass(frozen=True, eq=False)
class Program:
    """The instructions for one sum or maximum over tuples of `arity` indices.

    The `first` steps run once over the sample. The others run for each tuple of increasing indices. `inputs`
    are the quantities with one value a sample that the program reads; None marks an accumulator. The inputs
    numbered in `carried` are overwritten as the program runs. `largest` says that the result is a maximum and
    not a sum.
    """

    steps: list[_Instruction]
    first: int
    arity: int
    inputs: list[Node | None]
    carried: frozenset[int]
    largest: bool

    def cost(self, n: int) -> float:
        """Roughly the nanoseconds that a sample of size n takes."""
        each = [_COSTS.get(step.code, BASIC_COST) for step in self.steps]
        tuples = float(n) ** self.arity / math.factorial(self.arity)
        return 3.0 + n * sum(each[: self.first]) + tuples * sum(each[self.first :])

    @functools.lru_cache(maxsize=1024)  # noqa: B019 (programs are themselves cached)
    def _laid_out(self, n: int) -> tuple[Integers, int]:
        """The instructions as an array whose operands are rows of the workspace, and the number of rows."""
        temporaries = 1 + max((s.out.number for s in self.steps if s.out.kind == vm.TEMPORARY), default=-1)
        columns = 1 + max((s.out.number for s in self.steps if s.out.kind == vm.INNER), default=-1)
        # The extra row keeps operands from lying exactly a memory page apart, which stalls some processors.
        stride = vm.CHUNK + 1
        start = len(self.inputs) + temporaries * stride

        def row(place: _Operand) -> int:
            if place.kind == vm.TEMPORARY:
                return len(self.inputs) + place.number * stride
            return place.number if place.kind == vm.SCALAR else start + place.number * n

        code = [
            [step.code, *(x for place in step[1:] for x in (row(place), place.kind))] for step in self.steps
        ]
        return np.array(code, np.int64), start + columns * n

    def run(self, batch: Batch, inputs: list[Floats | float]) -> Floats:
        """The result for each lane of the batch, given a value or an array of values for each input."""
        code, rows = self._laid_out(batch.n)
        work, varying = aligned(rows, LANES), []
        for row, (node, values) in enumerate(zip(self.inputs, inputs, strict=True)):
            if node is None or row in self.carried or np.ndim(values):
                varying.append(row)
            else:
                work[row] = values
        scalars = np.empty((len(varying), batch.lanes))
        for place, row in enumerate(varying):
            scalars[place] = inputs[row]
        weights = batch.weights()
        masses = batch.tiles if weights is None else weights
        vm.run(code, self.first, self.arity, batch.tiles, masses, np.array(varying, np.int64), scalars, work)
        return scalars[0]


@functools.lru_cache(maxsize=1024)
def compiled(node: Node, *, censored: bool) -> Program:
    """The program for a `total` or `largest` node. Unless `censored`, all masses are 1 and are left out."""
    return _ProgramBuilder(max(node.args[0].indices), censored).program(node)


class _ProgramBuilder:
    """Translates a tree into instructions, computing each common subexpression once.

    In its methods, `looped` says whether the value is needed inside the loop over tuples, or in the single
    pass over the sample that comes before it.
    """

    def __init__(self, arity: int, censored: bool) -> None:
        self._arity, self._censored = arity, censored
        self._inputs: list[Node | None] = [None]
        self._single_pass: list[_Instruction] = []
        self._loop: list[_Instruction] = []
        self._operands: dict[object, _Operand] = {}
        self._columns: dict[_Operand, int] = {}

    def program(self, node: Node) -> Program:
        looped, result = self._arity > 1, _Operand(vm.SCALAR, 0)
        value = self._operand(node.args[0], looped)
        self._stage(looped).append(
            _Instruction(vm.LARGEST if node.op == "largest" else vm.TOTAL, result, value, value)
        )
        steps = [
            step for stage in (self._single_pass, self._loop) for step in _with_temporaries_reused(stage)
        ]
        carried = frozenset(step.b.number for step in steps if step.code == vm.PREVIOUS)
        return Program(
            steps, len(self._single_pass), self._arity, self._inputs, carried, node.op == "largest"
        )

    def _stage(self, looped: bool) -> list[_Instruction]:
        return self._loop if looped else self._single_pass

    def _operand(self, node: Node, looped: bool) -> _Operand:
        """The location of the node's value. Its instructions are emitted on the first request."""
        if (node, looped) not in self._operands:
            self._operands[node, looped] = self._computed(node, looped)
        return self._operands[node, looped]

    def _computed(self, node: Node, looped: bool) -> _Operand:
        """Emit the instructions for a node, and return the location of its value."""
        op, args = node.op, node.args
        if not self._censored and node.ops <= {"mass", "*"}:
            return self._operand(ONE, looped)
        if not node.indices:
            return self._operand(node, False) if looped else self._input(node)
        if looped and len(node.indices) == 1:
            return self._column(node)
        if op in _DERIVED_VARIABLES:
            return self._operand(_DERIVED_VARIABLES[op], looped)
        if op in ("Y", "X"):
            return self._emit(vm.TIME, looped, self._operand(MEAN if op == "Y" else ONE, looped))
        if op in ORDER_STATISTICS:
            unit = self._operand(MEAN if op == "ordered Y" else ONE, looped)
            return self._emit(vm.ORDERED, looped, self._operand(args[0], looped), unit)
        if op == "previous":
            return self._emit(vm.PREVIOUS, looped, self._operand(args[0], looped), self._input(args[1]))
        if near_zero := as_expm1(node):
            sign, exponent = near_zero
            expm1 = self._emit(vm.EXPM1, looped, self._operand(exponent, looped))
            return expm1 if sign > 0 else self._emit(vm.SUBTRACT, looped, self._operand(ZERO, looped), expm1)
        operands, one = [self._operand(each, looped) for each in args], self._operand(ONE, looped)
        if op in ("guard", "*") and one in operands:
            return operands[1] if operands[0] == one else operands[0]
        if op == "before":
            return self._emit(vm.BEFORE, looped, operands[0], self._input(None))
        if op == "==":
            either = (self._emit(vm.EXCEEDS, looped, *pair) for pair in (operands, operands[::-1]))
            return self._emit(vm.SUBTRACT, looped, one, self._emit(vm.ADD, looped, *either))
        if op == "^" and args[1].constant == 0.5:
            return self._emit(vm.SQRT, looped, operands[0])
        if op == "^" and args[1].constant in range(-64, 65):
            raised = self._integer_power(operands[0], abs(int(args[1].value)), looped)
            return raised if args[1].value >= 0 else self._emit(vm.DIVIDE, looped, one, raised)
        return self._emit(_OPCODES[op], looped, *(operands or [one]))

    def _input(self, node: Node | None) -> _Operand:
        self._inputs.append(node)
        return _Operand(vm.SCALAR, len(self._inputs) - 1)

    def _column(self, node: Node) -> _Operand:
        """Store a function of one index as a column before the loops, so that it is computed only n times."""
        value = self._operand(renumbered(node), False)
        if value.kind == vm.SCALAR:
            return value
        if value not in self._columns:
            self._columns[value] = len(self._columns)
            column = _Operand(vm.INNER, self._columns[value])
            self._single_pass.append(_Instruction(vm.MULTIPLY, column, value, self._operand(ONE, False)))
        return _Operand((vm.INNER, vm.MIDDLE, vm.OUTER)[max(node.indices) - 1], self._columns[value])

    def _integer_power(self, base: _Operand, exponent: int, looped: bool) -> _Operand:
        """A non-negative integer power, by repeated squaring."""
        if exponent < 2:
            return base if exponent else self._operand(ONE, looped)
        half = self._integer_power(base, exponent // 2, looped)
        square = self._emit(vm.MULTIPLY, looped, half, half)
        return self._emit(vm.MULTIPLY, looped, square, base) if exponent % 2 else square

    def _emit(self, code: int, looped: bool, *operands: _Operand) -> _Operand:
        """Append an instruction unless the same one exists, and return the location of its result."""
        key = (code, looped, *operands)
        if key not in self._operands:
            self._operands[key] = _Operand(vm.TEMPORARY, len(self._stage(looped)))
            self._stage(looped).append(_Instruction(code, self._operands[key], operands[0], operands[-1]))
        return self._operands[key]


def _with_temporaries_reused(steps: list[_Instruction]) -> list[_Instruction]:
    """Register allocation: reuse each temporary after its last read, so that all fit the fastest cache."""
    last_read = {place: at for at, step in enumerate(steps) for place in (step.a, step.b)}
    live: dict[_Operand, _Operand] = {}
    packed = []
    for at, (code, out, a, b) in enumerate(steps):
        operands = live.get(a, a), live.get(b, b)
        live = {place: home for place, home in live.items() if last_read.get(place, at) > at}
        taken = {*live.values(), *(operands if code in vm.REREAD_ARGUMENTS else ())}
        if out.kind == vm.TEMPORARY:
            candidates = (_Operand(vm.TEMPORARY, k) for k in range(len(steps) + 2))
            live[out] = next(home for home in candidates if home not in taken)
        packed.append(_Instruction(code, live.get(out, out), *operands))
    return packed
