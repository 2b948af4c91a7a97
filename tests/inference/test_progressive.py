"""Progressive type II censoring, entered as censored times."""

import naive
import numpy as np
import pytest
from scipy import stats

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")

REMOVALS = np.array([0, 0, 3, 0, 3, 0, 0, 5])


def life_test(removals, rng, shape=1.0):
    """Run the test literally: at each failure, take some of the survivors off at random."""
    running, failures = rng.weibull(shape, len(removals) + sum(removals)), []
    for count in removals:
        failures.append(running.min())
        running = rng.permutation(np.delete(running, running.argmin()))[count:]
    times = np.append(failures, np.repeat(failures, removals))
    return times, np.arange(len(times)) < len(failures)


@pytest.mark.parametrize(
    "removals", [REMOVALS, [12, 0, 0, 0, 0], [1] * 10, [4, 0], [0] * 40 + [60] + [0] * 9]
)
def test_the_verdict_has_the_irwin_hall_law(removals, rng):
    times, event = life_test(removals, rng, 1.3)
    on_test = np.minimum.outer(times[event], times).sum(axis=1)
    expected = stats.irwinhall(len(removals) - 1).sf(on_test[:-1].sum() / on_test[-1])
    found = mc.wear_out(times, event)
    assert (found.method, found.replications) == ("exact", 0)
    assert (found.pvalue, found.opposite_pvalue) == pytest.approx((expected, 1 - expected))
    assert mc.ageing_test(times, "hp-nbue", event).pvalue == pytest.approx(expected)


def test_a_ttt_form_has_the_law_of_a_complete_sample(rng):
    times, event = life_test(REMOVALS, rng)
    complete = mc.ageing_test(naive.ttt_sample(times, event), "nbul", replications=2000)
    assert mc.ageing_test(times, "nbul", event, "ttt", replications=2000).pvalue == complete.pvalue


@pytest.mark.parametrize("name", ["nbu2", "uba"])
def test_a_km_form_is_compared_with_samples_that_have_the_same_removals(name, rng):
    statistic = mc.statistic(name)
    samples = [life_test(REMOVALS, rng) for _ in range(3000)]
    null = np.array([statistic.sign * statistic(*each) for each in samples])
    for level in (0.05, 0.5, 0.95):
        times, event = samples[np.argsort(-null)[int(level * len(null))]]
        found = mc.ageing_test(times, name, event, replications=20_000)
        assert found.pvalue == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / len(null)))
    assert found == mc.ageing_test(times, name, event, replications=20_000, workers=1)


@pytest.mark.parametrize(
    ("times", "event", "rounded"),
    [
        ([101, 230, 230, 230, 417, 598, 598], [1, 1, 1, 0, 1, 1, 0], None),
        ([101, 230, 231, 417, 598, 598], [1, 1, 0, 1, 1, 0], None),
        ([101, 230, 230, 417, 598, 600], [1, 1, 0, 1, 1, 0], None),
        ([101, 230, 230, 417, 598, 598], [1, 1, 0, 1, 1, 0], "up"),
        ([1, 2, 2, 3, 4, 4, 5, 5], [1, 1, 0, 1, 1, 0, 1, 0], None),
    ],
    ids=["tied failures", "one removal between failures", "a unit ran on", "rounded", "on a coarse grid"],
)
def test_a_sample_that_only_resembles_progressive_censoring_is_bootstrapped(times, event, rounded):
    assert mc.wear_out(times, event, rounded=rounded, replications=500).method == "bootstrap"
