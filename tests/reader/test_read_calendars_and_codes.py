"""Time zones, day numbers, coded missing values, bounds and running totals, case by case."""

import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from package_files import dta, por, sav, xpt
from typed_files import edited, keywords, read_in_this_process, saved, workbook, written
from workbook_files import WRITERS, Shown, ods

from mcengine.errors import InputError, McengineWarning
from mcengine.reader import read_lifetimes
from mcengine.reader.load import xlsx

pytestmark = pytest.mark.filterwarnings("error")

SPAN = {"start": "a", "end": "b"}


@pytest.fixture(autouse=True)
def _without_child_processes(monkeypatch):
    read_in_this_process(monkeypatch)


@pytest.mark.parametrize(
    ("text", "until", "expected"),
    [
        ("2020-01-01T00:00-08:00,2020-01-10T18:00-08:00 / 2020-01-01T00:00-08:00,", "2020-01-11", "9.75 10+"),
        (
            "2020-01-01T00:00+06:00,2020-01-02T00:00+06:00 / 2020-01-01T00:00+06:00,",
            "2020-01-11T00:00Z",
            "1 10.25+",
        ),
        ("2020-01-01,2020-01-02T12:00+09:00 / 2020-01-01,", "2020-01-11", "1.5 10+"),
        ("2020-01-05T00:00+01:00,2020-07-05T01:00+02:00 / 2020-01-01T00:00+01:00,", "2021-01-01", "182 366+"),
    ],
)
def test_until_is_in_the_zone_of_the_dates(read, text, until, expected):
    assert written(read(f"a,b / {text}", **SPAN, until=until)) == expected


def test_dates_in_several_zones_need_a_zone_for_until(read):
    text = "a,b / 2020-01-01T00:00+09:00,2020-01-02T00:00+09:00 / 2020-01-01T00:00-06:00,"
    with pytest.raises(InputError, match=r"several time zones.*--until with its zone"):
        read(text, **SPAN, until="2020-01-11")
    assert written(read(text, **SPAN, until="2020-01-11T00:00-06:00")) == "1 10+"


def test_day_numbers_that_may_count_from_a_later_day_are_a_doubt(read):
    text = "a,b / 42369,42379 / 42373,"  # January 2020, counted from 1904
    with pytest.warns(
        McengineWarning, match="4 years after.*42399 for a spreadsheet's day numbers, from 1904"
    ):
        read(text, **SPAN, until="2020-01-31")
    assert written(read(text, **SPAN, until=42399)) == "10 26+"


@pytest.mark.parametrize(("name", "until"), [("%tdnn/dd/CCYY", 21945), (None, 21945), (None, 20200131)])
def test_until_may_be_a_number(read, name, until):
    content = dta({"a": [21915, 21919], "b": [21925, None]}, name and {"a": name, "b": name})
    assert written(read(content, **SPAN, until=until)) == "10 26+"


@pytest.mark.parametrize(
    ("formats", "ends", "message"),
    [
        ({"a": "%tm", "b": "%td"}, [21925, None], "counts months, but.*counts days"),
        ({"a": "%tbwork", "b": "%tbwork"}, [730, None], "business days"),
        ({"a": "%td"}, [44_000, None], "numbers that lie far from them"),
        ({"b": "%td"}, [21925, None], "numbers that lie far from them"),
        ({"a": "%tm"}, [21925, None], "numbers that lie far from them"),
        ({"a": "%td", "b": "%td"}, [1e12, None], "out of range"),
    ],
)
def test_dates_that_cannot_be_compared_are_refused(read, formats, ends, message):
    with pytest.raises(InputError, match=message):
        read(dta({"a": [720, 721], "b": ends}, formats), **SPAN, until="2022-01-01")


def test_a_negative_duration_is_refused_and_clock_times_are_a_doubt(read):
    with pytest.raises(InputError, match=r"row 2.*negative"):
        read(sav({"time": [90_000, -60, 5]}, {"time": "TIME8"}))
    with pytest.warns(McengineWarning, match="times of day"):
        assert written(read(sav({"time": [1800, 9000, 0.9]}, {"time": "TIME8"}))) == "0.5 2.5 0.00025"


