"""Reading the cells of a LaTeX table as plain text."""

import re
from collections.abc import Iterator

_ENVIRONMENT = r"(?:tabular[x*y]?|longtable|array|tblr)"
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*\}"
_OPTION = r"(?:\[[^\]]*\])?"
_OPENING = rf"\\begin\{{{_ENVIRONMENT}\}}\s*{_OPTION}(?:\{{[\d.]*\s*(?:\\\w+|cm|in|mm|pt)\}})?\s*{_GROUP}"
_CLOSING = rf"\\end\{{{_ENVIRONMENT}\}}"
_ROW_END = r"\\\\\*?(?:\[[^\]]*\])?|\\tabularnewline|\\cr\b"
# Commands that add nothing to the text of a cell.
_INVISIBLE = (
    r"\\(?:[hv]?phantom|cline|cmidrule|hhline|label|[hv]space\*?|rowcolor|cellcolor|color|textcolor|noalign"
    rf"|tnote|footnote|textsuperscript)\s*{_OPTION}(?:\([lr]*\))?{_GROUP}"
    rf"|\\(?:rule|setlength|renewcommand)\s*{_OPTION}{_GROUP}{_GROUP}"
    rf"|\\multirow\s*{_OPTION}{_GROUP}(?:\*|{_GROUP})|\\(?:top|mid|bottom)rule{_OPTION}|\\addlinespace{_OPTION}"
    r"|\\(?:hline|end(?:first)?head|end(?:last)?foot)\b"
)
_SYMBOLS = {
    **{"alpha": "α", "beta": "β", "theta": "θ", "vartheta": "θ", "lambda": "λ", "Gamma": "Γ", "infty": "∞"},
    **{"times": "×", "cdot": "×", "pm": "±", "backslash": "/", "textbackslash": "/", "setminus": "/"},
    **{"textendash": "-", "textemdash": "-", "textless": "<", "textgreater": ">", "dagger": "†"},
    **{"mu": "μ", "sigma": "σ", "eta": "η", "kappa": "k", "nu": "ν", "pi": "π", "sqrt": "√"},
    **dict.fromkeys(["textperthousand", "permil", "permille"], "‰"),
}


def is_latex(text: str) -> bool:
    """Return whether `text` holds a LaTeX table, or only the rows of one."""
    return bool(re.search(_OPENING, text)) or len(re.findall(r"(?m)&.*\\\\", text)) > 1


def without_markup(cell: str) -> str:
    """Return the text of a cell without its LaTeX markup. Tables pasted as text may have such markup too."""
    cell = re.sub(rf"\\(?:diagbox|backslashbox|slashbox){_OPTION}({_GROUP})({_GROUP})", r"\1/\2", cell)
    cell = re.sub(rf"\\(?:[dts]|nice)?frac\s*({_GROUP}|\d)\s*({_GROUP}|\d)", r"\1/\2", cell)
    cell = re.sub(r"\\([%&_#])", r"\1", re.sub(_INVISIBLE, "", cell))
    cell = re.sub(r"\\[,!;:]", "", cell)
    cell = re.sub(r"\\([a-zA-Z]{2,})", lambda command: _SYMBOLS.get(command[1], ""), cell)
    return " ".join(re.sub(r"\\[()]|[${}]", "", cell).replace("~", " ").replace("\\ ", " ").split())


def _without_comments(text: str) -> str:
    # After a digit and before a cell's end, or alone in brackets, % is an unescaped percent sign.
    return re.sub(r"(?<![\\\d])%(?!\)).*|(?<=\d)%(?!\s*(?:&|\\\\)).*", "", text)


def latex_notes(text: str) -> str:
    """Return the footnotes: the text from the last tabular to the end of its float, and each \\footnote."""
    text = _without_comments(text)
    *tables, after = re.split(_CLOSING, text)
    below = re.split(r"\\end\{(?:sideways)?table\*?\}", after)[0] if tables else ""
    below = re.sub(rf"\\(?:begin|end|caption\*?|fontsize{_GROUP}){_OPTION}{_GROUP}", " ", below)
    return without_markup(
        " ".join([below, *re.findall(rf"\\(?:table)?footnote(?:text)?{_OPTION}({_GROUP})", text)])
    )


def latex_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row.

    A caption is a row of one cell. A cell that spans several columns is repeated in each of them.
    """
    text = _without_comments(text)
    for caption in re.finditer(rf"\\caption\*?{_OPTION}({_GROUP})", text):
        yield text.count("\n", 0, caption.start()) + 1, [without_markup(caption[1])]
    for start, body in _bodies(text):
        body = re.sub(rf"\\caption\*?{_OPTION}{_GROUP}", lambda found: "\n" * found[0].count("\n"), body)
        line = text.count("\n", 0, start) + 1
        for row in _split(body, _ROW_END):
            cells = [each for cell in _split(row, r"(?<!\\)&") for each in _spanned(cell)]
            yield line + row.rstrip().count("\n"), cells
            line += row.count("\n")


def _bodies(text: str) -> Iterator[tuple[int, str]]:
    """Yield the offset and the body of each outermost table.

    A nested table only stacks the lines of a cell.
    """
    depth = start = 0
    for mark in re.finditer(f"(?P<opening>{_OPENING})|{_CLOSING}", text):
        if mark["opening"]:
            if depth == 0:
                start = mark.end()
            depth += 1
        elif depth:
            depth -= 1
            if depth == 0:
                yield start, re.sub(_CLOSING, "}", re.sub(_OPENING, "{", text[start : mark.start()]))
    if depth or not start:
        yield start, text[start:]


def _split(text: str, separator: str) -> list[str]:
    """Split `text` at the separators that are outside braces."""
    parts, depth, start = [], 0, 0
    for mark in re.finditer(rf"(?P<cut>{separator})|\\.|[{{}}]", text):
        if mark[0] == "{":
            depth += 1
        elif mark[0] == "}":
            depth = max(depth - 1, 0)
        elif mark["cut"] and not depth:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [*parts, text[start:]]


def _spanned(cell: str) -> list[str]:
    """Return the plain text of a cell, once for each column that it spans."""
    cell = cell.replace("\\\\", " ")
    if span := re.search(rf"\\multicolumn\s*\{{\s*(\d{{1,3}})\s*\}}\s*{_GROUP}", cell):
        return [without_markup(cell[span.end() :])] * int(span[1])
    return [without_markup(cell)]
