"""A constant rate, recorded in any ordinary way, is seldom called wear-out.

These are a few records at a size where any bias is gross. benchmarks/calibration.py has the whole grid.
"""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from field_records import UNITS, Record
from scipy import stats

import mcengine as mc
from mcengine.inference import grids
from mcengine.inference.observed import ObservedData
from mcengine.inference.rounded_sample import RoundedSample, Rounding
from mcengine.inference.trend import TrendTest
from mcengine.sums.sample import Sample

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")

RECORDS = [
    Record("up", "steps", "cohorts", "exact", None, 30),
    Record("up", "steps", "cohorts", "exact", "{}", 30),
    Record("up", "days in weeks, 2", "cohorts", "exact", "{}", 30),
    Record("up", "months in years, 2", "cohorts", "exact", "{}:failures", 30),
    Record("down", "steps", "cohorts", "exact", "{}", 30),
    Record("down", "steps", "three cohorts", "rounded", "{}", 30),
    Record("nearest", "steps", "steady entry", "completed", None, 30),
    Record("up", "steps", "steady entry", "completed", "{}", 30),
    Record("up", "months in years, 2", rounded="{}"),
    Record("up", "weeks in years, 2"),
    Record("down", "days in years, 3", rounded="{}", scale=30),
    Record("down", "days in years, 2", rounded="{}", scale=100),
    Record("up", "calendar months in days, 0"),
]


def expected_cohorts(shape=1.0, months=6, units=5000):
    """The expected record of monthly cohorts whose survivors were all last seen at the end of a month."""
    survival = np.exp(-((np.arange(months + 1) / 30) ** shape))
    failures = np.rint(units * -np.diff(survival) * np.arange(months, 0, -1))
    counts = np.append(failures, np.rint(units * survival[1:])).astype(int)
    return np.repeat(np.tile(np.arange(1.0, months + 1), 2), counts), np.arange(counts.sum()) < failures.sum()


def too_many(samples):
    """The count of false verdicts that a true rate of 7% exceeds with probability 0.005."""
    return stats.binom.isf(0.005, samples, 0.07)


@pytest.mark.parametrize(
    "record", RECORDS, ids=lambda each: f"{each.way} {each.unit} {each.ends} {each.rounded}"
)
def test_a_constant_rate_has_no_trend_and_real_wear_out_is_found(record):
    found = record.outcomes(30_000, 10)
    assert max(found["wear-out"], found["early failures"]) <= too_many(10)
    assert not found["refused"]
    assert replace(record, shape=1.6).outcomes(30_000, 1) == {"wear-out": 1}


@pytest.mark.parametrize(
    "record",
    [Record("up", "months in years, 2", "steady entry", scale=12), Record("up", "hours in days, 2", scale=4)],
)
def test_a_small_sample_keeps_the_level_too(record):
    found = record.outcomes(50, 80, replications=99)
    assert max(found["wear-out"], found["early failures"]) <= too_many(80)


@pytest.mark.parametrize(
    ("way", "suffix", "ends"),
    [("nearest", "spread", None), ("nearest", "failures_only", 0.0), ("up", None, 0.5), ("up", None, 0.03)],
    ids=["spread", "exact, at the middles", "exact, off the grid at the middles", "just off the grid"],
)
def test_the_large_sample_test_is_unbiased_when_the_censored_times_are_settled(way, suffix, ends):
    """The sample is deterministic, and is large enough to show a bias of a hundredth of a step."""
    lives = stats.expon(scale=6).ppf(np.arange(0.5, 90_000) / 90_000)
    evenly = 6 * (np.arange(90_000) * (np.sqrt(5) - 1) / 2 % 1)
    limits = evenly if ends is None else np.floor(evenly) + 1 + ends
    rounding = np.ceil if way == "up" else np.rint
    written = rounding(limits) if ends is None else limits
    sample = Sample.of(np.where(lives <= limits, rounding(lives), written), lives <= limits)
    rounded = RoundedSample(sample, Rounding(way, 1.0, **({suffix: True} if suffix else {})))
    assert (
        abs(
            stats.norm.isf(
                TrendTest(ObservedData.plain(sample, rounded), 0).without_simulation().rising.value
            )
        )
        < 0.15
    )


@pytest.mark.parametrize("rounded", [None, "up", "up:1"])
def test_cohorts_get_no_verdict_until_the_censored_times_are_settled(rounded):
    with pytest.warns(mc.McengineWarning, match="No verdict.*:failures.*:spread"):
        found = mc.wear_out(*expected_cohorts(), rounded=rounded)
    assert (found.verdict, found.hangs_on_rounding) == ("no evidence", True)
    assert found.pvalue > 0.05


def test_each_suffix_settles_the_censored_times():
    exact = mc.wear_out(*expected_cohorts(), rounded="up:failures")
    assert (exact.verdict, exact.doubt) == ("no evidence", None)
    assert exact.shape == pytest.approx(1, abs=0.002)
    spread = mc.wear_out(*expected_cohorts(), rounded="up:spread")
    assert (spread.verdict, spread.rounded) == ("wear-out", "up:1:spread")
    assert mc.wear_out(*expected_cohorts(0.9), rounded="up:failures").verdict == "early failures"


def test_the_class_tests_warn_of_unsettled_censored_times():
    times, event = expected_cohorts(units=300)
    with pytest.warns(mc.McengineWarning, match="treat the censored times as rounded.*up:1:failures"):
        mc.ageing_test(times, event=event, rounded="up", replications=50)
    mc.ageing_test(times, event=event, rounded="up:failures", replications=50)


