"""Null variances and efficiencies from a formula's text, against closed forms and simulation."""

import math

import numpy as np
import pytest
from pytest import approx
from random_formulas import TYPED

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
LAP = "lap = " + TYPED["nbul"]


def columns(statistic, against=None, **options):
    return mc.efficiency(statistic, against, **options).to_pydict()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *((text, name) for name, text in TYPED.items()),
        ("E[(Y1 > Y2 + Y3) - (Y1 > Y2)*exp(-Y3)]", "uba"),
        ("U[Y1 > Y2 + Y3]", "hp-nbu"),
        ("U[Y1 > b*Y2]; b=0.44", "deshpande"),
        ("E[T] - (n + 1)/(2*n)", "hp-nbue"),
        ("E[((n + 1)/2 - i)*D]/n", "hp-nbue"),
        ("E[min(X1, X2)]/E[X]", "hp-nbue"),
        ("E[(4*i^3/3 - 4*n*i^2 + 3*n^2*i - n^3/2)*Y]/n^3", "hp-dmrl"),
        ("sqrt(7560/n^5)*E[(n+1)*i*(n+1-i)*(n+1-2*i)/6*D]/n", "klefsjo-ifr"),
        ("E[X*exp(-X)] + E[exp(-X)]^2 - E[exp(-X)]", "nbu2-paper"),
        ("E[Y*exp(-Y*E[X])]*E[X] + E[exp(-X)]^2 - E[exp(-X)]", "nbu2-paper"),
    ],
)
def test_against_analytic_influence_functions(text, name):
    typed, built_in = columns(text), columns(name)
    assert typed["method"] == ["quadrature"] * 4
    assert typed["null_variance"] == approx(built_in["null_variance"], rel=1e-6)
    assert typed["efficiency"] == approx(built_in["efficiency"], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "variance"),
    [
        ("E[Y > 1]", 1 / math.e - 2 / math.e**2),
        ("E[log(Y)]", math.pi**2 / 6 - 1),
        ("E[min(Y1, Y2, Y3)]", 4 / 45),
        ("E[exp(0.4*Y)]", 80 / 81),
        ("n*E[Y^2]", 4),
    ],
)
def test_variances_in_closed_form(text, variance):
    assert columns(text, "lfr")["null_variance"] == [approx(variance, rel=1e-7)]


@pytest.mark.parametrize(
    "text",
    [
        "E[abs(Y1 - Y2) < 0.3]",
        "U[log(abs(Y1 - Y2))]",
        "E[Y > E[sqrt(Y)]]",
        "E[(Y > 1)*i/n]",
        "E[T^2*Y]",
        "E[(T > 0.5)*Y]",
        "E[Y*(i <= 0.3*n)]/E[sqrt(Y)]",
    ],
)
def test_rough_kernels_against_simulation(text):
    """Without its influence function, the same statistic is simulated."""
    exact = columns(text)
    assert exact["method"][0] == "quadrature"
    statistic = mc.statistic(text)
    statistic.influence, statistic.directional = lambda _: None, True
    simulated = columns(statistic, n=400, replications=6000)
    assert simulated["method"][0] == "simulated"
    assert exact["null_variance"][0] == approx(
        simulated["null_variance"][0], abs=4.5 * simulated["null_variance_se"][0]
    )
    assert (
        abs(np.subtract(exact["slope"], simulated["slope"])) < 4.5 * np.array(simulated["slope_se"])
    ).all()


@pytest.mark.parametrize("text", ["E[D^2*i]", "Max[T - i/n]", "E[Y > 2*i/n]", "max(E[Y^2] - 2, 0)"])
def test_what_has_no_influence_function_is_simulated(text):
    assert columns(text, "lfr", n=30, replications=500)["method"] == ["simulated"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("E[exp(Y)]", "no finite null variance"),
        ("n*E[(1 - exp(-Y) - (i - 1/2)/n)^2]", "omnibus"),
        ("(E[log(Y)] + 0.5772156649015329)^2", "omnibus"),
    ],
)
def test_what_has_no_efficiency_is_refused(text, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.efficiency(text)


@pytest.mark.parametrize(
    ("text", "family", "best", "efficiency"),
    [
        (LAP, "lfr", "lap:s=1", 1),
        ("m = E[Y^P]; P=0.5", "lfr", "m:P=2", 1),
        ("m = E[exp(-s*Y)]; s=3", "makeham", "m:s=1", 12**-0.5),
        ("m = E[exp(s*Y)]; s=-3", "makeham", "m:s=-1", 12**-0.5),
        ("m = E[Y^(r + 1)]/factorial(r + 1); r=4", "lfr", "m:r=1", 1),
    ],
)
def test_the_most_efficient_parameter_gives_the_score_test(text, family, best, efficiency):
    found = columns(text, family, best=True)
    assert (found["statistic"], found["efficiency"]) == ([best], [approx(efficiency)])


def test_the_asymptotic_normal_test_is_refused_without_a_null_mean():
    with pytest.raises(mc.InputError, match="no normal law"):
        mc.ageing_test([1, 2, 4, 5], "E[Y^2/(n > Y)]", method="normal")


def test_two_parameters_are_optimised_jointly():
    found = columns("E[Y^p*exp(-s*Y)]; p=0.5; s=0.2", "makeham", best=True)
    assert found["efficiency"] == [approx(12**-0.5, abs=2e-4)]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (TYPED["nbu2"], "nbu2"),
        ("1e30*E[Y^2]", "greenwood"),
        ("1e-30*E[Y^2]", "greenwood"),
        ("U[Y1 > Y2 + Y3]", "hp-nbu"),
        ("7 + sqrt(n)*E[exp(-Y)]", "epps-pulley"),
    ],
)
def test_the_asymptotic_normal_test(text, name, rng):
    times = rng.weibull(1.2, 60)
    typed, built_in = (mc.ageing_test(times, each, method="normal").pvalue for each in (text, name))
    assert typed == approx(built_in, rel=1e-5)


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
@pytest.mark.parametrize(
    ("text", "variance"),
    [
        ("E[(Y[i+1] - Y[i])*(1 - i/n)^2] - 1/2", 1 / 12),
        ("E[Y^2]/n - 1", 4),
        ("2*(1 - E[Y^2]/n^2)", 16),
        ("E[Y^2] + 1e12", 4),
    ],
)
def test_an_added_constant_does_not_change_the_variance(text, variance):
    [row] = mc.efficiency(text, "lfr").to_pylist()
    assert row["method"] == "quadrature"
    assert row["null_variance"] == pytest.approx(variance, rel=1e-6)


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
def test_a_slope_that_is_lost_in_rounding_error_is_simulated():
    assert (
        mc.efficiency("log(1 + E[Y^2]/n)", "lfr", n=50, replications=500)["method"][0].as_py() == "simulated"
    )
