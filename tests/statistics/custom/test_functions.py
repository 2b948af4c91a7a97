"""A user's own statistics."""

import warnings

import naive
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcengine as mc
from mcengine.review.papers.datasets import load_dataset

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")


def over_last_axis(x):
    y = x / x.mean(axis=-1, keepdims=True)
    phi = np.exp(-y).mean(axis=-1)
    return (y * np.exp(-y)).mean(axis=-1) + phi**2 - phi


def of_one_sample(x):
    y = x / x.mean()
    phi = np.exp(-y).mean()
    return (y * np.exp(-y)).mean() + phi**2 - phi


def forgets_one_axis(x):
    y = x / x.mean()
    phi = np.exp(-y).mean(axis=-1)
    return (y * np.exp(-y)).mean(axis=-1) + phi**2 - phi


def spoils_its_input(x):
    x /= x.mean(axis=-1, keepdims=True)
    value = over_last_axis(x)
    x[:] = 0
    return value


@pytest.mark.parametrize("function", [over_last_axis, numba.njit(of_one_sample), spoils_its_input])
def test_a_copy_of_nbu2_gives_its_values_and_its_power(function):
    mine = mc.define_statistic(function)
    assert mine([3, 1, 4, 1, 5]) == pytest.approx(naive.nbu2([3, 1, 4, 1, 5]))
    assert_allclose(*(mc.simulate(each, 9, replications=5000) for each in (mine, "nbu2")), atol=1e-14)
    table = mc.power([mine, "nbu2"], "weibull:1.5", 20, replications=5000).to_pydict()
    assert table["statistic"] == ["mine", "nbu2"]
    assert table["power"][0] == table["power"][1]


@pytest.mark.parametrize("function", [of_one_sample, forgets_one_axis])
def test_a_forgotten_axis_is_slow_and_not_wrong(function):
    with pytest.warns(mc.McengineWarning, match="one sample at a time"):
        mine = mc.define_statistic(function)
    assert_allclose(*(mc.simulate(each, 7, replications=300) for each in (mine, "nbu2")), atol=1e-14)


def test_a_function_with_an_axis_argument_gets_the_last():
    mine = mc.define_statistic(stats.variation, tail="lower")
    assert mine([1, 2, 6]) == pytest.approx(np.std([1, 2, 6]) / 3)


@pytest.mark.parametrize("censoring", [None, "uniform:30%"])
def test_any_number_of_workers_gives_the_same_bits(censoring):
    mine = mc.define_statistic(lambda x: x @ np.linspace(1, 0, x.shape[-1]) / x.sum(axis=-1))
    runs = [mc.simulate(mine, 37, censoring=censoring, replications=30_001, workers=k) for k in (1, 2, 5)]
    assert runs[0].tobytes() == runs[1].tobytes() == runs[2].tobytes()


def test_censored_data_go_through_ttt():
    lung, mine = load_dataset("lung"), mc.define_statistic(over_last_axis)
    found = mc.ageing_test(lung.times, mine, lung.event, replications=5000)
    assert (found.method, found.statistic) == ("ttt", pytest.approx(0.02027531, abs=1e-8))
    assert found.pvalue == mc.ageing_test(lung.times, "nbu2", lung.event, "ttt", replications=5000).pvalue
    with pytest.raises(mc.InputError, match="ttt"):
        mine(lung.times, lung.event)


def test_scale_dependence_and_a_wrong_tail_are_detected():
    with pytest.warns(mc.McengineWarning, match="depends on the unit"):
        mc.define_statistic(lambda x: (x * np.exp(-x)).mean(axis=-1))
    with pytest.warns(mc.McengineWarning, match="declared with the lower tail.*tail=upper"):
        mc.define_statistic(over_last_axis, tail="lower")
    with pytest.warns(mc.McengineWarning, match="declared with the upper tail"):
        mc.define_statistic(stats.variation)


def gives_nan(x):
    return np.where(x[..., -1] > 9 * x.mean(axis=-1), np.nan, over_last_axis(x))


