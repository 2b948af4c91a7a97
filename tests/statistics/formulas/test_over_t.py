"""Avg, Int and Sup against a literal evaluator, the built-in statistics and exact integrals."""

import math

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from random_brackets import random_bracket
from random_formulas import Data, random_times
from scipy import special

import mcengine as mc
from mcengine.statistics.formulas.evaluation import cost_of, values_on
from mcengine.statistics.formulas.formula_batch import FormulaBatch
from mcengine.statistics.formulas.parser import parse, with_values
from mcengine.statistics.formulas.plan import planned
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")

X = np.array([3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487.0])
N, Y = len(X), X / X.mean()
SURVIVAL, GAPS, DIFFERENCES = (N - np.arange(N)) / N, np.diff(Y, prepend=0), Y[:, None] - Y
KS = "Sup[t: abs(E[Y <= t] - 1 + exp(-t))]"
CVM = "n*Int[t: (E[Y <= t] - 1 + exp(-t))^2 * exp(-t)]"
AD = "n*Int[t: (E[Y <= t] - 1 + exp(-t))^2 / (1 - exp(-t))]"
PAIRS = "U[abs(Y1 - Y2) < t] - U[2*min(Y1, Y2) < t]"


def plan_of(text, **options):
    definition = parse(text)
    values = {key: each[0] for key, each in definition.values.items()}
    return planned(with_values(definition.tree, values), **options)


def value(text, times=X):
    """The value without the trial samples that `mc.statistic` would run first."""
    return values_on(plan_of(text), Batch.of(np.sort(times)))[0]


@pytest.mark.parametrize(
    ("weights", "kinds"), [("equal", ("E", "E", "U", "U", "Max")), ("km", ("E",)), ("ipcw", ("E", "U"))]
)
def test_random_formulas(weights, kinds, rng):
    for _ in range(120 if weights == "equal" else 40):
        text, literal = random_bracket(rng, kinds)
        times, event = np.sort(random_times(rng)[-7:]), None
        if weights != "equal":
            event = rng.random(len(times)) < 0.6
            event[-4:-1] = True
        data = Data.of(times, event)
        if weights == "ipcw":
            data = Data(data.x, data.w * naive.ordered(times, event)[1])
        batch = FormulaBatch(Sample.of(times, event).batch(), {}, ipcw=weights == "ipcw")
        found = values_on(plan_of(text, ipcw=batch.ipcw), batch)[0]
        assert found == pytest.approx(literal(data), rel=1e-7, abs=2e-9), (text, list(times), event)


@pytest.mark.parametrize(
    ("name", "text", "error"),
    [
        ("ks", KS, 1e-12),
        ("ks", "Sup[x: max(E[Y < x] - (1 - exp(-x)), E[Y > x] - exp(-x))]", 1e-11),
        ("ks", "Sup[u: (u < 1)*abs(E[1 - exp(-Y) <= u] - u)]", 1e-11),
        ("ks", "sqrt(Sup[t: E[(X > t) - exp(-t/E[X])]^2])", 1e-10),
        ("cvm", CVM, 1e-10),
        ("cvm", "n*Int[u: (u < 1)*(E[Y <= -ln(1 - u)] - u)^2]", 1e-9),
        ("ad", AD, 1e-7),
        ("ad", "n*Int[t: (E[Y <= t] - (1 - exp(-t)))^2/((1 - exp(-t))*(1 - (1 - exp(-t))))*exp(-t)]", 1e-7),
        ("ad", "n*Int[u: (u < 1)*(E[1 - exp(-Y) <= u] - u)^2/(u*(1 - u))]", 1e-7),
        ("hm-laplace", "n*Int[t: (E[exp(-t*Y)] - 1/(1 + t))^2 * (1 + t)^2 * exp(-t)]", 1e-7),
        ("bh-laplace:a=0.1", "n*Int[t: E[(1 - (1 + t)*Y)*exp(-t*Y)]^2 * exp(-a*t)]; a=0.1", 1e-7),
        ("mrl-ks", "sqrt(n)*Sup[t: abs(E[min(Y, t)] - E[Y <= t])]", 1e-12),
        ("mrl-cvm", "n*Int[t: (E[min(Y, t)] - E[Y <= t])^2 * exp(-t)]", 1e-9),
        ("klar", "n*Int[t: (E[max(Y - t, 0)] - exp(-t))^2 * exp(-t)]", 1e-8),
        ("entropy", "exp(E[log(n/(2*m)*(Y[i+m] - Y[i-m]))] - 1); m=3", 1e-12),
    ],
)
def test_the_built_in_statistics_by_their_definitions(name, text, error, rng):
    built_in = mc.statistic(name)
    tied = np.repeat(rng.integers(1, 40, 9) * 0.1, 2)
    for times in (X, X * 1e-40, X * 1e40, tied, rng.weibull(0.7, 25), rng.weibull(8, 70)):
        assert value(text, times) == pytest.approx(built_in(times), rel=error)