@pytest.mark.parametrize("write", WRITERS)
def test_early_dates_of_a_1904_workbook_are_not_durations(read, write):
    rows = [["a", "b"], *([Shown(day, "yyyy-mm-dd"), Shown(20_000, "yyyy-mm-dd")] for day in (10, 4000))]
    assert written(read(write(rows, system=1904), **SPAN)) == "19990 16000"


def test_libreoffices_negative_minute(read):
    content = ods([["life"], [Shown(1.5, "h:mm")], [Shown(2, "h:mm")]])
    content = edited(content, "content.xml", lambda xml: xml.replace(b"48H00M00S", b"1450H0-1M59.999999999S"))
    assert written(read(content)) == "36 1450"


def test_a_labelled_missing_end_beside_a_status(read):
    def content(status):
        columns = {"a": [1, 2], "b": [11, "a"], "status": [1, status]}
        return dta(columns, labels={"b": {"a": "moved away"}})

    with pytest.warns(McengineWarning, match="moved away.*running until --until"):
        assert written(read(content(0), **SPAN, until=20)) == "10 18+"
    with pytest.raises(InputError, match=r"moved away.*the unit failed"):
        read(content(1), **SPAN, until=20)


def test_flags_name_a_missing_code_or_its_label(read):
    content = dta({"time": [12, 30, 47], "status": [1, None, "a"]}, labels={"status": {"a": "Lost, abroad"}})
    with pytest.raises(InputError, match=r"row 3.*Lost, abroad"):
        read(content, censored="blank")
    assert written(read(content, censored="blank,.a")) == "12 30+ 47+"
    assert written(read(content, where="status=Lost, abroad", status="none")) == "47"
    assert written(read(xpt({"time": [12, 30], "status": [1, None]}, tag="A"), censored="blank")) == "12 30+"


@pytest.mark.parametrize(
    "content",
    [
        lambda: sav({"time": [12, 30], "status": ["F", "U"]}, missing={"status": ["U"]}),
        lambda: sav({"time": [12, -1], "status": ["F", "F"]}, missing={"time": [{"lo": -1e300, "hi": 0}]}),
        lambda: por({"time": [12, 99], "status": ["F", "F"]}, missing={"time": "B30/40/"}),
        lambda: por({"time": [12, 99], "status": ["F", "F"]}, missing={"time": "A30/"}),
        lambda: xpt({"status": ["F", "Failed"], "time": [12, None]}, tag="_", version=5),
        lambda: dta({"time": [12, "z"], "status": ["F", "F"]}, version=10),
    ],
)
def test_other_ways_to_declare_a_missing_value(read, content):
    with pytest.raises(InputError, match=r"row 2.*\(missing\)' is missing"):
        read(content(), event="F")


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "L1", "iso8859_15", "cp1252", "windows-1252"])
def test_pythons_names_of_encodings_work_for_statistical_packages(read, encoding):
    content = sav({"time": [12, 30], "site": ["Malm#", "Lund"]}).replace(b"Malm#", b"Malm\xf6")
    assert read(content, group="site", encoding=encoding).group.tolist() == ["Malmö", "Lund"]
    assert written(read(por({"time": [12, 30]}), encoding=encoding)) == "12 30"


def test_parquets_bytes_take_an_encoding_and_pythons_spelling(read):
    table = pa.table({"time": [12, 30], "status": [b"d\xf6d", b"lever"]})
    content = saved(lambda file: pq.write_table(table, file))
    assert written(read(content, event="död", encoding="latin-1")) == "12 30+"
    assert written(read(content, censored="b'lever'")) == "12 30+"


@pytest.mark.parametrize(
    ("codes", "advice", "expected"),
    [
        ("Surge Wearout Suspended", "--censored Suspended", "12 30 47+"),
        ("Alive Stroke Withdrawn", "--censored Alive,Withdrawn", "12+ 30 47+"),
        ("Seal Run-out Shaft", "--censored Run-out", "12 30+ 47"),
    ],
)
def test_the_advice_never_calls_a_survivor_a_failure(read, codes, advice, expected):
    text = "time,mode / 12,{} / 30,{} / 47,{}".format(*codes.split())
    with pytest.raises(InputError, match=advice) as refusal:
        read(text)
    assert not re.search("--event (Suspended|Alive|Withdrawn|Run-out)", str(refusal.value))
    assert written(read(text, **keywords(advice))) == expected


