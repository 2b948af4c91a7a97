"""Random formulas, each made twice: as text, and as a literal NumPy function that shares none of our code."""

import itertools
import math
import re
from dataclasses import dataclass

import naive
import numpy as np

# The five default forms.
TYPED = {
    "nbu2": "E[Y*exp(-Y)] + E[exp(-Y)]^2 - E[exp(-Y)]",
    "nbul": "(-1 + s + (1 - s^2*E[Y^2]/2) * E[exp(-s*Y)]) / s^3; s=0.5",
    "uba": "E[Y1 > Y2 + Y3] - E[exp(-Y)] * E[Y1 > Y2]",
    "ubact": "E[max(Y3 - Y1 - Y2, 0)^2] / E[exp(-Y)] - 1",
    "nbuc2": "1 - (E[Y^(r+s+4)]/factorial(r+s+4)) / (E[Y^(r+3)]/factorial(r+3) * "
    "E[Y^(s+1)]/factorial(s+1)); r=0; s=0",
}


def exceeds(a, b):
    """The indicator of a > b, where nearly equal values are tied. A comparison with NaN is NaN."""
    tied = np.isfinite(a - b) & (abs(a - b) <= 1e-12 * np.maximum(abs(a), abs(b)))
    return np.where(np.isnan(a) | np.isnan(b), np.nan, (a > b) & ~tied)


def floor(a):
    """The floor, where a number that is whole but for rounding error counts as whole."""
    return np.where(abs(a - np.rint(a)) <= 1e-12 * abs(a), np.rint(a), np.floor(a))


def only_if(holds, value):
    return np.where(holds == 0, 0.0, holds * value)


BINARY = {
    "({} + {})": np.add,
    "({} - {})": np.subtract,
    "({}*{})": np.multiply,
    "({}/{})": np.divide,
    "min({}, {})": np.minimum,
    "max({}, {})": np.maximum,
    "({} > {})": exceeds,
    "({} < {})": lambda a, b: exceeds(b, a),
    "({} <= {})": lambda a, b: 1 - exceeds(a, b),
    "({} >= {})": lambda a, b: 1 - exceeds(b, a),
    "({} == {})": lambda a, b: 1 - exceeds(a, b) - exceeds(b, a),
    "(binomial(2 + abs({}), 2) + {})": lambda a, b: (2 + abs(a)) * (1 + abs(a)) / 2 + b,
    "(1 + abs({}))^min({}, 3)": lambda a, b: (1 + abs(a)) ** np.minimum(b, 3),
}
UNARY = {
    "(-{})": np.negative,
    "abs({})": np.abs,
    "exp(-{})": lambda a: np.exp(-a),
    "(1 - exp(-0.5*{}))": lambda a: -np.expm1(-0.5 * a),
    "log({})": np.log,
    "log(1 + abs({}))": lambda a: np.log(1 + abs(a)),
    "sqrt({})": np.sqrt,
    "({})^2": np.square,
    "({})**3": lambda a: a**3,
    "({})^-1": lambda a: 1 / a,
    "({})^1.5": lambda a: a**1.5,
    "({}/3)": lambda a: a / 3,
    "ln({})": np.log,
    "sin({})": np.sin,
    "cos(pi*{})": lambda a: np.cos(np.pi * a),
    "asin({}/4)": lambda a: np.arcsin(a / 4),
    "floor({})": floor,
    "ceil({})": lambda a: -floor(-a),
}
# The shapes that have shortcuts, which chance alone would seldom build.
FAMILIAR = {
    "({} > {} + {})": lambda a, b, c: exceeds(a, b + c),
    "max({} - {} - {}, 0)^2": lambda a, b, c: np.maximum(a - b - c, 0) ** 2,
    "abs({} - {})": lambda a, b: abs(a - b),
    "({} - {})^2": lambda a, b: (a - b) ** 2,
    "exp(-{} - 2*{})": lambda a, b: np.exp(-a - 2 * b),
    "min({}, {}, {})": lambda a, b, c: np.minimum(a, np.minimum(b, c)),
    "({} > {})": exceeds,
    "({}*exp(-2*{}))": lambda a, b: a * np.exp(-2 * b),
    "median({}, {}, {})": lambda *three: np.median(np.broadcast_arrays(*three), axis=0),
    "(({} > 1)*log({} - 1))": lambda a, b: only_if(exceeds(a, 1), np.log(b - 1)),
    "({}*({} != {})/({} - {}))": lambda a, b, c, d, e: only_if(exceeds(b, c) + exceeds(c, b), a / (d - e)),
}


