"""The papers' statistics and the classical ones against their literal twins."""

import itertools

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from mcengine.kernels.simd import LANES
from mcengine.statistics.registry import PAPER_FORMS
from mcengine.sums.batch import Batch
from mcengine.sums.derived.through_ttt import ThroughTtt

DEFAULT = ["nbu2", "nbul", "uba", "ubact", "nbuc2"]
CLASSICAL = ["hp-nbu", "hp-nbue", "hp-dmrl", "deshpande", "klefsjo-ifr", "klefsjo-ifra"]
BUILT_IN = [*DEFAULT, *CLASSICAL, *(form.family for form in PAPER_FORMS)]
UNIT_FREE = [*DEFAULT, *CLASSICAL, "ubact-paper", "nbuc2-paper"]
CENSORED = [*DEFAULT, "ubact-paper", "nbu2-paper-censored", "nbul-paper-censored"]

SHAPES = {
    "exponential": lambda rng, n: rng.exponential(size=n),
    "ageing": lambda rng, n: rng.weibull(4.0, n),
    "heavy tail": lambda rng, n: rng.lognormal(0.0, 6.0, n),
    "one outlier": lambda rng, n: np.append(rng.exponential(size=n - 1), 1e7),
    "tenths, whose sums are equal but for rounding": lambda rng, n: rng.integers(1, 26, n) * 0.1,
    "zeros": lambda rng, n: np.append(rng.integers(0, 4, n - 1), 3.0),
    "tight clusters": lambda rng, n: rng.integers(1, 4, n) + rng.integers(0, 50, n) * 2.0**-30,
    "ties over thirty decades": lambda rng, n: 7.0 ** rng.integers(-30, 5, n),
    "all equal": lambda rng, n: np.full(n, rng.exponential()),
}
SIZES = [2, 3, 4, 5, 9, 33, 300]
# The sums over pairs and triples change kernel with n, and unroll their loops.
MANY_SIZES = [*range(2, 14), 16, 17, 23, 32, 39, 50, 64, 65, 82, 127, 190, 300]


def samples(rng, n, count=None, censored=False):
    """Ordered rows of times, of each shape in turn, and of events or None."""
    shapes = itertools.islice(itertools.cycle(SHAPES.values()), count or len(SHAPES))
    rows = []
    for shape in shapes:
        event = rng.random(n) < rng.uniform(0.1, 1.0) if censored else np.ones(n, bool)
        times = shape(rng, n)
        # A statistic needs two failures, and one of them after time 0.
        late = rng.choice(np.flatnonzero(times))
        event[[late, late - rng.integers(1, n)]] = True
        rows.append(naive.ordered(times, event))
    times, events = map(np.array, zip(*rows, strict=True))
    return times, events if censored else None


def each(times, events):
    return zip(times, [None] * len(times) if events is None else events, strict=True)


def in_lanes(statistic, times, events):
    return statistic.compute(Batch.of(times, events))[: len(times)]


def check(spec, rng, times, events, rtol=1e-10, atol=1e-12):
    """Through the public call on shuffled times, and side by side in the lanes of a batch."""
    statistic = mc.statistic(spec)
    expected = [naive.value(spec, *sample) for sample in each(times, events)]
    order = rng.permutation(times.shape[1])
    alone = [statistic(x[order], d if d is None else d[order]) for x, d in each(times, events)]
    where = f"{spec} at n = {times.shape[1]}"
    assert_allclose(alone, expected, rtol, atol, err_msg=where)
    assert_allclose(in_lanes(statistic, times, events), expected, rtol, atol, err_msg=where)


def sizes_for(name):
    sizes = MANY_SIZES if name in ("uba", "ubact", "hp-nbu", "deshpande") else SIZES
    return [n for n in sizes if n >= (3 if name == "hp-nbu" else 2)]


@pytest.mark.parametrize("name", BUILT_IN)
def test_complete_samples(name, rng):
    for n in sizes_for(name):
        check(name, rng, *samples(rng, n, 2 * LANES + 3 if n in (5, 9) else None))


@pytest.mark.parametrize("name", CENSORED)
def test_censored_samples(name, rng):
    for n in sizes_for(name):
        check(name, rng, *samples(rng, n, 2 * LANES + 3 if n in (5, 9) else None, censored=True))


