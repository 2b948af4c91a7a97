"""Recognising the statistics that are linear in the normalised spacings, and no others."""

import math
import warnings

import numpy as np
import pytest
from random_formulas import Data, random_formula
from scipy import stats

import mcengine as mc
from mcengine.statistics.base import BuiltIn, Written
from mcengine.statistics.custom.function import Custom
from mcengine.statistics.directional import Gini
from mcengine.statistics.formulas.linear_forms import proved_coefficients
from mcengine.statistics.formulas.parser import parse, with_values
from mcengine.statistics.hollander_proschan import HpNbue
from mcengine.statistics.linearity import linear_law, linearity_note
from mcengine.statistics.linearity_check import checked_coefficients
from mcengine.statistics.registry import BUILT_IN
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.derived.one_side import sides_of
from mcengine.sums.derived.through_ttt import ThroughTtt

LINEAR = {
    *("hp-nbue", "hp-dmrl", "klefsjo-ifr", "klefsjo-ifra"),
    *("gini", "gnedenko", "jackson", "kochar", "lorenz"),
}


def formula(text, tail="upper"):
    """A formula without the trial that a typed one gets."""
    attributes = {"family": "mine", "summary": "", "citation": "", "formula": text, "tail": tail}
    return type("Mine", (Written,), attributes)()


def function(python):
    return Custom(python, "mine", "upper", 2)


def spacings(x):
    return np.diff(x, prepend=0.0) * np.arange(x.shape[-1], 0, -1)


def gini(x):
    n = x.shape[-1]
    return x @ (2.0 * np.arange(1, n + 1) - n - 1) / ((n - 1) * x.sum(axis=-1))