def test_a_grid_is_coarse_for_the_failures_alone_when_few_units_fail():
    """Half a step moves the score twice as far when the survivors stay where they are."""
    days = np.ceil(np.arange(0.5, 600) / 600 * 200 + 5.65 * np.sin(np.arange(0.5, 600) / 600 * np.pi))
    times, event = np.append(days, np.full(200_000, 200.5)), np.arange(200_600) < 600
    assert stats.norm.sf(Sample.of(times, event).wear_out_score()) < 0.05
    assert mc.wear_out(times, event, rounded="up").verdict == "no evidence"
    with pytest.warns(mc.McengineWarning, match="multiples of 1"):
        assert mc.wear_out(times, event).hangs_on_rounding


@pytest.mark.parametrize("unit", [unit for unit in UNITS if unit != "days in years, 2"])
def test_the_step_is_found_in_any_unit(unit, rng):
    for record, n in ((Record("up", unit), 60), (Record("down", unit, scale=100), 3000)):
        assert grids.step_of(Sample.of(*record.draw(n, rng))) == pytest.approx(
            UNITS[unit][0] or 30.44, rel=0.005
        )


@pytest.mark.parametrize(
    ("step", "write"),
    [
        (1 / 12, lambda years: np.floor(years * 100 + 1e-9) / 100),
        (1 / 12, lambda years: np.array([float(f"{each:.3g}") for each in years])),
        (1 / 12, lambda years: years.astype(np.float32).astype(float)),
        (1 / 12, lambda years: np.round(years, 2).astype(np.float32).astype(float)),
        (1 / 13, lambda years: np.round(years, 2)),
        (np.pi * 1e-200, np.positive),
    ],
    ids=["cut off", "three figures", "single precision", "both", "an unfamiliar step", "tiny"],
)
def test_the_way_of_writing_does_not_change_the_test(step, write, rng):
    steps = np.ceil(rng.exponential(12, 300))
    expected = mc.wear_out(steps, rounded="up", replications=99)
    for rounded in ("up", f"up:{step!r}"):
        assert mc.wear_out(write(steps * step), rounded=rounded, replications=99).pvalue == expected.pvalue


def test_the_censored_times_help_a_few_failures_to_show_the_step():
    days = [0, 0, 31, 28, 30, 59, 61, 62, 89, 92, 120, 122, 151, 153]
    assert grids.step_of(Sample.of(days, np.arange(len(days)) < 3)) == pytest.approx(30.44, rel=0.01)


def test_no_step_is_invented(rng):
    for n in (30, 300):
        for scale in (10, 3000):
            for _ in range(10):
                lives = scale * rng.weibull(2, n)
                assert grids.step_of(Sample.of(np.ceil(lives)), grids.NEARLY_ALL) == 1
                assert grids.step_of(Sample.of(lives), grids.NEARLY_ALL) is None


def test_a_few_tied_failures_are_not_taken_for_inspections():
    times = np.repeat([120, 140, 180, 200], [2, 3, 5, 1500])
    assert mc.wear_out(times, times < 200, replications=300).verdict == "wear-out"


MONTHS = np.ceil(stats.expon(scale=6).ppf(np.arange(0.5, 3000) / 3000))
INSPECTED = np.array([1, 2, 3, 4, 5, 6, 12, 18, 24, 60])[
    np.searchsorted([1, 2, 3, 4, 5, 6, 12, 18, 24], MONTHS)
]


@pytest.mark.parametrize(
    ("times", "event", "rounded", "doubt"),
    [
        (np.append(MONTHS, 0.37), None, "up", "coarser step"),
        (np.minimum(INSPECTED, 24), INSPECTED <= 24, "up", "inspections"),
        (np.where(MONTHS <= 7, MONTHS, 6), MONTHS <= 7, "up", "completed steps"),
    ],
)
def test_other_doubts_withhold_the_verdict(times, event, rounded, doubt):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = mc.wear_out(times, event, rounded=rounded)
    assert (found.verdict, found.doubt) == ("no evidence", doubt)
    assert "--rounded" in str(caught[0].message)


@pytest.mark.parametrize(
    ("month", "days", "rounded"), [(1, False, None), (30.44, True, None), (30, True, "up")]
)
def test_survivors_in_completed_months_with_finely_dated_failures(month, days, rounded, rng):
    def verdict(shape, added=0.0):
        lives, ends = 30 * rng.weibull(shape, 100_000), rng.uniform(0, 12, 100_000)
        failures = np.ceil(lives * month) if days else lives
        times = np.where(lives <= ends, failures, (np.floor(ends) + added) * month)
        with warnings.catch_warnings(action="ignore"):
            return mc.wear_out(times, lives <= ends, rounded=rounded, alpha=0.001)

    constant = verdict(1.0)
    assert constant.verdict == "no evidence" and constant.hangs_on_rounding
    assert verdict(1.0, added=0.5).verdict == "no evidence"
    assert verdict(1.3).verdict == "wear-out"


@pytest.mark.parametrize(("rounded", "cure"), [(None, "nearest:failures"), ("up", "up:1:failures")])
def test_the_flag_that_is_advised_for_coarser_censored_times_settles_them(rounded, cure, rng):
    lives, ends = 9000 * rng.exponential(size=200_000), rng.uniform(0, 3600, 200_000)
    times, event = np.where(lives <= ends, np.ceil(lives), ends // 300 * 300), lives <= ends
    with pytest.warns(mc.McengineWarning, match=f"coarser grid.*--rounded {cure}"):
        assert mc.wear_out(times, event, rounded=rounded).doubt == "coarser censored times"
    assert mc.wear_out(times, event, rounded=cure).doubt is None
