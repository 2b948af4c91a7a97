"""Evaluating typeset equations as a reader would, by the usual conventions. It shares none of our code."""

import itertools
import math
import re

import numpy as np
from random_formulas import exceeds, floor
from scipy import integrate, special

_TOKEN = re.compile(
    r"\\math(?:rm|bf|it)\{\w+\}|\\mathop\{\\mathrm\{\w+\}\}|\\(?:left|right)(?:\||\\[a-z]+|\\[{}]|[()])"
    r"|\\[a-zA-Z]+|\\[{},]|\d+\.?\d*|[a-zA-Z]'*|\S"
)
_FUNCTIONS = {
    **{rf"\{name}": getattr(np, name) for name in ("exp", "log", "sin", "cos", "arcsin")},
    **{
        r"\ln": np.log,
        r"\Gamma": special.gamma,
        r"\min": lambda *a: np.min(a),
        r"\max": lambda *a: np.max(a),
    },
    r"\mathop{\mathrm{median}}": lambda *a: np.median(a),
}
_RELATIONS = {
    ">": exceeds,
    "<": lambda a, b: exceeds(b, a),
    r"\leq": lambda a, b: 1 - exceeds(a, b),
    r"\geq": lambda a, b: 1 - exceeds(b, a),
    "=": lambda a, b: 1 - exceeds(a, b) - exceeds(b, a),
    r"\neq": lambda a, b: exceeds(a, b) + exceeds(b, a),
}
_FENCES = {
    "(": (")", lambda a: a),
    "|": ("|", abs),
    r"\lfloor": (r"\rfloor", floor),
    r"\lceil": (r"\rceil", lambda a: -floor(-a)),
}
_ENDS = {
    "",
    "+",
    "-",
    ")",
    "}",
    ",",
    "/",
    r"\}",
    r"\rfloor",
    r"\rceil",
    r"\choose",
    r"\mathrm{d}",
    *_RELATIONS,
}


_FALSE = np.float64(0.0)


def _quotient(factors, divisor):
    """A false indicator makes its product 0, even where another factor has no value."""
    return _FALSE if any(each is _FALSE for each in factors) else np.divide(math.prod(factors), divisor)


def value_of(equations, times, parameters):
    """The value of the first equation on the `times`. A supremum is taken over a fine grid."""
    x = np.sort(times)
    n, y = len(x), x / x.mean()
    spacings = (n - np.arange(n)) * np.diff(y, prepend=0)
    sides = {lines[0][0]: "".join(right for _, right in lines) for lines in equations}
    letters = {re.match(r"\w'*", left)[0]: left for left in list(sides)[1:]}
    columns = {"X": x, "Y": y, "D": spacings, "W": np.cumsum(spacings) / n}
    with np.errstate(all="ignore"):
        first = _Reader(next(iter(sides.values())), sides, letters, columns).whole()
        return float(first({"n": np.float64(n), r"\pi": math.pi, **parameters}))


