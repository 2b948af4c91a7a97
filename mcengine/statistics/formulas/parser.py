"""The parser for `[NAME =] EXPRESSION [; key=value,value]…`. No part of the text is ever run as Python.

The settings are read here, and not by `_util/specs.py`, because their keys are case-sensitive, their values
may be constant expressions, and an error must point at its position.
"""

import functools
import itertools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NoReturn

from mcengine._util import limits
from mcengine._util.types import TAILS, Tail
from mcengine.errors import InputError
from mcengine.statistics.formulas.algebra import balanced_comparison
from mcengine.statistics.formulas.functions import FUNCTIONS, functions_where
from mcengine.statistics.formulas.guards import guarded
from mcengine.statistics.formulas.scopes import Scope, index_warnings
from mcengine.statistics.formulas.tokens import Token, TokenReader
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    MINUS_ONE,
    ONE,
    ORDER_STATISTICS,
    OVER_VARIABLE,
    RANK_VARIABLES,
    SIZE,
    TIMES,
    VARIABLES,
    Node,
    make,
    number,
    rebuilt,
    renumbered,
)

_NAME = re.compile(r"\s*(\w[\w.-]*)\s*=(?!=)")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_OTHER_NAMES = {"ln": "log", "arcsin": "asin"}
_CALLABLE = (*functions_where(lambda function: function.by_name), "median")
_BRACKETS = (*AVERAGES, "Min", *OVER_VARIABLE)
_VARIABLES = {name + index: name for name in TIMES for index in ("", "1", "2", "3")} | {
    k: k for k in RANK_VARIABLES
}
_RESERVED = {*AVERAGES, *_VARIABLES, "n", *functions_where(lambda function: function.reserved)}
_SUGGESTIONS = {
    "e": "exp(…)",
    "I": "a comparison alone, as in (Y1 > Y2)",
    "Sum": "n*E[…] for a sum over the sample",
    "Inf": "-Sup[t: -…]",
    "choose": "binomial(…, …)",
}
_PARAMETER = "parameter "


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
        if node.op.startswith(_PARAMETER):
            return number(values[node.op.removeprefix(_PARAMETER)])
        return balanced_comparison(node.op, *node.args) if node.op in (">", "==") else node

    return guarded(rebuilt(tree, bound, into_averages=True))


def parameters_in(node: Node) -> set[str]:
    """The names of the parameters in a subtree."""
    return {op.removeprefix(_PARAMETER) for op in node.ops if op.startswith(_PARAMETER)}


