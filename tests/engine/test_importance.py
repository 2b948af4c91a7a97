"""The parts of importance sampling: its draws, tallies, fits and checks."""

import numpy as np
import pytest
from scipy import interpolate, stats

from mcengine.engine.driver import Engine
from mcengine.engine.importance.allocation import Allocation, candidates_needed, cheapest_allocation
from mcengine.engine.importance.pilot import Pilots
from mcengine.engine.importance.source import StratifiedSource, proposal_for
from mcengine.engine.importance.strata import Strata, centred
from mcengine.engine.importance.tally import StratifiedTally
from mcengine.engine.sequential.runs import StratifiedRun
from mcengine.engine.sources import LawSource
from mcengine.engine.tasks import Piece
from mcengine.errors import RunError
from mcengine.kernels.censored_draws import KOZIOL_GREEN
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.strata import ABOVE, STRATA, UNDEFINED, cross_products, spline_sums
from mcengine.laws.censoring import as_schemes
from mcengine.laws.parse import as_laws
from mcengine.statistics.registry import as_statistics
from mcengine.sums.batch import Batch

EVERYTHING = (-np.inf, np.inf)


def thinned(plain, failures):
    """Strata for the 5% point of a linear form, and a source that thins them unevenly."""
    strata = Strata(centred(np.linspace(1, -1, failures), 0.05), 0.1)
    ceiling = Allocation.accepting_all(strata, 0.3).densities
    allocation = Allocation(0.3, ceiling * np.resize([1.0, 0.4, 0.7], STRATA))
    return strata, allocation, allocation.source(plain, strata, "test")


def spacings_of(rows):
    return np.diff(rows, prepend=0.0) * np.arange(rows.shape[1], 0, -1)


def stratum_of(spacings, strata):
    predictor = spacings @ strata.coefficients / spacings.sum(axis=1)
    return np.floor((predictor / (strata.width + abs(predictor)) + 1) * STRATA / 2)


@pytest.mark.parametrize("n", [3, 12, 70])
def test_within_a_stratum_the_samples_are_those_of_plain_sampling(n, rng):
    strata, allocation, source = thinned(LawSource(n, 0), n)
    batch = source.draw(0, aligned(6000, n, LANES))
    ours, plain = spacings_of(batch.rows()), rng.standard_exponential((200_000, n))
    assert (stratum_of(ours, strata) == batch.strata).all()

    # The counts are more variable than a multinomial's, since a tile's samples share their tilt.
    expected = strata.probabilities * allocation.densities / allocation.acceptance(strata) * len(ours)
    assert (
        abs(np.bincount(batch.strata.astype(int), minlength=STRATA) - expected) < 10 * expected**0.5 + 3
    ).all()
    plain_strata = stratum_of(plain, strata)
    counts, expected = (
        np.bincount(plain_strata.astype(int), minlength=STRATA),
        strata.probabilities * len(plain),
    )
    assert (abs(counts - expected) < 4.5 * expected**0.5 + 3).all()

    features = [
        lambda d: d[:, 0],
        lambda d: d[:, -1],
        lambda d: d.sum(axis=1),
        lambda d: d @ strata.coefficients,
    ]
    pvalues = [
        stats.ks_2samp(each(ours[batch.strata == k]), each(plain[plain_strata == k]), method="asymp").pvalue
        for k in np.flatnonzero(counts > 300)
        for each in features
    ]
    assert len(pvalues) > 20
    assert min(pvalues) > 1e-3 / len(pvalues)


