"""Numbers pasted from a paper or a script, with the words and brackets that came along."""

import re
from dataclasses import dataclass
from itertools import zip_longest

from mcengine.io.lifetimes.cells import MARKS, WORD, is_number, starts_comment
from mcengine.io.lifetimes.headings import meaning, speaks_of_survivors
from mcengine.io.lifetimes.load.layout import add_asides
from mcengine.io.lifetimes.load.lists import has_codes, is_list, is_rising, list_table
from mcengine.io.lifetimes.request import Request
from mcengine.io.lifetimes.table import Account, Column, Row, Skipped, Table, shown
from mcengine.io.lifetimes.units import UNIT_OF

_UNIT = "(?i:" + "|".join(sorted(UNIT_OF, key=len, reverse=True)) + r")\b"
# Whatever clings to a number stays with it, so that a typing error is refused and not skipped.
_ITEM = rf"[>+\-−]?\.?\d[^\s,;|\"]*+(?: {_UNIT}[{MARKS}]?| [{MARKS}](?!\S*\w))?"
_RUN = rf"{_ITEM}(?:(?: *[,;] *|\s+){_ITEM})*+"
_LINE = re.compile(
    rf"\s*(?:(?P<lead>[^\W\d][^:]*:|[^\W\d][^:,]*?[^\W\d](?= +{_ITEM}, +{_ITEM},))\s*)??"
    rf"(?:(?P<opening>and|&|und|et|y|e) +(?={_ITEM}[^\d]*$))?(?P<run>{_RUN})"
    rf"(?:,? (?:and|&|und|et|y|e|en|och|i) (?P<last>{_ITEM}))?(?P<rest>.*)"
)
_VECTOR = re.compile(
    r"(?:([^\W\d][\w.$]*)\s*(?:<-|:?=)\s*)?(?:[\w.]*\(\s*)?(?:\bc\(|[(\[{])"
    rf"((?:[\s,;\d.eE{MARKS}-]++|NA|nan)++)[)\]}}](?:, *dtype=[\w.]+)?[)';]*"
)
_SAMPLED_LINES = 2000


@dataclass
class _Run:
    """A line of numbers, with the words before and after them."""

    position: int
    lead: str
    numbers: str
    rest: str
    is_closed: bool  # by an "and" before its last number


def read_pasted(text: str, request: Request, account: Account) -> Table | None:
    """None if the text is anything else."""
    if re.search(r"[(\[{]", text[:10_000]) and (table := _read_script(text, request, account)):
        return table
    lines = text.split("\n", _SAMPLED_LINES)
    if request.as_list is False or not _find_runs(lines[:_SAMPLED_LINES], request, Account()):
        return None
    found = _find_runs(text.split("\n"), request, account)
    if not found:
        return None
    runs, rows, skipped = found
    table = list_table(rows, [run.position for run in runs], account, asked=bool(request.as_list))
    table.skipped = skipped
    label, labels = "", {}
    for run in runs:
        labels[run.position] = label = run.lead.rstrip(": ") or label
    if len(set(labels.values())) > 1:
        table.columns.append(Column(2, "label", [labels[place] for place in table.positions].copy))
    elif label:
        skipped.append(Skipped(runs[0].position, label, "title"))
    add_asides(table, {})
    return table


def _read_script(text: str, request: Request, account: Account) -> Table | None:
    """x <- c(6, 7) or x = [6, 7]. Several named vectors are the columns of a table."""
    comments = {
        number: found[0]
        for number, line in enumerate(text.split("\n"), 1)
        if (found := re.search("[#%].*", line))
    }
    code = re.sub("[#%].*", "", text) if comments else text
    vectors, end = [], 0
    while found := _VECTOR.match(code, end + len(re.match(r"\s*", code[end : end + 10_000])[0])):  # type: ignore[index]
        vectors.append(found)
        end = found.end()
    if not vectors or code[end:].strip() or (len(vectors) > 1 and not all(found[1] for found in vectors)):
        return None
    if len(vectors) == 1:
        lines = vectors[0][2].split("\n")
        first = code.count("\n", 0, vectors[0].start(2)) + 1
        if ";" in vectors[0][2] and re.search(r"\d[ ,]+\d", vectors[0][2]):  # a matrix
            return None
        rows = [tuple(re.findall(r"[^\s,;]+", line)) for line in lines]
        table = list_table(rows, range(first, first + len(rows)), account, asked=True)
        table.columns[0].heading = vectors[0][1] or ""
    else:
        rows = list(zip_longest(*(re.findall(r"[^\s,;]+", found[2]) for found in vectors), fillvalue=""))
        columns = [
            Column(place + 1, found[1], [row[place] for row in rows].copy)
            for place, found in enumerate(vectors)
        ]
        table = Table(columns, range(1, len(rows) + 1), "element")
    table.skipped = [Skipped(number, comment, "comment") for number, comment in comments.items()]
    if len(vectors) == 1:
        add_asides(table, {"comments": {number: text.strip("#% ") for number, text in comments.items()}})
    return table


