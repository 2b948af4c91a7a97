"""The expression tree of a formula, with functions that build, rewrite and evaluate it."""

import hashlib
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from mcengine.statistics.formulas.functions import FUNCTIONS, Numeric

AVERAGES = ("E", "U", "Max")
# Brackets that run over a variable, as in Sup[t: …]. Their arguments are the body and the variable's leaf.
OVER_VARIABLE = ("Avg", "Int", "Sup")
# The leaves for the variable of such a bracket, and for that of a second one inside it.
VARIABLES = ("t1", "t2")
# A time divided by the sample mean, and a raw time.
TIMES = ("Y", "X")
# Y[…] and X[…]. The argument is the rank.
ORDER_STATISTICS = ("ordered Y", "ordered X")
# The rank, the normalised spacing and the scaled total time on test.
RANK_VARIABLES = ("i", "D", "T")


class Node:
    """A node of an expression tree: an operation on `args`, or a leaf. Nodes with the same key are equal.

    Attributes
    ----------
    op : str
        A key of `FUNCTIONS`, an average, a variable, "number", "n", a parameter, or a step of a plan.
    value : float
        The value of a number, or the index of a variable: 2 for Y2.
    binds : bool
        Whether the node runs over the indices inside it, as an average does, and so has one value a sample.
    indices : frozenset of int
        The indices that the node's value varies with.
    ops : frozenset of str
        All the operations in the subtree.
    free : frozenset of str
        The operations in the subtree, without those inside a node that binds.
    height : int
        The number of levels in the subtree.
    key : str
        The subtree as text, or a hash of that text. It is part of a formula's identity in checkpoints.
    """

    __slots__ = ("args", "binds", "free", "height", "indices", "key", "op", "ops", "value")

    def __init__(self, op: str, *args: "Node", value: float = 0.0, binds: bool = False) -> None:
        self.op, self.args, self.value = op, args, value
        self.binds = binds or op in AVERAGES or op in OVER_VARIABLE
        key = f"{op}({','.join(each.key for each in args) or repr(float(value))})"
        # A plan repeats its subtrees many times, so a key written out in full could be enormous.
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
        """The value if this node is a number, and otherwise None."""
        return self.value if self.op == "number" else None

    def walk(self, *, into_averages: bool = True) -> list["Node"]:
        """Every distinct node of the subtree, each after its arguments."""
        visited: dict[Node, None] = {}

        def visit(node: Node) -> None:
            if node not in visited:
                for each in node.args if into_averages or not node.binds else ():
                    visit(each)
                visited[node] = None

        visit(self)
        return list(visited)


def number(value: float) -> Node:
    return Node("number", value=float(value))


ZERO, ONE, MINUS_ONE, SIZE = number(0), number(1), number(-1), Node("n")
# For each operator, the operand that leaves the other one unchanged.
_LEFT_IDENTITY = {"+": ZERO, "*": ONE, "guard": ONE}
_RIGHT_IDENTITY = {"+": ZERO, "-": ZERO, "*": ONE, "/": ONE, "^": ONE}


def evaluate(node: Node, read_leaf: Callable[[Node], Numeric]) -> Numeric:
    """The value of the tree by NumPy. `read_leaf` supplies the values of variables and averages."""
    if node.op == "number":
        return np.float64(node.value)
    if node.op not in FUNCTIONS:
        return read_leaf(node)
    if near_zero := as_expm1(node):
        sign, exponent = near_zero
        return sign * np.expm1(evaluate(exponent, read_leaf)) + 0.0  # Adding 0 turns -0 into 0.
    return FUNCTIONS[node.op](*(evaluate(each, read_leaf) for each in node.args))


def as_expm1(node: Node) -> tuple[float, Node] | None:
    """(sign, z) if the node is sign · (e^z - 1), which must be computed by expm1 when z is near 0."""
    if node.op == "-":
        for sign, (power, one) in ((1.0, node.args), (-1.0, node.args[::-1])):
            if one == ONE and power.op == "exp":
                return sign, power.args[0]
    return None


def make(op: str, *args: Node) -> Node:
    """Build a node, folding constants and dropping operations that change no bit, such as adding 0."""
    if op in FUNCTIONS and all(each.op == "number" for each in args):
        with np.errstate(all="ignore"):
            return number(FUNCTIONS[op](*(np.float64(each.value) for each in args)))
    if len(args) == 2 and args[1] == _RIGHT_IDENTITY.get(op):
        return args[0]
    if len(args) == 2 and args[0] == _LEFT_IDENTITY.get(op):
        return args[1]
    return Node(op, *args)


def combined(op: str, nodes: Iterable[Node]) -> Node:
    """The sum, product or maximum of `nodes`, as a balanced tree."""
    parts = list(nodes)
    if not parts:
        return ONE if op == "*" else ZERO
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return make(op, combined(op, parts[:half]), combined(op, parts[half:]))


def rebuilt(node: Node, change: Callable[[Node], Node], *, into_averages: bool = False) -> Node:
    """A copy of the tree with `change` applied to every node, from the leaves upward."""
    if node.args and (into_averages or not node.binds):
        node = make(node.op, *(rebuilt(each, change, into_averages=into_averages) for each in node.args))
    return change(node)


def replaced(node: Node, replacements: Mapping[Node, Node], *, into_averages: bool = True) -> Node:
    """A copy of the tree with these subtrees replaced."""
    if node in replacements or (node.binds and not into_averages):
        return replacements.get(node, node)
    args = tuple(replaced(each, replacements, into_averages=into_averages) for each in node.args)
    if args == node.args:
        return node
    return Node(node.op, *args, binds=True) if node.binds else make(node.op, *args)


def at_value(bracket: Node, replacement: Node) -> Node:
    """The body of an Avg, Int or Sup, with its variable replaced by a node such as a number."""
    body, variable = bracket.args
    return replaced(body, {variable: replacement})


def renumbered(node: Node, places: Mapping[int, int] | None = None) -> Node:
    """A copy of the tree with its indices mapped by `places`; by default to 1, 2, … in increasing order."""
    moves = places or {index: place for place, index in enumerate(sorted(node.indices), 1)}
    return rebuilt(
        node, lambda each: Node(each.op, value=moves[int(each.value)]) if is_variable(each) else each
    )


def is_variable(node: Node) -> bool:
    return bool(node.indices) and not node.args


def uses_raw_times(node: Node) -> bool:
    """Whether the node reads a time in its original unit, so that it may not be scale-invariant."""
    return bool(node.ops & {"X", "ordered X"})


def is_nonrandom(node: Node) -> bool:
    """Whether the node does not depend on the times, and so is the same for all samples of one size."""
    return node.ops <= {*FUNCTIONS, "number", "n", "i"}
