"""Influence functions of formulas with Avg, Int, order statistics and the later functions."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import mcengine as mc
from mcengine.statistics.formulas.infinite_variance import infinite_variance_averages
from mcengine.statistics.formulas.limit import centre_of, influence_of
from mcengine.statistics.formulas.parser import parse, with_values

GAP = "(E[Y <= t] - 1 + exp(-t))"
LN2 = np.log(2)


def tree_of(text):
    return with_values(parse(text).tree, {})


def mean(function):
    edges = [0, 0.5, LN2, 1, 2, 3, 4, 5, 6, *range(7, 40)]
    pieces = itertools.pairwise(edges)
    return sum(integrate.quad(lambda x: function(x) * np.exp(-x), *ends)[0] for ends in pieces)


# Each formula's null value, and its influence function as derived by hand, up to terms in 1 and x.
BY_HAND = {
    "Avg[t: U[abs(Y1 - Y2) < t] - U[2*min(Y1, Y2) < t]]": (
        0,
        lambda x: 2 * (x + 0.5) * np.exp(-x) - 4 / 3 * np.exp(-3 * x),
    ),
    "Avg[s: Avg[t: E[Y > s]*E[Y > t] - E[Y > s + t]]]": (0, lambda x: x * np.exp(-x)),
    f"Int[t: {GAP}*t^3]": (0, lambda x: -(x**4) / 4),
    f"sqrt(n)*Int[t: {GAP}*(t < 1)]": (0, lambda x: max(1 - x, 0)),
    "Int[t: (1 - E[Y <= t])^2]": (1 / 2, lambda x: -2 * np.exp(-x)),
    "Int[t: -(E[Y > t] > 0)*E[Y > t]*log(E[Y > t])]": (1, lambda x: x * x / 2),
    "Int[t: E[exp(-t*Y)]^2]": (1, lambda x: 2 * np.exp(x) * special.exp1(x)),
    "Int[t: E[Y <= t]/(1 + t)^2]": (np.e * special.exp1(1), lambda x: 1 / (1 + x)),
    "Int[t: E[X > t*E[X]]*exp(-t)]": (1 / 2, lambda x: -np.exp(-x)),
    "Int[t: (E[exp(-t*Y)] - E[exp(-2*t*Y)])*exp(-t)]/Int[t: exp(-2*t)]": (
        2 * np.e * special.exp1(1) - np.exp(0.5) * special.exp1(0.5),
        lambda x: 2 / (1 + x) - 2 / (1 + 2 * x),
    ),
    "Avg[t: t^2]": (2, lambda x: x * x),
    "(Y[floor(n/2)] + Y[floor(n/2) + 1])/2": (LN2, lambda x: 2.0 * (x > LN2)),
    "E[Y/Y[ceil(n/2)]]": (1 / LN2, lambda x: -2.0 * (x > LN2) / LN2**2),
    "E[Y*Y[n+1-i]]": (2 - np.pi**2 / 6, lambda x: -2 * special.spence(-np.expm1(-x))),
    "E[(n - i)*(Y[i+1] - Y[i])*i/n]": (1 / 2, lambda x: 2 * np.exp(-x)),
    "E[(i < n)*Y*log(1 - i/n)]": (-2, lambda x: -x * x / 2),
    "E[(i > 1)*D*(1 - i/n)/(1 + 1/i)]": (1 / 2, lambda x: -2 * np.exp(-x)),
    "E[sin(Y) + asin(exp(-Y))]": (np.pi / 2 - 1 / 2, lambda x: np.sin(x) + np.arcsin(np.exp(-x))),
    "E[floor(Y)]": (1 / (np.e - 1), np.floor),
    "E[binomial(n - i, 2)*Y]/binomial(n, 2)": (1 / 9, lambda x: -np.exp(-2 * x) / 2),
}


@pytest.mark.parametrize("text", BY_HAND)
def test_against_projections_by_hand(text):
    centre, psi = BY_HAND[text]
    tree, x = tree_of(text), np.array([0.01, 0.3, 0.9, 1.7, 4.2])
    found = influence_of(tree, unit_free=True)
    average, along_x = mean(psi), mean(lambda x: psi(x) * (x - 1))
    variance = mean(lambda x: (psi(x) - average) ** 2) - along_x**2
    assert found.spread(unit_free=True) / found.limit.n**found.growth == approx(np.sqrt(variance), rel=1e-5)
    assert np.polyfit(x, found(x) - [*map(psi, x)], 1, full=True)[1] == approx(0, abs=1e-9 * variance)
    assert centre_of(tree, 1e9) / 1e9**found.growth == approx(centre, abs=1e-5)


def test_raw_times_keep_their_term_in_x():
    # For Avg, t is a time over the mean. The three terms come from X, from t and from the mean.
    def psi(x):
        return -np.exp(-2 * x) / 2 + np.exp(-2 * x) + 2 * x / 9

    found = influence_of(tree_of("Avg[t: E[X > t]*exp(-t)]"), unit_free=False)
    assert found.spread(unit_free=False) ** 2 == approx(
        mean(lambda x: psi(x) ** 2) - mean(psi) ** 2, rel=1e-5
    )


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("Avg[t: U[abs(Y1 - Y2) < t] - U[2*min(Y1, Y2) < t]]", 100),
        ("Avg[t: E[max(Y - t, 0)]*E[Y > t]]", 200),
        ("E[n*(Y[i+2] - Y[i-2])*(1 - i/n)^2]", 1000),
        ("X[ceil(3*n/4)]/X[ceil(n/4)]", 1000),
    ],
)
def test_against_simulation(text, n):
    [row] = mc.efficiency(text, "weibull").to_pylist()
    values = mc.simulate(text, n, replications=2000)
    squares = n * (values - values.mean()) ** 2
    assert row["method"] == "quadrature"
    assert row["null_variance"] == approx(squares.mean(), abs=4.5 * stats.sem(squares))
    assert abs(values.mean() - centre_of(tree_of(text), n)) < 0.5 * values.std()


@pytest.mark.parametrize(
    "text",
    [
        f"Sup[t: {GAP}]",
        f"Int[t: {GAP}^2*exp(-t)]",
        f"Avg[t: abs{GAP}]",
        f"Int[t: max({GAP}, 0)*(t > 1)*(t < 1.001)] + E[Y^2]",
        f"n*Int[t: {GAP}^2*exp(-t)] + E[Y^2]",
        f"Int[t: n*{GAP}^2 + sqrt(n)*E[exp(-t*Y)]*exp(-t)]",
        f"Int[t: {GAP}]",
        f"Int[t: {GAP}*exp(0.6*t)]",
        f"Int[t: {GAP}/t^1.6]",
        "Int[t: E[Y > t] > 0.5]",
        "Int[t: E[(i/n < t)*Y]*exp(-t)]",
        "Y[1]",
        "Min[Y] + E[Y^2]",
        "n*(Y[ceil(n/2) + 1] - Y[ceil(n/2)]) + E[Y^2]",
        "E[log(n*(Y[i+3] - Y[i-3]))]",
        "E[log(n*(Y[i + floor(sqrt(n))] - Y[i - floor(sqrt(n))]))]",
    ],
)
def test_formulas_with_no_normal_limit(text):
    assert influence_of(tree_of(text), unit_free=True) is None


def test_a_narrow_weight_is_not_overlooked():
    tree = tree_of("Int[t: E[Y > t]*100*exp(-1e4*(t - 1)^2)] + E[exp(-Y)]")
    assert influence_of(tree, unit_free=True).spread(unit_free=True) ** 2 == approx(0.24, abs=0.01)
    assert centre_of(tree, 100) == approx(np.sqrt(np.pi) * np.exp(2.5e-5 - 1) + 0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "is_infinite"),
    [
        ("Avg[t: 1/t]", True),
        ("Sup[t: E[(Y < t)/Y]*exp(-t)]", True),
        ("E[n*(Y[i+1] - Y[i])]", True),
        ("Int[t: E[exp(t*Y)]*(t < 0.3)]", False),
        ("Sup[t: E[(Y > t)/Y]*t]", False),
        ("E[log(Y[i+1] - Y[i-1])]", False),
        ("E[(Y > 1)*log(Y - 1)]", False),
    ],
)
def test_infinite_variance(text, is_infinite):
    assert bool(infinite_variance_averages(tree_of(text))) == is_infinite
