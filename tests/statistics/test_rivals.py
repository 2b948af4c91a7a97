"""The standard rivals against their literal twins, values from other packages, and exact laws."""

import math

import naive
import naive_rivals
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcengine as mc
from mcengine.kernels import spacings
from mcengine.statistics import registry
from mcengine.statistics.influence import null_variance
from mcengine.sums.batch import Batch

BOEING = [487, 18, 100, 7, 98, 5, 85, 91, 43, 230, 3, 130]
# From the R packages exptest, EWGoF and Renext, and from SciPy.
OMNIBUS = {
    "ks": 0.187287848,
    "cvm": 0.085460843,
    "ad": 0.717320329,
    "bh-laplace": 0.095802304,
    "hm-laplace": 0.207810564,
    "mrl-ks": 0.681958838,
    "mrl-cvm": 0.143163507,
    "klar": 0.028851332,
    "entropy": 0.869256692,
}
DIRECTIONAL = {
    "epps-pulley": 1.000371577,
    "cox-oakes": -5.285028853,
    "moran": -0.277098658,
    "greenwood": 0.204692164,
    "jackson": 1.998773616,
    "gini": 0.616177192,
    "shapiro-wilk": 0.059007186,
    "gnedenko": 1.071884984,
    "lorenz": 0.124132614,
    "pietra": 0.403045490,
    "kochar": 0.283469725,
    "proschan-pyke": 25,
    "weibull-lr": -math.sqrt(1.152641080),
}
RIVALS = OMNIBUS | DIRECTIONAL
TUNED = ["bh-laplace:a=0.25", "hm-laplace:a=5", "klar:a=10", "entropy:m=1", "entropy:m=40", "lorenz:p=0.29"]
NEED_LOGARITHMS = ["ad", "cox-oakes", "moran", "weibull-lr"]


def in_lanes(spec, rows, events=None):
    return mc.statistic(spec).compute(Batch.of(rows, events))[: len(rows)]


def test_the_lists_here_are_the_catalogue():
    assert [*OMNIBUS, *DIRECTIONAL] == [form.family for form in (*registry.OMNIBUS, *registry.DIRECTIONAL)]


@pytest.mark.parametrize("name", RIVALS)
def test_the_value_that_other_packages_give(name):
    for found in (mc.statistic(name)(BOEING), naive_rivals.value(name, BOEING)):
        assert found == pytest.approx(RIVALS[name], abs=1e-9)


def test_scipy_and_the_defining_integral(rng):
    x = np.sort(rng.weibull(1.3, 41))
    fitted = stats.expon(scale=x.mean()).cdf
    assert mc.statistic("ks")(x) == pytest.approx(stats.kstest(x, fitted).statistic)
    assert mc.statistic("cvm")(x) == pytest.approx(stats.cramervonmises(x, fitted).statistic)
    vasicek = stats.differential_entropy(x, window_length=5, method="vasicek")
    assert mc.statistic("entropy:m=5")(x) == pytest.approx(math.exp(vasicek - 1) / x.mean())
    assert mc.statistic("hm-laplace:2")(x) == pytest.approx(naive_rivals.hm_laplace_by_quadrature(x, 2))


