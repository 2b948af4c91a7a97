"""Random formulas in Avg, Int and Sup, each made twice: as text, and as a literal NumPy function.

The literal side never solves an inequality or sorts a running sum. Each kernel lists its own knots, and the
body is evaluated from scratch at a great many values of t between them.
"""

import itertools

import numpy as np
from random_formulas import exceeds, only_if

# Each kernel has its function of t and the times, and the values of t at which that jumps or has a kink.
KERNELS = {
    "Y1 <= t": (lambda t, a: 1 - exceeds(a, t), lambda a: [a]),
    "Y1 < t": (lambda t, a: exceeds(t, a), lambda a: [a]),
    "Y1 - t > 0": (lambda t, a: exceeds(a, t), lambda a: [a]),
    "Y1 == t": (lambda t, a: 1 - exceeds(a, t) - exceeds(t, a), lambda a: [a]),
    "Y1 >= 2*t": (lambda t, a: 1 - exceeds(2 * t, a), lambda a: [a / 2]),
    "Y1*(Y1 > t + 0.5)": (lambda t, a: a * exceeds(a, t + 0.5), lambda a: [a - 0.5]),
    "(Y1 > t)*log(Y1)": (lambda t, a: only_if(exceeds(a, t), np.log(a)), lambda a: [a]),
    "min(Y1, t)": (lambda t, a: np.minimum(a, t), lambda a: [a]),
    "max(Y1 - t, 0)": (lambda t, a: np.maximum(a - t, 0), lambda a: [a]),
    "max(Y1 - t, 0)^2": (lambda t, a: np.maximum(a - t, 0) ** 2, lambda a: [a]),
    "exp(-abs(Y1 - t))": (lambda t, a: np.exp(-abs(a - t)), lambda a: [a]),
    "abs(Y1 - t) < 0.5": (lambda t, a: exceeds(0.5, abs(a - t)), lambda a: [a - 0.5, a + 0.5]),
    "(Y1 > t)*(Y1 <= 2*t)": (lambda t, a: exceeds(a, t) * (1 - exceeds(a, 2 * t)), lambda a: [a, a / 2]),
    "(Y1 <= t)*exp(-t*Y1)": (lambda t, a: (1 - exceeds(a, t)) * np.exp(-t * a), lambda a: [a]),
    "1 - exp(-Y1) <= t": (lambda t, a: 1 - exceeds(-np.expm1(-a), t), lambda a: [-np.expm1(-a)]),
    "exp(-t*Y1) > 0.5": (lambda t, a: exceeds(np.exp(-t * a), 0.5), lambda a: [np.log(2) / a]),
    "Y1 > t^2": (lambda t, a: exceeds(a, t * t), lambda a: [np.sqrt(a)]),
    "exp(-t*Y1)": (lambda t, a: np.exp(-t * a), lambda a: []),
    "Y1*exp(-t*Y1) - 1/(1 + t)^2": (lambda t, a: a * np.exp(-t * a) - 1 / (1 + t) ** 2, lambda a: []),
    "cos(t*Y1)": (lambda t, a: np.cos(t * a), lambda a: []),
    "abs(Y1 - Y2) < t": (lambda t, a, b: exceeds(t, abs(a - b)), lambda a, b: [abs(a - b)]),
    "2*min(Y1, Y2) <= t": (lambda t, a, b: 1 - exceeds(2 * np.minimum(a, b), t), lambda a, b: [2 * a]),
    "Y1 > Y2 + t": (lambda t, a, b: exceeds(a, b + t), lambda a, b: [a - b]),
    "Y1 > t*Y2": (lambda t, a, b: exceeds(a, t * b), lambda a, b: [a / b]),
    "(Y1 > t)*(Y2 >= t)*Y1": (lambda t, a, b: exceeds(a, t) * (1 - exceeds(t, b)) * a, lambda a, b: [a]),
    "(Y1 + Y2 < t) - (Y1 < t)": (lambda t, a, b: exceeds(t, a + b) - exceeds(t, a), lambda a, b: [a + b, a]),
    "min(Y1 + Y2, t)": (lambda t, a, b: np.minimum(a + b, t), lambda a, b: [a + b]),
    "exp(-t*abs(Y1 - Y2))": (lambda t, a, b: np.exp(-t * abs(a - b)), lambda a, b: []),
    "median(Y1, Y2, Y3) < t": (lambda t, *y: exceeds(t, np.median(y, axis=0)), lambda a, b, c: [a]),
    "Y1 + Y2/2 < t + Y3": (lambda t, a, b, c: exceeds(t + c, a + b / 2), lambda a, b, c: [a + b / 2 - c]),
}
OF_T = {
    "(1 - exp(-t))": (lambda t: -np.expm1(-t), []),
    "exp(-2*t)": (lambda t: np.exp(-2 * t), []),
    "1/(1 + t)": (lambda t: 1 / (1 + t), []),
    "min(t, 1.5)": (lambda t: np.minimum(t, 1.5), [1.5]),
    "(t <= 1)": (lambda t: 1 - exceeds(t, 1), [1]),
    "0.5": (lambda t: 0.5 + 0 * t, []),
}
SHAPES = {
    "{}": lambda a: a,
    "{} - {}": np.subtract,
    "({} - {})^2": lambda a, b: (a - b) ** 2,
    "abs({} - {})": lambda a, b: abs(a - b),
    "{}*{} - {}": lambda a, b, c: a * b - c,
    "max({}, {})": np.maximum,
    "{}/(1 + abs({}))": lambda a, b: a / (1 + abs(b)),
}
# Each is negligible past t = 50.
WEIGHTS = {
    "exp(-t)": (lambda t: np.exp(-t), []),
    "t*exp(-2*t)": (lambda t: t * np.exp(-2 * t), []),
    "exp(-t^2)": (lambda t: np.exp(-t * t), []),
    "(t < 3)": (lambda t: exceeds(3, t), [3]),
}
_FAR = 50.0


