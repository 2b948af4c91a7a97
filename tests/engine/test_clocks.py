"""No result depends on a clock: the public functions give the same tables however fast it runs."""

import itertools
import time

import numpy as np
import pytest

import mcengine as mc
from mcengine.statistics.custom.subclasses import identity_of

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")

# The nanoseconds between two readings: a clock that stands still, and one by which any call takes a day.
TICKS = (0, 10**14)
TIMES = np.random.default_rng(7).weibull(1.5, 25)
EVENT = np.arange(25) % 5 > 0
ONE = {"workers": 1}


def spread(x):
    return x.mean(axis=-1) ** 2 / (x * x).mean(axis=-1)


def audit(statistic, folder):
    (folder / "table.txt").write_text("n 95%\n10 0.75\n20 0.70\n")
    return mc.audit_table(
        folder / "table.txt", statistic, printed_replications=1000, replications=2000, **ONE
    )


CALLS = {
    "sample_size": lambda mine, _: mc.sample_size("weibull:3", 0.8, mine, **ONE),
    "sample_size, censored": lambda mine, _: mc.sample_size(
        "weibull:4", 0.6, mine, 0.2, "exponential:10%", replications=1000, **ONE
    ),
    "critical_values": lambda mine, _: mc.critical_values([mine, "uba"], 10, precision=0.01, workers=2),
    "digits": lambda mine, _: mc.critical_values(mine, 10, 0.05, digits=3, workers=2),
    "power": lambda mine, _: mc.power(mine, "lfr:2", 10, censoring="type1:20%", replications=3000, **ONE),
    "efficiency": lambda mine, _: mc.efficiency(mine, "weibull", n=50, replications=2000, **ONE),
    "simulate": lambda mine, _: mc.simulate(mine, 10, replications=3000, **ONE).tolist(),
    "ageing_battery": lambda mine, _: mc.ageing_battery(
        TIMES, [mine, "ubact"], EVENT, replications=999, **ONE
    ),
    "wear_out": lambda *_: mc.wear_out(TIMES, EVENT, replications=999, **ONE),
    "audit_table": audit,
    "judge": lambda mine, _: mc.judge(mine, replications=2000, **ONE),
}


def set_clock(monkeypatch, tick):
    readings = itertools.count(0, tick)
    for name in ("perf_counter", "process_time", "thread_time"):
        monkeypatch.setattr(time, f"{name}_ns", lambda: next(readings))
        monkeypatch.setattr(time, name, lambda: next(readings) / 1e9)
    # The processes that slow work would start only cost this test time.
    monkeypatch.setattr("mcengine.engine.placement.PROCESS_START", 1e300)


def in_full(result):
    if hasattr(result, "to_pylist"):
        return repr((result.to_pylist(), result.schema.metadata))
    return repr({key: in_full(each) for key, each in result.items()} if isinstance(result, dict) else result)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_results_are_the_same_by_any_clock(call, monkeypatch, tmp_path):
    results = []
    for tick in TICKS:
        set_clock(monkeypatch, tick)
        results.append(in_full(call(mc.define_statistic(spread), tmp_path)))
    assert results[0] == results[1]


def test_a_slow_function_is_still_announced(monkeypatch):
    set_clock(monkeypatch, TICKS[1])
    with pytest.warns(mc.McengineWarning, match="This will take about"):
        mc.sample_size("weibull:3", 0.8, mc.define_statistic(spread), replications=1000, **ONE)


def test_a_timing_does_not_enter_the_identity_of_a_function_that_calls_another():
    inner = mc.define_statistic(spread)
    outer = mc.define_statistic(lambda x: inner(x))
    before = identity_of(outer)
    mc.simulate(inner, 10, replications=10)
    assert identity_of(outer) == before
