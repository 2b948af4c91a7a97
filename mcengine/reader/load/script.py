"""Read vectors pasted from a script, such as x <- c(6, 7) or x = [6, 7]. The script is never run."""

import re
from itertools import zip_longest

from mcengine.errors import InputError
from mcengine.reader.cells import MARKS
from mcengine.reader.load.layout import add_annotations
from mcengine.reader.load.lists import list_table
from mcengine.reader.table import FileColumn, ReaderMessages, SkippedLine, Table, in_quotes

_OPENING = r"(?:([^\W\d][\w.$]*) *(?:<-|:?=) *)?(?:[\w.]*\( *)?(?:\bc\(|[(\[{])"
_VECTOR = re.compile(
    rf"\s*{_OPENING}((?>[\s,;\d.eEL{MARKS}-]++|NA|nan)++)[)\]}}](?:, *dtype=[\w.]+)?[)';]* *(?=$|\n|[^\W\d])"
)
_ASSIGNMENT = re.compile(r"(?m)^[^\W\d][\w.$]* *(?:<- *c\(|= *(?:c\(|(?:np\.array\()?\[)) *[\d.]+L?,")
_NOT_DATA = re.compile(r"(?m)[#%].*|^(?:import |from \S+ import |library\().*|^(?:>>>|\.\.\.|>|\+) ")
_CELL = re.compile(r"[^\s,;L]+")


def read_script(text: str, messages: ReaderMessages) -> Table | None:
    """The table of a script's vectors, with a column for each. None if the text is not such a script."""
    start = _NOT_DATA.sub("", text[:100_000]).lstrip()
    if not re.match(rf"{_OPENING}\s*[-+.\d]", start):
        return None
    code, vectors, end = _NOT_DATA.sub("", text).rstrip(), [], 0
    while found := _VECTOR.match(code, end):
        vectors.append(found)
        end = found.end()
    if end < len(code) or (len(vectors) > 1 and not all(found[1] for found in vectors)):
        if _ASSIGNMENT.match(start):
            line = code.count("\n", 0, len(code) - len(code[end:].lstrip())) + 1
            statement = code[end:].strip().partition("\n")[0]
            raise InputError(
                f"line {line} ({in_quotes(statement)}) is more than a list of numbers, "
                "and scripts are not run. Paste the numbers themselves."
            )
        return None
    comments = {
        number: found[0]
        for number, line in enumerate(text.split("\n"), 1)
        if (found := re.search("[#%].*", line))
    }
    table = (
        _table_of_vectors(vectors) if len(vectors) > 1 else _table_of_one_vector(code, vectors[0], messages)
    )
    table.skipped = [SkippedLine(number, comment, "comment") for number, comment in comments.items()]
    if table.is_list and table.positions[0] < table.positions[-1]:
        add_annotations(table, {"comments": {number: text.strip("#% ") for number, text in comments.items()}})
    return table


def _table_of_one_vector(code: str, vector: re.Match[str], messages: ReaderMessages) -> Table:
    """A single vector as a list of lifetimes, in which each number keeps its line for messages."""
    first, numbers = code.count("\n", 0, vector.start(2)) + 1, vector[2]
    if ";" in numbers and re.search(r"\d[ ,]+\d", numbers):
        raise InputError(f"line {first} holds a matrix. Put each of its rows on a line, with no brackets.")
    rows = [tuple(_CELL.findall(line)) for line in numbers.split("\n")]
    table = list_table(rows, range(first, first + len(rows)), messages, asked=True)
    table.columns[0].heading = vector[1] or ""
    return table


def _table_of_vectors(vectors: list[re.Match[str]]) -> Table:
    """Several named vectors as the columns of a table, with the shorter ones padded."""
    rows = list(zip_longest(*(_CELL.findall(found[2]) for found in vectors), fillvalue=""))
    columns = [
        FileColumn(place + 1, found[1], [row[place] for row in rows].copy)
        for place, found in enumerate(vectors)
    ]
    return Table(columns, range(1, len(rows) + 1), "element")