@pytest.mark.parametrize(("name", "text"), [("ks", KS), ("cvm", CVM), ("ad", AD)])
def test_a_large_sample(name, text, rng):
    times = rng.exponential(size=20_000)
    assert value(text, times) == pytest.approx(mc.statistic(name)(times), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Ties between the knots of two averages, which no value of t separates.
        (f"Avg[t: {PAIRS}]", -1 / 12),
        (f"Sup[t: abs({PAIRS})]", 1 / 3),
        # The value at a knot that is neither of its limits.
        ("Sup[t: E[Y == t]]", 1 / N),
        ("Sup[t: E[Y <= t] - E[Y < t]]", 1 / N),
        # Slow decay, singularities and extreme scales.
        ("Int[t: E[Y <= t]/t^1.1]", 10 * (Y**-0.1).mean()),
        ("Int[t: E[Y > t]/t^0.9]", 10 * (Y**0.1).mean()),
        ("Int[t: E[exp(-t*X)]]", (1 / X).mean()),
        ("Int[t: E[exp(t*Y)]*exp(-10*t)]", (1 / (10 - Y)).mean()),
        ("Int[t: E[log(abs(Y - t))]*(t < 6)]", (Y * np.log(Y) + (6 - Y) * np.log(6 - Y) - 6).mean()),
        *(
            (f"Int[t: E[Y > t]*t^2*exp(-{a}*t)]", (2 * special.gammainc(3, a * Y) / a**3).mean())
            for a in (1e-9, 1e9)
        ),
        *((f"Int[t: E[exp(-t*Y)]*exp(-{a}*t)]", (1 / (a + Y)).mean()) for a in (1e-9, 1e15)),
        *((f"Sup[t: E[Y]*t*exp(-{a}*t)]", 1 / a / math.e) for a in (1e-9, 1e15)),
        # Peaks that are far narrower than the spacing of the first nodes.
        ("Int[t: E[exp(-((Y - t)/h)^2)]]; h=1e-5", 1e-5 * math.sqrt(math.pi)),
        ("Int[t: E[exp(-(t - Y)*(t - Y)*1e8)]]", 1e-4 * math.sqrt(math.pi)),
        ("Int[t: E[exp(-1e5*(t^2 - 2*t*Y + Y^2))]]", math.sqrt(math.pi / 1e5)),
        ("Sup[t: E[Y]*exp(-(t - 300)^2)]", 1),
        # Suprema at a kink, at 0, at infinity, and of a body that is minus infinity in places.
        ("Sup[t: 1 - abs(E[exp(-t*Y)] - 0.5)]", 1),
        ("Sup[t: (E[exp(-t*Y)] - 1 + t)/t^2]", (Y * Y).mean() / 2),
        ("Sup[t: E[exp(-t*Y) - 1 + t*Y]/t^2]", (Y * Y).mean() / 2),
        ("Sup[t: E[Y]*t/(1 + t)]", 1),
        ("Sup[t: log(t) - t*E[Y]]", -1),
        ("Sup[t: log(E[Y > t]) + sqrt(t) + t]", (np.log(SURVIVAL) + np.sqrt(Y) + Y).max()),
        # A tail that is 0 only up to rounding error.
        ("Int[t: 1 - E[min(Y, t)]]", (Y * Y).mean() / 2),
        ("Int[t: (t < Y[n])*E[Y > t]*log(E[Y > t])]", (GAPS * SURVIVAL * np.log(SURVIVAL)).sum()),
        # Quantile functions, and jumps that are found by bisection.
        ("Sup[u: (u < 1)*(Y[ceil(n*u)] - u)]", (Y - np.arange(N) / N).max()),
        (
            "Int[u: (u < 1)*(Y[ceil(n*u)] + log(1 - u))^2]",
            (Y * Y).mean() + 2 + 2 * Y @ np.diff(np.r_[SURVIVAL - special.xlogy(SURVIVAL, SURVIVAL), 0]),
        ),
        ("Int[t: floor(t)*exp(-t)*E[Y]]", 1 / (math.e - 1)),
        ("Avg[t: E[sin(t*Y) > 0]]", (np.sin(Y[:, None] * Y) > 0).mean()),
        # One bracket inside another, and inside an average.
        ("Avg[s: Avg[t: E[Y > s + t]]]", (Y[:, None, None] > Y[:, None] + Y).mean()),
        ("Int[s: Int[t: E[Y > s + t]]]", (Y * Y).mean() / 2),
        ("Sup[t: t*Avg[s: E[Y > s + t]]]", max((t <= DIFFERENCES).mean() * t for t in DIFFERENCES.flat)),
        (
            "Sup[s: Sup[t: E[Y > s]*E[Y > t] - E[Y > s + t]]]",
            max((s <= Y).mean() * (t <= Y).mean() - (s + t <= Y).mean() for s in Y for t in Y),
        ),
        ("E[Y > Int[t: E[Y > t]^2]]", ((GAPS * SURVIVAL**2).sum() < Y).mean()),
    ],
)
def test_values_that_are_known_exactly(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_peak_at_a_kink_is_found_wherever_it_lies(rng):
    plan = plan_of("Sup[t: 1 - abs(E[exp(-t*Y)] - Y[1])]")
    assert_allclose(values_on(plan, Batch.of(np.sort(rng.weibull(3, (320, 5))))), 1, rtol=1e-7)


@pytest.mark.parametrize("place", [1 / 16, 1 / 4, 1, 16])
def test_a_smooth_peak_is_found_beside_the_end_of_a_panel(place):
    peaks = place * np.exp(np.linspace(-0.05, 0.05, 64))
    plan = plan_of("Sup[t: t/(20*Y[1])*exp(1 - t/(20*Y[1]))]")
    samples = np.c_[peaks / 20, 2 - peaks / 20]
    assert_allclose(values_on(plan, Batch.of(samples)), 1, rtol=1e-7)


def test_a_square_that_cancels_when_multiplied_out():
    times = 1 + 1e-7 * X / X.max()
    y = times / times.mean()
    expected = (np.maximum(y[:, None] - y, 0) ** 2).mean()
    assert value("Avg[t: E[max(Y - t, 0)^2]]", times) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Int[x: E[Y <= x]]", r"diverges as x grows.*exp\(-x\)"),
        ("Int[t: E[Y <= t]]", "integral diverges as t grows"),
        ("Int[t: E[Y <= t]/t]", "integral diverges as t grows"),
        ("Int[t: E[exp(-t*Y)] + 1e-12]", "integral diverges as t grows"),
        ("Int[t: E[exp(t*Y)]*exp(-t)]", "integral diverges as t grows"),
        ("Int[t: E[Y > t]/t]", "integral diverges as t approaches 0"),
        ("Int[t: E[Y]*exp(-t)/(t - 1.3)]", "integral diverges near t = 1.3"),
        ("Int[s: Int[t: E[exp(-s*Y)]]*exp(-s)]", "integral diverges"),
        ("1/Int[t: E[Y^2]]", "integral diverges"),
        ("Int[t: E[sin(t*Y)]/t]", "cannot be computed to seven digits"),
        ("Int[t: E[Y > t]*log(E[Y > t])]", "has no value as t grows"),
        ("Sup[t: t*E[Y <= t]]", "supremum is unbounded as t grows"),
        ("Sup[t: E[Y]*log(log(3 + t))]", "supremum is unbounded as t grows"),
        ("Sup[t: E[Y > t]/t]", "supremum is unbounded as t approaches 0"),
        ("Sup[t: E[Y]/(t - 1.3)]", "supremum is unbounded near t = 1.3"),
        ("Sup[t: -E[log(abs(Y - t))]]", "supremum is unbounded near"),
        ("Sup[t: E[(Y1 != t)/(t - Y2)]]", "supremum is unbounded near"),
        ("Sup[t: E[sin(t*Y) > 0]]", "variable alone on one side"),
        ("Int[t: E[floor(t*Y)]*exp(-t)]", "variable alone on one side"),
    ],
)
def test_a_formula_with_no_value_is_refused(text, said):
    with pytest.raises(mc.InputError, match=said):
        mc.statistic(text)


