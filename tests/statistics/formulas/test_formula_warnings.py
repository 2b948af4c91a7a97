"""Formulas that are unlikely to mean what their writer intended."""

import warnings

import numpy as np
import pytest

import mcengine as mc


def warnings_of(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mc.statistic(text)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("n*E[(E[Y2 <= Y1] - 1 + exp(-Y1))^2]", "E[Y2 <= Y1] runs over Y1 again"),
        ("E[(1 - exp(-X2/E[X]) - E[X1 <= X2])^2]", "runs over X2 again"),
        ("Max[abs(E[Y3 <= Y2] - 1 + exp(-Y2))]", "runs over Y2 again"),
        ("U[Y1*Y2*E[Y3 > Y1 + Y2]]", "runs over Y1 and Y2 again"),
        ("E[Y1^2*E[Y2*E[Y3 > 2*Y1]]]", "runs over Y1 again"),
        ("Max[abs(E[Y <= i/n] - 1 + exp(-i/n))]", "E[Y <= i/n] runs over i again"),
        ("E[(E[Y <= T] - T)^2]", "runs over T again"),
        ("E[E[min(Y1, Y2)]^2]", "E[E[min(Y1, Y2)]^2] has no index of its own"),
        ("Max[E[Y > 1] - 1/2]", "has no index of its own"),
        ("E[Y^2] - E[2]", "E[2] has no index of its own"),
    ],
)
def test_an_index_that_is_bound_again(text, said):
    warned = warnings_of(text)
    assert said in warned and ("use Avg" in warned or "E[2]" in text)


@pytest.mark.parametrize(
    "text",
    [
        "E[(X - E[X])^2]/E[X]^2",
        "E[abs(Y - U[abs(Y1 - Y2)])]",
        "U[(abs(Y1 - Y2) - U[abs(Y1 - Y2)])^2]",
        "E[Y*i]",
        "Avg[t: (E[Y <= t] - 1 + exp(-t))^2]",
    ],
)
def test_an_inner_average_that_is_plainly_one_number(text):
    assert not warnings_of(text)


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
def test_the_documented_value_is_kept():
    y = np.array([1, 2, 4, 9]) / 4
    value = mc.statistic("n*E[(E[Y2 <= Y1] - 1 + exp(-Y1))^2]")(y)
    assert value == pytest.approx(((10 / 16 - 1 + np.exp(-y)) ** 2).sum())


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("E[Y*log(1 - i/n)]", r"at i = n .* i/\(n \+ 1\)"),
        ("Max[Y/(n - i)]", "at i = n "),
        ("E[D/(i - 1)]", "at i = 1 "),
        ("E[Y/(i - 1)/(n - i)]", "at i = 1 and i = n "),
        ("E[log(1 - T)]", "at i = n .* T ends at exactly 1"),
        ("E[T/(n - i)]", "at i = n .* plotting position"),
        ("E[T*log(1 - i/n)]", "at i = n .* plotting position"),
        ("E[T/(i - 1) + log(1 - T)]", "at i = 1 and i = n .* plotting position"),
        ("E[log(abs(Y1 - Y2))]", r"indices are equal.* U\["),
    ],
)
def test_a_term_that_never_has_a_value_is_named(text, said):
    with pytest.warns(mc.McengineWarning, match=said):
        mc.statistic(text)
    with pytest.raises(mc.InputError, match=said):
        mc.critical_values(text, 10, replications=1000)
    with pytest.raises(mc.InputError, match=said):
        mc.ageing_test([1.1, 2.5, 4.2, 9.7], text)


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
def test_a_long_time_is_not_blamed_on_its_rank():
    with pytest.raises(mc.InputError, match="negative"):
        mc.statistic("E[i*sqrt(3 - Y)]")([1, 1.5, 2, 30])


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
def test_a_fixed_rank_is_not_taken_for_the_last():
    with pytest.raises(mc.InputError) as caught:
        mc.ageing_test(np.sqrt(np.arange(1.0, 31.0)), "E[Y/(i - 20)]")
    assert "i = n" not in str(caught.value)


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
def test_a_formula_that_fails_at_every_even_size_works_at_the_odd_ones():
    assert mc.statistic("E[Y/(i - n/2)]")([1, 2, 3]) == pytest.approx((0.5 / -0.5 + 1 / 0.5 + 1.5 / 1.5) / 3)
