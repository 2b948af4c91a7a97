"""Every sentence of a judgement is checked against its tables, or against an independent calculation."""

import functools
import html
import itertools
import math
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import mcengine as mc
from mcengine._util.table_kinds import make_table
from mcengine.engine.driver import Engine
from mcengine.laws.parse import as_laws
from mcengine.report.parquet import read_table, write_table
from mcengine.review.judge import classic_datasets
from mcengine.review.judge.alternatives import why_not_ageing
from mcengine.review.judge.equivalent_tests import same_order
from mcengine.review.judge.interval_arithmetic import is_bounded
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.null_law import summarise_null
from mcengine.review.judge.simple_fractions import matching_fraction
from mcengine.statistics.formulas.infinite_variance import infinite_variance_averages
from mcengine.sums.derived.rescaled import OverMean

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.errors.McengineWarning")

VARIED = [
    "E[1/(Y+1)] - U[1/(2*min(Y1,Y2)+1)]",
    "1/E[1/Y]",
    "E[Y^2.005]",
    "E[Y > 1.5]; tail=both",
    "ks",
    "hp-nbue = E[X*exp(-X)]",
]
NUMBER = r"(\d\.\d+)\((\d)\)"


@functools.cache
def judged(statistic):
    return mc.judge(statistic, replications=2000, seed=3, workers=1)


def findings(judgement):
    return {row["subject"]: row["finding"] for row in judgement["findings"].to_pylist()}


def null_law(statistic):
    with Engine(1) as engine:
        return summarise_null(JudgedStatistic(statistic, 2000, 0), engine)


def rounds_to(value, printed):
    return abs(value - float(printed)) <= 0.5001 * 10.0 ** -len(printed.partition(".")[2])


def comparisons(table):
    """Return, for each setting, the judged statistic's row, its best rival's row, and the outcome."""
    rows = [row for row in table.to_pylist() if row["statistic"] != "envelope"]
    found = []
    for own in (row for row in rows if row["statistic"] == rows[0]["statistic"]):
        same = [row for row in rows if all(row[key] == own[key] for key in ("alternative", "n", "censoring"))]
        rival = max(same[1:], key=lambda row: row["power"])
        lead = own["power"] - rival["power"]
        is_clear = abs(lead) > max(0.01, 4 * math.hypot(own["se"], rival["se"]))
        found.append((own, rival, int(np.sign(lead)) if is_clear else 0))
    return found


@functools.cache
def ages(law):
    return "holds" in mc.classify(law)["verdict"].to_pylist()


@pytest.mark.parametrize("statistic", VARIED)
def test_the_sentences_on_power_agree_with_the_tables(statistic):
    tables = judged(statistic)
    said, everywhere = findings(tables), []
    for subject, name in (("power", "power"), ("power, 30% censored", "censored_power")):
        everywhere += (found := comparisons(tables[name]))
        outcomes = [outcome for _, _, outcome in found]
        counts = [len(found), *(outcomes.count(each) for each in (1, -1, 0))]
        assert list(map(int, re.findall(r"\d+", said[subject].partition(".")[0]))) == counts
        assert all(own["alternative"] in said[subject] for own, _, _ in found)

    conclusion = said["conclusion"]
    ageing = [outcome for own, _, outcome in everywhere if ages(own["alternative"])]
    leads, settings = re.search(r"in (\w+) of (\d+) settings with ageing", conclusion).groups()
    assert (0 if leads in ("any", "none") else int(leads), int(settings)) == (ageing.count(1), len(ageing))
    deficits = [rival["power"] - own["power"] for own, rival, outcome in everywhere if outcome < 0]
    behind = re.search(
        rf"lower than the best rival's in (\d+) of all (\d+) settings. The largest deficit is {NUMBER}",
        conclusion,
    )
    assert (int(behind[1]), int(behind[2])) == (len(deficits), len(everywhere))
    assert rounds_to(max(deficits), behind[3])

    claim = rf"(beats every|leads all the) built-in .*?against (\S+) at n = (\d+) \(power {NUMBER}"
    claims = re.findall(claim, conclusion)
    assert len(claims) == conclusion.count("beats every") + conclusion.count("leads all")
    for verb, law, n, power, _ in claims:
        assert (verb == "beats every") == ages(law)
        [(own, _, outcome)] = [
            each
            for each in comparisons(tables["power"])
            if (each[0]["alternative"], each[0]["n"]) == (law, int(n))
        ]
        assert (outcome, rounds_to(own["power"], power)) == (1, True)