BOUNDS = "20,31,5 / 44,{},9 / 62,70,3 / 85,99,40 / 110,118,12 / 131,{},77"


@pytest.mark.parametrize(
    ("text", "flags", "message", "settled"),
    [
        ("L,U,T / " + BOUNDS.format("inf", "inf"), "", "'L' and column 'U'.*bounds", "--start none"),
        ("L,R,time / " + BOUNDS.format("", ""), "--time time --status none", "bounds", "--start none"),
        ("unten,oben,T / " + BOUNDS.format(50, 140), "", "'unten' and column 'oben'", "--start none"),
        ("a,b,hours / " + BOUNDS.format("Inf", "∞"), "", "bounds", "--start none"),
        ("lo,hi / 2,5 / 4,9 / 7,8", "--time hi", "bounds", "--start none"),
        ("t,b / 2,5 / 4,inf / 7,8 / 15,21", "", "bounds", "--start none"),
        ("p,q,hours / 0,10,5 / 40,60,50 / 10,20,15 / 90,120,105 / 20,40,30", "", "bounds", "--start none"),
        ("T,FC,CFC / 1,4,4 / 2,0,4 / 3,15,19 / 4,9,28", "", "running total.*--count FC", "--count FC"),
        (
            "week,all,new / 1,70,70 / 3,70, / 4,190,120 / 9,275,85 / 12,335,60",
            "--time week",
            "--count new",
            "--count none",
        ),
        (
            "days,x,y / 30,500,80 / 60,420,0 / 120,420,95 / 150,325,61 / 300,264,70",
            "",
            "--count y",
            "--count y",
        ),
        ("T,FC / 1,4 / 2,0 / 3,15 / 4,9 / 5,0 / 6,2", "", "'FC' may count", "--count FC"),
        (
            "days,new,count / 10,4,4 / 25,2,6 / 30,5,11 / 70,3,14",
            "",
            "running total of column 'new'",
            "--count new",
        ),
        ("gap,hours / 12,12 / 30,42 / 7,49 / 55,104", "", "running total of column 'gap'", "--time gap"),
    ],
)
def test_unused_bounds_and_running_totals_are_doubts(read, text, flags, message, settled):
    def doubts(flags):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            read(text, **keywords(flags))
        return " ".join(str(each.message).partition("units.csv")[2] for each in caught)

    assert re.search(message, doubts(flags))
    assert not re.search(message, doubts(f"{flags} {settled}"))


def test_ordered_covariates_are_not_bounds(read, rng):
    low = rng.normal(80, 10, 60).round()
    columns = (
        rng.exponential(900, 60).round() + 1,
        rng.integers(2, size=60),
        low,
        low + rng.integers(35, 45, 60),
    )
    rows = " / ".join(",".join(f"{value:g}" for value in row) for row in zip(*columns, strict=True))
    for heading in ("time", "T"):
        assert len(read(f"{heading},status,dbp,sbp / {rows}").times) == 60


def test_workbooks_read_in_threads_leave_the_warning_filters_as_they_were(tmp_path, monkeypatch):
    """The first read ends while the second is under way, and openpyxl warns in both."""
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    content = workbook(Data=[["hours"], [12], [34]])
    path = tmp_path / "book.xlsx"
    path.write_bytes(
        edited(content, "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b"</worksheet>", extension))
    )
    entered, released = [Event(), Event()], [Event(), Event()]
    turns, survey = iter(range(2)), xlsx._survey

    def held(*arguments):
        turn = next(turns)
        entered[turn].set()
        assert released[turn].wait(60)
        return survey(*arguments)

    monkeypatch.setattr(xlsx, "_survey", held)
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        reads = []
        for turn in range(2):
            reads.append(pool.submit(read_lifetimes, path))
            assert entered[turn].wait(60)
        try:
            with pytest.raises(UserWarning):
                warnings.warn("The program's own warnings are not hidden without_flags.", stacklevel=1)
        finally:
            for turn in range(2):
                released[turn].set()
                assert written(reads[turn].result()) == "12 34"
    assert warnings.filters == before
