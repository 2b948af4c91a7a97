"""Reading the cells of a LaTeX table as plain text."""

import re
from collections.abc import Iterator
from itertools import pairwise

from mcengine.report.latex_floats import SHORTENED_LENGTH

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
_FLOAT_START, _FLOAT_END = (rf"\\{word}\{{(?:sideways)?table\*?\}}" for word in ("begin", "end"))
_SYMBOLS = {
    **{"alpha": "α", "beta": "β", "theta": "θ", "vartheta": "θ", "lambda": "λ", "Gamma": "Γ", "infty": "∞"},
    **{"times": "×", "cdot": "×", "pm": "±", "backslash": "/", "textbackslash": "/", "setminus": "/"},
    **{"textendash": "-", "textemdash": "-", "textless": "<", "textgreater": ">", "dagger": "†"},
    **{"mu": "μ", "sigma": "σ", "eta": "η", "kappa": "k", "nu": "ν", "pi": "π", "sqrt": "√"},
    **{"textasciicircum": "^", "textasciitilde": "~", "textbar": "|", "ast": "*", "star": "*", "prime": "'"},
    **{"varGamma": "Γ", "Delta": "Δ", "Lambda": "Λ", "Omega": "Ω", "gamma": "γ", "delta": "δ", "omega": "ω"},
    **{"rho": "ρ", "tau": "τ", "xi": "ξ", "zeta": "ζ", "phi": "φ", "psi": "ψ", "chi": "χ", "exp": "exp"},
    **dict.fromkeys(["textperthousand", "permil", "permille"], "‰"),
}
# The combining character for each accent that a name may have.
ACCENTS = {"hat": "\u0302", "tilde": "\u0303", "breve": "\u0306", "dot": "\u0307", "check": "\u030c"}
_CAPITAL = r"[A-Z]|\\[A-Z][a-z]+"


def without_accents(text: str) -> str:
    """Return `text` without the `ACCENTS` that its LaTeX markup left in it."""
    return re.sub(f"[{''.join(ACCENTS.values())}]", "", text)


def is_latex(text: str) -> bool:
    """Return whether `text` holds a LaTeX table, or only the rows of one."""
    return bool(re.search(_OPENING, text)) or len(re.findall(r"(?m)&.*\\\\", text)) > 1


def without_markup(cell: str) -> str:
    """Return the text of a cell without its LaTeX markup. Tables pasted as text may have such markup too."""
    cell = re.sub(rf"\\(?:diagbox|backslashbox|slashbox){_OPTION}({_GROUP})({_GROUP})", r"\1/\2", cell)
    cell = re.sub(rf"\\(?:[dts]|nice)?frac\s*({_GROUP}|\d)\s*({_GROUP}|\d)", r"\1/\2", cell)
    # A line above a name makes it another test.
    cell = re.sub(rf"\\(?:overline|bar)\s*({_GROUP}|{_CAPITAL})", "\\1\u0305", cell)
    cell = re.sub(
        rf"\\(?:wide)?({'|'.join(ACCENTS)})\s*(\{{?\s*(?:{_CAPITAL}))",
        lambda found: found[2] + ACCENTS[found[1]],
        cell,
    )
    cell = re.sub(r"\\([%&_#])", r"\1", re.sub(_INVISIBLE, "", cell))
    cell = re.sub(r"\\[,!;:]", "", cell)
    cell = re.sub(r"\\([a-zA-Z]{2,})", lambda command: _SYMBOLS.get(command[1], ""), cell)
    return " ".join(re.sub(r"\\[()]|[${}]", "", cell).replace("~", " ").replace("\\ ", " ").split())


def _without_comments(text: str) -> str:
    # After a digit and before a cell's end, or alone in brackets, % is an unescaped percent sign.
    return re.sub(r"(?<![\\\d])%(?!\)).*|(?<=\d)%(?!\s*(?:&|\\\\)).*", "", text)


def _with_legend_applied(text: str) -> str:
    """Return `text` with each symbol that one of mcengine's notes defines replaced by the name it stands for.

    Such a note is "$T$ is nbul:s=1." or, for a name that was too long for its cell, "(1) the whole name."
    """
    for symbol, name in dict(re.findall(r"(?m)^(\$[^$\n]+\$) is (\S*|.*\{\[\}.*)\.$", text)).items():
        text = text.replace(symbol, name)
    for symbol, name in dict(re.findall(rf"(\$F_\{{?\d+\}}?\$) is \\texttt({_GROUP})", text)).items():
        text = text.replace(symbol, name)
    return text


