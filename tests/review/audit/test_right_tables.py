"""A correct table is never called impossible or given a slip. The tables are simulated with plain NumPy."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner

import mcengine as mc
from mcengine._util.table_kinds import describe
from mcengine.cli import main
from mcengine.report.parquet import read_table

PRINTED_REPLICATIONS, SIZES = 4000, (10, 20, 30)
SAMPLERS = {
    "exponential": lambda rng, size: rng.exponential(1, size),
    "weibull:0.5": lambda rng, size: rng.weibull(0.5, size),
    "weibull:0.8": lambda rng, size: rng.weibull(0.8, size),
    "weibull:1.5": lambda rng, size: rng.weibull(1.5, size),
    "weibull:2": lambda rng, size: rng.weibull(2, size),
    "gamma:2": lambda rng, size: rng.gamma(2, 2, size),
    "gamma:1.5": lambda rng, size: rng.gamma(1.5, 1, size),
    "gamma:2.2": lambda rng, size: rng.gamma(2.2, 1, size),
    "gamma:3": lambda rng, size: rng.gamma(3, 2, size),
    "lognormal:0.8": lambda rng, size: rng.lognormal(0, 0.8, size),
    "lognormal:0.5": lambda rng, size: rng.lognormal(0, 0.5, size),
}


@cache
def nbu2(law, n, run=0):
    x = SAMPLERS[law](np.random.default_rng([n, run]), (PRINTED_REPLICATIONS, n))
    y = x / x.mean(axis=1, keepdims=True)
    plain = np.exp(-y).mean(axis=1)
    return (y * np.exp(-y)).mean(axis=1) + plain**2 - plain


def point(n, alpha):
    return np.quantile(nbu2("exponential", n), 1 - alpha)


def powers(*laws, alpha=0.05):
    return np.array([[np.mean(nbu2(law, n, 1) > point(n, alpha)) for law in laws] for n in SIZES])


def as_text(top, rows, digits=3):
    lines = (
        " ".join([str(n), *(f"{x:.{digits}f}" for x in row)]) for n, row in zip(SIZES, rows, strict=True)
    )
    return "\n".join([top, *lines])


@pytest.fixture
def audit(tmp_path):
    def run(top, rows, digits=3, statistic="nbu2", **options):
        (tmp_path / "t.txt").write_text(as_text(top, rows, digits), "utf-8")
        return mc.audit_table(
            tmp_path / "t.txt", statistic, PRINTED_REPLICATIONS, replications=8000, workers=1, **options
        )

    return run


def verdicts(table):
    return Counter("impossible" if row["impossible"] else row["verdict"] for row in table.to_pylist())


def test_laws_with_two_parameters_are_reproduced(audit):
    rows = powers("gamma:2", "weibull:1.5", "lognormal:0.8")
    assert verdicts(audit("n Gamma(2,2) W(1, 1.5) LN(0,0.8)", rows)) == {"reproduced": 9}


@pytest.mark.parametrize(
    ("heading", "law"),
    [("G(1,2)", "exponential"), ("LN(0,0.25)", "lognormal:0.5"), ("W(1,5)", "weibull:1.5")],
)
def test_a_guess_that_the_numbers_contradict_is_asked_for(audit, heading, law):
    rows = powers(law, "gamma:3")
    with pytest.raises(mc.InputError, match=r"That was a guess.*--law"):
        audit(f"n {heading} gamma:3", rows)
    assert verdicts(audit(f"n {heading} gamma:3", rows, laws={heading: law})) == {"reproduced": 6}


def test_the_command_takes_laws_and_records_them(tmp_path):
    text = as_text("n Gamma(3,2) F2", powers("gamma:3", "weibull:2"))
    command = [
        "audit",
        "-",
        "--statistic",
        "nbu2",
        "--printed-replications",
        "4000",
        "--replications",
        "8000",
    ]
    command += ["--law", "Gamma(3,2)=gamma:3", "--law", "F2=scipy.weibull_min:c=2"]
    for name in ("audit.parquet", "audit.html"):
        done = CliRunner().invoke(main, [*command, "--out", str(tmp_path / name)], input=text)
        assert done.exit_code == 0, done.stderr
    table = read_table(tmp_path / "audit.parquet")
    assert verdicts(table) == {"reproduced": 6}
    assert describe(table).request["laws"]["Gamma(3,2)"] == "gamma:3"
    assert "--law=Gamma(3,2)=gamma:3" in (tmp_path / "audit.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("caption", "times", "digits"),
    [
        ("Power (%)", 100, 1),
        ("", 100, 1),
        ("", 1000, 0),
        ("", PRINTED_REPLICATIONS, 0),
        ("Percentage of rejections", 1, 3),
    ],
)
def test_the_unit_is_found_when_half_the_powers_are_tiny(audit, caption, times, digits):
    rows = times * powers("weibull:0.5", "weibull:0.8", "weibull:1.5", "weibull:2")
    table = audit(f"{caption}\nn W(0.5) W(0.8) W(1.5) W(2)", rows, digits)
    assert verdicts(table) == {"reproduced": 12}
    assert ("a guess from the numbers" in " ".join(describe(table).notes)) == (not caption)


def test_critical_values_times_a_stated_factor_are_reproduced(audit):
    rows = [[1000 * point(n, alpha) for alpha in (0.05, 0.01)] for n in SIZES]
    assert verdicts(audit("Critical values (×1000)\nn 95% 99%", rows, 1)) == {"reproduced": 6}


def test_a_slipped_decimal_is_not_also_impossible(audit):
    rows = powers("weibull:1.5", "gamma:2", "weibull:2")
    rows[0, 0] *= 10
    assert verdicts(audit("n W(1.5) Gamma(2) W(2)", rows)) == {"reproduced": 8, "explained": 1}


def test_a_level_that_we_assumed_does_not_make_a_power_impossible(audit):
    rows = powers("weibull:1.5", "gamma:2", alpha=0.1)
    table = audit("n W(1.5) Gamma(2)", rows)
    assert verdicts(table) == {"explained": 6}
    assert "--alpha" in " ".join(describe(table).conclusion)
    assert verdicts(audit("Power at the 5% level\nn W(1.5) Gamma(2)", rows))["impossible"] >= 4


def test_a_power_that_is_reproduced_is_not_impossible(audit):
    """The mean separates gamma:3 from the standard exponential better than any scale-invariant test."""
    with pytest.warns(mc.McengineWarning, match="depends on the unit"):
        table = audit("n Gamma(3)", [[1], [1], [1]], statistic="E[X] - 1; tail=upper")
    assert table["envelope"][0].as_py() < 0.8
    assert verdicts(table) == {"reproduced": 3}


@pytest.mark.parametrize(("times", "alphas"), [(1, (0.05, 0.01)), (100, (0.1, 0.05, 0.01)), (1, (0.01,))])
def test_sizes_are_recognised_by_their_numbers(audit, times, alphas):
    rows = [[times * np.mean(nbu2("exponential", n, 1) > point(n, each)) for each in alphas] for n in SIZES]
    top = " ".join(["n", *map(str, alphas)])
    table = audit(top, rows, 4)
    assert verdicts(table) == {"reproduced": 3 * len(alphas)}
    assert "taken for sizes. This is a guess from the numbers" in " ".join(describe(table).notes)
    assert "reproduced" not in verdicts(audit(f"Critical values\n{top}", rows, 4))


def test_critical_values_that_happen_to_lie_near_their_level_are_audited(audit):
    rows = [[point(n, 0.05)] for n in SIZES]
    assert all(0.03 < value < 0.07 for (value,) in rows)
    assert verdicts(audit("n 5%", rows, 4)) == {"reproduced": 3}


def test_the_sizes_of_a_liberal_test_are_not_impossible(audit):
    sizes = np.array([[0.2], [0.12], [0.085]])
    assert verdicts(audit("n Exp(1)", sizes)) == {"unexplained": 3}
    rows = np.hstack([sizes, powers("weibull:2", "gamma:2")])
    assert verdicts(audit("n Exp(1) W(2) Gamma(2)", rows)) == {"reproduced": 6, "unexplained": 3}


def test_a_comma_has_one_meaning_in_all_the_headings_of_a_family(tmp_path):
    rows = np.rint(100 * powers("gamma:2.2", "gamma:1.5"))
    lines = [f"{n}\t{a:.0f}\t{b:.0f}" for n, (a, b) in zip(SIZES, rows, strict=True)]
    (tmp_path / "table.txt").write_text("\n".join(["Power (%)", "n\tGamma(2,2)\tGamma(1,5)", *lines]))
    found = mc.audit_table(tmp_path / "table.txt", "nbu2", PRINTED_REPLICATIONS, replications=20_000)
    assert found["verdict"].to_pylist() == ["reproduced"] * 6
