"""Users' functions with an argument named `event`, which are given censored samples as they are."""

import functools

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from mcengine.errors import StatisticError, UnitWarning
from mcengine.report.layouts import lay_out

pytestmark = pytest.mark.filterwarnings("ignore:.*(one sample at a time|fewer than 2 failures)")

FORMULA = "E[Y^2]"
TIMES = [487, 18, 100, 7, 98, 5, 85, 91, 43, 230, 3, 130]
EVENT = [time not in (18, 91, 230) for time in TIMES]


def vectorised(x, event):
    """The second moment of time/mean under the Kaplan-Meier estimate, which is what `FORMULA` gives."""
    survival = np.cumprod(1 - event / np.arange(x.shape[-1], 0, -1), axis=-1)
    survival[..., -1] = 0
    masses = -np.diff(survival, prepend=1)
    return (masses * x * x).sum(axis=-1) / (masses * x).sum(axis=-1) ** 2


def one_sample(x, power=2, event=None, shift=0.0):
    survival, first, second = 1.0, 0.0, 0.0
    for i in range(len(x)):
        mass = survival if i == len(x) - 1 else survival * event[i] / (len(x) - i)
        survival, first, second = survival - mass, first + mass * x[i], second + mass * x[i] ** power
    return second / first**power + shift


FORMS = {
    "vectorised": vectorised,
    "one sample": one_sample,
    "numba": numba.njit(one_sample),
    "keyword only": lambda x, *, event, axis: vectorised(x, event),
    "positional only": lambda x, event, /: vectorised(x, event),
    "changes its arguments": lambda x, event: (vectorised(x, event), x.fill(0), event.fill(False))[0],
}


@pytest.mark.parametrize("function", FORMS.values(), ids=FORMS)
def test_every_form_agrees_with_the_formula_that_it_spells_out(function):
    mine = mc.define_statistic(function, tail="lower")
    assert mine(TIMES, EVENT) == pytest.approx(mc.statistic(FORMULA)(TIMES, EVENT))
    assert mine(TIMES) == pytest.approx(mc.statistic(FORMULA)(TIMES))
    for censoring, method in [("uniform:60%", None), ("progressive(2,0,1)", "ipcw"), (None, None)]:
        options = {"n": 6, "censoring": censoring, "replications": 100}
        assert_allclose(mc.simulate(mine, method=method, **options), mc.simulate(FORMULA, **options))
    options = {"n": 6, "censoring": "type1:30%", "method": "ttt", "replications": 100}
    assert_allclose(mc.simulate(mine, **options), mc.simulate(FORMULA, **options))


@pytest.mark.parametrize("decorator", ["", "@numba.njit"])
@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
def test_a_function_in_a_file_gets_its_events_and_its_keywords(decorator, tmp_path):
    (tmp_path / "mine.py").write_text(
        f"import numba\n{decorator}\ndef share(x, a, event, b=1): return a * x[event].sum() / x.sum() + b"
    )
    mine = mc.statistic(f"{tmp_path}/mine.py:share:a=2,b=5")
    assert mine(TIMES, EVENT) == pytest.approx(2 * (1 - 339 / sum(TIMES)) + 5)
    with pytest.raises(mc.InputError, match="needs a value for a"):
        mc.statistic(f"{tmp_path}/mine.py:share")


def test_it_is_calibrated_and_tabulated_as_a_kaplan_meier_form_is():
    mine = mc.define_statistic(vectorised, tail="lower")
    ours, theirs = mc.ageing_battery(TIMES, [mine, FORMULA], EVENT, replications=2000).results
    assert (ours.method, theirs.method) == ("event", "km")
    assert (ours.pvalue, ours.critical_value) == pytest.approx((theirs.pvalue, theirs.critical_value))
    table = mc.power([mine, FORMULA], "weibull:2", 15, censoring="exponential:30%", replications=2000)
    assert table["power"][0] == table["power"][1]
    assert any(note.endswith("event indicators (event): mine.") for note in lay_out(table).notes)


def test_it_is_not_called_with_too_few_failures():
    mine = mc.define_statistic(lambda x, event: x[event][2] / x.mean(), smallest_n=3)
    failures = mc.define_statistic(lambda x, event: event.sum(axis=-1))
    options = {"n": 5, "censoring": "type1:60%", "replications": 300}
    with pytest.warns(mc.McengineWarning, match="fewer than 3 failures"):
        values = mc.simulate(mine, **options)
    assert_array_equal(np.isfinite(values), mc.simulate(failures, **options) >= 3)


def test_a_function_that_is_vectorised_only_on_complete_samples_is_called_on_each():
    mine = mc.define_statistic(lambda x, event: vectorised(x, event) * event.mean(), tail="lower")
    options = {"n": 10, "censoring": "uniform:30%", "replications": 50}
    right = mc.define_statistic(lambda x, event: vectorised(x, event) * event.mean(axis=-1), tail="lower")
    assert_allclose(mc.simulate(mine, **options), mc.simulate(right, **options))


@pytest.mark.parametrize(
    "function",
    [lambda x, event: 1 / event[..., -1], lambda x, event: 1 / int(event[-1])],
    ids=["inf", "raises"],
)
@pytest.mark.filterwarnings("ignore")
def test_a_failure_says_where_the_sample_is_censored(function):
    with pytest.raises(StatisticError, match="event False at the indices 8, 9, on this"):
        mc.simulate(mc.define_statistic(function), 10, censoring="type2:20%", replications=50)


def test_a_unit_that_matters_only_under_censoring_is_noticed():
    with pytest.warns(UnitWarning):
        mc.define_statistic(lambda x, event: vectorised(x, event) + (x * ~event).sum(axis=-1), tail="lower")


def test_an_event_that_the_user_has_set_is_an_ordinary_argument():
    mine = mc.define_statistic(functools.partial(vectorised, event=True), tail="lower")
    assert mc.ageing_test(TIMES, mine, EVENT, replications=200).method == "ttt"