class _Parser(TokenReader):
    """A recursive-descent parser. In rising precedence: comparison, sum, product, power, operand."""

    def __init__(self, text: str) -> None:
        named = _NAME.match(text)
        super().__init__(text, start=named.end() if named else 0)
        self._name = named[1] if named else None
        self._depth = 0
        self._open: list[Scope] = []
        self._closed: list[Scope] = []
        self._parameters: dict[str, Token] = {}
        # For each open Avg, Int or Sup: the name of its variable, and the number of averages around it.
        self._bound: list[tuple[str, int]] = []
        self._names_bound: set[str] = set()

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
        similar = (each for each in sorted(_RESERVED) if each.lower() == name.lower().replace("_", ""))
        suggestion = _SUGGESTIONS.get(name) or next(similar, None)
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
                why = "is part of the notation" if key.text in _RESERVED else "is not in the formula"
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
            self._expected("a number")
        value = self._sum().constant
        if value is None or not math.isfinite(value):
            self._fail("expected a finite number", first)
        return value + 0.0

    def _checked_node(self, token: Token, op: str, *args: Node) -> Node:
        """Build a node, and fail at `token` if it is a non-finite constant or the tree is too deep."""
        node = make(op, *args)
        if node.constant is not None and not math.isfinite(node.value):
            self._fail("this has no finite value; expected a number within range", token)
        if node.height > limits.MAX_FORMULA_HEIGHT:
            limit = limits.MAX_FORMULA_HEIGHT
            self._fail(f"it is past the limit of {limit} operations in depth. Group long sums in ( )", token)
        return node

    def _nested(self, read: Callable[[], Node]) -> Node:
        """Call `read` one level deeper, within the limit on nesting."""
        self._depth += 1
        if self._depth > limits.MAX_FORMULA_DEPTH:
            self._fail(f"it is nested past the limit of {limits.MAX_FORMULA_DEPTH} in depth. Simplify it")
        node = read()
        self._depth -= 1
        return node

    def _comparison(self) -> Node:
        left = self._sum()
        if not (sign := self._accept(*_COMPARISONS)):
            return left
        right = self._sum()
        if self._next.text in _COMPARISONS:
            self._fail("expected one comparison at a time. Write a < b < c as (a < b)*(b < c)")
        # The tree has only > and ==. The other comparisons swap the sides or take the complement.
        sides = (right, left) if sign.text in ("<", ">=") else (left, right)
        node = self._checked_node(sign, "==" if sign.text in ("==", "!=") else ">", *sides)
        return make("-", ONE, node) if sign.text in ("<=", ">=", "!=") else node

    def _sum(self) -> Node:
        node = self._product()
        while sign := self._accept("+", "-"):
            node = self._checked_node(sign, sign.text, node, self._product())
        return node

    def _product(self) -> Node:
        node = self._power()
        while sign := self._accept("*", "/"):
            node = self._checked_node(sign, sign.text, node, self._power())
        return node

    def _power(self) -> Node:
        if sign := self._accept("+", "-"):
            return self._checked_node(
                sign, "*", MINUS_ONE if sign.text == "-" else ONE, self._nested(self._power)
            )
        node = self._operand()
        if sign := self._accept("^"):
            return self._checked_node(sign, "^", node, self._nested(self._power))
        return node

    def _operand(self) -> Node:
        token = self._next
        if self._accept("("):
            node = self._nested(self._comparison)
            self._close(")")
            return node
        if token.kind not in ("number", "word"):
            self._expected("a number, a name or '('")
        self._position += 1
        if token.kind == "number":
            return self._checked_node(token, "*", ONE, number(float(token.text)))
        if token.text in AVERAGES or self._next.text == "[":
            return self._brackets(token)
        if token.text in _VARIABLES:
            return self._variable(token)
        if token.text == "n":
            return SIZE
        if self._next.text == "(" or token.text in _RESERVED:
            return self._call(token)
        for level, (name, _) in enumerate(self._bound):
            if name == token.text:
                return Node(VARIABLES[level])
        if token.text in ("pi", "π") and not self._is_given_a_value(token.text):
            return number(math.pi)
        self._parameters.setdefault(token.text, token)
        return Node(_PARAMETER + token.text)

    def _is_given_a_value(self, name: str) -> bool:
        return any((a.text, b.text) == (name, "=") for a, b in itertools.pairwise(self._tokens))

    def _brackets(self, token: Token) -> Node:
        """Read the square brackets that follow `token`."""
        name = token.text
        if name not in (*_BRACKETS, *TIMES):
            similar = next((each for each in _BRACKETS if each.lower() == name.lower()), None)
            suggestion = similar or _SUGGESTIONS.get(name.capitalize())
            self._fail(
                f"expected {', '.join(_BRACKETS)}, Y or X before '[', but found {name[:30]!r}"
                + (f". Write {suggestion}" if suggestion else ""),
                token,
            )
        if not self._accept("["):
            self._expected(f"'[' after {name}")
        if name in TIMES:
            return self._order_statistic(token)
        return self._over_variable(token) if name in OVER_VARIABLE else self._average(token)

    def _order_statistic(self, token: Token) -> Node:
        rank = self._nested(self._sum)
        self._close("]")
        if rank.op == "i":
            return self._variable(token)
        return self._checked_node(token, f"ordered {token.text}", rank)

    def _over_variable(self, token: Token) -> Node:
        variable = self._next
        if variable.kind != "word" or self._tokens[self._position + 1].text != ":":
            self._expected(f"a variable and a colon, as in {token.text}[t: …]")
        if variable.text in _RESERVED or variable.text in dict(self._bound):
            self._fail(f"{variable.text[:30]!r} already has a meaning here. Choose another name, such as u")
        if len(self._bound) == len(VARIABLES):
            self._fail(f"it is past the limit of {len(VARIABLES)} nested Avg, Int and Sup", token)
        self._position += 2
        leaf = Node(VARIABLES[len(self._bound)])
        self._bound.append((variable.text, len(self._open)))
        self._names_bound.add(variable.text)
        body = self._nested(self._comparison)
        self._bound.pop()
        self._close("]")
        return self._checked_node(token, token.text, body, leaf)

    def _average(self, token: Token) -> Node:
        if self._next.kind == "word" and self._tokens[self._position + 1].text == ":":
            self._fail(
                f"{token.text}[…] runs over the sample. To run over a variable, write Avg, Int or Sup", token
            )
        if len(self._open) == limits.MAX_NESTED_AVERAGES:
            self._fail(f"it is past the limit of {len(self._open)} nested averages", token)
        scope = Scope(around=[*self._open])
        self._open.append(scope)
        body = self._nested(self._comparison)
        self._closed.append(self._open.pop())
        scope.text = " ".join(self._text[token.place : self._next.place + 1].split())
        self._close("]")
        if token.text == "Min":
            largest = make("Max", make("*", MINUS_ONE, renumbered(body)))
            return self._checked_node(token, "*", MINUS_ONE, largest)
        return self._checked_node(token, token.text, renumbered(body))

    def _variable(self, token: Token) -> Node:
        if self._bound and self._bound[-1][1] == len(self._open):
            name = self._bound[-1][0]
            self._fail(
                f"{token.text} needs an average of its own inside the brackets of {name}, as in "
                f"Int[{name}: E[Y > {name}]]. An average around those brackets does not reach into them",
                token,
            )
        if not self._open:
            self._fail(f"expected {token.text} only inside brackets, as in E[{token.text}]", token)
        variables = self._open[-1].variables
        variables.append(token.text)
        numbers = {name[1:] for name in variables if name not in RANK_VARIABLES}
        if "" in numbers and len(numbers) > 1:
            self._fail("expected either Y alone or Y1, Y2 and Y3 within one pair of brackets", token)
        if len(numbers) > 1 and {*variables} & {*RANK_VARIABLES}:
            self._fail("expected i, D and T only within brackets of one index", token)
        # Indices are numbered in order of appearance, so that Y2 alone shares the index of i.
        order = list(dict.fromkeys(name[1:] for name in variables if name not in RANK_VARIABLES))
        index = 1 if token.text in RANK_VARIABLES else 1 + order.index(token.text[1:])
        return Node(_VARIABLES[token.text], value=index)

    def _call(self, token: Token) -> Node:
        name = _OTHER_NAMES.get(token.text, token.text)
        if name not in _CALLABLE:
            hint = f"Write {_SUGGESTIONS[name]}" if name in _SUGGESTIONS else "A product needs a *"
            if name.capitalize() in _BRACKETS:
                hint = f"Write {name.capitalize()}[…], with square brackets"
            self._fail(
                f"{name[:30]!r} is not a function; expected one of {', '.join(_CALLABLE)}. {hint}", token
            )
        if not self._accept("("):
            self._expected(f"'(' after {name}")
        if name == "median":
            return self._median(token)
        function = FUNCTIONS[name]
        node = self._nested(self._comparison)
        if function.arguments == 2:
            if not self._accept(","):
                hint = f"; over the sample it is {name.capitalize()}[…]" if function.variadic else ""
                self._expected(f"',' and a second value for {name}{hint}")
            node = self._checked_node(token, name, node, self._nested(self._comparison))
            while function.variadic and self._accept(","):
                node = self._checked_node(token, name, node, self._nested(self._comparison))
        self._close(")")
        if function.constants_only and node.ops & {*AVERAGES, *OVER_VARIABLE, *ORDER_STATISTICS, *_VARIABLES}:
            self._fail(f"expected only numbers, parameters and n inside {name}", token)
        return self._checked_node(token, name, node) if function.arguments == 1 else node

    def _median(self, token: Token) -> Node:
        values = [self._nested(self._comparison)]
        while len(values) < 3:
            if not self._accept(","):
                self._expected(
                    "',' since median takes three values. The sample median is Y[ceil(n/2)] for odd n"
                )
            values.append(self._nested(self._comparison))
        self._close(")")
        a, b, c = values
        return self._checked_node(token, "max", make("min", a, b), make("min", make("max", a, b), c))
