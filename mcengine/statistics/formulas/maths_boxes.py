"""Writing a term of a formula as LaTeX, with an estimate of its width. No package is needed.

Widths are in points, for 10 pt Computer Modern, and err on the large side.
"""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from mcengine.statistics.formulas.as_written import ONE, SIZE, Term

_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor "), "ceil": (r"\lceil ", r"\rceil ")}
_FUNCTIONS = {
    **{name: f"\\{name}" for name in ("exp", "log", "ln", "sin", "cos", "arcsin", "min", "max")},
    **{"asin": r"\arcsin", "gamma": r"\Gamma"},
}
# A wider exponent than this is hard to read, so e^x is written exp(x).
_WIDEST_EXPONENT = 52
_SCRIPT_SCALE = 0.83
# The widths of the characters that are much narrower or wider than most.
_WIDTHS = ((3.0, ".'|!"), (4.0, "ilt()"), (5.0, "0123456789/,jerscz"), (9.0, "mw"), (11.0, "MW"))


class Style(IntEnum):
    """TeX's styles. Each part of a fraction is set in the next one."""

    DISPLAY, TEXT, SCRIPT = range(3)


class Box(NamedTuple):
    """Some mathematics. If it is `tall`, brackets around it must grow."""

    latex: str
    width: float
    tall: bool = False


def symbols(latex: str, style: Style = Style.DISPLAY) -> Box:
    """Return the box of a row of plain symbols, which may have subscripts and superscripts."""
    script = r"[_^]\{([^{}]*)\}"
    width = 0.0
    for symbol in re.findall(r"\\[a-zA-Z]+|[^{}\s]", re.sub(rf"{script}|\\math[a-z]+", "", latex)):
        if symbol in ("+", "-", "<", ">", "=", r"\leq", r"\geq", r"\neq", r"\times", r"\cdot"):
            width += 7.8 if style == Style.SCRIPT else 13.4 if symbol[-1] in "<>=q" else 12.3
        elif symbol[1:] in _FUNCTIONS:
            width += 5.6 * len(symbol[1:]) + 2
        else:
            width += next((w for w, narrow in _WIDTHS if symbol in narrow), 9 if symbol.isupper() else 6.6)
    width *= _SCRIPT_SCALE if style == Style.SCRIPT else 1.0
    return Box(
        latex, width + sum(symbols(each, Style.SCRIPT).width + 0.5 for each in re.findall(script, latex))
    )


def joined(*boxes: Box) -> Box:
    latex = ""
    for each in boxes:
        # A letter would otherwise lengthen the name of the command before it.
        latex += (
            f" {each.latex}" if re.search(r"\\[a-zA-Z]+$", latex) and each.latex[:1].isalpha() else each.latex
        )
    return Box(latex, sum(each.width for each in boxes), any(each.tall for each in boxes))


def box_of(term: Term, style: Style = Style.DISPLAY) -> Box:
    """Return a term as LaTeX."""
    if term.kind == "atom":
        return symbols(term.text, style)
    if term.kind == "sum":
        return joined(*(summand(each, style, is_first=not k) for k, each in enumerate(term.args)))
    if term.kind == "minus":
        return summand(term, style, is_first=True)
    if term.kind == "indicator":
        left, right = (box_of(each, style) for each in term.args)
        relation = joined(left, symbols(term.text, style), right)
        return joined(Box(r"\mathbf{1}", 6), _fenced(relation, r"\{", r"\}"))
    if term.kind == "order":
        index = box_of(term.args[0], Style.SCRIPT)
        return Box(f"{term.text}_{{({index.latex})}}", index.width + 16, index.tall)
    writers = {"product": _product, "power": _power, "call": _call, "operator": _operator}
    return writers[term.kind](term, style)


def summand(term: Term, style: Style, *, is_first: bool) -> Box:
    """Return one term of a sum with its sign."""
    if term.kind == "minus":
        return joined(Box("-", 7.8) if is_first else symbols("-", style), _enclosed(term.args[0], style))
    return _enclosed(term, style) if is_first else joined(symbols("+", style), _enclosed(term, style))


def _fenced(box: Box, opening: str = "(", closing: str = ")") -> Box:
    if box.tall:
        return Box(
            rf"\left{opening}{box.latex}\right{closing}", box.width + (10 if opening == "|" else 20), True
        )
    if opening == "|" and box.latex.startswith("-"):
        box = box._replace(latex=f"{{{box.latex}}}")  # After a bar, TeX would space it as a subtraction.
    return Box(opening + box.latex + closing, box.width + (8 if opening in "(|" else 10))


