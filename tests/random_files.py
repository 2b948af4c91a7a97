"""Known lifetimes, written in random layouts among random other columns.

The unfamiliar words are made up, so that no word list can help with them.
"""

import csv
import gzip
import io
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from typed_files import workbook

ALPHABETS = [("bgkpvz", "aiou"), ("бгкпвз", "аиоу"), ("βγκπφζ", "αιου")]
TIME_HEADINGS = ["time", "Hours", "Lifetime (h)", "cycles to failure", "survival_days", "Operating hours"]


@dataclass
class KnownTable:
    """Columns by heading, the lifetimes that they hold, and the keywords that read them correctly."""

    columns: dict
    times: list
    event: list
    options: dict = field(default_factory=dict)

    @property
    def rows(self):
        return len(next(iter(self.columns.values())))

    @property
    def truth(self):
        """The sorted pairs of time and failure indicator that the reader should find."""
        return sorted(zip(self.times, self.event, strict=True))


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def word(rng):
    """A made-up word in the Latin, Cyrillic or Greek alphabet."""
    consonants, vowels = pick(rng, ALPHABETS)
    return "".join(pick(rng, consonants) + pick(rng, vowels) for _ in range(rng.integers(3, 5)))


def lifetimes(rng, n=None):
    """Rounded Weibull times and failure indicators, with at least two failures and two censored times."""
    n = n or int(rng.integers(8, 60))
    times = np.round(rng.weibull(rng.uniform(0.8, 3), n) * 10 ** rng.uniform(2, 4) + 3, pick(rng, [0, 1, 2]))
    event = rng.random(n) < 0.7
    event[rng.permutation(n)[:4]] = True, True, False, False
    return [int(time) if time.is_integer() else time for time in times.tolist()], event.tolist()


def _with_status(rng, heading, failure, survivor, **options):
    times, event = lifetimes(rng)
    cells = [(failure() if callable(failure) else failure) if failed else survivor for failed in event]
    return KnownTable({pick(rng, TIME_HEADINGS): times, heading: cells}, times, event, options)


# Layouts that need no keyword


def complete(rng):
    times, _ = lifetimes(rng)
    return KnownTable({pick(rng, TIME_HEADINGS): times}, times, [True] * len(times))


def plain_status(rng):
    return _with_status(
        rng, *pick(rng, [("status", 1, 0), ("State", "F", "S"), (word(rng), "Failed", "Censored")])
    )


def marked(rng):
    """Censoring is shown by a mark on the time, as in 12+."""
    times, event = lifetimes(rng)
    mark, unit = pick(rng, "+*⁺"), pick(rng, ["", "", "h", " days"])
    cells = [f"{time}{unit}{'' if failed else mark}" for time, failed in zip(times, event, strict=True)]
    return KnownTable({pick(rng, TIME_HEADINGS): cells}, times, event)


# Layouts in which something unfamiliar changes the data


def foreign_status(rng):
    """The status has an unfamiliar heading and unfamiliar codes."""
    heading, failure = word(rng), word(rng)
    return _with_status(rng, heading, failure, word(rng), status=heading, event=failure)


def coded_causes(rng):
    """The status is 0 for a censored time, and otherwise the number of a cause of failure."""
    heading = word(rng)
    return _with_status(rng, heading, lambda: int(rng.integers(1, 5)), 0, status=heading, censored=0)


def blank_for_survivors(rng):
    heading, modes = word(rng), [word(rng) for _ in range(3)]
    failure = pick(
        rng, [lambda: pick(rng, modes), lambda: f"2020-03-{rng.integers(10, 29)}", lambda: word(rng)]
    )
    return _with_status(rng, heading, failure, "", status=heading, censored="blank")


def remarks_on_survivors(rng):
    heading = word(rng)
    return _with_status(rng, heading, "", f"{word(rng)} {word(rng)}", status=heading, event="blank")


