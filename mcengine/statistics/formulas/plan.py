"""Planning a formula: rewriting its averages as the cheapest sums that give them.

An average uses the sums in `batch_sums.py` where it can. Any other becomes a `total` or a `largest` over
strictly increasing indices, for the interpreter. A sum over pairs or triples is split by the ordering of its
indices. Within one ordering `min`, `max` and `abs` simplify away, and a term that then factorises takes one
pass with running sums. Where the rewriting could cancel digits, the plan also keeps the magnitude of the
terms and the original average, so that the loss can be detected and the terms summed as they were written.

A plan is a tree, with these further operations. `mass` is a time's Kaplan-Meier mass. `before` is the sum of
its argument over the earlier times. `previous` is its first argument at the time before, and its second at
the first time. `by rank` is an L-statistic. Throughout, `kind` is "E" or "U", and `arity` is the number
of indices.
"""

import functools
import itertools
import math
from collections.abc import Container, Iterator

from mcengine.statistics.formulas import batch_sums
from mcengine.statistics.formulas.algebra import (
    Term,
    expanded,
    gathered,
    separated,
    simplified_by_order,
    summands,
)
from mcengine.statistics.formulas.cancellation import magnitude_if_it_can_cancel
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ONE,
    OVER_VARIABLE,
    SIZE,
    ZERO,
    Node,
    combined,
    is_nonrandom,
    make,
    number,
    rebuilt,
    renumbered,
)

# The sum of the masses of a sample. In a complete sample each mass is 1 and the sum is n, so that counts stay
# exact.
TOTAL_MASS = Node("whole")
# At most this many terms become running sums. Any others are summed in a loop over the tuples.
_MAX_RUNNING_SUMS = 256
_RANK, _TIME = Node("i", value=1), Node("Y", value=1)


@functools.lru_cache(maxsize=1024)
def planned(tree: Node, *, shortcuts: bool = True, checked: bool = True, ipcw: bool = False) -> Node:
    """The plan of a formula: its tree with an `average` node in place of each E, U and Max.

    Without `shortcuts`, the plan uses only the interpreter and none of the batch's sums. If `checked`, an
    `average` whose sums could cancel has three arguments: those sums, their magnitude, and the average as it
    was written. With `ipcw`, the masses need not add up to 1. Avg, Int and Sup are left for `over_t`.
    """

    def sums_for(kind: str, body: Node) -> Node:
        if shortcuts and not ipcw:
            return _average(kind, body)
        return _by_orderings(kind, body, ipcw=ipcw)

    def plan(node: Node) -> Node:
        if not node.args or node.op in OVER_VARIABLE:
            return node
        node = make(node.op, *map(plan, node.args))
        if node.op not in AVERAGES:
            return node
        body = node.args[0]
        if not body.indices:
            return body
        # An enclosing average may copy the node returned here, but never looks inside it.
        if node.op == "Max":
            return Node("average", _largest(body), binds=True)
        # A guard hides its product from the shortcuts. So the bare product is tried first, and a sample on
        # which that gives NaN falls back to the average as it was written.
        bare = rebuilt(body, lambda each: each.args[1] if each.op == "guard" and each.indices else each)
        sums = sums_for(node.op, bare)
        if bare != body and len(body.indices) == 1 and "total" in sums.ops:
            bare, sums = body, sums_for(node.op, body)
        size = checked and sums != literal(node, ipcw=ipcw) and magnitude_if_it_can_cancel(sums)
        if size or bare != body:
            return Node("average", sums, size or make("abs", sums), node, binds=True)
        return Node("average", sums, binds=True)

    return plan(tree)