def test_a_lead_outside_every_ageing_class_is_no_win_against_ageing():
    conclusion = findings(judged(VARIED[0]))["conclusion"]
    assert "beats" not in conclusion
    assert re.search("no clear lead .* with ageing .* lognormal:0.8 .* in no ageing class", conclusion)


def test_the_laws_are_described_as_classify_finds_them():
    names = "lfr:0,1 makeham:2 weibull:0.7,1,1.5 gamma:0.5,2 uniform halfnormal gompertz:2 lognormal:0.8,1.5"
    for law in as_laws(
        [*names.split(), "chen:0.5,1", "dhillon:0,1", "emnw:3", "mixture(exponential, gamma:9)"]
    ):
        verdicts, words = mc.classify(law)["verdict"].to_pylist(), why_not_ageing(law)
        assert ("holds" in verdicts) == (not words), law
        assert (verdicts[0] == "dual", verdicts[0] == "boundary") == (
            "early" in words,
            "constant" in words,
        ), law


@pytest.mark.parametrize("statistic", VARIED)
def test_the_other_sentences_agree_with_their_tables(statistic):
    tables = judged(statistic)
    said, checks = findings(tables), tables["checks"].to_pylist()

    rows = tables["datasets"].to_pylist()
    counts = re.findall(r"on (\d+) of (\d+)(?: \((\d+) undecided)?", said["classic data sets"])
    names = dict.fromkeys(row["statistic"] for row in rows)
    assert len(names) == 2
    for name, (rejected, tested, undecided) in zip(names, counts, strict=True):
        own = [row for row in rows if row["statistic"] == name]
        assert (int(rejected), int(tested)) == (sum(row["ci_high"] <= 0.05 for row in own), len(own))
        assert int(undecided or 0) == sum(row["ci_low"] <= 0.05 < row["ci_high"] for row in own)

    sizes = {row["n"]: row["normal_size"] for row in tables["null_law"].to_pylist()}
    quoted = re.findall(rf"{NUMBER} at n = (\d+)", said["size of the normal rule"])
    assert bool(quoted) == any(size is not None for size in sizes.values())
    assert all(rounds_to(sizes[int(n)], size) for size, _, n in quoted)

    own = tables["efficiency"].to_pylist()[:4]
    assert said["efficiency"].startswith(("Not computed", "Bahadur")) == (not own)
    for row in tables["bahadur"].to_pylist()[:5]:
        assert f"{row['family']} {row['bahadur_efficiency']:.3f}" in said["efficiency"]
    for row in own:
        assert rounds_to(row["efficiency"], re.search(rf"{row['family']} (-?\d\.\d+)", said["efficiency"])[1])
        assert row["method"] in said["efficiency"]

    falling = [
        row for row in tables["extremes"].to_pylist() if re.match(r"\w+:0\.|mixture", row["alternative"])
    ]
    if most := re.search(f"at most {NUMBER}", checks[3]["finding"]):
        assert rounds_to(max(row["power"] for row in falling), most[1])
    assert checks[3]["applies"] == (statistic != "ks" and "both" not in statistic)

    failed, applied = sum(not row["passed"] for row in checks), sum(row["applies"] for row in checks)
    score = f"fails {failed} of the {applied} checks" if failed else f"passes all {applied} checks"
    for output in (str(tables), tables._repr_html_()):
        assert score in " ".join(output.split())
    assert (str(tables).count("  FAIL  "), str(tables).count("  n/a  ")) == (failed, 5 - applied)
    assert not re.search("checks|misprint|should|Declare", tables.latex())


def test_a_table_of_checks_opens_with_or_without_the_column_applies(tmp_path):
    checks = judged("ks")["checks"]
    for table, shown in ((checks, 1), (checks.drop_columns("applies"), 0)):
        write_table(table, tmp_path / "checks.parquet")
        assert mc.render(read_table(tmp_path / "checks.parquet"), "text").count("n/a") == shown


