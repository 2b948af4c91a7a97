"""`mcengine test` on groups, failure modes, repairs and inspections."""

import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import mcengine as mc
from mcengine.cli import main

LIVES = stats.weibull_min(4).ppf(np.arange(0.5, 12) / 12)
STRESSES = "hours,oven\n" + "".join(
    f"{scale * life:.3f},{name}\n"
    for name, scale in (("hot", 50), ("warm", 700), ("cool", 9000))
    for life in LIVES
)
WORN, SURGES = 300 * LIVES, 400 * stats.weibull_min(0.5).ppf(np.arange(0.5, 20) / 40)
MODES = "cycles,cause\n" + "".join(
    f"{time:.4f},{mode}\n"
    for mode, times in (("$worn$", WORN), ("surge", SURGES), ("fire", [99]), ("", [380] * 3))
    for time in times
)


@pytest.fixture
def test():
    command = ["test", "-", "--replications", "1000", "--workers", "1"]
    return lambda text, *flags: CliRunner().invoke(
        main, [*command, *flags], input=text, catch_exceptions=False
    )


def test_the_verdict_within_groups_comes_first_and_is_that_of_the_function(test):
    text = test(STRESSES, "--group", "oven").stdout
    assert text.startswith("The 3 groups together, each at its own rate:\nWear-out")
    found = json.loads(test(STRESSES, "--group", "oven", "--json").stdout)
    expected = mc.wear_out(np.outer([50, 700, 9000], LIVES).round(3).ravel(), group=np.repeat([1, 2, 3], 12))
    assert found["within_groups"]["conclusion"] == expected.conclusion
    assert found["within_groups"]["b10"] is None
    assert [each["wear_out"]["scale"] for each in found["groups"]] == pytest.approx([50, 700, 9000], rel=0.01)


def test_groups_too_small_for_verdicts_of_their_own_still_get_one_together(test, tmp_path):
    text = "hours,status,lot\n" + "".join(f"{k + 9.31},F,L{k}\n{k + 9.87},S,L{k}\n" for k in range(8))
    found = json.loads(test(text, "--group", "lot", "--json", "--plot", str(tmp_path / "a.png")).stdout)
    assert found["within_groups"]["events"] == 8 and found["within_groups"]["statistic"] > 4
    assert {each["wear_out"]["verdict"] for each in found["groups"]} == {"no verdict"}


def test_an_unused_column_that_changes_the_verdict_is_named(test, tmp_path):
    done = test(STRESSES)
    assert done.stdout.startswith("Early failures")
    assert "point to wear-out" in done.stderr and "--group oven" in done.stderr
    (tmp_path / "ovens.csv").write_text(STRESSES)
    with pytest.warns(mc.McengineWarning, match="group=data.group"):
        mc.wear_out(mc.read_lifetimes(tmp_path / "ovens.csv"))


def test_covariates_that_leave_the_verdict_alone_and_bands_of_the_time_stay_quiet(test, rng):
    strong = np.arange(300) % 2
    lives = rng.weibull(2, 300) * 100 * 1.6**strong
    text = "hours,make,shift\n" + "".join(
        f"{a:.3f},{'AB'[b]},{rng.choice(list('xyz'))}\n" for a, b in zip(lives, strong, strict=True)
    )
    assert "--group" not in test(text, "--statistic", "nbu2").stderr
    text = "hours,band\n" + "".join(
        f"{a:.3f},{'pqr'[min(int(a // 60), 2)]}\n" for a in rng.exponential(100, 300)
    )
    assert "--group" not in test(text, "--statistic", "nbu2").stderr


def test_each_mode_is_tested_with_the_others_censored(test):
    found = json.loads(test(MODES, "--mode", "cause", "--json").stdout)
    worn, surge, fire = (each["wear_out"] for each in found["modes"])
    assert [each["mode"] for each in found["modes"]] == ["$worn$", "surge", "fire"]
    assert (worn["verdict"], surge["verdict"], fire["verdict"]) == (
        "wear-out",
        "early failures",
        "no verdict",
    )
    assert worn.keys() == fire.keys() == found["wear_out"].keys()
    censored = stats.CensoredData(WORN, right=[*SURGES, 99, 380, 380, 380])
    assert worn["shape"] == pytest.approx(stats.weibull_min.fit(censored, floc=0)[0], rel=1e-3)
    rows = [line.split() for line in test(MODES, "--mode", "cause").stdout.splitlines()]
    assert ["$worn$", "12", "wear-out"] in [row[:3] for row in rows]


