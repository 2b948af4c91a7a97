"""Formulas against a literal NumPy evaluator, and against the built-in statistics."""

import gc
import math
import pickle
import weakref

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from random_formulas import TYPED, Data, random_formula, random_times

import mcengine as mc
from mcengine.statistics.formulas.evaluation import values_on
from mcengine.statistics.formulas.parser import parse, with_values
from mcengine.statistics.formulas.plan import planned
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")


def tree_of(text):
    definition = parse(text)
    return with_values(definition.tree, {key: values[0] for key, values in definition.values.items()})


def compare_with_literal(rng, count, censored):
    """The number of values that were compared. Values that depend on rounding errors are skipped."""
    compared = 0
    for _ in range(count):
        text, literal = random_formula(rng, censored)
        try:
            tree = tree_of(text)
        except mc.InputError as error:
            assert "no finite value" in str(error), text
            continue
        for _ in range(3):
            times = random_times(rng)
            event = (rng.random(len(times)) < 0.6) | (times == times.max()) if censored else None
            expected = literal(Data.of(times, event))
            shaken = [literal(Data.of(times, event, np.random.default_rng(seed))) for seed in range(3)]
            if not (abs(expected) < 1e9 and np.allclose(shaken, expected, 1e-10, 1e-11)):
                continue
            compared += 1
            for shortcuts in (True, False):
                found = values_on(planned(tree, shortcuts=shortcuts), Sample.of(times, event).batch())[0]
                assert found == pytest.approx(expected, rel=1e-8, abs=1e-9), (
                    text,
                    list(times),
                    event,
                    shortcuts,
                )
    return compared


@pytest.mark.parametrize("censored", [False, True])
def test_random_formulas(censored, rng):
    assert compare_with_literal(rng, 250, censored) > 350


@pytest.mark.parametrize("name", TYPED)
def test_the_default_forms_as_formulas(name, rng):
    typed, built_in = mc.statistic(TYPED[name]), mc.statistic(name)
    assert (typed.tail, typed.aim, typed.takes_censoring) == (built_in.tail, "ageing", True)
    for n in (2, 7, 64):
        for times in (
            rng.exponential(size=n),
            rng.integers(1, 9, n) * 0.1,
            np.append(rng.integers(0, 3, n - 1), 2),
        ):
            event = (rng.random(n) < 0.6) | (np.argsort(np.argsort(times)) >= n - 2)
            assert typed(times) == pytest.approx(naive.value(name, times), abs=1e-11)
            assert typed(times, event) == pytest.approx(naive.value(name, times, event), abs=1e-11)
    table = mc.critical_values([typed, built_in], 15, 0.05, ["none", "exponential:30%"], replications=2000)
    assert table["method"].to_pylist() == ["simulated", "km"] * 2
    assert_allclose(*np.reshape(table["critical_value"], (2, 2)), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "order"),
    [
        *((text, 2 if "Y3" in text else 1) for text in TYPED.values()),
        ("E[(Y1 + Y2 < Y3)*(Y1 + Y2 - Y3)^2/2]", 2),
        ("E[(Y1 - Y2 - Y3 > 0) - (Y1 > Y2)*exp(-Y3)]", 2),
        ("U[X1 > X2 + X3]", 2),
        ("U[abs(Y1 - Y2)]", 1),
        ("U[(Y1 - Y2)^2*exp(-Y3)]", 3),
        ("E[(Y1 - Y2)^2] + E[exp(-Y1 - Y2)*Y1]", 1),
        ("E[min(Y1, Y2, Y3)^2] - U[log(max(Y1, Y2))]", 1),
        ("E[1/(1 + Y1 + Y2)]", 2),
        ("E[sqrt(Y1 + Y2 + Y3)]", 3),
    ],
)
def test_the_plan_uses_cheap_sums_where_they_exist(text, order):
    cost = mc.statistic(text).cost
    assert round(math.log10(cost(100_000) / cost(10_000))) <= order


def test_moments_transforms_and_rank_weights_need_no_stored_samples():
    for text in (
        TYPED["nbu2"],
        TYPED["nbul"],
        TYPED["nbuc2"],
        "U[abs(Y1 - Y2)]",
        "E[i*D] + E[T/i] - E[log(i)*Y]",
    ):
        assert mc.statistic(text).sums(20) is not None
        stored = mc.statistic(f"0*E[log(1 + Y)] + {text}")
        assert stored.sums(20) is None
        assert_array_equal(*(mc.simulate(each, 20, replications=300) for each in (text, stored)))


