"""A layout as booktabs tables that fit the page, in one column or two."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from mcengine.report.grid import NAME, Grid, Layout
from mcengine.report.labels import leading_label
from mcengine.report.latex_floats import Float, cut_into_floats
from mcengine.report.latex_sizes import NOTE_LEADING, NOTE_SIZE, Ruler
from mcengine.report.latex_text import escape
from mcengine.report.numbers import Number

_MOST_WAITING_FLOATS = 16


def as_latex(layout: Layout) -> str:
    lines = [rf"% Needs \usepackage{{booktabs{',amsmath,amssymb' if layout.labels else ''}}}"]
    # These notes are cut to the page as plain text, and get their maths when they are written.
    legend = {f"{maths} is {name}.": f"${maths}$ is {escape(name)}." for name, maths in layout.labels.items()}
    title, floats = cut_into_floats(replace(layout, notes=[*legend, *layout.notes]))
    for count, each in enumerate(floats, 1):
        maths, rest = leading_label(each.caption, layout.labels)
        caption = (
            escape(title) + (": " if each.caption else "") + (f"${maths}$" if maths else "") + escape(rest)
        )
        lines += _float(each, caption, [legend.get(note) or escape(note) for note in each.notes])
        if count % _MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
    if not floats:
        lines += map(escape, layout.notes + layout.conclusion)
    return "\n".join(lines) + "\n"


def _float(table: Float, caption: str, notes: list[str]) -> list[str]:
    """Type sizes are given in points, since \\small and the line spacing differ from class to class."""
    # In a document with one column, table* is the same as table.
    environment, font = "table*" if table.wide else "table", table.ruler.type
    lines = [
        rf"\begin{{{environment}}}[htbp]",
        r"\centering\linespread{1}\selectfont",
        rf"\caption{{{caption}}}\smallskip",
    ]
    if table.grid:
        lines.append(
            rf"\fontsize{{{font.size}}}{{{font.leading}}}\selectfont\setlength{{\tabcolsep}}{{{font.padding}pt}}"
        )
        lines += _tabular(table.grid, table.ruler)
    if notes:
        lines += [rf"\par\smallskip\raggedright\fontsize{{{NOTE_SIZE}}}{{{NOTE_LEADING}}}\selectfont", *notes]
    return [*lines, rf"\end{{{environment}}}", ""]


def _tabular(grid: Grid, ruler: Ruler) -> list[str]:
    columns, text = grid.all_columns, partial(_text, ruler)
    lines = [
        rf"\begin{{tabular}}{{@{{}}{''.join('c' if column.numeric else 'l' for column in columns)}@{{}}}}",
        r"\toprule",
        *_group_headings(grid, text),
        _row(["$n$" if column.heading == "n" else text(column.heading) for column in columns]),
        r"\midrule",
    ]
    for index, row in enumerate(grid.body()):
        lines += [r"\addlinespace"] * (grid.starts_block(index) or (grid.has_prose and index > 0))
        cells = [
            _number(cell) if isinstance(column.cells[index], Number) else text(cell, column.longest)
            for column, cell in zip(columns, row, strict=True)
        ]
        lines.append(_row(cells))
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _group_headings(grid: Grid, text: Callable[[str], str]) -> list[str]:
    cells, rules, last = [], [], 0
    for group, run in grid.spans():
        first, last = last + 1, last + len(run)
        cells += [rf"\multicolumn{{{len(run)}}}{{c}}{{{text(group)}}}"] if group else [""] * len(run)
        if group and len(run) > 1:
            rules.append(rf"\cmidrule(lr){{{first}-{last}}}")
    return [_row(cells), *rules] if any(cells) else []


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(ruler: Ruler, text: str, longest: int = NAME) -> str:
    if text in ruler.labels:
        return f"${ruler.labels[text]}$"
    # A line of a cell is never broken.
    lines = [escape(line).replace(r"\allowbreak{}", "") for line in ruler.lines(text, longest)]
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{stacked}\end{{tabular}}" if len(lines) > 1 else stacked


def _number(padded: str) -> str:
    """Padding becomes invisible digits, so that the decimal points line up in a centred column."""
    digits = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", padded).replace("inf", r"\infty")
    digits = re.sub(" +", lambda spaces: rf"\phantom{{{'0' * len(spaces[0])}}}", digits)
    return f"${digits}$" if digits else ""
