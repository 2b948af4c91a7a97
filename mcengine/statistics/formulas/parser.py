"""Reading `[NAME =] EXPRESSION [; key=value,value]…`. No part of it is ever run as Python."""

import functools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from mcengine._util import limits
from mcengine._util.types import TAILS, Tail
from mcengine.errors import InputError
from mcengine.statistics.formulas.algebra import compared
from mcengine.statistics.formulas.scopes import Scope, index_warnings
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    BY_RANK,
    MINUS_ONE,
    ONE,
    SIZE,
    TIMES,
    Node,
    make,
    number,
    rebuilt,
    renumbered,
)

_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<word>[^\W\d]\w*)|(?P<sign>\*\*|[<>=!]=|\S)"
)
_NAME = re.compile(r"\s*(\w[\w.-]*)\s*=(?!=)")
# Signs as they come from a PDF.
_PRINTED = {"−": "-", "–": "-", "·": "*", "×": "*", "≤": "<=", "≥": ">=", "≠": "!=", "**": "^"}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_OF_ONE, _OF_SEVERAL, _OF_CONSTANTS = ("exp", "log", "sqrt", "abs"), ("min", "max"), ("factorial", "gamma")
_VARIABLES = {name + index: name for name in TIMES for index in ("", "1", "2", "3")} | {k: k for k in BY_RANK}
_RESERVED = {*AVERAGES, *_VARIABLES, *_OF_ONE, *_OF_SEVERAL, "n", "factorial"}
_MEANT = {"ln": "log(…)", "e": "exp(…)", "I": "a comparison alone, as in (Y1 > Y2)", "Min": "-Max[-…]"}
_PARAMETER = "parameter "


@dataclass(frozen=True)
class Definition:
    """`tree` has a leaf for each parameter. `tails` is empty if none was given.

    `index_warnings` are sentences on brackets whose indices are unlikely to mean what the writer intended.
    """

    name: str | None
    expression: str
    tree: Node
    values: dict[str, list[float]]
    tails: list[Tail]
    index_warnings: tuple[str, ...]


class _Token(NamedTuple):
    kind: str
    text: str
    place: int


@functools.lru_cache(maxsize=256)
def parse(text: str) -> Definition:
    if len(text) > limits.MAX_FORMULA_LENGTH:
        raise InputError(
            f"The formula has {len(text):,} characters, past the limit of {limits.MAX_FORMULA_LENGTH:,}. "
            "Shorten it, or write it as a Python function."
        )
    return _Parser(text).definition()


def with_values(tree: Node, values: Mapping[str, float]) -> Node:
    """The tree with numbers for its parameters."""

    def bound(node: Node) -> Node:
        if node.op.startswith(_PARAMETER):
            return number(values[node.op.removeprefix(_PARAMETER)])
        return compared(node.op, *node.args) if node.op in (">", "==") else node

    return rebuilt(tree, bound, into_averages=True)


