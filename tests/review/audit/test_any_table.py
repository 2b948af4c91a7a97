"""Auditing a table that a user brings. The tables come from the papers, statsmodels or plain NumPy."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import mcengine as mc
from mcengine._util.table_kinds import describe
from mcengine.cli import main
from mcengine.engine.driver import Engine
from mcengine.report.parquet import read_table
from mcengine.review.audit.pilot import Pilot
from mcengine.review.audit.search import SlipSearch
from mcengine.review.audit.slips import StatisticReadings
from mcengine.review.audit.verdicts import Audit
from mcengine.review.papers.printed_tables import printed_cells
from mcengine.sums.derived.rescaled import OverMean

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")

PRINTED_REPLICATIONS, SIZES, LEVELS = 10_000, (5, 10, 20, 40), np.array([0.9, 0.95, 0.99])
SHAPES = (1, 1.25, 1.5, 2)


@pytest.fixture
def audit(tmp_path):
    def run(headings, rows, statistic="nbu2", printed_replications=PRINTED_REPLICATIONS, digits=4, **options):
        lines = [
            ["n", *headings],
            *([n, *(f"{value:.{digits}f}" for value in row)] for n, row in rows.items()),
        ]
        (tmp_path / "t.txt").write_text("\n".join(" ".join(map(str, line)) for line in lines))
        return mc.audit_table(
            tmp_path / "t.txt", statistic, printed_replications, **{"replications": 20_000} | options
        )

    return run


def verdicts(table):
    return Counter(table["verdict"].to_pylist())


def readings(table):
    return " ".join({row["reading"] for row in table.to_pylist() if row["verdict"] == "explained"})


def nbu2(rng, n, shape=1, raw=False, count=PRINTED_REPLICATIONS):
    x = rng.weibull(shape, (count, n))
    y = x if raw else x / x.mean(axis=1, keepdims=True)
    plain = np.exp(-y).mean(axis=1)
    return (y * np.exp(-y)).mean(axis=1) + plain**2 - plain


def points(rng, n, levels=LEVELS, **options):
    return np.quantile(nbu2(rng, n, **options), levels)


def powers(rng, n, level=0.95, cut=None, count=PRINTED_REPLICATIONS, **options):
    cut = np.quantile(nbu2(rng, n, count=count, **options), level) if cut is None else cut
    return np.array([np.mean(nbu2(rng, n, shape, count=count, **options) > cut) for shape in SHAPES])


def as_printed(table):
    """Return one of the papers' tables as CSV in long form."""
    cells = [cell for cell in printed_cells() if cell.table == table and cell.n <= 30]
    return "n,heading,printed\n".replace("heading", "law" if cells[0].law else "level") + "\n".join(
        f"{cell.n},{cell.law.name if cell.law else cell.level},{cell.text}" for cell in cells
    )


@pytest.mark.parametrize(
    ("table", "statistic", "printed_replications", "expected", "words"),
    [
        ("nbu2-2.4", "nbu2-paper", 10_000, {"explained": 36}, "exceeds the null's lower 5% point"),
        ("uba-3.1", "uba-paper", 5000, {"reproduced": 66, "explained": 22}, "but about its 98."),
        ("ubact-1", "ubact-paper", 10_000, {"explained": 18}, "/n), with z = 1.96, 2.33, 2.58"),
        ("nbu2-2.3", "nbu2", 10_000, {"explained": 18}, "true mean of 1. A factor of n/(n − 1)"),
        ("nbul-2", "nbul-paper", 5000, {"explained": 18, "unexplained": 9}, "lower 5% point"),
        ("nbul-1", "nbu2", 5000, {"unexplained": 18}, ""),
    ],
)
def test_the_search_finds_the_papers_slips(tmp_path, table, statistic, printed_replications, expected, words):
    (tmp_path / "t.csv").write_text(as_printed(table))
    found = mc.audit_table(tmp_path / "t.csv", statistic, printed_replications, replications=30_000)
    assert verdicts(found) == expected
    assert words in readings(found)
    if table == "uba-3.1":
        assert {row["level"] for row in found.to_pylist() if row["verdict"] == "explained"} == {0.99}


def test_the_lilliefors_table_of_statsmodels_is_reproduced(audit):
    from statsmodels.stats._lilliefors_critical_values import PERCENTILES, critical_values

    rows = {n: row for n, row in critical_values["exp"].items() if n in (3, 5, 10, 20, 50, 100)}
    assert verdicts(audit(PERCENTILES, rows, "ks", 10**7, digits=6)) == {"reproduced": 6 * len(PERCENTILES)}
    assert verdicts(audit(PERCENTILES, rows, "mrl-ks", 10**7, digits=6)) == {
        "unexplained": 6 * len(PERCENTILES)
    }


