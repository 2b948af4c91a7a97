"""Interval- and left-censored failures, as various programs lay them out."""

from math import inf

import pytest

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")

BOUNDS = {"lower": 1, "upper": 2}


def intervals(data):
    assert data.event.tolist() == [upper < inf for upper in data.upper]
    return list(zip(data.times.tolist(), data.upper.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "L,U / ,7 / 3,9 / 6,6 / 5,",
        "Start,End / *,7 / 3,9 / 6,6 / 5,*",
        "left,right / -Inf,7 / 3,9 / 6,6 / 5,Inf",
        "left,right,drug / NA,7,0 / 3,9,1 / 6,6,1 / 5,NA,1",
        "L,U / 0,7 / 3,9 / 6,6 / 5,still running",
        "L,U,kind / 7,7,Left / 3,9,Interval / 6,6,Exact / 5,5,Right",
        "L,U,kind / 7,,left-censored / 3,9,interval-censored / 6,,exact / ,5,Suspended",
        "L,U,kind / 7,7,L / 3,9,I / 6,6,E / 5,5,R",
        "L,U,state / 0,7,F / 3,9,F / 6,6,F / 5,-1,S",
        "L,U,state / 0,7,F / 3,9,F / 6,6,F / 0,5,S",
        "L,U,status / 0,7,1 / 3,9,1 / 6,6,1 / 5,99999,0",
        "L,U,cens / 0,7,1 / 3,9,2 / 6,6,4 / 5,,3",
        "time1,time2,status / 7,1,2 / 3,9,3 / 6,1,1 / 5,1,0",
        "time1,time2,status / 7,NA,2 / 3,9,3 / 6,NA,1 / 5,NA,0",
    ],
)
def test_each_layout_gives_the_same_intervals(text, read):
    assert intervals(read(text, **BOUNDS)) == [(0, 7), (3, 9), (6, 6), (5, inf)]


def test_a_left_censored_unit_begins_at_its_entry(read):
    data = read("L,U,T,count / ,7,2,2 / 0,9,3,1 / 5,,1,1", entry="T", **BOUNDS)
    assert intervals(data) == [(2, 7), (2, 7), (3, 9), (5, inf)]
    data = read("hours,state,T / 7,Left,2 / 5,Right,1", left="left", entry="T")
    assert intervals(data) == [(2, 7), (5, inf)]


def test_bounds_may_be_dates(read):
    text = "ok,found,new / 2020-01-04,2020-01-10,2020-01-01 / ,2020-01-08,2020-01-01 / 2020-02-06,,2020-02-01"
    assert intervals(read(text, start="new", **BOUNDS)) == [(3, 9), (0, 7), (5, inf)]
    assert intervals(read(text, start="new", since="2020-01-03", **BOUNDS)) == [(3, 9), (2, 7), (5, inf)]
    with pytest.raises(mc.InputError, match=r"is a date.* --start"):
        read(text, **BOUNDS)
    with pytest.raises(mc.InputError, match="Drop --until"):
        read(text, start="new", until="2021-01-01", **BOUNDS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("L,U,T / 3,9,1 / 2,8,4", "line 3.* before the unit's entry"),
        ("L,U,T / 3,9,1 / ,8,9", "line 3.* after the unit's exit"),
        ("L,U,T,kind / 3,9,1,Interval / 2,,1,Interval", "line 3.* no upper bound"),
        ("L,U,T,kind / 3,9,1,Interval / 2,4,1,Exact", "line 3.* is exact"),
        ("L,U,T,status / 3,9,1,3 / 2,NA,1,1", "cannot be guessed"),
    ],
)
def test_bounds_that_contradict_their_row_are_refused(text, cause, read):
    with pytest.raises(mc.InputError, match=cause):
        read(text, entry="T", **BOUNDS)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("L,U / 3,9 / 5,999 / 7,999", "stand for infinity"),
        ("L,U,state / 3,9,F / 5,7,S / 8,8,S", "line 3 has two different bounds"),
    ],
)
def test_an_unclear_upper_bound_draws_a_warning(text, doubt, read):
    with pytest.warns(mc.McengineWarning, match=doubt):
        read(text, **BOUNDS)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("hours,kind / 7,Left / 5,Right", {"left": "Left"}),
        ("hours,cracked / 7,yes / 5,no", {"left": "yes"}),
        ("hours,result / 7,Fail / 5,Pass", {"left": "fail"}),
        ("hours,status / 7,1 / 5,0", {"left": 1}),
        ("hours,status / 7,2 / 5,1", {"left": 2, "censored": 1}),
        ("hours / <7 / 5+", {"left": "<"}),
        ("hours,failures,survivors / 7,1,0 / 5,0,1 / 9,0,0", {"left": "failures", "censored": "survivors"}),
    ],
)
def test_current_status_data(text, options, read):
    assert intervals(read(text, **options)) == [(0, 7), (5, inf)]


