"""Tables as text, Markdown, CSV and LaTeX."""

import csv
import io
import math
import re
import subprocess
import sys
from itertools import product

import pyarrow as pa
import pytest
from made_up_tables import (
    AWKWARD,
    ELEVEN,
    TWELVE,
    audit_row,
    critical,
    critical_row,
    efficiency,
    named,
    power,
)
from markdown_it import MarkdownIt
from rich.cells import cell_len

from mcengine._util.table_kinds import SCHEMAS, make_table
from mcengine.errors import InputError
from mcengine.report.formats import FORMATS, render
from mcengine.report.latex_text import escape


def csv_rows(table):
    return list(csv.DictReader(io.StringIO(render(table, "csv"))))


def flat_text(table):
    return " ".join(render(table).split())


def markdown_text(source):
    """Return the text that a Markdown parser finds in each heading, paragraph and cell, without markup."""
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(source)
    inline = (token.children for token in tokens if token.type == "inline")
    return ["".join(child.content for child in children if child.type == "text") for children in inline]


@pytest.mark.parametrize(
    ("value", "error", "shown", "in_csv"),
    [
        (0.044612, 0.00025, "0.0446(3)", (0.0446, 0.0003)),
        (0.044612, 0.0003, "0.0446(3)", (0.0446, 0.0003)),
        (0.044612, 0.00096, "0.045(1)", (0.045, 0.001)),
        (-0.72191, 0.0021, "-0.722(3)", (-0.722, 0.003)),
        (-0.0001, 0.002, "0.000(2)", (0, 0.002)),
        (123.456, 2.5, "123(3)", (123, 3)),
        (17111300, 25000, "1.711(3)e7", (1.711e7, 3e4)),
        (4.4612e-12, 2.5e-14, "4.46(3)e-12", (4.46e-12, 3e-14)),
        (0.10612345678, 0, "0.106123", (0.106123, 0)),
        (0.51234, math.inf, "0.51(?)", (0.51, math.inf)),
    ],
)
def test_digits_stop_at_the_first_uncertain_one(value, error, shown, in_csv):
    interval = {"ci_low": value - error / 2, "ci_high": value + error}
    table = critical(critical_row(critical_value=value, method="simulated" if error else "exact", **interval))
    assert f" 20 {shown} " in flat_text(table)
    (row,) = csv_rows(table)
    assert (float(row["alpha=0.05"]), float(row["alpha=0.05 error"])) == in_csv


def test_critical_values_have_a_row_for_each_n_and_a_column_for_each_alpha():
    rows = [
        critical_row(
            n=n,
            alpha=alpha,
            size=alpha,
            critical_value=n + alpha,
            ci_low=n + alpha - 0.01,
            ci_high=n + alpha + 0.02,
        )
        for n in (100, 5)
        for alpha in (0.1, 0.05)
    ]
    lines = [line.split() for line in render(critical(*rows)).splitlines()]
    start = lines.index(["n", "upper", "10%", "upper", "5%"])
    assert lines[start + 2 : start + 4] == [["5", "5.10(2)", "5.05(2)"], ["100", "100.10(2)", "100.05(2)"]]


@pytest.mark.parametrize(
    ("tail", "value", "shown"),
    [("upper", 13 / 15, "0.866666"), ("lower", 1 / 3, "0.333334"), ("upper", 0.1 + 0.7, "0.8")],
)
def test_rounding_keeps_an_atom_in_the_rejection_region(tail, value, shown):
    atom = critical_row(tail=tail, critical_value=value, ci_low=value, ci_high=value + 0.03, size=0.0495)
    assert f" 20 {shown} 0.050(2) " in flat_text(critical(atom))
    assert csv_rows(critical(atom))[0]["alpha=0.05"] == shown


def test_notes_on_critical_values_appear_only_when_they_apply():
    plain = flat_text(critical(critical_row()))
    table = critical(
        critical_row(statistic="hp-nbu", n=4, tail="lower", critical_value=-math.inf, size=0),
        critical_row(statistic="hp-nbu", n=6, tail="lower", size=0.0312, replications=2000),
        critical_row(statistic="hp-nbue", method="exact", replications=0),
        critical_row(censoring="type1:30%", method="km", undefined=1234),
    )
    for phrase in [
        " 4 none ",
        "never rejects",
        "0.031(8)",
        "exact null distribution, to 6 significant figures: hp-nbue.",
        "2,000 to 100,000 replications, seed 7",
        "censoring type1:30%",
        "(km): nbu2",
        "1,234 of 100,000",
    ]:
        assert phrase in flat_text(table)
        assert phrase not in plain
    assert [row["alpha=0.05 undefined"] for row in csv_rows(table)] == ["0", "0", "0", "1234"]
    assert csv_rows(table)[0]["alpha=0.05"] == "-inf"


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(("statistics", "alternatives"), [(1, 12), (5, 12), (11, 1), (11, 12)])
def test_every_power_is_shown_once(format, statistics, alternatives):
    table = power(ELEVEN[:statistics], TWELVE[:alternatives], [10, 20, 50])
    shown = [float(number) for number in re.findall(r"0\.[1-9]\d\d\b", render(table, format))]
    assert sorted(shown) == pytest.approx(table["power"].to_pylist())


