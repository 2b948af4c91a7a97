"""The bootstrap of field data: its replicates, its size, and its shortcuts for large samples."""

import field_designs as designs
import numpy as np
import pytest
from field_designs import DESIGNS
from scipy import stats

import mcengine as mc
from mcengine.engine.driver import Engine
from mcengine.inference.field.ends import end_table
from mcengine.inference.field.null_model import fit_null_model
from mcengine.inference.field.score import score_of, unit_of
from mcengine.inference.field.sources import FIELD_SCORE, LateEntrySource, ScoreSource
from mcengine.inference.many_samples import rejections
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import SimulatedNull
from mcengine.inference.trend import SCORE, TrendTest
from mcengine.kernels.field_draws import COUNT, END, ENTRY, REPLICATE_FAILURES, REPLICATE_VARIANCE
from mcengine.kernels.simd import LANES, aligned

ENTRY_AGES, NEW = np.linspace(0, 2, 24), np.zeros(24)
# Designs that the data reveal in full, each as the entry ages and the way in which lifetimes are recorded.
KNOWN = {
    "a window": (ENTRY_AGES, lambda life: designs.watched(life, ENTRY_AGES, ENTRY_AGES + 0.5)),
    "retirement": (ENTRY_AGES, lambda life: designs.watched(life, ENTRY_AGES, np.full(24, 2.1))),
    "a schedule": (NEW, lambda life: designs.inspected(life, NEW, [0.3, 0.5, 1.2])),
    "one inspection": (NEW, lambda life: designs.inspected(life, NEW, ENTRY_AGES[:, None] + 0.05)),
    "one inspection, late": (
        ENTRY_AGES,
        lambda life: designs.inspected(life, ENTRY_AGES, 1.3 * ENTRY_AGES[:, None] + 0.4),
    ),
    "a detection limit": (
        NEW,
        lambda life: ObservedData.of_bounds(life * (life > 0.5), np.maximum(life, 0.5)),
    ),
}


def sums_of(data, tiles=100):
    source = ScoreSource(data, 0)
    return source.draw(0, aligned(tiles, source.n, LANES))


@pytest.mark.parametrize("name", KNOWN)
def test_replicates_have_the_law_of_samples_drawn_from_the_true_design(name, rng):
    entry, record = KNOWN[name]
    data = record(entry + stats.expon.ppf((np.arange(24) * 7 % 24 + 0.5) / 24))
    mean = unit_of(data) / score_of(data).rates[0]
    literal = [record(entry + rng.exponential(mean, 24)) for _ in range(500)]
    literal = [each for each in literal if each.events >= 2 and (each.has_intervals or each.has_late_entry)]
    batch = sums_of(data)
    pairs = [
        (FIELD_SCORE.extremity(batch), [score_of(each).z for each in literal]),
        (batch.tiles[:, REPLICATE_FAILURES], [each.events for each in literal]),
        (batch.tiles[:, REPLICATE_VARIANCE], [score_of(each).variance for each in literal]),
    ]
    for simulated, expected in pairs:
        finite = (np.round(each[np.isfinite(each)], 8) for each in (simulated.ravel(), np.array(expected)))
        assert stats.ks_2samp(*finite, method="asymp").pvalue > 0.001


def test_the_ends_follow_the_reverse_kaplan_meier_estimate_of_the_follow_up(rng):
    data = DESIGNS["late entry, random follow-up"](rng, 1.0)
    table, follow_up = end_table(data, data.lower), data.lower - data.entry
    expected = stats.ecdf(stats.CensoredData.right_censored(follow_up, data.event)).sf
    assert not table.by_age
    assert np.exp(-table.ends[1]) == pytest.approx(expected.evaluate(table.ends[0]), abs=1e-12)
    assert np.array_equal(table.first[data.event], np.searchsorted(table.ends[0], follow_up[data.event]))