@functools.lru_cache(maxsize=1024)
def literal(average: Node, *, ipcw: bool = False) -> Node:
    """The plan that computes the body for every tuple, in the order of operations that the user wrote."""
    kind, body = average.op, renumbered(average.args[0])
    arity = len(body.indices)
    if arity == 1:
        return _by_orderings(kind, body)
    regions: dict[tuple[int, ...], list[Node]] = {}
    for repeats, ordered in orderings(body):
        if kind == "E" or len(repeats) == arity:
            regions.setdefault(repeats, []).append(ordered)
    totals = (
        Node("total", weighted(combined("+", bodies), repeats), binds=True)
        for repeats, bodies in regions.items()
    )
    return make("/", combined("+", totals), tuple_count(kind, arity, ipcw=ipcw))


def _average(kind: str, body: Node) -> Node:
    """The plan of one average, with a shortcut for each term that has one."""
    body = renumbered(body)
    if len(body.indices) <= 1:
        return _of_one_index(body)
    found, rest = [], []
    for term in summands(body):
        if short := _term_shortcut(kind, term, len(body.indices)):
            found.append(make("*", term.coefficient, short))
        else:
            rest.append(make("*", term.coefficient, term.varying))
    if rest:
        found.append(_by_orderings(kind, combined("+", rest)))
    return combined("+", found)


def _of_one_index(body: Node) -> Node:
    """The plan of a sample mean: from the batch's sums if they cover every term, or else interpreted."""
    terms = expanded(body, is_nonrandom)
    sums = [batch_sums.of_one_index(term.factors) for term in terms]
    if None in sums:
        return _by_orderings("E", body)
    return combined(
        "+", (make("*", term.coefficient, each) for term, each in zip(terms, sums, strict=True) if each)
    )


def _term_shortcut(kind: str, term: Term, arity: int) -> Node | None:
    """The average of the term's factors without a loop over all `arity` indices, or None if there is none."""
    body = term.varying
    if len(body.indices) < arity:
        return _average(kind, body)
    fast = batch_sums.of_several_indices(term.factors)
    if kind == "U":
        return _u_from_v_statistic(fast, body) if fast else None
    if len(groups := _independent_groups(term.factors)) > 1:
        return combined("*", (_average(kind, combined("*", group)) for group in groups))
    if fast or not (parts := separated(body)):
        return fast
    return combined("+", (make("*", each.coefficient, _average(kind, each.varying)) for each in parts))


def _independent_groups(factors: tuple[Node, ...]) -> list[list[Node]]:
    """The factors in groups that share no index. A V-statistic is the product of those of the groups."""
    groups: list[list[Node]] = []
    for factor in factors:
        linked = [group for group in groups if any(factor.indices & each.indices for each in group)]
        groups = [group for group in groups if group not in linked] + [[*itertools.chain(*linked), factor]]
    return groups


def _u_from_v_statistic(average: Node, body: Node) -> Node:
    """The U-statistic of `body`, from its V-statistic `average` minus the tuples with a repeated index."""
    arity = len(body.indices)
    everything = make("*", average, make("^", SIZE, number(arity)))
    everything = make("round", everything) if average.op in batch_sums.COUNTS else everything
    distinct = make("max", make("-", everything, _total(body, range(arity))), ZERO)
    return make("/", distinct, tuple_count("U", arity))


def tuple_count(kind: str, arity: int, *, ipcw: bool = False) -> Node:
    """The divisor of an average: n(n - 1)… for a U-statistic, or a power of the total mass for E."""
    count = combined("*", (make("-", SIZE, number(k)) if kind == "U" else TOTAL_MASS for k in range(arity)))
    # An IPCW weight is n times a mass.
    return make("/", count, make("^", SIZE, number(arity))) if ipcw and kind == "U" else count


def _by_orderings(kind: str, body: Node, *, ipcw: bool = False) -> Node:
    """The plan of an average as interpreted totals over the orderings of its indices."""
    arity = len(body.indices)
    if arity == 1:
        return make("/", Node("total", weighted(body, (1,)), binds=True), TOTAL_MASS)
    sizes = [arity] if kind == "U" else range(arity + 1)
    return make(
        "/", _total(body, sizes, by_rank=kind == "U" and not ipcw), tuple_count(kind, arity, ipcw=ipcw)
    )


