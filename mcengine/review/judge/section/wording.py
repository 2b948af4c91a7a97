"""Small pieces of LaTeX that all the subsections use."""

import re
from collections.abc import Iterable

from mcengine._util.specs import written
from mcengine._util.text import join_with
from mcengine.report.latex_text import escape
from mcengine.report.numbers import percent
from mcengine.report.rows import visible
from mcengine.statistics.formulas.as_written import number_in_latex

ERRORS_IN_BRACKETS = r"A figure in parentheses is the Monte Carlo error in the last digit."


def number(value: float) -> str:
    """Return a number exactly, for use in maths."""
    return number_in_latex(written(value))


def count(value: int) -> str:
    return f"{value:,}".replace(",", "{,}")


def percentage(proportion: float) -> str:
    return escape(percent(proportion))


def code(text: str) -> str:
    """Return a user's text in typewriter type, with places at which a line may break."""
    pieces = re.findall(r"(?s).{1,8}", visible(text))
    return r"\texttt{" + r"\allowbreak{}".join(map(escape, pieces)) + "}"


def sentences(*parts: str) -> str:
    """Return the parts that are not empty, one on each line."""
    return "\n".join(filter(None, parts))


def items(entries: Iterable[str]) -> str:
    """Return a list that continues a sentence, and ends it."""
    return "\\begin{itemize}\n" + ";\n".join(rf"\item {each}" for each in entries) + ".\n\\end{itemize}"


def joined_with_or(parts: Iterable[str]) -> str:
    return join_with("or", parts)
