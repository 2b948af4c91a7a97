"""The forms in which times and events come from Python."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import mcengine as mc
from mcengine.sums.array_inputs import checked_times_and_events

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")

TIMES, EVENT = [1.5, 2.0, 3.25], [True, False, True]
SPANS = [datetime.timedelta(days=time) for time in TIMES]


def as_lists(times, event=None):
    return [array.tolist() for array in checked_times_and_events(times, event)]


@pytest.mark.parametrize(
    "times",
    [
        SPANS,
        pd.Series(SPANS),
        pl.Series(SPANS),
        pa.array(SPANS),
        np.array([36, 48, 78], "m8[h]"),
        pd.DataFrame({"t": TIMES}),
        pl.DataFrame({"t": SPANS}),
        pa.table({"t": TIMES}),
        np.array(TIMES)[:, None],
    ],
    ids=range(9),
)
def test_times(times):
    assert as_lists(times, EVENT) == [TIMES, EVENT]


@pytest.mark.parametrize(
    "event",
    [
        ["F", "S", "f"],
        np.array(["Failed", "Censored", "Failed"]),
        pd.Categorical(["dead", "alive", "dead"]),
        pl.Series(["event", "still running", "event"]),
        pd.DataFrame({"e": EVENT}),
    ],
    ids=range(5),
)
def test_events(event):
    assert as_lists(TIMES, event) == [TIMES, EVENT]


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_structured_array(order):
    fields = [("Status", "?"), ("Survival_in_days", "f8")]
    array = np.array([unit[order] for unit in zip(EVENT, TIMES, strict=True)], fields[order])
    assert as_lists(array) == [TIMES, EVENT]


def test_the_result_of_read_lifetimes_goes_into_every_test(read):
    data = read("time,site / 3,a / 5+,a / 8,b / 13,b / 21,a")
    apart = {"times": [3, 5, 8, 13, 21], "event": [1, 0, 1, 1, 1], "replications": 200}
    for test in (mc.wear_out, mc.ageing_test):
        assert test(data, replications=200) == test(**apart)
    assert mc.statistic("nbu2")(data) == mc.statistic("nbu2")(data.times, data.event)
    assert as_lists(data, data.event) == as_lists(data)
    with pytest.warns(mc.McengineWarning, match="pooled"):
        as_lists(read("time,site / 3,a / 5,b", group="site"))


def test_series_in_different_orders_are_paired_by_position_with_a_warning():
    times, event = pd.Series(TIMES, index=[5, 6, 7]), pd.Series(EVENT, index=[6, 5, 7])
    with pytest.warns(mc.McengineWarning, match=r"different orders.*event\.loc\[times\.index\]"):
        assert as_lists(times, event) == [TIMES, EVENT]
    assert as_lists(times, event.loc[times.index]) == [TIMES, [False, True, True]]
    assert as_lists(times, event.reset_index(drop=True)) == [TIMES, EVENT]


@pytest.mark.parametrize(
    ("times", "event", "message"),
    [
        ([SPANS[0], 2, 3], None, r"times\[0\].*not a number"),
        (pd.Series([*SPANS, None]), None, r"times\[3\] is missing"),
        (pd.DataFrame({"a": TIMES, "b": TIMES}), None, r"shape \(3, 2\)"),
        (TIMES, ["F", "M", "F"], r"event\[1\] is 'M'"),
        (TIMES, ["T", "F", "T"], r"event\[0\] is 'T'"),
        (TIMES, pd.Series(["dead", None, "alive"]), r"event\[1\] is missing"),
        (np.array([(True, 1.0)], [("censored", "?"), ("t", "f8")]), None, "True for a survivor"),
        (np.array([(1, 1.0)], [("e", "i8"), ("t", "f8")]), None, "True/False"),
        (np.array([(True, 1.0)], [("e", "?"), ("t", "f8")]), [1], "Leave out `event`"),
    ],
)
def test_refusal(times, event, message):
    with pytest.raises(mc.InputError, match=message):
        checked_times_and_events(times, event)
