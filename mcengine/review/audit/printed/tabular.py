"""The cells of LaTeX tables, as plain text."""

import re
from collections.abc import Iterator

_ENVIRONMENT = r"(?:tabular[x*y]?|longtable|array|tblr)"
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*\}"
_OPTION = r"(?:\[[^\]]*\])?"
_OPENING = rf"\\begin\{{{_ENVIRONMENT}\}}\s*{_OPTION}(?:\{{[\d.]*\s*(?:\\\w+|cm|in|mm|pt)\}})?\s*{_GROUP}"
_CLOSING = rf"\\end\{{{_ENVIRONMENT}\}}"
_ROW_END = r"\\\\\*?(?:\[[^\]]*\])?|\\tabularnewline|\\cr\b"
_UNSEEN = (
    r"\\(?:[hv]?phantom|cline|cmidrule|hhline|label|[hv]space\*?|rowcolor|cellcolor|color|textcolor|noalign"
    rf"|tnote|footnote|textsuperscript)\s*{_OPTION}(?:\([lr]*\))?{_GROUP}"
    rf"|\\(?:rule|setlength|renewcommand)\s*{_OPTION}{_GROUP}{_GROUP}"
    rf"|\\multirow\s*{_OPTION}{_GROUP}(?:\*|{_GROUP})|\\(?:top|mid|bottom)rule{_OPTION}|\\addlinespace{_OPTION}"
    r"|\\(?:hline|end(?:first)?head|end(?:last)?foot)\b"
)
_SIGNS = {
    **{"alpha": "α", "beta": "β", "theta": "θ", "vartheta": "θ", "lambda": "λ", "Gamma": "Γ", "infty": "∞"},
    **{"times": "×", "cdot": "×", "pm": "±", "backslash": "/", "textbackslash": "/", "setminus": "/"},
    **{"textendash": "-", "textemdash": "-", "textless": "<", "textgreater": ">", "dagger": "†"},
    **{"mu": "μ", "sigma": "σ", "eta": "η", "kappa": "k", "nu": "ν", "pi": "π", "sqrt": "√"},
    **dict.fromkeys(["textperthousand", "permil", "permille"], "‰"),
}


def is_latex(text: str) -> bool:
    """Also of the bare rows of a table."""
    return bool(re.search(_OPENING, text)) or len(re.findall(r"(?m)&.*\\\\", text)) > 1


def plain(cell: str) -> str:
    """What a reader sees of a cell. Tables pasted as text keep such markup too."""
    cell = re.sub(rf"\\(?:diagbox|backslashbox|slashbox){_OPTION}({_GROUP})({_GROUP})", r"\1/\2", cell)
    cell = re.sub(rf"\\(?:[dts]|nice)?frac\s*({_GROUP}|\d)\s*({_GROUP}|\d)", r"\1/\2", cell)
    cell = re.sub(r"\\([%&_#])", r"\1", re.sub(_UNSEEN, "", cell))
    cell = re.sub(r"\\[,!;:]", "", cell)
    cell = re.sub(r"\\([a-zA-Z]{2,})", lambda command: _SIGNS.get(command[1], ""), cell)
    return " ".join(re.sub(r"\\[()]|[${}]", "", cell).replace("~", " ").replace("\\ ", " ").split())


def _without_comments(text: str) -> str:
    # After a digit and before a cell's end, or alone in brackets, % is a sign that lacks its backslash.
    return re.sub(r"(?<![\\\d])%(?!\)).*|(?<=\d)%(?!\s*(?:&|\\\\)).*", "", text)


def latex_notes(text: str) -> str:
    """The footnotes: the text between the last tabular and the end of its float, and each \\footnote."""
    text = _without_comments(text)
    *tables, after = re.split(_CLOSING, text)
    below = re.split(r"\\end\{(?:sideways)?table\*?\}", after)[0] if tables else ""
    below = re.sub(rf"\\(?:begin|end|caption\*?|fontsize{_GROUP}){_OPTION}{_GROUP}", " ", below)
    return plain(" ".join([below, *re.findall(rf"\\(?:table)?footnote(?:text)?{_OPTION}({_GROUP})", text)]))


def latex_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line. A caption is a row of one cell, and a cell that spans columns is in each."""
    text = _without_comments(text)
    for caption in re.finditer(rf"\\caption\*?{_OPTION}({_GROUP})", text):
        yield text.count("\n", 0, caption.start()) + 1, [plain(caption[1])]
    for start, body in _bodies(text):
        body = re.sub(rf"\\caption\*?{_OPTION}{_GROUP}", lambda found: "\n" * found[0].count("\n"), body)
        line = text.count("\n", 0, start) + 1
        for row in _split(body, _ROW_END):
            cells = [each for cell in _split(row, r"(?<!\\)&") for each in _spanned(cell)]
            yield line + row.rstrip().count("\n"), cells
            line += row.count("\n")


def _bodies(text: str) -> Iterator[tuple[int, str]]:
    """Those of the outermost tables. One inside a cell only stacks that cell's lines."""
    depth = start = 0
    for mark in re.finditer(f"(?P<opening>{_OPENING})|{_CLOSING}", text):
        if mark["opening"]:
            depth, start = depth + 1, start if depth else mark.end()
        elif depth and not (depth := depth - 1):
            yield start, re.sub(_CLOSING, "}", re.sub(_OPENING, "{", text[start : mark.start()]))
    if depth or not start:
        yield start, text[start:]


def _split(text: str, separator: str) -> list[str]:
    """At the separators outside braces."""
    parts, depth, start = [], 0, 0
    for mark in re.finditer(rf"(?P<cut>{separator})|\\.|[{{}}]", text):
        depth = max(depth + (mark[0] == "{") - (mark[0] == "}"), 0)
        if mark["cut"] and not depth:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [*parts, text[start:]]


def _spanned(cell: str) -> list[str]:
    cell = cell.replace("\\\\", " ")
    if span := re.search(rf"\\multicolumn\s*\{{\s*(\d{{1,3}})\s*\}}\s*{_GROUP}", cell):
        return [plain(cell[span.end() :])] * int(span[1])
    return [plain(cell)]