@dataclass
class Data:
    """Ordered times `x` with their Kaplan-Meier masses `w`.

    With a `jitter` generator every step is perturbed in its last bits, to show which values depend on
    rounding.
    """

    x: np.ndarray
    w: np.ndarray
    jitter: np.random.Generator | None = None

    @classmethod
    def of(cls, times, event=None, jitter=None):
        x, deaths = naive.ordered(times, event)
        return cls(np.array(x), np.array(naive.masses(deaths), float), jitter)

    def __post_init__(self):
        self.mean = self.perturbed(self.w @ self.x)

    def variable(self, name):
        n, y = len(self.x), self.x / self.mean
        spacings = (n - np.arange(n)) * np.diff(y, prepend=0)
        total = np.cumsum(spacings)
        return {"X": self.x, "Y": y, "i": np.arange(1.0, n + 1), "D": spacings, "T": total / total[-1]}[name]

    def ordered(self, letter, rank):
        return self.variable(letter)[np.clip(rank, 1, len(self.x)) - 1]

    def perturbed(self, values):
        return (
            values
            if self.jitter is None
            else values * (1 + 1e-14 * self.jitter.uniform(-1, 1, np.shape(values)))
        )


def _applied(pattern, function, parts):
    """The (text, function) pair for an operation on `parts`, which are such pairs themselves."""

    def value(data, at):
        return data.perturbed(function(*(part[1](data, at) for part in parts)))

    return pattern.format(*(part[0] for part in parts)), value


def _pick(rng, options):
    return list(options)[rng.integers(len(options))]


def _expression(rng, depth, leaf, variable=None):
    """A random (text, function) pair at most `depth` deep. `leaf` and `variable` make its operands."""
    if depth == 0 or rng.random() < 0.15:
        return leaf()
    if variable and rng.random() < 0.3:
        pattern = _pick(rng, FAMILIAR)
        return _applied(pattern, FAMILIAR[pattern], variable(pattern.count("{}")))
    table = BINARY if rng.random() < 0.6 else UNARY
    pattern = _pick(rng, list(table) + list(table)[:3] * 3)
    parts = [_expression(rng, depth - 1, leaf, variable) for _ in range(pattern.count("{}"))]
    return _applied(pattern, table[pattern], parts)


def _constant(rng):
    text = _pick(rng, ["1", "2", "0.5", "0.3", "n", "s", "gamma(s)", "factorial(3)"])
    known = {"s": 1.5, "gamma(s)": math.gamma(1.5), "factorial(3)": 6}
    return text, lambda data, _: np.float64(len(data.x) if text == "n" else known.get(text, text))


