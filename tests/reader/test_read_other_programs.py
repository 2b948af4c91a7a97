"""Files of other programs. LibreOffice saved those in tests/data/workbooks."""

import os
import re
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from typed_files import edited, saved, workbook, written

from mcengine._util import limits
from mcengine.errors import InputError, McengineWarning
from mcengine.reader.load import packages
from mcengine.reader.load.isolated import UnreadableError, call_isolated

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")

WORKBOOKS = Path(__file__).parents[1] / "data" / "workbooks"
FRAME = pd.DataFrame({"time": [12.5, 34, 56], "status": [1, 0, 1]})


@pytest.fixture(params=["xls", "ods"])
def book(request):
    return lambda name: (WORKBOOKS / f"{name}.{request.param}").read_bytes()


def test_values_dates_and_durations(read, book):
    data = read(book("plain"), group="site")
    assert (written(data), data.group.tolist()) == ("12.5 34+ 56", ["1", "2", "1"])
    assert written(read(book("dates"), start="in", end="out", until="2020-02-01")) == "10 1.5 31+"
    assert written(read(book("durations"))) == "26.25 2+"


@pytest.mark.parametrize(
    ("name", "named"), [("plus", "mark"), ("star", "mark"), ("comment", "comments"), ("units", "units")]
)
def test_what_calamine_does_not_give_is_a_doubt(read, book, name, named):
    with pytest.warns(McengineWarning, match=f"{named}.*Save it as .xlsx"):
        assert written(read(book(name))) == "12 34 56 78"


def test_a_cell_with_an_error_is_not_dropped(read, book):
    with pytest.raises(InputError, match=r"row 4.*missing"):
        read(book("error"))


@pytest.mark.parametrize(("rows", "message"), [(2_000_000, "more rows"), (900_000, "too large")])
def test_repeated_cells_of_an_ods_count_towards_the_limits(read, rows, message):
    row = (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell office:value="1" '
        'table:number-columns-repeated="9000" office:value-type="float"/></table:table-row></table:table>'
    )
    plain = (WORKBOOKS / "plain.ods").read_bytes()
    with pytest.raises(InputError, match=message):
        read(edited(plain, "content.xml", lambda xml: xml.replace(b"</table:table>", row.encode())))


def with_results(*results):
    """A workbook whose formulas have these saved values. XlsxWriter saves 0 for each."""
    content = workbook(Data=[["hours", "censored"], [12, "=A2>30"], [34, "=A3>30"]])
    values = iter(results)

    def fill(xml):
        return re.sub(rb"</f><v ?/?>(</v>)?", lambda _: b"</f><v>%d</v>" % next(values), xml)

    return edited(content, "xl/worksheets/sheet1.xml", fill)


def test_formulas_that_were_never_calculated_are_refused_and_others_read(read):
    with pytest.raises(InputError, match=r"row 2.*'=A2>30' is a formula"):
        read(with_results(0, 0))
    assert written(read(with_results(0, 0), status="none")) == "12 34"
    assert written(read(with_results(0, 1), censored=1)) == "12 34+"


@pytest.fixture
def write(tmp_path):
    def write_with(writer, frame=FRAME, **options):
        getattr(pyreadstat, writer)(frame, str(tmp_path / "written"), **options)
        return (tmp_path / "written").read_bytes()

    return write_with


@pytest.mark.parametrize("writer", ["write_sav", "write_por", "write_dta", "write_xport"])
def test_statistical_packages(read, write, writer):
    assert written(read(write(writer))) == "12.5 34+ 56"


def test_old_stata_file_with_dates_and_a_missing_value(read):
    frame = pd.DataFrame({"a": pd.to_datetime(["2020-01-01"] * 2), "b": pd.to_datetime(["2020-01-11", None])})
    content = saved(
        lambda file: frame.to_stata(
            file, version=114, write_index=False, convert_dates={"a": "td", "b": "td"}
        )
    )
    assert written(read(content, start="a", end="b", until="2020-02-01")) == "10 31+"


def test_value_labels_overrule_the_convention_and_codes_still_work(read, write):
    content = write("write_sav", variable_value_labels={"status": {0: "dead", 1: "alive"}})
    for options in ({}, {"event": 0}, {"censored": "alive"}):
        assert written(read(content, **options)) == "12.5+ 34 56+"


def test_limits_hold_before_a_package_file_is_read(read, write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more"):
        read(write("write_sav", pd.DataFrame({"time": [1.0] * 6000}), compress=True))
    monkeypatch.setattr(limits, "MAX_N", 2)
    with pytest.raises(InputError, match="more rows than the limit of 2"):
        read(write("write_xport"))


def test_without_the_extra_the_install_command_is_given(read, write, monkeypatch):
    monkeypatch.setattr(packages, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'Stata.*pip install "\.\[formats\]"'):
        read(write("write_dta"))


def crash(content):
    os._exit(139)


def test_a_library_that_crashes_ends_only_its_own_process():
    with pytest.raises(UnreadableError, match="crashed"):
        call_isolated(crash, b"")
