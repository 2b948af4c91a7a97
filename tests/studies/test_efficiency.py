"""Pitman efficiencies against known values, closed forms and simulation."""

import itertools
from math import comb

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mcengine as mc
from mcengine.statistics.registry import CLASSICAL, DEFAULT_FORMS, PAPER_FORMS
from mcengine.sums.batch import Batch

FAMILIES = ["lfr", "makeham", "weibull", "gamma"]
COMPLETE = [
    form.family for form in (*DEFAULT_FORMS, *CLASSICAL, *PAPER_FORMS) if "censored" not in form.family
]
TUNED = ["nbul:s=2,r=0", "nbul:s=1,r=2", "uba-paper:gamma=3", "deshpande:b=0.8"]


def row(statistic, family="weibull", **options):
    [only] = mc.efficiency(statistic, family, **options).to_pylist()
    return only


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("nbu2", [0.5809, 0.2582, 1.1619, 0.7131]),
        ("hp-nbu", [0.5809, 0.2582, 1.1619, 0.7131]),
        ("nbul:s=0.5", [0.9847, 0.2216, 0.8782, 0.4189]),
        ("uba", [0, 0.1291, 0.7131, 0.5285]),
        ("ubact", [0.9914, 0.2295, 0.9144, 0.4432]),
        ("nbuc2", [0.6882, 0.1004, 0.4206, 0.1721]),
        ("hp-nbue", [0.8660, 0.2887, 1.2006, 0.6691]),
    ],
)
def test_known_efficiencies_to_four_decimals(name, known):
    table = mc.efficiency(name).to_pydict()
    assert table["family"] == FAMILIES
    assert table["efficiency"] == approx(known, abs=5e-5)
    assert table["efficiency"] == approx(table["slope"] / np.sqrt(table["null_variance"]))


def nbuc2_variance(r, s):
    a, b, c = r + 3, s + 1, r + s + 4
    squares = comb(2 * a, a) + comb(2 * b, b) + comb(2 * c, c)
    return squares + 2 * comb(c, a) - 2 * comb(a + c, a) - 2 * comb(b + c, b) - 1


@pytest.mark.parametrize(
    ("spec", "variance"),
    [
        *{"nbu2": 5 / 432, "uba": 5 / 1728, "ubact": 989 / 108, "uba-paper": 1 / 54}.items(),
        *{
            "hp-nbu": 5 / 432,
            "hp-nbue": 1 / 12,
            "hp-dmrl": 1 / 210,
            "klefsjo-ifr": 1,
            "klefsjo-ifra": 1,
        }.items(),
        *((f"nbul:s={s}", (s + 5) / ((s + 1) ** 3 * (2 * s + 1))) for s in (1e-6, 0.001, 0.5, 1, 7, 100)),
        *((f"nbuc2:r={r},s={s}", nbuc2_variance(r, s)) for r, s in itertools.product((0, 1, 10), repeat=2)),
    ],
)
def test_variances_in_closed_form(spec, variance):
    assert row(spec)["null_variance"] == approx(variance, rel=1e-9, abs=0)


def quantile_grid(n):
    """Return the conditional means of the exponential law in n intervals of equal probability."""
    left = np.arange(n, -1, -1) / n
    areas = left - left * np.log(np.maximum(left, 1e-300))
    return -n * np.diff(areas)


def has_triples(spec):
    return spec.startswith("uba") or spec == "hp-nbu"


def root_n_form(spec, values, n):
    return values if spec.startswith("klefsjo") else np.sqrt(n) * values


@pytest.mark.parametrize("spec", COMPLETE + TUNED)
def test_variances_against_simulation(spec):
    # Statistics built on high moments near their limit slowly, and need the larger samples.
    n = 300 if has_triples(spec) else 20_000 if spec.startswith("nbuc2") else 1500
    squares = root_n_form(spec, mc.simulate(spec, n, replications=4000), n)
    squares = (squares - squares.mean()) ** 2
    assert row(spec)["null_variance"] == approx(squares.mean(), abs=4.5 * stats.sem(squares))


@pytest.mark.parametrize("spec", COMPLETE + TUNED)
def test_slopes_against_finite_differences(spec):
    """The statistic is evaluated on a grid of quantiles, perturbed to each side of the exponential."""
    n, step = (3000, 0.02) if has_triples(spec) else (50_000, 0.001)
    x, statistic = quantile_grid(n), mc.statistic(spec)
    nudges = {
        "lfr": lambda theta: x * np.exp(-theta * x / 2),
        "makeham": lambda theta: x - theta * (x + np.expm1(-x)),
        "weibull": lambda theta: x ** (1 / (1 + theta)),
        "gamma": lambda theta: stats.gamma.isf(np.exp(-x), 1 + theta),
    }
    for family, nudge in nudges.items():
        above, below = statistic.compute(Batch.of(np.array([nudge(step), nudge(-step)])))[:2]
        slope = root_n_form(spec, above - below, n) / np.sqrt(n) / (2 * step)
        found = row(spec, family)
        towards_tail = slope if statistic.tail == "upper" else -slope
        assert found["efficiency"] == approx(towards_tail / np.sqrt(found["null_variance"]), abs=0.01), family