def assert_predicts(law, statistic, n):
    """The law's coefficients give the statistic's own values, on samples that are not exponential."""
    samples = 7.0 * probes.weibull(probes.exponential(16, n, 3), 0.8)
    predicted = spacings(samples) @ law.numerator / (spacings(samples) @ law.denominator)
    assert predicted == pytest.approx(statistic.extremity(Batch.of(samples)), rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_catalogue(name):
    statistic = mc.statistic(name)
    for n in (statistic.smallest_n, 4, 5, 9):
        law = linear_law(statistic, n)
        found = checked_coefficients(lambda x: statistic.extremity(Batch.of(x)), n, 0.0)
        assert (law is None) == (found is None)
        if law:
            assert law.is_proved
            assert_predicts(law, statistic, n)
    assert (law is not None) == (name in LINEAR)


@pytest.mark.parametrize("name", ["hp-nbue", "gini", "gnedenko"])
@pytest.mark.parametrize("n", [2, 21, 5000])
def test_it_agrees_with_the_laws_already_known_on_each_side(name, n):
    for each in (mc.statistic(name), *sides_of(mc.statistic(f"{name}:tail=both"))):
        for side in (each, ThroughTtt(each)):
            assert linear_law(side, n).isf(0.025) == pytest.approx(side.exact_law(n).isf(0.025), rel=1e-9)


@pytest.mark.parametrize("name", ["klefsjo-ifr", "hp-dmrl", "jackson", "lorenz:p=0.3", "Y[n]/Y[3]"])
def test_critical_values_have_their_level_in_plain_simulation(name):
    statistic, count = mc.statistic(name), 100_000
    values = statistic.extremity(Batch.of(probes.exponential(count, 12, 1)))
    for alpha in (0.1, 0.01):
        rejected = (values > linear_law(statistic, 12).isf(alpha)).mean()
        assert abs(rejected - alpha) < 4 * math.sqrt(alpha / count)


@pytest.mark.parametrize(
    "text",
    [
        *("E[(i/n)^2*Y]", "E[X*i/n]/E[X]", "E[(i < n)*log(1 - i/n)*Y]", "E[T*i] - 2*E[D/i]"),
        *("U[min(Y1, Y2)]", "U[abs(Y1 - Y2)]", "E[abs(X1 - X2)]/E[X]", "U[median(Y1, Y2, Y3)]"),
        *("E[max(Y1, Y2, Y3) - min(X1, X2)/E[X] + 1]", "E[Y1*(Y1 > Y2)]", "E[Y1*(Y1 >= Y2)]"),
        *("E[Y3*(Y1 == Y2)*(Y2 < Y3)]", "U[max(Y1 - Y2, 0) - Y[2]]", "U[abs(Y1 - Y2)/Y[n]]"),
        *("Max[Y]", "Min[Y]", "Max[Y*i]", "Max[X]/E[X]", "Y[2]", "E[Y[i+1] - Y[i-2]]", "Y[n + 5]"),
        *("E[abs(Y - Y[ceil(n/2)])]", "E[min(Y, Y[3])]", "abs(Y[1] - 1)", "E[Y*(Y > Y[2])]"),
        *("X[n]/X[1]", "3 - 2*Y[2]/Y[n]", "1/Y[n]", "Y[2]^-1", "E[Y/Max[Y]]", "Y[1]/(Y[2] - Y[n])"),
        *("Y[1]/Y[n] + Y[2]/(3*Y[n])", "(Y[1]/Y[n])/(Y[2]/Y[n])", "U[min(Y1, Y2)]/U[max(Y1, Y2)]"),
        *("Int[t: E[Y > t]^2]", "Int[t: U[min(Y1, Y2) > t]]", "Int[t: E[Y <= t]*sqrt(E[Y > t])]"),
        *("Avg[t: t*E[Y <= t]]", "Avg[t: t*E[(Y1 < t)*(t <= Y2)]]", "Y[2]*exp(E[Y])*Max[i]"),
    ],
)
def test_formulas_are_proved_linear(text):
    for n in (4, 11):
        law = linear_law(statistic := formula(text, "lower"), n)
        assert law.is_proved
        assert_predicts(law, statistic, n)


@pytest.mark.parametrize("text", ["exp(log(Y[2]))", "Avg[t: E[min(Y, t)]]", "Int[t: E[X > t]^2]/E[X]"])
def test_a_formula_with_no_proof_is_checked(text):
    law = linear_law(statistic := formula(text), 8)
    assert not law.is_proved
    assert_predicts(law, statistic, 8)


@pytest.mark.parametrize(
    "text",
    [
        *("E[Y]", "E[Y] - 1", "U[abs(Y1 - Y2)]/2 + U[min(Y1, Y2)] - 1", "E[0.1*Y*i + 0.2*Y*i - 0.3*Y*i]"),
        *("Y[2]/(3*Y[2])", "E[Y1 > Y2]", "E[X*i]", "Y[2] + X[2]", "Y[2]*E[X]^1e-6", "Y[n/3.7]"),
        *("E[Y*log(1 - i/n)]", "Y[2]/(Y[1] - Y[1])", "Y[2] + 1e-8*E[Y^2]", "min(Y[n], 9.9)", "Max[D]"),
        *("Max[Y/i]", "E[abs(Y - 1)]", "U[abs(Y1 - 2*Y2)]", "Y[2]/(Y[n] - 2)", "Y[1]/Y[2] + Y[2]/Y[3]"),
        *("E[Y1 > Y2 + Y3] + Y[2]", "Int[t: E[Y > t]^2*exp(-t)]", "Avg[t: t*E[Y > 2*t]]"),
        *("E[Y/Y[i+1]]", "Y[1]*Y[2]", "E[Y1*(Y1 + 1e13 > Y2 + 1e13)]", "Y[ceil(Y[n])]", "floor(1e6*Y[2])"),
    ],
)
def test_formulas_that_are_constant_undefined_or_not_linear_have_no_law(text):
    assert linear_law(formula(text), 10) is None


def test_whatever_is_proved_of_a_random_formula_agrees_with_a_literal_evaluator():
    rng, n, proved = np.random.default_rng(0), 5, 0
    for _ in range(1500):
        text, literal = random_formula(rng)
        try:
            found = proved_coefficients(with_values(parse(text).tree, {"s": 1.5}), n)
        except mc.InputError:
            continue
        if found and found[0].any():
            proved += 1
            for x in np.sort(3 * rng.weibull(0.7, (3, n))):
                predicted = spacings(x) @ found[0] / (spacings(x) @ found[1])
                assert predicted == pytest.approx(literal(Data.of(x)), rel=1e-8, abs=1e-10), text
    assert proved > 30


def test_a_formula_is_proved_at_a_large_size():
    n = 200_000
    law = linear_law(formula("U[min(Y1, Y2)]"), n)
    assert law.numerator == pytest.approx(np.arange(n - 1, -1, -1) / (n - 1), rel=1e-13, abs=0.0)
    assert linear_law(formula("E[Y] - 1"), n) is None


@pytest.mark.parametrize("n", [2, 15, 300])
def test_a_function_with_a_known_law(n):
    law = linear_law(function(gini), n)
    assert not law.is_proved
    assert law.isf(0.01) == pytest.approx(stats.irwinhall(n - 1).isf(0.01) / (n - 1), rel=1e-9)
    ratio = linear_law(function(lambda x: spacings(x)[..., 0] / spacings(x)[..., 1:].mean(axis=-1)), n)
    assert ratio.isf(0.001) == pytest.approx(stats.f.isf(0.001, 2, 2 * n - 2), rel=1e-8)


@pytest.mark.parametrize(
    "python",
    [
        lambda x: np.abs(x[..., None] - x[..., None, :]).mean(axis=(-1, -2)) / x.mean(axis=-1),
        lambda x: np.median(x, axis=-1) / x.mean(axis=-1),
        lambda x: np.quantile(x, 0.25, axis=-1) / np.quantile(x, 0.75, axis=-1),
        lambda x: (x[..., -1] - x[..., -2]) / (x[..., 1] - x[..., 0]),
        lambda x: (
            spacings(x / x.mean(axis=-1, keepdims=True))[..., 3] / spacings(x)[..., 5] * x.mean(axis=-1)
        ),
        lambda x: x[..., 0] / x[..., -1],
        lambda x: 1000 - 3 * gini(x),
        lambda x: 1e-100 * gini(x),
        lambda x: 1 / gini(x),
        lambda x: float(max(x)) / sum(x),
    ],
)
def test_functions_are_found_linear(python):
    assert_predicts(linear_law(statistic := function(python), 10), statistic, 10)


def fails_on_uneven_samples(x):
    if np.any(x[..., 0] < 1e-9 * x[..., -1]):
        raise ZeroDivisionError
    return gini(x)


IMPOSTORS = {
    "clipped above": lambda x: np.minimum(gini(x), 0.999),
    "clipped below": lambda x: np.maximum(gini(x), 1e-4),
    "clipped ratio": lambda x: np.minimum(x[..., -1] / x[..., 0], 1e8),
    "rounded": lambda x: np.round(gini(x), 9),
    "single precision": lambda x: gini(x).astype(np.float32),
    "tiny square": lambda x: gini(x) + 1e-8 * x.var(axis=-1) / x.mean(axis=-1) ** 2,
    "square under a large constant": lambda x: 1e9 + gini(x) ** 2,
    "tiny dependence on scale": lambda x: gini(x) * x.mean(axis=-1) ** 1e-9,
    "guarded division": lambda x: x[..., 3] / (x.mean(axis=-1) + 1e-12),
    "capped times": lambda x: gini(np.minimum(x, 1e6)),
    "raw": lambda x: x.mean(axis=-1),
    "narrow branch": lambda x: np.where(abs(gini(x) - 0.55) < 5e-4, 0.0, gini(x)),
    "branch on an outlier": lambda x: np.where(x[..., -1] > 50 * x[..., -2], 0.5, gini(x)),
    "branch on near ties": lambda x: gini(x) + 0.01 * (np.diff(x) < 1e-9 * x[..., 1:]).any(axis=-1),
    "winsorised": lambda x: gini(np.minimum(x, 1000 * np.median(x, axis=-1, keepdims=True))),
    "largest spacing": lambda x: spacings(x).max(axis=-1) / x.sum(axis=-1),
    "signed denominator": lambda x: gini(x) / (gini(x) - 0.01),
    "monotone": lambda x: np.log(gini(x)),
    "constant": lambda x: (x / x.mean(axis=-1, keepdims=True)).mean(axis=-1),
    "NaN": lambda x: gini(x) + 0 * np.sqrt(0.99 - gini(x)),
    "raises": fails_on_uneven_samples,
    "text": lambda x: "linear",
}


@pytest.mark.parametrize("n", [8, 60])
@pytest.mark.parametrize("name", IMPOSTORS)
def test_impostors_are_caught_in_silence(name, n, capsys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert linear_law(function(IMPOSTORS[name]), n) is None
    assert not caught
    assert capsys.readouterr() == ("", "")


def test_a_subclass_is_proved_only_if_it_computes_as_its_parent():
    class Renamed(HpNbue):
        family = "renamed"

    class Squared(HpNbue):
        def compute(self, batch):
            return super().compute(batch) ** 2

    class Doubled(Gini):
        def compute(self, batch):
            return 2 * super().compute(batch)

    changed, patched = mc.statistic("greenwood"), mc.statistic("hp-nbue")
    changed.formula, patched.compute = "Y[2]", lambda batch: batch.moment(2)
    assert linear_law(Renamed(), 9).is_proved
    assert linear_law(changed, 9).is_proved
    assert linear_law(Squared(), 9) is None
    assert linear_law(patched, 9) is None
    assert not linear_law(Doubled(), 9).is_proved
    assert linear_law(Doubled(), 9).isf(0.05) == pytest.approx(2 * Gini().exact_law(9).isf(0.05))


@pytest.mark.parametrize(
    ("python", "nanoseconds", "most"), [(lambda x: gini(x) ** 2, 1e3, 11), (gini, 1e8, 0)]
)
def test_few_values_are_spent_on_what_is_not_linear_or_costs_too_much(python, nanoseconds, most):
    counts = []

    class Counted(BuiltIn):
        family, summary, citation = "counted", "", ""

        def compute(self, batch):
            counts.append(batch.count)
            return python(batch.rows())

        def cost(self, n):
            return nanoseconds

    assert linear_law(Counted(), 5000) is None
    assert sum(counts) == most


def test_the_note_does_not_claim_a_proof():
    assert "mine" in linearity_note("mine")
    assert "not proved" in linearity_note("mine")