def _enclosed(term: Term, style: Style) -> Box:
    """Return a term that is an operand, in brackets if it is a sum or has a sign."""
    return _fenced(box_of(term, style)) if term.kind in ("sum", "minus") else box_of(term, style)


def _factors(terms: Sequence[Term], style: Style) -> Box:
    """Return factors side by side. An operator reaches to the end of its product, so others are bracketed."""
    if (count := terms.count(SIZE)) > 1:
        place = terms.index(SIZE)
        terms = [*terms[:place], Term("power", "", (SIZE, Term("atom", str(count)))), *terms[place + count :]]
    has_several_operators = sum(each.kind == "operator" for each in terms) > 1
    boxes: list[Box] = []
    for place, term in enumerate(terms or [ONE]):
        box = _enclosed(term, style)
        if term.kind == "operator" and (has_several_operators or place < len(terms) - 1):
            box = _fenced(box)
        if boxes and box.latex[0].isdigit():
            boxes.append(symbols(r"\cdot ", style))
        elif boxes and re.search(r"\\math(it|bf)", box.latex[:7] + boxes[-1].latex[:7]):
            boxes.append(Box(r"\,", 1.7))
        boxes.append(box)
    return joined(*boxes)


def _product(term: Term, style: Style) -> Box:
    if not term.divisors:
        return _factors(term.args, style)
    if style == Style.SCRIPT and not term.has_operator:
        below = _factors(term.divisors, style)
        below = _fenced(below) if len(term.divisors) > 1 else below
        return joined(_factors(term.args, style), symbols("/", style), below)
    # Sums and integrals follow their coefficient, unless there is one in the denominator too.
    is_ratio = any(each.has_operator for each in term.divisors)
    after = [each for each in term.args if each.has_operator and not is_ratio]
    inner = Style(min(style + 1, Style.SCRIPT))
    above, below = (
        box_of(side[0], inner) if len(side) == 1 else _factors(side, inner)
        for side in ([each for each in term.args if each not in after], term.divisors)
    )
    fraction = Box(rf"\frac{{{above.latex}}}{{{below.latex}}}", max(above.width, below.width) + 2.4, True)
    return joined(fraction, _factors(after, style)) if after else fraction


def _raised(base: Box, exponent: Box) -> Box:
    return Box(f"{base.latex}^{{{exponent.latex}}}", base.width + exponent.width + 0.5, base.tall)


def _power(term: Term, style: Style) -> Box:
    base, exponent = term.args
    box = box_of(base, style)
    is_symbol = base.kind in ("atom", "order") and not re.search(r"\^|\)$", box.latex)
    stands_alone = is_symbol or (base.kind == "call" and base.text in _FENCES)
    return _raised(box if stands_alone else _fenced(box), box_of(exponent, Style.SCRIPT))


def _call(term: Term, style: Style) -> Box:
    name, first = term.text, term.args[0]
    if name == "exp" and style != Style.SCRIPT and not first.has_operator:
        exponent = box_of(first, Style.SCRIPT)
        if exponent.width <= _WIDEST_EXPONENT:
            return _raised(symbols(r"\mathrm{e}"), exponent)
    if name == "binomial":
        above, below = (box_of(each, Style(min(style + 1, Style.SCRIPT))) for each in term.args)
        return Box(rf"{{{above.latex}\choose {below.latex}}}", max(above.width, below.width) + 16, True)
    boxes = [box_of(each, style) for each in term.args]
    if name in _FENCES:
        return _fenced(boxes[0], *_FENCES[name])
    if name == "sqrt":
        return Box(rf"\sqrt{{{boxes[0].latex}}}", boxes[0].width + 10.6, boxes[0].tall)
    if name == "factorial":
        is_symbol = first.kind == "atom" and "^" not in first.text
        return joined(boxes[0] if is_symbol else _fenced(boxes[0]), symbols("!"))
    listed = joined(*[part for each in boxes for part in (symbols(","), each)][1:])
    return joined(symbols(_FUNCTIONS.get(name, rf"\mathop{{\mathrm{{{name}}}}}"), style), _fenced(listed))


def _operator(term: Term, style: Style) -> Box:
    lower, upper = term.limits
    latex = f"{term.text}_{{{lower}}}" + (f"^{{{upper}}}" if upper else "")
    limits = max(symbols(each, Style.SCRIPT).width for each in term.limits)
    body = _enclosed(term.args[0], style)
    if term.text == r"\int":
        differential = joined(Box(r"\,\mathrm{d}", 7.3), symbols(term.names[0][1:-1], style))
        return joined(Box(latex, 23, True), body, differential)
    sign = 14.5 if term.text == r"\sum" else 19
    width = max(sign, limits) if style == Style.DISPLAY else sign + limits
    return joined(Box(latex, width + 3.4, True), body)
