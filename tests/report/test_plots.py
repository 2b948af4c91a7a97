"""Plots of result tables show the right points, and are reproducible byte for byte."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from made_up_tables import (
    AWKWARD,
    ELEVEN,
    TWELVE,
    audit_row,
    critical,
    critical_row,
    efficiency,
    named,
    power,
)
from matplotlib.backends.backend_agg import RendererAgg

from mcengine._util.table_kinds import make_table
from mcengine.errors import InputError
from mcengine.report import plots
from mcengine.report.figures import check_plot_path, figure_bytes


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


def test_critical_values_are_drawn_against_n_with_their_band():
    rows = [critical_row(n=n, critical_value=1 / n, ci_low=0.9 / n, ci_high=1.2 / n) for n in (20, 5, 10)]
    (axes,) = plots.draw(critical(*rows)).axes
    assert axes.lines[0].get_xydata().tolist() == [[5, 0.2], [10, 0.1], [20, 0.05]]
    corners = {tuple(corner) for corner in axes.collections[0].get_paths()[0].vertices}
    assert corners == {(n, factor / n) for n in (5, 10, 20) for factor in (0.9, 1.2)}


def test_infinite_values_leave_a_gap():
    rows = [
        critical_row(n=4, critical_value=-math.inf, ci_low=-math.inf),
        critical_row(n=5, ci_high=math.inf),
    ]
    figure = plots.draw(critical(*rows, critical_row(n=6)))
    assert np.isnan(figure.axes[0].lines[0].get_ydata()).tolist() == [True, False, False]
    assert figure_bytes(figure, "svg")


@pytest.mark.parametrize(
    ("statistics", "alternatives", "sizes", "panels", "across"),
    [
        (2, TWELVE[:3], [10, 20], ["lfr, n = 10", "lfr, n = 20"], [1.5, 2, 3]),
        (2, TWELVE[:2], [10, 20, 50], ["lfr:1.5", "lfr:2"], [10, 20, 50]),
        (1, TWELVE[:6], [10, 20], ["nbu2, lfr", "nbu2, makeham"], [1.5, 2, 3]),
        (1, ["max(gamma:2,lfr:1)", "lfr:1"], [10, 20], ["nbu2"], [10, 20]),
        (2, [*TWELVE[:2], "exponential"], [10], ["lfr, n = 10", "exponential, n = 10"], [1.5, 2]),
    ],
)
def test_power_is_drawn_against_what_varies_most(statistics, alternatives, sizes, panels, across):
    table = power(ELEVEN[:statistics], alternatives, sizes)
    figure = plots.draw(table)
    assert titles(figure) == panels
    assert list(figure.axes[0].lines[0].get_xdata()) == across
    drawn = {number for axes in figure.axes for line in axes.lines for number in line.get_xydata().flat}
    assert drawn >= set(table["power"].to_pylist())


def test_eleven_lines_differ_without_colour():
    figure = plots.draw(power(ELEVEN, TWELVE[:3]))
    markers = [line.get_marker() for line in figure.axes[0].lines]
    assert len(set(markers)) == 11
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ELEVEN
    assert [handle.get_marker() for handle in figure.legends[0].legend_handles] == markers


def test_efficiencies_are_drawn_as_a_dot_plot():
    (axes,) = plots.draw(efficiency()).axes
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert {names[int(y)]: x for x, y in axes.lines[0].get_xydata()} == {"nbu2": 0.580948, "mine": 0.4}


def test_audit_has_a_panel_for_each_printed_table():
    figure = plots.draw(make_table("audit", [audit_row(), audit_row(table="two", printed=0.5)], {}))
    assert titles(figure) == ["one", "two"]
    assert figure.axes[1].lines[0].get_xydata().tolist() == [[0.12112, 0.5]]


def test_the_title_says_when_panels_are_left_out(monkeypatch):
    monkeypatch.setattr(plots, "MOST_PANELS", 2)
    assert "the first 2 of 4 panels" in plots.draw(power(ELEVEN[:2], TWELVE)).get_suptitle()


# An old Matplotlib calls a new pyparsing by deprecated names.
@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning:(matplotlib|pyparsing)")
def test_names_are_not_read_as_maths(monkeypatch):
    drawn = []
    monkeypatch.setattr(
        RendererAgg, "draw_text", lambda _, gc, x, y, text, *a, **k: drawn.append(text.strip())
    )
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    names = [*AWKWARD, r"$\nonsense$"]
    figure_bytes(plots.draw(power(names, TWELVE[:2], title="$5 or $6")), "png", dpi=30)
    assert {*names, "$5 or $6", "[U+5BFF][U+547D]"} - set(drawn) == {"寿命"}


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_same_bytes_on_any_thread_and_day(suffix, start, tmp_path, monkeypatch):
    table = power(["<b>", "a--b"], TWELVE[:3])
    first, second = tmp_path / f"first.{suffix}", tmp_path / f"second.{suffix}"
    settings = matplotlib.rcParams.copy()
    plots.plot_table(table, first)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(plots.plot_table, table, second).result()
    assert first.read_bytes().startswith(start)
    assert first.read_bytes() == second.read_bytes()
    assert dict.items(matplotlib.rcParams) == dict.items(settings)


def test_every_svg_reference_has_a_target():
    elements = list(ElementTree.fromstring(figure_bytes(plots.draw(power(sizes=[5, 9])), "svg")).iter())
    values = [
        value
        for element in elements
        for name, value in element.items()
        if name.endswith(("href", "clip-path"))
    ]
    assert {value.partition("#")[2].rstrip(")") for value in values} < {
        element.get("id") for element in elements
    }
    assert any(value.startswith("url") for value in values)


@pytest.mark.parametrize("kind", ["classes", "claims"])
def test_kinds_without_a_plot_say_so(kind, tmp_path):
    with pytest.raises(InputError, match=f"{kind} has no plot"):
        plots.plot_table(named(kind, "mine"), tmp_path / "plot.png")
    assert not list(tmp_path.iterdir())


def test_bad_paths_are_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        check_plot_path(tmp_path / "plot.jpg")
    with pytest.raises(InputError, match="Cannot write"):
        check_plot_path(tmp_path / "file" / "plot.png")
