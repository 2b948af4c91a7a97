"""One statistic, many spellings: algebraically equal formulas give the same results."""

import itertools
import re

import mpmath
import naive
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mcengine as mc
from mcengine.engine.atoms import with_atoms_joined
from mcengine.statistics import registry
from mcengine.statistics.base import Written

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")

DIFFERENCES = [
    *(f"(Y1 - Y2)**{power}" for power in (1, 2, 3, 4)),
    "abs(Y1 - Y2)",
    "abs(Y1 - Y2)**3",
    "(Y1 + Y2)**3",
    "(Y1 - 2*Y2)**2",
    "(max(Y1, Y2) - min(Y1, Y2))",
    "(X1 - X2)",
    "(Y1*Y1 - Y2*Y2)",
    "(exp(-Y1) - exp(-Y2))",
    "(1 - exp(-Y1))",
    "(1 - exp(-X2))",
    "(Y1 + Y2 - 2*Y3)**2",
    "(Y1 - Y2 - Y3)**3",
    "max(Y1 - Y2 - Y3, 0)**2",
    "(Y1 <= Y2 + Y3)",
]
WEIGHTS = [
    "",
    "/Y1/Y2",
    "/max(Y1, Y2)**4",
    "/min(Y1, Y2)**2",
    "/Y1**3/Y2**4",
    "*exp(-50*Y1 - 50*Y2)",
    "*exp(-1e6*max(Y1, Y2))",
    "*(Y1 < 0.001)*(Y2 < 0.001)",
    "*log(Y1)/Y2**2",
    "/X1**2/X2**2",
    "/Y3**2",
]


def in_exact_arithmetic(kind, body, times, event=None):
    """The average of `body`, and that of its absolute value, from Python's own reading of the text."""
    ordered, failed = naive.ordered(times, event)
    x, masses = [mpmath.mpf(each) for each in ordered], [mpmath.mpf(float(w)) for w in naive.masses(failed)]
    mean = mpmath.fdot(x, masses)
    indices = sorted(set(re.findall(r"[XY](\d)", body)))
    places = range(len(x))
    tuples = (
        itertools.permutations(places, len(indices))
        if kind == "U"
        else itertools.product(places, repeat=len(indices))
    )
    code, values, weights = compile(body, "body", "eval"), [], []
    for chosen in tuples:
        names = {f"X{index}": x[k] for index, k in zip(indices, chosen, strict=True)}
        names |= {f"Y{index}": x[k] / mean for index, k in zip(indices, chosen, strict=True)}
        values.append(mpmath.mpf(eval(code, {"exp": mpmath.exp, "log": mpmath.log, **names})))
        weights.append(mpmath.fprod(masses[k] for k in chosen))
    return [float(mpmath.fdot(each, weights) / sum(weights)) for each in (values, map(abs, values))]


def wide_sample(rng, n):
    """Times over twelve orders of magnitude: spread evenly, in two far clusters, or with ties."""
    shape = rng.integers(3)
    if shape == 1:
        return rng.exponential(size=n) * np.where(np.arange(n) < rng.integers(2, n), 1e-9, 1e3)
    times = 10.0 ** np.r_[-9, rng.uniform(-9, 3, n - 2), 3]
    if shape == 2:
        times[1] = times[0]
    return times


@mpmath.workdps(60)
def check_against_mpmath(kind, body, times, event=None):
    exact, typical = in_exact_arithmetic(kind, body, times, event)
    found = mc.statistic(f"{kind}[{body}]")(times, event)
    assert found == approx(exact, rel=0, abs=1e-9 * typical + 1e-300), (kind, body, list(times), event)


def test_a_formula_between_0_and_1_stays_there():
    text = "U[(Y1-Y2)^4/max(Y1,Y2)^4]"
    assert mc.statistic(text)([0.01, 0.02, 150, 400, 900, 2000]) == approx(0.6683, abs=5e-5)
    assert mc.power(text, "weibull:0.3", 20, replications=2000)["power"][0].as_py() < 0.002


@pytest.mark.parametrize("difference", DIFFERENCES)
def test_values_over_twelve_orders_of_magnitude(difference, rng):
    cases = list(itertools.product(WEIGHTS, "EU"))
    # A triple takes long to plan, so only some of its cases are tried.
    for weight, kind in rng.permutation(cases)[: 6 if "Y3" in difference else None]:
        body = difference + weight
        if "exp(-Y1) - exp(-Y2)" in body and weight:
            continue  # This difference cancels as it is written, which no order of summing can mend.
        times = wide_sample(rng, 5)
        check_against_mpmath(kind, body, times)
        if kind == "E" and "Y3" not in body:
            check_against_mpmath(kind, body, times, np.array([1, 1, 0, 1, 1], bool) | (times == times.max()))