@pytest.mark.parametrize("spec", [*RIVALS, *TUNED])
def test_literal_twins(spec, rng):
    for n in (3, 4, 7, 51, 100):
        rows = np.sort([rng.weibull(shape, n) for shape in (0.15, 0.5, 1, 1, 3, 20) * 3])
        expected = [naive_rivals.value(spec, row) for row in rows]
        together = in_lanes(spec, rows)
        assert_allclose(together, expected, 1e-9, 1e-10, err_msg=f"n = {n}")
        assert_array_equal(together[:3], [in_lanes(spec, row[None])[0] for row in rows[:3]])
        for unit in (1e-200, 1e200):
            assert mc.statistic(spec)(rows[2] * unit) == pytest.approx(expected[2], rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("name", [name for name in RIVALS if name != "entropy"])
def test_ties_and_zeros(name, rng):
    for n in (9, 40):
        times = (
            np.append(rng.integers(name in NEED_LOGARITHMS, 12, n - 2), [int(name in NEED_LOGARITHMS), 13])
            * 0.1
        )
        assert mc.statistic(name)(times) == pytest.approx(
            naive_rivals.value(name, times), rel=1e-9, abs=1e-10
        )


@pytest.mark.parametrize(
    ("name", "times", "cause"),
    [
        *((name, [0, 1, 2, 5, 9], "is zero") for name in NEED_LOGARITHMS),
        ("entropy", [1, 1, 1, 1, 2, 5, 9, 12], "tied"),
        ("entropy:m=1", [1, 2, 2, 2, 5], "tied"),
        ("shapiro-wilk", [0.1] * 7, "tied"),
        ("gnedenko", [0.1, 0.2, 0.7, 0.7, 0.7, 0.7], "tied"),
        ("weibull-lr", [3, 3, 3], "tied"),
    ],
)
def test_data_that_leave_no_value_are_refused_with_the_cause(name, times, cause):
    with pytest.raises(mc.InputError, match=cause) as refusal:
        mc.ageing_test(times, name)
    assert not isinstance(refusal.value, mc.RunError)


def test_a_failure_at_zero_is_refused_under_ttt_but_a_censored_zero_is_allowed():
    times = [0, 1, 2, 5, 9, 11]
    with pytest.raises(mc.InputError, match="is zero"):
        mc.ageing_test(times, "moran", event=[1, 1, 0, 1, 1, 1])
    for name in ("moran", "weibull-lr"):
        assert 0 < mc.ageing_test(times, name, event=[0, 1, 0, 1, 1, 1], replications=500).pvalue <= 1


def test_rounded_replicates_without_a_value_are_left_out():
    result = mc.ageing_test([1, 1, 2, 3, 5], "shapiro-wilk", rounded="up", replications=5000)
    assert 0 < result.undefined < 500 and 0 < result.pvalue <= 1


def test_weibull_lr_takes_censored_data_as_it_is(rng):
    for n in (3, 10, 200):
        for shape in (0.2, 1, 6):
            times, event = rng.weibull(shape, n), rng.permutation(n) < max(2, rng.integers(n))
            expected = naive_rivals.weibull_lr(times, event)
            assert mc.statistic("weibull-lr")(times, event) == pytest.approx(expected, rel=1e-8)


def test_both_algorithms_for_the_proschan_pyke_count(rng):
    rows = np.sort(np.vstack([rng.exponential(size=(9, 77)), rng.integers(0, 30, (9, 77)) * 0.1]))
    tiles, expected = Batch.of(rows).tiles, [naive_rivals.proschan_pyke(row) for row in rows]
    assert_array_equal(spacings.falling_in_lanes(tiles)[:18], expected)
    assert_array_equal(spacings.falling_by_merging(tiles, 18)[:18], expected)


@pytest.mark.parametrize("spec", ["gini", "gini:tail=upper", "gnedenko", "gnedenko:tail=lower"])
def test_exact_laws_hold_for_the_literal_statistic(spec, rng):
    name = spec.partition(":")[0]
    [row] = mc.critical_values(spec, 7, 0.1).to_pylist()
    values = in_lanes(name, np.sort(rng.exponential(size=(40_000, 7))))
    share = np.mean(
        values >= row["critical_value"] if row["tail"] == "upper" else values <= row["critical_value"]
    )
    assert row["method"] == "exact" and abs(share - 0.1) < 4 * math.sqrt(0.09 / 40_000)


def test_exact_pvalues():
    assert mc.ageing_test(BOEING, "gini").pvalue == pytest.approx(mc.ageing_test(BOEING, "hp-nbue").pvalue)
    assert mc.ageing_test(BOEING, "gnedenko").pvalue == pytest.approx(stats.f.sf(1.071884984, 12, 12))


@pytest.mark.parametrize("name", DIRECTIONAL)
def test_tails_and_limit_laws(name, rng):
    statistic, n, count = mc.statistic(name), 1500, 1200
    null = in_lanes(name, np.sort(rng.exponential(size=(count, n))))
    aged = in_lanes(name, np.sort(rng.weibull(1.3, (16, n))))
    assert statistic.tail == ("upper" if aged.mean() > null.mean() else "lower")
    at_zero = statistic.standardised(0.0, n)
    z = (at_zero + null * (statistic.standardised(1.0, n) - at_zero)) / math.sqrt(null_variance(statistic))
    assert abs(z.mean()) < 0.2 and abs(z.std() - 1) < 0.1


def test_efficiencies_that_theory_gives():
    """A score test reaches the information bound of its family. Ranks of spacings keep 3/4 of hp-nbue."""
    rows = mc.efficiency([*DIRECTIONAL, "hp-nbue"]).to_pylist()
    found = {(row["statistic"], row["family"]): row["efficiency"] for row in rows}
    assert {row["method"] for row in rows} == {"quadrature"}
    bounds = {
        "lfr": 1,
        "makeham": 12**-0.5,
        "weibull": math.pi / 6**0.5,
        "gamma": (math.pi**2 / 6 - 1) ** 0.5,
    }
    best = {
        "lfr": "greenwood jackson shapiro-wilk",
        "makeham": "gini epps-pulley",
        "weibull": "cox-oakes weibull-lr",
        "gamma": "moran",
    }
    for family, names in best.items():
        assert_allclose([found[name, family] for name in names.split()], bounds[family], 1e-6)
        assert max(value for (_, own), value in found.items() if own == family) < bounds[family] * (1 + 1e-6)
        assert (found["proschan-pyke", family] / found["hp-nbue", family]) ** 2 == pytest.approx(3 / 4)
    assert found["gnedenko", "lfr"] == pytest.approx(math.log(2))
    with pytest.raises(mc.InputError, match="omnibus"):
        mc.efficiency("cvm")


def test_every_rival_can_be_applied_to_censored_data():
    times = np.arange(1, 25) ** 0.7
    event = np.arange(24) % 4 != 2
    found = mc.ageing_battery(times, list(RIVALS), event, replications=400).results
    assert {each.name for each in found if each.method == "km"} == {"weibull-lr"}
    for result in found[:-1]:
        expected = naive_rivals.value(result.name, naive.ttt_sample(times, event))
        assert result.statistic == pytest.approx(expected, abs=1e-9)
    sizes = mc.power(list(RIVALS), "exponential", 20, 0.1, "exponential:30%", replications=4000).to_pylist()
    assert [row["statistic"] for row in sizes if abs(row["power"] - 0.1) > 4 * row["se"]] == []


def test_published_powers():
    """From a simulation independent of this package, good to 0.003."""
    names = ["ks", "ad", "hp-nbue:tail=both", "cox-oakes:tail=both"]
    printed = [0.174, 0.292, 0.179, 0.268, 0.307, 0.169, 0.238, 0.356, 0.215, 0.275, 0.382, 0.190]
    rows = mc.power(names, ["weibull:0.8,1.4", "halfnormal"], 20).to_pylist()
    for row, expected in zip(rows, printed, strict=True):
        assert abs(row["power"] - expected) < 4 * math.hypot(row["se"], 0.0015), row
