"""Reading a table as a paper prints it. Each form must give the cells that a reader sees in it."""

import gzip
import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from printed_tables import read_table

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")


@pytest.fixture
def printed(tmp_path):
    def read(content, statistic="nbu2", alpha=None, **options):
        path = tmp_path / "table.txt"
        path.write_bytes(content.replace(" / ", "\n").encode() if isinstance(content, str) else content)
        return read_table(path, statistic, alpha=alpha, **options)

    return read


def points(table):
    return {(cell.n, cell.tail_probability): cell.text for cell in table.cells}


def powers(table):
    return {(cell.n, cell.law.name): cell.text for cell in table.cells}


def workbook(*rows, merge=None):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if merge:
        book.active.merge_cells(merge)
    book.save(output)
    return output.getvalue()


def parquet(**columns):
    output = io.BytesIO()
    pq.write_table(pa.table(columns), output)
    return output.getvalue()


POINTS = {(10, 0.05): "0.0711", (10, 0.01): "0.0960", (20, 0.05): "0.0461", (20, 0.01): "0.0642"}
BODY = "10 0.0711 0.0960 / 20 0.0461 0.0642"
LATEX = r"""
\begin{table}[h] \centering % 30 & 0.1 & 0.2 \\
\caption{Upper points of $\hat{\Delta}_{n}$, from 10{,}000 samples}\label{tab:1}
\begin{tabular}{@{}|c|*{2}{p{2cm}}|@{}} \toprule
 & \multicolumn{2}{c}{Percentiles} \\ \cmidrule(lr){2-3}
$n$ & \textbf{95\%} & $99\%$ \\[2pt] \hline\hline
10 & $0.0711$ & \phantom{-}0.0960 \\ % checked
20 & {\bf 0.0461} &
  0.0642$^{*}$
\tabularnewline \bottomrule
\end{tabular}
\end{table}"""
POINT_FORMS = {
    "spaces": f"n 95% 99% / {BODY}",
    "proportions": f"n 0.95 0.99 / {BODY}",
    "alphas": f"n .05 .01 / {BODY}",
    "bare percents": f"n 95 99 / {BODY}",
    "named alphas": f"n α = 0.05 α = 0.01 / {BODY}",
    "spelt alphas": f"n alpha=5% alpha=1% / {BODY}",
    "percent first": f"n % 95 % 99 / {BODY}",
    "percent apart": f"Sample size 95 % 99 % / {BODY}",
    "no corner": f"95% 99% / {BODY}",
    "no corner, proportions": f"0.95 0.99 / {BODY}",
    "a corner for both": f"n\\α 0.05 0.01 / {BODY}",
    "ordinals": f"n 95th 99th / {BODY}",
    "as R names them": f"n X0.95 X0.99 / {BODY}",
    "quantile names": f"n q95 q99 / {BODY}",
    "a caption and a note": "Table 2.3: 95% and 99% points for n = 10, 20. "
    f"/  / n 95% 99% / --- --- --- / {BODY} / Based on 10,000 samples.",
    "a heading above": f"Upper percentiles / n 95% 99% / {BODY}",
    "two heading rows": f"n Significance level / 0.05 0.01 / {BODY}",
    "commas": "n,95%,99% / 10,0.0711,0.0960 / 20,0.0461,0.0642",
    "commas and proportions": "n,0.95,0.99 / 10,0.0711,0.0960 / 20,0.0461,0.0642",
    "an empty corner": ",0.95,0.99 / 10,0.0711,0.0960 / 20,0.0461,0.0642",
    "a frame's index": ",n,0.95,0.99 / 0,10,0.0711,0.0960 / 1,20,0.0461,0.0642",
    "R's row names": '"n" "95%" "99%" / "1" 10 0.0711 0.0960 / "2" 20 0.0461 0.0642',
    "lost zeros": "n,95%,99% / 10,0.0711,0.096 / 20,0.0461,0.0642",
    "tabs and maths": "$n$\t95\\%\t99\\%\t / 10\t.0711\t.0960\t / 20\t.0461\t.0642\t",
    "decimal commas": "n;0,95;0,99 / 10;0,0711;0,0960 / 20;0,0461;0,0642",
    "decimal commas and spaces": "n 95% 99% / 10 0,0711 0,0960 / 20 0,0461 0,0642",
    "markdown": "**Table 1** /  / | *n* | **95%** | 99% | / |--:|:-:|---| / | 10 | 0.0711 | "
    "0.0960 | / | 20 | 0.0461 | 0.0642 |",
    "errors": "n 95% 99% / 10 0.0711(3) 0.0960 (0.001) / 20 0.0461 ± 0.001 0.0642*",
    "exponents": "n\t95%\t99% / 10\t7.11e-2\t9.60E-02 / 20\t4.61×10⁻²\t6.42 x 10^-2",
    "side by side": "n 95% 99% n 95% 99% / 10 0.0711 0.0960 20 0.0461 0.0642",
    "continued": "n 95% 99% / 10 0.0711 0.0960 / Table 1 (continued) / n 95% 99% / 20 0.0461 0.0642",
    "continued across": "n 95% / 10 0.0711 / 20 0.0461 /  / n 99% / 10 0.0960 / 20 0.0642",
    "a caption of known words": "Test statistic / P 10 20 / 0.95 0.0711 0.0461 / 0.99 0.0960 0.0642",
    "a caption about censoring": f"Percentile points for censored data / n 95% 99% / {BODY}",
    "transposed": "level n=10 n=20 / 95% 0.0711 0.0461 / 99% 0.0960 0.0642",
    "transposed, bare": "α\\n 10 20 / 0.05 0.0711 0.0461 / 0.01 0.0960 0.0642",
    "transposed, under n": "n 10 20 / 95% 0.0711 0.0461 / 99% 0.0960 0.0642",
    "long": "n,level,value / 10,0.95,0.0711 / 10,0.99,0.0960 / 20,0.95,0.0461 / 20,0.99,0.0642",
    "long, with more": "table,n,level,printed,replications / t-1,10,95%,0.0711,500 / "
    "t-1,10,99%,0.0960,500 / t-1,20,95%,0.0461,500 / t-1,20,99%,0.0642,500",
    "long, any name": "alpha n Delta / 0.05 10 0.0711 / 0.01 10 0.0960 / 0.05 20 0.0461 / 0.01 20 0.0642",
    "long, of quantiles": "n level quantile / 10 95 0.0711 / 99 0.0960 / 20 95 0.0461 / 99 0.0642",
    "latex": LATEX,
    "latex rows alone": r"n & 95\% & 99\% \\ / 10 & 0.0711 & 0.0960 \\ / 20 & 0.0461 & 0.0642 \\",
    "latex on one line": r"\begin{tabular}{lrr} $n$ & $\alpha=0.05$ & $\alpha=0.01$ \\ 10 & "
    r"0.0711 & 0.0960 \\ 20 & 0.0461 & 0.0642 \end{tabular}",
    "utf-16": f"n 95% 99% / {BODY}".replace(" / ", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(f"n 95% 99% / {BODY}".replace(" / ", "\n").encode()),
    "workbook": workbook(
        ["Table 1"], [], [None, "n", 0.95, 0.99], [None, 10, 0.0711, 0.096], [None, 20, 0.0461, 0.0642]
    ),
    "parquet": parquet(
        n=[10, 10, 20, 20], alpha=[0.05, 0.01] * 2, critical_value=[0.0711, 0.096, 0.0461, 0.0642]
    ),
}


@pytest.mark.parametrize("form", POINT_FORMS)
def test_every_layout_of_critical_values_gives_the_same_cells(printed, form):
    table = printed(POINT_FORMS[form])
    assert points(table) == POINTS
    assert {cell.tail for cell in table.cells} == {None}
    assert table.notes[0] == "Read as 4 critical values of nbu2, for n = 10, 20."


LAWS = ("weibull:1.5", "weibull:2", "lfr:1.5", "lfr:2")
TEXTS = ("0.351", "0.752", "0.203", "0.234", "0.645", "1.000", "0.367", "0.438")
POWERS = dict(zip([(n, law) for n in (10, 20) for law in LAWS], TEXTS, strict=True))
ROWS = "10 0.351 0.752 0.203 0.234 / 20 0.645 1.000 0.367 0.438"
POWER_FORMS = {
    "names": f"n {' '.join(LAWS)} / {ROWS}",
    "brackets": f"n Weibull(1.5) Weibull (2) LFR(θ = 1.5) LFR(2) / {ROWS}",
    "initials": f"n W(1.5) W(2,1) LF(1.5) LF(2) / {ROWS}",
    "families above": f"Weibull LFR / n 1.5 2 1.5 2 / {ROWS}",
    "families beside n": f"n Weibull Linear failure rate / θ=1.5 θ=2 θ=1.5 θ=2 / {ROWS}",
    "merged cells": workbook(
        ["n", "Weibull", None, "LFR"],
        [None, 1.5, 2, 1.5, 2],
        [10, 0.351, 0.752, 0.203, 0.234],
        [20, 0.645, 1, 0.367, 0.438],
        merge="B1:C1",
    ),
    "θ down the side": "n\tθ\tWeibul\tLFR / 10\t1.5\t0.351\t0.203 / \t2\t0.752\t0.234 / "
    "20\t1.5\t0.645\t0.367 / \t2\t1.000\t0.438",
    "θ down the side, in spaces": "n θ Weibull LFR / 10 1.5 0.351 0.203 / 2 0.752 0.234 / 20 "
    "1.5 0.645 0.367 / 2 1.000 0.438",
    "n across": "Distribution parameter sample size / θ n=10 n=20 / Weibull 1.5 .351 .645 / 2 "
    ".752 1.000 / Linear failure rate 1.5 .203 .367 / 2 .234 .438",
    "n across, bare": "Alternative,10,20 / weibull:1.5,0.351,0.645 / weibull:2,0.752,1 / "
    "lfr:1.5,0.203,0.367 / lfr:2,0.234,0.438",
    "panels": "θ Weibull LFR / n = 10 / 1.5 0.351 0.203 / 2 0.752 0.234 / n = 20 / 1.5 0.645 "
    "0.367 / 2 1.000 0.438",
    "panels of laws": "θ n=10 n=20 / Weibull / 1.5 0.351 0.645 / 2 0.752 1.000 / LFR / 1.5 "
    "0.203 0.367 / 2 0.234 0.438",
    "percent": f"n {' '.join(LAWS)} / 10 35.1 75.2 20.3 23.4 / 20 64.5 100 36.7 43.8",
    "percent signs": "law n=10 n=20 / weibull:1.5 35.1% 64.5% / weibull:2 75.2% 100.0% / "
    "lfr:1.5 20.3% 36.7% / lfr:2 23.4% 43.8%",
    "long": "n,alternative,power / " + " / ".join(f"{n},{law},{text}" for (n, law), text in POWERS.items()),
    "long, with θ": "family,theta,n,printed / "
    + " / ".join(f"{law.replace(':', ',')},{n},{text}" for (n, law), text in POWERS.items()),
    "beside other tests": "law,n,rival,nbu2 / "
    + " / ".join(f"{law},{n},0.5,{text}" for (n, law), text in POWERS.items()),
    "latex": r"""\begin{tabular}{llcc}
        \multirow{2}{*}{Law} & \multirow{2}{*}{$\theta$} & \multicolumn{2}{c}{$n$} \\
        & & 10 & 20 \\ \midrule \multirow{2}{*}{Weibull} & 1.5 & 0.351 & 0.645 \\ & 2 & 0.752 & 1.000 \\
        \multirow{2}{*}{LFR} & 1.5 & 0.203 & 0.367 \\ & 2 & 0.234 & 0.438 \\ \end{tabular}""",
}


@pytest.mark.parametrize("form", POWER_FORMS)
def test_every_layout_of_powers_gives_the_same_cells(printed, form):
    table = printed(POWER_FORMS[form])
    assert powers(table) == POWERS
    assert {cell.alpha for cell in table.cells} == {0.05}


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "csv"])
def test_what_mcengine_prints_is_read_back(printed, format):
    for table, value in (
        (mc.critical_values("nbu2", [10, 20], replications=2000), "critical_value"),
        (mc.power("nbu2", ["weibull:1.5,2", "lfr:1", "uniform"], [10, 20], 0.1, replications=2000), "power"),
    ):
        cells = printed(mc.render(table, format).encode()).cells
        found = {
            (cell.n, cell.law.name if cell.law else None, cell.tail_probability): cell.value for cell in cells
        }
        wanted = {(row["n"], row.get("alternative"), row["alpha"]): row[value] for row in table.to_pylist()}
        assert found == pytest.approx(wanted, abs=0.006)


