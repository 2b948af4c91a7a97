"""Pictures are the same wherever they are drawn."""

import matplotlib
from made_up_tables import critical, critical_row

from mcengine.report import pictures


def test_another_process_draws_the_same_with_this_ones_settings(monkeypatch):
    table = critical(critical_row(n=5), critical_row(n=6))
    plain = pictures.pictures_of(table)
    with matplotlib.rc_context({"axes.facecolor": "yellow"}), pictures.Studio(2) as studio:
        expected = pictures.pictures_of(table)
        monkeypatch.delattr(pictures, "pictures_of")
        studio.begin(table)
        assert studio.pictures(table) == expected != plain
