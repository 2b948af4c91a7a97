"""Verdicts on tables of several tests, of parameter values and of sizes, simulated with plain NumPy."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import mcengine as mc
from mcengine._util.table_kinds import describe
from mcengine.cli import main

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")

COUNT = 10_000
# The quantile function of each law, as Henze and Meintanis (2005) define them.
LAWS = {
    "W(1.4)": lambda e: e ** (1 / 1.4),
    "U": lambda e: 1 - np.exp(-e),
    "CH(0.5)": lambda e: np.log1p(e / 2) ** 2,
    "LF(2)": lambda e: (np.sqrt(1 + 4 * e) - 1) / 2,
    "EV(1.5)": lambda e: np.log1p(1.5 * e),
    "DL(1)": lambda e: np.expm1(np.sqrt(e)),
}
TUNED = "1/(1+a) - E[exp(-a*Y)]; a=1"


@cache
def scaled(n, law=None):
    x = np.random.default_rng([n, bool(law)]).exponential(size=(COUNT, n))
    x = np.sort(LAWS[law](x) if law else x)
    return x / x.mean(axis=1, keepdims=True)


def edf_tests(y):
    n, u = y.shape[1], 1 - np.exp(-y)
    i = np.arange(1, n + 1)
    return {
        "KS": np.maximum(i / n - u, u - (i - 1) / n).max(axis=1),
        "AD": -((2 * i - 1) * (np.log(u) - y[:, ::-1])).mean(axis=1),
    }


def percentages():
    """Return the power of KS and AD against each law at n = 20."""
    points = {name: np.quantile(values, 0.95) for name, values in edf_tests(scaled(20)).items()}
    return {
        law: [round(100 * np.mean(x > points[name])) for name, x in edf_tests(scaled(20, law)).items()]
        for law in LAWS
    }


def lines(top, rows):
    return "\n".join([top, *(" ".join(map(str, [key, *row])) for key, row in rows.items())])


@pytest.fixture
def audit(tmp_path):
    def run(text, statistic, **options):
        (tmp_path / "t.txt").write_text(text, "utf-8")
        return mc.audit_table(tmp_path / "t.txt", statistic, COUNT, replications=5000, workers=1, **options)

    return run


def verdicts(table):
    return Counter(table["verdict"].to_pylist())


def missed(table, *columns):
    return [tuple(row[x] for x in columns) for row in table.to_pylist() if row["verdict"] != "reproduced"]


def test_a_wrong_power_is_caught_in_its_own_test_alone(audit):
    rows = percentages()
    rows["EV(1.5)"][1] -= 8
    text = lines("Percentage of rejections, n = 20\nAlt. KS AD", rows)
    assert verdicts(audit(text, "ks")) == {"reproduced": 6}
    both = audit(text, ["ks", "ad"])
    assert missed(both, "statistic", "alternative") == [("ad", "gompertz:1.5")]
    assert "t, ad, 1 cell unexplained" in mc.render(both, "text")


def test_a_star_where_the_power_is_not_full_is_caught(audit):
    rows = percentages()
    rows["U"][0] = "*"
    table = audit(lines("Power, n = 20\nAlt. KS AD", rows) + "\n* denotes 100%", "ks")
    assert missed(table, "alternative", "printed") == [("uniform", 1.0)]
    with pytest.warns(mc.McengineWarning, match=r"1 star\(s\) are left out"):
        assert verdicts(audit(lines("Power, n = 20\nAlt. KS AD", rows), "ks")) == {"reproduced": 5}


def test_columns_that_were_swapped_are_not_reproduced(audit):
    table = audit(lines("Power, n = 20\nAlt. AD KS", percentages()), "ks")
    assert {("uniform",), ("chen:0.5",)} <= set(missed(table, "alternative"))


def test_a_guess_at_the_test_is_dropped_if_the_numbers_contradict_it(audit):
    rows = percentages()
    assert verdicts(audit(lines("Power, n = 20\nAlt. D AD", rows), "ks")) == {"reproduced": 6}
    text = lines("Power, n = 20\nAlt. CM D", rows)
    with pytest.raises(mc.InputError, match=r"'D' was taken for ks.*--statistic 'D = ks'"):
        audit(text, "ks")
    assert ("chen:0.5",) in missed(audit(text, "D = ks"), "alternative")
    assert verdicts(audit(text, "D = ad")) == {"reproduced": 6}


def tuned_points():
    def point(n, a):
        return np.quantile(1 / (1 + a) - np.exp(-a * scaled(n)).mean(axis=1), 0.95)

    return {n: np.round([point(n, a) for a in (0.5, 1, 2)], 4) for n in (10, 15, 20, 30)}


def test_each_parameter_value_has_its_own_verdicts_and_slips(audit):
    rows = tuned_points()
    top = "Upper 5% points\nn a=0.5 a=1 a=2"
    assert verdicts(audit(lines(top, rows), TUNED)) == {"reproduced": 12}
    rows = {n: np.round(row * [1, 1, n**0.5], 4) for n, row in rows.items()}
    rows[15][0] += 0.01
    table = audit(lines(top, rows), TUNED)
    assert Counter((name[-3:], verdict) for name, verdict in missed(table, "statistic", "verdict")) == {
        ("0.5", "unexplained"): 1,
        ("a=2", "explained"): 4,
    }


def test_the_command_takes_a_list_and_several_statistics(tmp_path):
    text = lines("Upper 5% points\nn T(0.5) T(1) S(2)", tuned_points())
    formula = TUNED.partition(";")[0]
    options = ["--statistic", f"T = {formula}; a=0.5,1", "--statistic", f"S = {formula}; a=2"]
    options += ["--printed-replications", "1e4", "--replications", "5000", "--out", str(tmp_path / "a.html")]
    done = CliRunner().invoke(main, ["audit", "-", *options], input=text)
    assert "Verdict: 12 reproduced." in done.stdout
    assert (tmp_path / "a.html").read_text("utf-8").count("--statistic=") == 2


def normal_sizes(two_sided=False):
    """Greenwood's statistic has the null mean 2 and the asymptotic variance 4/n."""

    def size(n, alpha):
        z = ((scaled(n) ** 2).mean(axis=1) - 2) * np.sqrt(n / 4)
        return np.mean(abs(z) > stats.norm.isf(alpha / 2) if two_sided else z < stats.norm.ppf(alpha))

    return {n: [size(n, alpha) for alpha in (0.1, 0.05)] for n in (10, 20, 30)}


