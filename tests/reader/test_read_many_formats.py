"""One data set, many formats.

Known lifetimes are written in each format, with each of its types of date, duration and missing value.
They must read the same, with no warning. A file that does not hold them plainly must be refused.
"""

import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from package_files import dta, por, sav, xpt
from typed_files import read_in_this_process, saved
from workbook_files import DAY_ZERO, WRITERS, Shown

from mcengine.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

DATA_SETS = 3
DAY, HOUR = datetime.timedelta(days=1), datetime.timedelta(hours=1)
SECOND, MILLISECOND = datetime.timedelta(seconds=1), datetime.timedelta(milliseconds=1)
YEAR_1582, YEAR_1960 = datetime.datetime(1582, 10, 14), datetime.datetime(1960, 1, 1)


@pytest.fixture(autouse=True)
def _without_child_processes(monkeypatch):
    read_in_this_process(monkeypatch)


class Fleet(NamedTuple):
    """The dates of a set of units. Those with no end are still running."""

    starts: list
    ends: list
    until: datetime.datetime

    @property
    def event(self):
        return [end is not None and end <= self.until for end in self.ends]

    @property
    def days(self):
        pairs = zip(self.starts, self.ends, strict=True)
        return [(min(end or self.until, self.until) - start) / DAY for start, end in pairs]

    def columns(self, store, missing=None):
        ends = [missing if end is None else store(end) for end in self.ends]
        return {"fitted": list(map(store, self.starts)), "failed": ends}


def fleets(rng, step=DAY, years=(1985, 2030)):
    """Fleets with a failure, a survivor, a failure after the records end, and one an hour or a day before."""
    for _ in range(DATA_SETS):
        until = datetime.datetime(rng.integers(*years), rng.integers(1, 13), rng.integers(1, 29))
        starts = [until - step * int(rng.uniform(30, 1200) * (DAY / step)) for _ in range(12)]
        ends = [start + step * int(rng.exponential(500) * (DAY / step)) for start in starts]
        ends = [None if end > until else end for end in ends]
        ends[:3] = until - max(step, HOUR), None, until + max(step, HOUR)
        order = rng.permutation(12)
        yield Fleet([starts[each] for each in order], [ends[each] for each in order], until)


def read_fleet(read, content, fleet):
    return read(content, start="fitted", end="failed", until=str(fleet.until.date()))


def assert_same(data, times, event):
    np.testing.assert_allclose(data.times, times, rtol=1e-9)
    assert data.event.tolist() == list(event)