@pytest.mark.parametrize(
    ("statistic", "content", "tails"),
    [
        ("uba", "n 5% 95% / 10 -0.08 0.03", [("lower", 0.05), ("upper", 0.05)]),
        ("ks", "n 0.99 0.5 0.01 / 10 0.1 0.2 0.4", [("lower", 0.01), ("lower", 0.5), ("upper", 0.01)]),
        ("nbu2", "n lower 5% upper 1% / 10 -0.05 0.09", [("lower", 0.05), ("upper", 0.01)]),
        ("gini:tail=both", "n 97.5% / 10 0.68", [("upper", 0.025)]),
        ("nbu2", "n,tail,alpha,value / 10,lower,0.05,-0.05", [("lower", 0.05)]),
    ],
)
def test_a_table_of_both_tails_is_read_as_plain_percentiles(printed, statistic, content, tails):
    assert [(cell.tail, cell.tail_probability) for cell in printed(content, statistic).cells] == tails


def test_the_notes_say_how_the_headings_were_read(printed):
    assert (
        "95% is the lower 5% point, 99% is the lower 1% point"
        in printed(f"n 95% 99% / {BODY}", "uba").notes[1]
    )
    notes = " ".join(printed(POWER_FORMS["θ down the side"]).notes)
    assert "'weibul' was taken for weibull" in notes
    assert "at α = 0.05 (--alpha names another)" in notes
    assert "in percent" in " ".join(printed(POWER_FORMS["percent"]).notes)
    assert "'rival'" in " ".join(printed(POWER_FORMS["beside other tests"]).notes)