def test_a_mode_of_repair_keeps_the_whole_record(test):
    text = "engine,age,part\nA,10.03,pump\nA,30,belt\nA,40,pump\nA,50,belt\n"
    found = json.loads(test(text, "--system", "engine", "--mode", "part", "--json").stdout)
    assert found["modes"][0]["wear_out"]["pvalue"] == pytest.approx(stats.irwinhall(2).sf(50.03 / 50))
    assert (found["total_time"], found["results"], found["overall"]) == (50, [], None)
    assert "do not apply to repairs" in found["notes"][-1]


def test_inspections_get_a_verdict_and_a_reason_for_having_no_class_tests(test):
    text = "ok,failed,count\n0,100,1\n100,200,6\n200,300,14\n300,,9\n"
    done = test(text, "--lower", "ok", "--upper", "failed")
    assert done.stdout.startswith("Wear-out") and "In detail" not in done.stdout
    assert "class tests need the failure times" in done.stdout
    refused = test("ok,failed,count\n0,100,7\n100,,9\n", "--lower", "ok", "--upper", "failed")
    assert refused.exit_code == 2 and "inspected at one age" in refused.stderr


@pytest.mark.parametrize(("flags", "panels"), [((), 4), (("--statistic", "nbu2"), 5)])
def test_the_plot_keeps_the_heading_and_the_warnings(test, flags, panels, monkeypatch, tmp_path):
    figures = []
    monkeypatch.setattr("mcengine.report.figures.save_figure", lambda figure, _: figures.append(figure))
    test(STRESSES, "--plot", str(tmp_path / "a.png"), *flags)
    [figure] = figures
    assert len(figure.axes) == panels and "hours" in figure.axes[0].get_xlabel()
    assert "--group oven" in " ".join(text.get_text() for text in figure.texts)


def two_constant_modes(intervals, rate_of_b):
    """Rows with the expected counts of 25,000 units, whose mode A has the rate 0.3."""
    total = 0.3 + rate_of_b
    return [
        (low, high, mode, round(25_000 * rate / total * (np.exp(-total * low) - np.exp(-total * high))))
        for low, high in intervals
        for mode, rate in (("A", 0.3), ("B", rate_of_b))
    ]


@pytest.mark.parametrize("visits", [[0, 1, 2, 3, 4], [0, 0.25, 0.5, 1, 2, 4]])
@pytest.mark.parametrize("rate_of_b", [0.05, 0.6])
def test_another_modes_failures_between_inspections_make_no_trend(test, visits, rate_of_b):
    rows = two_constant_modes(itertools.pairwise(visits), rate_of_b)
    rows.append((4, "", "", round(25_000 * np.exp(-4 * (0.3 + rate_of_b)))))
    text = "ok,failed,cause,count\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    found = json.loads(test(text, "--lower", "ok", "--upper", "failed", "--mode", "cause", "--json").stdout)
    mode_a = found["modes"][0]["wear_out"]
    assert (mode_a["verdict"], mode_a["pattern"]) == ("no evidence", None)
    assert (mode_a["shape"], mode_a["scale"]) == pytest.approx((1, 1 / 0.3), rel=0.003)


def test_rounded_modes_get_the_right_fit_and_no_doubt(test):
    rows = two_constant_modes(itertools.pairwise(range(13)), 0.6)
    text = "year,cause,count\n" + "".join(
        f"{high},{mode},{count}\n" for _, high, mode, count in rows if count
    )
    found = json.loads(
        test(text, "--mode", "cause", "--rounded", "up", "--statistic", "nbu2", "--json").stdout
    )
    mode_a = found["modes"][0]["wear_out"]
    assert (mode_a["verdict"], mode_a["doubt"], mode_a["events"]) == (
        "no evidence",
        None,
        sum(row[3] for row in rows[::2]),
    )
    assert (mode_a["shape"], mode_a["scale"]) == pytest.approx((1, 1 / 0.3), rel=0.003)


def test_a_trend_that_another_modes_timing_could_explain_is_withheld(test, rng):
    # Mode A has a constant rate, mode B wears out, and each unit is inspected once.
    a, b, visit = rng.exponential(3, 6000), rng.weibull(6, 6000), rng.choice([0.3, 0.7, 1.1], 6000)
    text = "ok,failed,cause\n" + "".join(
        f"{c},,\n" if min(x, y) > c else f"0,{c},{'AB'[int(y < x)]}\n"
        for x, y, c in zip(a, b, visit, strict=True)
    )
    found = json.loads(test(text, "--lower", "ok", "--upper", "failed", "--mode", "cause", "--json").stdout)
    verdicts = {
        each["mode"]: (each["wear_out"]["verdict"], each["wear_out"]["doubt"]) for each in found["modes"]
    }
    assert verdicts == {"A": ("no evidence", "other modes"), "B": ("wear-out", None)}
