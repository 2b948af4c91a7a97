"""Judging a statistic. The expected outcomes come from the manual and from independent calculation."""

import functools
import math
import re
import shutil
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import mcengine as mc
from mcengine.cli import main
from mcengine.engine.driver import Engine
from mcengine.report import plots
from mcengine.report.parquet import read_table
from mcengine.review.judge import power_comparison
from mcengine.review.judge.checks import Checks
from mcengine.review.judge.design import Design
from mcengine.review.judge.equivalent_tests import find_equivalent_test
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.null_law import summarise_null
from mcengine.review.judge.variance import HillEstimate, examine_variance

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")

UNIT, TAIL, RISING, EARLY, VARIANCE = range(5)
NBUL = "(-1 + s + (1 - {}*E[Y^2]/2) * E[exp(-s*Y)]) / s^3; s=0.5"


@functools.cache
def judged(statistic):
    return mc.judge(statistic, replications=4000)


def null_law(statistic, replications=2000):
    with Engine(1) as engine:
        return summarise_null(JudgedStatistic(statistic, replications, 0), engine)


def over_mean(x):
    return x / x.mean(axis=-1, keepdims=True)


def cramer_von_mises(x):
    n = x.shape[-1]
    return ((1 - np.exp(-over_mean(x)) - (np.arange(n) + 0.5) / n) ** 2).sum(axis=-1)


@pytest.mark.parametrize(
    ("statistic", "failed"),
    [
        *((name, set()) for name in ("nbu2", "nbul", "ubact", "nbuc2", "hp-nbue", "hp-nbu", "cox-oakes")),
        ("gini:tail=both", set()),
        ("nbu2-paper", {UNIT}),
        ("nbul-paper", {UNIT}),
        ("uba-paper", {UNIT, TAIL, RISING, EARLY}),
        ("ubact-paper", {TAIL, RISING, EARLY}),
        ("nbuc2-paper", {RISING}),
        ("nbul:r=2", {RISING}),
        ("uba", {EARLY}),
        ("ks", set()),
        ("ks:tail=lower", {TAIL, RISING}),
        ("n*E[(1 - exp(-Y) - (i - 1/2)/n)^2]", set()),
        (cramer_von_mises, set()),
        ("uba:tail=both", set()),
        ("ubact-paper:tail=both", set()),
        ("E[Y^2] - 2; tail=both", set()),
        ("uba-paper:tail=lower", {UNIT, EARLY}),
        ("1/E[1/Y]", set()),
        ("E[1/Y]", {VARIANCE}),
        ("E[Y^2]; tail=upper", {TAIL, RISING, EARLY}),
    ],
)
def test_each_statistic_fails_exactly_the_checks_that_it_is_known_to_fail(statistic, failed):
    prepared = JudgedStatistic(statistic, 2000, 0)
    with Engine(1) as engine:
        remarks, _ = Checks(prepared).run(engine, summarise_null(prepared, engine).variance)
    assert {place for place, remark in enumerate(remarks) if not remark.passed} == failed


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (lambda y: y**2, ""),
        (lambda y: y**6, ""),
        (np.log, ""),
        (lambda y: y**-0.25, ""),
        (lambda y: np.exp(y / 4), ""),
        (lambda y: y > 1, ""),
        (lambda y: -np.log(np.diff(y)), ""),
        (np.exp, "One long time"),
        (lambda y: np.exp(y / 2), "One long time"),
        (lambda y: y**-0.5, "One short time"),
        (lambda y: 1 / np.diff(y), "Two close times"),
    ],
)
def test_the_variance_of_a_function_is_finite_where_its_integral_is(terms, cause):
    statistic = JudgedStatistic(lambda x: terms(over_mean(x)).mean(axis=-1), 2000, 0).statistic
    found = examine_variance(statistic, HillEstimate(100, math.inf, 40))
    assert (found.looks_infinite, found.observed.startswith(cause)) == (bool(cause), True)


@pytest.mark.filterwarnings("ignore:.*is a guess")
def test_a_pole_between_averages_shows_in_the_simulated_tails():
    found = null_law("1/(E[Y^2] - 2)").variance
    assert (found.looks_infinite, "Cauchy" in found.observed) == (True, True)
    assert not null_law("Max[Y]").variance.looks_infinite


def test_the_value_at_the_exponential_catches_a_misprint():
    """The paper prints s for s², which leaves (−1/2 + (1/2)(2/3))/(1/8)."""
    assert null_law(NBUL.format("s^2")).remarks[0].summary.startswith("The limit is 0 to within")
    assert null_law(NBUL.format("s")).remarks[0].summary == (
        "The limit is -1.33333 (numerically -4/3), by quadrature. If it should be 0, look for a misprint."
    )
    assert "changes with n" in null_law("sqrt(n)*(E[Y^2] - 1)").remarks[0].summary
    assert "0 apart from bias" in null_law(lambda x: (over_mean(x) ** 2).mean(axis=-1) - 2).remarks[0].summary
    assert "not 0" in null_law(lambda x: (over_mean(x) ** 2).mean(axis=-1) - 1).remarks[0].summary