@pytest.mark.parametrize("body", ["(Y1 - Y2)**4/max(Y1, Y2)**4", "(Y1 - Y2)**3*exp(-1e6*Y1 - 2e6*Y2)"])
def test_large_samples_use_the_literal_order_only_where_sums_cancel(body, rng):
    check_against_mpmath("U", body, wide_sample(rng, 130))


@pytest.mark.parametrize(
    "body", ["1 - exp(-Y1) > 1 - exp(-Y2)", "(1 - exp(-Y1)) - 3*(1 - exp(-Y2)) > 0", "1 - exp(-Y1/3) < Y2"]
)
def test_comparisons_of_tiny_values(body):
    check_against_mpmath("U", body, [1e-9, 1.4e-9, 5e-9, 3.0, 2000.0])


def test_times_that_are_nearly_equal():
    times = 2.0**40 + np.array([0, 8, 16, 64, 256])
    assert mc.statistic("U[abs(X1 - X2)]")(times) == approx(
        np.abs(times[:, None] - times).sum() / 20, rel=1e-12
    )
    assert mc.statistic("E[D*(i == 3)]")(times) == approx(3 * 8 / times.mean() / 5, rel=1e-12)


@pytest.mark.parametrize(
    "name", [name for name, each in registry.BUILT_IN.items() if issubclass(each, Written)]
)
def test_the_catalogue_needs_no_check_for_cancellation(name, rng):
    """The catalogue's formulas skip the check, so each is compared with the same text with the check."""
    built_in = mc.statistic(name)
    typed = mc.statistic("; ".join([built_in.formula, *(f"{k}={v}" for k, v in built_in.values.items())]))
    for n in (4, 9, 40):
        times = wide_sample(rng, n)
        assert built_in(times) == approx(typed(times), rel=1e-9, abs=1e-12)


def test_falling_back_depends_on_no_other_sample_and_no_path():
    """The first formula is streamed and the second stored, and both fall back on the same samples."""
    streamed, stored = (mc.statistic("E[1 - exp(-1e-5*Y) - 1e-5*Y]" + end) for end in ("", " + 0*E[log(Y)]"))
    assert streamed.sums(10) is not None and stored.sums(10) is None
    for censoring in (None, "exponential:30%"):
        values = [
            mc.simulate(each, 10, censoring=censoring, replications=30_000, workers=workers)
            for each, workers in ((streamed, 1), (streamed, 3), (stored, 1))
        ]
        np.testing.assert_array_equal(values[0], values[1])
        np.testing.assert_array_equal(values[0], values[2])
        second_moment = mc.simulate("E[Y^2]", 10, censoring=censoring, replications=30_000)
        np.testing.assert_allclose(values[0], -0.5e-10 * second_moment, rtol=1e-4)


def test_only_formulas_whose_sums_cancel_get_a_new_identity():
    assert mc.statistic("E[(Y1 - Y2)^2]").identity.startswith("formula(")
    assert not mc.statistic("U[(Y1 - Y2)^4/max(Y1, Y2)^4]").identity.startswith("formula(")


def between(x):
    y = x / x.mean(axis=-1, keepdims=True)
    return (y > 0.5).mean(axis=-1) - (y > 2).mean(axis=-1)


def between_in_single_precision(x):
    y = x / x.mean(axis=-1, keepdims=True)
    return (y > 0.5).mean(axis=-1, dtype=np.float32) - (y > 2).mean(axis=-1, dtype=np.float32)


# The first of each group is free of rounding error, or continuous. A pair (a, b) stands for a·first + b.
GROUPS = {
    "a count": [
        "E[(Y > 0.5)*(Y <= 2)]",
        "E[Y > 0.5] - E[Y > 2]",
        "1 - E[Y <= 0.5] - E[Y > 2]",
        "E[(Y > 0.5)/3 - (Y > 2)/3]*3",
        "E[Y1 > 0.5]*E[Y] - E[(Y1 > 2)*Y2]",
        "(E[Y > 0.5] + 1000) - (E[Y > 2] + 1000)",
        ("E[Y > 0.5] - E[Y > 2] - 19/30", 1, -19 / 30),
        ("1e-40*E[Y > 0.5] - 1e-40*E[Y > 2]", 1e-40, 0),
        ("1e12*E[Y > 0.5] - 1e12*E[Y > 2]", 1e12, 0),
        between,
        between_in_single_precision,
    ],
    "a count of pairs": ["U[(Y1 > 2*Y2)*(Y1 <= 3*Y2)]", "U[Y1 > 2*Y2] - U[Y1 > 3*Y2]"],
    "a weighted count": ["E[(Y > 0.5) + (Y > 1)*2]/10", "0.1*E[Y > 0.5] + 0.2*E[Y > 1]"],
    "a ratio": [
        "U[(1 - min(Y1, Y2)/max(Y1, Y2))^4]",
        "U[(Y1 - Y2)^4/max(Y1, Y2)^4]",
        "U[((X1 - X2)/max(X1, X2))^4]",
    ],
    "a symmetric ratio": ["U[Y1/Y2 + Y2/Y1 - 2]", "U[(Y1 - Y2)^2/Y1/Y2]", "U[(Y1 - Y2)^2/(Y1*Y2)]"],
}


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("group", GROUPS)
def test_critical_values_sizes_and_powers(group, tail):
    def tables(spelling):
        is_function = callable(spelling)
        statistic = mc.define_statistic(spelling, tail=tail) if is_function else f"{spelling}; tail={tail}"
        request = {"n": 30, "alpha": [0.1, 0.05, 0.01], "replications": 20_000 if "count" in group else 3000}
        return mc.critical_values(statistic, **request), mc.power(statistic, "weibull:0.3,2", **request)

    first, *others = GROUPS[group]
    points, powers = tables(first)
    for other in others:
        spelling, factor, shift = other if isinstance(other, tuple) else (other, 1, 0)
        own_points, own_powers = tables(spelling)
        digits = 1e-6 if spelling is between_in_single_precision else 1e-9
        for column in ("critical_value", "ci_low", "ci_high"):
            found = (np.array(own_points[column]) - shift) / factor
            assert found == approx(np.array(points[column]), rel=digits), (spelling, column)
        assert own_points["size"] == points["size"], spelling
        assert own_powers["power"] == powers["power"], spelling