class _Reader:
    """Each method returns a function of the values of the symbols."""

    def __init__(self, latex, sides, letters, columns):
        self.tokens = [each for each in _TOKEN.findall(latex) if each != r"\,"] + [""]
        self.sides, self.letters, self.columns, self.open_bars = sides, letters, columns, 0

    def peek(self):
        return re.sub(r"^\\(left|right)", "", self.tokens[0])

    def take(self, expected=None):
        assert expected in (None, self.peek()), (expected, self.tokens)
        token = self.peek()
        del self.tokens[0]
        return token

    def accept(self, token):
        return self.peek() == token and self.take()

    def whole(self):
        found = self.sum()
        self.take("")
        return found

    def group(self):
        bars, self.open_bars = self.open_bars, 0
        self.take("{")
        found = self.sum()
        if self.accept(r"\choose"):
            above, below = found, self.sum()
            found = lambda at: special.comb(above(at), below(at))  # noqa: E731
        self.take("}")
        self.open_bars = bars
        return found

    def raw_group(self):
        self.take("{")
        tokens, depth = [], 1
        while depth := depth + (self.peek() == "{") - (self.peek() == "}"):
            tokens.append(self.take())
        self.take("}")
        return tokens

    def sum(self):
        terms = [(-1 if self.accept("-") else 1, self.product())]
        while self.peek() in ("+", "-"):
            terms.append((1 if self.take() == "+" else -1, self.product()))
        if len(terms) == 1 and terms[0][0] == 1:
            return terms[0][1]
        return lambda at: sum(sign * term(at) for sign, term in terms)

    def is_at_end(self):
        if self.peek() == "|":
            return self.tokens[0] == r"\right|" or (self.tokens[0] == "|" and self.open_bars)
        return self.peek() in _ENDS

    def product(self):
        factors = [self.power()]
        while not self.is_at_end():
            assert self.accept(r"\cdot") or not self.peek()[0].isdigit(), "a number needs a dot before it"
            factors.append(self.power())
        divisor = self.power() if self.accept("/") else lambda _: 1
        assert self.is_at_end(), "a/bc is ambiguous"
        return lambda at: _quotient([each(at) for each in factors], divisor(at))

    def power(self):
        base = self.operand()
        if self.accept("!"):
            return lambda at: special.gamma(base(at) + 1)
        if not self.accept("^"):
            return base
        exponent = self.group()
        return lambda at: np.power(base(at), exponent(at))

    def enclosed(self, closing, bars=0):
        outer, self.open_bars = self.open_bars, bars
        parts = [self.sum()]
        while self.peek() == "," or self.peek() in _RELATIONS:
            parts += [self.take(), self.sum()]
        self.take(closing)
        self.open_bars = outer
        return parts

    def operand(self):
        if self.peek() == "{":
            return self.group()
        token = self.take()
        if token in _FENCES:
            closing, function = _FENCES[token]
            [inside] = self.enclosed(closing, token == "|")
            return lambda at: function(inside(at))
        if token in (r"\sum", r"\max", r"\min", r"\sup", r"\int") and self.accept("_"):
            return self.operator(token)
        if token in _FUNCTIONS and self.accept("("):
            arguments = self.enclosed(")")[::2]
            return lambda at: _FUNCTIONS[token](*(each(at) for each in arguments))
        if token == r"\mathbf{1}":
            self.take(r"\{")
            left, relation, right = self.enclosed(r"\}")
            return lambda at: _RELATIONS[relation](left(at), right(at)) or _FALSE
        if token in (r"\frac", r"\sqrt"):
            first, second = self.group(), token == r"\frac" and self.group()
            return lambda at: _quotient([first(at)], second(at)) if second else np.sqrt(first(at))
        if token[0].isdigit() or token == r"\mathrm{e}":
            return lambda _: np.float64(token if token[0].isdigit() else math.e)
        return self.symbol(token)

    def symbol(self, token):
        if token in self.columns:
            self.take("_")
            index, column = self.group(), self.columns[token]
            return lambda at: column[int(np.clip(index(at), 1, at["n"])) - 1]
        subscript = self.raw_group() if self.accept("_") else None
        if token not in self.letters:
            name = f"{token}_{{{''.join(subscript)}}}" if subscript else token
            return lambda at: np.float64(at[name])
        # A part sees only the indices and variables that its name shows.
        shown = set(_TOKEN.findall(self.letters[token])[1:])
        if self.letters[token].endswith(")"):
            self.take("(")
            self.enclosed(")")
        part = _Reader(self.sides[self.letters[token]], self.sides, self.letters, self.columns).whole()
        return lambda at: part({key: at[key] for key in at if key in shown or key not in at.get("bound", ())})

    def operator(self, sign):
        lower = self.raw_group()
        if self.accept("^"):
            self.raw_group()
        body = self.product()
        if sign == r"\int":
            self.take(r"\mathrm{d}")
            lower = [self.take()]
        names = list(
            dict.fromkeys(each for each in lower if re.fullmatch(r"(?!n|\\[ln]eq)\\?[a-z]+'*", each))
        )
        y = self.columns["Y"]

        def value(at):
            def inside(*values):
                return body(
                    at | dict(zip(names, values, strict=True)) | {"bound": (*at.get("bound", ()), *names)}
                )

            if sign == r"\int":
                return sum(integrate.quad(inside, *ends)[0] for ends in itertools.pairwise([0, *y, np.inf]))
            if sign == r"\sup":
                return max(map(inside, np.r_[np.linspace(1e-9, 9, 300), y - 1e-9, y + 1e-9]))
            ranks = range(1, len(y) + 1)
            is_distinct = r"\neq" in lower
            every = (
                itertools.permutations(ranks, len(names))
                if is_distinct
                else itertools.product(ranks, repeat=len(names))
            )
            return {r"\sum": np.sum, r"\max": np.max, r"\min": np.min}[sign](
                [inside(*each) for each in every]
            )

        return value
