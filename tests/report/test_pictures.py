"""A report's pictures are the same whether this process or a worker draws them."""

import matplotlib
from made_up_tables import critical, critical_row

from mcengine.report import pictures


def test_a_worker_process_uses_the_matplotlib_settings_of_its_parent(monkeypatch):
    table = critical(critical_row(n=5), critical_row(n=6))
    plain = pictures.pictures_of(table)
    with matplotlib.rc_context({"axes.facecolor": "yellow"}), pictures.PlotDrawer(2) as plot_drawer:
        expected = pictures.pictures_of(table)
        monkeypatch.delattr(pictures, "pictures_of")
        plot_drawer.begin(table)
        assert plot_drawer.pictures(table) == expected != plain