@pytest.mark.parametrize("kind", ["complete", "km", "ttt", "rounded"])
def test_pvalues_of_a_count_at_its_atom_of_zero(kind, rng):
    times = rng.exponential(size=30)
    options = {"replications": 3000}
    if kind in ("km", "ttt"):
        options |= {"event": rng.random(30) < 0.8, "method": kind}
    elif kind == "rounded":
        times, options["rounded"] = np.ceil(times * 8), "up"

    def result(text):
        return mc.ageing_test(times, f"{text}; tail=upper", **options)

    plain = result("E[(Y > 0.5)*(Y <= 2)]")
    shifted = result(f"E[Y > 0.5] - {plain.statistic!r} - E[Y > 2]")
    assert (shifted.pvalue, shifted.opposite_pvalue) == approx(
        (plain.pvalue, plain.opposite_pvalue), rel=1e-9
    )
    assert shifted.critical_value + plain.statistic == approx(plain.critical_value, rel=1e-9)


def test_planned_sample_sizes():
    first, other = (
        mc.sample_size("weibull:2", 0.8, text, replications=4000).to_pylist()[0]
        for text in GROUPS["a count"][:2]
    )
    assert (first["n"], first["power"]) == (other["n"], other["power"])


def test_the_stated_size_of_a_discrete_statistic_is_its_true_size():
    """On raw times the count is binomial."""
    [row] = mc.critical_values(
        "E[X > 0.5] - E[X > 2]; tail=upper", 30, 0.05, replications=300_000
    ).to_pylist()
    law = stats.binom(30, np.exp(-0.5) - np.exp(-2))
    assert row["critical_value"] == approx((law.isf(0.05) + 1) / 30)
    assert row["size"] == approx(law.sf(law.isf(0.05)), abs=4 * np.sqrt(0.05 / 300_000))


@pytest.mark.parametrize(
    "transform",
    [
        lambda x: 1e9 + x,
        lambda x: x**40,
        lambda x: x**-40.0,
        lambda x: np.floor(x) + 1e-7 * x,
        lambda x: np.floor(3 * x) / (np.floor(x / 4) + 1e-12),
        lambda x: np.floor(1e6 + 1e4 * x),
        lambda x: np.float32(x).astype(float),
    ],
)
def test_values_that_truly_differ_stay_apart(transform, rng):
    values = transform(rng.exponential(size=3000))
    changed = with_atoms_joined(values) != values
    assert changed.mean() < 0.002


@pytest.mark.parametrize(
    "spellings",
    [
        [
            "E[abs(Y - 1) < 0.05]",
            "E[(Y - 1)^2 < 0.0025]",
            "E[Y^2 - 2*Y + 1 < 0.0025]",
            "E[Y > 0.95] - E[Y > 1.05]",
        ],
        ["U[abs(Y1 - Y2 - 1) < 0.01]", "U[(Y1 - Y2 - 1)^2 < 0.0001]"],
        ["E[exp(-((Y - 1.3)/0.001)^2)]", "E[exp(-1e6*(Y^2 - 2.6*Y + 1.69))]"],
        GROUPS["a ratio"],
    ],
)
def test_efficiencies(spellings):
    first, *others = (mc.efficiency(f"{each}; tail=upper").to_pydict() for each in spellings)
    for other in others:
        assert other["method"] == first["method"] == ["quadrature"] * 4
        assert other["null_variance"] == approx(first["null_variance"], rel=1e-5)
        assert other["efficiency"] == approx(first["efficiency"], abs=1e-5)
