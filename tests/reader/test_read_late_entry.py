"""Late entry (left truncation): --entry, --since, and the warnings that point to them."""

import datetime
import warnings

import numpy as np
import pytest

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")

FLEET = "installed,failed / 2019-12-22,2020-01-21 / 2020-01-06, / 2019-12-02,"
DATES = {"start": "installed", "end": "failed", "until": "2020-01-31"}


def test_ages_at_entry_are_expanded_by_counts(read):
    data = read("entry,hours,status,count / 0,12,F,1 / 5,20,S,2 / 31,31,F,1", entry="entry")
    assert data.entry.tolist() == [0, 5, 5, 31]
    assert data.times.tolist() == [12, 20, 20, 31]
    assert data.columns == {"time": "hours", "entry": "entry", "status": "status", "count": "count"}
    assert data.upper is data.mode is data.system is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("entry,hours / 2,10 / ,20", "line 3.* missing.* write 0"),
        ("entry,hours / 2,10 / NA,20", "line 3.* missing"),
        ("entry,hours / 2,10 / 21,20", "line 3.* after the unit's exit, at the age 20"),
        ("entry,hours / 2,10 / -1,20", "line 3.* negative"),
        ("entry (days),hours / 2,10 / 1,20", "in hours, but .* in days"),
        ("entry,hours / 2020-01-01,10 / 2020-02-01,20", "holds dates.* --start and --end"),
    ],
)
def test_a_faulty_entry_is_refused(text, cause, read):
    with pytest.raises(mc.InputError, match=cause):
        read(text, entry=1)


@pytest.mark.parametrize("since", ["2020-01-01", "1 Jan 2020", datetime.date(2020, 1, 1)])
def test_older_units_enter_at_their_age_when_the_records_begin(since, read):
    data = read(FLEET, since=since, **DATES)
    assert (data.entry.tolist(), data.times.tolist()) == ([10, 0, 30], [30, 25, 60])


def test_since_may_be_a_reading_or_a_date_among_day_numbers(read):
    data = read("built,failed / 1980,2018 / 2012,", start=1, end=2, since=2010, until=2020)
    assert data.entry.tolist() == [30, 0]
    data = read("installed,failed / 43821,43851 / 43836,", since="2020-01-01", **DATES)
    assert data.entry.tolist() == [10, 0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (DATES | {"since": "2020-01-25"}, "line 2.* before --since 2020-01-25.* earlier --since"),
        (DATES | {"since": "2020-02-25"}, "not before --until"),
        (DATES | {"since": "01/02/2020"}, "--since 01/02/2020 could have"),
        ({"since": "2020-01-01"}, "--since needs the columns of dates"),
    ],
)
def test_a_since_that_cannot_be_right(options, cause, read):
    with pytest.raises(mc.InputError, match=cause):
        read(FLEET, **options)


@pytest.mark.parametrize(
    ("heading", "cells", "ages"),
    [
        ("watched from", ("2020-01-01", "2020-01-01"), [10, 0]),
        ("entry", ("14", "0"), [14, 0]),
        ("age at entry (weeks)", ("2", "0"), [14, 0]),
    ],
)
def test_beside_dates_the_entries_are_dates_or_ages(heading, cells, ages, read):
    text = f"installed,failed,{heading} / 2019-12-22,2020-01-21,{cells[0]} / 2020-01-06,,{cells[1]}"
    assert read(text, entry=3, **DATES).entry.tolist() == ages
    with pytest.warns(mc.McengineWarning, match="add --entry"):
        read(text, **DATES)


@pytest.mark.parametrize("cells", [(2010, 2012), (30, 0)])
def test_beside_years_the_entries_are_years_or_ages(cells, read):
    text = "built,failed,e / 1980,2018,{} / 2012,,{}".format(*cells)
    assert read(text, start=1, end=2, entry=3, until=2020).entry.tolist() == [30, 0]


def test_entries_that_are_too_small_for_days_draw_a_warning(read):
    with pytest.warns(mc.McengineWarning, match="may be months or years"):
        read("in,out,e / 2001-01-01,2019-01-01,12 / 2005-01-01,2018-01-01,8", start=1, end=2, entry=3)


def test_messages_about_an_unused_entry_name_the_flag(read):
    with pytest.raises(mc.InputError, match="--entry start"):
        read("start,stop,event / 0,12,1 / 5,20,0")
    with pytest.warns(mc.McengineWarning, match="--entry enter"):
        read("enter,time,event / 0,12,1 / 5,20,0")


def register(lives, rng, since):
    """Units installed over 30 years and watched until year 45, without those that failed before `since`."""
    starts = rng.uniform(0, 30, len(lives))
    rows = [(start, start + life) for start, life in zip(starts, lives, strict=True) if start + life > since]

    def date(years):
        return np.datetime64(int(years * 365), "D")

    return "installed,failed / " + " / ".join(
        f"{date(start)},{date(end) if end < 45 else ''}" for start, end in rows
    )


def test_records_that_begin_late_draw_a_warning(read, rng):
    text, options = register(rng.exponential(40, 200), rng, since=35), DATES | {"until": "2015-01-01"}
    with pytest.warns(mc.McengineWarning, match="may begin late.* --since DATE"):
        read(text, **options)
    assert read(text, since="2004-01-01", **options).entry.min() > 0
    assert not read(text, since="1970-01-01", **options).entry.any()


@pytest.mark.parametrize(("free", "shape"), [(0, 1), (0, 5), (10, 1)])
def test_complete_records_seldom_do_even_with_strong_wear_out(free, shape, read, rng):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(25):
            read(register(free + 30 * rng.weibull(shape, 100), rng, 0), **DATES | {"until": "2015-01-01"})
    assert len(caught) <= 2
