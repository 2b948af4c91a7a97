"""The parser for `[NAME =] EXPRESSION [; key=value,value]…`. No part of the text is ever run as Python.

The settings are read here, and not by `_util/specs.py`, because their keys are case-sensitive, their values
may be constant expressions, and an error must point at its position.
"""

import functools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NoReturn

from mcengine._util import limits
from mcengine._util.types import TAILS, Tail
from mcengine.errors import InputError
from mcengine.statistics.formulas.algebra import balanced_comparison
from mcengine.statistics.formulas.expressions import PARAMETER, RESERVED, SUGGESTIONS, ExpressionReader
from mcengine.statistics.formulas.guards import guarded
from mcengine.statistics.formulas.scopes import index_warnings
from mcengine.statistics.formulas.tokens import Token
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ORDER_STATISTICS,
    Node,
    number,
    rebuilt,
)

_NAME = re.compile(r"\s*(\w[\w.-]*)\s*=(?!=)")


@dataclass(frozen=True)
class Definition:
    """A parsed formula.

    `tree` has a leaf for each parameter, and `values` lists the values given for each. `tails` is empty if no
    tail was given. `index_warnings` are sentences on brackets whose indices are unlikely to mean what the
    writer intended.
    """

    name: str | None
    expression: str
    tree: Node
    values: dict[str, list[float]]
    tails: list[Tail]
    index_warnings: tuple[str, ...]


@functools.lru_cache(maxsize=256)
def parse(text: str) -> Definition:
    """Parse a formula with its optional name and settings, or raise InputError."""
    if len(text) > limits.MAX_FORMULA_LENGTH:
        raise InputError(
            f"The formula has {len(text):,} characters, past the limit of {limits.MAX_FORMULA_LENGTH:,}. "
            "Shorten it, or write it as a Python function."
        )
    return _Parser(text).definition()


def with_values(tree: Node, values: Mapping[str, float]) -> Node:
    """The tree with its parameters replaced by values, its comparisons balanced and its products guarded."""

    def bound(node: Node) -> Node:
        if node.op.startswith(PARAMETER):
            return number(values[node.op.removeprefix(PARAMETER)])
        return balanced_comparison(node.op, *node.args) if node.op in (">", "==") else node

    return guarded(rebuilt(tree, bound, into_averages=True))


def parameters_in(node: Node) -> set[str]:
    """The names of the parameters in a subtree."""
    return {op.removeprefix(PARAMETER) for op in node.ops if op.startswith(PARAMETER)}


class _Parser(ExpressionReader):
    """Reads the whole text: the name, the expression and the settings."""

    def __init__(self, text: str) -> None:
        named = _NAME.match(text)
        super().__init__(text, start=named.end() if named else 0)
        self._name = named[1] if named else None

    def definition(self) -> Definition:
        first, tree = self._next, self._comparison()
        if self._next.text not in (";", ""):
            self._expected("an operator such as *, or ';' before the parameters")
        expression = " ".join(self._text[first.place : self._next.place].split())
        values: dict[str, list[float]] = {}
        tails: list[Tail] = []
        while self._accept(";"):
            if self._next.text not in (";", ""):
                self._setting(values, tails)
        for name, token in self._parameters.items():
            if name not in values:
                self._unknown(token)
        if not tree.ops & {*AVERAGES, *ORDER_STATISTICS, "Avg"}:
            self._fail("expected an average, such as E[Y^2], somewhere in it", first)
        return Definition(self._name, expression, tree, values, tails, index_warnings(self._closed))

    def _unknown(self, token: Token) -> NoReturn:
        """Fail on a name that was read as a parameter but was given no value."""
        name = token.text[:30]
        if token.text in self._names_bound:
            self._fail(f"{name!r} has a value only inside the brackets that begin '[{name}:'", token)
        if re.fullmatch(r"[XY][4-9]|[DT][1-3]", name):
            self._fail(
                f"{name!r} is not known. An average has at most three indices, Y1 to Y3, and i, D and T "
                "are for averages of one. Write anything more as a Python function",
                token,
            )
        similar = (each for each in sorted(RESERVED) if each.lower() == name.lower().replace("_", ""))
        suggestion = SUGGESTIONS.get(name) or next(similar, None)
        meant = f"Write {suggestion}, or give" if suggestion else "Give"
        self._fail(
            f"{name!r} is not known; expected Y, X, Y1 to Y3, i, D, T, n or a parameter. {meant} it a value "
            f"after the formula, as in '; {name}=1'. To run over it, write Avg, Int or Sup[{name}: …]",
            token,
        )

    def _setting(self, values: dict[str, list[float]], tails: list[Tail]) -> None:
        """Read `key=value,value`, and any further keys that follow a comma, into `values` and `tails`."""
        while True:
            key = self._next
            if key.kind != "word":
                self._expected("a parameter's name, as in s=0.5, or tail=")
            if key.text in values or (key.text == "tail" and tails):
                self._fail(f"{key.text} is given twice. List its values once, with commas")
            if key.text != "tail" and key.text not in self._parameters:
                why = "is part of the notation" if key.text in RESERVED else "is not in the formula"
                if key.text in self._names_bound:
                    why = "is the variable of a pair of brackets, and takes no value"
                self._fail(
                    f"{key.text[:30]!r} {why}; expected one of: {', '.join([*self._parameters, 'tail'])}"
                )
            self._position += 1
            if not self._accept("="):
                self._expected("'=' and a value")
            while True:
                if key.text == "tail":
                    tails.append(self._tail())
                else:
                    values.setdefault(key.text, []).append(self._value())
                if self._next.text in (";", ""):
                    return
                if not self._accept(","):
                    self._expected("',' and another value, or ';'")
                if self._next.kind == "word" and self._tokens[self._position + 1].text == "=":
                    break

    def _tail(self) -> Tail:
        for tail in TAILS:
            if self._next.text.lower() == tail:
                self._position += 1
                return tail
        self._expected("upper, lower or both")

    def _value(self) -> float:
        first = self._next
        if first.kind != "number" and first.text not in ("-", "+", "("):
            uses_n = any(each.text == "n" for each in self._tokens[self._position :])
            self._expected("a number (write a function of n in the formula itself)" if uses_n else "a number")
        value = self._sum().constant
        if value is None or not math.isfinite(value):
            self._fail("expected a finite number", first)
        return value + 0.0
