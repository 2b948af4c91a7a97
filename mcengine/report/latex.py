"""A layout as booktabs tables that fit the text of a standard article."""

import re

from mcengine.report.fitting import fitted, total_width, wrapped
from mcengine.report.grid import Grid, Layout
from mcengine.report.latex_text import escape
from mcengine.report.numbers import Number

_WIDTH, _WIDTH_IN_SMALL_TYPE, _HEIGHT = 86, 70, 36
_MOST_WAITING_FLOATS = 16


def as_latex(layout: Layout) -> str:
    pieces = [piece for grid in layout.grids for piece in fitted(grid, _WIDTH, _HEIGHT)]
    lines = [r"% Needs \usepackage{booktabs}"]
    for count, piece in enumerate(pieces, 1):
        caption = f"{layout.title}: {piece.caption}" if piece.caption else layout.title
        lines += _table(piece, caption, piece.notes + layout.notes * (count == len(pieces)))
        lines += [r"\clearpage"] * (count % _MOST_WAITING_FLOATS == 0)
    if not pieces:
        lines += map(escape, layout.notes)
    return "\n".join(lines) + "\n"


def _table(grid: Grid, caption: str, notes: list[str]) -> list[str]:
    columns = grid.all_columns
    size = r"\small" if total_width(grid) <= _WIDTH_IN_SMALL_TYPE else r"\footnotesize"
    lines = [
        r"\begin{table}[htbp]",
        rf"\centering{size}\setlength{{\tabcolsep}}{{4pt}}",
        rf"\caption{{{escape(caption)}}}\smallskip",
        rf"\begin{{tabular}}{{@{{}}{''.join('c' if column.numeric else 'l' for column in columns)}@{{}}}}",
        r"\toprule",
        *_group_headings(grid),
        _row(["$n$" if column.heading == "n" else _text(column.heading) for column in columns]),
        r"\midrule",
    ]
    for index, row in enumerate(grid.body()):
        setters = [_number if isinstance(column.cells[index], Number) else _text for column in columns]
        lines += [r"\addlinespace"] * grid.starts_block(index)
        lines.append(_row([setter(cell) for setter, cell in zip(setters, row, strict=True)]))
    lines += [r"\bottomrule", r"\end{tabular}"]
    if notes:
        lines += [r"\par\smallskip\raggedright\footnotesize", *map(escape, notes)]
    return [*lines, r"\end{table}", ""]


def _group_headings(grid: Grid) -> list[str]:
    cells, rules, last = [], [], 0
    for group, run in grid.spans():
        first, last = last + 1, last + len(run)
        cells += [rf"\multicolumn{{{len(run)}}}{{c}}{{{_text(group)}}}"] if group else [""] * len(run)
        if group and len(run) > 1:
            rules.append(rf"\cmidrule(lr){{{first}-{last}}}")
    return [_row(cells), *rules] if any(cells) else []


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(text: str) -> str:
    lines = [escape(line) for line in wrapped(text)]
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{stacked}\end{{tabular}}" if len(lines) > 1 else stacked


def _number(padded: str) -> str:
    """Padding becomes invisible digits, so that the decimal points line up in a centred column."""
    digits = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", padded).replace("inf", r"\infty")
    digits = re.sub(" +", lambda spaces: rf"\phantom{{{'0' * len(spaces[0])}}}", digits)
    return f"${digits}$" if digits else ""