@pytest.mark.parametrize("text", ["Int[t: E[Y <= t]/t^1.01]", "Sup[t: E[Y^2]*(1 - 1/log(3 + t))]"])
def test_slow_convergence_is_not_stated_to_be_divergence(text):
    with pytest.raises(mc.InputError, match=r"sample that was tried.*or converges too slowly"):
        mc.statistic(text)


def test_a_rank_that_is_not_whole_in_the_trial_samples_is_not_refused():
    assert mc.statistic("Int[t: E[X > t]*X[n/5]]")(X[:10]) == pytest.approx(X[:10].mean() * X[1])


def test_an_integral_that_diverges_on_some_samples_only():
    statistic = mc.statistic("Int[t: E[exp(t*Y)]*exp(-6*t)]")
    with pytest.raises(mc.InputError, match="on these data: the integral diverges as t grows"):
        statistic([*np.ones(20), 1000])
    with pytest.raises(mc.RunError, match="diverges as t grows"):
        mc.critical_values(statistic, 200, replications=1000)


def test_too_many_knots_are_refused_before_they_are_made(rng):
    with pytest.raises(mc.InputError, match="Use a smaller sample"):
        mc.statistic(f"Avg[t: {PAIRS}]")(rng.exponential(size=100_000))


@pytest.mark.parametrize(
    "text", [KS, CVM, AD, f"Avg[t: {PAIRS}]", "Sup[t: abs(E[cos(t*Y)] - 1/(1 + t^2))*exp(-t)]"]
)
def test_a_sample_has_the_same_bits_in_any_batch(text, rng):
    samples, plan = np.sort(rng.exponential(size=(40, 9)).round(2) + 0.01), plan_of(text)
    alone = [values_on(plan, Batch.of(each))[0] for each in samples[::4]]
    assert_array_equal(values_on(plan, Batch.of(samples))[:40:4], alone)