def raises(x):
    if (x[..., -1] > 9 * x.mean(axis=-1)).any():
        raise ZeroDivisionError("an outlier")
    return over_last_axis(x)


@numba.njit
def raises_when_jitted(x):
    if x[-1] > 9 * x.mean():
        raise ZeroDivisionError("an outlier")
    return x.mean() / x[-1]


@pytest.mark.parametrize(
    ("function", "fault"), [(gives_nan, "NaN"), (raises, "an outlier"), (raises_when_jitted, "an outlier")]
)
def test_a_failure_stops_the_run_and_shows_the_sample(function, fault):
    with pytest.raises(mc.RunError, match=fault) as caught:
        mc.critical_values(mc.define_statistic(function), 20, workers=2)
    sample = caught.value.sample
    assert len(sample) == 20
    assert max(sample) > 9 * np.mean(sample)
    assert repr(sample[-1]) in str(caught.value)


@pytest.mark.parametrize("function", [lambda x: x, lambda x: None, lambda x: "high", lambda: 1.0])
def test_a_result_that_is_not_one_number_is_refused(function):
    with pytest.raises(ValueError, match="mine failed"):
        mc.simulate(mc.define_statistic(function), 5, replications=10)


def test_nan_on_the_data_gives_no_pvalue():
    mine = mc.define_statistic(lambda x: np.log(x / x.mean(axis=-1, keepdims=True)).mean(axis=-1))
    with pytest.raises(ValueError, match=r"NaN or infinity.*\[0.0, 1.0, 2.0\]"):
        mc.ageing_test([2, 0, 1], mine)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(("nbu2",), "needs a function"), ((np.mean, ""), "name"), ((np.mean, "a", "left"), "tail must be")],
)
def test_bad_definitions(arguments, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.define_statistic(*arguments)


def test_two_statistics_cannot_share_a_name():
    with pytest.raises(mc.InputError, match="Two different statistics"):
        mc.critical_values([mc.define_statistic(over_last_axis, "nbu2"), "nbu2"], 10)


def test_from_a_file(tmp_path):
    file = tmp_path / "Mine.py"
    file.write_text(
        "import mcengine as mc, neighbour\n"
        "def spread(x):\n    return x.std(axis=-1) / x.mean(axis=-1) * neighbour.FACTOR\n"
        "declared = mc.define_statistic(spread, 'CV', 'lower')\n"
    )
    for factor in (1, 2):
        (tmp_path / "neighbour.py").write_text(f"FACTOR = {factor}")
        for spec, name in (("spread:tail=lower", "spread"), ("declared", "CV")):
            found = mc.statistic(f"{file}:{spec}")
            assert (found.name, found.tail, found([1, 3])) == (name, "lower", factor / 2)
    for spec, cause in ((f"{file}:sprad", "Did you mean 'spread'"), (f"{file}", "Name the function")):
        with pytest.raises(mc.InputError, match=cause):
            mc.statistic(spec)
    file.write_text("x = 1\n1 / 0\n")
    with pytest.raises(mc.InputError, match="line 2 with ZeroDivisionError"):
        mc.statistic(f"{file}:x")


@pytest.mark.parametrize("way", ["rows", "one at a time", "jitted"])
def test_running_out_of_memory_is_blamed_on_the_size_and_not_on_a_sample(way):
    def greedy(x):
        room = np.empty(2**58 if x.shape[-1] > 200 else 1)
        return x[..., 0] / x[..., -1] * len(room)

    functions = {
        "rows": greedy,
        "one at a time": lambda x: float(greedy(x)),
        "jitted": numba.njit(lambda x: x[0] / x[-1] * len(np.empty(2**58 if len(x) > 200 else 1))),
    }
    with warnings.catch_warnings(action="ignore"):
        statistic = mc.define_statistic(functions[way])
    with pytest.raises(mc.RunError, match="mine ran out of memory at n = 500") as caught:
        mc.critical_values(statistic, 500, replications=1000)
    assert len(str(caught.value)) < 400
