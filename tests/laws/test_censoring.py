"""The four censoring schemes, and the bootstrap of a censored sample."""

import itertools
import pickle

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import mcengine as mc
from mcengine.engine.sources import BootstrapSource, LawSource
from mcengine.kernels.simd import LANES, aligned
from mcengine.laws.censoring import SCHEMES, as_schemes, name_of
from mcengine.review.papers.datasets import load_dataset
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample

LAWS = ["exponential", "lfr:2", "makeham:3", "weibull:0.3", "weibull:5", "gamma:0.1", "gamma:40"]
RANDOM_AND_FIXED = ["exponential", "uniform", "type1"]


def drawn(source, count):
    """Return the times and the failure indicators of `count` samples, with a row for each sample."""
    batch = source.draw(0, aligned(-(-count // LANES), source.n, LANES))
    return batch.rows(), Batch(batch.events).rows()


def censored(scheme, law, n, count):
    return drawn(LawSource(n, 0, *as_schemes(scheme), mc.law(law)), count)


def assert_same_law(ours, theirs):
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-6


@pytest.mark.parametrize(
    "law", [*LAWS, stats.lomax(0.8), stats.uniform(2, 3)], ids=[*LAWS, "lomax", "uniform"]
)
@pytest.mark.parametrize("kind", RANDOM_AND_FIXED)
def test_a_scheme_censors_its_stated_proportion(kind, law):
    for percent in (1, 30, 90):
        times, events = censored(f"{kind}:{percent}%", law, 20, 4000)
        assert np.isin(events, [0, 1]).all()
        assert (np.diff(times) >= 0).all()
        assert stats.binomtest(int((events == 0).sum()), events.size, percent / 100).pvalue > 1e-6


@pytest.mark.parametrize("kind", RANDOM_AND_FIXED)
@pytest.mark.parametrize(
    ("spec", "law"),
    [
        ("exponential", stats.expon()),
        *((f"weibull:{theta}", stats.weibull_min(theta)) for theta in (0.05, 2, 50, 1000)),
        *((f"gamma:{theta}", stats.gamma(theta)) for theta in (0.05, 3, 1e4)),
    ],
)
def test_the_solved_scale_gives_the_proportion_by_quadrature(kind, spec, law):
    for proportion in (0.01, 0.3, 0.9):
        scale = as_schemes(f"{kind}:{proportion}")[0].scale_for(mc.law(spec))
        if kind == "type1":
            found = law.sf(scale)
        else:
            # P(C < X), over the lifetime's quantiles.
            u = np.linspace(0, 1, 10_001)[1:-1]
            u = u - np.sin(2 * np.pi * u) / (2 * np.pi)
            limit = stats.expon(scale=scale) if kind == "exponential" else stats.uniform(0, scale)
            found = integrate.trapezoid(limit.cdf(law.ppf(u)), u)
        assert found == pytest.approx(proportion, abs=1e-5)


@pytest.mark.parametrize(
    ("n", "percent", "failures"), [(20, 30, 14), (10, 25, 7), (7, 30, 5), (5, 1, 5), (50, 96, 2)]
)
def test_type2_stops_at_a_fixed_number_of_failures(n, percent, failures):
    times, events = censored(f"type2:{percent}%", "weibull:2", n, 5000)
    assert (events == (np.arange(n) < failures)).all()
    assert (times[:, failures:] == times[:, [failures - 1]]).all()
    last_failure = -np.expm1(-(times[:, failures - 1] ** 2))
    assert stats.kstest(last_failure, stats.beta(failures, n - failures + 1).cdf).pvalue > 1e-6


@pytest.mark.parametrize("kind", RANDOM_AND_FIXED)
def test_censored_samples_have_the_law_of_a_literal_simulation(kind, rng):
    shape, [scheme] = (20_000, 8), as_schemes(f"{kind}:40%")
    standard = {"exponential": rng.exponential, "uniform": rng.uniform, "type1": lambda size: np.ones(size)}
    lives, ends = rng.weibull(2, shape), standard[kind](size=shape) * scheme.scale_for(mc.law("weibull:2"))
    assert_same_samples(
        censored(scheme.name, "weibull:2", 8, 20_000), (np.minimum(lives, ends), lives <= ends)
    )


def assert_same_samples(ours, theirs):
    """Compare two simulations by each order statistic, signed by its indicator, and by failure counts."""
    (times, events), (twin_times, twin_events) = ours, theirs
    order = np.lexsort((~twin_events, twin_times))
    twin_times, twin_events = (np.take_along_axis(each, order, axis=1) for each in theirs)
    # Sorting a censored time may cost it its last bit.
    signed, twin_signed = np.where(events, times, -times), np.where(twin_events, twin_times, -twin_times)
    for rank in np.unique(np.linspace(0, times.shape[1] - 1, 8, dtype=int)):
        assert_same_law(signed[:, rank].round(11), twin_signed[:, rank].round(11))
    assert_same_law(events.sum(axis=1), twin_events.sum(axis=1))


OBSERVED = {
    "ends in a failure": ([1, 2, 3, 5, 8, 13], [1, 0, 1, 0, 0, 1]),
    "ends censored": ([1, 2, 3, 5, 8, 13], [1, 1, 0, 1, 0, 0]),
    "ties": ([2, 2, 2, 3, 3, 7, 7, 7], [0, 1, 0, 1, 0, 1, 0, 1]),
    "fixed end": ([1, 2, 4, 5, 5, 5], [1, 1, 1, 0, 0, 0]),
    "zeros": ([0, 0, 0, 1, 4], [1, 0, 1, 1, 0]),
    "only the first censored": ([1, 2, 3], [0, 1, 1]),
    "lung": (load_dataset("lung").times, load_dataset("lung").event),
}


@pytest.mark.parametrize(("times", "event"), OBSERVED.values(), ids=OBSERVED)
def test_the_bootstrap_has_the_law_of_a_literal_simulation(times, event, rng):
    sample = Sample.of(times, event)
    rows, events = drawn(BootstrapSource(sample, 0), 20_000)
    rows *= sample.times[-1] / sample.times_near_one()[-1]
    assert_same_samples((rows, events), naive.km_bootstrap(times, event, 20_000, rng))

    # A unit is censored at a time if it draws that time and outlives it.
    z, failures = naive.ordered(times, event)
    expected = dict.fromkeys(itertools.compress(z, np.logical_not(failures)), 0.0)
    for position in range(len(z)):
        for end, probability in zip(*naive.censoring_law(z, failures, position), strict=True):
            if end < np.inf:
                expected[end] += probability * np.exp(-end * sum(failures) / sum(z))
    ends, counts = np.unique(rows[events == 0], return_counts=True)
    means = len(rows) * np.array(list(expected.values()))
    assert_allclose(ends, list(expected), rtol=1e-15)
    assert (np.abs(counts - means) < 5 * np.sqrt(means)).all()


def test_the_bootstrap_is_scale_invariant():
    times, event = OBSERVED["lung"]
    days, other = (drawn(BootstrapSource(Sample.of(times * unit, event), 0), 100) for unit in (1, 1e-9))
    assert_array_equal(days[1], other[1])
    assert_allclose(days[0] / days[0][0, -1], other[0] / other[0][0, -1], rtol=1e-12)


@pytest.mark.parametrize(
    ("spec", "names"),
    [
        (None, ["none"]),
        ("Type1:0.3", ["type1:30%"]),
        ("uniform:10%,12.50%", ["uniform:10%", "uniform:12.5%"]),
        (["none", "type2:0%", "exponential:30%", "exponential:0.30"], ["none", "exponential:30%"]),
    ],
)
def test_a_scheme_has_one_name(spec, names):
    assert [name_of(scheme) for scheme in as_schemes(spec)] == names


def test_schemes_are_equal_only_with_the_same_kind_and_percentage():
    schemes = as_schemes([f"{kind}:30%" for kind in SCHEMES])
    assert len(set(schemes)) == 4
    assert set(schemes) == set(as_schemes([f"{kind}:0.30" for kind in SCHEMES]))
    assert set(schemes).isdisjoint(as_schemes([f"{kind}:31%" for kind in SCHEMES]))
    assert pickle.loads(pickle.dumps(schemes)) == schemes


@pytest.mark.parametrize(
    ("kind", "is_fixed", "most", "expected"),
    [*((kind, False, 7, 4.9) for kind in RANDOM_AND_FIXED), ("type2", True, 5, 5)],
)
def test_a_scheme_knows_its_number_of_failures(kind, is_fixed, most, expected):
    (scheme,) = as_schemes(f"{kind}:30%")
    assert scheme.fixes_failure_count is is_fixed
    assert (scheme.max_failures(7), scheme.expected_failures(7)) == (most, expected)