def orderings(body: Node, arity: int = 0) -> Iterator[tuple[tuple[int, ...], Node]]:
    """Each ordering of the indices, ties included, as (repeats, the body simplified for that ordering).

    `repeats` counts the indices at each distinct position: (2, 1) means that two are equal and the third is
    larger. If `arity` is given, the indices are 1 to `arity`, whether or not the body has them all.
    """
    indices = list(range(1, arity + 1)) or sorted(body.indices)
    for places in itertools.product(range(1, len(indices) + 1), repeat=len(indices)):
        repeats = tuple(map(places.count, range(1, max(places) + 1)))
        if all(repeats):
            yield repeats, simplified_by_order(renumbered(body, dict(zip(indices, places, strict=True))))


def _largest(body: Node) -> Node:
    """The plan of Max[body]: the maximum over all orderings of the indices."""
    # Equal indices are allowed, so an ordering whose body has lost an index runs over the remaining ones.
    parts = dict.fromkeys(renumbered(part) for _, part in orderings(body))
    return combined("max", (Node("largest", part, binds=True) if part.indices else part for part in parts))


def _total(body: Node, sizes: Container[int], *, by_rank: bool = False) -> Node:
    """The weighted sum of `body` over the tuples whose number of distinct indices is in `sizes`.

    With `by_rank`, terms that are linear in one time become L-statistics.
    """
    regions: dict[tuple[int, ...], list[Term]] = {}
    for repeats, ordered in orderings(body):
        if len(repeats) in sizes:
            regions.setdefault(repeats, []).extend(summands(ordered))
    sums: list[Node] = []
    one_pass: list[Node] = []
    for repeats, terms in regions.items():
        looped = []
        for term in gathered(terms):
            parts = separated(term.varying) if len(one_pass) < _MAX_RUNNING_SUMS else None
            if parts is None:
                looped.append(make("*", term.coefficient, term.varying))
            for part in (Term(term.coefficient).times(each) for each in parts or []):
                if by_rank and (linear := _linear_in_rank(part, len(repeats))):
                    sums.append(make("*", part.coefficient, linear))
                else:
                    one_pass.append(make("*", part.coefficient, _as_running_sums(part.factors, repeats)))
        if looped:
            sums.append(Node("total", weighted(combined("+", looped), repeats), binds=True))
    if one_pass:
        sums.append(Node("total", combined("+", one_pass), binds=True))
    return combined("+", sums)


def _linear_in_rank(term: Term, arity: int) -> Node | None:
    """The total of a term that is a constant or one time, over increasing tuples; otherwise None.

    The total of one time is an L-statistic, whose weights count the tuples that have that time at its
    position.
    """
    if not term.factors:
        return _binomial(SIZE, arity)
    if len(term.factors) > 1 or term.factors[0].op != "Y":
        return None
    place = int(term.factors[0].value)
    ways = (_binomial(make("-", _RANK, ONE), place - 1), _binomial(make("-", SIZE, _RANK), arity - place))
    return make("*", SIZE, Node("by rank", _TIME, make("*", *ways), binds=True))


def _binomial(among: Node, count: int) -> Node:
    """The binomial coefficient "`among` choose `count`", as a tree."""
    falling = combined("*", (make("-", among, number(k)) for k in range(count)))
    return make("/", falling, number(math.factorial(count)))


def _as_running_sums(factors: tuple[Node, ...], repeats: tuple[int, ...]) -> Node:
    """A function of one index whose total equals that of the product of `factors` over increasing indices."""
    link = None
    for place, count in enumerate(repeats, 1):
        own = renumbered(combined("*", (each for each in factors if place in each.indices)))
        link = weighted(Node("guard", Node("before", link), own) if link else own, (count,))
    return link or ONE


def weighted(body: Node, repeats: tuple[int, ...]) -> Node:
    """`body` times the mass at each index. A zero mass gives 0, even if `body` has no value there."""
    masses = (Node("mass", value=place) for place, count in enumerate(repeats, 1) for _ in range(count))
    return Node("guard", combined("*", masses), body)