@pytest.mark.parametrize(
    ("content", "alpha", "found"),
    [
        ("Power at α = 0.01 / n weibull:2 / 10 0.5", None, [0.01]),
        ("Table 3. Power at the 10% level / n weibull:2 / 10 0.5", None, [0.1]),
        ("Power with 95% confidence / n weibull:2 / 10 0.5", None, [0.05]),
        ("n weibull:2 / 10 0.5", 0.02, [0.02]),
        ("n α weibull:2 / 10 0.05 0.755 / 0.01 0.455", None, [0.05, 0.01]),
        ("Power against the Weibull law, θ = 2 / n α=0.05 α=0.01 / 10 0.755 0.455", None, [0.05, 0.01]),
    ],
)
def test_the_significance_level_of_a_power_is_found(printed, content, alpha, found):
    assert [(cell.law.name, cell.alpha) for cell in printed(content, alpha=alpha).cells] == [
        ("weibull:2", each) for each in found
    ]


def test_whatever_is_left_out_is_reported(printed):
    table = printed("n 95% 99% / 10 0.0711 – / 1,000 −0.0061 0.0087 / ∞ 0.001 0.002 / From 5000 samples each")
    assert points(table) == {(10, 0.05): "0.0711", (1000, 0.05): "-0.0061", (1000, 0.01): "0.0087"}
    assert table.notes[2] == "1 cell(s) hold no number."
    assert "line 5" in table.notes[3]
    assert "n = ∞" in table.notes[4]
    assert points(printed("n;95%;99% / 2.000;n/a;0,0061")) == {(2000, 0.01): "0.0061"}
    with pytest.warns(mc.McengineWarning, match="only a bound"):
        assert len(printed("n weibull:2 / 10 0.75 / 50 >0.999").cells) == 1
    with pytest.warns(mc.McengineWarning, match="more than once, on line 2, line 6"):
        assert len(printed("n 95% / 11 0.07 / 20 0.05 / 30 0.04 / 40 0.03 / 11 0.02").cells) == 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("Some words / and more", "no table of numbers"),
        (BODY, "line 1 .* has no headings"),
        (f"n 95% best / {BODY}", "'best' is not understood"),
        (f"n 95% pareto(2) / {BODY}", "'pareto\\(2\\)' is not understood"),
        (f"n 95% weibull:2 / {BODY}", "its law, or the law's parameter, was not found"),
        (f"n Weibull Gamma / {BODY}", "its law, or the law's parameter, was not found"),
        (f"n 95% 120% / {BODY}", "strictly between 0 and 1"),
        (f"n weibull:0 lfr:1 / {BODY}", "theta must be"),
        ("n 95% 99% / 10 0.07l1 0.0960", "line 2 .* '0.07l1' is not a number"),
        ("n 95% 99% / 10 0.0711 0.0960 / 2O 0.0461 0.0642", "line 3 .* '2O' is not a sample size"),
        ("n 95% 99% / 10 0.0711 0.0960 / 20.5 0.0461 0.0642", "'20.5' is not a sample size"),
        ("n 95% 99% / 1 0.0711 0.0960", "n must be a whole number from 2"),
        ("n 95% 99% / 10 0.0711 0.0960 / 20 0.0461", "line 3 .* has 2 cells"),
        ("n 95% 99% / 10 0.0711 0.0960 / 20 0.0461 0.0 642", "line 3 .* has 4 cells"),
        ("n 95% 99% / 10 0.0711 / 20 0.0461 0.0642", "line 2 .* has 2 cells"),
        ("level n=10 n=20 / 95% 0.05 / 99% 0.10 0.06", "line 2 .* has 2 cells"),
        ("0.95 0.99 / 10 0.0960 / 20 0.0461 0.0642", "line 2 .* has no headings"),
        ("law n=10 / weibull:2 0.7 / pareto:2 0.1 / gamma:2 0.4", "'pareto:2' is not a law"),
        ("law power / weibull:2 0.7", "no sample size"),
        ("n value / 10 0.0711", "no level or law"),
        (f"n 95% 95% / {BODY}", "more than one table"),
        ("statistic,n,95% / a,10,0.07 / b,20,0.04", "more than one table"),
        ("n,s,95% / 10,0.5,0.07 / 20,1,0.04", "'s' is not understood"),
        ("n 95% / " + " / ".join(f"{n} 0.5" for n in range(2, 2003)), "2,001 numbers"),
        (b"%PDF-1.4", "PDF document"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_cannot_be_read_is_refused_with_its_place(printed, content, cause):
    with pytest.raises(mc.InputError, match=f"table.txt: .*{cause}"):
        printed(content)


def test_a_level_that_contradicts_the_table_is_refused(printed):
    with pytest.raises(mc.InputError, match=r"α = 0\.01, but alpha is 0\.05"):
        printed("Power at α = 0.01 / n weibull:2 / 10 0.5", alpha=0.05)
