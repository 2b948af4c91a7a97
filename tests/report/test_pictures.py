"""Pictures are the same wherever they are drawn."""

import os

import matplotlib
from made_up_tables import critical, critical_row

from mcengine.report.background import BackgroundRenderer
from mcengine.report.pictures import pictures_of


def test_another_process_draws_the_same_with_this_ones_settings():
    def draw(table):
        return os.getpid(), pictures_of(table)

    table = critical(critical_row(n=5), critical_row(n=6))
    plain = pictures_of(table)
    with matplotlib.rc_context({"axes.facecolor": "yellow"}), BackgroundRenderer(2) as renderer:
        renderer.begin(draw, table)
        process, drawn = renderer.result(draw, table)
        assert process != os.getpid() and drawn == pictures_of(table) != plain
