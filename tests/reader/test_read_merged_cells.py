"""Merged cells, in each kind of workbook and in each role."""

import re

import pytest
from typed_files import keywords, read_in_this_process, written
from workbook_files import WRITERS, Shown

from mcengine.errors import InputError, McengineWarning

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.parametrize("write", WRITERS)]

SPAN = "--start fitted --end failed --until 2020-01-31"


@pytest.fixture(autouse=True)
def _without_child_processes(monkeypatch):
    read_in_this_process(monkeypatch)


def sheet(text):
    """Rows are set apart by ' / ' and cells by commas. @5 is the fifth of January 2020."""

    def cell(word):
        if word.startswith("@"):
            return Shown(43_830 + int(word[1:]), "yyyy-mm-dd")
        return int(word) if word.isdecimal() else word or None

    return [list(map(cell, row.split(","))) for row in text.split(" / ")]


@pytest.mark.parametrize(
    ("text", "merges", "flags", "expected"),
    [
        (
            "site,hours / north,12 / ,34 / ,41 / south,9 / ,21",
            "A2:A4 A5:A6",
            "--where site=north",
            "12 34 41",
        ),
        ("hours,site / 12,north / 34 / 9,south / 21", "B2:B3 B4:B5", "--where site=south", "9 21"),
        ("site,hours / #1,12 / ,34 / ,41 / #2,9 / ,21", "A2:A4 A5:A6", "--where site=#1", "12 34 41"),
        ("site,hours / north,12 / , / ,41 / south,9", "A2:A4", "--where site=north", "12 41"),
        ("hours,status / 12,failed / 34 / 50,censored / 61", "B2:B3 B4:B5", "", "12 34 50+ 61+"),
        ("hours,status / 12,F / 34 / 50 / 61,F", "B2:B3", "--censored blank", "12 34 50+ 61"),
        ("id,hours,status / a,12,1 / b,50,0 / c / d", "B3:B5 C3:C5", "", "12 50+ 50+ 50+"),
        ("name,hours / the old pump,12 / the new pump,50 / the spare pump", "B3:B4", "", "12 50 50"),
        ("id,fitted,failed / a,@1,@11 / b,@3 / c,@5", "C2:C3", SPAN, "10 8 26+"),
        ("id,fitted,failed / a,@1,@11 / b,,@4 / c", "B2:B4", SPAN, "10 3 30+"),
        ("fitted,id,failed / @1,a / ,b,@11 / ,c,@21 / @3,d,@5", "A2:A4", SPAN, "30+ 10 20 2"),
        # Across columns.
        ("region,site,hours / north,,12 / south,east,34", "A2:B2", "--where site=north", "12"),
        ("region,site,hours / north,,12 / ,,20 / south,east,34", "A2:B3", "--where site=north", "12 20"),
        ("fitted,failed,status / @1,@11,failed / @3,still running", "B3:C3", SPAN, "10 28+"),
        # Merged only for appearance.
        ("hours,,status / 12,,1 / 34,,0", "A1:B1 A2:B2 A3:B3", "", "12 34+"),
        ("hours,status / 12,1 / , / 34,0 / ,", "A2:A3 B2:B3 A4:A5 B4:B5", "", "12 34+"),
        ("Pump lives / hours,status / 12,1 / 34,0 / Source: the log", "A1:B1 A5:B5", "", "12 34+"),
        ("site,unit,hours / north,a,12 / ,b,34 / ,c,9 / ,Total,55", "A2:A5", "", "12 34 9"),
        # Headings in two rows.
        ("id,time,status / ,(h) / a,12,1 / b,34,0", "A1:A2 C1:C2", "", "12 34+"),
        ("count,Test / ,hours,state / 2,12,F / 1,34,S", "A1:A2 B1:C1", "", "12 12 34+"),
        ("hours,Unit,,status / ,make,size / 12,x,big,1 / 34,y,big,0", "A1:A2 B1:C1 D1:D2", "", "12 34+"),
        ("id,Dates / ,fitted,failed / a,@1,@11 / b,@3", "A1:A2 B1:C1", SPAN, "10 28+"),
    ],
)
def test_a_merged_cell_gives_its_value_to_all_that_it_covers(read, write, text, merges, flags, expected):
    assert written(read(write(sheet(text), merges.split()), **keywords(flags))) == expected


