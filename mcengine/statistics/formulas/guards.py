"""Making a product 0 wherever a comparison in it is false, even if another factor has no value there.

`(i < n) * log(1 - i/n)` becomes `guard(i < n, (i < n) * log(1 - i/n))`. The second argument is the product as
it was written, so taking the guards away gives the original tree again.
"""

from mcengine.statistics.formulas.algebra import is_defined_everywhere, linear
from mcengine.statistics.formulas.tree import ONE, Node, make, rebuilt


def guarded(node: Node, *, in_product: bool = False) -> Node:
    """The tree with a guard around each product of a comparison and something that may have no value."""
    if not node.ops & {">", "=="}:
        return node
    is_product = node.op in ("*", "/")
    parts = (
        guarded(each, in_product=is_product and (node.op == "*" or place == 0))
        for place, each in enumerate(node.args)
    )
    node = Node(node.op, *parts)
    if is_product and not in_product and _may_have_no_value(node):
        for condition in reversed(_comparisons_among_factors(node)):
            node = make("guard", condition, node)
    return node


def unguarded(tree: Node) -> Node:
    """The tree as it was before `guarded`."""
    if "guard" not in tree.ops:
        return tree
    return rebuilt(tree, lambda node: node.args[1] if node.op == "guard" else node, into_averages=True)


def _comparisons_among_factors(node: Node) -> list[Node]:
    """The factors of a product, or of the numerator of a quotient, that are comparisons."""
    if node.op in ("*", "/"):
        factors = node.args if node.op == "*" else node.args[:1]
        return [found for each in factors for found in _comparisons_among_factors(each)]
    return [node] if is_comparison(node) else []


def is_comparison(node: Node) -> bool:
    is_complement = node.op == "-" and node.args[0] == ONE and is_comparison(node.args[1])
    return is_complement or node.op in (">", "==")


def _may_have_no_value(node: Node) -> bool:
    """Whether the node can be NaN, or contains an exponential that can overflow."""
    slopes = (linear(each.args[0]) for each in node.walk() if each.op == "exp")
    return not is_defined_everywhere(node) or any(not form or max(form.values()) > 0.0 for form in slopes)