POINT_SLIPS = {
    "The other tail": lambda rng, n: points(rng, n, 1 - LEVELS),
    "half of α": lambda rng, n: points(rng, n, (1 + LEVELS) / 2),
    "not divided by their mean": lambda rng, n: points(rng, n, raw=True),
    "A factor of √n:": lambda rng, n: points(rng, n) * n**0.5,
    "A factor of n/(n − 1)": lambda rng, n: points(rng, n) * n / (n - 1),
    "in standard form": lambda rng, n: points(rng, n) * (n * 432 / 5) ** 0.5,
    "The sign is reversed": lambda rng, n: -points(rng, n, 1 - LEVELS),
    "10 times too large": lambda rng, n: points(rng, n) * 10,
    "the normal limit of nbu2": lambda _, n: stats.norm.ppf(LEVELS) * (5 / 432 / n) ** 0.5,
    "z√(0.75/n), with z = 1.28, 1.645, 2.33": lambda _, n: np.array([1.28, 1.645, 2.33]) * (0.75 / n) ** 0.5,
}


@pytest.mark.parametrize("words", POINT_SLIPS)
def test_a_slip_in_critical_values_is_named_and_put_right(audit, rng, words):
    table = audit(LEVELS, {n: POINT_SLIPS[words](rng, n) for n in SIZES})
    assert verdicts(table) == {"explained": 12}
    assert words in readings(table)
    right = np.concatenate([points(rng, n, count=40_000) for n in SIZES])
    assert table["right_value"].to_pylist() == pytest.approx(right, rel=0.06)
    assert table["computed"].to_pylist() == pytest.approx(table["printed"].to_pylist(), rel=0.12)


POWER_SLIPS = {
    "exceeds the null's lower 5% point": lambda rng, n: powers(rng, n, 0.05),
    "The other tail": lambda rng, n: 1 - powers(rng, n, 0.05),
    "at α = 0.1, not 0.05": lambda rng, n: powers(rng, n, 0.9),
    "normal limit": lambda rng, n: powers(rng, n, cut=1.645 * (5 / 432 / n) ** 0.5),
}


@pytest.mark.parametrize("words", POWER_SLIPS)
def test_a_slip_in_power_is_named(audit, rng, words):
    table = audit([f"weibull:{shape}" for shape in SHAPES], {n: POWER_SLIPS[words](rng, n) for n in (5, 15)})
    assert verdicts(table) == {"explained": 8}
    assert words in readings(table)


def test_dividing_the_times_by_their_mean_is_named_as_a_slip(audit, rng):
    rows = {n: points(rng, n) for n in SIZES}
    with pytest.warns(mc.McengineWarning, match="depends on the unit"):
        table = audit(LEVELS, rows, "E[X*exp(-X)] + E[exp(-X)]^2 - E[exp(-X)]")
    assert "were divided by their mean" in readings(table)


def test_slips_in_one_column_and_in_single_cells_are_told_apart(audit, rng):
    rows = {n: points(rng, n, [0.9, 0.95, 0.975]) for n in (*SIZES, 50)}
    rows[10][0] /= 10
    rows[20][1] *= 1.5
    table = audit(LEVELS, rows)
    found = {(row["n"], row["level"]): row for row in table.to_pylist()}
    assert verdicts(table) == {"reproduced": 8, "explained": 6, "unexplained": 1}
    assert "10 times too small" in found[10, 0.9]["reading"]
    assert (found[20, 0.95]["verdict"], found[20, 0.95]["z"] > 4) == ("unexplained", True)
    assert "its 97." in found[5, 0.99]["reading"]


@pytest.mark.parametrize("printed_replications", [1000, 10_000])
@pytest.mark.parametrize("factor", [1.37, 3])
def test_a_factor_that_no_slip_gives_stays_unexplained(audit, rng, printed_replications, factor):
    rows = {n: factor * points(rng, n, count=printed_replications) for n in SIZES}
    assert verdicts(audit(LEVELS, rows, printed_replications=printed_replications)) == {"unexplained": 12}


def test_a_slip_is_not_named_where_anything_would_match(audit):
    """Divided by n, every point rounds to 0; and 10 replications hardly bound a point."""
    assert verdicts(audit(LEVELS, dict.fromkeys((20, 30, 40), (0, 0, 0)), "jackson", digits=0)) == {
        "unexplained": 9
    }
    rows = dict.fromkeys((10, 20, 30, 40), (-0.5, -0.6, -0.7))
    assert "explained" not in verdicts(audit(LEVELS, rows, printed_replications=10))


@pytest.mark.parametrize("table", ["nbu2-2.3", "nbu2-2.4", "nbul-2", "uba-3.1", "ubact-1"])
def test_scrambled_tables_stay_unexplained(table, rng):
    cells = [cell for cell in printed_cells() if cell.table == table and cell.n in (5, 10, 15, 20, 25, 30)]
    plain = StatisticReadings(mc.statistic(table.partition("-")[0] + "-paper"))
    divided = StatisticReadings(OverMean(plain.statistic))
    with Engine(1) as engine:
        search = SlipSearch(Pilot(engine, cells, [plain, divided], 10_000, 0), plain, (divided, "Divided."))
        for _ in range(4):
            scrambled = [
                replace(cell, text=cells[k].text)
                for cell, k in zip(cells, rng.permutation(len(cells)), strict=True)
            ]
            [part] = search.parts(scrambled)
            assert part.slip is None
        findings = Audit(scrambled, [part], 2000, 0).run(engine)
    assert {finding.verdict for finding in findings} == {"unexplained"}


