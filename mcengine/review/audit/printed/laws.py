"""Deciding which law a heading means, when it gives two parameters and mcengine's family has one.

Papers put the shape and the scale in either order, and a comma may separate two numbers or be a decimal mark.
If the table does not settle the matter, either the user is asked, or a guess is made and later checked
against the simulation.
"""

import math
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mcengine._util.specs import written
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.parse import as_law
from mcengine.reader.table import in_quotes
from mcengine.review.audit.printed.labels import Label
from mcengine.review.audit.printed.law_names import (
    FAMILIES,
    WITHOUT_THETA,
    PrintedParameter,
    as_symbol,
    is_bare_pair,
    read_parameters,
    special_case,
)
from mcengine.review.audit.printed.user_laws import UserLaws

_SCALES = ("scale", "rate", "mean")
_SURE_SHAPES = ("", "shape", "θ", "β")
_LOG_MEANS = ("μ", "m", "meanlog", "location")
_LOG_SDS, _LOG_VARIANCES = ("σ", "s", "sd", "sdlog", "shape"), ("σ²", "s²", "var", "variance")
# The letters that textbooks use for (shape, scale or rate).
_USUAL_LETTERS = {
    "gamma": [(shape, scale) for shape in "αk" for scale in "βθλ"],
    "weibull": [("k", "λ"), ("β", "η")],
}


@dataclass(frozen=True)
class HeadingLaw:
    """The law under one heading.

    `note` tells the user how the heading was read. If `is_guess` is true, the printed numbers must support
    it.
    """

    heading: str
    law: Law
    note: str = ""
    is_guess: bool = False


@dataclass(frozen=True)
class _PrintedShape:
    """The shape parameter θ that a heading gives.

    `has_unit_scale` is true if the scale is 1. `reason` states any assumption that was needed.
    """

    theta: float
    has_unit_scale: bool = True
    reason: str = ""
    is_guess: bool = False


class _AmbiguousHeadingError(Exception):
    """A heading can be read in several ways.

    The message completes a sentence that starts with the heading.
    """


def law_option(heading: str, law: str) -> str:
    """Return the --law option that names the law of `heading`, quoted for a shell."""
    return f"--law {shlex.quote(f'{heading}={law}')}"