def test_no_test_beats_the_score_test():
    """The bound is the square root of the efficient information for θ when the scale is unknown."""
    bounds = {"lfr": 1, "makeham": 12**-0.5, "weibull": np.pi / 6**0.5, "gamma": (np.pi**2 / 6 - 1) ** 0.5}
    specs = [name for name in COMPLETE if "paper" not in name]
    specs += [f"nbul:s={s},r={r}" for s in (1e-6, 0.001, 1, 100) for r in (0, 1, 5, 10)]
    for each in mc.efficiency(specs).to_pylist():
        assert 0 <= each["efficiency"] <= bounds[each["family"]] + 1e-12


def test_relative_efficiency_is_the_squared_ratio_to_the_best():
    table = mc.efficiency(["nbu2", "hp-nbue", "uba"], "lfr")
    assert table["relative_efficiency"].to_pylist() == approx([0.45, 1, 0])


def test_nbul_peaks_at_one_against_lfr():
    best = row("nbul", "lfr", best="s")
    assert (best["statistic"], best["efficiency"]) == ("nbul:s=1", approx(1, abs=1e-9))
    assert row("nbul:r=3", "lfr", best=True)["efficiency"] == approx(1, abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("name", "rivals"),
    [
        ("deshpande", [f"deshpande:{b}" for b in np.linspace(0.001, 0.999, 60)]),
        ("nbul", [f"nbul:s={s},r={r}" for s in np.geomspace(1e-3, 99, 15) for r in range(4)]),
        ("nbuc2", [f"nbuc2:r={r},s={s}" for r in range(4) for s in range(4)]),
    ],
    ids=["deshpande", "nbul", "nbuc2"],
)
def test_the_best_parameters_beat_a_grid(name, rivals, family):
    best = row(name, family, best=True)
    assert best["efficiency"] >= max(mc.efficiency(rivals, family)["efficiency"].to_pylist()) - 1e-7
    assert row(best["statistic"], family) == best


def laplace_at_one(x):
    """Its influence function is e^-x + x/4, and its variance 1/48."""
    return np.exp(-x / x.mean(axis=-1, keepdims=True)).mean(axis=-1)


def test_a_custom_statistics_interval_covers_its_efficiency():
    # To first order it is hp-nbue.
    known = dict(zip(FAMILIES, [0.8660, 0.2887, 1.2006, 0.6691], strict=True))
    mine, seeds = mc.define_statistic(laplace_at_one, tail="lower"), 40
    tables = (mc.efficiency(mine, replications=1000, seed=seed) for seed in range(seeds))
    rows = [each for table in tables for each in table.to_pylist()]
    for family, efficiency in known.items():
        own = [each for each in rows if each["family"] == family]
        covered = sum(each["ci_low"] <= efficiency <= each["ci_high"] for each in own)
        assert covered >= stats.binom.ppf(1e-4, seeds, 0.95)
        errors = [(each["ci_high"] - each["ci_low"]) / 3.92 for each in own]
        assert np.mean(errors) == approx(np.std([each["efficiency"] for each in own]), rel=0.45)
        for column, value in (("null_variance", 1 / 48), ("slope", efficiency / 48**0.5)):
            error = np.mean([each[f"{column}_se"] for each in own]) / np.sqrt(seeds)
            assert np.mean([each[column] for each in own]) == approx(value, abs=4.5 * error)


def test_families_may_come_as_an_array():
    assert mc.efficiency("nbu2", np.array(["gamma", "LFR"]))["family"].to_pylist() == ["gamma", "lfr"]


@pytest.mark.parametrize(
    ("statistic", "options", "cause"),
    [
        ("nbu2", {"against": "weibul"}, "Did you mean 'weibull'"),
        ("nbu2", {"against": "weibull:2"}, "family alone"),
        ("nbu2", {"best": True}, "parameter"),
        ("nbul", {"best": "b"}, "Unknown parameter"),
        ("nbu2-paper-censored", {}, "censored data"),
    ],
)
def test_bad_requests(statistic, options, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.efficiency(statistic, **options)


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
def test_the_best_parameter_beside_a_value_with_no_efficiency():
    [row] = mc.efficiency("E[Y^a]; a=0.5; tail=upper", "lfr", best="a").to_pylist()
    # As a approaches 1 the statistic becomes -E[Y log Y]. Its slope is 1/2, and its variance π²/3 - 3.
    assert row["statistic"].endswith("a=0.999")
    assert row["efficiency"] == pytest.approx(0.5 / (np.pi**2 / 3 - 3) ** 0.5, abs=3e-4)


def test_the_notes_describe_the_best_form_and_not_the_first():
    text = " ".join(mc.render(mc.efficiency("E[Y^a]; a=0.5", "lfr", best="a"), "text").split())
    assert "a=2" in text and "lower tail" in text and "upper tail" not in text
