"""`mc.wear_out` and the class tests on field data, as a user calls them."""

import datetime

import field_designs as designs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcengine as mc
from mcengine.inference.hazard_shape import hazard_shape
from mcengine.inference.observed import ObservedData
from mcengine.inference.scenarios import Scenario
from mcengine.sums.sample import Sample

QUANTILES = np.arange(0.5, 300) / 300
ROUND = {"up": np.ceil, "down": np.floor, "nearest": np.rint}


def verdict(*arguments, **keywords):
    return mc.wear_out(*arguments, **{"replications": 500, "workers": 1} | keywords)


def test_late_entry_is_not_taken_for_wear_out(rng):
    entry = rng.uniform(5, 20, 300)
    data = designs.watched(entry + rng.permutation(stats.expon(scale=15).ppf(QUANTILES)), entry, entry + 10)
    assert verdict(data.lower, data.event).verdict == "wear-out"
    found = verdict(data.lower, data.event, entry=entry, alpha=0.01)
    assert (found.verdict, found.late_entries) == ("no evidence", 300)
    assert "no unit was watched before the age of 5" in found.conclusion


def test_every_way_of_giving_the_same_bounds_gives_one_result():
    lower, upper = [3, 5, 9, 12, 0, 0, 2, 6], [3, 5, np.inf, np.inf, 4, 7, 6, 8]
    expected = verdict(lower, upper=upper)
    missing = pd.Series([3, 5, 9, 12, None, None, 2, 6]), [3, 5, None, np.nan, 4, 7, 6, 8]
    assert verdict(missing[0], upper=missing[1]) == expected
    assert verdict(lower, [1, 1, 0, 0, 1, 1, 1, 1], upper=[3, 5, 9, 12, 4, 7, 6, 8]) == expected
    assert (
        verdict(stats.CensoredData([3, 5], right=[9, 12], left=[4, 7], interval=[[2, 6], [6, 8]])) == expected
    )
    spans = [[None if day == np.inf else datetime.timedelta(day) for day in each] for each in (lower, upper)]
    assert verdict(spans[0], upper=spans[1], entry=0, group=["a"] * 8) == expected


def test_bounds_and_entries_that_say_nothing_new_give_the_plain_result(rng):
    times, event = rng.exponential(size=20), rng.random(20) < 0.7
    assert verdict(times, upper=np.where(event, times, np.inf), entry=np.zeros(20)) == verdict(times, event)


def test_a_unit_found_failed_has_its_entry_age_as_its_lower_bound():
    common = {"upper": [4, 7, 8, np.inf], "entry": [1, 2, 3, 4]}
    assert verdict([0, np.nan, 6, 9], **common) == verdict([1, 2, 6, 9], **common)


@pytest.mark.parametrize(
    ("times", "keywords", "message"),
    [
        ([5, 6, 7], {"entry": [0, 8, 0]}, r"entry\[1\] is 8, after"),
        ([5, 6, 7], {"entry": [0, 0, None]}, r"entry\[2\] is missing"),
        ([5, 6, 7], {"entry": [-1, 0, 0]}, r"entry\[0\] is -1"),
        ([5, 6, 7], {"entry": [True, False, True]}, "holds True and False"),
        (
            [5, 6, 7],
            {"entry": pd.to_timedelta([1, 2, 3], "h")},
            "time spans, which count in days, and the other",
        ),
        ([5, 6, 7], {"entry": [0, 0]}, "3 times but 2 values of `entry`"),
        ([5, 6, 7], {"upper": [6, 5, 8]}, r"times\[1\] is 6, above upper\[1\]"),
        ([5, -6, 7], {"upper": [6, 5, 8]}, r"times\[1\] is negative"),
        ([5, None, 7], {"upper": [6, None, 8]}, r"times\[1\] is missing"),
        ([5, 6, 7], {"upper": [6, 7, 8], "event": [1, 0, 1]}, r"event\[1\] is 0, but upper\[1\] is 7"),
        ([5, 6, 7], {"upper": [None] * 3}, "no events"),
        ([5, 6, 7], {"upper": [6, 7, 8], "rounded": "up"}, "no time to round"),
        ([5, 6, 7], {"group": ["a", None, "b"]}, r"group\[1\] is missing"),
        ([5, 6, 7], {"group": [1.0, 2.0, np.nan]}, r"group\[2\] is missing"),
        ([5, 6, 7], {"group": "site"}, "column of labels"),
        ([5, 6, 7], {"group": [1, 2, 3]}, "does not name each unit"),
        ([5, 6, 7], {"system": [1, 2, 3]}, "no system has a repair before the end"),
        (
            [5, 6, 7],
            {"system": "one", "event": [1, 0, 1]},
            r"times\[2\] is 7, after the record of system 'one'",
        ),
        ([5, 6, 7], {"system": "one", "upper": [5, 7, 8]}, "Repair 1 is known only to lie between"),
        ([0, 0, 0, 9, 9], {"upper": [9, 9, 9, None, None]}, "inspected at one age"),
        ([2, 2, 9, 9], {"upper": [9, 9, None, None], "entry": 2}, "inspected at one age"),
        ([0, 0, 9, 0, 0, 4], {"upper": [9, 9, None, 4, 4, None], "group": list("aaabbb")}, "of each group"),
        ([0, 0, 0], {"upper": [3, 5, 9]}, "no unit is known to have run"),
        (stats.CensoredData([1, 2], right=[3]), {"entry": [0, 1, 0]}, "does not keep the order"),
    ],
)
def test_bad_input_is_refused_with_its_cause(times, keywords, message):
    with pytest.raises(mc.InputError, match=message):
        mc.wear_out(times, **keywords)


