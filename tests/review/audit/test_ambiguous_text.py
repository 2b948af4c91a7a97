"""Names, captions and cells that can be read in two ways. Only the last few tests simulate."""

import re
import shlex
from collections import Counter

import numpy as np
import pytest
from printed_tables import read_table

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")
TUNED = "1/(1+a) - E[exp(-a*Y)]; a=1"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "table.txt").write_text(content.replace(" // ", "\n"), "utf-8")
        return tmp_path / "table.txt"

    return save


@pytest.fixture
def read(saved):
    return lambda content, statistic="ks", **options: read_table(saved(content), statistic, **options)


def under(*headings):
    """Return a LaTeX table of one row, whose powers are 11%, 12% and so on."""
    top, row = " & ".join(f"${each}$" for each in headings), [str(11 + k) for k in range(len(headings))]
    return rf"\caption{{Power, $n=20$}}\begin{{tabular}}{{l}} Alt. & {top}\\ W(2) & {' & '.join(row)}\\"


def values(table):
    return {cell.text: cell.design.statistic.values["a"] for cell in table.cells}


def suggestions(error):
    return [shlex.split(each)[0] for each in re.findall(r"--statistic ('[^']*')", str(error.value))]


TWO_FAMILIES = under("T^{(1)}_{n,0.5}", "T^{(1)}_{n,5}", "T^{(2)}_{n,0.5}", "KS")


@pytest.mark.parametrize(
    ("table", "heading", "expected"),
    [
        (TWO_FAMILIES, "T^(1)", {"0.11": 0.5, "0.12": 5}),
        (TWO_FAMILIES, "T2", {"0.13": 0.5}),
        (TWO_FAMILIES, "T^(1)_n,5", {"0.12": 5}),
        (under("T_{n,0.5}", "T_{n,5}", "KS"), "T_n,5", {"0.12": 5}),
        (under("T(0.5)", "T(2)", "KS"), "T(0.5)", {"0.11": 0.5}),
        (under("T_{0.5}", "T_2", "KS"), "T_2", {"0.12": 2}),
        (under("T_1(0.5)", "T_1(3)", "T_2(3)", "KS"), "T_1", {"0.11": 0.5, "0.12": 3}),
        (under("T1", "T2", "T3", "KS"), "T2", {"0.12": 1}),
        (under("T^{(1)}", "T^{(2)}", "KS"), "T^(2)", {"0.12": 1}),
        (under("T_{n,1}", "T_{n,2}", "KS"), "T_n,2", {"0.12": 1}),
        (under(r"\hat T_n", r"\tilde T_n", "T_n"), "T_n", {"0.13": 1}),
        (under(r"\hat T_n", r"\tilde T_n", "T_n"), r"\tilde T_n", {"0.12": 1}),
        (under(r"\widehat{\Delta}", r"\Delta", "KS"), r"\hat\Delta", {"0.11": 1}),
        (under(r"\hat{T}_{n,2.5}", r"T_{n,3}", "KS"), r"\hat{T}", {"0.11": 2.5}),
        (under(r"\bar T_n", "T_n", "KS"), "T", {"0.12": 1}),
        (under("t_n", "T_n", "KS"), "T", {"0.12": 1}),
        (under(r"\hat T_n", "KS"), "T", {"0.11": 1}),
    ],
)
def test_a_named_heading_selects_its_columns_at_the_right_values(read, table, heading, expected):
    assert values(read(table, f"{heading} = {TUNED}")) == expected


@pytest.mark.parametrize(
    ("table", "expected"),
    [(TWO_FAMILIES, {"0.11": 0.5, "0.12": 5}), (under(r"\hat T_n", r"\tilde T_n"), {"0.11": 1})],
)
def test_the_suggested_heading_works(read, table, expected):
    with pytest.raises(mc.InputError) as error:
        read(table, f"T = {TUNED}")
    assert values(read(table, *suggestions(error))) == expected


@pytest.mark.parametrize(
    ("headings", "count"),
    [("T1 T2 T3", 3), ("T_2 T_4", 2), ("T(1) T(2)", 2), ("T(0.5) T(2)", 0), ("T(1) T(5)", 0)],
)
def test_numbers_that_may_be_serial_numbers_are_guesses(read, headings, count):
    table = under(*headings.split(), "KS")
    assert len(read(table, f"T = {TUNED}").guesses) == count