def test_the_sizes_of_an_asymptotic_test_are_reproduced_and_a_wrong_one_is_caught(audit):
    top, rows = "Type I error of the asymptotic test\nn 10% 5%", normal_sizes()
    assert verdicts(audit(lines(top, normal_sizes(True)), "E[Y^2]; tail=both")) == {"reproduced": 6}
    rows[20][1] = 0.05
    assert missed(audit(lines(top, rows), "E[Y^2]"), "n", "alpha") == [(20, 0.05)]


def test_sizes_with_no_stated_rule_may_be_those_of_either_test(audit):
    table = audit(lines("Empirical size\nn 10% 5%", normal_sizes()), "E[Y^2]")
    assert verdicts(table) == {"reproduced": 6}
    assert "asymptotic normal test. This is a guess" in " ".join(describe(table).notes)
    nominal = dict.fromkeys((10, 20, 30), ("0.101", "0.049"))
    assert verdicts(audit(lines("Empirical size\nn 10% 5%", nominal), "E[Y^2]")) == {"reproduced": 6}
    claimed = audit(lines("Empirical size\nn 10% 5%", nominal), "E[Y^2]", rule="normal")
    assert verdicts(claimed) == {"explained": 6}
    assert claimed["reading"][0].as_py().startswith("Not the asymptotic test")


def test_sizes_that_cannot_be_simulated_are_refused(audit):
    with pytest.raises(mc.InputError, match=r"cannot be audited.*--rule simulated"):
        audit("Size with asymptotic critical values\nn 5%\n20 0.031", "ks")
    with pytest.raises(mc.InputError, match=r"taken to be sizes.*name its law"):
        audit("Rejection rates for Pareto data\nn 5%\n20 0.61\n30 0.78", "ks")
    with pytest.raises(mc.InputError, match="Unknown rule 'exact'"):
        audit("n 5%\n20 0.031", "ks", rule="exact")


def test_a_discrete_critical_value_may_be_the_quantile_or_the_first_value_beyond_it(audit):
    """The Proschan-Pyke statistic counts inversions. At n = 8, P(V ≥ 22) = 0.031 and P(V ≥ 21) = 0.054."""
    found = [audit(f"n 95%\n8 {point}", "proschan-pyke")["verdict"][0].as_py() for point in (19, 21, 22, 24)]
    assert found == ["unexplained", "reproduced", "reproduced", "unexplained"]


def test_the_rules_under_censoring_catch_a_wrong_power_or_are_refused(audit):
    """An exact test has a power near 0.9 here, and a size of 0.05."""
    text = "Power with 20% type I censoring, by the bootstrap\nn Exp(1) W(2)\n20 0.05 0.45"
    with pytest.raises(mc.InputError, match=r"parametric one.*--rule bootstrap"):
        audit(text, "nbu2")
    assert ("weibull:2",) in missed(audit(text, "nbu2", rule="bootstrap"), "alternative")
    with pytest.raises(mc.InputError, match="for the normal rule, and cannot be audited"):
        audit(text.replace("bootstrap", "normal approximation"), "nbu2")