@pytest.mark.parametrize(
    ("name", "scheme", "law"),
    [
        ("nbu2", None, "exponential"),
        ("ubact", None, "exponential"),
        ("ubact", "exponential:30%", "exponential"),
        ("nbu2", "type2:25%", "weibull:1.5"),
    ],
)
def test_streaming_screening_and_cutting_change_no_tally(name, scheme, law):
    plain = LawSource(24, 0, as_schemes(scheme)[0], as_laws(law)[0])
    source, statistics = thinned(plain, 18 if scheme == "type2:25%" else 24)[2], as_statistics(name)
    count = 2 * source.block + 1000
    batch = source.draw(0, aligned(-(-count // LANES), 24, LANES))
    values, labels = statistics[0].extremity(batch)[:count], batch.strata[:count].astype(int)
    low, high = np.quantile(values, [0.7, 0.72])
    inside = (values >= low) & (values <= high)

    for is_stored, cut in [(True, 0), (False, 0), (False, source.block + 3 * source.grain)]:
        tally = source.new_tally(window := np.array([[low, high]]))
        for start, stop in {(0, cut), (cut, count)} - {(0, 0)}:
            tally.add(Piece(source, statistics, [window], start, stop, 100.0, is_stored).run()[0])
        assert tally.kept()[0].tolist() == sorted(values[inside])
        assert tally.strata[0].tolist() == labels[inside][values[inside].argsort()].tolist()
        assert tally.counts.sum(axis=1).tolist() == np.bincount(labels, minlength=STRATA).tolist()
        assert (
            tally.counts[:, ABOVE].tolist() == np.bincount(labels[values > high], minlength=STRATA).tolist()
        )


def test_koziol_green_censoring_has_the_distribution_of_the_smaller_of_two_times(rng):
    plain = LawSource(6, 0, as_schemes("exponential:30%")[0])
    source = StratifiedSource(plain, "test", proposal_for(plain, np.zeros(6), 0.0))
    assert source.recipe.censoring.kind == KOZIOL_GREEN
    batch = source.draw(0, aligned(3000, 6, LANES))
    lifetimes, limits = rng.exponential(1, (50_000, 6)), rng.exponential(7 / 3, (50_000, 6))
    times = np.minimum(lifetimes, limits)
    events = np.take_along_axis(lifetimes < limits, times.argsort(), 1)
    # A time's sign stands for its event, so the joint distribution is compared.
    ours, theirs = batch.rows() * (2.0 * batch.event_rows() - 1), np.sort(times) * (2.0 * events - 1)
    for feature in [*np.eye(6), np.ones(6)]:
        assert stats.ks_2samp(ours @ feature, theirs @ feature).pvalue > 1e-4


def test_withdrawn_units_leave_with_a_failure():
    [scheme] = as_schemes("progressive(0,2,0,1)")
    batch = thinned(LawSource(7, 0, scheme), 4)[2].draw(0, aligned(5, 7, LANES))
    assert (batch.event_rows() == [1, 1, 0, 0, 1, 1, 0]).all()
    assert (np.sign(np.diff(batch.rows())) == [1, 0, 0, 1, 1, 0]).all()


def test_a_tally_counts_ties_and_undefined_values_by_stratum(rng):
    values, labels = rng.integers(0, 30, 5000) / 7, rng.integers(0, STRATA, 5000)
    values[::50] = -np.inf
    tally = StratifiedTally(np.array([EVERYTHING]), np.zeros(1, np.int64))
    for part in np.array_split(np.arange(5000), 3):
        tally.observe(values[part], may_be_undefined=True, strata=labels[part].astype(float))
    narrow = tally.narrowed([(1.0, 3.0)])
    assert (narrow.total, narrow.undefined, narrow.above[0]) == (5000, 100, (values > 3).sum())
    assert narrow.counts[:, UNDEFINED].tolist() == np.bincount(labels[::50], minlength=STRATA).tolist()
    for threshold in (1.0, 2.0, 2.1, 3.0):
        expected = np.bincount(labels[values >= threshold], minlength=STRATA).tolist()
        assert narrow.reaching(threshold).tolist() == tally.reaching(threshold).tolist() == expected


def test_the_sums_of_a_pilot(rng):
    rows = np.sort(rng.standard_exponential((32, 9)))
    places, sums = np.array([0, 0.25, 1, 1.5, 1.75, 2, 2.2, 2.9, 3]), aligned(5, 48)
    spline_sums(Batch.of(rows).tiles, np.arange(9), places, sums, 16)
    splines = interpolate.BSpline.design_matrix(places, [0, 0, 1, 2, 3, 3], 1).toarray()
    np.testing.assert_allclose(sums[:4, 16:].T, spacings_of(rows) @ splines / rows.sum(axis=1)[:, None])
    table, weights = rng.normal(size=(5, 48)), rng.random(48)
    assert cross_products(table, weights) == pytest.approx(table * weights @ table.T)


def test_the_pilot_recovers_the_linear_form_inside_a_statistic():
    [statistic] = as_statistics("exp(30*E[(i/n)^2*D]); tail=lower")
    with Engine(1) as engine:
        strata = Pilots().strata(engine, LawSource(60, 0), statistic, 0.01)
    assert np.corrcoef(strata.coefficients, np.arange(1, 61) ** 2)[0, 1] < -0.999
    assert strata.probabilities[STRATA // 2 :].sum() == pytest.approx(0.01, rel=1e-4)


@pytest.mark.parametrize("error", [1e-3, 1e-5, 1e-7])
def test_an_allocation_meets_the_error_and_leaves_no_stratum_with_a_larger_weight(error):
    strata = thinned(LawSource(20, 0), 20)[0]
    variances = np.where(abs(np.arange(STRATA) - 16) < 4, 0.2, 0.0)
    allocation = cheapest_allocation(strata, variances, np.full(STRATA, 500.0), error, (30.0, 100.0))
    terms, present = strata.probabilities * variances, np.full(STRATA, 10.0)
    densities = present + candidates_needed(terms, present, allocation, error) * allocation.densities
    assert allocation.untilted_share >= 1 / 32
    assert max((terms / densities).sum() ** 0.5, 1 / densities.min()) == pytest.approx(error, rel=1e-3)


def test_strata_with_wrong_probabilities_stop_the_run():
    def run_with(spoil):
        strata = thinned(plain := LawSource(20, 0), 20)[0]
        spoil(strata)
        run = StratifiedRun(plain, as_statistics("nbu2")[0], EVERYTHING, strata)
        with Engine(1) as engine:
            run.add([tally for _, tally in engine.tallies([run.first_step(1e-4).job])])
        return run

    assert run_with(lambda _: None).tally.total > 100_000
    with pytest.raises(RunError, match="importance weights for nbu2 at n = 20 failed their check"):
        run_with(lambda strata: setattr(strata, "probabilities", np.roll(strata.probabilities, 1)))