def _in_full(cell: str, text: str, start: int) -> str:
    """Return the name that mcengine shortened to `cell`, from the first note after `start` that gives it."""
    if shortened := re.fullmatch(r"(.*)\.\.\. \((\d+)\)(?: \(continued\))?", cell):
        beginning = shortened[1].replace(" ", "")
        for note in re.finditer(rf"(?m)^\({shortened[2]}\) (.*)\.$", text[start:]):
            name = without_markup(note[1])
            if beginning.endswith(name[:SHORTENED_LENGTH].replace(" ", "")):
                return name
    return cell


def latex_notes(text: str) -> str:
    """Return the footnotes: the text from the last tabular of each float to its end, and each \\footnote."""
    text = _with_legend_applied(_without_comments(text))
    parts = re.split(_FLOAT_END, text)
    # A float that has no tabular holds the notes that did not fit under the one before.
    floats = [re.split(_FLOAT_START, part)[-1] for part in parts[:-1] or parts]
    below = " ".join(
        re.split(_CLOSING, each)[-1] for each in floats if len(parts) > 1 or re.search(_CLOSING, each)
    )
    below = re.sub(rf"\\(?:begin|end|caption\*?|fontsize{_GROUP}|linespread){_OPTION}{_GROUP}", " ", below)
    return without_markup(
        " ".join([below, *re.findall(rf"\\(?:table)?footnote(?:text)?{_OPTION}({_GROUP})", text)])
    )


def latex_rows(text: str) -> Iterator[tuple[int, list[str], bool]]:
    """Yield the line number and the cells of each row, and whether it is a caption.

    A caption is a row of one cell, which comes before the rows of its float wherever it is printed. A cell
    that spans several columns is repeated in each of them.
    """
    text = _with_legend_applied(_without_comments(text))
    for start, body, captions in _captioned_bodies(text):
        for caption in captions:
            title = _in_full(without_markup(caption[1]), text, start)
            yield text.count("\n", 0, caption.start()) + 1, [title], caption is captions[0]
        body = re.sub(rf"\\caption\*?{_OPTION}{_GROUP}", lambda found: "\n" * found[0].count("\n"), body)
        line, rows = text.count("\n", 0, start) + 1, []
        for row in _split(body, _ROW_END):
            cells: list[str] = []
            rows.append((line + row.rstrip().count("\n"), cells, False))
            for cell in _split(row, r"(?<!\\)&"):
                place = len(cells)
                cells += [_in_full(each, text, start) for each in _spanned(cell)]
                # A \multirow with a negative count is written in the last of its rows.
                if (upwards := re.search(r"\\multirow\s*\{-(\d+)", cell)) and 1 < int(upwards[1]) <= len(
                    rows
                ):
                    first = rows[-int(upwards[1])][1]
                    if place < len(first):
                        first[place], cells[place] = cells[place], ""
            line += row.count("\n")
        yield from rows


def _captioned_bodies(text: str) -> Iterator[tuple[int, str, list[re.Match[str]]]]:
    """Yield the offset and the body of each table, with its captions.

    Tables that share a float have a caption each, and perhaps a common one. Otherwise the first has them all.
    """
    captions, bodies = (
        list(re.finditer(rf"\\(?:sub)?caption\*?{_OPTION}({_GROUP})", text)),
        list(_bodies(text)),
    )
    edges = [0, *(mark.end() for mark in re.finditer(_FLOAT_END, text)), len(text) + 1]
    for low, high in pairwise(edges):
        own = [each for each in captions if low <= each.start() < high]
        tables = [(start, body) for start, body in bodies if low <= start < high]
        common = []
        if len(own) == len(tables) + 1 > 2:
            is_below = re.search(r"\\begin\{(?:subtable|minipage)", text[low : own[0].start()])
            common = [own.pop(-1 if is_below else 0)]
        for place, (start, body) in enumerate(tables):
            if len(own) == len(tables):
                yield start, body, [*common, own[place]]
            else:
                yield start, body, [] if place else own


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
