"""LaTeX tables fit the page, in one column or two, and at 10 to 12 pt."""

import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest
from made_up_tables import AWKWARD, ELEVEN, TWELVE, critical, critical_row, named, power

from mcengine._util.table_kinds import SCHEMAS, make_table, with_request
from mcengine.report.formats import render
from mcengine.report.latex_floats import split_into_floats
from mcengine.report.latex_sizes import LARGE, SMALL, Ruler
from mcengine.report.latex_text import escape
from mcengine.report.layouts import lay_out
from mcengine.report.parquet import read_table

TABLES = Path(__file__).parents[2] / "tables"
FORMULA = "E[Y*exp(-Y)]+Max[Y]*"
CLASSES = [
    "{article}",
    "[12pt]{article}",
    "[5p,twocolumn]{elsarticle}",
    "[3p,twocolumn]{elsarticle}",
    "[review,12pt]{elsarticle}",
]


@cache
def sources():
    huge = critical_row(critical_value=-1.7e7, ci_low=-1.71e7, ci_high=-1.69e7)
    tables = [read_table(path) for path in sorted(TABLES.rglob("*.parquet"))]
    tables += [named(kind, name) for kind in SCHEMAS for name in (*AWKWARD[:3], "W" * 29, FORMULA * 100)]
    tables += [
        power(AWKWARD, TWELVE, title=" ".join(AWKWARD)),
        power([FORMULA * 2, "M" * 100, "寿命" * 20], [FORMULA * 3, "W" * 30], [10, 20], title=FORMULA * 30),
        with_request(power(ELEVEN[:5], TWELVE), labels=dict.fromkeys(ELEVEN, r"\frac{1}{n}\hat{\Delta}_n")),
        critical(*(critical_row(n=n) for n in range(5, 2500)), huge | {"n": 4}),
    ]
    return [render(table, "latex") for table in tables]


def floats(source):
    return re.findall(r"(?s)\\begin\{(table\*?)\}(.*?)\\end\{\1\}", source)


def has_class(name):
    found = shutil.which("kpsewhich") and subprocess.run(["kpsewhich", f"{name}.cls"], capture_output=True)
    return bool(shutil.which("pdflatex") and found and found.stdout)


@pytest.mark.parametrize("document", CLASSES)
def test_every_table_compiles_and_fits_the_page(tmp_path, document):
    if not has_class(re.search(r"\{(\w+)", document)[1]):
        pytest.skip("needs pdflatex and the document class")
    codes = [*range(0x20, 0x7F), *range(0xA0, 0x250), *range(0x370, 0x400), *range(0x2010, 0x20B0)]
    body = "\\clearpage\n".join(sources()) + r"\raggedright " + escape(" ".join(map(chr, codes)))
    preamble = rf"\documentclass{document}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}", "ascii")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert result.returncode == 0, result.stdout[-1500:]
    assert not re.findall("Overfull.*|Float too large.*", result.stdout)


def test_each_float_fixes_its_type_and_is_no_taller_than_a_page():
    """The lines of a table alone are a lower bound on its height, and article's text is 550 pt tall."""
    for _, body in floats("".join(sources())):
        size, leading = map(int, re.search(r"\\fontsize\{(\d+)\}\{(\d+)\}", body).groups())
        assert size >= 8
        assert r"\linespread{1}" in body
        assert body.count("\\\\\n") * leading < 500


def test_only_a_table_that_fits_one_column_stays_in_one():
    """Each of these numbers is over 19 pt wide in 8 pt type, so twelve cannot fit 222 pt."""
    assert [kind for kind, _ in floats(render(power(alternatives=TWELVE[:3]), "latex"))] == ["table"]
    assert [kind for kind, _ in floats(render(power(alternatives=TWELVE), "latex"))] == ["table*"]


@pytest.mark.parametrize(("font", "measured"), [(SMALL, 219.7), (LARGE, 248.0)])
def test_the_estimated_width_is_just_above_what_tex_measures(font, measured):
    """The widths are those that pdfLaTeX gives this tabular in Computer Modern."""
    [grid] = lay_out(power(ELEVEN, TWELVE[:6])).grids
    assert measured <= Ruler(font, {}).width(grid) <= 1.05 * measured


def test_long_notes_leave_their_table_fewer_rows_or_get_floats_of_their_own():
    rows = [critical_row(n=n) for n in range(5, 37)]

    def heights(words):
        notes = [f"word{k}" for k in range(words)]
        found = split_into_floats(lay_out(make_table("critical_values", rows, {}, [" ".join(notes)])))[1]
        assert set(notes) <= set(" ".join(note for each in found for note in each.notes).split())
        return [each.grid.height if each.grid else 0 for each in found]

    assert heights(0) == [32]
    assert heights(120) == [16, 16]
    assert heights(1200)[:3] == [32, 0, 0]


def test_a_very_long_name_is_shortened_in_its_cell_and_given_in_full_in_a_note():
    source = render(power([FORMULA * 20, "uba"]), "latex").replace(r"\allowbreak{}", "")
    table, notes = source.split(r"\bottomrule")
    assert table.count("Max") < 4
    assert escape(FORMULA * 20).replace(r"\allowbreak{}", "") in notes
