"""Failure modes, selections that depend on the outcome, and unused columns that could be groups."""

import pytest

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")

PUMPS = "hours,status,part / 10,F,seal / 20,F,belt / 30,F,seal / 50,S,"


@pytest.mark.parametrize("survivor", ["", "NA", "-", "none", "Suspended", "censored", "No failure", "OK"])
def test_the_mode_serves_as_the_status(survivor, read):
    data = read(f"hours,part,count / 10,seal,2 / 20,{survivor},1 / 30,belt,1", mode="part")
    assert data.mode.tolist() == ["seal", "seal", "", "belt"]
    assert data.event.tolist() == [True, True, False, True]
    assert data.columns["mode"] == "part"


@pytest.mark.parametrize(
    ("cells", "options", "modes"),
    [
        ("A B C", {}, ["A", "B", "C"]),
        ("1 0 2", {"censored": 0}, ["1", "", "2"]),
        ("1 3 2", {"event": "1,2"}, ["1", "", "2"]),
        ("1 3 2", {"status": "none"}, ["1", "3", "2"]),
        ("1 0 2", {"status": "m", "censored": 0}, ["1", "", "2"]),
        ("brakes suspension none", {"censored": "none"}, ["brakes", "suspension", ""]),
        ("seal ? none", {}, ["seal", "unknown", ""]),
    ],
)
def test_codes_apply_to_the_modes(cells, options, modes, read):
    text = "hours,m / 10,{} / 25,{} / 31,{}".format(*cells.split())
    assert read(text, mode="m", **options).mode.tolist() == modes


@pytest.mark.parametrize(
    "cells", ["1 0 2", "1 3 2", "brakes suspension none", "W S W", "seal preventive belt"]
)
def test_a_code_that_may_be_a_survivor_is_asked_about(cells, read):
    with pytest.raises(mc.InputError, match=r"cannot be guessed\. Add --censored"):
        read("hours,m / 10,{} / 25,{} / 31,{}".format(*cells.split()), mode="m")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("hours,status,m / 10,F,seal / 20,F, / 30,S,seal", {}),
        ("hours,m / 10,seal / 20, / 30+,", {}),
        ("L,U,m / 5,10,seal / 10,20, / 30,,", {"lower": 1, "upper": 2}),
        ("new,failed,m / 0,10,seal / 0,20, / 0,,", {"start": 1, "end": 2, "until": 30}),
    ],
)
def test_a_failure_with_no_mode_is_kept(text, options, read):
    data = read(text, mode="m", **options)
    assert data.mode.tolist() == ["seal", "unknown", ""]
    assert any("'unknown'" in note and "line 3" in note for note in data.notes)


def test_a_mode_that_contradicts_the_status_is_refused(read):
    with pytest.raises(mc.InputError, match=r"line 3.* describes a survivor"):
        read("hours,status,m / 10,F,seal / 20,F,Censored", mode="m")


@pytest.mark.parametrize("role", ["mode", "group"])
def test_two_spellings_are_kept_apart_with_a_warning(role, read):
    with pytest.warns(mc.McengineWarning, match="'Oil seal' and 'oil seal'"):
        data = read("hours,m / 10,Oil seal / 20,oil seal", **{role: "m"})
    assert len(set(getattr(data, role))) == 2


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        (PUMPS, {"where": "part=seal"}, "removed every survivor.* --mode part"),
        (PUMPS, {"where": "status=F"}, "removed every survivor.* Drop that --where"),
        (PUMPS, {"where": "part=seal", "mode": "part"}, "Drop that --where"),
        ("hours,m / 10,seal / 20,belt / 50,Suspended", {"where": "m=seal"}, "--mode m"),
        ("hours,m / 10,seal / 20,belt / 50+,x", {"where": "m=seal"}, "--mode m"),
        ("hours,cause / 10,seal / 20,belt", {"where": "cause=seal"}, "failed in other ways.* --mode cause"),
        (PUMPS + "none", {"group": "part"}, "--mode part in place of --group"),
        ("hours,cause / 10,seal / 20,belt / 50,", {}, "--mode cause"),
    ],
)
def test_selection_by_the_outcome_draws_a_warning(text, options, doubt, read):
    with pytest.warns(mc.McengineWarning, match=doubt):
        read(text, **options)


@pytest.mark.parametrize("rows", ["10,F,a / 20,F,b / 50,S,b", "10,F,a / 50,S,b / 50,S,b"])
def test_selection_by_a_covariate_does_not(rows, read):
    assert read(f"hours,status,stress / {rows}", where="stress=a").times.tolist() == [10]


def test_unused_groupings(read):
    data = read(
        "hours,status,count,rig,serial,part,lab,,remark / 10,F,2,a,1,seal,x,p, / 20,F,1,b,2,belt,x,p,hot / "
        "35,S,2,b,3,none,x,q, / 50,F,1,a,4,seal,x,q,wet"
    )
    assert {name: labels.tolist() for name, labels in data.unused_groupings.items()} == {
        "rig": list("aabbba"),
        "8": list("pppqqq"),
    }


def test_a_grouping_of_systems_does_not_vary_within_one(read):
    text = "id,hours,site,crew / A,1,n,x / A,3,n,y / A,7,n,x / B,2,s,y / B,4,s,x / B,9,s,y"
    assert list(read(text, system="id", status="none").unused_groupings) == ["site"]


def test_an_unfamiliar_status_beside_the_modes_draws_a_warning(read):
    text = "hours,m,kuvo / 1,a,1 / 4,b,1 / 6,a,1 / 7,b,1 / 9,a,1 / 12,,1 / 20,,0"
    with pytest.warns(mc.McengineWarning, match=r"'kuvo' may be the status, and line 7"):
        read(text, mode="m")
    assert read(text, mode="m", status="kuvo", event=1).mode.tolist() == [*"ababa", "unknown", ""]
