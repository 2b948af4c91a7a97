"""Reading the expression of a formula into a tree. `parser.py` reads the name and the settings around it."""

import itertools
import math
from collections.abc import Callable

from mcengine._util import limits
from mcengine.statistics.formulas.functions import FUNCTIONS, functions_where
from mcengine.statistics.formulas.scopes import Scope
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
    renumbered,
)

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_OTHER_NAMES = {"ln": "log", "arcsin": "asin"}
_CALLABLE = (*functions_where(lambda function: function.by_name), "median")
_BRACKETS = (*AVERAGES, "Min", *OVER_VARIABLE)
_VARIABLES = {name + index: name for name in TIMES for index in ("", "1", "2", "3")} | {
    k: k for k in RANK_VARIABLES
}
RESERVED = {*AVERAGES, *_VARIABLES, "n", *functions_where(lambda function: function.reserved)}
SUGGESTIONS = {
    "e": "exp(…)",
    "I": "a comparison alone, as in (Y1 > Y2)",
    "Sum": "n*E[…] for a sum over the sample",
    "Inf": "-Sup[t: -…]",
    "choose": "binomial(…, …)",
    "sign": "(x > 0) - (x < 0)",
    "round": "floor(x + 1/2)",
    "tan": "sin(x)/cos(x)",
    "atan": "asin(x/sqrt(1 + x^2))",
}
PARAMETER = "parameter "


class ExpressionReader(TokenReader):
    """A recursive-descent parser. In rising precedence: comparison, sum, product, power, operand."""

    def __init__(self, text: str, start: int) -> None:
        super().__init__(text, start)
        self._depth = 0
        self._open: list[Scope] = []
        self._closed: list[Scope] = []
        self._parameters: dict[str, Token] = {}
        # For each open Avg, Int or Sup: the name of its variable, and the number of averages around it.
        self._bound: list[tuple[str, int]] = []
        self._names_bound: set[str] = set()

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
        if self._next.text == "(" or token.text in RESERVED:
            return self._call(token)
        for level, (name, _) in enumerate(self._bound):
            if name == token.text:
                return Node(VARIABLES[level])
        if token.text in ("pi", "π") and not self._is_given_a_value(token.text):
            return number(math.pi)
        self._parameters.setdefault(token.text, token)
        return Node(PARAMETER + token.text)

    def _is_given_a_value(self, name: str) -> bool:
        return any((a.text, b.text) == (name, "=") for a, b in itertools.pairwise(self._tokens))

    def _brackets(self, token: Token) -> Node:
        """Read the square brackets that follow `token`."""
        name = token.text
        if name in RANK_VARIABLES:
            self._fail(
                f"{name} takes no rank. Write {name} alone, or use order statistics such as Y[i+1]", token
            )
        if name not in (*_BRACKETS, *TIMES):
            similar = next((each for each in _BRACKETS if each.lower() == name.lower()), None)
            suggestion = similar or SUGGESTIONS.get(name.capitalize())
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
            self._fail(
                f"expected a variable and a colon, as in {token.text}[t: …]. To limit its range, multiply "
                "the body by a comparison such as (t < 1)"
            )
        if variable.text in RESERVED or variable.text in dict(self._bound):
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
            hint = f"Write {SUGGESTIONS[name]}" if name in SUGGESTIONS else "If it is a factor, add a *"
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