def test_a_list_of_values_confirms_that_the_numbers_are_values(read):
    table = read(under("T1", "T2", "KS"), f"T = {TUNED},2")
    assert (values(table), table.guesses) == ({"0.11": 1, "0.12": 2}, [])


def test_letters_above_rows_of_laws_are_tests(read):
    table = "Power, n = 20 // Alt. W G U LN KS // W(2) 11 12 13 14 15 // U 21 22 23 24 25"
    assert [cell.text for cell in read(table, "U = ks").cells] == ["0.13", "0.23"]
    assert [cell.text for cell in read(table, "W = ks").cells] == ["0.11", "0.21"]


@pytest.mark.parametrize(
    ("words", "alpha"),
    [
        ("n = 50, 10000 replications", 0.05),
        ("n = 50, 10,000 replications", 0.05),
        ("n = 50, 10 000 replications, 10% level", 0.1),
        ("n=50, 100 000 Monte Carlo samples", 0.05),
        ("n = 50, 10^4 runs", 0.05),
        ("n = 50 and 5,000 simulations", 0.05),
        ("N = 10 000 replications, n = 50", 0.05),
        ("n = 50, nominal level 10%; Monte Carlo errors are below 1%", 0.1),
        ("n = 50; the standard error is 1%", 0.05),
        ("n = 50, α = 0.1, accurate to ±1%", 0.1),
        ("n = 50 at the 1% level. Powers above 90% are in bold", 0.01),
        ("n = 50 at the 10% level; the best 25% are in bold", 0.1),
        ("n = 50, type I error 10%", 0.1),
    ],
)
def test_other_numbers_in_a_caption_hide_neither_n_nor_the_level(read, words, alpha):
    [cell] = read(f"Table 1. Power, {words} // Alt. KS AD // W(2) 11 12").cells
    assert (cell.n, cell.alpha) == (50, alpha)


def test_several_sample_sizes_before_the_replications_are_not_one(read):
    with pytest.raises(mc.InputError, match="no sample size"):
        read("Table 1. Power, n = 20, 50, 10000 replications // Alt. KS AD // W(2) 11 12")


@pytest.mark.parametrize("statistic", ["ks", TUNED])
@pytest.mark.parametrize(
    "body",
    [
        "n λ=1.2 λ=2 // 20 0.11 0.12",
        "n α=1.2 α=2 // 20 0.11 0.12",
        "n k=1.2 k=2 // 20 0.11 0.12",
        "n c 5% // 20 1.2 0.11 // 20 2 0.12",
        "λ n=20 // 1.2 0.11 // 2 0.12",
        "n\t5% // λ = 1.2 // 20\t0.11 // λ = 2 // 20\t0.12",
    ],
)
def test_any_letter_may_be_the_parameter_of_the_captions_law(read, body, statistic):
    table = read(f"Table 1. Power: Weibull distribution // {body}", statistic)
    assert [(cell.law.name, cell.text) for cell in table.cells] == [
        ("weibull:1.2", "0.11"),
        ("weibull:2", "0.12"),
    ]
    assert all(law.is_guess for law in table.laws)


def test_the_statistics_own_letter_is_not_the_laws(read):
    table = read("Table 1. Power: Weibull distribution, n = 20 // k a=1 a=3 // 2 0.11 0.12", TUNED)
    assert values(table) == {"0.11": 1, "0.12": 3}
    assert {cell.law.name for cell in table.cells} == {"weibull:2"}


BY_SIZE, BY_LEVEL = [(20, 0.05), (50, 0.05)], [(20, 0.05), (20, 0.01)]


