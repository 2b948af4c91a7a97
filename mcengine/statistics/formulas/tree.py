"""A formula as a tree, and its value by NumPy."""

import functools
import hashlib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from mcengine.kernels.sums import STRICT

AVERAGES = ("E", "U", "Max")
TIMES, BY_RANK = ("Y", "X"), ("i", "D", "T")


class Node:
    """An operation on `args`, or a leaf. `value` is a number's value, or the index of a variable.

    `indices` are those that it varies with. One that `binds` runs over its own, as an average does, and so
    has one value a sample. `ops` are all the operations within it, and `free` those outside any that binds.
    """

    __slots__ = ("args", "binds", "free", "height", "indices", "key", "op", "ops", "value")

    def __init__(self, op: str, *args: "Node", value: float = 0.0, binds: bool = False) -> None:
        self.op, self.args, self.value, self.binds = op, args, value, binds or op in AVERAGES
        key = f"{op}({','.join(each.key for each in args) or repr(float(value))})"
        # A plan holds the same part many times over, so spelt out it could be vast.
        self.key: str = key if len(key) < 200 else hashlib.sha256(key.encode()).hexdigest()
        self.height: int = 1 + max((each.height for each in args), default=0)
        self.ops: frozenset[str] = frozenset({op}).union(*(each.ops for each in args))
        inner = () if self.binds else args
        self.free: frozenset[str] = frozenset({op}).union(*(each.free for each in inner))
        own = {int(value)} if value and not args and op != "number" else set()
        self.indices: frozenset[int] = frozenset(own).union(*(each.indices for each in inner))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return self.key

    @property
    def constant(self) -> float | None:
        return self.value if self.op == "number" else None

    def walk(self, *, into_averages: bool = True) -> list["Node"]:
        """Every distinct node, after its arguments."""
        met: dict[Node, None] = {}

        def visit(node: Node) -> None:
            if node not in met:
                for each in node.args if into_averages or not node.binds else ():
                    visit(each)
                met[node] = None

        visit(self)
        return list(met)


def number(value: float) -> Node:
    return Node("number", value=float(value))


ZERO, ONE, MINUS_ONE, SIZE = number(0), number(1), number(-1), Node("n")


def _exceeds(left: Any, right: Any) -> Any:
    """1 or 0, where sides within the tolerance for ties are equal. NaN stays NaN."""
    lowered = np.minimum(left * STRICT, left * (1 / STRICT))
    return np.where(lowered > right, 1.0, np.where(lowered <= right, 0.0, np.nan))


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4):  # Products are many times quicker than `power`.
        return functools.reduce(np.multiply, [base] * int(exponent))
    return np.power(base, exponent)


def _gamma(x: Any) -> Any:
    try:
        return np.float64(math.gamma(x))
    except (ValueError, OverflowError):
        return np.float64(np.nan)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": _power,
    ">": _exceeds,
    "==": lambda a, b: 1.0 - _exceeds(a, b) - _exceeds(b, a),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "gamma": _gamma,
    "factorial": lambda x: _gamma(x + 1.0),
    "round": np.rint,
}


def evaluate(node: Node, given: Callable[[Node], Any]) -> Any:
    """`given` supplies the variables and the averages."""
    if node.op == "number":
        return np.float64(node.value)
    if node.op not in FUNCTIONS:
        return given(node)
    if near_zero := as_expm1(node):
        return near_zero[0] * np.expm1(evaluate(near_zero[1], given)) + 0.0
    return FUNCTIONS[node.op](*(evaluate(each, given) for each in node.args))


def as_expm1(node: Node) -> tuple[float, Node] | None:
    """(sign, z) if the node is sign · (e^z - 1), which would lose all its digits for a short lifetime."""
    if node.op == "-":
        for sign, (power, one) in ((1.0, node.args), (-1.0, node.args[::-1])):
            if one == ONE and power.op == "exp":
                return sign, power.args[0]
    return None


def make(op: str, *args: Node) -> Node:
    """The node, worked out if its arguments are numbers. It drops only steps that change no bit."""
    if op in FUNCTIONS and all(each.op == "number" for each in args):
        with np.errstate(all="ignore"):
            return number(FUNCTIONS[op](*(np.float64(each.value) for each in args)))
    if len(args) == 2 and args[1] == {"+": ZERO, "-": ZERO, "*": ONE, "/": ONE, "^": ONE}.get(op):
        return args[0]
    if len(args) == 2 and args[0] == {"+": ZERO, "*": ONE}.get(op):
        return args[1]
    return Node(op, *args)


def combined(op: str, nodes: Iterable[Node]) -> Node:
    """Their sum, product or maximum, in a shallow tree."""
    parts = list(nodes)
    if len(parts) < 2:
        return parts[0] if parts else ONE if op == "*" else ZERO
    return make(op, combined(op, parts[: len(parts) // 2]), combined(op, parts[len(parts) // 2 :]))


def rebuilt(node: Node, change: Callable[[Node], Node], *, into_averages: bool = False) -> Node:
    """With `change` applied to every node, after its arguments."""
    if node.args and (into_averages or not node.binds):
        node = make(node.op, *(rebuilt(each, change, into_averages=into_averages) for each in node.args))
    return change(node)


def renumbered(node: Node, places: Mapping[int, int] | None = None) -> Node:
    """With each index moved to its place: by default 1, 2, … in their order."""
    moves = places or {index: place for place, index in enumerate(sorted(node.indices), 1)}
    return rebuilt(
        node, lambda each: Node(each.op, value=moves[int(each.value)]) if is_variable(each) else each
    )


def is_variable(node: Node) -> bool:
    return bool(node.indices) and not node.args


def is_fixed(node: Node) -> bool:
    """Whether it is the same for all samples of one size."""
    return node.ops <= {*FUNCTIONS, "number", "n", "i"}