def foreign_counts(rng):
    """A frequency table whose counts have an unfamiliar heading."""
    sheet, heading = plain_status(rng), word(rng)
    (time, times), (status, states) = sheet.columns.items()
    rows = sorted({t: (t, s, e) for t, s, e in zip(times, states, sheet.event, strict=True)}.values())
    counts = [3, *rng.integers(1, 9, len(rows) - 1).tolist()]
    times, states, event = map(list, zip(*rows, strict=True))
    columns = {time: times, status: states, heading: counts}
    return KnownTable(
        columns, np.repeat(times, counts).tolist(), np.repeat(event, counts).tolist(), {"count": heading}
    )


def foreign_survivors(rng):
    """The censored times are a second list, under an unfamiliar heading."""
    times, _ = lifetimes(rng)
    survivors, heading = len(times) // 3, word(rng)
    failures = len(times) - survivors
    columns = {
        "cycles to failure": times[:failures],
        heading: times[failures:] + [""] * (failures - survivors),
    }
    return KnownTable(columns, times, [True] * failures + [False] * survivors, {"censored": heading})


def decoy_time(rng):
    """The lifetimes have an unfamiliar heading, and a covariate has a heading that suggests a time."""
    sheet, heading = plain_status(rng), word(rng)
    decoy = pick(rng, ["repair time", "yearsSmoking", "hours_per_week", f"{word(rng)} days"])
    _, status = sheet.columns
    sheet.columns = {
        heading: sheet.times,
        status: sheet.columns[status],
        decoy: rng.integers(3, 60, sheet.rows).tolist(),
    }
    sheet.options = {"time": heading}
    return sheet


# Files that are not a plain sample, whatever the keywords


def late_entry(rng):
    """A left-truncated sample, whose ages at entry have an unfamiliar heading."""
    times, event = lifetimes(rng, int(rng.integers(25, 80)))
    entry = [round(time * rng.uniform(0, 0.95) * (rng.random() < 0.8), 1) for time in times]
    heading = word(rng)
    columns = {heading: entry, "time": times, "status": list(map(int, event))}
    return KnownTable(columns, [], [], {"entry": heading})


def recurrent_events(rng):
    names, times, event = [], [], []
    for unit in range(rng.integers(4, 12)):
        rows = int(rng.integers(2, 5))
        names += [f"P-{unit + 11}"] * rows
        times += np.cumsum(rng.integers(5, 400, rows)).tolist()
        event += [1] * (rows - 1) + [0]
    heading = word(rng)
    return KnownTable({heading: names, "time": times, "status": event}, [], [], {"system": heading})


def interleaved_repairs(rng):
    """The same histories in order of age, so that each system's rows lie apart."""
    sheet = recurrent_events(rng)
    while sheet.rows < 16:
        sheet = recurrent_events(rng)
    order = np.argsort(sheet.columns["time"])
    sheet.columns = {heading: [cells[row] for row in order] for heading, cells in sheet.columns.items()}
    return sheet


def summary_row(rng):
    times, _ = lifetimes(rng)
    summary = pick(rng, [round(sum(times), 2), round(sum(times) / len(times), 3)])
    names = [f"U{number + 11}" for number in range(len(times))]
    return KnownTable({word(rng): [*names, word(rng)], "hours": [*times, summary]}, [], [])


def mixed_units(rng):
    sheet = plain_status(rng)
    time, status = sheet.columns
    units = ["days", "weeks", *(pick(rng, ["days", "weeks", "months"]) for _ in range(sheet.rows - 2))]
    return KnownTable({time: sheet.times, word(rng): units, status: sheet.columns[status]}, [], [])


PLAIN = [complete, plain_status, marked]
UNFAMILIAR = [
    foreign_status,
    coded_causes,
    blank_for_survivors,
    remarks_on_survivors,
    foreign_counts,
    foreign_survivors,
    decoy_time,
]
FIELD = [late_entry, recurrent_events, interleaved_repairs]
UNUSABLE = [*FIELD, summary_row, mixed_units]