@pytest.mark.parametrize("form", ["{} ({})", "{}/{}", "{} / {}", "{} [{}]"])
@pytest.mark.parametrize(
    ("words", "note", "expected"),
    [
        ("n = 20 (n = 50 in parentheses)", "", BY_SIZE),
        ("n = 20/50", "", BY_SIZE),
        ("n = 20 (50), 10 000 replications", "", BY_SIZE),
        ("n = 20 and 50 (in brackets)", "", BY_SIZE),
        ("n = 20 and n = 50 (in brackets)", "", BY_SIZE),
        ("n = 20", "Values in parentheses are for n = 50.", BY_SIZE),
        ("n = 20 at α = 0.05 (α = 0.01 in parentheses)", "", BY_LEVEL),
        ("n = 20 at the 5% (1%) level", "", BY_LEVEL),
        ("n = 20, α = 0.05/0.01", "", BY_LEVEL),
        ("n = 20, α = 0.05", "Note: the figures in brackets are for the 1% level.", BY_LEVEL),
    ],
)
def test_both_numbers_of_a_cell_are_read_if_the_table_explains_them(read, form, words, note, expected):
    rows = (
        f"W(2) {form.format(29, 66)} {form.format(31, 75)} // U {form.format(53, 94)} {form.format(63, 99)}"
    )
    cells = read(f"Table 1. Power, {words} // Alt. KS AD // {rows} // {note}").cells
    assert [cell.text for cell in cells] == ["0.29", "0.66", "0.53", "0.94"]
    assert [(cell.n, cell.alpha) for cell in cells] == 2 * expected


@pytest.mark.parametrize(
    ("words", "cell", "cause"),
    [
        ("n = 20", "29/66", "two numbers in a cell, '29/66'"),
        ("n = 20", "29 (66)", r"two numbers in a cell, '29 \(66\)'"),
        ("n = 20/50/100", "29/66/90", "at most two results"),
        ("n = 20 (50)", "29 (*)", "Write out any star"),
        (
            "n = 20 (30% uniform censoring in brackets)",
            "29 (21)",
            "differ only in their sample size or level",
        ),
        ("n = 20 (α = 0.01 in parentheses)", "29 (11)", "not what the first number"),
    ],
)
def test_two_numbers_that_are_not_explained_are_refused(read, words, cell, cause):
    with pytest.raises(mc.InputError, match=cause):
        read(f"Table 1. Power, {words} // Alt. KS AD // W(2) {cell} {cell} // U {cell} {cell}")


@pytest.mark.parametrize("words", ["", " (standard errors in parentheses)"])
def test_an_error_in_brackets_is_no_second_result(read, words):
    cells = read(f"Table 1. Power, n = 20{words} // Alt. KS AD // W(2) 29 (1.4) 31 (1.5)").cells
    assert [cell.text for cell in cells] == ["0.29"]


@pytest.mark.parametrize("entry", ["-0.1{}", "0.1{} (0.01)"])
def test_a_fraction_beside_the_entries_is_not_two_results(read, entry):
    rows = [f"20 {a} {entry.format(k)} {entry.format(k + 2)}" for k, a in enumerate(["1/2", "1/4"])]
    table = read(" // ".join(["Critical values", "n a 90% 95%", *rows]), TUNED)
    assert list(values(table).values()) == [0.5, 0.5, 0.25, 0.25]


def test_a_triangle_is_read_by_the_positions_of_its_cells(read):
    top = "Upper 5% points // n    a=1   a=2   a=3"
    left = read(f"{top} // 5    0.11 // 7    0.21  0.22 // 9    0.31  0.32  0.33", TUNED)
    assert values(left) == {"0.11": 1, "0.21": 1, "0.22": 2, "0.31": 1, "0.32": 2, "0.33": 3}
    right = read(f"{top} // 5    0.11  0.12  0.13 // 7          0.22  0.23 // 9                0.33", TUNED)
    assert values(right) == {"0.11": 1, "0.12": 2, "0.13": 3, "0.22": 2, "0.23": 3, "0.33": 3}
    with pytest.raises(mc.InputError, match="Mark each empty cell"):
        read(f"{top} // 5 0.11 // 7 0.21 0.22 // 9 0.31 0.32 0.33", TUNED)


@pytest.mark.parametrize(
    ("heading", "law"),
    [
        ("Rayleigh", "weibull:2"),
        ("Rayleigh(1)", "weibull:2"),
        ("χ²(3)", "gamma:1.5"),
        (r"$\chi^2_4$", "gamma:2"),
        ("Erlang(3)", "gamma:3"),
        ("Beta(1,1)", "uniform"),
    ],
)
def test_a_special_case_of_a_family_is_known_by_its_own_name(read, heading, law):
    [cell] = read(f"Table 1. Power, n = 20 // Alt. KS AD // {heading} 11 12").cells
    assert cell.law.name == law