def test_league_table_fits_a_terminal_with_each_cell_in_its_place():
    table = power(ELEVEN, TWELVE, [10, 20, 50])
    lines = render(table).splitlines()
    assert max(map(len, lines)) <= 100
    second_size = [line.split()[1:] for line in lines if line.startswith("ubact ")][1]
    wanted = [row["power"] for row in table.to_pylist() if (row["statistic"], row["n"]) == ("ubact", 20)]
    assert list(map(float, second_size)) == pytest.approx(wanted)
    assert "at most ±0.004" in flat_text(table)


def test_one_imprecise_power_does_not_shorten_the_others():
    rows = power(sizes=range(10, 20)).to_pylist()
    rows[0]["ci_high"] = 0.135
    text = flat_text(make_table("power", rows, {}))
    assert " 10 0.10(4) 11 0.102 " in text
    assert "at most ±0.004" in text


def test_long_and_wide_names_fit_a_terminal():
    text = render(power(["寿命" * 40, "z" * 200, *ELEVEN[:2]], ["y" * 150, "lfr:1"]))
    assert max(map(cell_len, text.splitlines())) <= 100
    assert (text.count("寿"), text.count("z")) == (40, 200)


def test_a_repeated_cell_is_shown_twice():
    again = critical_row(critical_value=0.0451, ci_low=0.0449, ci_high=0.0453, seed=8)
    assert [row["alpha=0.05"] for row in csv_rows(critical(critical_row(), again))] == ["0.0446", "0.0451"]


def test_efficiencies_carry_an_error_only_when_simulated():
    text = flat_text(efficiency())
    assert "nbu2 0.5809 1.0000" in text
    assert "mine 0.400(6) 0.47(2)" in text  # (0.406 / 0.580948)² is 0.4884
    assert "mine 0.401(4) 1.01(2)" in text


@pytest.mark.parametrize("format", FORMATS)
def test_classes_are_not_called_proved(format):
    text = render(named("classes", "gamma:2"), format)
    assert "not a proof" in text
    assert "31.5" in text


def test_audit_gives_each_reading_once_and_shows_unexpected_verdicts():
    slip = {"level": 0.99, "verdict": "explained", "expected": "explained", "reading": "The 98% point."}
    right = {"right_value": 0.2, "right_low": 0.198, "right_high": 0.202}
    rows = [audit_row(n=n, **changes) for n in (10, 20) for changes in ({}, slip | right)]
    text = flat_text(make_table("audit", [*rows, audit_row(n=30, verdict="unexplained")], {}))
    assert text.count("The 98% point.") == 1
    assert "20 0.1200 0.1211(5) -1.3 0.200(2)" in text
    assert "1 cell unexplained (expected reproduced)" in text


def test_audit_marks_the_reading_of_each_cell_when_they_differ():
    text = flat_text(make_table("audit", [audit_row(), audit_row(n=20, reading="Lost a zero.")], {}))
    assert "20 0.1200 0.1211(5) -1.3 [2]" in text
    assert "[2] Lost a zero." in text


@pytest.mark.parametrize(("kind", "name"), list(product(SCHEMAS, AWKWARD)))
def test_names_are_not_read_as_markup(kind, name):
    table = named(kind, name)
    assert name in render(table)
    assert any(name in text for text in markdown_text(render(table, "markdown")))
    lines = list(csv.reader(io.StringIO(render(table, "csv"))))
    assert len({len(line) for line in lines}) == 1
    assert (f"'{name}" if name[0] in "=-" else name) in {cell for line in lines for cell in line}


@pytest.mark.parametrize("title", [*AWKWARD, "# a #", "1. a", "![a](b)", "~~a~~"])
def test_titles_are_not_read_as_markdown(title):
    assert markdown_text(render(power(title=title), "markdown"))[0] == title


@pytest.mark.parametrize("format", FORMATS)
def test_control_characters_are_spelt_out(format):
    text = render(critical(critical_row(statistic="a\nb\x1b[2J\u202e"), title="\x07"), format)
    assert text.replace("\n", "").isprintable()
    assert "a b" in text


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("50%_{x}", r"50\%\_\{x\}"),
        ("a|b<", r"a\textbar{}b\textless{}"),
        (r"\input", r"\textbackslash{}input"),
        ("Klefsjö--í", r"Klefsj\"{o}-{}-\'{\i}"),
        ("θ²≠Ω", r"$\theta$\textsuperscript{2}$\neq$$\Omega$"),
        ("寿", r"{[}U+5BFF{]}\allowbreak{}"),
    ],
)
def test_latex_spellings(text, latex):
    assert escape(text) == latex


@pytest.mark.parametrize(("kind", "format"), list(product(SCHEMAS, FORMATS)))
def test_a_table_filtered_to_nothing_renders(kind, format):
    table = named(kind, "mine")
    text = render(table.filter(pa.array([False] * len(table))), format)
    assert text.count("\n") == 1 if format == "csv" else "no rows" in text


def test_unknown_format_is_refused():
    with pytest.raises(InputError, match="Did you mean 'latex'"):
        render(power(), "lattex")


def test_rendering_needs_no_heavy_library():
    code = (
        "import sys, mcengine.report.parquet, mcengine.report.formats, mcengine.report.plots;"
        "print({'matplotlib', 'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
