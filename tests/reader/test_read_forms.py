"""Pasted lists, durations, dates, side-by-side columns, clinical tables and picked rows."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest
from typed_files import keywords, workbook, written

from mcengine.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")

SPAN = "--start from --end to"
ENDPOINTS = "USUBJID,PARAMCD,AVAL,CNSR / A,OS,12,0 / A,PFS,8,0 / B,OS,30,1 / B,PFS,9,0"
TWO_SHEETS = workbook(Failures=[["hours"], [12], [34]], Suspensions=[["hours"], [90], [95]])

READINGS = [
    # From a paper
    ("The failure times were 12, 34, 56, and 78 hours.", "", "12 34 56 78"),
    ("Failure times of 5 valves: 12, 34, 56, / 78, 90.", "", "12 34 56 78 90"),
    ("12, 34, 56, / and 1,078*.", "", "12 34 56 1078+"),
    ("12 345 678 and 900", "", "12 345 678 900"),
    ("12, 34, 56 hours (Smith, 1987).", "", "12 34 56"),
    (
        "Table 2: Lifetimes (days) / 74 57 48 29 502 / 12 70 21 / 29 386 59 27",
        "",
        "74 57 48 29 502 12 70 21 29 386 59 27",
    ),
    ("Life test at 85 C / 74; 57; 48; 29; / 12; 70; 21; 29", "", "74 57 48 29 12 70 21 29"),
    ("11 14 16 / 12 15 17 / 13 - -", "--time all", "11 14 16 12 15 17 13"),
    ("Failures: 12, 34, 56 / Suspensions: 78, 90", "", "12 34 56 78+ 90+"),
    ("n = 3 / 6 16 19 / Range: 6, 19 / (3 rows)", "", "6 16 19"),
    # From a script
    ("x <- c(6, 7, / 9, 12)", "", "6 7 9 12"),
    ("> x<-c(6L,7L,9L) # hours", "", "6 7 9"),
    ("import numpy as np / x = np.array([6., 7.5, 9.])", "", "6 7.5 9"),
    ("t = [6 7 9]';", "", "6 7 9"),
    ("time <- c(6, 7, 9) / status <- c(1, 0, 1)", "", "6 7+ 9"),
    ("failures = [6, 7, 9] / right_censored = [10, 12]", "", "6 7 9 10+ 12+"),
    ("x = 6, 7, 9", "", "6 7 9"),
    ("Placebo: 1, 1, 2, 2, 3 / Drug: 6, 6+, 7, 9+", "--where label=Drug", "6 6+ 7 9+"),
    # Marks
    ("6 6* 7 9⁺", "", "6 6+ 7 9+"),
    ("6, 6†, 7 / † Censored observation.", "", "6 6+ 7"),
    ("6, 6†, 7", "--censored †", "6 6+ 7"),
    ("6, 6+, 7 / + died", "--event +", "6+ 6 7+"),
    ("6, 6*, 7 / * estimated", "--status none", "6 6 7"),
    ("6 6c 7", "--censored c", "6 6+ 7"),
    ("6, (6), 7", "--censored ()", "6 6+ 7"),
    (workbook({"A3": {"number_format": "General\\+"}}, Data=[["hours"], [12], [34.5]]), "", "12 34.5+"),
    # Commas and spaces inside numbers
    ("850, 920, 1,250, 2,400", "", "850 920 1250 2400"),
    ("2,400, 850, 1,250", "--decimal .", "2400 850 1250"),
    ("850, 1 250, 2 400", "", "850 1250 2400"),
    ("902.6\t5 899.7\t5 895.4", "", "902.6 5899.7 5895.4"),
    ("2 400   850   1 250", "--decimal .", "2400 850 1250"),
    ("hours / 850 / 1 250 / 2 400", "", "850 1250 2400"),
    ("1,2, 3,4, 5,6", "--decimal ,", "1.2 3.4 5.6"),
    ("hours / 32,3 / 333,1 + / 138,8", "--time all", "32.3 333.1+ 138.8"),
    ("1.5,2.5, 3.5", "", "1.5 2.5 3.5"),
    # Durations
    ("time / 1 day / 3 days+ / 4.5 days", "", "1 3+ 4.5"),
    ("12 часов / 34 часов", "", "12 34"),
    ("Hours / 7298,6h / 4488h*", "", "7298.6 4488+"),
    ("unit   life       state / A      12 days    F / B      30 days    S", "", "12 30+"),
    ("26:15:00 / 30:00:00+ / 2:30:00", "", "26.25 30+ 2.5"),
    ('time,status / "1 day, 6:00:00",1 / 12:00:00,0', "", "1.25 0.5+"),
    (pd.Series(pd.to_timedelta([12, 30, 36], unit="h")).to_csv(), "", "0.5 1.25 1.5"),
    ("time,status / 1h 30m,1 / 45 min,0 / PT26H,1", "", "1.5 0.75+ 26"),
    (workbook({"A2": {"number_format": "h:mm:ss"}}, Data=[["time"], [26.25 / 24]]), "", "26.25"),
    # Dates
    ("from,to / 2020-02-28 12:00,2020-03-01 / 2021-02-28,2021-03-01", SPAN, "1.5 1"),
    ("from,to / 1/31/2020,2/1/2020 / 1/2/20,1/12/20", SPAN, "1 10"),
    ("from;to / 31.01.2020;01.02.2020 / 01.02.2020;01.03.2020", SPAN, "1 29"),
    ("from,to / 01/02/2020,01/03/2020", f"{SPAN} --dates dmy", "29"),
    ("from,to / 01/02/2020,01/03/2020", f"{SPAN} --dates mdy", "1"),
    ('from,to / 01JAN2020,11JAN2020 / 5-Jan-20,"Jan 7, 2020"', SPAN, "10 2"),
    ("from,to / 20200101,20200111 / 20200105,20200107", SPAN, "10 2"),
    ("from,to / 1/13/2020 12:00 PM,1/14/2020 12:00 AM", SPAN, "0.5"),
    ("from,to / 2020-01-01T00:00:00Z,2020-01-02T02:00:00+02:00", SPAN, "1"),
    ("from,to / 43831,43841 / 43835,", f"{SPAN} --until 2020-01-31", "10 26+"),
    ("from,to / 1200,1450.5 / 1300,", f"{SPAN} --until 2000", "250.5 700+"),
    (
        "from,to / 2020-01-01,2020-01-11 / 2020-01-01, / 2020-01-02,9999-12-31 / 2020-01-03,still running",
        f"{SPAN} --until 2020-01-11",
        "10 10+ 9+ 8+",
    ),
    (
        "from,to,died / 2020-01-01,2020-01-05,1 / 2020-01-01,2020-01-06,0 / 2020-01-01,2020-03-01,1",
        f"{SPAN} --until 2020-01-11",
        "4 5+ 10+",
    ),
    # Side by side
    ("Failures,Suspensions / 12,90 / 34,95", "", "12 34 90+ 95+"),
    ("Failure times,Censored times / 12,90 / ,95 / ,97", "", "12 90+ 95+ 97+"),
    ("Cycles to failure   Runouts / 12                  90 / 34 / 56", "", "12 34 56 90+"),
    ("Failures,Suspensions / 12, / 34,", "", "12 34"),
    ("fallas,vivos / 12,90 / 34,", "--censored vivos", "12 34 90+"),
    ("hours,vivos,age / 12,90,61 / 34,,55", "--censored vivos", "12 34 90+"),
    ("unit,failed at,suspended at / A,12, / B,,90 / C,34,", "", "12 90+ 34"),
    ("Hours,Failures,Suspensions / 12,1, / 30,2,3", "", "12 30 30 30+ 30+ 30+"),
    ("time,n.risk,n.event,n.censor / 12,5,2,0 / 30,3,1,2", "", "12 12 30 30+ 30+"),
    ("time,death,censored / 12,1,0 / 30,0,1", "--status death", "12 30+"),
    (TWO_SHEETS, "--censored Suspensions", "12 34 90+ 95+"),
    # Clinical tables
    ("USUBJID,TRTDUR,AVAL,CNSR / A,5,12,0 / B,90,30,2 / C,7,47,1", "", "12 30+ 47+"),
    ("USUBJID,AVAL,CNSR,EVNTDESC / A,12,0,Death / B,30,1,Alive", "--event 0", "12 30+"),
    ("USUBJID,AVAL,CNSR,EVNTDESC / A,12,0,Death / B,30,1,Alive", "--event Death", "12 30+"),
    (ENDPOINTS, "--where PARAMCD=os", "12 30+"),
    (ENDPOINTS, "--group PARAMCD", "12 8 30+ 9"),
    # Picked rows
    (
        "arm,site,time / a,1,12 / b,1.0,30 / c,1,47 / a,2,50",
        "--where arm=a --where arm=B --where site=1",
        "12 30",
    ),
    ("no,arm,x / 1,a,12 / 2,b,oops / 3,a,47 / 4,b,50", "--where arm=a", "12 47"),
    ("dose=high,time / y,12 / z,30", "--where dose=high=y", "12"),
]


@pytest.mark.parametrize(("content", "flags", "expected"), READINGS, ids=range(len(READINGS)))
def test_reading(read, content, flags, expected):
    assert written(read(content, **keywords(flags))) == expected


REFUSALS = [
    # No number of a list is lost for being mistyped, or for the words round it.
    ("12, 34, 5O, 78", "", "'5O' is not a number"),
    ("l2, 34, 56, / 78, 90, 91", "--time all", "line 1"),
    ("12, 34, 56, 60, / then 78 or so", "", "line 2.*goes on"),
    ("12, 34, 56, NA", "", "missing"),
    ("12, 34, 56, 90 (3)", "", r"'\(3\)' is not a number"),
    ("x <- c(6, 7, rep(9, 3))", "", "scripts are not run"),
    ("x <- c(6, 7, 9)/100", "", "scripts are not run"),
    ("x = [6 1; 7 0]", "", "matrix"),
    ("850,920,1,050", "", "'1' and '050'.*one number"),
    ("12 1 55 / 30 0 / 47 1 61", "", "--status 2"),
    ("6, 6†, 7", "", "--censored '†'"),
    ("6, 6*, 7 / * estimated", "", r"'estimated'.*--censored '\*'"),
    ("6, 6+, 7 / + died", "", r"--event \+"),
    ("time,status / 45:30,1 / 1:14:45,0", "", "hours or minutes"),
    # Dates
    ("from,to / 01/02/2020,03/04/2020", SPAN, "day or the month.*--dates dmy"),
    ("from,to / 13/01/2020,01/14/2020", SPAN, "order of the others"),
    ("from,to / 2020-01-01,2020-02-30", SPAN, "line 2.*not a date"),
    ("from,to / ,2020-02-03 / 2020-01-01,2020-02-03", SPAN, "line 2.*start is missing"),
    ("from,to / 2020-01-01,2019-12-31", SPAN, "before its start"),
    ("from,to / 2020-01-01,2020-01-05 / 2020-01-01,", SPAN, "line 3.*--until DATE"),
    ("from,to / 2020-01-01,9999-12-31", SPAN, "--until DATE"),
    ("from,to / 2020-01-01,2020-01-05 / 2020-01-01,unknown", f"{SPAN} --until 2020-02-01", "line 3.*missing"),
    ("from,to / 2020-03-01,2020-03-05", f"{SPAN} --until 2020-02-01", "after --until"),
    ("from,to / 2020-01-01,2020-01-05", f"{SPAN} --until 01/02/2020", "--until.*day or the month"),
    (
        "from,to,failed / 2020-01-01,2020-01-05,1 / 2020-01-01,,1",
        f"{SPAN} --until 2020-02-01",
        "line 3.*status says",
    ),
    ("from,to / 2020-01-01 10:00,2020-01-05T10:00Z", SPAN, "time zone"),
    ("time / 12", "--start time", "go together"),
    ("time / 12", f"{SPAN} --time time", "not both"),
    ("time / 12", "--until 2020-01-01", "--start COLUMN --end COLUMN"),
    # Side by side
    ("id,failure time,censored time / A,12,50 / B,70,40", "", "side by side"),
    ("Failures,qty,Suspensions / 12,2,90 / 34,5,", "", "side by side"),
    ("Failures,Suspensions / 12,90 / ,95 / 56,97", "", "line 3.*missing"),
    (TWO_SHEETS, "", "--sheet Failures --censored Suspensions"),
    # Picked rows
    (ENDPOINTS, "", "several endpoints.*--where PARAMCD=OS"),
    (ENDPOINTS, "--where PARAMCD=DFS", "holds 'OS', 'PFS'"),
    (ENDPOINTS, "--where PARAMCD", "COLUMN=VALUE"),
    (ENDPOINTS, "--where USUBJID=A --where AVAL=30", "no row meets"),
    ("arm,time,status / a,12,1 / b,30,2 / a,47,1", "--where arm=a", "--event"),
]


@pytest.mark.parametrize(("content", "flags", "message"), REFUSALS, ids=range(len(REFUSALS)))
def test_refusal(read, content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, **keywords(flags))


@pytest.mark.parametrize(
    "content",
    [
        "age,out,in,died / 61,2020-03-01,2020-01-01,1 / 72,2020-01-15,2020-01-05,0",
        "age,in date,out date,died / 61,20200101,20200301,1 / 72,20200105,20200115,0",
        "start time,end time,died / 2020-01-01 9:00,2020-03-01 9:00,1 / 2020-01-05 8:00,2020-01-15 8:00,0",
    ],
)
def test_the_advice_for_a_file_of_dates_reads_it_correctly(read, content):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert "--time age" not in str(refusal.value)
    flags = str(refusal.value).partition(", add ")[2].partition(". ")[0]
    assert written(read(content, **keywords(flags))) == "60 10+"


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %B %Y", "%b %d %Y %I:%M:%S %p", "%Y/%m/%d %H:%M"]
)
def test_spans_are_those_of_pandas(read, spelling):
    rng = np.random.default_rng(3)
    step = "min" if ":" in spelling else "D"
    starts = (pd.Timestamp("1995-01-01") + pd.to_timedelta(rng.uniform(0, 4000, 200), unit="D")).floor(step)
    ends = (starts + pd.to_timedelta(rng.exponential(2000, 200), unit="D")).floor(step)
    until = datetime.date(2008, 2, 29)
    frame = pd.DataFrame({"in": starts.strftime(spelling), "failed": ends.strftime(spelling)})
    data = read(frame.to_csv(index=False), start="in", end="failed", until=until)
    last = ends.where(ends <= pd.Timestamp(until), pd.Timestamp(until))
    assert data.times == pytest.approx(((last - starts) / pd.Timedelta(days=1)).to_numpy(), rel=1e-12)
    assert np.array_equal(data.event, ends <= pd.Timestamp(until)) and not data.event.all()
    assert data.columns == {"start": "in", "end": "failed"}


@pytest.mark.parametrize(
    ("content", "flags", "note"),
    [
        ("3 days / 5 days", "", "in days"),
        ("26:15:00 / 2:00:00", "", "read as hours"),
        ("from,to / 13/01/2020,14/01/2020", SPAN, "day first"),
        (ENDPOINTS, "--where PARAMCD=OS", "2 of 4 rows"),
        ("Table 1. Valves / 3, 5, 8 hours.", "", "line 1.*footer: line 2 \\('hours'"),
    ],
)
def test_what_was_assumed_is_reported(read, content, flags, note):
    assert re.search(note, " ".join(read(content, **keywords(flags)).notes))