def _find_runs(
    lines: list[str], request: Request, account: Account
) -> tuple[list[_Run], list[Row], list[Skipped]] | None:
    runs: list[_Run] = []
    skipped: list[Skipped] = []
    for position, line in enumerate(map(str.strip, lines), 1):
        if not line:
            continue
        if starts_comment(line.split()[0]):
            skipped.append(Skipped(position, line, "comment"))
        elif run := _as_run(position, line):
            if runs and (runs[-1].rest.strip(",;. ") or (skipped and skipped[-1].kind == "footer")):
                return None  # words among the numbers
            runs.append(run)
        else:
            skipped.append(Skipped(position, line, "footer" if runs else "title"))
    if len(runs) > 1 and _is_a_setting(runs[0], runs[1]):
        skipped.append(Skipped(runs[0].position, lines[runs[0].position - 1].strip(), "title"))
        runs = runs[1:]
    if not runs or any(_may_hold_data(line) for line in skipped):
        return None

    rows = _split(runs, request.decimal, doubts := [])
    _detach_closing(runs[-1], rows, skipped)
    titles = [line.text for line in skipped if line.position < runs[0].position]
    if max(map(len, rows)) == 1 and not _lines_run_on(runs):
        return None
    if not request.as_list and (
        (titles and _heads(titles[-1], runs, rows)) or not _is_one_sample(runs, rows)
    ):
        return None
    account.doubts += doubts
    return runs, rows, skipped


def _as_run(position: int, line: str) -> _Run | None:
    found = _LINE.fullmatch(line)
    if not found:
        return None
    numbers, lead, rest = found["run"], found["lead"] or "", found["rest"]
    if found["last"]:
        numbers += (", " if ", " in numbers else " ") + found["last"]
    is_closed = bool(found["opening"] or found["last"])
    is_alone = not is_closed and re.fullmatch(_ITEM, numbers) and not rest.startswith(",")
    if is_alone and (lead or len(re.findall(WORD, rest)) > 1):  # "n: 13", "13 valves were tested"
        return None
    return _Run(position, lead, numbers, rest, is_closed)


def _is_a_setting(first: _Run, second: _Run) -> bool:
    """'Loads: 10, 20' above a list is no part of it, but 'Times: 10, 20' is."""
    names_data = meaning(first.lead.rstrip(":")) in ("time", "event") or speaks_of_survivors(first.lead)
    return bool(first.lead) and not (second.lead or names_data or first.rest.startswith(","))


def _may_hold_data(line: Skipped) -> bool:
    """Whether a line is mostly numbers, as one with a mistyped first number is."""
    words = re.findall(r"[^\s,;|\"]+", line.text[:1000])
    is_setting = re.match(r"[^\d]*[:=]|(?i:table|tab\.|example|data ?set) ", line.text)
    return line.kind != "comment" and not is_setting and 2 * sum(map(is_number, words)) >= max(1, len(words))


