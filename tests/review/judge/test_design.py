"""Judging to the author's design, and the section that is written from it."""

import math
import re
import shlex
import shutil
import subprocess
from html import unescape

import pytest
from click.testing import CliRunner
from printed_maths import value_of
from scipy import stats

import mcengine as mc
from mcengine.cli import main
from mcengine.report import plots
from mcengine.report.parquet import read_table
from mcengine.review.judge.judge import JudgeRequest
from mcengine.review.judge.section.bibliography import WORKS
from mcengine.review.judge.section.catalogue import TESTS
from mcengine.review.judge.section.laws import LawSymbols
from mcengine.statistics.registry import RIVALS

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.errors.McengineWarning")

# Against a gamma law the best power is near 0, and against the uniform law it is high.
POWERS = "M = E[Y^p]; p=0.1,2,6"
LAWS = {"gamma:2": r"$\Gamma$(2)", "uniform": "U(0,1)", "weibull:0.7": "W(0.7)"}
PROGRESSIVE = "progressive(0*9,3,3,2)"
DESIGN = {"against": list(LAWS), "n": [20, 30], "alpha": 0.1, "replications": 8000, "seed": 4}
CLASSES = ["{article}", "[conference]{IEEEtran}", "[3p,twocolumn,authoryear]{elsarticle}"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("design")
    options = "--against gamma:2,uniform --against weibull:0.7 --n 30,20 --rival ks --rival hp-nbue"
    options += f" --censoring type2:20% --censoring {PROGRESSIVE} --alpha 10% --replications 8000 --seed 4"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plots, "has_plot", lambda _: False)
        result = CliRunner().invoke(main, ["judge", POWERS, *options.split(), "--out", str(out)])
    assert result.exit_code == 0, result.stderr
    return out


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A section on a function with awkward names, with every built-in test and many kinds of law."""
    file = tmp_path_factory.mktemp("awkward") / "mine.py"
    file.write_text("def my_größe(x, a_b=1, tag=''):\n    return (x**a_b).mean(axis=-1)\n", "utf-8")
    long_formula = " + ".join(f"E[exp(-{k}*Y)*Y^T_]/{k}" for k in range(1, 9)) + "; T_=0.1"
    own = mc.define_statistic(lambda x: x.max(axis=-1) / x.mean(axis=-1), r"50% \end{table} $&#_^~", "lower")
    return mc.judge(
        f"{file}:my_größe:a_b=2,3,tag=%&",
        against=["parallel(scaled(weibull:2, by=1e-5), count=3)", stats.lognorm(0.5), "shocks([1, 0.5])"],
        n=12,
        rivals=[*(form.family for form in RIVALS), "hp-nbue:tail=both", "nbul:s=1", long_formula, own],
        censoring="none",
        replications=2000,
    )


def rows(folder, *names):
    return [row for name in names for row in read_table(folder / f"{name}.parquet").to_pylist()]


def key(row):
    return row["statistic"], row["alternative"], row["n"], row["censoring"]


def ties_with_best(row, others):
    best = max(others, key=lambda each: each["power"])
    return best["power"] - row["power"] <= max(0.01, 4 * math.hypot(best["se"], row["se"]))


def test_the_tables_are_those_of_power_for_the_same_design(folder):
    tests, design = [POWERS, "ks", "hp-nbue"], DESIGN | {"against": [*LAWS, "exponential"]}
    expected = mc.power(tests, **design).to_pylist()
    expected += mc.power(
        tests, censoring=["type2:20%", PROGRESSIVE], **design | {"replications": 4000}
    ).to_pylist()
    assert sorted(rows(folder, "power", "censored_power", "size"), key=key) == sorted(expected, key=key)
    assert {row["alternative"] for row in rows(folder, "size")} == {"exponential"}
    assert {row["n"] for row in rows(folder, "critical_values", "null_law")} == {20, 30}
    assert {row["alpha"] for row in rows(folder, "null_law")} == {0.1}


def test_the_best_value_is_named_for_each_law(folder):
    own = [row for row in rows(folder, "power", "censored_power") if row["statistic"].startswith("M")]
    best = [
        row for row in own if ties_with_best(row, [each for each in own if key(each)[1:] == key(row)[1:]])
    ]
    assert sorted(map(key, rows(folder, "best_values"))) == sorted(map(key, best))
    said = {row["subject"]: row["finding"] for row in rows(folder, "findings")}
    assert said["best value"].startswith(
        "On complete samples: p=0.1 against gamma:2; p=6 against uniform; no clear difference against "
        "weibull:0.7."
    )
    section = (folder / "simulation.tex").read_text()
    assert r"with $p=0.1$ against $\Gamma$(2); with $p=6$ against U(0,1)." in section
    assert (
        "large values of $M_{n}$ with $p=0.1$, and for small values of $M_{n}$ with $p=2$ and $p=6$"
        in section
    )
    assert "equivalent to greenwood" in said["known test in disguise"] + said["conclusion"]


def test_a_check_fails_if_any_value_fails_it():
    judged = mc.judge("nbul:r=1,2", against="gamma:2", n=10, rivals="ks", censoring="none", replications=2000)
    [failed] = [row for row in judged["checks"].to_pylist() if not row["passed"]]
    assert (failed["check"][:12], failed["finding"][:9]) == ("power keeps ", "With r=2:")
    assert "The findings are for r=1" in " ".join(str(judged).split())
    assert (len(judged["censored_power"]), "censoring" in judged.latex()) == (0, False)


def test_the_report_gives_the_command_that_repeats_it(folder):
    command = unescape(re.search(r"mcengine judge [^<]*", (folder / "report.html").read_text())[0])
    options = "--against gamma:2 --against uniform --against weibull:0.7 --n 20,30 --censoring type2:20%"
    options += (
        f" --censoring {PROGRESSIVE} --alpha 0.1 --rival ks --rival hp-nbue --replications 8000 --seed 4"
    )
    assert shlex.split(command) == ["mcengine", "judge", POWERS, *options.split()]


def test_a_progressive_scheme_needs_no_n_and_leaves_the_other_sizes_alone():
    request = JudgeRequest("nbu2", censoring=["progressive(0,0,3,0,3,0,0,5)", "type1:10%"], alpha=0.025)
    cells = {
        (cell.scheme and cell.scheme.kind, cell.n)
        for each in request._comparison.requests
        for cell in each.cells
    }
    assert cells == {(None, 10), (None, 20), (None, 50), ("type1", 50), ("progressive", 19)}
    assert request._critical.alphas == [0.1, 0.05, 0.025, 0.01]


def test_each_power_table_has_the_sizes_and_the_best_in_bold(folder):
    section, found = (folder / "simulation.tex").read_text(), rows(folder, "size", "power", "censored_power")
    tables = re.findall(
        r"(?s)size and power, in percent, at the 10\\% level.*?\\midrule\n(.*?)\\bottomrule", section
    )
    for table, scheme in zip(tables, ["none", "type2:20%", PROGRESSIVE], strict=True):
        lines = [line.removesuffix(r" \\").split(" & ") for line in table.splitlines() if "&" in line]
        sizes = [20] if scheme == PROGRESSIVE else [20, 30]
        settings = [(n, law) for n in sizes for law in ("exponential", *LAWS)]
        for (size, symbol, *cells), (n, law) in zip(lines, settings, strict=True):
            assert (size, symbol) == (("", LAWS[law]) if law in LAWS else (f"${n}$", "Exp(1), size"))
            setting = [row for row in found if key(row)[1:] == (law, n, scheme)]
            for cell, row in zip(cells, setting, strict=True):
                printed = re.search(r"[\d.]+", re.sub(r"\\phantom\{0+\}", "", cell))[0]
                assert printed == f"{100 * row['power']:.{len(printed.partition('.')[2])}f}"
                assert ("mathbf" in cell) == (law in LAWS and ties_with_best(row, setting))


@pytest.mark.parametrize(
    "name",
    ["weibull:1.5", "gamma:2.5", "lfr:2", "makeham:2", "chen:0.5", "gompertz:1.5", "dhillon:2", "halfnormal"],
)
def test_the_printed_definition_of_a_law_is_the_law_that_is_simulated(name):
    law, symbols, x = mc.law(name), LawSymbols(), 0.7
    symbols.symbol(law)
    [definition] = symbols.definitions()
    function, maths = re.search(r"(survival function|density) \$(.*?)\$", definition).groups()
    maths = maths.replace(r"\{", "(").replace(r"\}", ")")
    printed = value_of(
        [[("f", maths)]], [1.0, 2.0], {"x": x, r"\theta": getattr(law, "theta", None), r"\beta": 3}
    )
    before, after = law.survival([x - 1e-5, x + 1e-5])
    assert printed == pytest.approx((before - after) / 2e-5 if function == "density" else law.survival(x))


def test_everything_is_labelled_defined_and_cited(folder, awkward):
    for section in ((folder / "simulation.tex").read_text(), awkward.latex()):
        floats = re.findall(r"(?s)\\begin\{table\*?\}.*?\\end\{table", section)
        labels = re.findall(r"\\label\{(.*?)\}", section)
        assert all(r"\label{tab:" in each for each in floats)
        assert len(labels) == len(set(labels))
        assert set(re.findall(r"\\ref\{(.*?)\}", section)) <= set(labels)
        assert set(re.findall(r"\\cite\{(.*?)\}", section)) == set(
            re.findall(r"\\bibitem\[.*\]\{(\w+)\}\n", section)
        )
        for symbol in set(re.findall(r"\$F_\{\d+\}\$|(?<=& )[A-Z]{2,}\d?(?= )", " ".join(floats))) - {"SD"}:
            assert re.search(rf"\\item {re.escape(symbol)}[,(]", section), symbol


def test_the_references_are_those_of_the_catalogue():
    for form in RIVALS:
        source = TESTS[form.family].source
        assert bool(source) == bool(form.citation)
        if source:
            assert form.citation.startswith(WORKS[source].authors.partition(",")[0])
            assert all(WORKS[source].year.startswith(year) for year in re.findall(r"\d{4}", form.citation))
    assert len({each.abbreviation for each in TESTS.values()}) == len(TESTS)


@pytest.mark.parametrize("document", CLASSES)
def test_two_sections_compile_in_one_paper_and_fit_it(folder, awkward, tmp_path, document):
    name = re.search(r"\{(\w+)", document)[1]
    if not (
        shutil.which("pdflatex") and subprocess.run(["kpsewhich", f"{name}.cls"], capture_output=True).stdout
    ):
        pytest.skip("needs pdflatex and the document class")
    body = (folder / "simulation.tex").read_text() + awkward.latex()
    paper = (
        rf"\documentclass{document}\usepackage{{booktabs}}\begin{{document}}" + f"\n{body}\\end{{document}}"
    )
    (tmp_path / "paper.tex").write_text(paper, "ascii")
    for _ in range(2):
        command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
    assert not re.findall(
        "Overfull.*|Float too large.*|(?:Reference|Citation).* undefined|Label `tab.*", done.stdout
    )


def test_a_supremum_has_bahadur_efficiencies_and_no_normal_limit():
    """The one-sided Kolmogorov-Smirnov test has the two-sided test's efficiencies."""
    formula = "Sup[t: 1 - exp(-t) - E[Y <= t]]"
    judged = mc.judge(formula, against="emnw:3", n=10, rivals="cvm", censoring="none", replications=2000)
    found = {
        (row["statistic"], row["family"]): row["bahadur_efficiency"] for row in judged["bahadur"].to_pylist()
    }
    assert [found[formula, "weibull"], found["cvm", "emnw:3"]] == pytest.approx([0.538, 0.957], abs=0.005)
    assert (len(judged["efficiency"]), judged["null_law"]["normal_size"].null_count) == (0, 1)
    assert all(judged["checks"]["passed"].to_pylist())
    said = " ".join(judged["findings"]["finding"].to_pylist())
    assert ("weibull 0.538" in said, "misprint" in said, "1 setting with ageing" in said) == (
        True,
        False,
        True,
    )
    assert re.search(r"\$T_\{n\}\$ & .*\$0.538\$", judged.latex())
    assert "Pitman" not in judged.latex()
