"""The rules for columns, status codes, counts and numbers, and each refusal."""

import numpy as np
import pytest
from typed_files import written

from mcengine._util import limits
from mcengine.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")


@pytest.mark.parametrize(
    ("heading", "failure", "survivor"),
    [
        *[(heading, "1", "0") for heading in ("status", "Event", "DEAD", "failed")],
        ("status", "1.0", "0.0"),
        ("status", "1E+00", "0E+00"),
        ("status", "Fail", "Censored"),
        ("status", "Failed.", "Still running"),
        ("State F or S", "F", "S"),
        ("Censor", "f", "c"),
        ("x", "dead", "alive"),
        ("failed", "True", "False"),
        ("failed", "T", "F"),
        ("event", "Yes", "No"),
        ("censored", "No", "Yes"),
        ("right_censored", "FALSE", "TRUE"),
    ],
)
def test_plain_status_is_read_and_the_assumption_stated(read, heading, failure, survivor):
    data = read(f"time,{heading} / 12,{failure} / 30,{survivor} / 47,{failure}")
    assert written(data) == "12 30+ 47"
    assert data.columns == {"time": "time", "status": heading}
    assert any(f"'{failure}' was read as an event" in note for note in data.notes)


@pytest.mark.parametrize(
    ("heading", "failure", "survivor"),
    [
        ("status", "2", "1"),
        ("status", "1", "2"),
        ("cens", "1", "0"),
        ("Censoring", "0", "1"),
        ("cens", "TRUE", "FALSE"),
        ("d", "1", "0"),
        ("type", "F", "R"),
        ("status (0 = failed)", "0", "1"),
        ("status", "Fail", "Pass"),
    ],
)
def test_doubtful_status_needs_a_flag(read, heading, failure, survivor):
    text = f"time,{heading} / 12,{failure} / 30,{survivor} / 47,{failure}"
    with pytest.raises(InputError, match="--event"):
        read(text)
    assert written(read(text, event=failure)) == "12 30+ 47"
    assert written(read(text, censored=survivor)) == "12 30+ 47"
    assert written(read(text, status="none")) == "12 30 47"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        # Columns
        ("age,sex,Time (h) / 61,1,12 / 70,0,30", {}, "12 30"),
        ("id,x / 1,12 / 2,30 / 3,47", {}, "12 30 47"),
        ("time,sex / 12,F / 30,M", {}, "12 30"),
        ("time,weight / 12,70 / 30,81", {}, "12 30"),
        ("time,status,age / 12,1,NA / 30,0, / 47,1,50", {}, "12 30+ 47"),
        ("start date,hours / 2020-01-01,12 / 2020-01-02,30", {}, "12 30"),
        ("start,time / 0,12 / 0,30", {}, "12 30"),
        ("start,time / 5,12 / 9,30", {"time": "time", "start": "none"}, "12 30"),
        ("t1,t2 / 5,12 / 9,30", {"time": " T2 "}, "12 30"),
        ("12, 0 / 30, 1", {"time": "1", "status": 2, "censored": 1}, "12 30+"),
        ("10 20 30 / 40 50 60", {"time": "all"}, "10 20 30 40 50 60"),
        # Status
        ("time,status / 12,1 / 30,2 / 47,3", {"event": "1,3"}, "12 30+ 47"),
        ("time,status / 12,1 / 30,2 / 47,3", {"event": [1, 3.0]}, "12 30+ 47"),
        ("time,status / 12,1 / 30,1", {}, "12 30"),
        ("time,cens / 12,1 / 30,1", {}, "12 30"),
        ("time,censored / 12,0 / 30,0", {}, "12 30"),
        ("time,status / 12,1 / 30,1", {"censored": "0"}, "12 30"),
        ("time,status / 12,F / 30,F", {"censored": "S"}, "12 30"),
        ("time / 12 / 30+ / >47", {}, "12 30+ 47+"),
        # Counts
        ("Number in State,State F or S,State End Time / 2,F,12 / 1,S,30", {}, "12 12 30+"),
        ("Hours,Censor,Freq / 12,F,1.000 / 30,C,2.000 / 47,F,0.000", {}, "12 30+ 30+"),
        ("time,n / 12,2 / 30,1 / 47,1", {}, "12 12 30 47"),
        ("time,count / 12,2 / 30,1", {"count": "none"}, "12 30"),
        ("Hours,Failures / 12,1 / 30,3", {"count": "Failures"}, "12 30 30 30"),
        # Numbers
        ("time / 0 / -0.0 / .5 / 1e3 / 2.5D+01", {}, "0 0 0.5 1000 25"),
        ("time / 1.234 / 2.345", {}, "1.234 2.345"),
        ("time / 1,5 / 2,25 / 8", {}, "1.5 2.25 8"),
        ("2020 bearing trial / time,status / 12,1 / 30,0", {}, "12 30+"),
        ("Rig 7, hall 4 / site state time / north F 12 / south S 30", {}, "12 30+"),
        ("unit  state  time / A1  F  12,5 / 102  S  30,5 / 103  F  47,5", {}, "12.5 30.5+ 47.5"),
        ("site id time / north A1 12 / south A2 30 / Source: lab 3", {}, "12 30"),
        ("Load: 12 / Event Life (h) / F 12 / S 30", {}, "12 30+"),
        ("Time, h / 1,5 / 2,25", {}, "1.5 2.25"),
        ("time,failed at 85 C / 12,1 / 30,0", {}, "12 30+"),
        ("Load 12,5 kN / time,status / 12,1 / 30,0", {}, "12 30+"),
        ('time,status / "1,200.5",F / "12,500",S', {}, "1200.5 12500+"),
        ("time;status / 1.200,5;F / 12.500;S", {}, "1200.5 12500+"),
        ("time;status / 1 200;F / 12\xa0500;S / 1'300;F", {}, "1200 12500+ 1300"),
        ("time / 1,200 / 850", {"decimal": "."}, "1200 850"),
        ("time / 1,200 / 850", {"decimal": ","}, "1.2 850"),
    ],
)
def test_reading(read, text, options, expected):
    assert written(read(text, **options)) == expected


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("-3", "negative"),
        ("", "missing"),
        ("NA", "missing"),
        ("#DIV/0!", "missing"),
        ("Inf", "infinite"),
        ("1e999", "infinite"),
        ("2020-01-31", "date"),
        ("31/01/2020", "date"),
        ("12:30", "form that the others lack"),
        ("2:30 pm", "time of day"),
        ("<5", "left-censored"),
        ("5-10", "interval-censored"),
        ("12 h", "unit"),
        ("1O", "not a number"),
        ("=A1", "formula"),
        ("12+", "marked as censored"),
    ],
)
def test_bad_time_is_refused_in_any_row_and_never_taken_for_a_title_or_footer(read, cell, cause, place):
    rows = ["12,F", "30,S"]
    rows.insert(place, f"{cell},F")
    with pytest.raises(InputError, match=rf"units\.csv: line {place + 2}\b.*{cause}"):
        read(" / ".join(["time,status", *rows]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        # Columns
        ("t1,t2 / 5,12 / 9,30", {}, "--time t1 or --time t2"),
        ("hours,cycles / 5,12 / 9,30", {}, "--time hours or --time cycles"),
        ("12 1 / 30 0 / 47 1", {}, "--time 1.*--status 2"),
        ("hours,x / 5,12", {"time": "huors"}, "Did you mean --time hours"),
        ("time,time / 5,12 / 9,30", {"time": "time"}, "--time 1 or --time 2"),
        ("time,x / 5,1", {"time": "1", "status": "time"}, "both name"),
        ("time,12,30,47,60 / status,1,0,1,1", {}, "Transpose"),
        # Dates
        ("installed,removed / 2020-01-01,2021-03-04 / 2020-01-05,2021-06-04", {}, "line 2.*is a date"),
        ("time / 20200103 / 20200506 / 20210708", {}, "line 2.*is a date"),
        # Other kinds of censoring
        ("Lower,Upper / 1,2 / 2,5", {}, "interval-censored"),
        ("Last Inspected,State,End Time / 0,F,12 / 12,F,30", {}, "interval-censored"),
        ("entry,time,event / 0,12,1 / 4,30,0", {}, "entered late"),
        ("time,status / 12,Failed / 30,Left", {"event": "Failed"}, "line 3.*left-censored"),
        ("time,status / 12,F / 30,I / 47,S", {"event": "F"}, "line 3.*interval"),
        ("time,left_censored / 12,No / 30,Yes", {}, "line 3.*left-censored"),
        # Status
        ("time,status / 12,1 / 30,", {}, "line 3.*status is missing"),
        ("time,status / 12,0 / 30,0", {}, "no events.*reversed"),
        ("12+ 30+ 47+", {}, "no events.*reversed"),
        ("time,censored / 12,1 / 30,1", {}, "cannot be guessed"),
        ("time,dead,relapse event / 12,1,0 / 30,0,1", {}, "--status dead or --status 'relapse event'"),
        ("time,status / 12,1 / 30,0", {"event": "2"}, "--event 2 occurs nowhere"),
        ("time,status / 12,S / 30,S", {"censored": "C"}, "--censored c occurs nowhere"),
        ("time / 12 / 30", {"event": "1"}, "no status column"),
        ("time / 12", {"event": "1", "censored": "0"}, "not both"),
        ("time / 12", {"event": "1", "status": "none"}, "Drop one"),
        ("time / 12", {"event": " "}, "needs a status code"),
        # Counts
        ("time,count / 12,1 / 30,1.5", {}, "line 3.*whole number"),
        ("time,count / 12,-1 / 30,1", {}, "line 2.*whole number"),
        ("time,count / 12,1 / 30,", {}, "line 3.*count is missing"),
        ("time,count / 12,1 / 30,1e15", {}, "line 3.*limit of 1,000,000"),
        ("time,status,No. of bearings / 12,F,4 / 30,S,1", {}, "--count 'No. of bearings', or --count none"),
        ("time,status,Qty failed / 12,F,4 / 30,S,2", {}, "--count 'Qty failed'"),
        ("Hours,Failures / 12,1 / 30,3", {}, "--count Failures"),
        # Numbers
        ("time / 1,200 / 850", {}, "line 2.*as 1200, or --decimal , to read it as 1.2"),
        ("time;status / 1.200;F / 850;S", {}, "line 2.*ambiguous"),
        ("time;status / 1.5;F / 2.5;F / 3,5;S", {}, "line 4.*decimal mark"),
        ("time / 12", {"decimal": ";"}, "--decimal must be"),
        # Layout
        ("time,status / 850,F / 1,200,S / 900,F", {}, "line 3.*3 cells where 2.*quotation marks"),
        ("time\tstatus / 3\t12\t1 / 7\t30\t0", {}, "row names"),
        ('time,note / 12,"worn / 30,ok / 47,ok', {}, "line 2 is not closed"),
        ('time / 12 / "" / 30', {}, "line 3.*missing"),
        ("time,status / 12,1 / time,status / 30,0", {}, "line 3.*not a number"),
        ("unit,time / A,12 / Subtotal,12 / B,30", {}, "line 3.*summary"),
        ("unit,time / A,12 / B,30 / Max,47", {}, "line 4.*a unit or a summary"),
        ("time,status", {}, "no lifetimes"),
        # Groups
        ("time,site / 12,A / 30,", {"group": "site"}, "line 3.*group is missing"),
        (f"time,site / 12,{'A' * 201}", {"group": "site"}, "line 2.*longer than 200"),
    ],
)
def test_refusal(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("time / 12 / 30", {}, "every unit was taken to have failed"),
        ("time,gap / 12,3.5 / 30,-4", {}, "not used: 2 'gap'"),
        ("time,status / 12,1 / 30,0", {"status": "none"}, "not used: 2 'status'"),
        ("time,count / 12,2 / 30,1", {}, "as many units as column 'count'"),
        ("time;x / 1,5;a / 2,5;b", {}, "read as decimal marks"),
        ("Rig report / time,status / 12,1 / 30,0", {}, "above the data: line 1"),
        ("time,status / 12,1 / 30,0 / Total,1", {}, "footer: line 4"),
        ("time / 12 / # 13 / 30", {}, "comments: line 3"),
        ("time / 12 /  / 30", {}, "empty: line 3"),
        ("id,date / A,43831 / B,43900", {"time": "date"}, "speaks of dates"),
    ],
)
def test_assumption_is_noted(read, text, options, note):
    assert note in " ".join(read(text, **options).notes)


def test_groups_follow_their_counts(read):
    data = read("site,time,status,count / Köln,12,F,2 / None,30,S,1", group="site")
    assert data.group.tolist() == ["Köln", "Köln", "None"]
    assert data.columns == {"time": "time", "status": "status", "count": "count", "group": "site"}
    assert (data.times.dtype, data.event.dtype) == (np.float64, np.bool_)


def test_limit_on_units_is_exact(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_N", 3)
    assert written(read("time,count / 12,2 / 30,1")) == "12 12 30"
    for text in ("time,count / 12,2 / 30,2", "12 30 47 60", "12 / " * 2000):
        with pytest.raises(InputError, match="limit of 3"):
            read(text)
