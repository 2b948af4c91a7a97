"""Marking the cells that name a test or give its parameters.

Such a cell cannot be read alone. W2 is a Weibull law or the Cramér-von Mises test, T0.5 is a median or a
test with a parameter, and p = 0.25 is a level or a parameter. The rest of the table and the user's statistics
settle which.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mcengine.review.audit.printed.captions import read_titles, without_replications
from mcengine.review.audit.printed.labels import (
    IGNORED,
    LAW,
    METHOD,
    PARAMETER,
    TEST,
    THETA,
    VALUE,
    Label,
    LabelledText,
    is_usual_level,
    read_label,
)
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.statistic_names import is_own_notation, key_of, read_name, read_settings
from mcengine.review.audit.printed.subject import POWER
from mcengine.review.audit.printed.user_statistics import WantedTest

# What may follow the name of a test in a heading.
_SUFFIX = re.compile(
    r"(?P<name>.+?)[ ,_]+(?P<suffix>(?:(?:upper|lower) )?[\d.]+ ?%|\(?(?:α|alpha|n) ?= ?[\d.]+\)?"
    r"|size at .*|error|method|undefined|(?:null )?sampling)"
)
_SETTING = re.compile(r"(?<![\w.])(?P<name>[^\W\d]\w*) ?= ?(?P<value>-?\d+/\d+|-?(?:\d*[.,])?\d+)(?![\d%])")
_TUNING = re.compile(r"(?i)(?:values? of |(?:tuning )?parameter )\(?(\w+)\)?|tuning(?: parameter)?")
_PANEL = re.compile(r"(?i)^(?:panel |part )?(?:\(\w{1,3}\)|[a-z][.:)]) +|^(?:sample size|for) (?=n ?=)")
# A letter that may be a law's parameter, alone or with its value.
_LETTER = re.compile(r"([a-dkmp-sαγδηκλνρστ])(?: ?= ?((?:\d*[.,])?\d+))?")
_PROSE_WORDS = frozenset(["of", "for", "and", "the", "with", "at", "against", "is", "are", "table"])
# These symbols have another meaning, unless the statistic has a parameter of that name.
_OF_LAWS, _OF_LEVELS = ("theta", "beta", "shape"), ("alpha", "p", "level")


def marked_rows(rows: list[PrintedRow], wanted: Sequence[WantedTest]) -> list[PrintedRow]:
    """Return the rows, with a `LabelledText` in each cell that names a test or one of its parameters."""
    rows = list(_with_names_joined(rows))
    marker = _Marker(rows, wanted)
    return [marker.marked(row) for row in rows]


def _with_names_joined(rows: list[PrintedRow]) -> Iterator[PrintedRow]:
    """Yield the rows, with each name of several words in one cell, where only spaces separate the cells.

    This is possible under a heading such as "Test" that is followed at once by the columns of numbers.
    """
    count = 0  # The columns of numbers under such a heading.
    for row in rows:
        labels = list(map(read_label, row.cells))
        if labels[0].role in (TEST, LAW) and len(labels) > 1:
            is_lone_key = not any(label.role for label in labels[1:])
            count = len(labels) - 1 if row.space_separated and is_lone_key else 0
        words, entries = row.cells[:-count], row.cells[-count:]
        # A word that is a law or a sample size is a key of its own.
        has_keys = any(label.family or label.law or label.n for label in labels[1 : len(words)])
        is_name = len(words) > 1 and all(map(_is_text, words)) and not (row.starts_table or has_keys)
        if is_name and all(read_number(cell) is not None for cell in entries):
            yield replace(row, cells=[" ".join(words), *entries])
        else:
            yield row


class _Marker:
    """The context in which the cells of one table are read."""

    def __init__(self, rows: list[PrintedRow], wanted: Sequence[WantedTest]) -> None:
        self._wanted = wanted
        self._parameters = {name for test in wanted for name in test.parameters}
        texts = {cell for row in rows if not _is_prose(row) for cell in row.cells if _is_text(cell)}
        labels = {text: read_label(text) for text in texts}
        self._has_known_tests = any(read_name(text).family and label.rest for text, label in labels.items())
        self._lacks_theta = any(label.family and label.theta is None for label in labels.values())
        # The values that follow each stem or symbol anywhere in the table.
        self._values: dict[str, set[float]] = {}
        for text in texts:
            name = read_name(text)
            self._values.setdefault(name.stem, set()).update(value for _, value in name.settings)
            for found in _SETTING.finditer(text):
                self._values.setdefault(f"{key_of(found['name'])}=", set()).add(_value(found))
        self._of_law = self._letter_of_law(rows, labels)
        starts = [read_label(row.cells[0]) for row in rows if read_number(row.cells[-1]) is not None]
        self._has_laws_down_side = 2 * sum(bool(each.family or each.law) for each in starts) > len(starts)

    def _letter_of_law(self, rows: list[PrintedRow], labels: dict[str, Label]) -> str | None:
        """Return the letter, such as λ or k, for the parameter of a family that otherwise has none."""
        if any(label.theta is not None or label.role == THETA for label in labels.values()):
            return None
        captions = [row.prose for row in rows if POWER.search(row.prose.lower()) or "reject" in row.prose]
        titles = [read_titles([caption]) for caption in captions]
        if any(title.theta is not None for title in titles):
            return None
        # Under a family's name, bare numbers may be θ, and the letter may be that of the statistic.
        if not any(title.family for title in titles) and (self._parameters or not self._lacks_theta):
            return None
        letters = {
            found[1]
            for text in labels
            if (found := _LETTER.fullmatch(text))
            and key_of(found[1]) not in self._parameters
            and (found[1] not in "αp" or (_is_no_level(found) and not is_usual_level(_letter_value(found))))
        }
        return letters.pop() if len(letters) == 1 else None

    def _of_law_parameter(self, cell: str) -> Label | None:
        """Return the label of a cell such as "λ = 1.2" or "λ", if λ is the law's parameter."""
        found = _LETTER.fullmatch(cell)
        if not found or found[1] != self._of_law or (found[1] in "αp" and not _is_no_level(found)):
            return None
        if not found[2]:
            return Label(role=THETA)
        return Label(theta=_letter_value(found), parameters=f"{found[1]}={found[2].replace(',', '.')}")

    def marked(self, row: PrintedRow) -> PrintedRow:
        if section := self._as_section(row):
            return replace(row, cells=[section], space_separated=False)
        if _is_prose(row) or (
            row.cells[0] and len(set(filter(None, row.cells))) == 1 and not row.space_separated
        ):
            return row
        cells = [self._marked(cell) if _is_text(cell) else cell for cell in row.cells]
        if self._has_laws_down_side and read_label(row.cells[0]).law and not _is_text(row.cells[-1]):
            cells[0] = row.cells[0]  # U is the uniform law here, even if it is also the name of a test.
        labels = list(map(read_label, cells))
        # A lone U among tests is one more test. So are W, LN and the like above rows that name the laws.
        laws = [cell for cell, label in zip(cells, labels, strict=True) if label.family or label.law]
        is_heading = all(label.number is None for label in labels) and sum(map(_is_text, row.cells)) > 1
        are_initials = all(cell.isalpha() and cell.isupper() and len(cell) <= 2 for cell in laws)
        is_among_tests = laws == ["U"] and any(label.test for label in labels)
        if is_heading and (is_among_tests or (are_initials and self._has_laws_down_side)):
            cells = [LabelledText(cell, Label(test=cell)) if cell in laws else cell for cell in cells]
        return replace(row, cells=cells)

    def _as_section(self, row: PrintedRow) -> LabelledText | None:
        """Return the text of a line that heads a block of rows, such as "(b) n = 20" or "KS test"."""
        cells = list(filter(None, row.cells))
        text = _PANEL.sub("", row.prose).removesuffix("(continued)").strip(" :.")
        if (shorter := without_replications(text)) != text:
            text = shorter.strip(" ,;()")
        text = re.sub(r"(?i)^(?:significance|nominal) level:? (?:of )?(?=[\d.]+%?$)", "α = ", text)
        text = re.sub(r"(?i)^([\d.]+%) (?:significance |nominal )?level$", r"α = \1", text)
        text = re.sub(r"(?i)^sample size:? (?=\d+$)", "n = ", text)
        if row.space_separated and len(cells) > 1:
            if text == row.prose and not re.search(r"(?i), | (?:test|censoring)$|^censoring ", text):
                return None
            if sum(read_number(cell) is not None for cell in cells) > 1:
                return None
        elif len(set(cells)) > 1 or not row.cells[0]:
            return None
        if (
            not _is_text(text)
            or len(text) > 80
            or (is_own_notation(text) and re.search(" = | rejects ", text))
        ):
            return None
        label = read_label(self._marked(text))
        return LabelledText(row.prose, label) if label.is_location and label.number is None else None

    def _marked(self, cell: str) -> str:
        label = self._of_law_parameter(cell) or self._parameter_heading(cell)
        label = label or self._test(cell) or self._settings(cell)
        return LabelledText(cell, label) if label else cell

    def _test(self, cell: str) -> Label | None:
        """Return the label of a cell that names a test, alone or before a level."""
        if (
            (found := _SUFFIX.fullmatch(cell))
            and found["name"][-1] != ";"
            and self._names_a_test(found["name"])
        ):
            if found["suffix"] == "method":
                return Label(role=METHOD, name=found["name"])
            suffix = read_label(found["suffix"].strip("()"))
            return replace(suffix, test=found["name"]) if suffix.is_location else Label(role=IGNORED)
        return Label(test=cell) if self._names_a_test(cell) else None

    def _names_a_test(self, text: str) -> bool:
        plain, name = read_label(text), read_name(text)
        if plain.family or plain.law:
            is_own_name = any(test.has_exactly(text) or test.heading == text for test in self._wanted)
            return is_own_name or (name.family is not None and self._has_known_tests)
        if name.is_own or name.family:
            return not plain.role
        if any(test.is_called(text) for test in self._wanted):
            return plain.role in (None, VALUE, IGNORED) or (len(text) <= 2 and text != "n")
        # T0.5 is a percentile, unless the same letter has values that are no levels.
        values = self._values.get(name.stem, set())
        if plain.level and name.settings and not name.settings[0][0] and "=" not in text and self._parameters:
            return not any(is_usual_level(value) for value in values - {0.5, 1, 2.5, 5, 10})
        return False

    def _parameter_heading(self, cell: str) -> Label | None:
        """Return the label of a heading that names a parameter, or of a corner cell that ends in one."""
        if tuning := _TUNING.fullmatch(cell):
            name = key_of(tuning[1] or "")
            if self._parameters and name not in (*_OF_LAWS, "n", "alpha"):
                return Label(role=PARAMETER, name=name)
        if cell.isalnum() and cell == cell.lower() and self._is_own_parameter(key_of(cell)):
            return Label(role=PARAMETER, name=key_of(cell))
        side, *across = re.split(r" ?[/\\] ?", cell)
        if len(across) == 1 and self._is_own_parameter(key_of(across[0])) and read_label(side).role:
            return Label(role=read_label(side).role, across=key_of(across[0]))
        if len(across) == 1 and self._is_own_parameter(key_of(side)):
            return Label(role=PARAMETER, name=key_of(side))
        return None

    def _is_own_parameter(self, name: str) -> bool:
        """Return whether the symbol `name` stands for a parameter of the user's statistic in this table."""
        if name not in self._parameters or name == "n":
            return False
        if name in _OF_LEVELS:
            values = self._values.get(f"{name}=")
            return not (values and all(map(is_usual_level, values))) and (bool(values) or name == "p")
        return not (name in _OF_LAWS and self._lacks_theta)

    def _settings(self, cell: str) -> Label | None:
        """Return the label of a cell such as "a = 0.5" or "n = 20, a = 1"."""
        settings, rest = [], cell
        for found in _SETTING.finditer(cell):
            name = key_of(found["name"])
            if self._is_own_parameter(name) or (
                name not in (*_OF_LAWS, *_OF_LEVELS, "n") and len(found["name"]) < 7
            ):
                settings.append((name, _value(found)))
                rest = rest.replace(found[0], "")
        plain, rest = read_label(cell), rest.strip(" ,;:()")
        are_own = not rest and all(self._is_own_parameter(name) for name, _ in settings)
        if not settings or ((plain.law or plain.parameters) and not are_own):
            return None
        if not rest:
            return Label(settings=tuple(settings))
        others = read_label(rest)
        return replace(others, settings=tuple(settings)) if others.is_location and not others.family else None


def _letter_value(letter: re.Match[str]) -> float:
    return float((letter[2] or "0").replace(",", "."))


def _is_no_level(letter: re.Match[str]) -> bool:
    """Return whether the value in a cell such as "α = 1.5" is too large to be a significance level."""
    return _letter_value(letter) > 0.25


def _is_text(cell: str) -> bool:
    return not isinstance(cell, LabelledText) and not is_empty(cell) and read_number(cell) is None


def _is_prose(row: PrintedRow) -> bool:
    """Return whether `row` is a sentence that was split at its spaces."""
    return row.space_separated and not _PROSE_WORDS.isdisjoint(map(str.lower, row.cells))


def _value(setting: re.Match[str]) -> float:
    values = read_settings(setting["value"].replace(",", "."))
    return values[0][1] if values else float("nan")
