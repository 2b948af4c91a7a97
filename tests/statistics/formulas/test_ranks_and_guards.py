"""Order statistics by index, products with a comparison, the further functions, and IPCW averages."""

import itertools
import math

import naive
import numpy as np
import pytest
from scipy import special

import mcengine as mc
from mcengine.statistics.formulas.evaluation import values_on
from mcengine.statistics.formulas.parser import parse, with_values
from mcengine.statistics.formulas.plan import planned
from mcengine.sums.batch import Batch

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")

X = np.array([3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487.0])
N, Y, RANKS = len(X), X / X.mean(), np.arange(1, 13)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Y[n]/Y[1]", 487 / 3),
        ("X[0] + X[99]", 490),
        ("X[ceil(0.1*30)] + X[floor(0.29*100) - 27]", 7 + 5),
        ("Y[n*E[Y <= 1]]", Y[8]),
        ("Max[X[i] - X[i-1]]", 257),
        ("E[Y*Y[n + 1 - i]]", (Y * Y[::-1]).mean()),
        ("Min[Y]*pi", math.pi * Y[0]),
        ("Min[Y]*pi; pi=2", 2 * Y[0]),
        ("E[Y^sin]*Min*ln; sin=2; Min=3; ln=4", 12 * (Y * Y).mean()),
        ("E[Y*binomial(i - 2, 2)]/binomial(n, 3)", (Y * special.comb(RANKS - 2, 2)).mean() / 220),
        ("E[sqrt(Y)*binomial(10*i + 100, 70)]", (np.sqrt(Y) * special.comb(10 * RANKS + 100, 70)).mean()),
        ("E[sin(1e7*X) + cos(1e3*X)]", (np.sin(1e7 * X) + np.cos(1e3 * X)).mean()),
        ("E[(i < n)*log(1 - i/n)*Y]", (np.log(1 - RANKS[:-1] / N) * Y[:-1]).sum() / N),
        ("E[Y*(i < n)/(n - i)]", (Y[:-1] / (N - RANKS[:-1])).sum() / N),
        ("E[-log(Y - Y[i-1])*(i >= 2)]", -np.log(np.diff(Y)).sum() / N),
        ("E[(Y < 0.1)*exp(1000*Y)]", np.exp(1000 * Y[:3]).sum() / N),
        ("E[(Y1 != Y2)*log(abs(Y1 - Y2))]", np.log(abs(Y[:, None] - Y) + np.eye(N)).mean()),
        ("E[Y^2] + (E[Y^2] > 5)*log(E[Y^2] - 5)", (Y * Y).mean()),
    ],
)
def test_values(text, expected):
    assert mc.statistic(text)(X) == pytest.approx(expected, rel=1e-12)


def test_sine_and_cosine_over_many_magnitudes(rng):
    angles = np.r_[10 ** rng.uniform(-20, 9, 4000), np.arange(1, 97) * math.pi / 2]
    for name, function in (("sin", np.sin), ("cos", np.cos)):
        plan = planned(with_values(parse(f"Max[{name}(-X)]").tree, {}))
        found = values_on(plan, Batch.of(angles[:, None]))
        # Beside a zero of the function, the error is that of π in 106 bits.
        np.testing.assert_allclose(found, function(-angles), rtol=1e-14, atol=1e-29)


def test_only_a_false_comparison_hides_a_missing_value():
    for text in ("E[(i > 1)*log(1 - i/n)]", "E[(n - i)*log(1 - i/n)*sqrt(Y)]", "E[Y/(i < n)]"):
        with pytest.raises(mc.InputError, match="i = n"):
            mc.statistic(text)(X)


def test_a_guard_keeps_the_checkpoints_and_the_shortcuts_of_a_product():
    identity = "formula(upper,2,E(*(>(Y(1.0),number(1.0)),log(Y(1.0)))))"
    assert mc.statistic("E[(Y > 1)*log(Y)]; tail=upper").identity == identity
    assert mc.statistic("E[(i < n)*Y/(n - i)]").sums(20) is not None
    cost = mc.statistic("E[(Y1 > 1)*log(Y2)]").cost
    assert cost(10_000) < 11 * cost(1000)


def test_a_guarded_formula_gives_the_same_table_streamed_and_stored():
    texts = ["E[(i < n)*Y/(n - i)]", "E[(i < n)*sqrt(Y)^2/(n - i)]"]
    streamed, stored = (
        mc.critical_values(text, 10, replications=300_000)["critical_value"] for text in texts
    )
    np.testing.assert_allclose(streamed, stored, rtol=1e-12)


@pytest.mark.parametrize("text", ["Y[n/5]", "E[Y[i/2]]"])
def test_a_rank_that_is_not_whole(text):
    with pytest.raises(mc.InputError, match=r"n = 12, the rank .* not a whole number"):
        mc.statistic(text)(X)
    with pytest.raises(mc.InputError, match="not a whole number"):
        mc.critical_values(text, 12, replications=1000)


@pytest.mark.parametrize("last_is_censored", [False, True])
@pytest.mark.parametrize(
    ("text", "arity", "kernel"),
    [
        ("U[Y^2 - 1]", 1, lambda a: a * a - 1),
        ("U[min(Y1, Y2)]", 2, min),
        ("U[abs(Y1 - Y2) - Y1 + 2]", 2, lambda a, b: abs(a - b) - a + 2),
        ("U[(Y1 - Y2)^4]", 2, lambda a, b: (a - b) ** 4),
        ("U[1/(Y1 + Y2)]", 2, lambda a, b: 1 / (a + b)),
        ("U[(Y1 > Y2 + Y3) - 1/4]", 3, lambda a, b, c: (a > b + c) - 1 / 4),
        ("E[(Y1 > Y2) + exp(-Y1)]", 2, lambda a, b: (a > b) + math.exp(-a)),
    ],
)
def test_ipcw_averages(text, arity, kernel, last_is_censored):
    event = ~np.isin(X, [18, 91, 230, 487 * last_is_censored])
    weights = N * np.array(naive.masses(list(event)), float) * event
    y = X / (weights @ X / N)
    every = itertools.permutations(range(N), arity) if text[0] == "U" else np.ndindex(*[N] * arity)
    expected = np.mean([weights[list(at)].prod() * kernel(*y[list(at)]) for at in every])
    assert mc.statistic(text).ipcw_form()(X, event) == pytest.approx(expected, rel=1e-11)
