"""Rewriting a formula's averages as the cheapest sums that give them.

What has no tuned kernel becomes a `total` or a `largest`, over rising indices. A pair or a triple is split by
the order of its indices; within one order `min`, `max` and `abs` vanish, and what then factorises takes one
pass with running sums. Where that could cancel digits, the average also keeps its magnitude and its original
form, so that `running.py` can detect the loss and sum the terms as they were written.
"""

import functools
import itertools
import math
from collections.abc import Container, Iterator

from mcengine.statistics.formulas import tuned
from mcengine.statistics.formulas.algebra import Term, expanded, gathered, in_order, separated, summands
from mcengine.statistics.formulas.cancellation import can_cancel, magnitude
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ONE,
    SIZE,
    ZERO,
    Node,
    combined,
    is_fixed,
    make,
    number,
    rebuilt,
    renumbered,
)

# A time's mass, and the sum of all: 1 and n for complete samples, so that counts stay exact.
WHOLE = Node("whole")
# Past so many terms in one pass, the rest stay as they are written.
_MOST_CHAINS = 256
_RANK, _TIME = Node("i", value=1), Node("Y", value=1)


@functools.lru_cache(maxsize=1024)
def planned(tree: Node, *, shortcuts: bool = True, checked: bool = True) -> Node:
    """The formula with a node `average` in place of each of its averages.

    Without `shortcuts` it needs the interpreter alone. If it is `checked`, an `average` whose sums could
    cancel has three arguments: those sums, their magnitude, and the average as it was written.
    """

    def plan(node: Node) -> Node:
        if node.op not in AVERAGES:
            return node
        body = node.args[0]
        if not body.indices:
            return body
        sums = _largest(body) if node.op == "Max" else (_average if shortcuts else _by_orders)(node.op, body)
        # An average around this one may copy the node returned here, but never looks inside it.
        if checked and node.op != "Max" and sums != literal(node) and can_cancel(sums):
            return Node("average", sums, magnitude(sums), node, binds=True)
        return Node("average", sums, binds=True)

    return rebuilt(tree, plan, into_averages=True)


@functools.lru_cache(maxsize=1024)
def literal(average: Node) -> Node:
    """The plan that computes the body for every tuple, in the order of operations that the user wrote."""
    kind, body = average.op, renumbered(average.args[0])
    arity = len(body.indices)
    if arity == 1:
        return _by_orders(kind, body)
    regions: dict[tuple[int, ...], list[Node]] = {}
    for repeats, ordered in _orders(body):
        if kind == "E" or len(repeats) == arity:
            regions.setdefault(repeats, []).append(ordered)
    totals = (
        Node("total", _weighed(combined("+", bodies), repeats), binds=True)
        for repeats, bodies in regions.items()
    )
    return make("/", combined("+", totals), _tuples(kind, arity))


def _average(kind: str, body: Node) -> Node:
    body = renumbered(body)
    if len(body.indices) <= 1:
        return _of_one_index(body)
    found, rest = [], []
    for term in summands(body):
        if short := _shortcut(kind, term, len(body.indices)):
            found.append(make("*", term.coefficient, short))
        else:
            rest.append(make("*", term.coefficient, term.varying))
    return combined("+", found + ([_by_orders(kind, combined("+", rest))] if rest else []))


def _of_one_index(body: Node) -> Node:
    terms = expanded(body, is_fixed)
    sums = [tuned.of_one_index(term.factors) for term in terms]
    if None in sums:
        return _by_orders("E", body)
    return combined(
        "+", (make("*", term.coefficient, each) for term, each in zip(terms, sums, strict=True) if each)
    )


def _shortcut(kind: str, term: Term, arity: int) -> Node | None:
    """The average of the term's factors, if it needs no loop over all of `arity` indices."""
    body = term.varying
    if len(body.indices) < arity:
        return _average(kind, body)
    fast = tuned.of_several_indices(term.factors)
    if kind == "U":
        return fast and _without_repeats(fast, body)
    if len(groups := _independent(term.factors)) > 1:
        return combined("*", (_average(kind, combined("*", group)) for group in groups))
    if fast or not (parts := separated(body)):
        return fast
    return combined("+", (make("*", each.coefficient, _average(kind, each.varying)) for each in parts))


def _independent(factors: tuple[Node, ...]) -> list[list[Node]]:
    """The factors in groups that share no index."""
    groups: list[list[Node]] = []
    for factor in factors:
        linked = [group for group in groups if any(factor.indices & each.indices for each in group)]
        groups = [group for group in groups if group not in linked] + [[*itertools.chain(*linked), factor]]
    return groups