class LawReader:
    """The reader of one table's laws, which uses the whole table to settle each heading.

    `labels` and `cells` are those of all the table's numbers, and `prose` is the text around them.
    `scale_matters` is true if the statistic is not scale-invariant.
    """

    def __init__(
        self,
        labels: Sequence[Label],
        cells: Sequence[str],
        prose: str,
        user_laws: UserLaws,
        scale_matters: bool,
    ) -> None:
        self._prose, self._user_laws, self._scale_matters = prose.lower(), user_laws, scale_matters
        self._spellings: Mapping[str | None, set[str]] = {
            family: {
                _parameters_of(each) for each in labels if each.family == family and each.theta is not None
            }
            for family in {label.family for label in labels}
        }
        headings = " ".join(text for texts in self._spellings.values() for text in texts)
        self._decimal_mark = _decimal_mark(" ".join(cells), headings)

    def read(self, label: Label) -> HeadingLaw:
        """Return the law of one number, from the label that combines all its headings."""
        if label.name and (special := special_case(label.name)) and special[0] == label.law:
            return self._special_case(label.name, *special)
        if label.law:
            return HeadingLaw(
                label.name or label.law, self._user_laws.by_name(label.law) or as_law(label.law)
            )
        if not label.family or label.theta is None:
            raise InputError("its law, or the law's parameter, was not found. Name both, as in weibull:2.")
        heading = f"{label.name or label.family}({_parameters_of(label)})"
        if law := self._user_laws.for_heading(heading):
            return HeadingLaw(heading, law)
        try:
            name, shape = self._resolve(label)
        except _AmbiguousHeadingError as ambiguity:
            example = (
                label.family
                if label.family in WITHOUT_THETA
                else f"{label.family}:{self._example_theta(label)}"
            )
            raise InputError(
                f"{in_quotes(heading)} {ambiguity}. Name the law as `mcengine list` does, for example with "
                f"{law_option(heading, example)}."
            ) from None
        law = as_law(name)
        reasons = [shape.reason] if shape.reason else []
        is_initial = label.guess in ("g", "ga")
        if is_initial:
            reasons.append("G stands for gamma")
        note = f"{in_quotes(heading)} was read as {law.name}, assuming that {' and '.join(reasons)}."
        return HeadingLaw(heading, law, note if reasons else "", shape.is_guess or is_initial)

    def _special_case(self, heading: str, name: str, has_same_scale: bool) -> HeadingLaw:
        """Return the law of a heading such as Rayleigh, which is a member of one of mcengine's families."""
        if law := self._user_laws.for_heading(heading):
            return HeadingLaw(heading, law)
        if self._scale_matters and not has_same_scale:
            raise InputError(
                f"{in_quotes(heading)} is {name} up to its scale, which matters because the statistic is not "
                f"scale-invariant. Give the scale, as in {law_option(heading, f'scaled({name}, by=2)')}."
            )
        return HeadingLaw(heading, as_law(name), f"{in_quotes(heading)} was read as {name}.")

    def _example_theta(self, label: Label) -> str:
        """Return a plausible θ for the example in an error message."""
        values = [each.value for each in read_parameters(_parameters_of(label)) or [] if each.value > 0]
        return written(values[-1 if label.family == "lognormal" else 0]) if values else "2"

    def _resolve(self, label: Label) -> tuple[str, _PrintedShape]:
        """Return the law's name in mcengine's notation, and how its shape was read."""
        family, text = str(label.family), _parameters_of(label)
        if is_bare_pair(text) and (decimal := self._as_decimal(family, text)):
            shape = decimal
            if family in WITHOUT_THETA:
                shape = replace(decimal, has_unit_scale=False, reason="", is_guess=False)
        else:
            shape = self._shape(family, read_parameters(text) or [])
            if is_bare_pair(text) and self._decimal_mark != "." and text[0] != "0":
                reason = " and ".join(filter(None, ["the comma separates two parameters", shape.reason]))
                shape = replace(shape, reason=reason, is_guess=True)
        name = family if family in WITHOUT_THETA else f"{family}:{written(shape.theta)}"
        if self._scale_matters and not shape.has_unit_scale:
            raise _AmbiguousHeadingError(
                "has a scale other than 1, which matters because the statistic is not scale-invariant. "
                f"A law with the scale 2 is written scaled({name}, by=2)"
            )
        return name, shape

    def _as_decimal(self, family: str, text: str) -> _PrintedShape | None:
        """Read a pair such as "1,5" as the number 1.5, or return None if it is more likely two parameters."""
        if (shape := self._as_decimal_by_context(family, text)) or self._decimal_mark or family == "uniform":
            return shape
        # Nothing else shows the decimal mark, so assume that the comma means the same in all the headings of
        # the family.
        pairs = filter(is_bare_pair, self._spellings[family])
        if any(self._as_decimal_by_context(family, each) for each in pairs):
            return _PrintedShape(
                float(text.replace(",", ".")), reason="the comma is a decimal mark", is_guess=True
            )
        return None

    def _as_decimal_by_context(self, family: str, text: str) -> _PrintedShape | None:
        """Read a pair as a decimal if its digits, the decimal mark or the other headings suggest so."""
        first, second = text.split(",")
        certain = _PrintedShape(float(f"{first}.{second}"))
        others = self._spellings[family] - {text}
        if family == "uniform":
            return None
        if family == "exponential" or second[0] == "0":
            return certain
        if first == "0" and family not in ("lognormal", "halfnormal"):
            return certain
        # "1,25" is 1.25 more often than it is a shape of 25.
        has_decimals = first == "1" and len(second) > 1 and second[-1] != "0"
        if self._decimal_mark == "." and not has_decimals and not any(each.isdigit() for each in others):
            return None
        # The family's other headings show how many parameters this table gives it.
        counts = {len(read_parameters(each) or []) for each in others if not is_bare_pair(each)}
        if counts == {1} and self._decimal_mark != ".":
            return certain
        is_pair = second in ("1", first) if self._decimal_mark is None else second == "1"
        if counts != {1} and (counts or is_pair or (self._decimal_mark is None and first not in "01")):
            return None
        return replace(certain, reason="the comma is a decimal mark", is_guess=True)

    def _shape(self, family: str, parameters: list[PrintedParameter]) -> _PrintedShape:
        """Return the shape that the printed parameters give for `family`."""
        if family in WITHOUT_THETA:
            values = [each.value for each in parameters]
            if len(values) > 2 or (len(values) == 2 and values[0] != 0) or values[-1] <= 0:
                raise _AmbiguousHeadingError("may not start at 0, whereas mcengine's law of that name does")
            return _PrintedShape(0.0, values[-1] == 1)
        if len(parameters) > 2:
            raise _AmbiguousHeadingError(
                f"has {len(parameters)} parameters, or commas that are decimal marks"
            )
        parameters = self._named_by_caption(family, parameters)
        if family == "lognormal":
            return _lognormal(parameters)
        if any(each.squared for each in parameters):
            raise _AmbiguousHeadingError("has a squared parameter")
        if len(parameters) == 1:
            if parameters[0].symbol in _SCALES and family != "lfr":
                raise _AmbiguousHeadingError("gives a scale but no shape")
            symbol = parameters[0].symbol
            if symbol in (*_SURE_SHAPES, *_SCALES) or (family, symbol) == ("gamma", "α"):
                return _PrintedShape(parameters[0].value)
            return _PrintedShape(parameters[0].value, True, f"{symbol} is mcengine's θ for this family", True)
        if family in _USUAL_LETTERS:
            return self._shape_and_scale(family, *parameters)
        first, second = (each.value for each in parameters)
        if second == 1 or (first == 1 and family == "lfr"):
            theta = first if second == 1 else second
            return _PrintedShape(theta, True, f"{written(theta)} is mcengine's θ for this family", True)
        raise _AmbiguousHeadingError(
            f"has two parameters, and papers define those of {family} in different ways"
        )

    def _named_by_caption(self, family: str, parameters: list[PrintedParameter]) -> list[PrintedParameter]:
        """Return the parameters with the names that a caption such as "Gamma(shape, scale)" gives them."""
        names = "|".join(name for name, each in (FAMILIES | {"g": "gamma"}).items() if each == family)
        symbol = r"([^\W\d]+(?:\^2)?)"
        pattern = re.search(rf"\b(?:{names}) ?\({symbol} ?[,;] ?{symbol}\)", self._prose)
        if pattern and len(parameters) == 2 and not any(each.symbol for each in parameters):
            return [replace(each, symbol=as_symbol(pattern[k])) for k, each in enumerate(parameters, 1)]
        return parameters

    def _shape_and_scale(
        self, family: str, first: PrintedParameter, second: PrintedParameter
    ) -> _PrintedShape:
        """Decide which of the two parameters of a gamma or Weibull law is the shape."""
        orders = [(first, second), (second, first)]
        said = re.findall(r"\bshape(?: parameter)? (\w)\b|\b(\w) is the shape", self._prose)
        shapes = {"shape", *filter(None, map("".join, said))}
        named = [(a, b) for a, b in orders if a.symbol in shapes or b.symbol in _SCALES]
        if len(named) == 1:
            [(shape, scale)] = named
            return _PrintedShape(shape.value, scale.symbol != "mean" and scale.value == 1)
        if first.value == second.value:
            return _PrintedShape(first.value, first.value == 1)
        for shape, scale in orders:
            if (shape.symbol, scale.symbol) in _USUAL_LETTERS[family]:
                return _PrintedShape(shape.value, scale.value == 1, f"{shape.symbol} is the shape", True)
        for place, (shape, scale) in enumerate(orders):
            if scale.value == 1 and not self._is_contradicted(family, shape.value, place):
                # The shape usually comes first, so the other order is less sure.
                return _PrintedShape(shape.value, True, "1 is the scale", is_guess=place == 1)
        raise _AmbiguousHeadingError("has two parameters, and the table does not say which is the shape")

    def _is_contradicted(self, family: str, shape: float, place: int) -> bool:
        """Return whether another heading suggests that the shape is not at `place`.

        For example, G(2, 1) in the same table casts doubt on reading G(1, 2) as a shape of 2.
        """
        others = ([each.value for each in read_parameters(text) or []] for text in self._spellings[family])
        return any(
            len(values) == 2 and values[1 - place] != 1 and values[place] in (1, shape) for values in others
        )


