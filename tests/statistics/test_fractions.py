"""A parameter may be typed as a fraction, wherever it is typed."""

import pytest

import mcengine as mc

TIMES = [1.0, 2.5, 3.0, 7.0]


@pytest.mark.parametrize(
    ("typed", "decimal"),
    [
        ("nbul:s=1/2", "nbul:s=0.5"),
        ("nbul:3 / 2", "nbul:1.5"),
        ("nbul:s=1/3,tail=both", f"nbul:s={1 / 3},tail=both"),
        ("nbul:r=4/2", "nbul:r=2"),
        ("deshpande:0.5/2", "deshpande:0.25"),
    ],
)
def test_a_statistics_parameter_may_be_a_fraction(typed, decimal):
    assert mc.statistic(typed).name == mc.statistic(decimal).name
    assert mc.statistic(typed)(TIMES) == mc.statistic(decimal)(TIMES)


@pytest.mark.parametrize(
    ("typed", "decimal"),
    [
        ("weibull:3/2", "weibull:1.5"),
        ("scipy.lognorm:s=1/2,scale=5/4", "scipy.lognorm:s=0.5,scale=1.25"),
        ("mixture(gamma:5/2, lfr:1, weights=[1/4, 3/4])", "mixture(gamma:2.5, lfr:1, weights=[0.25, 0.75])"),
        ("shocks([1, 1/2, 1/8], rate=1/2)", "shocks([1, 0.5, 0.125], rate=0.5)"),
        ("piecewise(rates=[1/2, 3], breaks=[1/4])", "piecewise(rates=[0.5, 3], breaks=[0.25])"),
        ("scaled(exponential, by=1/8)", "scaled(exponential, by=0.125)"),
    ],
)
def test_a_laws_parameter_may_be_a_fraction(typed, decimal):
    assert mc.law(typed).name == mc.law(decimal).name


def test_fractions_in_lists_and_as_alpha():
    typed = mc.power("nbul:s=1/2,2", "weibull:3/2,2", 5, "1/10,1/5", replications=100)
    assert typed.equals(mc.power("nbul:s=0.5,2", "weibull:1.5,2", 5, [0.1, 0.2], replications=100))


def test_a_functions_keyword_is_a_fraction_unless_it_expects_text(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def f(x, a, ranks='0/1'):\n    low, high = map(int, ranks.split('/'))\n"
        "    return a * x[..., low] / x[..., high]\n"
    )
    assert mc.statistic(f"{tmp_path}/mine.py:f:a=1/4,ranks=0/3")(TIMES) == 0.25 / 7


@pytest.mark.parametrize("typed", ["s=1/0", "s=1/2/3", "s=/2", "s=1/", "s=1/inf", "s=-1/2", "r=1/2"])
def test_an_invalid_fraction_is_refused(typed):
    with pytest.raises(mc.InputError, match=r"must be a (whole )?number from"):
        mc.statistic(f"nbul:{typed}")
