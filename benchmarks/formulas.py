"""Formulas against the built-in statistics and against NumPy, on one core, sampling included."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from against_peers import RNG, ours, same_critical_value
from timing import Row, Side, compare, fastest

from mcengine._util.types import Floats

TYPED = {
    "nbu2": "E[Y*exp(-Y)] + E[exp(-Y)]^2 - E[exp(-Y)]",
    "nbul": "(-1 + s + (1 - s^2*E[Y^2]/2) * E[exp(-s*Y)]) / s^3; s=0.5",
    "uba": "E[Y1 > Y2 + Y3] - E[exp(-Y)] * E[Y1 > Y2]",
    "ubact": "E[max(Y3 - Y1 - Y2, 0)^2] / E[exp(-Y)] - 1",
    "nbuc2": "1 - (E[Y^4]/24) / (E[Y^3]/6 * E[Y])",
}
OVER_A_VARIABLE = {
    "ks": "Sup[t: abs(E[Y <= t] - 1 + exp(-t))]",
    "cvm": "n*Int[t: (E[Y <= t] - 1 + exp(-t))^2 * exp(-t)]",
}


def _over_pairs(kernel: Callable[[Floats, Floats], Floats]) -> Callable[[Floats], Floats]:
    return lambda y: kernel(y[:, :, None], y[:, None, :]).mean(axis=(1, 2))


# None of these has a tuned kernel, and no pair kernel factorises. Each has its least ratio.
GENERAL: dict[str, tuple[Callable[[Floats], Floats], float]] = {
    "E[log(1 + Y)*exp(-Y)]": (lambda y: (np.log(1 + y) * np.exp(-y)).mean(axis=1), 3),
    "E[sqrt(Y)/(1 + Y^2)]": (lambda y: (np.sqrt(y) / (1 + y * y)).mean(axis=1), 3),
    "E[Y^1.5]": (lambda y: (y**1.5).mean(axis=1), 3),
    "E[exp(-abs(Y1 - Y2))]": (_over_pairs(lambda a, b: np.exp(-abs(a - b))), 5),
    "E[min(Y1, Y2)/(Y1 + Y2)]": (_over_pairs(lambda a, b: np.minimum(a, b) / (a + b)), 5),
    "E[Y1*exp(-Y1*Y2)]": (_over_pairs(lambda a, b: a * np.exp(-a * b)), 5),
    "E[max(Y1 - 2*Y2, 0)]": (_over_pairs(lambda a, b: np.maximum(a - 2 * b, 0)), 5),
}


def typed_default_forms() -> Iterator[Row]:
    for name, formula in TYPED.items():
        for n in (20, 50):
            typed, built_in = Side.sized(ours(formula, n)), Side.sized(ours(name, n))
            yield compare(f"{name} typed, n = {n}: over the built-in", typed, built_in, at_most=1.3)


def typed_over_a_variable() -> Iterator[Row]:
    for name, formula in OVER_A_VARIABLE.items():
        for n in (20, 50, 200):
            typed, built_in = Side.sized(ours(formula, n)), Side.sized(ours(name, n))
            yield compare(f"{name} typed, n = {n}: over the built-in", typed, built_in, at_most=3)
    for bracket in ("Avg", "Sup"):
        formula = f"{bracket}[t: abs(U[abs(Y1 - Y2) < t] - U[2*min(Y1, Y2) < t])]"
        large, small = Side.sized(ours(formula, 200)), Side.sized(ours(formula, 50))
        # From 50 to 200, n² log n grows 22-fold, and a loop over the pairs for each t at least 64-fold.
        yield compare(f"A pair kernel under {bracket}: n = 200 over n = 50", large, small, at_most=22)


def _numpy_null(function: Callable[[Floats], Floats], n: int, batch: int, count: int) -> Floats:
    values = []
    for start in range(0, count, batch):
        x = RNG.standard_exponential((min(batch, count - start), n))
        x /= x.mean(axis=1, keepdims=True)
        values.append(function(x))
    return np.concatenate(values)


def general_formulas() -> Iterator[Row]:
    for formula, (function, target) in GENERAL.items():
        batches = (4, 16, 64) if "Y1" in formula else (128, 512, 2048)
        numpy = fastest([Side.sized(partial(_numpy_null, function, 50, batch)) for batch in batches])
        mine = Side.sized(ours(formula, 50))
        yield compare(f"{formula}, n = 50: NumPy", numpy, mine, same_critical_value, at_least=target)


def first_answer() -> Iterator[Row]:
    def seconds(formula: str) -> float:
        start = time.perf_counter()
        command = [sys.executable, "-m", "mcengine", "critical", formula, "--n", "20"]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start

    seconds("E[log(2 + Y)]")
    new = [f"E[log({k} + Y)*sqrt(Y)] - U[abs(Y1 - Y2)^1.{k}]" for k in range(1, 6)]
    yield Row("`critical` for a new formula, warm: seconds", list(map(seconds, new)), at_most=3)


GROUPS = [typed_default_forms, typed_over_a_variable, general_formulas, first_answer]
