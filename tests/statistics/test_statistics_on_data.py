"""Values known from elsewhere, and the forms that data may come in."""

from decimal import Decimal

import naive
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import mcengine as mc
from mcengine.review.papers.datasets import load_dataset
from mcengine.sums.sample import Sample

DEFAULT = ["nbu2", "nbul", "uba", "ubact", "nbuc2"]
TIMES, EVENT = [8, 3, 5, 5, 13, 1, 21], [1, 0, 0, 1, 1, 1, 0]


def values(names, times, event=None):
    return [mc.statistic(name)(times, event) for name in names]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("leukaemia40", [0.08696839, 0.23399699, -0.10705653, -0.95956836, 0.66820688]),
        ("goldfish", [0.12298527, 0.24208776, -0.16606778, -1, 0.71860382]),
        ("liver", [0.03342319, 0.15269543, -0.01224919, -0.59507585, 0.44187627]),
        ("lung", [0.04018178, 0.20029555, -0.02862547, -0.77775037, 0.57067044]),
    ],
)
def test_default_forms_on_the_papers_data(name, expected):
    data = load_dataset(name)
    assert values(DEFAULT, data.times, data.event) == approx(expected, abs=5e-9)
    assert [naive.value(each, data.times, data.event) for each in DEFAULT] == approx(expected, abs=5e-9)


def test_the_ttt_sample_of_the_lung_data():
    lung = load_dataset("lung")
    [(_, batch)] = Sample.of(lung.times, lung.event).batch().ttt_samples()
    assert_allclose(batch.rows()[0], naive.ttt_sample(lung.times, lung.event), 1e-13)
    expected = [0.02027531, 0.12709232, -0.00773663, -0.47405544, 0.39270610]
    assert values(DEFAULT, batch.rows()[0]) == approx(expected, abs=5e-9)


@pytest.mark.parametrize(
    ("name", "nbu2", "nbul"), [("lung", -0.403443, 3.338304), ("melanoma", -0.024389, 12.458716)]
)
def test_printed_censored_sums_on_the_papers_data(name, nbu2, nbul):
    data = load_dataset(name)
    assert mc.statistic("nbu2-paper-censored")(data.times, data.event) == approx(nbu2, abs=5e-7)
    assert mc.statistic("nbul-paper-censored")(data.times, data.event) * 0.5**3 == approx(nbul, abs=5e-7)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([42, 43, 51, 61, 66, 69, 71, 81, 82, 82], [0, 0.3240741, 0.0458796, 1, 3.7666226, 4.9793079]),
        ([194, 15, 41, 29, 33, 181], [12 / 60, -0.0427654, -0.0159924, 0.7, -1.5890214, -0.5610076]),
    ],
)
def test_classical_tests_agree_with_the_r_packages(times, expected):
    names = ["hp-nbu", "hp-nbue", "hp-dmrl", "deshpande", "klefsjo-ifr", "klefsjo-ifra"]
    assert values(names, times) == approx(expected, abs=5e-8)


@pytest.mark.parametrize("n", [2, 3, 10, 200])
def test_kaplan_meier_masses_agree_with_scipy(n, rng):
    for _ in range(10):
        times, event = rng.integers(1, n + 2, n), rng.permutation(n) <= rng.integers(n)
        sample = Sample.of(times, event)
        curve = stats.ecdf(stats.CensoredData.right_censored(times, ~event)).sf
        beyond = [sample.masses()[sample.times > time].sum() for time in curve.quantiles[:-1]]
        assert_allclose(beyond, curve.probabilities[:-1], atol=1e-14)
        assert sample.masses().sum() == approx(1, abs=1e-14)
        assert sample.leftover() == approx(curve.probabilities[-1], abs=1e-14)
        assert_allclose(sample.masses(), np.array(naive.masses(naive.ordered(times, event)[1]), float), 1e-13)


def test_times_that_differ_by_rounding_are_tied():
    noisy, clean, event = [0.3, 0.1 + 0.2, 0.2, 0.7, 0.9], [0.3, 0.3, 0.2, 0.7, 0.9], [0, 1, 1, 1, 1]
    assert values(DEFAULT, noisy, event) == approx([naive.value(name, clean, event) for name in DEFAULT])


def test_a_hundred_thousand_times(rng):
    x = rng.exponential(size=100_000)
    y = x / x.mean()
    phi = np.exp(-y).mean()
    nbu2 = (y * np.exp(-y)).mean() + phi**2 - phi
    nbul = 8 * (-0.5 + (1 - (y**2).mean() / 8) * np.exp(-y / 2).mean())
    nbuc2 = 1 - (y**4).mean() / (4 * (y**3).mean())
    assert values(["nbu2", "nbul", "nbuc2"], x) == approx([nbu2, nbul, nbuc2], abs=1e-11)


