"""A typeset formula, read by the usual conventions, has the formula's value, and it fits a column."""

import contextlib
import functools
import re
import shutil
import subprocess

import numpy as np
import pytest
from printed_maths import value_of
from random_formulas import Data, random_formula

import mcengine as mc
from mcengine.review.judge.section.catalogue import TESTS, formula_of
from mcengine.review.judge.section.definitions import displayed
from mcengine.statistics.formulas.as_written import symbols_for
from mcengine.statistics.formulas.parser import parse
from mcengine.statistics.formulas.typeset import typeset
from mcengine.statistics.registry import BUILT_IN

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.errors.McengineWarning")

TIMES = np.array([4.87, 0.18, 1.0, 0.07, 2.3])
MANY = [f"{k}.5" for k in range(1, 41)]
FORMULAS = [
    "Sup[t: abs(E[Y <= t] - 1 + exp(-t))]",
    "n*Int[t: (E[exp(-t*Y)] - 1/(1+t))^2 * (1+t)^2 * exp(-a*t)]; a=2",
    "Avg[t: U[abs(Y1-Y2) < t] - U[2*min(Y1,Y2) < t]]",
    "Avg[j: Avg[u: E[Y > j + u] - E[Y > j]*E[Y > u]]]",
    "Int[lambda: (E[exp(-lambda*Y)] - E[exp(-lambda*abs(Y1-Y2))])*exp(-t*lambda)]; t=1.5",
    "exp(E[ln(n/(2*m)*(Y[i+m] - Y[i-m]))] - 1); m=2",
    "Y[1]^2/Y[ceil(n/2)] + X[n]/X[floor(n/2)] - Min[Y1 + 2*Y2]",
    "U[median(Y1, Y2, Y3)] + E[sin(pi*T)*cos(D) + asin(i/n/2)*binomial(n - 1, i)]",
    "E[Y^(1/k/2)*2^Y*3]/2e-5/1e7 - -E[Y]*-2; k=3",
    "E[Y^W + Y1_/β + beta*e*exp(-Y) + 寿 + x_1*longer_name_than_fits*rho2]; W=2; Y1_=3; β=4"
    "; beta=5; e=6; 寿=7; x_1=8; longer_name_than_fits=9; rho2=10",
    "E[Y^2]^E[Y^3] + (E[Y^2]^2)^0.5 + E[log(Y)^2]*Max[Y]*2 + factorial(n - 1)^2/gamma(n)",
    f"E[{' + '.join(f'Y^2/{each}' for each in MANY)}]",
    f"E[min({', '.join(f'{each} - Y' for each in MANY)})]",
    f"E[-Y*{'*'.join(MANY)}]",
    " - ".join(f"E[exp(-{each}*Y)]" for each in MANY),
    f"U[{'sqrt(Y1/Y2 + Y3/' * 12}2{')' * 12}]",
]


def typeset_text(text):
    """Return the typeset formula, and the values of its parameters by their symbols."""
    definition = parse(text)
    symbols = symbols_for(definition.values)
    values = {symbols[name]: value for name, [value] in definition.values.items()}
    return typeset(definition.expression, "T_{n}", symbols), values


@functools.cache
def random_formulas():
    """Return those of 150 random formulas that the parser accepts, each with its literal value."""
    rng, accepted = np.random.default_rng(26), []
    for text, literal in (random_formula(rng) for _ in range(150)):
        with contextlib.suppress(mc.InputError):
            parse(text)
            accepted.append((text, literal))
    return accepted


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("E[exp(-s*Y)] - 1/(1 + s); s=1", r"\frac{1}{n}\sum_{i=1}^{n}\mathrm{e}^{-sY_{i}}-\frac{1}{1+s}"),
        ("U[abs(Y1 - Y2)]/2", r"\frac{1}{2n(n-1)}\sum_{i\neq j}|Y_{i}-Y_{j}|"),
        ("n*E[(Y > theta)*i]; theta=1", r"\sum_{i=1}^{n}\mathbf{1}\{Y_{(i)}>\theta\}\,i"),
        ("Sup[t: E[Y > t]*t]", r"\sup_{t>0}\frac{t}{n}\sum_{i=1}^{n}\mathbf{1}\{Y_{i}>t\}"),
    ],
)
def test_a_short_formula_is_set_as_an_author_would(text, latex):
    assert typeset_text(text)[0].equations == [[("T_{n}", latex)]]


@pytest.mark.parametrize("text", FORMULAS, ids=lambda text: text[:30])
def test_each_piece_of_the_notation_keeps_its_value(text):
    formula, values = typeset_text(text)
    assert value_of(formula.equations, TIMES, values) == pytest.approx(mc.statistic(text)(TIMES), rel=1e-6)


def test_random_formulas_keep_their_values():
    compared, in_parts = 0, 0
    for text, literal in random_formulas():
        expected = literal(Data.of(TIMES[:4]))
        jittered = literal(Data.of(TIMES[:4], jitter=np.random.default_rng(0)))
        if np.isfinite(expected) and np.isclose(expected, jittered, rtol=1e-9):
            formula, values = typeset_text(text)
            assert value_of(formula.equations, TIMES[:4], values) == pytest.approx(
                expected, rel=1e-6, abs=1e-9
            ), text
            compared, in_parts = compared + 1, in_parts + (len(formula.equations) > 1)
    assert (compared > 70, in_parts > 20) == (True, True)


def test_the_formula_printed_for_a_built_in_test_has_its_value():
    assert TESTS.keys() == BUILT_IN.keys()
    for name in [*BUILT_IN, "nbul:s=2", "nbuc2:r=1,s=2", "nbuc2-paper:r=1,s=2", "uba-paper:gamma=2"]:
        statistic = mc.statistic(name)
        if text := formula_of(statistic):
            values = {each.name: value for each, value in statistic.tunable().items()}
            symbols = symbols_for(values)
            found = value_of(
                typeset(text, "T", symbols).equations, TIMES, {symbols[key]: values[key] for key in values}
            )
            assert found == pytest.approx(statistic(TIMES), rel=1e-9), name
    assert not formula_of(mc.statistic("nbul:r=2"))


def test_the_notation_that_needs_explaining_is_listed():
    uses = {
        "E[X^2]/E[X]^2": {"X"},
        "E[T > 0.5]": {"Y", "ordered", "D", "W", "indicator"},
        "Y[1]": {"Y", "ordered"},
        "E[Y[i+1]/Y]": {"Y", "ordered", "clipped"},
    }
    assert {text: typeset_text(text)[0].uses for text in uses} == uses


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_equation_fits_the_narrowest_column(tmp_path):
    texts = [*FORMULAS, *(text for text, _ in random_formulas())]
    body = "\n\n".join(displayed(typeset_text(text)[0], f"eq:{k}") for k, text in enumerate(texts))
    paper = rf"\documentclass{{article}}\textwidth=222pt\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(paper, "ascii")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1500:]
    assert not re.findall("Overfull.*", done.stdout)
