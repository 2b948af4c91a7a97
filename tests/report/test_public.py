"""`render`, `plot`, and how results show themselves."""

import copy
import dataclasses
import pickle
import sys
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from click.testing import CliRunner
from made_up_tables import named, power
from matplotlib.figure import Figure

import mcengine as mc
from mcengine.cli import main
from mcengine.report.formats import FORMATS
from mcengine.report.parquet import write_table

GOLDFISH = [42, 43, 51, 61, 66, 69, 71, 81, 82, 82]
FALLING = np.random.default_rng(0).weibull(0.3, 60)


@pytest.mark.parametrize("format", FORMATS)
def test_render_gives_what_show_prints(format, tmp_path):
    write_table(table := power(["a<b", "uba"]), tmp_path / "t.parquet")
    shown = CliRunner().invoke(main, ["show", str(tmp_path / "t.parquet"), "--format", format]).stdout
    assert mc.render(table, format.upper()) == shown
    assert repr(mc.render(table, format)) == shown.rstrip("\n")
    assert (mc.render(table) == shown) == (format == "latex")
    assert format != "html" or ("a&lt;b" in shown and "a<b" not in shown)


@pytest.mark.parametrize("show", [mc.render, mc.plot])
@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        (pa.table({"n": [1]}), "no mcengine metadata"),
        (power().drop_columns("ci_low"), "'ci_low' is missing"),
        ({"power": power()}, "Choose one by its name: 'power'"),
        ("power.parquet", "not str"),
    ],
)
def test_anything_but_a_result_table_is_refused(show, argument, cause):
    with pytest.raises(mc.InputError, match=cause):
        show(argument)


def test_a_table_is_plotted_and_shows_in_a_notebook():
    figure = mc.plot(named("sample_size", "mine"))
    assert isinstance(figure, Figure)
    assert figure.axes[0].lines[0].get_xdata().tolist() == [20]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_ipython_formats_only_result_tables(monkeypatch):
    class Formatter(dict):
        def for_type_by_name(self, module, name, show):
            self[f"{module}.{name}"] = show

    shell = SimpleNamespace(
        display_formatter=SimpleNamespace(formatters={"text/html": (known := Formatter())})
    )
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    mc._show_tables_in_notebooks()
    show = known[f"{pa.Table.__module__}.Table"]
    assert "<td>0.100</td>" in show(power())
    assert show(pa.table({"n": [1]})) is show(power().select(["n"])) is None


def test_results_print_their_conclusion():
    assert repr(mc.wear_out(GOLDFISH)).startswith("Wear-out: the failure rate rises")
    assert str(mc.ageing_test(GOLDFISH, "hp-nbue")).startswith(
        "hp-nbue rejects exponentiality in favour of ageing"
    )
    assert "points the other way" in str(mc.ageing_test(FALLING, "hp-nbue"))
    assert "in favour of early failures" in str(mc.ageing_test(FALLING, "hp-nbue:tail=both"))
    assert "no direction" in str(mc.ageing_test(FALLING, "ks", replications=999))
    with pytest.warns(mc.McengineWarning):
        assert "no sign of wear-out" in str(mc.ageing_test(FALLING, "uba", replications=999))
    lines = repr(battery := mc.ageing_battery(GOLDFISH, ["nbu2", "E[Y<0.5]"], replications=999)).splitlines()
    assert lines[0].startswith("Exponentiality is rejected at the 5% level")
    assert (len(lines), max(map(len, lines)) <= 100) == (4, True)
    assert "E[Y&lt;0.5]" in battery._repr_html_()


def test_a_result_keeps_the_data_for_its_plot_outside_its_fields():
    battery = mc.ageing_battery(GOLDFISH, ["nbu2", "hp-nbue"], [1] * 9 + [0], replications=20_000)
    exact = mc.ageing_test(GOLDFISH, "hp-nbue")
    for result, panels in ((mc.wear_out(GOLDFISH), 4), (battery, 6), (battery.results[1], 5), (exact, 5)):
        assert list(vars(result)) == [field.name for field in dataclasses.fields(result)]
        again = pickle.loads(pickle.dumps(copy.deepcopy(result)))
        assert again == result
        assert len(mc.plot(again).axes) == panels
    assert len(pickle.dumps(battery)) < 150_000
    assert mc.plot(exact).axes[4].lines[0].get_xdata()[0] == exact.statistic
    with pytest.raises(mc.InputError, match="no longer holds its data"):
        mc.plot(dataclasses.replace(exact))