@pytest.mark.parametrize("r", range(11))
def test_nbul_keeps_eight_digits_at_any_parameters(r, rng):
    for s, censored in itertools.product([1e-6, 0.001, 0.05, 0.25, 0.5, 1, 2.5, 7, 100], [False, True]):
        check(f"nbul:s={s},r={r}", rng, *samples(rng, 7, censored=censored), 1e-9, 1e-15)


@pytest.mark.parametrize(
    "spec",
    [
        *(f"{name}:r={r},s={s}" for name in ("nbuc2", "nbuc2-paper") for r, s in [(1, 0), (0, 2), (10, 10)]),
        *(f"{name}:s={s}" for name in ("nbul-paper", "nbul-paper-censored") for s in (0.001, 0.2, 3, 100)),
        *(f"uba-paper:gamma={gamma}" for gamma in (1e-12, 0.3, 2, 1e12)),
        *(f"deshpande:b={b}" for b in (0.001, 0.1, 0.5, 0.999)),
    ],
)
def test_other_parameters(spec, rng):
    for n in (2, 6, 25):
        check(spec, rng, *samples(rng, n, censored=spec.partition(":")[0] in CENSORED), 1e-9, 1e-15)


@pytest.mark.parametrize("s", [0.001, 0.5, 100])
def test_nbul_paper_keeps_eight_digits_on_long_times(s, rng):
    for unit in (1e3, 1e6, 1e9):
        check(f"nbul-paper:s={s}", rng, np.sort(rng.exponential(unit, (5, 20))), None, 1e-9, 1e-15)


@pytest.mark.parametrize("name", UNIT_FREE)
def test_scale_invariance(name, rng):
    statistic = mc.statistic(name)
    for n, censored in itertools.product((3, 20, 300), {False, name in CENSORED}):
        times, events = samples(rng, n, censored=censored)
        expected = in_lanes(statistic, times, events)
        for unit in (1e-12, 1 / 365.25, 3600.0, 1e12):
            assert_allclose(in_lanes(statistic, times * unit, events), expected, 1e-10, 1e-12)
        for unit in (1e-250, 1e-12, 1e12, 1e250):
            assert_allclose([statistic(x * unit, d) for x, d in each(times, events)], expected, 1e-10, 1e-12)


@pytest.mark.parametrize("name", BUILT_IN)
def test_no_bit_depends_on_the_other_lanes(name, rng):
    statistic = mc.statistic(name)
    for n, censored in itertools.product((6, 70, 260), {False, name in CENSORED}):
        times, events = samples(rng, n, 2 * LANES + 3, censored)
        alone = [in_lanes(statistic, x[None], d if d is None else d[None])[0] for x, d in each(times, events)]
        assert_array_equal(in_lanes(statistic, times, events), alone)


@pytest.mark.parametrize("censored", [False, True])
def test_statistics_that_share_a_batch_keep_their_values(censored, rng):
    statistics = [mc.statistic(name) for name in [*(CENSORED if censored else BUILT_IN), "nbul:s=1,r=2"]]
    times, events = samples(rng, 12, censored=censored)
    for order in (statistics, statistics[::-1]):
        shared = Batch.of(times, events)
        for statistic in order:
            assert_array_equal(statistic.compute(shared)[: len(times)], in_lanes(statistic, times, events))


@pytest.mark.parametrize("name", ["nbu2-paper", "ubact", "hp-nbu", "hp-nbue"])
def test_ttt_forms(name, rng):
    for n in (4, 11, 60):
        times = np.sort(rng.integers(1, 30, (2 * LANES + 3, n)) / 7, axis=1)
        rows = [naive.ordered(x, rng.permutation(n) < rng.integers(3, n + 1)) for x in times]
        times, events = map(np.array, zip(*rows, strict=True))
        expected = [naive.value(name, naive.ttt_sample(*row)) for row in rows]
        assert_allclose(in_lanes(ThroughTtt(mc.statistic(name)), times, events), expected, 1e-10, 1e-12)


@pytest.mark.parametrize(
    ("name", "tail"),
    [(name, "lower" if name in ("uba", "ubact", "hp-nbu") else "upper") for name in DEFAULT + CLASSICAL],
)
def test_ageing_moves_a_statistic_into_its_tail(name, tail, rng):
    statistic = mc.statistic(name)
    null, aged = (in_lanes(statistic, np.sort(rng.weibull(shape, (200, 30))), None) for shape in (1, 2))
    assert statistic.tail == tail == ("upper" if np.median(aged) > np.median(null) else "lower")
