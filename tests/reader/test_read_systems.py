"""The histories of repairable systems: --system, and the warnings that point to it."""

import pytest

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")


def histories(data):
    return list(zip(data.system.tolist(), data.times.tolist(), data.event.tolist(), strict=True))


@pytest.mark.parametrize(
    ("heading", "repair", "end"),
    [("status", 1, 0), ("what", "Repair", "End"), ("type", "Replacement", "censored"), ("x", "F", "E")],
)
def test_rows_in_any_order_with_ties(heading, repair, end, read):
    text = f"id,km,{heading} / A,90,{end} / B,70,{end} / A,90,{repair} / A,40,{repair} / A,40,{repair}"
    data = read(text, system="id")
    assert histories(data) == [("A", 90, False), ("B", 70, False), ("A", 90, True), *[("A", 40, True)] * 2]
    assert data.columns == {"time": "km", "status": heading, "system": "id"}


def test_one_system_with_no_ending_row(read):
    data = read("Failure no.,Cumulative hours / 1,12 / 2,45 / 3,99 / 4,130", system="one")
    assert histories(data) == [("one", age, True) for age in (12, 45, 99, 130)]
    assert any("ends at its last repair" in note for note in data.notes)


def test_an_ending_row_that_counts_no_repairs_is_kept(read):
    data = read("id,days,event,count / A,10,Repair,2 / A,30,End,0", system="id")
    assert histories(data) == [("A", 10, True), ("A", 10, True), ("A", 30, False)]


def test_until_ends_each_record_that_has_no_end(read):
    text = (
        "id,new,repaired,part,site / A,2020-01-01,2020-01-11,seal,n / B,2020-01-21,,,s / "
        "C,2020-01-01,2020-03-01,belt,s"
    )
    options = {"start": 2, "end": 3, "since": "2020-01-06", "until": "2020-01-31"}
    data = read(text, system="id", mode="part", group="site", **options)
    assert histories(data) == [("A", 10, True), ("B", 10, False), ("C", 30, False), ("A", 30, False)]
    assert data.entry.tolist() == [5, 0, 5, 5]
    assert (data.mode.tolist(), data.group.tolist()) == (["seal", "", "", ""], list("nssn"))


def test_a_record_may_begin_again_after_its_end(read):
    text = "id,start,stop,event / A,10,10,1 / A,0,10,1 / A,10,15,0 / A,30,90,1 / A,90,95,0"
    assert read(text, system="id", entry="start").entry.tolist() == [0, 0, 10, 30, 90]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("id,km,event / A,50,0 / A,90,1", {}, "line 3.* after the end of system 'A'.* age 50 on line 2"),
        ("id,km,event / A,10,1 / A,50,0 / A,90,0", {}, "line 4.* second end"),
        ("id,km,event,in / A,50,0,0 / A,90,1,40", {"entry": "in"}, "line 3.* after the end"),
        ("id,km,site / A,50,n / A,90,s", {"group": "site"}, "'A' is in two groups"),
        ("id,km / A,50 / ,90", {}, "line 3.* Name the system"),
        ("id,km,event,count / A,50,1,1 / B,90,0,7", {}, "line 3.* its own rows"),
        ("id,a,b / A,0,50 / A,50,90", {"start": "a", "end": "b"}, "line 3.* --entry a --time b"),
        ("id,a,b / A,0,50", {"lower": "a", "upper": "b"}, "exact age at each repair"),
        ("id,km,event / A,50,L", {"left": "L"}, "exact age at each repair"),
    ],
)
def test_an_impossible_history_is_refused(text, options, cause, read):
    with pytest.raises(mc.InputError, match=cause):
        read(text, system="id", **options)


@pytest.mark.parametrize(
    "text", ["hours / 40 / 12 / 77 / 31 / 95 / 8", "hours between failures / 8 / 12 / 31"]
)
def test_gaps_between_repairs_draw_a_warning(text, read):
    with pytest.warns(mc.McengineWarning, match="gaps between repairs"):
        read(text, system="one")


def test_a_log_from_the_newest_repair_back_does_not(read):
    assert read("hours / 95 / 77 / 40 / 31 / 12", system="one").times.tolist() == [95, 77, 40, 31, 12]


def under(heading, name):
    return f"{heading},hours / " + " / ".join(f"{name},{age}" for age in (120, 340, 410, 800, 950, 1020))


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (under("unit", "7"), "--system unit"),
        (under("pump", "north"), "--system pump"),
        (under("Asset ID", "T-12"), "--system 'Asset ID'"),
        ("cumulative hours / 12 / 45 / 99 / 130 / 245", "--system one"),
        ("hours,gap / 12,12 / 45,33 / 99,54 / 130,31 / 245,115", "--system one"),
        ("bus,km / A,10 / B,15 / A,30 / B,42 / A,61 / B,70", "--system bus"),
        (
            "kuvo,km,event / x,10,1 / y,15,1 / z,17,1 / x,30,1 / y,42,1 / z,50,1 / x,61,1 / y,70,1 / "
            "z,75,1 / x,90,0 / y,95,0 / z,80,0",
            "--system kuvo",
        ),
    ],
)
def test_repairs_read_as_lifetimes_draw_a_warning(text, flag, read):
    with pytest.warns(mc.McengineWarning) as caught:
        read(text)
    assert any(flag in str(each.message) for each in caught)
    read(text, system=flag.removeprefix("--system ").strip("'"), start="none")


@pytest.mark.parametrize(
    ("heading", "name"), [("alloy", "A36"), ("unit", "h"), ("device", "relay"), ("lot", "7")]
)
def test_a_sorted_list_with_a_constant_column_does_not(heading, name, read):
    assert len(read(under(heading, name)).times) == 6


def test_one_life_in_several_rows_is_not_taken_for_repairs(read):
    text = "id,enter,exit,event / 1,0,8,0 / 1,8,20,1 / 2,3,17,1 / 3,0,5,0 / 3,5,19,0"
    assert read(text, time="exit", entry="enter").entry.tolist() == [0, 8, 3, 0, 5]
    with pytest.warns(mc.McengineWarning, match="--entry") as caught:
        read(text, time="exit")
    assert not any("--system" in str(each.message) for each in caught)


def test_words_for_repairs_name_the_flag(read):
    with pytest.raises(mc.InputError, match="--system"):
        read("id,km,event / A,10,Repair / A,30,End")


def test_a_first_row_with_no_time_is_not_lost_as_the_headings(read):
    text = "truck,km,event / T1,,Repair / T1,1900,Repair / T1,2500,End"
    with pytest.raises(mc.InputError, match=r"line 1 .* was skipped as a title"):
        read(text, system="truck")
    with pytest.warns(mc.McengineWarning, match="headings may be a unit"):
        read(text, system=1)