def test_lifetimes_bring_their_entry_ages_and_never_lose_them(tmp_path):
    (tmp_path / "late.csv").write_text("age,failed,seen\n12,1,10\n19,1,3\n25,0,20\n31,1,8\n40,1,33\n")
    data = mc.read_lifetimes(tmp_path / "late.csv", time="age", status="failed", entry="seen")
    assert (
        verdict(data)
        == verdict(data.times, data.event, entry=[10, 3, 20, 8, 33])
        != verdict(data.times, data.event)
    )
    assert mc.ageing_test(data, replications=200).method == "ttt"
    with pytest.raises(mc.InputError, match="have late entry"):
        mc.statistic("nbu2")(data)
    with pytest.raises(mc.InputError, match="already says what `entry` is"):
        mc.wear_out(data, entry=0)
    with pytest.raises(mc.InputError, match="km method cannot allow for late entry"):
        mc.ageing_test(data, method="km")


def test_a_common_entry_age_only_moves_the_origin_of_the_class_tests(rng):
    lives = rng.weibull(1.4, 25)
    late, plain = (
        mc.ageing_test(lives + entry, "nbul", entry=entry, replications=4000, workers=1)
        for entry in (7.0, 0.0)
    )
    assert late.statistic == pytest.approx(plain.statistic)
    assert late.pvalue == pytest.approx(plain.pvalue, abs=4 * np.sqrt(0.25 / 2000))


def test_the_class_tests_refuse_intervals():
    with pytest.raises(mc.InputError, match=r"do not apply to interval-censored data\. Use `wear_out`"):
        mc.ageing_test(stats.CensoredData([3, 5, 8], left=[4]))


def rounded_records(kind, way, shape, rng):
    """Times in whole steps, and the keywords that go with them."""
    if kind == "systems":
        ends = rng.uniform(8, 20, 1500)
        system = np.repeat(np.arange(1500), rng.poisson(ends / 5))
        ages = np.append(ends[system] * rng.random(len(system)) ** (1 / shape), ends)
        return (
            ROUND[way](ages),
            np.arange(len(ages)) < len(system),
            {"system": np.append(system, np.arange(1500))},
        )
    group = np.arange(9000) % 2
    entry = rng.uniform(0, 15, 9000) * group if kind == "entry" else np.zeros(9000)
    scale = 8.0 if kind == "entry" else 6.0 * 2**group
    data = designs.watched(
        designs.lives(rng, entry, shape, scale), entry, entry + rng.uniform(5, 15, 9000), group
    )
    keywords = {"entry": ROUND[way](entry)} if kind == "entry" else {"group": group}
    return ROUND[way](data.lower), data.event, keywords


