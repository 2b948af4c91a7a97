"""No p-value depends on alpha, or on a clock."""

import itertools
import time
import warnings

import numpy as np
import pytest

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")

ALPHAS = (1e-12, 1e-6, 1e-3, 0.3, 0.9)
OF_RESULTS = (
    "statistic",
    "pvalue",
    "pvalue_interval",
    "opposite_pvalue",
    "method",
    "replications",
    "undefined",
)


def kinds_of_data():
    rng = np.random.default_rng(8)
    lives, ends = 12 * rng.weibull(1.3, 40), rng.uniform(0, 40, 40)
    times, event, order = np.minimum(lives, ends), lives <= ends, np.sort(lives)
    inspections = np.array([3, 7, 12, 24, 100])
    return {
        "complete": (lives, None, None),
        "censored": (times, event, None),
        "early failures": (times**3, event, None),
        "type II": (np.minimum(lives, order[24]), lives <= order[24], None),
        "progressive": (np.append(order[:20], order[[2, 2, 9, 19]]), np.arange(24) < 20, None),
        "rounded": (np.ceil(times), event, "up"),
        "rounded, undeclared": (np.ceil(times / 3), event, None),
        "inspected": (inspections[np.searchsorted(inspections, lives)], None, None),
    }


DATA = kinds_of_data()


def figures(result):
    if isinstance(result, mc.BatteryResult):
        return [result.pvalue, result.pvalue_interval, result.opposite_pvalue, *map(figures, result.results)]
    return [
        getattr(result, name, None) for name in (*OF_RESULTS, "opposite_pvalue_interval", "shape_interval")
    ]


@pytest.mark.parametrize("kind", DATA)
@pytest.mark.parametrize("names", [None, "hp-nbue", "nbu2:tail=both", ["nbu2", "hp-nbue", "ubact"]], ids=str)
def test_alpha_changes_no_pvalue(names, kind):
    times, event, rounded = DATA[kind]
    options = {"event": event, "rounded": rounded, "replications": 300, "workers": 1}
    if names is None:
        found = [mc.wear_out(times, alpha=alpha, **options) for alpha in (0.05, *ALPHAS)]
    else:
        test = mc.ageing_test if isinstance(names, str) else mc.ageing_battery
        found = [test(times, names, alpha=alpha, **options) for alpha in (0.05, *ALPHAS)]
    assert all(figures(each) == figures(found[0]) for each in found[1:])


def test_alpha_does_not_change_the_default_replications():
    times, event, _ = DATA["censored"]
    assert figures(mc.wear_out(times, event, alpha=1e-6)) == figures(mc.wear_out(times, event))


def test_alpha_changes_no_pvalue_whose_replicates_are_screened(rng):
    """Alpha decides which replicates of a triple sum are computed exactly."""
    times, options = rng.weibull(1.1, 250), {"statistics": ["uba", "ubact", "nbu2"], "replications": 6000}
    assert figures(mc.ageing_battery(times, alpha=0.4, **options)) == figures(
        mc.ageing_battery(times, **options)
    )


def test_an_alpha_beyond_the_replicates_is_no_evidence_only_if_the_data_say_so():
    times, event, _ = DATA["censored"]
    options = {"event": event, "alpha": 1e-5, "replications": 500}
    with warnings.catch_warnings(action="error"):
        assert mc.wear_out(times**1.3, **options).conclusion.startswith("No evidence")
        assert mc.ageing_test(times**1.3, "hp-nbue", **options).critical_value == np.inf
    with pytest.warns(mc.McengineWarning, match="No verdict.*point to wear-out.*--replications 1000000"):
        assert mc.wear_out(times**0.2, **options).doubt == "replications"
    with pytest.warns(mc.McengineWarning, match="too few replicates.*--replications 1000000"):
        mc.ageing_test(times**0.2, "hp-nbue", **options)


@pytest.mark.parametrize("kind", ["complete", "censored", "rounded, undeclared"])
def test_a_slow_clock_changes_no_result(kind, monkeypatch):
    times, event, _ = DATA[kind]

    def results():
        mine = mc.define_statistic(lambda x: x.max(axis=-1) / x.sum(axis=-1), tail="lower")
        return mc.wear_out(times, event), mc.ageing_battery(times, ["uba", mine], event, replications=1000)

    expected, ticks = results(), itertools.count()
    # Every reading of the clock is a twentieth of a second after the last.
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks) * 0.05)
    monkeypatch.setattr(time, "perf_counter_ns", lambda: next(ticks) * 50_000_000)
    assert results() == expected
