"""Counts, and the discrete NBUC(2) check against Definition 1.4 in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from mcengine.constructions import discrete
from mcengine.errors import InputError
from mcengine.laws.ageing.classify import classify
from mcengine.laws.parse import as_discrete


def literal(survival):
    """Return the verdict and the smallest margin, straight from the definition."""
    size = len(survival)

    def double_sum(k, start):
        return sum(survival[j] for i in range(start, size) for j in range(k + i, size))

    pairs = [(survival[k] * double_sum(0, i), double_sum(k, i)) for k in range(1, size) for i in range(size)]
    margins = [(right - left) / max(left, right) for right, left in pairs]
    signs = (max(margins) > 0, min(margins) < 0)
    return {(True, False): "holds", (True, True): "neither"}[signs], min(margins)


def test_definition_1_4(rng):
    seen = set()
    for _ in range(100):
        tenths = sorted(rng.integers(1, 11, rng.integers(1, 8)).tolist(), reverse=True)
        survival = [Fraction(1), *(Fraction(tenth, 10) for tenth in tenths)]
        verdict, margin = literal(survival)
        (row,) = classify(survival).to_pylist()
        assert (row["verdict"], row["margin"]) == (verdict, pytest.approx(float(margin), abs=1e-12))
        seen.add(verdict)
    assert seen == {"holds", "neither"}


@pytest.mark.parametrize(
    ("law", "verdict"),
    [
        ("discrete(1, then=0.3)", "boundary"),
        (discrete(1, 0.9, 0.81, then=0.9), "boundary"),
        (stats.geom(0.1), "boundary"),
        ("scipy.poisson:mu=2,loc=1", "holds"),
        (stats.nbinom(0.5, 0.3, loc=1), "dual"),
        ("discrete(1, 0.2, then=0.9)", "dual"),
        ("[1, 0.4, 0.4]", "holds"),
        (np.array([1, 0.39, 0.39]), "neither"),
    ],
)
def test_known_counts(law, verdict):
    assert classify(law)["verdict"].to_pylist() == [verdict]


def test_sampler(rng):
    counts = np.bincount(np.minimum(discrete(1, 1, 0.8, 0.8, then=0.5).sample(100_000, rng), 7))
    assert counts[[0, 1, 3]].tolist() == [0, 0, 0]
    expected = 100_000 * np.array([0.2, 0.4, 0.2, 0.1, 0.1])
    assert stats.chisquare(counts[[2, 4, 5, 6, 7]], expected).pvalue > 1e-4


def test_a_scipy_count_keeps_its_probabilities():
    law, truth = as_discrete(stats.poisson(3, loc=1)), stats.poisson(3, loc=1)
    np.testing.assert_allclose(law.survival[:30], truth.sf(np.arange(30)), rtol=1e-10)
    assert law.mean == pytest.approx(4)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ([1, np.nan], "from 0 to 1"),
        ([12.5, 30.0], "from 0 to 1"),
        ([1] * 1001, "at most 1000"),
        ("discrete(1, then=1)", "then must be"),
        (stats.poisson(2), "loc=1"),
        (stats.poisson(-2), "does not allow"),
        (stats.zipf(2), "shorter tail"),
        (stats.geom(0.5, loc=0.5), "whole numbers"),
    ],
)
def test_refusals_name_the_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        classify(spec)