def test_a_right_power_table_with_its_own_critical_values_is_reproduced(audit, rng):
    """At a power near one half, the error in the critical value doubles the binomial error."""
    rows = {n: powers(rng, n, count=2000) for n in range(6, 30, 2)}
    cut = np.quantile(nbu2(rng, 30, count=100_000), 0.95 - 3 * (0.05 * 0.95 / 2000) ** 0.5)
    rows[30] = powers(rng, 30, cut=cut, count=100_000)
    table = audit(
        [f"weibull:{shape}" for shape in SHAPES], rows, printed_replications=2000, replications=10_000
    )
    assert verdicts(table) == {"reproduced": 52}
    assert not any(table["impossible"].to_pylist())


def test_a_point_far_too_large_is_caught_with_few_printed_replications(audit, rng):
    rows = {n: points(rng, n, count=1000) * [1, 1, 4 if n == 10 else 1] for n in SIZES}
    [missed] = [
        row
        for row in audit(LEVELS, rows, printed_replications=1000).to_pylist()
        if row["verdict"] != "reproduced"
    ]
    assert (missed["n"], missed["level"], missed["check"]) == (10, 0.99, "fisher")


def test_the_envelope_bounds_what_can_be_printed(audit):
    table = audit(["lfr:1", "weibull:1.5"], {10: [0.3, 0.37], 20: [0.1, 0.8]}, digits=3)
    assert table["impossible"].to_pylist() == [True, False, False, True]
    assert table["envelope"].to_pylist() == pytest.approx([0.165, 0.369, 0.295, 0.677], abs=0.015)
    assert "Impossible: 2 of the powers" in mc.render(table, "text")


def test_lower_tailed_and_two_sided_tables_match_their_exact_distributions(audit):
    """Gnedenko's statistic has an F distribution, and Gini's is 1 minus the mean of n - 1 uniforms."""
    rows = {n: stats.f(n, n).ppf([0.025, 0.975]) for n in (10, 20)}
    assert verdicts(audit(["2.5%", "97.5%"], rows, "gnedenko:tail=both")) == {"reproduced": 4}
    rows = {n: stats.irwinhall(n - 1).ppf([0.05, 0.01]) / (n - 1) for n in (10, 20)}
    rows[20][0] += 0.03
    table = audit(["95%", "99%"], rows, "gini")
    assert table["verdict"].to_pylist() == ["reproduced", "reproduced", "unexplained", "reproduced"]
    assert table["z"][2].as_py() > 4


def test_a_censored_table_needs_its_scheme(audit, tmp_path):
    made = mc.power(
        "nbu2:tail=both",
        "weibull:2",
        [10, 20, 30],
        censoring="type1:50%",
        replications=PRINTED_REPLICATIONS,
        seed=5,
    )
    rows = {row["n"]: [row["power"]] for row in made.to_pylist()}
    with_scheme = audit(["weibull:2"], rows, "nbu2:tail=both", censoring="type1:50%", replications=5000)
    assert verdicts(with_scheme) == {"reproduced": 3}
    assert with_scheme["impossible"].null_count == 3
    (tmp_path / "c.txt").write_text("Table 4. Censored data\nn 95%\n10 0.1")
    with pytest.warns(mc.McengineWarning, match="--censoring"):
        mc.audit_table(tmp_path / "c.txt", "nbu2", PRINTED_REPLICATIONS, replications=1000)


def test_the_command_prints_saves_and_gives_one_table_for_any_workers(tmp_path):
    def run(out, workers):
        arguments = [
            "audit",
            "-",
            "--statistic",
            "nbu2",
            "--printed-replications",
            "1e4",
            "--replications",
            "2e4",
        ]
        done = CliRunner().invoke(
            main, [*arguments, "--workers", workers, "--out", str(out)], input=as_printed("nbu2-2.3")
        )
        assert done.exit_code == 0, done.stderr
        return " ".join(done.stdout.split()), out.read_bytes()

    text, saved = run(tmp_path / "one.parquet", "1")
    assert run(tmp_path / "two.parquet", "2") == (text, saved)
    assert "Verdict: 18 explained" in run(tmp_path / "page.html", "2")[1].decode()
    assert "95% is the upper 5% point" in text
    assert "Verdict: 18 explained. 18 cells: The times were not divided" in text
    assert describe(read_table(tmp_path / "one.parquet")).request["statistic"] == "nbu2"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"printed_replications": 0}, "printed replications"),
        ({"replications": 5000}, "replications must be a whole number from 10,000"),
        ({"statistic": "nbul:s=1,2"}, "One statistic"),
        ({"statistic": "hp-nbu"}, "n = 2 is too small"),
        ({"censoring": ["type1:10%", "type1:20%"]}, "one censoring scheme"),
        ({"sheet": "A"}, "not a workbook"),
    ],
)
def test_a_bad_request_is_refused(audit, options, cause):
    with pytest.raises(mc.InputError, match=cause):
        audit(["99.9%"], {2: [0.1]}, **options)