def add_covariates(rng, sheet, most=3):
    """Add up to `most` columns that say nothing about the lifetimes, before or after the others."""
    rows = sheet.rows
    choices = {
        "site": [pick(rng, ["north", "south", "east"]) for _ in range(rows)],
        "Sex": [pick(rng, "FM") for _ in range(rows)],
        "age": rng.integers(20, 90, rows).tolist(),
        "Temperature": [pick(rng, [85, 105, 125]) for _ in range(rows)],
        "batch": rng.integers(1, 6, rows).tolist(),
        "Serial no.": [f"SN{number}" for number in rng.permutation(9000)[:rows] + 1000],
        "cost": np.round(rng.lognormal(5, 1, rows), 2).tolist(),
        word(rng): np.round(rng.normal(0, 3, rows), 2).tolist(),
        word(rng): [word(rng)] * rows,
    }
    for heading in rng.permutation(list(choices))[: rng.integers(most + 1)].tolist():
        column = {heading: choices[heading]}
        sheet.columns = sheet.columns | column if rng.random() < 0.6 else column | sheet.columns
    return sheet


def _delimited(rows, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def _aligned(rows):
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    return "".join("   ".join(map(str.ljust, map(str, row), widths)).rstrip() + "\n" for row in rows)


def save(rng, sheet):
    """The bytes of the sheet in a random format, perhaps with a title and a footer."""
    rows = [list(sheet.columns), *map(list, zip(*sheet.columns.values(), strict=True))]
    form = pick(rng, ["csv", "csv", "semicolons", "tabs", "aligned", "markdown", "xlsx", "parquet"])
    if form == "parquet":
        saved = io.BytesIO()
        pq.write_table(
            pa.table({name: list(map(str, cells)) for name, cells in sheet.columns.items()}), saved
        )
        return saved.getvalue()
    title = pick(rng, ["", "", "Endurance trial of spring 2021", "# exported from rig 4"])
    footer = pick(rng, ["", "", "Source: the works laboratory"])
    if form == "xlsx":
        return workbook(Data=[[title], *rows, [], [footer]])
    if form == "semicolons":
        text = _delimited(
            [
                [str(cell).replace(".", ",") for cell in row] if index else row
                for index, row in enumerate(rows)
            ],
            ";",
        )
    elif form == "markdown":
        lines = ["| " + " | ".join(map(str, row)) + " |\n" for row in rows]
        text = "".join([lines[0], "|---" * len(rows[0]) + "|\n", *lines[1:]])
    else:
        text = _aligned(rows) if form == "aligned" else _delimited(rows, "," if form == "csv" else "\t")
    content = f"{title}\n{text}\n{footer}".encode(pick(rng, ["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(content) if rng.random() < 0.1 else content


def pasted(rng):
    """The text of a list as a paper or a script has it, and its lifetimes."""
    times, event = lifetimes(rng, int(rng.integers(12, 60)))
    if rng.random() < 0.5:
        times = sorted(times)
    if rng.random() < 0.25:
        opening, closing = pick(rng, [("x <- c(", ")"), ("times = [", "]"), ("np.array([", "])")])
        lines = [", ".join(map(str, times[start : start + 7])) for start in range(0, len(times), 7)]
        return opening + ",\n  ".join(lines) + closing, KnownTable({}, times, [True] * len(times))
    mark = pick(rng, ["+", "*", "⁺", None])
    event = event if mark else [True] * len(times)
    gap = pick(rng, [", ", ", ", " ", "; ", "\t"])
    spell = "{:,}" if gap == ", " and rng.random() < 0.5 else "{}"
    cells = [spell.format(time) + ("" if failed else mark) for time, failed in zip(times, event, strict=True)]
    if gap == ", " and rng.random() < 0.5:
        cells[-1] = f"and {cells[-1]}{pick(rng, ['.', ' hours.'] if event[-1] else ['.'])}"
    lines = []
    while cells:
        width = int(rng.integers(6, 14))
        lines.append(gap.join(cells[:width]))
        cells = cells[width:]
    caption = pick(rng, ["", f"Table 3. Lifetimes of {len(times)} valves\n", "The data are:\n"])
    return caption + f"{gap.strip()}\n".join(lines), KnownTable({}, times, event)