def _lognormal(parameters: list[PrintedParameter]) -> _PrintedShape:
    """Return the lognormal θ, the standard deviation of ln X. The mean of ln X only sets the scale."""
    spread, *rest = parameters[::-1]
    if rest and (spread.symbol in (*_LOG_MEANS, "scale") or rest[0].symbol in (*_LOG_SDS, *_LOG_VARIANCES)):
        spread, rest = rest[0], [spread]
    if spread.symbol in (*_LOG_MEANS, *_SCALES) or spread.value <= 0 or (rest and rest[0].symbol == "mean"):
        raise _AmbiguousHeadingError("does not say what the standard deviation of the logarithm is")
    has_unit_scale = not rest or rest[0].value == (1 if rest[0].symbol == "scale" else 0)
    if spread.symbol in _LOG_VARIANCES and not spread.squared:
        return _PrintedShape(float(f"{math.sqrt(spread.value):.12g}"), has_unit_scale)
    if spread.squared or spread.symbol in _LOG_SDS or not rest:
        return _PrintedShape(spread.value, has_unit_scale)
    if spread.value == 1 and rest[0].value in (0, 1):
        return _PrintedShape(1.0, has_unit_scale)
    if rest[0].value in (0, spread.value):
        return _PrintedShape(spread.value, has_unit_scale, f"{written(spread.value)} is σ and not σ²", True)
    raise _AmbiguousHeadingError(
        "has two parameters, and the table does not say which is σ, the standard deviation of ln X"
    )


def _parameters_of(label: Label) -> str:
    return label.parameters or written(label.theta or 0.0)


def _decimal_mark(cells: str, headings: str) -> str | None:
    """Return the decimal mark of the table's numbers, or else of its headings, or None if neither has one."""
    if "." in cells:
        return "."
    if re.search(r"\d,(?!000\b)\d", cells):
        return ","
    return "." if "." in headings else None