def test_the_rank_correlation_is_that_of_scipy():
    values = [mc.simulate(each, 20, replications=2000, seed=3) for each in ("E[Y^2.005]", "greenwood")]
    finding = findings(judged("E[Y^2.005]"))["known test in disguise"]
    assert rounds_to(stats.spearmanr(*values).statistic, re.search(NUMBER, finding)[1])
    discordant = (1 - stats.kendalltau(*values).statistic) / 2 * math.comb(2000, 2)
    assert f" {round(discordant):,} of 1,999,000 pairs" in finding


def test_the_same_order_allows_for_rounding_and_for_nothing_else():
    values = np.random.default_rng(0).normal(size=2000)
    counts = np.round(5 * values)
    assert same_order(np.exp(20 * values), values)
    assert same_order(counts / 3 + 1e-16 * values, counts - 1e-15 * values)
    assert not same_order(values, counts)
    assert not same_order(counts, values)
    swapped = np.sort(values)
    swapped[[700, 701]] = swapped[[701, 700]]
    assert not same_order(swapped, np.sort(values))


def test_a_pvalue_is_printed_as_a_bound_only_when_the_summary_reports_a_rejection():
    test = mc.statistic("ks")
    for pvalue, arm in itertools.product(np.linspace(0.001, 0.09, 12), (0.002, 0.02, 0.045)):
        row = {"dataset": "lung", "statistic": "ks", "n": 9, "events": 9, "value": 1.0, "method": "ttt"}
        row |= {"pvalue": pvalue, "ci_low": max(pvalue - arm, 0), "ci_high": pvalue + arm}
        row |= {"replications": 2000, "seed": 0}
        text = mc.render(make_table("pvalues", [row], {}), "text")
        rejects = "rejects on 1" in classic_datasets.summarise([row], [test]).summary
        assert rejects == (pvalue + arm <= 0.05)
        for bound in re.findall(r"<(0\.\d+)", text):
            assert (rejects, float(bound) <= 0.05) == (True, True)


def test_a_fraction_is_shown_only_where_chance_cannot_explain_it():
    arbitrary = 10 ** np.random.default_rng(0).uniform(-4, 9, 5000)
    assert not any(map(matching_fraction, arbitrary))
    for fraction in map(Fraction, ("1/12", "-4/3", "5/432", "989/1728", "20001/2")):
        assert matching_fraction(float(fraction) * (1 + 1e-13)) == fraction


@pytest.mark.parametrize("power", [2.5, 3.5, 3.7, 4.5, 5.25, 6.5])
def test_an_irrational_moment_gets_no_fraction(power):
    value, variance = (remark.summary for remark in null_law(f"E[Y^{power}]").remarks[:2])
    mean = math.gamma(1 + power)
    assert "/" not in value + variance
    assert f"{mean:.6g}," in value
    expected = math.gamma(1 + 2 * power) - (1 + power**2) * mean**2
    assert float(re.search(r"is (\S+)", variance)[1]) == pytest.approx(expected, rel=1e-5)


def test_a_constant_is_not_hidden_by_a_power_of_n():
    assert null_law("sqrt(n)*(E[Y^2] - 2) + 5").remarks[0].summary.startswith("The value at n = 10,000 is 5,")
    assert (
        null_law("sqrt(n)*(E[Y^2] - 2)")
        .remarks[0]
        .summary.startswith("The value at n = 10,000 is 0 to within")
    )


@pytest.mark.parametrize(
    "formula",
    [
        # Bounded, the ratios by the Cauchy-Schwarz inequality.
        "1/E[1/Y]",
        "exp(-E[1/Y^2])",
        "E[1/Y]/(1 + E[1/Y])",
        "E[1/Y]^2/E[1/Y^2]",
        "E[1/abs(Y - 1)]^2/E[1/(Y - 1)^2]",
        "E[1/Y]*Max[-Y]",
        "1/U[1/abs(Y1 - Y2)]",
        "E[Y/(n - i + 1)]",
        # Unbounded, with tails that are exponential or of index 4.
        "log(E[1/Y])",
        "log(E[exp(Y)])",
        "E[1/Y]^0.25",
    ],
)
def test_a_heavy_average_does_not_make_the_variance_infinite(formula):
    found = null_law(formula)
    assert (found.variance.heavy_average, found.variance.looks_infinite) == (True, False)
    assert not any("infinite" in remark.finding for remark in found.remarks)