@pytest.mark.parametrize(
    ("text", "order"),
    [
        (KS, 1),
        (CVM, 1),
        ("Sup[t: abs(E[Y > 2*t] - E[Y > t]^2)]", 1),
        ("Avg[t: U[median(Y1, Y2, Y3) < t] - U[max(Y1, Y2) < t]]", 1),
        (f"Avg[t: {PAIRS}]", 2),
        (f"Sup[t: abs({PAIRS})]", 2),
        ("Sup[t: abs(E[min(Y1 + Y2, t)] - E[Y1 > t*Y2])]", 2),
    ],
)
def test_steps_are_sorted_and_not_looped_over(text, order):
    assert round(math.log10(cost_of(plan_of(text), 10_000) / cost_of(plan_of(text), 1000))) == order


def test_tables_agree_with_the_built_ins_on_any_number_of_workers():
    tests = [KS, "ks", CVM, "cvm", f"Sup[t: abs({PAIRS})]"]
    one, two = (mc.critical_values(tests, 10, 0.05, replications=3000, workers=each) for each in (1, 2))
    assert one["critical_value"] == two["critical_value"]
    ks, built_in_ks, cvm, built_in_cvm, _ = one["critical_value"].to_pylist()
    assert_allclose([ks, cvm], [built_in_ks, built_in_cvm], rtol=1e-10)
    assert mc.statistic(KS).aim == "any departure"