def test_left_censoring_among_exact_times(read):
    expected = [(0, 7), (6, 6), (5, inf)]
    assert intervals(read("hours,status / 7,2 / 6,1 / 5,0", left=2)) == expected
    assert intervals(read("hours,code / 7,x / 6,y / 5,z", left="x", event="y")) == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("hours,status / 7,Left / 5,Right", {}, "--left Left"),
        ("hours / <7 / 5", {}, "--left '<'"),
        ("hours,status / 7,Left / 5,Interval", {"left": "Left"}, "--lower and --upper"),
        ("hours,status / 7,2 / 5,1", {"left": 2}, "also holds '1'"),
        ("hours,status / 7,F / 5,S", {"left": "L"}, "--left l occurs nowhere"),
        ("hours,status / 7,F / 5,S", {"left": "S", "censored": "S"}, "both name s"),
        ("hours / 7 / 5", {"left": "L"}, "no status column"),
    ],
)
def test_left_censoring_is_never_guessed(text, options, cause, read):
    with pytest.raises(mc.InputError, match=cause):
        read(text, **options)


def test_an_unused_indicator_of_left_censoring_draws_a_warning(read):
    with pytest.warns(mc.McengineWarning, match="--left"):
        read("hours,event,left_censored / 10,1,1 / 20,0,0 / 30,1,0", status="event")


@pytest.mark.parametrize(
    "text",
    [
        "Month,Shipped,Jul-21,Aug-21,Sep-21 / Jun-21,210,1,4,2 / Jul-21,190,,2,3 / Aug-21,230,,,1",
        "Lot,Sold,1,2,3,4 / 1,1000,3,5,7,6 / 2,1100,2,4,8, / 3,1350,1,5,, / 4,900,2,,,",
        "Made,Sales,Feb,Mar,Apr,May,Total / Jan,800,3,5,7,6,21 / Feb,700,0,2,4,8,14 / Mar,750,0,0,1,5,6 / "
        "Apr,900,0,0,0,2,2 / Total,3150,3,7,12,21,43",
        "Menge;Monat;Feb;Mrz;Apr / 1.000;Jan;3;5;7 / 1.100;Feb;-;2;4 / 950;Mrz;-;-;1",
        "Made Shipped M1 M2 M3 M4 / Jan 1000 3 5 7 6 / Feb 1100 2 4 8 / Mar 1350 1 5 / Apr 900 2",
    ],
)
def test_a_warranty_chart_is_refused_with_advice(text, read):
    with pytest.raises(mc.InputError, match=r"Nevada.* age, status and count"):
        read(text)


def test_a_triangle_of_visits_beside_lifetimes_is_no_chart(read):
    text = "days,status,v1,v2,v3 / 400,1,2,3,1 / 250,0,1,2, / 130,1,4,,"
    assert read(text, count="none").times.tolist() == [400, 250, 130]
