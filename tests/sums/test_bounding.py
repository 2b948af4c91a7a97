"""Bounds on the triple sums hold the literal sums, and estimates come close to them."""

import naive
import numpy as np
import pytest

from mcengine.sums.batch import Batch
from mcengine.sums.bounding import TRUSTED, BoundedBatch, EstimatedBatch


def literal(times, event):
    """The share and the squares, by their definitions."""
    y, w = np.array(times), np.array([float(mass) for mass in naive.masses(list(event))])
    y = y / (w @ y)
    excess, mass = y - y[:, None] - y[:, None, None], w * w[:, None] * w[:, None, None]
    return (mass * (excess > 1e-11 * y)).sum(), (mass * np.maximum(excess, 0) ** 2).sum()


def middle(batch, name):
    """The part of the range in which the sum should lie."""
    low, high = (getattr(BoundedBatch(batch, side * TRUSTED), name)()[: batch.count] for side in (-1, 1))
    return low - 1e-13, high + 1e-13


SAMPLES = {
    "exponential": lambda e: e,
    "heavy": lambda e: e**6,
    "narrow": lambda e: 1 + e / 20,
    "tied": lambda e: np.ceil(3 * e),
    "zeros": lambda e: np.floor(3 * e) + (e == e.max(axis=1, keepdims=True)),
    "on the grid": lambda e: np.where(e == e.max(axis=1, keepdims=True), 32_000, np.ceil(1000 * e) * 2),
}


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize(("n", "censored"), [(6, True), (21, False), (44, True), (45, True), (85, False)])
def test_the_literal_sums_lie_within_their_bounds(kind, n, censored, rng):
    times = np.sort(SAMPLES[kind](rng.exponential(size=(19, n))))
    event = rng.random(times.shape) < (0.7 if censored else 1)
    batch = Batch.of(times, event if censored else None)
    expected = np.array([literal(*each) for each in zip(times, event, strict=True)])
    for name, values in zip(("triple_share", "triple_squares"), expected.T, strict=True):
        low, high = middle(batch, name)
        assert ((low <= values) & (values <= high)).all()
        if kind == "exponential":
            assert np.median(high - low) < values.std()


@pytest.mark.parametrize("n", [20, 86])
def test_the_count_of_distinct_triples_too(n, rng):
    times = np.sort(rng.exponential(size=(3, n)))
    low, high = middle(Batch.of(times), "ordered_triples")
    counts = np.array([float(naive.hp_nbu_count(list(each))) for each in times])
    assert ((low <= counts) & (counts <= high) & (high - low < 0.05 * counts)).all()


@pytest.mark.parametrize("largest", [0.0, 1e-320])
def test_times_that_cannot_be_scaled_have_no_bounds(largest):
    for n, event in ((30, None), (30, np.ones(30, bool)), (90, None)):
        side = BoundedBatch(Batch.of(np.r_[np.zeros(n - 1), largest], event), 1.0)
        with np.errstate(all="ignore"):
            assert not np.isfinite([side.triple_share()[0], side.triple_squares()[0]]).any()


def test_estimates_of_large_samples_are_within_a_tenth_of_the_error_of_100_000_replications(rng):
    batch = Batch.of(np.sort(rng.exponential(size=(48, 2001))))
    for name in ("triple_share", "triple_squares", "ordered_triples"):
        exact, near = getattr(batch, name)(), getattr(EstimatedBatch(batch, 2048), name)()
        assert np.sqrt(np.mean((near - exact) ** 2)) < 0.1 * exact.std() / np.sqrt(100_000)
