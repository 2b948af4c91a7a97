"""Too many units are refused before the text is split into cells."""

import gzip
import tracemalloc

import pytest
from typed_files import workbook

from mcengine._util import limits
from mcengine.errors import InputError

MOST = 20_000
WIDE = ",0.25" * 20

TOO_MANY = {
    "one line": ("7.5 " * 500_000, {}),
    "one line with commas": ("7.5," * 500_000, {}),
    "one line, the time named": ("7.5\t" * 500_000, {"time": 1}),
    "a script": ("x <- c(" + "7.5, " * 400_000 + "1)", {}),
    "a column": ("7.5\r" * 500_000, {}),
    "a grid": (("7.5 " * 50 + "\n") * 10_000, {}),
    "a grid of lifetimes": ("Table 1. Valves\n" + ("7.5 " * 50 + "\n") * 10_000, {"time": "all"}),
    "wrapped": (("7.5, " * 40 + "\n") * 10_000 + "3", {}),
    "one row too many": (f"time{',x' * 20}\n" + f"7.5{WIDE}\n" * (MOST + 1), {}),
    "counts": (f"time,count{',x' * 20}\n" + f"7.5,2{WIDE}\n" * (MOST - 1000), {}),
    "quoted counts": (f'"time","count"{",x" * 20}\n' + f'7.5,"2"{WIDE}\n' * (MOST - 1000), {}),
    "side by side": (
        f"failures,suspensions{',x' * 20}\n" + f"7.5,8.5{',ab.c' * 20}\n" * (MOST - 1000),
        {"censored": "suspensions"},
    ),
}


@pytest.fixture(autouse=True)
def small_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_N", MOST)


@pytest.mark.parametrize("layout", TOO_MANY)
def test_refusal_takes_little_more_memory_than_the_file(read, layout, monkeypatch):
    text, options = TOO_MANY[layout]
    content = gzip.compress(text.encode()) if layout == "a column" else text.encode()
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", len(text))
    read("1 2")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit of 20,000 units"):
            read(content, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5 * len(text)  # split into cells, each takes over ten times its size


@pytest.mark.parametrize(
    "text",
    [
        "Rig 4\n# made in 2020\ntime,site\n" + "1234.5,north\n" * MOST + "\nTotal,9\nSource: rig 4\n",
        "time,count\n" + "1234.5000000,2\n" * (MOST // 2) + f"Total,{MOST}\n",
        "Table 1. Lifetimes of 20000 valves\n" + ", ".join(["1,234,050.5"] * MOST),
    ],
    ids=["margins", "a total of counts", "thousands"],
)
def test_a_file_at_the_limit_is_read(read, text):
    assert len(read(text).times) == MOST


def test_a_sheet_is_measured_before_it_is_loaded(read, monkeypatch):
    content = workbook(Data=[[7.5]] * 1100, Small=[[1], [2]])
    monkeypatch.setattr(limits, "MAX_N", 10)
    assert len(read(content, sheet="Small", status="none").times) == 2
    monkeypatch.setattr("openpyxl.load_workbook", None)
    with pytest.raises(InputError, match="more rows"):
        read(content)