@pytest.mark.parametrize("name", ["irregular inspections, late entry", "10 groups of 5, type I"])
def test_the_size_in_each_direction(name, rng):
    tests = [TrendTest(DESIGNS[name](rng, 1.0), seed) for seed in range(600)]
    cases = [(each.bootstrap, [each.score]) for each in tests]

    def both(nulls, observed):
        return [nulls[0].pvalue(observed[0]), nulls[0].opposite_pvalue(observed[0])]

    with Engine(1) as engine:
        sizes = rejections(engine, cases, None, 0.2, [20], both).mean(axis=0)
    assert sizes == pytest.approx([0.2, 0.2], abs=3 * np.sqrt(0.16 / 600))


def test_neither_the_workers_nor_the_order_of_the_rows_changes_the_result(rng):
    data = DESIGNS["irregular inspections, late entry"](rng, 1.0)
    one, three, reseeded = (
        mc.wear_out(
            data.lower, upper=data.upper, entry=data.entry, replications=30_000, workers=workers, seed=seed
        )
        for workers, seed in ((1, 0), (3, 0), (1, 1))
    )
    assert one == three
    backwards = mc.wear_out(
        data.lower[::-1], upper=data.upper[::-1], entry=data.entry[::-1], replications=30_000
    )
    assert backwards.pvalue == one.pvalue
    assert one.pvalue != reseeded.pvalue == pytest.approx(one.pvalue, abs=0.02)


def test_thinned_survivors_keep_the_time_at_risk_at_every_age(rng):
    entry = rng.uniform(0, 2, 40_000)
    data = designs.watched(entry + rng.exponential(500, len(entry)), entry, entry + rng.pareto(2, len(entry)))
    units = fit_null_model(data)[0].units
    kept, survivors = units[units[:, COUNT] > 0], ~data.event
    assert len(kept) < 2500
    for age in (0.5, 2, 5, np.inf):
        thinned = kept[:, COUNT] @ (np.minimum(kept[:, [ENTRY, END]] * unit_of(data), age) @ [-1, 1])
        whole = (np.minimum(data.lower, age) - np.minimum(entry, age))[survivors].sum()
        assert thinned == pytest.approx(whole, rel=0.1 if age < 1 else 0.03)


def test_the_samples_for_the_class_tests_have_the_scores_of_the_replicates(rng):
    data = DESIGNS["late entry, a short window"](rng, 1.0)
    assert data.sample.wear_out_score() == pytest.approx(score_of(data).z)
    with Engine(1) as engine:
        through_samples = engine.values(LateEntrySource(data, 0), [SCORE], 3000)[0]
        direct = engine.values(ScoreSource(data, 0), [FIELD_SCORE], 3000)[0]
    assert stats.ks_2samp(through_samples, direct).pvalue > 0.001


def test_the_pvalue_from_a_few_normal_replicates_is_uniform(rng):
    found = [SimulatedNull(row[1:]).normal_pvalue(row[0]) for row in rng.normal(40, 3, (1500, 9))]
    assert stats.kstest([each.value for each in found], "uniform").pvalue > 0.001
    assert all(each.low < each.value < each.high for each in found)


@pytest.mark.parametrize("end", [lambda rng, scale: scale, lambda rng, scale: rng.exponential(2, len(scale))])
def test_the_biases_of_thousands_of_small_groups_are_not_taken_for_a_trend(end, rng):
    data = designs.grouped([4] * 5000, end, 8.0)(rng, 1.0)
    found = mc.wear_out(data.lower, data.event, group=data.stratum, replications=32)
    assert (found.verdict, found.pattern, found.method) == ("no evidence", None, "large-sample")
    assert "only approximate" in found.conclusion
    data = designs.grouped([4] * 5000, end, 8.0)(rng, 1.3)
    assert mc.wear_out(data.lower, data.event, group=data.stratum, replications=32).verdict == "wear-out"


def test_the_normal_law_stands_in_only_with_many_informative_failures(rng):
    lives, zeros = rng.exponential(size=4000), np.zeros(4000)
    methods = [
        TrendTest(designs.inspected(lives, zeros, visits), 0).method
        for visits in (np.arange(1, 30) / 10, [5, 6])
    ]
    assert methods == ["large-sample", "bootstrap"]
