"""A layout as booktabs tables that fit the text of a standard article."""

import re
from collections.abc import Callable
from functools import partial

from mcengine.report.fitting import fitted, total_width, wrapped
from mcengine.report.grid import NAME, Grid, Layout
from mcengine.report.labels import leading_label
from mcengine.report.latex_text import escape
from mcengine.report.numbers import Number

_WIDTH, _WIDTH_IN_SMALL_TYPE, _HEIGHT = 86, 70, 36
_MOST_WAITING_FLOATS = 16


def as_latex(layout: Layout) -> str:
    pieces = [piece for grid in layout.grids for piece in fitted(grid, _WIDTH, _HEIGHT)]
    lines = [rf"% Needs \usepackage{{booktabs{',amsmath,amssymb' * bool(layout.labels)}}}"]
    last_notes = [
        *(f"${maths}$ is {escape(name)}." for name, maths in layout.labels.items()),
        *map(escape, layout.notes + layout.conclusion),
    ]
    for count, piece in enumerate(pieces, 1):
        maths, rest = leading_label(piece.caption, layout.labels)
        caption = (
            escape(layout.title) + ": " * bool(piece.caption) + f"${maths}$" * bool(maths) + escape(rest)
        )
        notes = [*map(escape, piece.notes), *last_notes * (count == len(pieces))]
        lines += _table(piece, caption, notes, layout.labels)
        lines += [r"\clearpage"] * (count % _MOST_WAITING_FLOATS == 0)
    if not pieces:
        lines += last_notes
    return "\n".join(lines) + "\n"


def _table(grid: Grid, caption: str, notes: list[str], labels: dict[str, str]) -> list[str]:
    columns, text = grid.all_columns, partial(_text, labels)
    size, gap = (r"\small", 4) if total_width(grid) <= _WIDTH_IN_SMALL_TYPE else (r"\footnotesize", 3)
    lines = [
        r"\begin{table}[htbp]",
        rf"\centering{size}\setlength{{\tabcolsep}}{{{gap}pt}}",
        rf"\caption{{{caption}}}\smallskip",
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
    lines += [r"\bottomrule", r"\end{tabular}"]
    if notes:
        lines += [r"\par\smallskip\raggedright\footnotesize", *notes]
    return [*lines, r"\end{table}", ""]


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


def _text(labels: dict[str, str], text: str, longest: int = NAME) -> str:
    if text in labels:
        return f"${labels[text]}$"
    lines = [escape(line) for line in wrapped(text, longest)]
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{stacked}\end{{tabular}}" if len(lines) > 1 else stacked


def _number(padded: str) -> str:
    """Padding becomes invisible digits, so that the decimal points line up in a centred column."""
    digits = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", padded).replace("inf", r"\infty")
    digits = re.sub(" +", lambda spaces: rf"\phantom{{{'0' * len(spaces[0])}}}", digits)
    return f"${digits}$" if digits else ""