def test_groups_of_random_sizes(read, write, rng):
    sites = [site for site in ("north", "south", "east", "west") for _ in range(rng.integers(1, 6))]
    hours = rng.integers(10, 5000, len(sites)).tolist()
    rows = [[site if sites.index(site) == row else None, hours[row]] for row, site in enumerate(sites)]
    merges = [f"A{sites.index(site) + 2}:A{sites.index(site) + sites.count(site) + 1}" for site in set(sites)]
    data = read(write([["site", "hours"], *rows], merges), group="site")
    assert (data.group.tolist(), data.times.tolist()) == (sites, hours)


@pytest.mark.parametrize(
    ("text", "merges", "flags", "message"),
    [
        ("hours,count / 12,4 / 34 / 50,1", "B2:B3", "", "row 3.*each of them or all together"),
        ("hours,failures,suspensions / 12,4,0 / 34,,2 / 50,1,3", "B2:B3", "", "row 3.*all together"),
        ("fitted,failed / @1,@11 / @3", "A3:B3", SPAN, "row 3.*end is merged"),
        ("hours,status / 12,1 / 34", "A3:B3", "--event 1", "row 3.*status is merged"),
        ("hours,note,status / 12,,F / 34,see the log", "B3:C3", "--event F", "row 3.*status is merged"),
        ("failures,suspensions / 12,20 / 34 / 50", "A3:B3", "", "row 3.*time is merged"),
        ("id,hours / a,12 / The south site / b,34", "A3:B3", "", "row 3.*not a number"),
    ],
)
def test_a_value_that_may_belong_to_either_cell_is_refused(read, write, text, merges, flags, message):
    with pytest.raises(InputError, match=message):
        read(write(sheet(text), merges.split()), **keywords(flags))


@pytest.mark.parametrize(
    ("text", "merges", "message", "expected"),
    [
        ("hours / 12 / 34 /  / 50", "A3:A4", "row 4.*not read as a unit", "12 34 50"),
        ("id,hours,status,note / a,12,1,seal / ,,,shaft / b,34,0", "A2:A3 B2:B3 C2:C3", "row 3", "12 12 34+"),
        ("failures,suspensions / 12,60 / 34 / 50", "B2:B4", "row 3 shares", "12 34 50 60+ 60+ 60+"),
        ("hours,status / 12,1 / 34,0 / 50,1", "B2:B3", "row 3.*value of its own", "12 34+ 50"),
        ("hours,,status / 12,99,1 / 34,40,0 / 50,71,1", "A1:B1", "heading.*column 2", "12 34+ 50"),
    ],
)
def test_a_merge_that_may_mean_something_else_is_a_doubt(read, write, text, merges, message, expected):
    with pytest.warns(McengineWarning) as caught:
        assert written(read(write(sheet(text), merges.split()))) == expected
    assert any(re.search(message, str(each.message)) for each in caught)


def test_an_empty_row_under_a_merged_start_may_be_a_survivor(read, write):
    content = write(sheet("fitted,failed / @1,@11 / , / @3,@5"), ["A2:A3"])
    with pytest.warns(McengineWarning, match=r"'fitted' is merged down over row 3"):
        assert written(read(content, **keywords(SPAN))) == "10 2"


def test_cells_that_were_merged_before_an_export_are_a_doubt(read, write):
    with pytest.warns(McengineWarning, match="left out those rows, from row 3"):
        read(write(sheet("site,hours / north,12 / ,34 / south,9 / ,21")), where="site=north")
    repeated = write(sheet("site,hours / north,12 / ,34 / north,9 / south,21"))
    assert written(read(repeated, where="site=north")) == "12 9"
