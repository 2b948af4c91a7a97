"""The figure for late entry, inspections, groups and repairs."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy import stats

from mcengine.inference.observed import ObservedData
from mcengine.report.sample_plot import _draw

pytestmark = pytest.mark.filterwarnings("error", "ignore::DeprecationWarning")

LIVES = stats.weibull_min(2).ppf(np.arange(0.5, 200) / 200)
RATE, WEIBULL, TTT = "Failure rate against age", "Weibull probability plot", "Total time on test"


def exact(times, entry=None, stratum=None):
    return ObservedData.of_bounds(times, times, entry, stratum)


def inspected(step):
    lower = np.floor(LIVES / step) * step
    return ObservedData.of_bounds(lower, lower + step)


def figure_of(data, heading=("file.csv", "The verdict."), time_label="", names=()):
    return _draw([data], [None], [], list(heading), time_label, names)


def text_of(figure):
    return " ".join(text.get_text() for text in figure.texts)


def legend_of(figure):
    return [text.get_text() for text in figure.subfigs[0].legends[0].texts]


KINDS = {
    "late entry": (
        lambda unit: exact(LIVES * unit, LIVES * unit / 3),
        [RATE, "Product-limit survival, with late entry", WEIBULL, TTT],
    ),
    "inspections": (
        lambda unit: ObservedData.of_bounds(inspected(0.5).lower * unit, inspected(0.5).upper * unit),
        [RATE, "Turnbull survival", WEIBULL],
    ),
    "repairs": (
        lambda unit: ObservedData.of_repairs(LIVES * unit, np.arange(200) < 195, np.arange(200) % 5),
        ["Rate of repairs against age", "Mean cumulative function", "Crow-AMSAA (Duane) plot"],
    ),
}


@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_data_has_its_panels_and_all_the_text_fits(kind, unit):
    make, titles = KINDS[kind]
    heading = ["file.csv", "The verdict. " * 12, *["WIDE WORDS cost $1 or $2. " * 9] * 10]
    figure = figure_of(make(unit), heading, "$ per\nhour $ " * 40)
    FigureCanvasAgg(figure).draw()
    assert [axes.get_title().split("\n")[0] for axes in figure.axes] == titles
    assert figure.axes[0].get_xlabel().startswith(r"\$ per hour \$")
    assert text_of(figure).count(r"\$1") == 90
    labels = [text for axes in figure.axes for text in (axes.title, axes.xaxis.label, axes.yaxis.label)]
    boxes = [each.get_window_extent() for each in [*figure.texts, *labels, *figure.subfigs[0].legends]]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert min(axes.bbox.height for axes in figure.axes) > 2.5 * figure.dpi
    assert min(len(axis.get_ticklocs()) for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)) >= 2


def test_under_late_entry_the_points_and_the_fit_are_conditioned_alike():
    _, survival, weibull, _ = figure_of(exact(np.sqrt(1 + LIVES**2), np.ones(200))).axes
    assert "given survival to 1)" in survival.get_title()
    for line in survival.lines[0], survival.lines[-2]:
        assert line.get_ydata() == pytest.approx(np.exp(1 - line.get_xdata() ** 2), abs=0.01)
    for line in weibull.lines[:2]:
        assert line.get_ydata() == pytest.approx(line.get_xdata() ** 2 - 1, rel=0.04)


def test_no_curve_counts_failures_where_nobody_was_watched():
    lives, entry = np.tile(LIVES**2, 2), np.repeat([0.0, 3.0], 200)
    ends = entry + np.minimum(lives, 1.0)
    figure = figure_of(ObservedData.of_bounds(ends, np.where(lives < 1, ends, np.inf), entry))
    assert "nothing was watched" in text_of(figure)
    for axes in figure.axes[:2]:
        ages, values = axes.lines[0].get_data()
        assert np.isnan(values[(ages > 1) & (ages < 3)]).tolist() == [True]
    estimate, constant = figure.axes[1].lines[0], figure.axes[1].lines[-1]
    assert [estimate.get_ydata()[-1], constant.get_ydata()[-1]] == pytest.approx([np.exp(-2)] * 2, abs=0.005)


def test_survival_between_inspections_is_not_drawn_as_known():
    ages, levels = figure_of(inspected(0.5)).axes[1].lines[0].get_data()
    joined = ~np.isnan(levels[:-1] + levels[1:])
    assert np.diff(ages)[joined].sum() == 0
    known = ~np.isnan(levels)
    assert levels[known] == pytest.approx((ages[known, None] < LIVES).mean(axis=1))


def test_narrow_intervals_have_a_total_time_on_test_plot():
    across, up = figure_of(inspected(1 / 32)).axes[3].lines[1].get_data()
    ages = np.interp(across[1:-1], np.arange(1, 201) / 200, LIVES)
    expected = [np.minimum(LIVES, age).mean() / LIVES.mean() for age in ages]
    assert up[1:-1] == pytest.approx(expected, abs=0.02)


def test_of_many_groups_those_with_most_failures_are_drawn_each_on_its_own():
    stratum = np.repeat(np.arange(16), np.arange(2, 18))
    times = np.concatenate([np.arange(1.0, size + 1) * 2**size for size in range(2, 18)])
    figure = figure_of(exact(times, stratum=stratum), names=[f"${k}" for k in range(16)])
    assert "Of the 16 groups, the 14 with most failures" in text_of(figure)
    assert legend_of(figure)[:-1] == [rf"\${k}" for k in range(2, 16)]
    assert np.unique(figure.axes[1].lines[0].get_ydata()) == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("log", "log")


def test_groups_may_have_one_failure_or_none():
    times, upper = np.array([0.0, 2, 3, 5, 6, 7, 8]), np.array([0.0, 2, 3, 5, np.inf, np.inf, np.inf])
    figure = figure_of(ObservedData.of_bounds(times, upper, None, np.array([0, 0, 0, 1, 1, 2, 2])))
    FigureCanvasAgg(figure).draw()
    assert legend_of(figure)[:3] == ["group 1", "group 2", "group 3: no failures"]
    assert "1 failure(s) at age 0" in text_of(figure)
    upper_limit = figure.axes[0].collections[2].get_paths()[0].vertices[:, 1].max()
    assert upper_limit == pytest.approx(-np.log(0.025) / 15)


def test_the_power_law_of_one_system_is_crows_estimate():
    ages = np.array([3.0, 5, 8, 9, 9.5, 10])
    points, fit, constant = figure_of(ObservedData.of_repairs(ages, ages < 10)).axes[2].lines
    shape = 5 / np.log(10 / ages[:5]).sum()
    assert points.get_ydata().tolist() == [1, 2, 3, 4, 5]
    assert fit.get_ydata() == pytest.approx(5 * (fit.get_xdata() / 10) ** shape, rel=1e-5)
    assert constant.get_ydata() == pytest.approx(constant.get_xdata() / 2)


def test_records_without_an_end_are_pointed_out():
    data = ObservedData.of_repairs(LIVES, np.arange(200) < 198, np.arange(200) % 5)
    assert "3 records end at a repair" in text_of(figure_of(data))