def _average(rng, weighted, depth):
    """A random E, U or Max as a (text, function) pair, with averages nested at most `depth` deep in it."""
    kind = "E" if weighted else _pick(rng, ["E", "E", "E", "U", "U", "U", "Max", "Min"])
    indices = _pick(rng, [[""], [""], ["1", "2"], ["1", "2"], ["1", "2", "3"]])
    used = set()

    def named(letter, index):
        used.add(index)
        return letter + index, lambda data, at: data.variable(letter)[at[index]]

    def variables(count):
        letter = _pick(rng, "YYYYX")
        return [named(letter, str(index)) for index in np.resize(rng.permutation(indices), count)]

    def order_statistic():
        letter, shift = _pick(rng, "YYX"), int(rng.integers(-2, 3))
        if indices == [""] and rng.random() < 0.7:
            used.add("")
            return f"{letter}[i + {shift}]", lambda data, at: data.ordered(letter, at[""] + 1 + shift)
        return f"{letter}[ceil(n/2) + {3 * shift}]", lambda data, _: data.ordered(
            letter, math.ceil(len(data.x) / 2) + 3 * shift
        )

    def leaf():
        chance = rng.random()
        if chance > 0.9 and not weighted:
            return order_statistic()
        if chance < 0.05 and depth:
            return _average(rng, weighted, depth - 1)
        if chance < 0.25:
            return _constant(rng)
        letters = "YYYYXiDT" if indices == [""] and not weighted else "YYYYX"
        return named(_pick(rng, letters), _pick(rng, indices))

    text, body = _expression(rng, 3, leaf, variables)

    def value(data, _):
        with_mass = np.flatnonzero(data.w)
        every = (
            itertools.permutations(with_mass, len(used))
            if kind == "U"
            else itertools.product(with_mass, repeat=len(used))
        )
        tuples = np.array(list(every), int).T if used else np.empty((0, 1), int)
        values = body(data, dict(zip(sorted(used), tuples, strict=True))) + np.zeros(tuples.shape[1])
        values = data.perturbed(values)
        extremes = {"Max": values.max(), "Min": values.min()}
        found = extremes.get(kind, np.average(values, weights=data.w[tuples].prod(axis=0)))
        return found + (data.perturbed(0.1) - 0.1) if np.isfinite(found) else np.nan

    return f"{kind}[{text}]", value


def random_formula(rng, weighted=False):
    """A random formula's text, and its value as a function of `Data`. If `weighted`, it allows censoring."""
    text = ""
    while "[" not in text:
        text, value = _expression(
            rng, rng.integers(3), lambda: _average(rng, weighted, 1) if rng.random() < 0.8 else _constant(rng)
        )
    if re.search(r"\bs\b", text):
        text += "; s=1.5"
    return text, np.errstate(all="ignore")(lambda data: float(value(data, {})))


def random_times(rng):
    """A small sample that is exponential, tied, has zeros, or is Weibull."""
    n = rng.integers(4, 11)
    shapes = (
        rng.exponential(size=n),
        rng.integers(1, 8, n) * 0.1,
        np.append(rng.integers(0, 4, n - 1), 3.0),
        rng.weibull(3, n),
    )
    return shapes[rng.integers(len(shapes))]


_NOTATION = """E[ U[ Max[ ] ] ( ) ) Y Y1 Y2 Y3 X X2 i D T n s + - * / ^ ** > <= == != , ; = 1 0 2.5
1e308 1e-320 . exp( log( sqrt( abs( min( max( gamma( factorial( ;s=1 ;s=0,-1 ;tail=both mine= tail
Avg[t: Int[t: Sup[t: Sup[s: Min[ t t : Y[ X[ Y[i+1] Y[n/2] pi ;pi=3 ln( sin( cos( asin( floor( ceil( binomial(
median( (i<n)* (t<1)*"""
PIECES = [
    *_NOTATION.split(),
    *(
        "__import__('os')",
        "lambda",
        '"',
        "\\",
        "\n",
        "\0",
        "−",
        "²",
        "٣",
        "寿",
        "\udc80",
        "{",
        "%s",
        ".py:f",
        " ",
        "1e999",
    ),
]


def mangled(rng, valid=random_formula):
    """Text for the parser: random pieces of the notation, or a valid formula with a few typing errors."""
    if rng.random() < 0.3:
        return "[".join("".join(rng.choice(np.array(PIECES, object), rng.integers(8))) for _ in range(2))
    text = valid(rng)[0]
    for _ in range(rng.integers(1, 3)):
        at, piece = rng.integers(len(text) + 1), _pick(rng, [*PIECES, "", "", ""])
        text = text[:at] + piece * (1 if rng.random() < 0.95 else 150) + text[at + rng.integers(3) :]
    return text