def _without_repeats(average: Node, body: Node) -> Node:
    arity = len(body.indices)
    everything = make("*", average, make("^", SIZE, number(arity)))
    everything = make("round", everything) if average.op in tuned.COUNTS else everything
    distinct = make("max", make("-", everything, _total(body, range(arity))), ZERO)
    return make("/", distinct, _tuples("U", arity))


def _tuples(kind: str, arity: int) -> Node:
    return combined("*", (make("-", SIZE, number(k)) if kind == "U" else WHOLE for k in range(arity)))


def _by_orders(kind: str, body: Node) -> Node:
    arity = len(body.indices)
    if arity == 1:
        return make("/", Node("total", _weighed(body, (1,)), binds=True), WHOLE)
    sizes = [arity] if kind == "U" else range(arity + 1)
    return make("/", _total(body, sizes, by_rank=kind == "U"), _tuples(kind, arity))


def _orders(body: Node) -> Iterator[tuple[tuple[int, ...], Node]]:
    """For each way that the indices can be ordered or equal: how many fall on each place, and the body."""
    indices = sorted(body.indices)
    for places in itertools.product(range(1, len(indices) + 1), repeat=len(indices)):
        repeats = tuple(map(places.count, range(1, max(places) + 1)))
        if all(repeats):
            yield repeats, in_order(renumbered(body, dict(zip(indices, places, strict=True))))


def _largest(body: Node) -> Node:
    # Equal indices are allowed, so an order whose body has lost an index runs over those that are left.
    parts = dict.fromkeys(renumbered(part) for _, part in _orders(body))
    return combined("max", (Node("largest", part, binds=True) if part.indices else part for part in parts))


def _total(body: Node, sizes: Container[int], *, by_rank: bool = False) -> Node:
    """The weighted sum over the tuples whose number of distinct indices is among `sizes`."""
    regions: dict[tuple[int, ...], list[Term]] = {}
    for repeats, ordered in _orders(body):
        if len(repeats) in sizes:
            regions.setdefault(repeats, []).extend(summands(ordered))
    sums: list[Node] = []
    one_pass: list[Node] = []
    for repeats, terms in regions.items():
        looped = []
        for term in gathered(terms):
            parts = separated(term.varying) if len(one_pass) < _MOST_CHAINS else None
            if parts is None:
                looped.append(make("*", term.coefficient, term.varying))
            for part in (Term(term.coefficient).times(each) for each in parts or []):
                if by_rank and (linear := _linear_in_rank(part, len(repeats))):
                    sums.append(make("*", part.coefficient, linear))
                else:
                    one_pass.append(make("*", part.coefficient, _chained(part.factors, repeats)))
        if looped:
            sums.append(Node("total", _weighed(combined("+", looped), repeats), binds=True))
    return combined("+", sums + ([Node("total", combined("+", one_pass), binds=True)] if one_pass else []))


def _linear_in_rank(term: Term, arity: int) -> Node | None:
    """The total of a multiple of one time, which stands at its place in so many tuples."""
    if not term.factors:
        return _choices(SIZE, arity)
    if len(term.factors) > 1 or term.factors[0].op != "Y":
        return None
    place = int(term.factors[0].value)
    ways = (_choices(make("-", _RANK, ONE), place - 1), _choices(make("-", SIZE, _RANK), arity - place))
    return make("*", SIZE, Node("by rank", _TIME, make("*", *ways), binds=True))


def _choices(among: Node, count: int) -> Node:
    falling = combined("*", (make("-", among, number(k)) for k in range(count)))
    return make("/", falling, number(math.factorial(count)))


def _chained(factors: tuple[Node, ...], repeats: tuple[int, ...]) -> Node:
    """A function of one index whose total is that of the product over rising indices."""
    link = None
    for place, count in enumerate(repeats, 1):
        own = renumbered(combined("*", (each for each in factors if place in each.indices)))
        link = _weighed(Node("guard", Node("before", link), own) if link else own, (count,))
    return link or ONE


def _weighed(body: Node, repeats: tuple[int, ...]) -> Node:
    """`guard` is a product that is 0 with its first factor, even if the second has no value."""
    masses = (Node("mass", value=place) for place, count in enumerate(repeats, 1) for _ in range(count))
    return Node("guard", combined("*", masses), body)