@pytest.mark.filterwarnings("ignore:No verdict")
@pytest.mark.parametrize("way", ROUND)
@pytest.mark.parametrize("kind", ["entry", "groups", "systems"])
def test_rounding_makes_no_trend_and_hides_no_strong_one(kind, way, rng):
    shapes = 0
    for rounded in (None, way, f"{way}:spread"):
        times, event, keywords = rounded_records(kind, way, 1.0, rng)
        found = verdict(times, event, rounded=rounded, replications=32, **keywords)
        assert min(found.pvalue, found.opposite_pvalue) > 0.001, rounded
        shapes += bool(found.pattern)
    assert shapes <= 1
    times, event, keywords = rounded_records(kind, way, 1.6, rng)
    assert verdict(times, event, replications=32, **keywords).verdict == "wear-out"


def test_a_lopsided_bathtub_is_found_under_each_scheme(rng):
    # One unit in twenty fails early, and the rest wear out.
    lives = np.append(
        0.01 * stats.weibull_min(0.5).ppf(QUANTILES[10::20]), stats.weibull_min(4).ppf(QUANTILES)
    )
    found = verdict(lives)
    assert (found.verdict, found.pattern) == ("wear-out", "bathtub")
    assert "not fit" in found.conclusion and "doubling" not in found.conclusion
    data = designs.inspected(
        lives, np.zeros(len(lives)), np.r_[np.geomspace(1e-3, 0.1, 6), np.arange(2, 20) / 10]
    )
    assert verdict(data.lower, upper=data.upper).pattern == "bathtub"
    assert verdict(np.append(lives, 9 * lives), group=np.repeat([0, 1], len(lives))).pattern == "bathtub"


@pytest.mark.parametrize("shape", [0.6, 1.0, 1.2, 3.0])
def test_a_weibull_sample_is_seldom_called_a_bathtub(shape, rng):
    samples = [ObservedData.plain(Sample.of(row)) for row in rng.weibull(shape, (500, 60))]
    assert np.mean([hazard_shape(each, [Scenario(each)], None) == "bathtub" for each in samples]) < 0.05


def test_a_law_that_does_not_fit_loses_the_sentence_on_doubling():
    fitting, shifted = (
        verdict(times).conclusion
        for times in (stats.weibull_min(2).ppf(QUANTILES), 1 + stats.expon.ppf(QUANTILES))
    )
    assert "doubling the age" in fitting and "not fit" not in fitting
    assert "doubling the age" not in shifted and "does not fit" in shifted


def test_the_life_figures_are_printed_and_extrapolation_is_admitted():
    lives = stats.weibull_min(2, scale=5000).ppf(QUANTILES)
    found = verdict(np.minimum(lives, 3000), lives <= 3000)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(np.minimum(lives, 3000), lives > 3000), floc=0
    )
    assert (found.scale, found.b10) == pytest.approx(
        (scale, stats.weibull_min(shape, scale=scale).ppf(0.1)), rel=1e-4
    )
    assert f"B10 life of {found.b10:,.0f} ({found.b10_interval[0]:,.0f} to" in found.conclusion
    assert "The scale is an extrapolation beyond the oldest age watched, 3000." in found.conclusion


def test_survivors_that_leave_within_rounded_intervals_do_not_bias_a_large_sample():
    # The expected counts of two groups with a constant rate, whose units leave at the middles of steps.
    times, event, group = [], [], []
    for number, rate in enumerate((0.2, 0.4)):
        for end in np.arange(0.5, 6):
            edges = np.append(np.arange(np.ceil(end)), end)
            counts = np.rint(20_000 * -np.diff(np.append(np.exp(-rate * edges), 0))).astype(int)
            times += np.repeat([*np.ceil(edges[1:]), end], counts).tolist()
            event += [True] * counts[:-1].sum() + [False] * counts[-1]
            group += [number] * counts.sum()
    found = verdict(times, event, group=group, rounded="up:1")
    assert found.method == "large-sample"
    assert abs(found.statistic) < 0.2 and found.shape == pytest.approx(1, abs=0.001)


def test_one_repair_in_every_month_is_a_constant_rate():
    months, system = np.tile([*range(1, 13), 12], 60), np.repeat(np.arange(60), 13)
    found = verdict(months, np.arange(780) % 13 < 12, system=system, rounded="up:failures")
    assert (found.statistic, found.shape) == pytest.approx((0, 1), abs=0.01)
    assert "not fit" not in found.conclusion


def test_the_figures_for_an_undeclared_grid_are_said_to_be_doubtful():
    times = np.ceil(stats.weibull_min(1.6, scale=3).ppf(QUANTILES))
    assert "can be far off until --rounded" in verdict(times).conclusion
    assert "far off" not in verdict(times, rounded="up").conclusion