def test_the_null_moments_and_the_size_of_the_asymptotic_normal_test():
    """Gnedenko's statistic is F(n, n), and its limit has mean 1 and variance 4/n."""
    found = null_law("gnedenko", 40_000)
    assert "n times the variance is 4 asymptotically" in found.remarks[1].summary
    for row in found.table.to_pylist()[1:]:
        law = stats.f(row["n"], row["n"])
        assert abs(row["mean"] - law.mean()) < 4 * row["mean_se"]
        assert abs(row["sd"] - law.std()) < 4 * row["sd_se"]
        size = law.sf(1 + stats.norm.isf(0.05) * 2 / row["n"] ** 0.5)
        assert abs(row["normal_size"] - size) < row["ci_high"] - row["ci_low"]


@pytest.mark.parametrize(
    ("statistic", "name", "words"),
    [
        ("exp(-U[abs(Y1 - Y2)])", "hp-nbue", "Yes"),
        ("sqrt(E[Y^2] - 1)", "greenwood", "Yes"),
        (NBUL.format("s^2").replace("0.5", "0.37"), "nbul:s=0.37", "Yes"),
        ("E[Y*exp(-Y)]", None, "efficiencies as nbu2"),
        ("E[Y^0.2*exp(-3*Y)]; tail=lower", None, "None found. The nearest is"),
        ("E[Y1 > 2*Y2]", "deshpande:b=0.5", "Yes"),
        ("exp(-30*E[Y^2])", "greenwood", "Yes"),
        ("E[Y^2.005]", None, "close to greenwood: rank correlation 0.99999"),
        ("E[Y^1.9999]", None, "close to greenwood"),
        ("max(E[Y^2], 1.3)", None, "close to greenwood"),
        ("U[abs(Y1 - Y2)^1.001]", None, "close to hp-nbue"),
        (lambda x: (over_mean(x) ** 2).mean(axis=-1).round(3), None, "close to greenwood"),
    ],
)
def test_an_equivalent_or_close_built_in_test_is_found(statistic, name, words):
    with Engine(1) as engine:
        remark, found = find_equivalent_test(JudgedStatistic(statistic, 2000, 0), engine)
    assert (found and found.name, words in remark.summary) == (name, True)
    assert ("same order" in remark.finding) == bool(name)


def test_the_tables_agree_with_independent_values():
    tables = judged("lap = E[exp(-Y)] - 1/2")
    assert tables["checks"].column_names == ["check", "passed", "finding", "applies"]
    assert tables["checks"]["passed"].to_pylist() == [True] * 5
    power = {(r["statistic"], r["alternative"], r["n"]): r["power"] for r in tables["power"].to_pylist()}
    assert power["envelope", "gamma:2", 20] == pytest.approx(0.709, abs=0.05)
    assert power["lap", "gamma:2", 20] == power["epps-pulley", "gamma:2", 20]
    assert set(tables["censored_power"]["censoring"].to_pylist()) == {"exponential:30%", "type1:30%"}
    assert tables["efficiency"]["efficiency"][0].as_py() == pytest.approx(math.sqrt(3) / 2)
    pvalues = {(r["dataset"], r["statistic"]): r["pvalue"] for r in tables["datasets"].to_pylist()}
    assert len(pvalues) == 14
    assert pvalues["liver", "hp-nbue"] == pytest.approx(0.03948, abs=1e-5)
    assert "lap is equivalent to epps-pulley" in tables["findings"]["finding"][-1].as_py()
    assert "tail=lower" in " ".join(repr(judged("E[Y^2]; tail=upper")).split()[-6:])


def test_a_win_is_claimed_only_against_every_built_in():
    """nbu2 beats only a weak rival. The formulas are the best tests against those laws."""

    def sentence(statistic, replications=4000, law="uniform"):
        prepared = JudgedStatistic(statistic, replications, 0, Design.of(law, None, "hp-dmrl", "none", 0.05))
        comparison = power_comparison.PowerComparison([prepared])
        with Engine(2) as engine:
            return comparison.discuss(engine, comparison.simulate(engine), prepared, None, False)[1]

    assert "beats every" not in sentence("nbu2")
    assert "beats every built-in test, at its default parameters, against uniform at n = " in sentence(
        "Max[Y]", 20_000
    )
    assert "leads all" not in sentence("moran:tail=lower", law="weibull:0.6")
    on_lognormal = sentence("-E[log(Y)] - E[(log(Y) - E[log(Y)])^2]/1.28", law="lognormal:0.8")
    assert "beats every" not in on_lognormal
    assert re.search(
        r"leads all the built-in tests against lognormal:0.8 .* in no ageing class", on_lognormal
    )