def _pick(rng, options):
    return list(options)[rng.integers(len(options))]


def _of_t(text, table):
    function, knots = table[text]
    return text, lambda data, t: function(t), lambda data: knots


def _average(rng, kinds):
    """An average in t: its text, its value at an array of t, and its knots."""
    kind, text = _pick(rng, kinds), _pick(rng, KERNELS)
    function, knots = KERNELS[text]
    arity = sum(f"Y{index}" in text for index in "123")

    def value(data, t):
        units = np.flatnonzero(data.w)
        every = (
            itertools.permutations(units, arity) if kind == "U" else itertools.product(units, repeat=arity)
        )
        tuples = np.array(list(every)).T
        terms = function(t[:, None], *data.variable("Y")[tuples]) + np.zeros((len(t), 1))
        if kind == "Max":
            return terms.max(axis=1)
        n = len(data.x)
        count = np.prod(n - np.arange(arity)) / n**arity if kind == "U" else 1
        return terms @ data.w[tuples].prod(axis=0) / count

    def all_knots(data):
        return np.ravel(knots(*np.meshgrid(*[data.variable("Y")] * arity)))

    return f"{kind}[{text}]", value, all_knots


def _edges(knots):
    edges = np.unique(np.r_[0.0, knots[(knots > 0) & (knots < _FAR)], 0.1, 1, 3, 10, _FAR])
    return edges[np.r_[True, np.diff(edges) > 1e-9]]


def _integral(body, edges):
    """Gauss-Legendre quadrature on each piece, bisecting wherever that changes the result."""
    nodes, weights = np.polynomial.legendre.leggauss(7)

    def rule(low, high):
        t = ((low + high)[:, None] + (high - low)[:, None] * nodes) / 2
        return body(t.ravel()).reshape(t.shape) @ weights * (high - low) / 2

    cuts = np.linspace(edges[:-1], edges[1:], 2 + 150 // len(edges))
    low, high, total = cuts[:-1].ravel(), cuts[1:].ravel(), 0.0
    for _ in range(40):
        third, two_thirds = (2 * low + high) / 3, (low + 2 * high) / 3
        fine = rule(low, third) + rule(third, two_thirds) + rule(two_thirds, high)
        rough = abs(fine - rule(low, high)) > 1e-13
        total += fine[~rough].sum()
        if not rough.any():
            return total
        low, high = (
            np.r_[low[rough], third[rough], two_thirds[rough]],
            np.r_[third[rough], two_thirds[rough], high[rough]],
        )
    raise AssertionError("The literal integral did not settle.")


def _supremum(body, edges):
    """The largest value at the knots, and on a grid in each piece that closes in on its best point."""
    best = max(body(edges[1:]).max(), 0.0)  # Every weight takes the body to 0 as t grows.
    low, high = edges[:-1] * (1 + 1e-10) + 1e-11, edges[1:] * (1 - 1e-10)
    for points in (3 + 600 // len(edges), *[9] * 12):
        t = np.linspace(low, high, points).T
        values = body(t.ravel()).reshape(t.shape)
        best = max(best, values.max())
        rows = np.argsort(values.max(axis=1))[-12:]
        places = values[rows].argmax(axis=1)
        low, high = t[rows, np.maximum(places - 1, 0)], t[rows, np.minimum(places + 1, points - 1)]
    return best


def random_bracket(rng, kinds=("E", "E", "E", "U", "U", "Max")):
    """A random Avg, Int or Sup as text, and its value as a function of `random_formulas.Data`."""
    op, shape = _pick(rng, ["Avg", "Int", "Sup"]), _pick(rng, SHAPES)
    parts = [
        _of_t(_pick(rng, OF_T), OF_T) if place and rng.random() < 0.5 else _average(rng, kinds)
        for place in range(shape.count("{}"))
    ]
    weight = _of_t(_pick(rng, WEIGHTS), WEIGHTS)

    @np.errstate(all="ignore")
    def value(data):
        def body(t):
            return SHAPES[shape](*(part[1](data, t) for part in parts)) * weight[1](data, t)

        if op == "Avg":
            units = np.flatnonzero(data.w)
            return float(body(data.variable("Y")[units]) @ data.w[units])
        edges = _edges(np.concatenate([part[2](data) for part in (*parts, weight)]))
        return float((_integral if op == "Int" else _supremum)(body, edges))

    return f"{op}[t: ({shape.format(*(part[0] for part in parts))})*{weight[0]}]", value
