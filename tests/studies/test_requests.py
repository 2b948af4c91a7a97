"""Bad requests are refused with their cause before anything is drawn, and good ones are read as meant."""

import numpy as np
import pytest

import mcengine as mc
from mcengine._util.arguments import as_alphas, as_sizes
from mcengine.engine.sources import LawSource


class SimulatedError(Exception):
    pass


@pytest.fixture(autouse=True)
def _no_simulating(monkeypatch):
    def stream(*_):
        raise SimulatedError

    for way in ("stream", "seed_words"):
        monkeypatch.setattr(LawSource, way, stream)


def critical_values(statistic="nbu2", n=20, **options):
    return mc.critical_values(statistic, n, **options)


def power(statistic="nbu2", n=20, law="weibull:2", **options):
    return mc.power(statistic, law, n, **options)


def simulate(statistic="nbu2", n=20, **options):
    return mc.simulate(statistic, n, **options)


def cases(*pairs):
    return pytest.mark.parametrize(("options", "cause"), pairs)


@pytest.mark.parametrize("function", [critical_values, power, simulate])
def test_a_valid_request_starts_to_simulate(function):
    with pytest.raises(SimulatedError):
        function(n=np.int32(20), replications="1e4", seed=np.uint64(3), workers=1)


@pytest.mark.parametrize("function", [critical_values, power, simulate])
@cases(
    *(({"n": n}, "n must be a whole number") for n in (1, 0, -5, 2.5, True, np.nan, 10**7, "ten")),
    ({"n": None}, "No sample size was given"),
    ({"statistic": "hp-nbu", "n": 2}, "hp-nbu needs at least 3"),
    ({"n": 10, "censoring": "type2:90%"}, "leaves 1 failure"),
    ({"statistic": "nbu3"}, "Unknown statistic 'nbu3'. Did you mean"),
    ({"statistic": "hp_nbue"}, "Did you mean 'hp-nbue'"),
    ({"statistic": np.mean}, "define_statistic"),
    ({"statistic": None}, "not a statistic"),
    *(({"statistic": f"nbul:s={s}"}, "s must be a number from") for s in (0, -1, "nan", "inf", "", "x")),
    *(({"statistic": f"nbuc2:r={r}"}, "r must be a whole number") for r in (-1, 0.5, 1000)),
    ({"statistic": "deshpande:1"}, "b must be"),
    ({"statistic": "nbul:t=1"}, "Unknown parameter"),
    ({"statistic": "nbul:s=1,s=2"}, "twice"),
    ({"statistic": "nbu2:1"}, "no parameters"),
    *(({"censoring": f"{kind}:100%"}, "censors every unit") for kind in ("exponential", "type1", "type2")),
    *(
        ({"censoring": f"uniform:{share}"}, "proportion censored")
        for share in ("-5%", "120%", "30", "nan", "x%", "")
    ),
    ({"censoring": "uniform"}, "needs the proportion"),
    ({"censoring": "exponental:30%"}, "Did you mean 'exponential'"),
    ({"censoring": 0.3}, "exponential:30%"),
    ({"statistic": "hp-nbu", "censoring": "type1:30%", "method": "km"}, "no Kaplan-Meier form"),
    ({"method": "bootstrap"}, "Unknown method"),
    *(({"replications": count}, "replications must be") for count in (0, -1, 1000.5, "many", np.inf, 10**11)),
    *(({"seed": seed}, "seed must be") for seed in (-1, 0.5, None, 2**63)),
    *(({"workers": workers}, "workers must be") for workers in (0, -2, 1.5, 10**6)),
    ({"statistic": "ubact", "n": 10**6, "replications": 10**6}, "past the limit"),
)
def test_refused_everywhere(function, options, cause):
    with pytest.raises(mc.InputError, match=cause):
        function(**options)


@pytest.mark.parametrize("function", [critical_values, power])
@cases(
    *(({"alpha": alpha}, "alpha must lie") for alpha in (0, 1, 5, -0.05, np.nan, None, "x", [0.05, 95])),
    ({"alpha": []}, "No alpha"),
    ({"alpha": 0.001, "replications": 1000}, "Too few replications.*10,000"),
    ({"alpha": 0.999, "replications": 1000}, "Too few replications.*10,000"),
    ({"alpha": 5e-324}, "Too few replications"),
    ({"statistic": []}, "No statistic"),
    ({"statistic": ["nbu2", "hp-nbu"], "n": [50, 2]}, "hp-nbu needs at least 3"),
    ({"n": []}, "No sample size"),
    ({"n": "50:10"}, "backwards"),
    ({"n": "5:50:0"}, "step"),
    ({"n": "5(1"}, "Cannot read"),
    ({"n": "2:1000000"}, "limit"),
    ({"n": range(2, 10**12)}, "limit"),
    ({"n": "2:60000", "alpha": [0.1, 0.05]}, "cells are past the limit"),
    ({"precision": 0.01, "replications": 1000}, "Give one"),
    ({"precision": 0}, "precision must"),
    ({"precision": 1e-12}, "limit"),
    ({"precision": 1e-200}, "limit"),
)
def test_refused_for_tables(function, options, cause):
    with pytest.raises(mc.InputError, match=cause):
        function(**options)


@pytest.mark.parametrize("function", [power, simulate])
@cases(
    ({"law": "weibul:2"}, "Did you mean 'weibull'"),
    ({"law": "weibull"}, "needs a value"),
    *(({"law": law}, "theta must be") for law in ("weibull:0", "gamma:-1", "lfr:-0.1", "makeham:1e9")),
)
def test_bad_laws(function, options, cause):
    with pytest.raises(mc.InputError, match=cause):
        function(**options)


@cases(({"replications": 10**9}, "limit"), ({"censoring": "type1:10%,20%"}, "one censoring scheme"))
def test_refused_by_simulate(options, cause):
    with pytest.raises(mc.InputError, match=cause):
        simulate(**options)


@pytest.mark.parametrize(
    ("given", "sizes"),
    [
        (20, [20]),
        (np.array([30.0, 10.0]), [30, 10]),
        (range(5, 8), [5, 6, 7]),
        ("10, 20,30,10", [10, 20, 30]),
        ("1e3", [1000]),
        ("5:20:5", [5, 10, 15, 20]),
        ("5:7", [5, 6, 7]),
        ("5(1)25(5)50", [*range(5, 26), 30, 35, 40, 45, 50]),
        (["5(5)15", 39, "40:41"], [5, 10, 15, 39, 40, 41]),
    ],
)
def test_ways_to_write_sizes(given, sizes):
    assert as_sizes(given) == sizes


@pytest.mark.parametrize("given", ["0.1,0.05", "10%, 5%", np.array([0.1, 0.05]), (0.1, "5e-2", 0.1)], ids=str)
def test_ways_to_write_alphas(given):
    assert as_alphas(given) == [0.1, 0.05]


@pytest.mark.parametrize(
    ("given", "name"),
    [
        (" NBUL ", "nbul"),
        ("nbul:s=0.50,r=1", "nbul"),
        ("nbul:1", "nbul:s=1"),
        ("nbul: R=2, s=1e-3", "nbul:s=0.001,r=2"),
        ("nbuc2:1,2", "nbuc2:r=1,s=2"),
    ],
)
def test_a_statistic_has_one_name(given, name):
    assert mc.statistic(given).name == mc.statistic(name).name == name