def test_a_function_needs_no_tail(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def spread(x, p=2):\n    return (x**p).mean(axis=-1) / x.mean(axis=-1) ** p\n"
    )
    for settings, tail in (("", "lower"), (":p=3", "lower"), (":p=0.5", "upper"), (":tail=upper", "upper")):
        assert JudgedStatistic(f"{tmp_path}/mine.py:spread{settings}", 2000, 0).statistic.tail == tail

    assert JudgedStatistic(lambda x: x[..., 12] / x.mean(axis=-1), 2000, 0).sizes([10, 20]) == [13, 20]

    def spread(x):
        return (over_mean(x) ** 2).mean(axis=-1)

    tables = mc.judge(spread, replications=2000)
    assert all(tables["checks"]["passed"].to_pylist())
    assert "spread is equivalent to greenwood" in " ".join(str(tables).split())


def test_the_verdict_fits_one_screen_and_ends_with_the_conclusion():
    for statistic in ("uba-paper", "lap = E[exp(-Y)] - 1/2"):
        tables = judged(statistic)
        lines = str(tables).splitlines()
        assert (len(lines) <= 24, max(map(len, lines)) <= 100) == (True, True)
        assert " ".join(lines).endswith(tables["findings"]["finding"][-1].as_py())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("judged") / "out"
    formula = "E[(Y<1)*Y^2] - 3*E[Y^2]"
    arguments = ["judge", formula, "--out", str(out), "--replications", "2000"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plots, "has_plot", lambda table: "family" in table.column_names)
        first = CliRunner().invoke(main, [*arguments, "--workers", "2"])
        files = {path.name: path.read_bytes() for path in out.glob("*.*")}
        for path in sorted((out / "checkpoints").glob("*.tally"))[::5]:
            path.unlink()
        patch.setattr(
            Engine, "values_of_each", lambda *_: pytest.fail("a finished stage was simulated again")
        )
        second = CliRunner().invoke(main, [*arguments, "--workers", "1"], catch_exceptions=False)
    assert first.exit_code == 0, first.stderr
    return out, files, first, second


def test_an_interrupted_run_resumes_and_writes_the_same_bytes(folder):
    out, files, first, second = folder
    assert {path.name: path.read_bytes() for path in out.glob("*.*")} == files
    assert (first.stdout, "Checkpoints held" in second.stderr) == (second.stdout, True)
    assert all(len(read_table(path)) for path in out.glob("*.parquet"))
    assert "E[(Y&lt;1)*Y^2]" in files["report.html"].decode()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_section_compiles_alone_and_inside_a_paper(folder, tmp_path):
    shutil.copy(folder[0] / "simulation.tex", tmp_path)
    paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    paper += r"\input{simulation}\typeout{AFTER}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    for name in ("simulation.tex", "paper.tex"):
        command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", name]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
        assert not re.findall("Overfull.*|Float too large.*|.*incomplete.*", done.stdout)
    assert "AFTER" in done.stdout


@pytest.mark.parametrize(
    ("statistic", "options", "cause"),
    [
        ("E[Y] - 1", {}, "nothing to judge"),
        ("E[log(-Y)]", {}, "nothing to judge"),
        (lambda x: x[..., 0] * 0, {}, "nothing to judge"),
        (["nbul", "nbu2"], {}, "One statistic"),
        ("gini:tail=lower,both", {}, "one tail"),
        ("nbul:s=" + ",".join(map(str, range(1, 52))), {}, "limit of 50"),
        ("nbu2", {"against": "exponential"}, "Name an alternative"),
        ("nbu2", {"against": []}, "No law"),
        ("nbu2", {"rivals": []}, "No rival"),
        ("nbu2", {"rivals": ["nbu2", "envelope"]}, "no test but"),
        ("a = E[Y^2]", {"rivals": "a = E[Y^3]"}, "Two different statistics"),
        ("nbu2", {"rivals": "hp-nbu", "n": 2}, "too small"),
        ("nbu2", {"alpha": "0.05,0.1"}, "one significance level"),
        ("nbu2", {"alpha": 0.001, "replications": 2000}, "at least 10,000"),
        ("nbu2", {"n": 20, "censoring": "progressive(0,0,5)"}, "add up to n = 8"),
        ("envelope", {}, "not a single statistic"),
        (3, {}, "not a statistic"),
        ("nbu2", {"replications": 100}, "from 2,000"),
        ("nbu2", {"out": __file__}, "not a folder"),
    ],
)
def test_what_cannot_be_judged_is_refused(statistic, options, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.judge(statistic, **options)


def test_each_run_of_the_null_law_has_its_own_checkpoint(tmp_path, monkeypatch):
    """With three indices the large n is also the last small one, and the two runs differ in length."""
    monkeypatch.setattr(JudgedStatistic, "large_n", 100)
    with Engine(1, checkpoints=tmp_path) as engine:
        summarise_null(JudgedStatistic("Max[Y]", 30_000, 0), engine)
    assert len(list(tmp_path.glob("*.result"))) == 2 + 4
