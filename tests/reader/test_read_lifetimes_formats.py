"""One sample, saved in each format and layout; and files that hold no sample."""

import bz2
import datetime
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typed_files import saved, workbook

from mcengine._util import limits
from mcengine.errors import InputError
from mcengine.reader import read_lifetimes

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")

TIMES = [12.5, 30.0, 47.25, 81.0]
EVENT = [True, False, True, True]
FRAME = pd.DataFrame({"time": TIMES, "status": [1, 0, 1, 1]})
CSV = "time,status\n12.5,1\n30,0\n47.25,1\n81,1\n"
ROWS = [["Hours", "Failed"], *zip(TIMES, EVENT, strict=True)]


def sample(data):
    return data.times.tolist(), data.event.tolist()


def parquet(columns, **options):
    return saved(lambda file: pq.write_table(pa.table(columns, **options), file))


def archive(members):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
            for name, content in members.items():
                packed.writestr(name, content)

    return saved(write)


SAVED = {
    "csv": CSV,
    "tsv": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", "   "),
    "windows lines": CSV.replace("\n", "\r\n"),
    "old mac lines": CSV.replace("\n", "\r"),
    "upper case": CSV.upper(),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "excel hint": "sep=;\n" + CSV.replace(",", ";"),
    "excel padding": "Rig 4 report,,\n,,\n" + CSV.replace("\n", ",\n") + ",,\n,,\n",
    "comments": "# made in 2020, rig 4\n" + CSV.replace("30,0\n", "30,0\n\n% 99,1\n"),
    "settings above": "Rig,4\nLoad,12.5\n\n" + CSV,
    "units row": CSV.replace("status\n", "status\n(h),-\n"),
    "footer": CSV + "\nSource: rig 4\n(4 rows)\n",
    "totals": "unit,hours,status\nA,12.5,F\nB,30,S\nC,47.25,F\nD,81,F\nTotal,170.75,\nMean,42.7,\n",
    "summary word in the last row": "hours,status,wear\n12.5,F,low\n30,S,low\n47.25,F,high\n81,F,average\n",
    "units named like remarks": "unit,time\nSource 1,12.5\nSource 2,30+\nSource 3,47.25\nSource 4,81\n",
    "units named by hashes": "unit,time\n#11,12.5\n#12,30+\n#13,47.25\n#14,81\n",
    "line break in a cell": 'time,status,note\n12.5,1,"worn,\nnoisy"\n30,0,\n47.25,1,\n81,1,\n',
    "markdown": "```\n| time | status |\n|---|---|\n| 12.5 | 1 |\n| 30 | 0 |\n|47.25|1|\n|81|1|\n```\n",
    "fixed width": (
        "Unit     Hours to failure   Note   Status\n"
        "Pump A              12.5           Failed\n"
        "Pump B              30      worn   Still running\n"
        "Pump C              47.25          Failed\n"
        "Pump D              81             Failed\n"
    ),
    "tabs that align": "Miles\tMode\t\tEvent\n12.5\tA\t\tF\n30\tCensored\tS\n47.25\tB\t\tF\n81\tA\t\tF\n",
    "minitab": "C1\tC2-T\nHours\tCensor\n12.5\tF\n30\tC\n47.25\tF\n81\tF\n",
    "no headings": "12.5 F\n30 S\n47.25 F\n81 F\n",
    "column": "12.5\n30+\n47.25\n81",
    "line": "12.5 30+ 47.25 81",
    "line with commas": "12.5, 30+, 47.25, 81",
    "R print": "[1] 12.50  30.00+ 47.25  81.00",
    "R write.csv": '"","time","status"\n"1",12.5,1\n"2",30,0\n"3",47.25,1\n"4",81,1\n',
    "R write.table": '"time" "status"\n"3" 12.5 1\n"5" 30 0\n"6" 47.25 1\n"9" 81 1\n',
    "pandas to_csv": FRAME.to_csv(),
    "pandas to_string": FRAME.to_string(),
    "numpy savetxt": saved(lambda file: np.savetxt(file, FRAME, header="time status")),
    "pandas to_excel": saved(FRAME.to_excel),
    "pandas to_parquet": saved(FRAME.set_axis([7, 3, 9, 4]).to_parquet),
    "workbook with margins": workbook(Data=[["Report"], ["Rig", 4], [], *([None, *row] for row in ROWS)]),
    "workbook with a cover": workbook(Cover=[["Report"]], Data=ROWS),
    "workbook with sums beside": workbook(Data=[*ROWS[:-1], [*ROWS[-1], None, "Total", 170.75]]),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode(), 1),
    "xz": lzma.compress(CSV.encode()),
    "zstd": pa.compress(CSV.encode(), "zstd", asbytes=True),
    "zip from a Mac": archive({"units.csv": CSV, "__MACOSX/._units.csv": "x"}),
    "compressed workbook": gzip.compress(workbook(Data=ROWS)),
    "units row of dashes": CSV.replace("status\n", "status\n-,\n"),
    "parquet durations": parquet({"time": [datetime.timedelta(days=time) for time in TIMES], "dead": EVENT}),
    "workbook durations": workbook(Data=[ROWS[0], *([datetime.timedelta(hours=t), e] for t, e in ROWS[1:])]),
    "parquet types": parquet(
        {
            "time": pa.array(TIMES, pa.float32()),
            "status": pa.array(list("FSFF")).dictionary_encode(),
            "readings": [[1], [2], [3], []],
        }
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_format(read, name):
    assert sample(read(SAVED[name])) == (TIMES, EVENT)


@pytest.mark.parametrize("text", ["[3, 5, 8]", "c(3, 5, 8)", "3;5;8", ",0\n0,3\n1,5\n2,8\n"])
def test_bare_numbers(read, text):
    assert sample(read(text)) == ([3, 5, 8], [True] * 3)


@pytest.mark.parametrize(
    ("encoding", "site"),
    [
        *[(name, "Zürich") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")],
        ("cp1252", "Zürich"),
        ("cp1251", "Московский завод подшипников"),
    ],
)
def test_encoding_is_detected(read, encoding, site):
    data = read(FRAME.assign(site=site).to_csv(index=False).encode(encoding), group="site")
    assert sample(data) == (TIMES, EVENT)
    assert set(data.group) == {site}
    assert any("code page" in note for note in data.notes) == encoding.startswith("cp")


def test_encoding_can_be_named(read):
    content = FRAME.assign(site="Łódź").to_csv().encode("cp1250")
    assert set(read(content, group="site", encoding="cp1250").group) == {"Łódź"}


@pytest.mark.parametrize("name", ["csv", "pandas to_excel", "pandas to_parquet"])
def test_standard_input(monkeypatch, name):
    content = SAVED[name].encode() if name == "csv" else SAVED[name]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert sample(read_lifetimes("-")) == (TIMES, EVENT)
    with pytest.raises(InputError, match="standard input: the file is empty"):
        read_lifetimes("-")


def test_sheet_is_asked_for_and_chosen_by_name_or_number(read):
    content = workbook(Old=[["Hours"], [1], [2]], New=ROWS)
    with pytest.raises(InputError, match=r"'Old', 'New'.*--sheet"):
        read(content)
    for sheet in ("new", "2", 2):
        assert sample(read(content, sheet=sheet)) == (TIMES, EVENT)


def test_stored_numbers_ignore_the_decimal_mark(read):
    assert read(workbook(Data=[["time"], [1.234], ["2,5"]]), decimal=",").times.tolist() == [1.234, 2.5]


def test_parquet_columns_of_one_name_are_chosen_by_number(read):
    assert read(parquet([[1, 2], [3, 4]], names=["time", "time"]), time="2").times.tolist() == [3, 4]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_large_sample_is_read_to_the_last_bit(read, form):
    generator = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"time": generator.exponential(size=100_000), "dead": generator.random(100_000) < 0.7}
    )
    data = read(frame.to_csv() if form == "csv" else saved(frame.to_parquet))
    assert np.array_equal(data.times, frame.time) and np.array_equal(data.event, frame.dead)


