"""A table made with `digits` shows that many decimals, and its notes say what they are worth."""

import csv
import io
import math
import re

import pytest
from made_up_tables import critical, critical_row, power

import mcengine as mc
from mcengine._util.table_kinds import make_table
from mcengine.report.formats import FORMATS, render
from mcengine.report.layouts import lay_out
from mcengine.review.audit.printed.numbers import is_empty, read_number

EXACT = {"method": "exact", "sampling": "exact", "replications": 0}


def row(value=0.04458, half_width=4e-5, **changes):
    interval = {"ci_low": value - half_width, "ci_high": value + half_width}
    sampling = {"sampling": "importance", "replications": 123_456}
    return critical_row(critical_value=value) | interval | sampling | changes


def powers(*rows, digits=3):
    usual = {"alternative": "weibull:2", "null_sampling": "importance", "null_replications": 654_321}
    return make_table(
        "power", [usual | {"power": each["critical_value"]} | each for each in rows], {"digits": digits}
    )


def shown(table):
    return [getattr(cell, "shown", cell) for cell in lay_out(table).grids[0].columns[0].cells]


def notes(table):
    return " ".join(lay_out(table).notes)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_has_the_decimals_and_no_others(format):
    table = critical(
        row(0.07, 1e-7, n=10), row(-0.00002, n=20), row(0.10356912, 0, n=30, **EXACT), row(n=40), digits=4
    )
    text = render(table, format)
    for number in ("0.0700", "0.0000", "0.1036", "0.0446"):
        assert re.search(rf"(?<![-−\d]){number}(?![\d(])", text)
    assert not re.search(r"[-−]0\.0000|0\.1035|100,000|Based on|significant figures", text)


@pytest.mark.parametrize(
    ("digits", "value", "half_width", "expected"),
    [
        (0, 12.6, 0.5, "13"),
        (0, -0.4, 0.1, "0"),
        (1, 1.7e7, 0.04, "17000000.0"),
        (4, 0.99996, 5e-5, "1.0000"),
        (10, 1.23e-9, 4e-11, "0.0000000012"),
        (4, 0.04458, 5.1e-5, "0.0446(1)"),
        (4, 0.04458, 0.00225, "0.0446(23)"),
        (4, 0.04458, math.inf, "0.0446(?)"),
    ],
)
def test_only_a_cell_that_falls_short_has_brackets(digits, value, half_width, expected):
    table = critical(row(value, half_width), digits=digits)
    assert shown(table) == [expected]
    assert str(read_number(expected)) == str(read_number(expected.partition("(")[0]))
    assert ("stopped short" in notes(table)) == ("(" in expected)
    assert ("half a unit in the last decimal" in notes(table)) == ("(" not in expected)


def test_the_promise_excepts_the_cells_that_fall_short():
    table = powers(row(0.5, 0.0005, n=10), row(0.9, 0.004, n=20), row(1, 0, n=30, ci_low=0.9996))
    assert shown(table) == ["0.500", "0.900(4)", "1.000"]
    assert "Except where brackets follow a value, each 95% Monte Carlo interval" in notes(table)
    assert "at most 0.0005" in notes(table)
    assert "In 1 of 3 cells" in notes(table)
    assert "123,456 to 654,321 replications, seed 7" in notes(table)
    lines = list(csv.DictReader(io.StringIO(render(table, "csv"))))
    assert [line["nbu2 error"] for line in lines] == ["0.0005", "0.004", "0.0002"]
    assert (lines[0]["nbu2 sampling"], lines[0]["nbu2 null sampling"]) == ("importance", "importance")


@pytest.mark.parametrize(
    ("tail", "value", "expected"),
    [
        ("upper", 2 / 3, "0.66"),
        ("lower", 1 / 3, "0.34"),
        ("upper", 0.7 - 0.4, "0.30"),
        ("lower", -0.001, "0.00"),
    ],
)
def test_an_atom_stays_in_the_rejection_region(tail, value, expected):
    table = critical(row(value, 0, tail=tail, size=0.04), digits=2)
    assert shown(table) == [expected]
    assert "size at 5%" in render(table)


def test_an_infinite_critical_value_is_marked_if_it_is_in_doubt():
    sure, doubtful = (row(math.inf, 0, n=n, ci_low=low, size=0) for n, low in ((3, math.inf), (4, 6.0)))
    table = critical(sure, doubtful, digits=2)
    assert shown(table) == ["none", "none(?)"]
    assert all(map(is_empty, shown(table)))
    assert "In 1 of 2 cells" in notes(table)
    assert mc.plot(table).axes


def test_an_exact_table_mentions_no_simulation():
    table = critical(row(0.1, 0, **EXACT), digits=3)
    assert "found exactly for every cell" in notes(table)
    assert not re.search("Monte Carlo|replications|discrete", notes(table))


@pytest.mark.parametrize(
    ("is_plain", "words"),
    [
        (lambda n, alpha: True, "uba;"),
        (lambda n, alpha: n < 7, "uba (at n = 5, 6);"),
        (lambda n, alpha: alpha == 0.1, "uba (at α = 0.1);"),
        (lambda n, alpha: n < 9, "uba (8 of its 12 cells);"),
        (lambda n, alpha: (n, alpha) == (5, 0.1), "uba (1 of its 12 cells);"),
    ],
)
def test_one_note_says_how_each_cell_was_found(is_plain, words):
    rows = [
        row(statistic=name, n=n, alpha=alpha, size=alpha)
        | {"gini": EXACT, "uba": {"sampling": "plain"} if is_plain(n, alpha) else {}}.get(name, {})
        for name in ("nbu2", "nbul", "uba", "gini")
        for n in range(5, 11)
        for alpha in (0.1, 0.05)
    ]
    text = notes(critical(*rows, digits=4))
    assert f"exactly for gini; by plain sampling for {words} by importance sampling for all other" in text
    assert ("The Parquet and CSV forms say which" in text) == ("of its" in words)


def test_a_normal_critical_value_is_not_called_exact():
    table = powers(row(0.5, null_sampling="exact", null_replications=0, method="normal"))
    text = notes(table.append_column("rule", [["normal"]]))
    assert not re.search("exactly|error in the critical value", text)


def test_a_table_that_lost_its_sampling_columns_keeps_its_decimals():
    table = powers(row(0.5)).drop_columns(["sampling", "null_sampling", "null_replications"])
    assert "0.500" in mc.render(table, "text")
    assert "were found" not in notes(table)


@pytest.mark.parametrize("digits", ["4", 4.5, -1, 10**9, True, None, [4]])
def test_damaged_digits_are_ignored(digits):
    assert render(power(digits=digits)) == render(power())