@pytest.mark.parametrize(
    "formula",
    [
        "E[exp(Y/2)]",
        "E[exp(Y^2)]",
        "sqrt(E[1/Y])",
        "E[Y^2] + E[1/Y]/1000",
        "U[1/(Y1 + Y2)]",
        "E[abs(Y - 1)^-0.6]",
        "E[1/(Y - 1)] + E[1/(Y - 2)]",
        "Max[Y^-0.6]",
        "E[1/(Y - 1)^2]",
        "E[(Y^2 - 4*Y + 4)^-1]",
        "U[1/(Y1 - 2*Y2)^2]",
    ],
)
def test_an_infinite_variance_is_found_and_said_to_rest_on_a_heuristic(formula):
    found = null_law(formula)
    assert found.variance.looks_infinite
    assert "heuristic" in found.remarks[1].summary


@pytest.mark.parametrize(
    "formula",
    [
        "E[log(1 + exp(2*Y))]",
        "E[log(Y)^8]",
        "E[Y^-0.497]",
        "E[(exp(Y - 1) - Y)/(Y - 1)^2/exp(Y)]",
        "U[1/(0.001 + (Y1 - Y2)^2)]",
    ],
)
def test_a_term_that_is_only_large_is_not_taken_for_a_heavy_one(formula):
    assert not infinite_variance_averages(mc.statistic(formula).tree)


def test_interval_arithmetic_never_bounds_what_has_a_pole():
    bounded = ["1/E[1/Y]", "exp(-E[Y^-2])", "E[(Y - 1)^3]", "1/(1 + E[log(Y)]^2)", "min(E[1/D], 3)"]
    unbounded = ["E[log(Y)]", "E[(Y - 1)^-2]", "1/(E[Y^2] - 2)", "E[X]", "E[-1/(0 - Y)]", "E[Y^(Y - 1)]"]
    bounded += ["Sup[t: abs(E[Y <= t] - 1 + exp(-t))]", "Avg[t: t*E[Y > t]]", "Y[1] - Y[n]", "E[sin(1/Y)]"]
    unbounded += ["Sup[t: E[X > t]*t]", "Avg[t: log(t)]", "Y[n]/Y[1]", "X[1]", "E[(i < n)/(Y[i+1] - Y[i])]"]
    assert [each for each in bounded + unbounded if is_bounded(mc.statistic(each).tree, 20)] == bounded


def test_a_warning_about_the_indices_heads_every_output_and_no_success_is_claimed(tmp_path, monkeypatch):
    index_warnings = ("The inner average binds Y1 again.", "Its bracket has no index & is <constant>.")
    statistic = mc.statistic("1/E[1/Y]")
    assert re.search("passes all .* leads all", " ".join(str(judged("1/E[1/Y]")).split()))
    monkeypatch.setattr(type(statistic), "index_warnings", index_warnings, raising=False)
    monkeypatch.setattr("mcengine.report.plots.has_plot", lambda _: False)
    assert JudgedStatistic(OverMean(statistic), 2000, 0).index_warnings == index_warnings

    tables = mc.judge(statistic, tmp_path, replications=2000, seed=3, workers=1)
    assert " ".join(str(tables).split()).startswith("Check the formula. " + " ".join(index_warnings))
    assert findings(tables)["conclusion"].startswith(" ".join(index_warnings))
    page, section = ((tmp_path / name).read_text() for name in ("report.html", "simulation.tex"))
    for output in (str(tables), tables._repr_html_(), page, section):
        assert (
            output.index("binds Y1 again")
            < re.search("(?i)free of the unit|The test statistic", output).start()
        )
        assert not re.search("beats|passes all|leads all|clear lead", " ".join(output.split()))
    assert html.escape(index_warnings[1]) in page