def parameters_in(node: Node) -> set[str]:
    return {op.removeprefix(_PARAMETER) for op in node.ops if op.startswith(_PARAMETER)}


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        named = _NAME.match(text)
        self._name = named[1] if named else None
        found = _TOKEN.finditer(text, named.end() if named else 0)
        self._tokens = [_Token(str(m.lastgroup), _PRINTED.get(m[0], m[0]), m.start()) for m in found]
        self._tokens.append(_Token("end", "", len(text.rstrip())))
        self._at = self._depth = 0
        self._open: list[Scope] = []
        self._closed: list[Scope] = []
        self._used: dict[str, _Token] = {}

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _take(self, *texts: str) -> _Token | None:
        if self._next.text not in texts:
            return None
        self._at += 1
        return self._tokens[self._at - 1]

    def _fail(self, problem: str, token: _Token | None = None) -> NoReturn:
        place = (token or self._next).place
        start = max(place - 60, 0)
        shown = "".join(c if c.isprintable() else " " for c in self._text[start : place + 30])
        raise InputError(
            f"Cannot read the formula at character {place + 1}: {problem}.\n  {shown}\n  "
            f"{' ' * (place - start)}^"
        )

    def _expected(self, what: str) -> NoReturn:
        found = self._next
        hint = ". Equality is written ==" * (found.text == "=")
        self._fail(f"expected {what}, but found {repr(found.text[:30]) if found.text else 'the end'}{hint}")

    def _close(self, sign: str) -> None:
        if not self._take(sign):
            self._expected(f"an operator such as *, or {sign!r}")

    def definition(self) -> Definition:
        first, tree = self._next, self._comparison()
        if self._next.text not in (";", ""):
            self._expected("an operator such as *, or ';' before the parameters")
        expression = " ".join(self._text[first.place : self._next.place].split())
        values: dict[str, list[float]] = {}
        tails: list[Tail] = []
        while self._take(";"):
            if self._next.text not in (";", ""):
                self._setting(values, tails)
        for name, token in self._used.items():
            if name not in values:
                self._unknown(token)
        if not tree.ops & {*AVERAGES}:
            self._fail("expected an average, such as E[Y^2], somewhere in it", first)
        return Definition(self._name, expression, tree, values, tails, index_warnings(self._closed))

    def _unknown(self, token: _Token) -> NoReturn:
        name = token.text[:30]
        like = next(
            (each for each in sorted(_RESERVED) if each.lower() == name.lower().replace("_", "")), None
        )
        meant = f"Write {_MEANT.get(name) or like}, or give" if name in _MEANT or like else "Give"
        self._fail(
            f"{name!r} is not known; expected Y, X, Y1 to Y3, i, D, T, n or a parameter. {meant} it a value "
            f"after the formula, as in '; {name}=1'",
            token,
        )

    def _setting(self, values: dict[str, list[float]], tails: list[Tail]) -> None:
        """A key and its values; and after a comma, further keys."""
        while True:
            key = self._next
            if key.kind != "word":
                self._expected("a parameter's name, as in s=0.5, or tail=")
            if key.text in values or (key.text == "tail" and tails):
                self._fail(f"{key.text} is given twice. List its values once, with commas")
            if key.text != "tail" and key.text not in self._used:
                why = "is part of the notation" if key.text in _RESERVED else "is not in the formula"
                self._fail(f"{key.text[:30]!r} {why}; expected one of: {', '.join([*self._used, 'tail'])}")
            self._at += 1
            if not self._take("="):
                self._expected("'=' and a value")
            while True:
                if key.text == "tail":
                    tails.append(self._tail())
                else:
                    values.setdefault(key.text, []).append(self._value())
                if self._next.text in (";", ""):
                    return
                if not self._take(","):
                    self._expected("',' and another value, or ';'")
                if self._next.kind == "word" and self._tokens[self._at + 1].text == "=":
                    break

    def _tail(self) -> Tail:
        for tail in TAILS:
            if self._next.text.lower() == tail:
                self._at += 1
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

    def _made(self, token: _Token, op: str, *args: Node) -> Node:
        node = make(op, *args)
        if node.constant is not None and not math.isfinite(node.value):
            self._fail("this has no finite value; expected a number within range", token)
        if node.height > limits.MAX_FORMULA_HEIGHT:
            limit = limits.MAX_FORMULA_HEIGHT
            self._fail(f"it is past the limit of {limit} operations in depth. Group long sums in ( )", token)
        return node

    def _nested(self, read: Callable[[], Node]) -> Node:
        self._depth += 1
        if self._depth > limits.MAX_FORMULA_DEPTH:
            self._fail(f"it is nested past the limit of {limits.MAX_FORMULA_DEPTH} in depth. Simplify it")
        node = read()
        self._depth -= 1
        return node

    def _comparison(self) -> Node:
        left = self._sum()
        if not (sign := self._take(*_COMPARISONS)):
            return left
        right = self._sum()
        if self._next.text in _COMPARISONS:
            self._fail("expected one comparison at a time. Write a < b < c as (a < b)*(b < c)")
        sides = (right, left) if sign.text in ("<", ">=") else (left, right)
        node = self._made(sign, "==" if sign.text in ("==", "!=") else ">", *sides)
        return make("-", ONE, node) if sign.text in ("<=", ">=", "!=") else node

    def _sum(self) -> Node:
        node = self._product()
        while sign := self._take("+", "-"):
            node = self._made(sign, sign.text, node, self._product())
        return node

    def _product(self) -> Node:
        node = self._power()
        while sign := self._take("*", "/"):
            node = self._made(sign, sign.text, node, self._power())
        return node

    def _power(self) -> Node:
        if sign := self._take("+", "-"):
            return self._made(sign, "*", MINUS_ONE if sign.text == "-" else ONE, self._nested(self._power))
        node = self._operand()
        return self._made(sign, "^", node, self._nested(self._power)) if (sign := self._take("^")) else node

    def _operand(self) -> Node:
        token = self._next
        if self._take("("):
            node = self._nested(self._comparison)
            self._close(")")
            return node
        if token.kind not in ("number", "word"):
            self._expected("a number, a name or '('")
        self._at += 1
        if token.kind == "number":
            return self._made(token, "*", ONE, number(float(token.text)))
        if token.text in AVERAGES:
            return self._average(token)
        if self._next.text == "[":
            self._fail(f"expected E, U or Max before '[', but found {token.text[:30]!r}", token)
        if token.text in _VARIABLES:
            return self._variable(token)
        if token.text == "n":
            return SIZE
        if self._next.text == "(" or token.text in _RESERVED:
            return self._call(token)
        self._used.setdefault(token.text, token)
        return Node(_PARAMETER + token.text)

    def _average(self, token: _Token) -> Node:
        if not self._take("["):
            self._expected(f"'[' after {token.text}")
        if len(self._open) == limits.MAX_NESTED_AVERAGES:
            self._fail(f"it is past the limit of {len(self._open)} averages, one within another", token)
        scope = Scope(around=[*self._open])
        self._open.append(scope)
        body = self._nested(self._comparison)
        self._closed.append(self._open.pop())
        scope.text = " ".join(self._text[token.place : self._next.place + 1].split())
        self._close("]")
        return self._made(token, token.text, renumbered(body))

    def _variable(self, token: _Token) -> Node:
        if not self._open:
            self._fail(f"expected {token.text} only inside brackets, as in E[{token.text}]", token)
        met = self._open[-1].variables
        met.append(token.text)
        numbers = {name[1:] for name in met if name not in BY_RANK}
        if "" in numbers and len(numbers) > 1:
            self._fail("expected either Y alone or Y1, Y2 and Y3 within one pair of brackets", token)
        if len(numbers) > 1 and {*met} & {*BY_RANK}:
            self._fail("expected i, D and T only within brackets of one index", token)
        # Indices are numbered as they are met, so that Y2 alone shares the index of i.
        order = list(dict.fromkeys(name[1:] for name in met if name not in BY_RANK))
        return Node(
            _VARIABLES[token.text], value=1 if token.text in BY_RANK else 1 + order.index(token.text[1:])
        )

    def _call(self, token: _Token) -> Node:
        name, known = token.text, (*_OF_ONE, *_OF_SEVERAL, *_OF_CONSTANTS)
        if name not in known:
            meant = f". Write {_MEANT[name]}" if name in _MEANT else ". A product needs a *"
            self._fail(f"{name[:30]!r} is no function; expected one of {', '.join(known)}{meant}", token)
        if not self._take("("):
            self._expected(f"'(' after {name}")
        node = self._nested(self._comparison)
        if name in _OF_SEVERAL and self._next.text != ",":
            self._expected(f"',' and a second value for {name}; over the sample it is Max[…]")
        while name in _OF_SEVERAL and self._take(","):
            node = self._made(token, name, node, self._nested(self._comparison))
        self._close(")")
        if name in _OF_CONSTANTS and node.ops & {*AVERAGES, *_VARIABLES}:
            self._fail(f"expected only numbers, parameters and n inside {name}", token)
        return node if name in _OF_SEVERAL else self._made(token, name, node)
