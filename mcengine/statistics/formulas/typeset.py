"""Typesetting a formula as LaTeX equations that fit one column of a two-column page.

A long sum is broken into lines. Any other part that is too wide is given a letter, and defined in an
equation of its own.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from mcengine.statistics.formulas.as_written import Term, product, read_as_written, unused
from mcengine.statistics.formulas.maths_boxes import Box, Style, box_of, joined, summand, symbols

# The narrowest column of the usual classes is 222 pt, and the equation's number needs some of that.
_WIDTH = 204
_MOST_LINES = 6
_PART_LETTERS = "ABCGHKLMPQ"


@dataclass(frozen=True)
class TypesetFormula:
    """A formula as LaTeX.

    `equations` holds the lines of each equation, where every line is a left side and a right side. The first
    defines the statistic, and the others its parts, whose letters are in `letters`. `uses` says which of
    "X", "Y", "ordered", "clipped" (an index that may leave 1 … n), "D", "W" and "indicator" appear.
    """

    equations: list[list[tuple[str, str]]]
    letters: list[str]
    uses: frozenset[str]


def typeset(
    expression: str, left: str, parameters: Mapping[str, str], taken: Iterable[str] = ()
) -> TypesetFormula:
    """Typeset `left` = `expression`, which is a valid formula without its name or settings.

    `parameters` has the symbol of each parameter, and no part is given a letter that is in `taken`.
    """
    term = read_as_written(expression, parameters)
    variables = [name[1:-1] for each in term.walk() for name in each.names if name.startswith("(")]
    fitter = _Fitter([left, *parameters.values(), *variables, *taken])
    equations = [fitter.lines(symbols(left), term)]
    # Defining one part may add others to the list.
    equations += (fitter.lines(symbols(name.text), part) for name, part in fitter.parts)
    return TypesetFormula(equations, [name.text for name, _ in fitter.parts], _notation_in(term))


def _notation_in(term: Term) -> frozenset[str]:
    uses = set()
    for each in term.walk():
        if each.kind == "indicator":
            uses.add("indicator")
        elif each.kind == "order":
            is_inside = each.args[0].kind == "atom" and (each.args[0].names or each.args[0].text in "1n")
            uses |= {each.text, "ordered"} if is_inside else {each.text, "ordered", "clipped"}
        elif each.kind == "atom" and (variable := re.match(r"([XYDW])_\{(\(?)", each.text)):
            uses |= {variable[1], "ordered"} if variable[2] else {variable[1]}
    if "W" in uses:
        uses.add("D")
    return frozenset(uses | {"Y", "ordered"} if "D" in uses else uses)


class _Fitter:
    """Breaks equations into lines. `parts` lists the atom and the term of each part that it has named."""

    def __init__(self, taken: list[str]) -> None:
        self._letters = unused(_PART_LETTERS, taken)
        self.parts: list[tuple[Term, Term]] = []

    def lines(self, left: Box, term: Term) -> list[tuple[str, str]]:
        """Return the lines of the equation `left` = `term`."""
        available = _WIDTH - joined(left, symbols("=")).width
        if term.kind != "sum":
            return [(left.latex, box_of(self._narrowed(term, available)).latex)]
        if box_of(term).width > (_MOST_LINES - 2) * available:
            term = self._narrowed(term, (_MOST_LINES - 2) * available)
        lines: list[Box] = []
        for each in term.args:
            box = summand(self._narrowed(each, available - 12), Style.DISPLAY, is_first=not lines)
            if lines and lines[-1].width + box.width <= available:
                lines[-1] = joined(lines[-1], box)
            else:
                lines.append(box)
        return [("" if place else left.latex, line.latex) for place, line in enumerate(lines)]

    def _narrowed(self, term: Term, available: float) -> Term:
        """Return the term with enough of its parts named for it to fit."""
        while (width := box_of(Term("sum", "", (term,)) if term.kind == "sum" else term).width) > available:
            inner = [each for each in list(term.walk())[1:] if each.kind not in ("atom", "minus")]
            widths = {each: box_of(each).width for each in inner}
            # A sum in brackets, such as a kernel or an empirical process, makes the most natural part.
            sums = [each for each in inner if each.kind == "sum" and widths[each] > 0.35 * width]
            widest = max(sums or inner, key=widths.__getitem__, default=None)
            if widest and widths[widest] > 0.2 * width:
                term = self._with_name_for(widest, term)
            elif halved := self._halved(term):
                term = halved
            elif widest:
                term = self._with_name_for(widest, term)
            else:
                break
        return term

    def _halved(self, term: Term) -> Term | None:
        """Name half of the arguments of a long sum, product, minimum or maximum, or else return None."""
        if term.kind == "minus":
            inner = self._halved(term.args[0])
            return replace(term, args=(inner,)) if inner else None
        is_list = term.kind in ("sum", "product") or term.text in ("min", "max")
        side = max(term.args, term.divisors, key=len)
        if not is_list or len(side) < 3:
            return None
        kept, moved = side[: len(side) // 2], side[len(side) // 2 :]
        name = self._name_for(product(moved) if term.kind == "product" else replace(term, args=moved))
        return (
            replace(term, args=(*kept, name)) if side is term.args else replace(term, divisors=(*kept, name))
        )

    def _with_name_for(self, part: Term, term: Term) -> Term:
        """Return the term with every occurrence of `part` replaced by its name."""
        if term == part:
            return self._name_for(part)
        args, divisors = (
            tuple(self._with_name_for(part, each) for each in side) for side in (term.args, term.divisors)
        )
        return replace(term, args=args, divisors=divisors)

    def _name_for(self, part: Term) -> Term:
        """Return the atom for a part, such as A_{ij}(t), which shows what the part depends on."""
        if known := next((name for name, each in self.parts if each == part), None):
            return known
        names = sorted(part.free_names)
        indices = "".join(name for name in names if not name.startswith("("))
        variables = "".join(name for name in names if name.startswith("(")).replace(")(", ",")
        name = Term("atom", f"{next(self._letters)}_{{{indices or 'n'}}}{variables}", names=tuple(names))
        self.parts.append((name, part))
        return name