FORMS = {
    "list": list,
    "tuple": tuple,
    "array": np.array,
    "bytes": lambda data: np.array(data, np.uint8),
    "single precision": lambda data: np.array(data, np.float32),
    "strided": lambda data: np.repeat(np.array(data, float), 2)[::2],
    "big-endian": lambda data: np.array(data, ">f8"),
    "masked": np.ma.array,
    "decimals": lambda data: list(map(Decimal, data)),
    "pandas": lambda data: pd.Series(data, index=range(len(data), 0, -1)),
    "pandas nullable": lambda data: pd.Series(data, dtype="Int64"),
    "pandas on arrow": lambda data: pd.Series(data, dtype="float64[pyarrow]"),
    "polars": pl.Series,
    "arrow": pa.array,
    "arrow chunks": lambda data: pa.chunked_array([data[:3], data[3:]]),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_forms_of_input(form):
    assert mc.statistic("ubact")(form(TIMES)) == approx(naive.ubact(TIMES))
    assert mc.statistic("ubact")(form(TIMES), form(EVENT)) == approx(naive.ubact(TIMES, EVENT))


@pytest.mark.parametrize("form", [list, np.array, pd.Series, pl.Series, pa.array])
def test_events_may_be_true_and_false(form):
    assert mc.statistic("nbu2")(TIMES, form(list(map(bool, EVENT)))) == approx(naive.nbu2(TIMES, EVENT))


def test_scipys_censored_data():
    data = stats.CensoredData.right_censored(TIMES, np.logical_not(EVENT))
    assert mc.statistic("nbu2")(data) == approx(naive.nbu2(TIMES, EVENT))


def test_the_callers_arrays_are_left_alone():
    times, event = np.array(TIMES, float), np.array(EVENT, bool)
    values(DEFAULT, times, event)
    assert (times.tolist(), event.tolist()) == (TIMES, EVENT)


@pytest.mark.filterwarnings("error::DeprecationWarning")
@pytest.mark.parametrize("unit", ["ns", "h", "D", "M", "Y"])
def test_a_masked_time_span_is_missing_in_any_unit(unit):
    spans = np.ma.array(np.array([1, 2, 3], f"timedelta64[{unit}]"), mask=[0, 1, 0])
    with pytest.raises(mc.InputError, match=r"times\[1\] is missing"):
        mc.wear_out(spans)


@pytest.mark.parametrize(
    ("times", "event", "cause"),
    [
        ([], None, "0 times"),
        ([1.0], None, "Too few events"),
        ([1, -2, 3], None, r"times\[1\] is negative"),
        ([1, 2, np.inf], None, r"times\[2\] is infinite"),
        ([np.nan, 2, 3], None, r"times\[0\] is missing"),
        ([1, None, 3], None, r"times\[1\] is missing"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), None, r"times\[1\] is missing"),
        (pd.Series([1, None, 3], dtype="Int64"), None, r"times\[1\] is missing"),
        (pl.Series([1, None, 3]), None, r"times\[1\] is missing"),
        (pa.array([1, None, 3]), None, r"times\[1\] is missing"),
        ([0, 0, 0], None, "Every time is 0"),
        ([0, 0, 3], [1, 1, 0], "Every event is at time 0"),
        (["1", "2", "3"], None, "not a number"),
        ([1, 2, "3+"], None, r"times\[2\] is '3\+', not a number"),
        ([1, 2, 3j], None, "not a number"),
        ([1, 2, 10**400], None, r"times\[2\]"),
        (np.array([1, 2, 3], "datetime64[D]"), None, "dates"),
        (pd.Series(pd.date_range("2020-01-01", periods=3)), None, "holds dates"),
        ([[1, 2], [3, 4]], None, "flat list"),
        ([[1, 2], [3]], None, "flat list"),
        (pd.DataFrame({"time": [1, 2], "status": [1, 1]}), None, "flat list"),
        (5.0, None, "flat list"),
        ("times.csv", None, "flat list"),
        (np.ones(1_000_001), None, "1,000,000"),
        ([1, 2, 3], [1, 1], "3 times but 2"),
        ([1, 2, 3], [1, 2, 1], r"event\[1\] is 2"),
        ([1, 2, 3], [1, 0.5, 1], r"event\[1\] is 0.5"),
        ([1, 2, 3], [1, None, 1], r"event\[1\] is missing"),
        ([1, 2, 3], pd.Series([True, None, True], dtype="boolean"), r"event\[1\] is missing"),
        ([1, 2, 3], ["dead", "dead", "gone"], "not plainly"),
        ([1, 2, 3], [0, 0, 0], "reversed"),
        ([1, 2, 3], [0, 1, 0], "Too few events"),
        (stats.CensoredData([1, 2, 3], left=[1]), None, "use `wear_out`"),
        (stats.CensoredData([1, 2, 3], interval=[[1, 2]]), None, "use `wear_out`"),
        (stats.CensoredData([1, 2], right=[3]), [1, 1, 0], "Leave out `event`"),
    ],
)
def test_bad_data_are_refused(times, event, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.statistic("nbu2")(times, event)


@pytest.mark.parametrize("name", ["hp-nbue", "deshpande", "nbu2-paper", "uba-paper", "nbuc2-paper"])
def test_a_complete_data_form_refuses_censored_times(name):
    with pytest.raises(mc.InputError, match="complete data only"):
        mc.statistic(name)(TIMES, EVENT)
    assert mc.statistic(name)(TIMES, [1] * 7) == approx(naive.value(name, TIMES))


def test_overflow_is_an_error_and_not_a_value():
    with pytest.raises(mc.InputError, match="NaN or infinity"):
        mc.statistic("nbul-paper")([1e200, 2e200, 3e200])
