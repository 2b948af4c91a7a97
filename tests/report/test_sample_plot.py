"""The figure of a tested sample."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy import stats

import mcengine as mc
from mcengine.engine.driver import Engine
from mcengine.inference.file_tests import FileTests
from mcengine.inference.records import Records
from mcengine.report.sample_answer import VerdictReport
from mcengine.report.sample_plot import draw_file

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

LIVES = stats.weibull_min(2).ppf(np.arange(0.5, 40) / 40)
WARRANTY = np.repeat([110.0, 140, 165, 210], [2, 3, 4, 1200])
SAMPLES = {
    "complete": (LIVES, LIVES > 0, None),
    "hardly any fail": (WARRANTY, WARRANTY < 200, None),
    "twelve decades": (LIVES**12, LIVES < 1.5, None),
    "a narrow range": (1e6 + LIVES, LIVES > 0, None),
    "tiny": (LIVES * 1e-200, LIVES > 0, None),
    "rounded, with zeros": (np.floor(LIVES * 4), LIVES < 2, "down"),
    "all equal": (np.full(5, 3.0), np.ones(5, bool), None),
}


def drawn(times, event, rounded, group=None):
    statistics = [mc.statistic(name) for name in ("nbul", "ubact")]
    tests = FileTests(
        Records.of(times, event, group=group), statistics, rounded, replications=500, all_nulls=True
    )
    with Engine(1) as engine:
        tests.run_verdicts(engine)
        outcomes = {group: battery.run(engine) for group, battery in tests.batteries.items()}
    figure = draw_file(VerdictReport("$a$.csv", {}, [], tests), outcomes)
    FigureCanvasAgg(figure).draw()
    return figure


@pytest.mark.parametrize("name", SAMPLES)
def test_every_axis_has_labels_that_do_not_overprint(name):
    panels = drawn(*SAMPLES[name]).axes
    assert [each.get_title().split("\n")[0] for each in panels[:4]] == [
        "Failure rate against age",
        "Life-table survival" if SAMPLES[name][2] else "Kaplan-Meier survival",
        "Weibull probability plot",
        "Total time on test",
    ]
    for axis in [each.xaxis for each in panels] + [each.yaxis for each in panels[:4]]:
        low, high = sorted(axis.get_view_interval())
        shown = [
            tick.label1
            for tick in axis.get_major_ticks(len(axis.get_majorticklocs()))
            if low <= tick.get_loc() <= high
        ]
        assert len({label.get_text() for label in shown}) == len(shown) > 0
        boxes = [label.get_window_extent() for label in shown]
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_survival_curve_fills_its_axis_when_few_fail():
    survival = drawn(*SAMPLES["hardly any fail"]).axes[1]
    assert survival.lines[0].get_ydata()[-1] == pytest.approx(1200 / 1209)
    assert 9 / 1209 < np.ptp(survival.get_ylim()) < 1.2 * 9 / 1209


def test_a_weibull_sample_lies_on_its_fitted_line_and_above_the_diagonal():
    weibull, ttt = drawn(*SAMPLES["complete"]).axes[2:4]
    points, fit, exponential = weibull.lines
    assert points.get_ydata() == pytest.approx(points.get_xdata() ** 2)
    shape, _, scale = stats.weibull_min.fit(LIVES, floc=0)
    assert fit.get_ydata() == pytest.approx((fit.get_xdata() / scale) ** shape, rel=1e-3)
    assert exponential.get_ydata() == pytest.approx(exponential.get_xdata() / LIVES.mean())
    across, up = ttt.lines[1].get_data()
    assert up[1:] == pytest.approx([np.minimum(LIVES, time).sum() / LIVES.sum() for time in LIVES])
    assert (up[1:-1] > across[1:-1]).all()


def test_groups_share_the_plots_and_have_a_null_law_each():
    figure = drawn(*SAMPLES["complete"], ["_a", "$b$"] * 20)
    assert len(figure.axes) == 6
    assert [text.get_text().split(",")[0] for text in figure.subfigs[0].legends[0].texts[:2]] == [
        " _a: wear-out",
        r"\$b\$: wear-out",
    ]
