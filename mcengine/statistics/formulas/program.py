"""A `total` or a `largest` as instructions for the interpreter."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.kernels import interpreter as vm
from mcengine.kernels.simd import LANES, aligned
from mcengine.statistics.formulas.tree import ONE, SIZE, ZERO, Node, as_expm1, make, number, renumbered
from mcengine.sums.batch import Batch

MEAN = Node("mean")
_RAW_SPACING = make("*", make("-", make("+", SIZE, ONE), Node("i", value=1)), Node("gap", value=1))
# T is over the total of its own terms, and so ends at exactly 1.
_DEFINED = {
    "D": make("/", _RAW_SPACING, MEAN),
    "T": make(
        "/", make("+", Node("before", _RAW_SPACING), _RAW_SPACING), Node("total", _RAW_SPACING, binds=True)
    ),
}
_CODES = {
    "+": vm.ADD,
    "-": vm.SUBTRACT,
    "*": vm.MULTIPLY,
    "/": vm.DIVIDE,
    "^": vm.POWER,
    ">": vm.EXCEEDS,
    "exp": vm.EXP,
    "log": vm.LOG,
    "sqrt": vm.SQRT,
    "abs": vm.ABS,
    "min": vm.MIN,
    "max": vm.MAX,
    "guard": vm.GUARD,
    "i": vm.RANK,
    "gap": vm.GAP,
    "mass": vm.MASS,
}
# Roughly the nanoseconds a value, beside 0.1 for the others.
_COSTS = {vm.EXP: 0.8, vm.EXPM1: 0.8, vm.LOG: 1.1, vm.POWER: 2.0, vm.SQRT: 0.7, vm.DIVIDE: 0.4, vm.TIME: 0.4}


class _Place(NamedTuple):
    """Where an operand lies: its kind, as the interpreter has them, and its number within the kind."""

    kind: int
    number: int


class _Step(NamedTuple):
    code: int
    out: _Place
    a: _Place
    b: _Place


@dataclass(frozen=True, eq=False)
class Program:
    """The `first` steps run once over the sample. Any others run for each tuple of rising indices.

    `inputs` are the numbers, one a sample, that it reads. None stands for a running sum.
    """

    steps: list[_Step]
    first: int
    arity: int
    inputs: list[Node | None]
    largest: bool

    def cost(self, n: int) -> float:
        each = [_COSTS.get(step.code, 0.1) for step in self.steps]
        tuples = float(n) ** self.arity / (1, 1, 2, 6)[self.arity]
        return 3.0 + n * sum(each[: self.first]) + tuples * sum(each[self.first :])

    @functools.lru_cache(maxsize=1024)  # noqa: B019 (programs are cached for good)
    def _laid_out(self, n: int) -> tuple[Integers, int]:
        """The instructions, with the rows of the workspace for their operands, and the number of rows."""
        temporaries = 1 + max((s.out.number for s in self.steps if s.out.kind == vm.TEMPORARY), default=-1)
        columns = 1 + max((s.out.number for s in self.steps if s.out.kind == vm.INNER), default=-1)
        # The odd row keeps operands from lying a whole page apart, which stalls some processors.
        stride = vm.CHUNK + 1
        start = len(self.inputs) + temporaries * stride

        def row(place: _Place) -> int:
            if place.kind == vm.TEMPORARY:
                return len(self.inputs) + place.number * stride
            return place.number if place.kind == vm.UNIFORM else start + place.number * n

        code = [
            [step.code, *(x for place in step[1:] for x in (row(place), place.kind))] for step in self.steps
        ]
        return np.array(code, np.int64), start + columns * n

    def run(self, batch: Batch, inputs: list[Floats | float]) -> Floats:
        code, rows = self._laid_out(batch.n)
        work, varying = aligned(rows, LANES), []
        for row, (node, values) in enumerate(zip(self.inputs, inputs, strict=True)):
            if node is None or np.ndim(values):
                varying.append(row)
            else:
                work[row] = values
        uniforms = np.empty((len(varying), batch.lanes))
        for place, row in enumerate(varying):
            uniforms[place] = inputs[row]
        weights = batch.weights()
        masses = batch.tiles if weights is None else weights
        vm.run(code, self.first, self.arity, batch.tiles, masses, np.array(varying, np.int64), uniforms, work)
        return uniforms[0]


@functools.lru_cache(maxsize=1024)
def compiled(node: Node, *, censored: bool) -> Program:
    return _Compiler(max(node.args[0].indices), censored).program(node)


class _Compiler:
    def __init__(self, arity: int, censored: bool) -> None:
        self._arity, self._censored = arity, censored
        self._inputs: list[Node | None] = [None]
        self._stages: tuple[list[_Step], list[_Step]] = ([], [])
        self._known: dict[object, _Place] = {}
        self._columns: dict[_Place, int] = {}

    def program(self, node: Node) -> Program:
        looped, result = self._arity > 1, _Place(vm.UNIFORM, 0)
        value = self._place(node.args[0], looped)
        self._stages[looped].append(
            _Step(vm.LARGEST if node.op == "largest" else vm.TOTAL, result, value, value)
        )
        steps = [step for stage in self._stages for step in _packed(stage)]
        return Program(steps, len(self._stages[0]), self._arity, self._inputs, node.op == "largest")

    def _place(self, node: Node, looped: bool) -> _Place:
        if (node, looped) not in self._known:
            self._known[node, looped] = self._computed(node, looped)
        return self._known[node, looped]

    def _computed(self, node: Node, looped: bool) -> _Place:
        op, args = node.op, node.args
        if not self._censored and node.ops <= {"mass", "*"}:
            return self._place(ONE, looped)
        if not node.indices:
            return self._place(node, False) if looped else self._input(node)
        if looped and len(node.indices) == 1:
            return self._column(node)
        if op in _DEFINED:
            return self._place(_DEFINED[op], looped)
        if op in ("Y", "X"):
            return self._emit(vm.TIME, looped, self._place(MEAN if op == "Y" else ONE, looped))
        if near_zero := as_expm1(node):
            less_one = self._emit(vm.EXPM1, looped, self._place(near_zero[1], looped))
            return (
                less_one
                if near_zero[0] > 0
                else self._emit(vm.SUBTRACT, looped, self._place(ZERO, looped), less_one)
            )
        operands, one = [self._place(each, looped) for each in args], self._place(ONE, looped)
        if op in ("guard", "*") and one in operands:
            return operands[operands[0] == one]
        if op == "before":
            return self._emit(vm.BEFORE, looped, operands[0], self._input(None))
        if op == "==":
            either = (self._emit(vm.EXCEEDS, looped, *pair) for pair in (operands, operands[::-1]))
            return self._emit(vm.SUBTRACT, looped, one, self._emit(vm.ADD, looped, *either))
        if op == "^" and args[1].constant == 0.5:
            return self._emit(vm.SQRT, looped, operands[0])
        if op == "^" and args[1].constant in range(-64, 65):
            raised = self._raised(operands[0], abs(int(args[1].value)), looped)
            return raised if args[1].value >= 0 else self._emit(vm.DIVIDE, looped, one, raised)
        return self._emit(_CODES[op], looped, *(operands or [one]))

    def _input(self, node: Node | None) -> _Place:
        self._inputs.append(node)
        return _Place(vm.UNIFORM, len(self._inputs) - 1)

    def _column(self, node: Node) -> _Place:
        """What varies with one index alone is computed once, before the loops."""
        value = self._place(renumbered(node), False)
        if value.kind == vm.UNIFORM:
            return value
        if value not in self._columns:
            self._columns[value] = len(self._columns)
            column = _Place(vm.INNER, self._columns[value])
            self._stages[0].append(_Step(vm.MULTIPLY, column, value, self._place(ONE, False)))
        return _Place((vm.INNER, vm.MIDDLE, vm.OUTER)[max(node.indices) - 1], self._columns[value])

    def _raised(self, base: _Place, exponent: int, looped: bool) -> _Place:
        if exponent < 2:
            return base if exponent else self._place(number(1), looped)
        half = self._raised(base, exponent // 2, looped)
        square = self._emit(vm.MULTIPLY, looped, half, half)
        return self._emit(vm.MULTIPLY, looped, square, base) if exponent % 2 else square

    def _emit(self, code: int, looped: bool, *operands: _Place) -> _Place:
        key = (code, looped, *operands)
        if key not in self._known:
            self._known[key] = _Place(vm.TEMPORARY, len(self._stages[looped]))
            self._stages[looped].append(_Step(code, self._known[key], operands[0], operands[-1]))
        return self._known[key]


def _packed(steps: list[_Step]) -> list[_Step]:
    """With each temporary used again once it is dead, so that all stay in the nearest cache."""
    last_read = {place: at for at, step in enumerate(steps) for place in (step.a, step.b)}
    live: dict[_Place, _Place] = {}
    packed = []
    for at, (code, out, a, b) in enumerate(steps):
        operands = live.get(a, a), live.get(b, b)
        live = {place: home for place, home in live.items() if last_read.get(place, at) > at}
        # These two may go back to their operands, to mend what the vector code cannot take.
        taken = {*live.values(), *(operands if code in (vm.LOG, vm.POWER) else ())}
        if out.kind == vm.TEMPORARY:
            live[out] = next(
                home for k in range(len(steps) + 2) if (home := _Place(vm.TEMPORARY, k)) not in taken
            )
        packed.append(_Step(code, live.get(out, out), *operands))
    return packed
