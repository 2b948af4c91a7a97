"""Write a layout as LaTeX booktabs tables that fit a page of one or two columns."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from mcengine.report.grid import NAME_WIDTH, Grid, Layout
from mcengine.report.labels import leading_label
from mcengine.report.latex_floats import TableFloat, split_into_floats
from mcengine.report.latex_sizes import NOTE_LEADING, NOTE_SIZE, Ruler
from mcengine.report.latex_text import escape
from mcengine.report.numbers import Number

# LaTeX fails if too many floats are waiting for a page, so a page is cleared after this many.
MOST_WAITING_FLOATS = 16


def as_latex(layout: Layout) -> str:
    packages = "booktabs,amsmath,amssymb" if layout.labels else "booktabs"
    lines = [rf"% Needs \usepackage{{{packages}}}"]
    # The notes that define the symbols are measured as plain text, and replaced by LaTeX when written.
    legend = {f"{maths} is {name}.": f"${maths}$ is {escape(name)}." for name, maths in layout.labels.items()}
    title, floats = split_into_floats(replace(layout, notes=[*legend, *layout.notes]))
    for count, each in enumerate(floats, 1):
        maths, rest = leading_label(each.caption, layout.labels)
        symbol = f"${maths}$" if maths else ""
        caption = f"{escape(title)}: {symbol}{escape(rest)}" if each.caption else escape(title)
        lines += float_lines(each, caption, [legend.get(note) or escape(note) for note in each.notes])
        if count % MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
    if not floats:
        lines += map(escape, layout.notes + layout.conclusion)
    return "\n".join(lines) + "\n"


def float_lines(table: TableFloat, caption: str, notes: list[str], label: str = "") -> list[str]:
    """Return the lines of one `table` or `table*` environment. `caption` and `notes` are already LaTeX.

    Font sizes are given in points, because the named sizes and the line spacing differ between document
    classes.
    """
    # In a document with one column, table* is the same as table.
    environment = "table*" if table.wide else "table"
    font = table.ruler.font
    lines = [
        rf"\begin{{{environment}}}[htbp]",
        r"\centering\linespread{1}\selectfont",
        rf"\caption{{{caption}}}" + (rf"\label{{{label}}}" if label else "") + r"\smallskip",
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
    columns, text = grid.all_columns, partial(_text_cell, ruler)
    alignments = "".join("c" if column.numeric else "l" for column in columns)
    lines = [
        rf"\begin{{tabular}}{{@{{}}{alignments}@{{}}}}",
        r"\toprule",
        *_group_headings(grid, text),
        _row(["$n$" if column.heading == "n" else text(column.heading) for column in columns]),
        r"\midrule",
    ]
    for index, row in enumerate(grid.body()):
        if grid.starts_block(index) or (grid.has_prose and index > 0):
            lines.append(r"\addlinespace")
        cells = [
            _number_cell(cell, number.bold)
            if isinstance(number := column.cells[index], Number)
            else text(cell, column.wrap_width)
            for column, cell in zip(columns, row, strict=True)
        ]
        lines.append(_row(cells))
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _group_headings(grid: Grid, text: Callable[[str], str]) -> list[str]:
    """Return the row of group headings, and a rule under each that spans several columns."""
    cells, rules, last = [], [], 0
    for group, run in grid.spans():
        first, last = last + 1, last + len(run)
        if group:
            cells.append(rf"\multicolumn{{{len(run)}}}{{c}}{{{text(group)}}}")
        else:
            cells += [""] * len(run)
        if group and len(run) > 1:
            rules.append(rf"\cmidrule(lr){{{first}-{last}}}")
    return [_row(cells), *rules] if any(cells) else []


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text_cell(ruler: Ruler, text: str, wrap_width: int = NAME_WIDTH) -> str:
    """Return a cell of text as LaTeX: a statistic's symbol if it has one, or else the escaped lines."""
    if text in ruler.labels:
        return f"${ruler.labels[text]}$"
    # The lines of a cell are fixed here, so LaTeX needs no places to break them.
    lines = [escape(line).replace(r"\allowbreak{}", "") for line in ruler.lines(text, wrap_width)]
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{stacked}\end{{tabular}}" if len(lines) > 1 else stacked


def _number_cell(padded: str, bold: bool) -> str:
    """Return a number in maths mode, padded with invisible digits so that decimal points line up."""
    digits = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", padded).replace("inf", r"\infty")
    if bold:
        digits = re.sub(r"\S+", r"\\mathbf{\g<0>}", digits)
    digits = re.sub(" +", lambda spaces: rf"\phantom{{{'0' * len(spaces[0])}}}", digits)
    return f"${digits}$" if digits else ""
