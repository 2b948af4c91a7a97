"""Solving for the values of t at which an expression changes its branch, and splitting it into cases."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mcengine.statistics.formulas.algebra import linear
from mcengine.statistics.formulas.functions import FUNCTIONS
from mcengine.statistics.formulas.over_t.terms import combination, has, sign_of, times
from mcengine.statistics.formulas.tree import ONE, ZERO, Node, combined, make, number, rebuilt

_SWITCHES = (">", "min", "max", "abs")
_MAX_CASES = 256
# exp(-at) with a larger rate than this may fall between the first nodes of a numerical method.
_STEEP = 1e4
# Added to a numerator, this makes a knot of 0/0 infinite, on the side where a strict comparison is false.
_TIE_BREAK = 1e-200


class Knot(NamedTuple):
    """A value of t, as an expression in the times.

    `lean` is 1 if the function is left-continuous at the knot, as t > Y is, and -1 if it is right-continuous,
    as t >= Y is. It is 0 where nothing jumps. So it is the side of the knot on which the jump lies.
    """

    place: Node
    lean: int = 0


class Crossing(NamedTuple):
    """The solution of a strict inequality: it holds for t above `place`, or else for t below it."""

    place: Node
    holds_above: bool
    is_linear: bool = True


class Case(NamedTuple):
    """The expression is `body` where t is above all the `lower` knots, and below all the `upper` ones."""

    body: Node
    lower: tuple[Knot, ...] = ()
    upper: tuple[Knot, ...] = ()


def crossing(left: Node, right: Node, variable: Node, *, break_ties: bool = True) -> Crossing | None:
    """Solve left > right for t. None unless both are linear in one function of t that can be inverted."""
    on_left, on_right = (combination(side, variable, lambda each: each.op == "^") for side in (left, right))
    fixed = on_left.pop(ONE, ZERO), on_right.pop(ONE, ZERO)
    slopes = {basis: (on_left.get(basis, ZERO), on_right.get(basis, ZERO)) for basis in on_left | on_right}
    slopes = {basis: pair for basis, pair in slopes.items() if pair[0] != pair[1]}
    if not slopes:  # The inequality holds for all t or for none.
        return Crossing(make("*", make("-", number(0.5), make(">", *fixed)), number(math.inf)), True)
    if len(slopes) > 1:
        return None
    [(basis, pair)] = slopes.items()
    if not (sign := sign_of(make("-", *pair))):
        return None
    slope, excess = make("-", *pair[::sign]), make("-", *fixed[::-sign])
    if break_ties and slope.constant is None:
        excess = make("+", excess, number(sign * _TIE_BREAK))
    bound = make("/", excess, slope)
    if basis == variable:
        return Crossing(bound, holds_above=sign > 0)
    if not (inverted := _inverted(basis, bound, variable)):
        return None
    argument, bound, direction = inverted
    larger, smaller = (argument, bound) if sign == direction else (bound, argument)
    found = crossing(larger, smaller, variable, break_ties=break_ties)
    return found and found._replace(is_linear=False)


def _inverted(function: Node, bound: Node, variable: Node) -> tuple[Node, Node, int] | None:
    """For f(z) > bound, the inequality in z: (z, its bound, 1 if f is increasing or -1 if decreasing)."""
    op, args = function.op, function.args
    positive = bound if sign_of(bound) > 0 else make("max", bound, ZERO)
    if op == "exp":
        return args[0], make("log", positive), 1
    if op == "log":
        return args[0], make("exp", bound), 1
    if op == "sqrt":
        return args[0], make("*", bound, make("abs", bound)), 1
    if op == "^" and args[1].constant and sign_of(args[0]) > 0:
        return args[0], make("^", positive, make("/", ONE, args[1])), sign_of(args[1])
    if op == "/" and args[0] == ONE and sign_of(args[1]) > 0:
        return args[1], make("/", ONE, positive), -1
    if op == "*" and args[0] == args[1] and sign_of(args[0]) > 0:
        return args[0], make("sqrt", positive), 1
    return None


def without_equalities(node: Node) -> Node:
    """The tree with each a == b written as 1 - (a > b) - (b > a)."""

    def rewritten(each: Node) -> Node:
        if each.op != "==":
            return each
        return make("-", make("-", ONE, make(">", *each.args)), make(">", *each.args[::-1]))

    return rebuilt(node, rewritten)


def switch_crossing(switch: Node, variable: Node) -> Crossing | None:
    """Where a comparison holds, `abs` is of a positive number, or the first of two values is larger."""
    if switch.op != "abs":
        return crossing(switch.args[0], switch.args[1], variable) if switch.op in _SWITCHES else None
    [inner] = switch.args
    left, right = inner.args if inner.op == "-" else (inner, ZERO)
    return crossing(left, right, variable)


def knot_of(switch: Node, found: Crossing) -> Knot:
    return Knot(_standard_form(found.place), (1 if found.holds_above else -1) if switch.op == ">" else 0)


def _standard_form(place: Node) -> Node:
    """A linear expression in one fixed spelling, so that both halves of a symmetric kernel share it."""
    if not (form := linear(place)):
        return place
    terms = sorted(form.items(), key=lambda item: item[0].key)
    added, subtracted = (
        combined("+", (times("*", number(sign * slope), leaf) for leaf, slope in terms if sign * slope > 0.0))
        for sign in (1.0, -1.0)
    )
    return make("-", added, subtracted)


def _branches(switch: Node) -> tuple[Node, Node]:
    """The values of a switch where the inequality of `switch_crossing` holds, and where it does not."""
    first, last = switch.args[0], switch.args[-1]
    options = {">": (ONE, ZERO), "max": (first, last), "min": (last, first)}
    return options.get(switch.op) or (first, make("-", ZERO, first))


def cases_of(body: Node, variable: Node, *, indexed: bool, linear_only: bool = False) -> list[Case]:
    """Split an expression by each switch in t that can be solved. The other switches stay in the bodies.

    With `indexed`, only switches that vary with an index are taken. Averages are not entered.
    """
    finished: list[Case] = []
    waiting = [Case(without_equalities(body))]
    while waiting:
        case = waiting.pop()
        solved = next(_solved_switches(case.body, variable, indexed, linear_only), None)
        if solved is None or len(finished) + len(waiting) >= _MAX_CASES:
            finished.append(case)
            continue
        switch, found = solved
        knot = knot_of(switch, found)
        above, below = _branches(switch)[:: 1 if found.holds_above else -1]
        waiting.append(Case(_with_branch(case.body, switch, above), (*case.lower, knot), case.upper))
        waiting.append(Case(_with_branch(case.body, switch, below), case.lower, (*case.upper, knot)))
    return finished


def _solved_switches(
    body: Node, variable: Node, indexed: bool, linear_only: bool
) -> Iterator[tuple[Node, Crossing]]:
    for node in body.walk(into_averages=False):
        if node.op in _SWITCHES and has(node, variable) and (node.indices or not indexed):
            found = switch_crossing(node, variable)
            if found and (found.is_linear or not linear_only):
                yield node, found


def _with_branch(body: Node, switch: Node, branch: Node) -> Node:
    """The body with a switch replaced by one of its branches, and with the products that vanish left out."""

    def simplified(node: Node) -> Node:
        if node == switch:
            return branch
        factors = node.args if node.op == "*" else node.args[:1] if node.op in ("/", "guard") else ()
        return ZERO if ZERO in factors else node

    return rebuilt(body, simplified)


def unsolved_jumps(body: Node, variable: Node) -> list[Node]:
    """The comparisons and roundings in a case's body that jump at a different unknown t for each time."""
    return [
        node
        for node in body.walk(into_averages=False)
        if node.op in FUNCTIONS and FUNCTIONS[node.op].jumps and node.indices and has(node, variable)
    ]


def peak_places(body: Node, variable: Node) -> Iterator[Node]:
    """The values of t near which there may be a narrow peak or a pole, as exp(-((Y - t)/h)^2) has at Y.

    These are the zeros of sums, the vertices of quadratics, and the scales of very steep exponentials.
    """
    for node in body.walk(into_averages=False):
        if node.op not in ("^", "*", "/", "log", "sqrt", "exp"):
            continue
        for inner in (each for each in node.args if has(each, variable)):
            terms = combination(inner, variable, lambda each: each.op == "^")
            slope, curvature = terms.get(variable), terms.get(make("^", variable, number(2)))
            if slope and curvature:
                yield make("/", slope, make("*", number(-2), curvature))
            elif node.op == "exp" and terms.keys() == {variable} and slope and not slope.indices:
                if slope.constant is None or slope.value < -_STEEP:
                    yield make("/", number(-1), slope)
            elif inner.op in ("+", "-") and (found := crossing(inner, ZERO, variable, break_ties=False)):
                yield found.place