def test_the_scale_of_a_rayleigh_law_is_asked_for_if_it_matters(read):
    table = "n Rayleigh // 20 0.5"
    with pytest.raises(mc.InputError, match=r"--law 'rayleigh=scaled\(weibull:2, by=2\)'"):
        read(table, "uba-paper")
    [cell] = read(table, "uba-paper", laws={"rayleigh": "scaled(weibull:2, by=2)"}).cells
    assert cell.law.name.startswith("scaled(weibull:2")


@pytest.mark.parametrize(
    ("words", "factor"),
    [
        ("√n D", "√n"),
        (r"$\sqrt{n}\,D_n$", "√n"),
        ("the statistic n^(1/2) D", "√n"),
        ("D, multiplied by √n", "√n"),
        ("nD", "n"),
        ("D for n = 10", None),
        ("D for n from 10 to 20", None),
    ],
)
def test_a_factor_in_the_caption_is_part_of_what_the_table_states(read, words, factor):
    assert read(f"Table 1. Critical values of {words} // n 95% // 10 1.03").cells[0].factor == factor


def upper_points(statistic):
    """Return the upper 10% and 5% points at three sample sizes, from plain NumPy."""
    samples = {n: np.random.default_rng(n).exponential(size=(4000, n)) for n in (8, 12, 16)}
    return {
        n: np.quantile(statistic(x / x.mean(axis=1, keepdims=True)), [0.9, 0.95]) for n, x in samples.items()
    }


def verdicts(path, statistic):
    return Counter(mc.audit_table(path, statistic, 4000, replications=2000, workers=1)["verdict"].to_pylist())


def test_right_points_of_the_captions_multiple_are_reproduced(saved):
    points = upper_points(lambda y: y.shape[1] ** 0.5 * (0.5 - np.exp(-y).mean(axis=1)))
    rows = " // ".join(f"{n} {low:.3f} {high:.3f}" for n, (low, high) in points.items())
    path = saved(f"Table 1. Critical values of √n T // n 90% 95% // {rows}")
    assert verdicts(path, "1/2 - E[exp(-Y)]") == {"reproduced": 6}
    assert verdicts(path, "sqrt(n)*(1/2 - E[exp(-Y)])") == {"reproduced": 6}


def test_a_rival_with_a_serial_number_is_never_called_wrong_unasked(saved):
    own, rival = upper_points(lambda y: 0.5 - np.exp(-y).mean(axis=1)), upper_points(lambda y: y.std(axis=1))
    rows = " // ".join(f"{n} {own[n][1]:.4f} {rival[n][1]:.4f}" for n in own)
    path = saved(f"Table 1. Upper 5% points // n T1 T2 // {rows}")
    with pytest.raises(mc.InputError, match="a guess that the 2 in 'T2' is the value of a") as error:
        verdicts(path, f"T = {TUNED}")
    confirmed, named = suggestions(error)
    assert verdicts(path, named) == {"reproduced": 3}
    assert verdicts(path, confirmed) == {"unexplained": 3}
    with pytest.warns(mc.McengineWarning, match="If the 2 in 'T2' is the value of a, give a=2"):
        verdicts(path, f"T2 = {TUNED}")


def test_a_fraction_in_a_key_column_is_not_a_pair_of_results(read):
    table = read("Power, n = 20 (50) // Alt. a T // W(2) 1/2 40/80 // W(2) 3/2 46/89", f"T = {TUNED}")
    assert values(table) == {"0.40": 0.5, "0.80": 0.5, "0.46": 1.5, "0.89": 1.5}
    with pytest.raises(mc.InputError, match="3/2"):
        read("Power of KS, n = 20 (50) // Alt. θ KS // Weibull 3/2 40/80 // Weibull 1/2 86/99")


@pytest.mark.parametrize(
    ("legend", "cells"),
    [
        ("* means 100", 3),
        ("* means fewer than 100 rejections", 2),
        ("* marks a power below 100", 2),
        ("* is based on 100 replications", 2),
        ("* was not computed for n = 100", 2),
    ],
)
def test_a_hundred_near_the_legend_of_a_star_need_not_be_its_value(read, legend, cells):
    table = read(f"Power in percent, n = 20 // Alt. KS // W(2) 85 // G(2) 41 // W(0.5) * // Note: {legend}.")
    assert len(table.cells) == cells