REFUSED = {
    "the file is empty": (b"", {}),
    "no row of numbers": (b"\n\n", {}),
    "binary": (np.random.default_rng(0).bytes(3000), {}),
    "cannot be unpacked": (gzip.compress(CSV.encode())[:-9], {}),
    "empty when unpacked": (gzip.compress(b""), {}),
    "or has a password": (b"\xd0\xcf\x11\xe0\xa1\xb1", {}),
    r"R workspace.*load\(.*write\.csv": (lzma.compress(b"RDX3\nX\n\0\0\0\3"), {}),
    "R object.*readRDS": (gzip.compress(b"X\n\0\0\0\3"), {}),
    "SAS file cannot be read": (bytes(12) + b"\xc2\xea\x81\x60" + bytes(50), {}),
    "HTML, XML or JSON": (FRAME.to_json(), {}),
    "zip archive holds 'a.csv', 'b.csv'": (archive({"a.csv": CSV, "b.csv": CSV}), {}),
    "workbook is damaged": (workbook(Data=ROWS)[:-200], {}),
    "Parquet file is damaged": (parquet({"time": TIMES})[:-20], {}),
    "table is empty": (parquet({"time": pa.array([], pa.float64())}), {}),
    "row 2.*missing": (parquet({"time": [1.0, float("nan")]}), {}),
    "row 2.*infinite": (parquet({"time": [1.0, float("inf")]}), {}),
    "row 2.*the time is missing": (parquet({"time": [datetime.timedelta(days=1), None]}), {}),
    "row 2.*is a date": (workbook(Data=[["time"], [datetime.date(2020, 1, 31)]]), {}),
    "row 4.*no saved value": (workbook(Data=[["time"], [1], [2], ["=A2*5"]]), {}),
    "Its sheets are 'Data'": (workbook(Data=ROWS), {"sheet": "Other"}),
    "Drop --sheet": (CSV, {"sheet": "1"}),
    "klingon is unknown": (CSV, {"encoding": "klingon"}),
    "line 2 is not utf-8": (b"time,site\n12,K\xf6ln\n", {"encoding": "utf-8"}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusal(read, message):
    content, options = REFUSED[message]
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_path_that_is_not_a_file(tmp_path):
    for path, message in [
        (tmp_path, "a folder"),
        (tmp_path / "absent", "no such file"),
        ([1, 2], "file name"),
    ]:
        with pytest.raises(InputError, match=message):
            read_lifetimes(path)


def test_limits_on_size(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="larger than the limit"):
        read("1\n" * 5001)
    for packed in (
        archive({"xl/workbook.xml": " " * 50_000}),
        archive({"content.xml": " " * 50_000}),
        archive({"units.csv": "1\n" * 5001}),
        *(module.compress(b"1\n" * 5001) for module in (gzip, bz2, lzma)),
        parquet({"time": [1], "note": ["x" * 50_000]}),
    ):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read(packed)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"1\n" * 5001)))
    with pytest.raises(InputError, match="larger than the limit"):
        read_lifetimes("-")
