"""Reading formulas: the notation, its errors and limits, and the warnings about a doubtful formula."""

import json
import math
import warnings

import numpy as np
import pyarrow.parquet as pq
import pytest
from random_brackets import random_bracket
from random_formulas import TYPED, mangled

import mcengine as mc
from mcengine.report.formats import render
from mcengine.report.parquet import read_table, write_table
from mcengine.statistics.formulas.parser import parse
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.registry import as_statistics

TIMES = [1.0, 2.0, 3.0, 10.0]


def warnings_of(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mc.statistic(text)
    return [str(each.message) for each in caught]


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("E[X] - 2 - 1", 1),
        ("E[X]/2/2", 1),
        ("-E[X]^2", -16),
        ("2^-E[X]", 1 / 16),
        ("E[X]**.5**-1", 16),
        ("1 + 2*E[X] > 8", 1),
        ("E[X] − 2·3×1e-1", 3.4),
        ("max(1, E[X], 3) + min(1, 0.5)", 4.5),
        ("E[X2*i]", 13.5),
        ("E[X3*X1]", 16),
        ("U[X1 != X2] + U[X]", 5),
        ("Max[X1 - X2] + Max[-X]", 8),
        ("E[(X - E[X])^2]", 12.5),
        ("Max[D] + E[T]", 1.75 + (4 + 7 + 9 + 16) / 64),
        ("E[X]*gamma(gamma)*factorial(n); gamma=1/2", 96 * math.sqrt(math.pi)),
        ("my-test.2 =\n E[a*X + b]\t; a=-1, b=2;", -2),
    ],
)
def test_the_notation_is_parsed_as_documented(text, value):
    assert mc.statistic(text)(TIMES) == pytest.approx(value)


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("E[Y^2@", "expected an operator such as *, or ']', but found the end"),
        ("E[Y +@]", "expected a number, a name or '('"),
        ("E[2@Y]", "expected an operator such as *"),
        ("E[(Y@]", "or ')'"),
        ("E[Y]@]", "or ';'"),
        ("E[Y] + @Y", "only inside brackets"),
        ("E[Y*@Y1]", "either Y alone or Y1"),
        ("E[Y1*Y2*@i]", "brackets of one index"),
        ("E[@Y4]", "'Y4' is not known"),
        ("E[@y^2]", "Write Y"),
        ("E[@e^-Y]", "Write exp"),
        ("U[Y1 + Y2 > Y3 + @Y4]", "at most three indices"),
        ("E[@D[i]*i]", "Write D alone"),
        ("E[Y[i+m]]; m=@floor(sqrt(n))", "in the formula itself"),
        ("Int[@t=0..1: E[Y > t]]", "such as (t < 1)"),
        ("@Sum[Y]", "Write n*E["),
        ("@sup[t: E[Y > t]]", "Write Sup"),
        ("@sup(E[Y])", "Write Sup[…], with square brackets"),
        ("Sup[@E[Y > t]]", "a variable and a colon"),
        ("Sup[@T: E[Y > T]]", "already has a meaning"),
        ("Sup[t: Int[@t: E[Y > t]]]", "already has a meaning"),
        ("Avg[r: Avg[s: @Avg[t: r*s*t]]]", "limit of 2 nested"),
        ("@Max[t: E[Y > t]]", "write Avg, Int or Sup"),
        ("Sup[t: E[Y > t]] + @t", "only inside the brackets that begin '[t:'"),
        ("Sup[t: E[Y > t]]; @t=1", "takes no value"),
        ("Avg[t: @Y > t]", "an average of its own"),
        ("E[Int[t: (@Y > t)]]", "does not reach into them"),
        ("Y[@i + 1] - E[Y]", "only inside brackets"),
        ("E[Y1*Y2*Y[@i + 1]]", "brackets of one index"),
        ("E[median(Y1, Y2@)]", "three values"),
        ("@Var[Y]", "E, U, Max, Min, Avg, Int, Sup, Y or X"),
        ("E[max(Y@)]", "a second value"),
        ("E[exp(Y@, 2)]", "or ')'"),
        ("E[@gamma(Y)]", "only numbers, parameters and n"),
        ("E[1 < Y @< 2]", "one comparison at a time"),
        ("E[Y1 @= Y2]", "Equality is written =="),
        ("E[Y] + 1@/0", "no finite value"),
        ("E[exp(-@s*Y)]", "as in '; s=1'"),
        ("E[Y^2]; @s=1", "is not in the formula"),
        ("E[Y^s]; s=2; @s=3", "given twice"),
        ("E[Y^s]; s=@two", "expected a number"),
        ("E[Y^s]; s=2,@", "expected a number"),
        ("E[Y^n]; @n=2", "part of the notation"),
        ("E[Y^2]; tail=@left", "upper, lower or both"),
        ("E[@__import__('os').system('true')]", "is not a function"),
        ("E[Y]@.real", "expected an operator"),
    ],
)
def test_an_error_points_at_the_place_and_says_what_was_expected(marked, expected):
    with pytest.raises(mc.InputError) as refusal:
        mc.statistic(marked.replace("@", ""))
    first, shown, caret = str(refusal.value).split("\n")
    assert expected in first and f"character {marked.index('@') + 1}:" in first
    assert shown[: len(caret) - 1] == "  " + marked[: marked.index("@")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("E[Y]" + " " * 2000, "limit of 2,000"),
        ("(" * 900 + "E[Y]" + ")" * 900, "limit of 30"),
        ("-" * 900 + "E[Y]", "limit of 30"),
        ("E[" * 600 + "Y" + "]" * 600, "limit of 4 nested averages"),
        ("E[Y" + "^Y" * 900 + "]", "limit of 30"),
        ("E[Y" + "+Y" * 900 + "]", "limit of 100"),
        ("E[Y^a*b]; a=" + "1," * 40 + "1; b=" + "1," * 40 + "1", "limit of 1,000"),
        ("E[Y^2] + 1/s; s=0", "With s=0"),
        ("envelope = E[Y^2]", "another name"),
        ("E(Y^2)", "square brackets"),
    ],
    ids=lambda value: value[:20],
)
def test_an_oversized_or_invalid_formula_is_refused(text, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.statistic(text)


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
def test_nested_averages_are_planned_once_each():
    text, value = "1", 1.0
    a, b, c = np.ix_(*[np.array(TIMES) / 4] * 3)
    for _ in range(4):
        text, value = f"E[(Y1 - Y2)^2*Y3*{text} + Y1]", np.mean((a - b) ** 2 * c * value + a)
    assert mc.statistic(text)(TIMES) == pytest.approx(value)
    assert len(planned(parse(text).tree, shortcuts=False).walk()) < 2000


def value_or_refusal(text, times):
    """Whether there was a value. Any other outcome raises."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.McengineWarning)
        try:
            values = [each(times) for each in as_statistics(text)]
        except mc.InputError:
            return False
    assert all(map(math.isfinite, values)), text
    return True


def test_any_text_gives_a_value_or_an_input_error(rng):
    outcomes = [value_or_refusal(mangled(rng), [0, 1, 1, 2.5, 7]) for _ in range(1000)]
    assert 5 < sum(outcomes) < 400


def test_any_text_with_a_variable_gives_a_value_or_an_input_error(rng):
    outcomes = [value_or_refusal(mangled(rng, random_bracket), [0, 1, 1, 2.5, 7]) for _ in range(200)]
    assert 2 < sum(outcomes) < 160


def test_a_formula_never_runs_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "open('ran', 'w')\ndef f(x):\n    return x[..., 0] / x[..., -1]\n"
    (tmp_path / "evil.py").write_text(code)
    for text in (
        "evil.py:f = E[Y^2]",
        "evil.py:f:a=E[Y]",
        "evil.py = E[Y^2]",
        "E[Y^2]; s=evil.py",
        "E[Y]/../evil.py:f",
    ):
        value_or_refusal(text, TIMES)
    assert not (tmp_path / "ran").exists()
    (tmp_path / "run[1]").mkdir()
    (tmp_path / "run[1]" / "mine.py").write_text(code)
    assert mc.statistic("run[1]/mine.py:f")(TIMES) == 0.1


def test_formulas_take_names_and_lists_of_values():
    found = as_statistics(["lap = E[exp(-s*Y)]*k; s=0.5,2; k=1; tail=lower,both", "E[ Y^p ]; p=2.0"])
    assert [each.name for each in found] == [
        *("lap:s=0.5,k=1", "lap:s=0.5,k=1,tail=both", "lap:s=2,k=1", "lap:s=2,k=1,tail=both"),
        "E[ Y^p ]; p=2",
    ]
    assert [mc.statistic(each.spec).identity for each in found] == [each.identity for each in found]
    with pytest.raises(mc.InputError, match="One statistic is needed"):
        mc.statistic("E[Y^p]; p=2,3")
    with pytest.raises(mc.InputError, match="Two different statistics"):
        as_statistics(["a = E[Y^2]", "a = E[Y^3]"])


@pytest.mark.parametrize(
    ("text", "tail", "aim"),
    [
        ("E[Y^2]", "lower", "ageing"),
        ("E[sqrt(Y)]", "upper", "ageing"),
        ("E[X^2]/E[X]^2", "lower", "ageing"),
        ("E[log(X)] - log(E[X])", "upper", "ageing"),
        ("U[Y1 > Y2 + Y3]", "lower", "ageing"),
        ("E[log(D)] + 9*E[T]", "upper", "ageing"),
        ("U[abs(Y1 - Y2)] / 2; tail=both", "both", "either direction"),
        ("Max[max(i/n - 1 + exp(-Y), 1 - exp(-Y) - (i-1)/n)]", "upper", "any departure"),
        ("(E[log(Y)] + 0.5772)^2", "upper", "any departure"),
        *((text, mc.statistic(name).tail, "ageing") for name, text in TYPED.items()),
    ],
)
def test_a_sound_formula_finds_its_tail_and_draws_no_warning(text, tail, aim):
    assert warnings_of(text) == []
    assert (mc.statistic(text).tail, mc.statistic(text).aim) == (tail, aim)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        *(
            (text, "depends on the unit")
            for text in ("E[X*exp(-X)]", "E[X > 1e4] + E[Y^2]", "E[X] > 9", "1e200*E[X^2]")
        ),
        ("E[Y^2]; tail=upper", "Declare tail=lower"),
        ("E[Y] - 1", "the same for every sample"),
        ("E[log(Y - 1)]", "NaN or infinity"),
        (TYPED["nbul"].replace("0.5", "1e-5"), "Rounding errors"),
        *(
            (text, "no finite null variance")
            for text in (
                "E[exp(Y)]",
                "E[exp(Y/2)]",
                "E[1/Y]",
                "E[Y^-0.5]",
                "E[Y1/Y2]",
                "E[1/D]",
                "U[1/abs(Y1-Y2)]",
                "E[1/(Y-1)]",
                "E[Y/(n-i+1)]",
            )
        ),
    ],
)
def test_a_doubtful_formula_draws_a_warning(text, warning):
    assert any(warning in each for each in warnings_of(text))


@pytest.mark.parametrize(
    "text", ["E[exp(0.45*Y)]", "E[Y^-0.45]", "E[Y^30]", "E[log(Y)^6]", "U[log(abs(Y1-Y2))]"]
)
def test_a_large_but_finite_variance_draws_no_warning(text):
    assert not any("variance" in each for each in warnings_of(text))


def test_sizes_at_which_it_never_has_a_value_are_refused():
    for text in ("E[Y^2]/(n - 3)", "U[Y1*Y2*Y3]/(n - 3)"):
        with pytest.raises(mc.InputError, match="needs at least 4"):
            mc.critical_values(text, 3)


def test_a_saved_table_holds_its_formulas_and_can_be_made_again(tmp_path):
    given = ["lap = E[exp(-s*Y)]; s=0.5,2", "E[Y1 > 2*Y2]; tail=both"]
    write_table(mc.power(given, "gamma:2", 12, replications=1000, seed=5), tmp_path / "power.parquet")
    request = json.loads(pq.read_schema(tmp_path / "power.parquet").metadata[b"mcengine"])["request"]
    saved = read_table(tmp_path / "power.parquet")
    assert mc.power(**request).equals(saved)
    assert "lap = E[exp(-s*Y)]. It rejects when small (lower tail), as Weibull ageing" in render(saved)
    assert r"\textgreater" in render(saved, "latex") or "$>$" in render(saved, "latex")


def test_a_study_of_formulas_resumes_until_a_formula_changes(tmp_path):
    def simulated(formula):
        (tmp_path / "s.toml").write_text(
            f'[[critical]]\nstatistics = "{formula}"\nn = 9\nreplications = 2000'
        )
        log = []
        mc.run_study(tmp_path / "s.toml", tmp_path / "out", log=log.append)
        return log[-1].split()[1]

    formulas = ["a = E[Y^p]; p=2", "b = E[ Y**2 ]", "a = E[Y^p]; p=3", "a = E[Y^p]; p=3; tail=both"]
    assert list(map(simulated, formulas)) == ["2,000", "0", "2,000", "4,000"]