def rows_of(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def csv(columns):
    rows = rows_of(columns)
    return "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in rows).encode()


def parquet(columns, **types):
    table = pa.table({name: pa.array(values, types.get(name)) for name, values in columns.items()})
    return saved(lambda file: pq.write_table(table, file))


def since(origin, unit):
    return lambda moment: (moment - origin) / unit


def package_dates(write, names, origin, unit, step):
    def writer(name):
        formats = {"fitted": name, "failed": name} if name else None
        return lambda fleet: write(fleet.columns(since(origin, unit)), formats)

    return [pytest.param(writer(name), step, id=f"{write.__name__} {name}") for name in names]


def workbook_dates(write, system, pattern, step):
    def store(moment):
        days = (moment - DAY_ZERO[system]) / DAY
        return Shown(days, pattern) if pattern else days

    def writer(fleet):
        return write(rows_of(fleet.columns(store)), system=system)

    return pytest.param(writer, step, id=f"{write.__name__} {system} {pattern}")


def parquet_dates(kind, step):
    def store(moment):
        if pa.types.is_date(kind):
            return moment.date()
        return moment.replace(tzinfo=ZONES[kind.tz]) if kind.tz else moment

    return pytest.param(
        lambda fleet: parquet(fleet.columns(store), fitted=kind, failed=kind), step, id=f"parquet {kind}"
    )


def text_dates(pattern, step):
    return pytest.param(lambda fleet: csv(fleet.columns(lambda at: at.strftime(pattern))), step, id=pattern)


ZONES = {"UTC": datetime.UTC, "+09:00": datetime.timezone(9 * HOUR), "-03:30": datetime.timezone(-3.5 * HOUR)}
SPSS_DATES = ["DATE11", "ADATE10", "EDATE10", "SDATE10", "JDATE7", "MOYR8", "QYR8", "WKYR10"]
STATA_DATES = ["%td", "%d", "%-td", "%tdnn/dd/CCYY", "%tdDD_Mon_CCYY", "%dD_m_Y", "%tdCCYY-NN-DD", None]
STATA_TIMESTAMPS = ["%tc", "%tC", "%tcDDmonCCYY_HH:MM", "%tcCCYY-NN-DD!THH:MM:SS.sss", "%tcHH:MM:SS"]
SAS_DATES = ["DATE9.", "MMDDYY10.", "YYMMDDN8.", "WORDDATE18.", "MONYY7.", "YYQ6.", "JULIAN7.", "E8601DA10."]
SAS_DATES += ["NLDATE20.", "EURDFDD10.", "WEEKDATX29.", "YEAR4.", None]
SAS_TIMESTAMPS = ["DATETIME20.", "E8601DT19.", "E8601DZ25.", "DTDATE9.", "B8601DN8.", "NLDATM30.", "TOD8."]
DATES = [
    *(text_dates(pattern, DAY) for pattern in ("%Y-%m-%d", "%d%b%Y", "%Y%m%d", "%d %B %Y")),
    *(text_dates(f"%Y-%m-%dT%H:%M:%S{zone}", SECOND) for zone in ("", "Z", "+09:00", "-0800", "+05")),
    text_dates("%d%b%Y:%H:%M:%S", SECOND),
    *(
        workbook_dates(write, system, pattern, step)
        for write in WRITERS
        for system in DAY_ZERO
        for pattern, step in (("yyyy-mm-dd", DAY), ("d/m/yy h:mm:ss", SECOND), (None, DAY))
    ),
    *(parquet_dates(kind, DAY) for kind in (pa.date32(), pa.date64())),
    *(parquet_dates(pa.timestamp(unit), SECOND) for unit in ("s", "ms", "us", "ns")),
    *(parquet_dates(pa.timestamp(unit, zone), SECOND) for unit in ("ms", "ns") for zone in ZONES),
    *package_dates(sav, SPSS_DATES, YEAR_1582, SECOND, DAY),
    *package_dates(sav, ["DATETIME20", "YMDHMS19", "DATETIME23.2"], YEAR_1582, SECOND, SECOND),
    *package_dates(por, ["DATE", "ADATE"], YEAR_1582, SECOND, DAY),
    *package_dates(por, ["DATETIME"], YEAR_1582, SECOND, SECOND),
    *package_dates(dta, STATA_DATES, YEAR_1960, DAY, DAY),
    *package_dates(dta, STATA_TIMESTAMPS, YEAR_1960, MILLISECOND, SECOND),
    *package_dates(xpt, SAS_DATES, YEAR_1960, DAY, DAY),
    *package_dates(xpt, SAS_TIMESTAMPS, YEAR_1960, SECOND, SECOND),
]


@pytest.mark.parametrize(("write", "step"), DATES)
def test_dates(read, rng, write, step):
    for fleet in fleets(rng, step, (1992, 2030)):
        assert_same(read_fleet(read, write(fleet), fleet), fleet.days, fleet.event)


@pytest.mark.parametrize("write", [dta, xpt, sav])
def test_a_spreadsheets_day_numbers_in_a_package(read, rng, write):
    for fleet in fleets(rng, years=(1990, 2030)):
        content = write(fleet.columns(since(DAY_ZERO[1900], DAY)))
        assert_same(read_fleet(read, content, fleet), fleet.days, fleet.event)


@pytest.mark.parametrize("formatted", ["fitted", "failed"])
@pytest.mark.parametrize(
    ("write", "name", "store"),
    [
        (dta, "%td", since(YEAR_1960, DAY)),
        (dta, "%tc", since(YEAR_1960, MILLISECOND)),
        (xpt, "MONYY7.", since(YEAR_1960, DAY)),
        (sav, "ADATE10", since(YEAR_1582, SECOND)),
    ],
)
def test_a_format_on_only_one_of_the_dates(read, rng, write, name, store, formatted):
    for fleet in fleets(rng, years=(1950, 2030)):
        content = write(fleet.columns(store), {formatted: name})
        assert_same(read_fleet(read, content, fleet), fleet.days, fleet.event)


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("%tw", lambda at: (at.year - 1960) * 52 + min(51, (at - at.replace(month=1, day=1)).days // 7)),
        ("%tm", lambda at: pd.Period(at, "M").ordinal + 120),
        ("%tmCCYY-NN", lambda at: pd.Period(at, "M").ordinal + 120),
        ("%tq", lambda at: pd.Period(at, "Q").ordinal + 40),
        ("%th", lambda at: (pd.Period(at, "Q").ordinal + 40) // 2),
        ("%ty", lambda at: at.year),
    ],
)
def test_statas_periods_are_counted_as_periods(read, rng, name, number):
    for fleet in fleets(rng, years=(1950, 2030)):
        columns, last = fleet.columns(number), number(fleet.until)
        ends = np.array(columns["failed"], float)
        content = dta(columns, {"fitted": name, "failed": name})
        assert_same(read_fleet(read, content, fleet), np.fmin(ends, last) - columns["fitted"], ends <= last)
    with pytest.raises(InputError, match="is a date"):
        read(content, time="fitted", status="none")


@pytest.mark.parametrize(
    ("write", "store"),
    [
        (csv, since(YEAR_1960, DAY)),
        (csv, since(datetime.datetime(1970, 1, 1), DAY)),
        (parquet, since(YEAR_1960, DAY)),
        (lambda columns: WRITERS[0](rows_of(columns)), since(YEAR_1960, DAY)),
        (sav, since(YEAR_1960, DAY)),
        (sav, since(YEAR_1582, SECOND)),
        (dta, since(YEAR_1960, MILLISECOND)),
        (dta, lambda at: (at.year - 1960) * 12 + at.month - 1),
        (xpt, since(YEAR_1960, SECOND)),
    ],
)
def test_numbers_of_a_calendar_that_the_file_does_not_name_are_refused(read, rng, write, store):
    for fleet in fleets(rng, years=(2020, 2035)):
        with pytest.raises(InputError, match="Give --until as a number"):
            read_fleet(read, write(fleet.columns(store)), fleet)


@pytest.mark.parametrize("zone", ["Europe/Oslo", "America/Los_Angeles", "Australia/Sydney"])
def test_a_named_zone_with_summer_time(read, rng, zone):
    def store(moment):
        return moment.replace(tzinfo=ZoneInfo(zone)).astimezone(datetime.UTC)

    kind = pa.timestamp("us", zone)
    for fleet in fleets(rng, SECOND):
        columns = fleet.columns(store)
        truth = Fleet(*columns.values(), store(fleet.until))
        content = parquet(columns, fitted=kind, failed=kind)
        assert_same(read_fleet(read, content, fleet), truth.days, truth.event)


def package_durations(write, names, unit):
    def writer(name):
        return lambda spans, dead: write(
            {"life": [span / unit for span in spans], "dead": dead}, {"life": name}
        )

    return [pytest.param(writer(name), HOUR, id=f"{write.__name__} {name}") for name in names]


def workbook_durations(write, system, pattern):
    def writer(spans, dead):
        cells = [Shown(span / DAY, pattern) for span in spans]
        return write(rows_of({"life": cells, "dead": dead}), system=system)

    return pytest.param(writer, HOUR, id=f"{write.__name__} {system} {pattern}")


def text_durations(name, spell, unit):
    return pytest.param(
        lambda spans, dead: csv({"life": list(map(spell, spans)), "dead": dead}), unit, id=name
    )


def parquet_durations(unit):
    def writer(spans, dead):
        return parquet({"life": spans, "dead": dead}, life=pa.duration(unit))

    return pytest.param(writer, DAY, id=f"parquet {unit}")


DURATIONS = [
    text_durations(
        "clock", lambda span: f"{span // HOUR}:{span.seconds // 60 % 60:02}:{span.seconds % 60:02}", HOUR
    ),
    text_durations("pandas", lambda span: str(pd.Timedelta(span)), DAY),
    text_durations("ISO 8601", lambda span: pd.Timedelta(span).isoformat(), DAY),
    *(
        workbook_durations(write, system, pattern)
        for write in WRITERS
        for system in DAY_ZERO
        for pattern in ("[h]:mm:ss", "h:mm", "hh:mm:ss", "d h:mm", "[mm]:ss")
    ),
    *map(parquet_durations, ("s", "ms", "us", "ns")),
    *package_durations(sav, ["TIME8", "TIME11.2", "DTIME14", "MTIME8"], SECOND),
    *package_durations(por, ["TIME", "DTIME"], SECOND),
    *package_durations(dta, ["%tcHH:MM:SS", "%tcHH:MM", "%tchh:MM_am", "%tCMM:SS.sss"], MILLISECOND),
    *package_durations(
        xpt, ["TIME8.", "HHMM5.", "HOUR5.", "MMSS8.", "TOD8.", "TIMEAMPM11.", "E8601TM8."], SECOND
    ),
]


@pytest.mark.parametrize(("write", "unit"), DURATIONS)
def test_durations(read, rng, write, unit):
    for mean_hours in (3, 100, 5000):
        spans = [SECOND * int(rng.exponential(3600 * mean_hours)) for _ in range(10)]
        # Spreadsheets count a 29 February 1900, which is day 60.
        spans += [DAY, 2.5 * HOUR, 0 * HOUR, 59.25 * DAY, 60.25 * DAY, 61 * DAY]
        dead = [1, *rng.integers(2, size=len(spans) - 1).tolist()]
        data = read(write(spans, dead), time="life")
        assert_same(data, [span / unit for span in spans], map(bool, dead))


def with_missing_code(write, columns, name, label=None):
    """A file in which the None of one column is a coded missing value."""
    if write is xpt:
        return xpt(columns, tag="M")
    code = "m" if write is dta else 99.0
    columns = columns | {name: [code if value is None else value for value in columns[name]]}
    if write is por:
        return por(columns, missing={name: "839/"})
    labels = {name: {code: label}} if label else None
    if write is dta:
        return dta(columns, labels=labels)
    return sav(columns, labels=labels, missing={name: [{"lo": 90, "hi": 100}] if label else [code]})


CODES = [(sav, None), (sav, "failed, date unknown"), (dta, None), (dta, "failed, date unknown")]
CODES += [(dta, "censored, date unknown"), (xpt, None), (por, None)]


@pytest.mark.parametrize(("write", "label"), CODES)
@pytest.mark.parametrize("role", ["time", "start", "end", "status", "count", "group"])
def test_a_coded_missing_value_is_refused_in_any_role(read, rng, write, label, role):
    columns = {"start": [1, 2, 3, 4], "end": [12, 30, 47, 55]} if role in ("start", "end") else {}
    columns = columns or {"time": [12, 30, 47, 55], "status": [1, 0, 1, 1], "count": [2, 1, 3, 1]}
    columns |= {"group": [1, 1, 2, 2]}
    row = rng.integers(4)
    columns[role][row] = None
    options = {name: name for name in columns} | ({"until": 60} if "end" in columns else {"event": 1})
    with pytest.raises(InputError, match=rf"(?i)row {row + 1}, column '{role}'.*(\.m|99) \(missing"):
        read(with_missing_code(write, columns, role, label), **options)


@pytest.mark.parametrize("write", [sav, dta])
@pytest.mark.parametrize("label", ["still running", "Not failed", "still in service", "not applicable"])
def test_a_missing_end_whose_label_says_so_is_a_survivor(read, rng, write, label):
    for fleet in fleets(rng):
        content = with_missing_code(write, fleet.columns(since(DAY_ZERO[1900], DAY)), "failed", label)
        assert_same(read_fleet(read, content, fleet), fleet.days, fleet.event)


@pytest.mark.parametrize("write", [sav, dta, xpt, por])
def test_a_coded_missing_end_with_a_censored_status_is_a_survivor(read, rng, write):
    for fleet in fleets(rng):
        columns = fleet.columns(since(DAY_ZERO[1900], DAY))
        columns["status"] = [int(end is not None) for end in fleet.ends]
        assert_same(
            read_fleet(read, with_missing_code(write, columns, "failed"), fleet), fleet.days, fleet.event
        )


@pytest.mark.parametrize("write", [sav, dta, xpt, por])
def test_a_coded_missing_value_in_an_unused_column_drops_no_row(read, write):
    columns = {"time": [12, 30, 47], "status": [1, 0, 1], "age": [61, None, 58]}
    assert_same(read(with_missing_code(write, columns, "age")), [12, 30, 47], [True, False, True])


@pytest.mark.parametrize(
    "kind",
    [
        pa.string(),
        pa.large_string(),
        pa.binary(),
        pa.large_binary(),
        pa.binary(5),
        pa.dictionary(pa.int8(), pa.string()),
        pa.dictionary(pa.int8(), pa.binary()),
    ],
    ids=str,
)
@pytest.mark.parametrize("number", [pa.int16(), pa.uint64(), pa.float32(), pa.decimal128(9, 2)], ids=str)
def test_parquets_numbers_and_words(read, rng, kind, number):
    times, dead = rng.integers(1, 3000, 9).tolist(), [True, *(rng.random(8) < 0.5).tolist()]
    words = ["dead" if each else "alive" for each in dead]
    if "binary" in str(kind):
        words = [word.encode().ljust(5 if kind == pa.binary(5) else 0, b"\0") for word in words]
    assert_same(read(parquet({"time": times, "state": words}, time=number, state=kind)), times, dead)