@pytest.mark.parametrize("n", [49, 50, 51, 101, 130])
def test_samples_longer_than_one_pass(n, rng):
    x = np.sort(rng.exponential(size=n))
    y, i = x / x.mean(), np.arange(1, n + 1)
    a, b, c = np.ix_(y, y, y)
    d = (n - i + 1) * np.diff(y, prepend=0)
    expected = {
        "E[sqrt(1 - T)*D^2] + E[sqrt(1 - i/n)]": np.mean(
            np.sqrt(1 - d.cumsum() / d.cumsum()[-1]) * d**2 + np.sqrt(1 - i / n)
        ),
        "E[Y1/(1 + Y1*Y2^2)]": np.mean(a / (1 + a * b**2)),
        "E[log(1 + max(Y1, Y2))*Y1]": np.mean(np.log(1 + np.maximum(a, b)) * a),
        "E[sqrt(Y1 + 2*Y2*Y3)]": np.mean(np.sqrt(a + 2 * b * c)),
        "Max[Y1*exp(-Y1*Y2) - Y2]": np.max(a * np.exp(-a * b) - b),
    }
    for text, value in expected.items():
        assert values_on(planned(tree_of(text)), Batch.of(x))[0] == pytest.approx(value, rel=1e-11), text


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("exp(X)", np.exp),
        ("exp(-X)", lambda x: np.exp(-x)),
        ("exp(-1/X)", lambda x: np.exp(-1 / x)),
        ("exp(X) - 1", np.expm1),
        ("1 - exp(-X)", lambda x: -np.expm1(-x)),
        ("log(X)", np.log),
        ("log(1 - X)", lambda x: np.log(1 - x)),
        ("X^0.7", lambda x: x**0.7),
        ("X^-0.7", lambda x: x**-0.7),
        ("X^X", lambda x: x**x),
        ("(1 - X)^n", lambda x: (1 - x) ** 2),
        ("1^log(X)", lambda x: 1 ** np.log(x)),
        ("max(log(1 - X), 0)", lambda x: np.maximum(np.log(1 - x), 0)),
        ("min(0, sqrt(1 - X))", lambda x: np.minimum(0, np.sqrt(1 - x))),
        ("1/X > 5", lambda x: 1 / x > 5),
    ],
)
def test_functions_at_the_edges_of_their_domains(text, function):
    x = np.array(
        [0, 5e-324, 1e-310, 1e-300, 1e-17, 1e-9, 0.3, 1, 1 + 1e-9, 2, 3, 150, 700, 720, 1e100, 1e300]
    )
    with np.errstate(all="ignore"):
        expected = function(x) * 1.0
    found = values_on(planned(tree_of(f"Max[{text}]")), Batch.of(np.column_stack([x, x])))
    assert_allclose(found, expected, 5e-13, 1e-300)


def test_no_bit_depends_on_other_samples_workers_or_a_trip_to_a_cluster(rng):
    statistic = mc.statistic("log(E[abs(Y1 - Y2)^0.7]) + exp(E[Y^0.3*i/n])^1.1 + Max[log(D)]")
    rows = np.sort(rng.exponential(size=(35, 9)))
    rows[3, 0] = 0
    together = statistic.compute(Batch.of(rows))[:35]
    assert_array_equal(together, [statistic.compute(Batch.of(row))[0] for row in rows])
    assert_array_equal(together, pickle.loads(pickle.dumps(statistic)).compute(Batch.of(rows))[:35])
    assert_array_equal(*(mc.simulate(statistic, 30, replications=40_000, workers=count) for count in (1, 3)))


def test_a_change_of_unit_flips_no_comparison():
    times = np.array([1, 2, 3, 3, 4, 6, 7])
    a, b, c = np.ix_(times, times, times)
    for text, hits in {
        "Y1 - Y2 - Y3 > 0": a > b + c,
        "2*(Y1 - Y2) >= Y3": 2 * (a - b) >= c,
        "Y1 + Y2 == Y3": a + b == c,
    }.items():
        assert_allclose(
            [mc.statistic(f"E[{text}]")(times * unit) for unit in (1, 0.1, 1 / 3, 7e-9)], hits.mean()
        )


@pytest.mark.parametrize(
    ("text", "times", "cause"),
    [
        ("E[Y*log(Y)]", [0, 1, 3], "is zero"),
        ("E[log(Y) > 0]/E[1/Y^0.1]*E[1/Y]", [0, 0, 3], "are zero"),
        ("U[log(abs(Y1 - Y2))]", [1, 1, 3], "tied"),
        ("E[log(D)]", [1, 1, 3], "tied"),
        ("E[sqrt(2 - Y) > 1]", [1, 2, 30], "negative"),
    ],
)
def test_an_undefined_value_is_refused_with_the_cause(text, times, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.ageing_test(times, text)


def test_a_censored_time_has_no_mass_even_where_the_kernel_has_no_value():
    times, event = np.array([0, 1, 2, 4]), [0, 1, 1, 1]
    assert mc.statistic("E[log(Y)]")(times, event) == pytest.approx(np.log(times[1:] * 3 / 7).mean())


@pytest.mark.parametrize("text", ["U[abs(Y1 - Y2)]", "E[Y*i]", "Max[Y]", "E[T]"])
def test_other_formulas_handle_censoring_by_the_ttt_transform(text):
    times, event = [1, 2, 4, 5, 8, 9, 14], [1, 0, 1, 1, 0, 1, 1]
    result = mc.ageing_test(times, text, event, replications=200)
    assert result.method == "ttt"
    assert result.statistic == pytest.approx(mc.statistic(text)(naive.ttt_sample(times, event)))
    with pytest.raises(mc.InputError, match="no Kaplan-Meier form"):
        mc.ageing_test(times, text, event, "km")


@pytest.mark.parametrize(
    "name", ["E[sqrt(Y)/E[Y^2]]", "E[exp(-Y)]", "U[abs(Y1 - Y2)]", "ks", "E[Y1 > Y2 + Y3]"]
)
def test_a_batch_is_freed_without_garbage_collection(name, rng):
    """The command seldom collects garbage, so batches that waited for it would add up to gigabytes."""
    statistic, batch = mc.statistic(name), Batch.of(np.sort(rng.exponential(size=(4, 9))))
    statistic.compute(Batch(batch.tiles))
    alive = weakref.ref(batch)
    gc.disable()
    try:
        statistic.compute(batch)
        del batch
        assert alive() is None
    finally:
        gc.enable()