def _split(runs: list[_Run], decimal: str | None, doubts: list[str]) -> list[Row]:
    """Cut the lines into numbers, some of which may have commas inside."""

    def cut(pattern: str) -> list[Row]:
        gap = re.compile(rf"(?:{pattern})(?!{_UNIT}|[{MARKS}](?!\S*\w))")
        return [tuple(gap.split(run.numbers)) for run in runs]

    text = "\n".join(run.numbers + run.rest[:1] for run in runs)
    apart = cut(r" *[,;] *+|\s++")
    if not re.search(r"\d,\d", text):
        spaced = re.search(r"\d \d{3}\b", text) and re.search("[,;] ", text)
        return cut(r" *[,;] *+|\s\s++|\s(?!\d{3}\b)") if spaced else apart
    if not re.search(r"[ ;\t]", text):
        return apart
    together = cut(r" *; *+| *, ++|\s++")
    if decimal == "," or ", " not in text:
        return together
    inner = [cell for row in together for cell in row if "," in cell]
    cells = [cell for row in apart for cell in row]
    if all(re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?\D*", cell) for cell in inner):
        whole = [cell.replace(",", "") for row in together for cell in row]
        is_evident = (
            any(",0" in cell for cell in inner)
            or not is_rising(cells)
            and (decimal or is_rising(whole) or len(inner) > 2)
        )
        if is_evident:
            return [tuple(cell.replace(",", "") for cell in row) for row in together]
        cure = "If the comma marks thousands, write the numbers without it"
    elif "." in text.rstrip(".") or any(cell.count(",") > 1 for cell in inner):
        return apart
    else:
        cure = "Add --decimal , if the comma is a decimal mark"
    if decimal is None:
        doubts.append(
            f"{shown(inner[0])} was read as separate numbers. {cure}; if not, put a space after it."
        )
    return apart


def _detach_closing(last: _Run, rows: list[Row], skipped: list[Skipped]) -> None:
    """Take the full stop off the last number, and a unit that it alone has."""
    cell, rest = rows[-1][-1].removesuffix("."), last.rest.strip(",;. ")
    unit = re.search(rf" {_UNIT}$", cell)
    if unit and len(unit[0]) + (unit[0] == " h") > 2 and not re.search(WORD, rows[0][0].replace("e", "")):
        cell, rest = cell[: unit.start()], f"{unit[0]} {rest}".strip()
    rows[-1] = (*rows[-1][:-1], cell)
    if rest:
        skipped.append(Skipped(last.position, rest, "footer"))


def _lines_run_on(runs: list[_Run]) -> bool:
    """Whether each line but the last ends in a comma."""
    ends = [run.rest.startswith(",") or after.is_closed for run, after in zip(runs, runs[1:], strict=False)]
    return bool(ends) and all(ends) and not runs[-1].rest.startswith(",")


def _heads(title: str, runs: list[_Run], rows: list[Row]) -> bool:
    """Whether the line above the numbers may be their headings."""
    if re.match(r"(?i:table|tab\.|example|data ?set) \d", title) or title.endswith((":", ".")):
        return False
    width = max(map(len, rows))
    if delimiter := re.search(r"[;\t]|,(?!\d)|,(?=[^ ]*$)", runs[0].numbers + runs[0].rest):
        cells = title.count(delimiter[0]) + 1
        return cells > 1 and (cells >= width - 1 or ", " not in title)
    if len(rows) == 1 and width > 3:
        return False
    counts = len(title.split()), len(re.split(r"\s{2,}", title)), len(re.findall(r"(?<!\S)[^\s(\[]", title))
    return any(count > 1 and width - 1 <= count <= width + (count == counts[1]) for count in counts)


def _is_one_sample(runs: list[_Run], rows: list[Row]) -> bool:
    if re.search(r"\d", re.sub(r"\(.*?\)", "", runs[-1].rest)) and not speaks_of_survivors(runs[-1].rest):
        return False
    if len(runs) == 1:
        return not runs[0].rest.startswith(",") or ", " in runs[0].numbers or not runs[0].rest.strip(", ")
    width = max(map(len, rows))
    if has_codes(rows) and (width < 4 or sum(bool(run.lead) for run in runs) > 1):
        return False
    if sum(bool(run.lead) for run in runs) > 1:
        # Lines of equal length may be the columns of a table on its side.
        is_sideways = len(set(map(len, rows))) == 1 and not any(speaks_of_survivors(run.lead) for run in runs)
        return not is_sideways and not any(len(row) > 2 and set(row) <= set("012") for row in rows)
    is_prose = width != 2 or ", " in runs[0].numbers
    return (_lines_run_on(runs) and is_prose) or runs[-1].is_closed or bool(runs[0].lead) or is_list(rows)
