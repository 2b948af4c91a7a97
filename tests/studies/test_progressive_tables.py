"""Progressive type II censoring in tables, against a literal life test and exact laws."""

import math

import naive
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import mcengine as mc
from mcengine.engine import tasks
from mcengine.engine.sources import LawSource
from mcengine.kernels.simd import LANES, aligned
from mcengine.laws.base import Law
from mcengine.laws.censoring import as_schemes
from mcengine.report.layouts import lay_out

REMOVALS = [0, 0, 3, 0, 3, 0, 0, 5]
SCHEME = "progressive(0,0,3,0,3,0,0,5)"


def life_tests(lifetimes, removals, rng):
    """The failure times of literal life tests, one in each row."""
    running, failures = lifetimes, []
    for count in removals:
        failures.append(running.min(axis=1))
        survives = np.arange(running.shape[1]) != running.argmin(axis=1)[:, None]
        running = rng.permuted(running[survives].reshape(len(running), -1), axis=1)[:, count:]
    return np.transpose(failures)


def drawn(scheme, law, count=4096):
    [scheme] = as_schemes(scheme)
    batch = LawSource(scheme.fixed_n, 1, scheme, mc.law(law)).draw(
        0, aligned(count // LANES, scheme.fixed_n, LANES)
    )
    return batch.rows(), batch.events.transpose(0, 2, 1).reshape(count, -1) == 1


@pytest.mark.parametrize("removals", [REMOVALS, [12, 0, 0], [0, 0, 0], [2] * 6])
@pytest.mark.parametrize(
    ("law", "twin"),
    [
        ("exponential", stats.expon()),
        ("weibull:2", stats.weibull_min(2)),
        ("gamma:3", stats.gamma(3)),
        (stats.fisk(3), stats.fisk(3)),
    ],
    ids=["exponential", "weibull", "tabulated", "sorted"],
)
def test_samples_are_those_of_a_literal_life_test(removals, law, twin, rng):
    times, event = drawn(f"progressive({','.join(map(str, removals))})", law)
    assert (event == np.concatenate([[True] + [False] * each for each in removals])).all()
    failures = times[:, event[0]]
    assert_array_equal(times, np.repeat(failures, np.add(removals, 1), axis=1))
    literal = life_tests(twin.rvs(times.shape, random_state=rng), removals, rng)
    ours, theirs = (np.diff(each, prepend=0.0).T for each in (failures, literal))
    assert stats.ks_2samp(ours, theirs, axis=1, method="asymp").pvalue.min() > 1e-4


class Die(Law):
    name = "die"

    def log_survival(self, x):
        return stats.randint(1, 5).logsf(x)

    def sample(self, size, generator):
        return generator.integers(1, 5, size).astype(float)


def test_a_law_with_atoms_has_its_failures_first_at_ties(rng):
    law = Die()
    times, event = drawn(SCHEME, law)
    tied = np.diff(times) == 0
    assert (event.sum(axis=1) == 8).all()
    assert not (tied & event[:, 1:] & ~event[:, :-1]).any()
    literal = life_tests(law.sample(times.shape, rng), REMOVALS, rng)
    assert times[event].reshape(-1, 8).mean(axis=0) == pytest.approx(literal.mean(axis=0), abs=0.07)


def test_streamed_values_are_those_of_stored_samples(monkeypatch):
    source = LawSource(19, 1, *as_schemes(SCHEME), mc.law("weibull:2"))
    statistics = [mc.statistic(name) for name in ("nbul", "nbu2")]
    batch = source.draw(0, aligned(2 * source.block // LANES, 19, LANES))
    monkeypatch.delattr(tasks.Piece, "_stored")
    streamed = tasks.Piece(source, statistics, None, 0, 2 * source.block, 1.0).run()
    assert_array_equal(streamed, [each.extremity(batch) for each in statistics])


def test_kaplan_meier_forms_have_the_size_and_power_of_a_literal_life_test(rng):
    count, event = 400, np.concatenate([[True] + [False] * each for each in REMOVALS])
    table = mc.power("nbul", ["exponential", "weibull:2"], censoring=SCHEME, alpha=0.1).to_pylist()
    for row, shape in zip(table, (1, 2), strict=True):
        failures = life_tests(rng.weibull(shape, (count, 19)), REMOVALS, rng)
        values = [naive.value("nbul", np.repeat(each, np.add(REMOVALS, 1)), event) for each in failures]
        literal = np.mean(np.array(values) >= row["critical_value"])
        assert (row["n"], row["method"]) == (19, "km")
        assert row["power"] == pytest.approx(literal, abs=3.5 * math.sqrt(literal * (1 - literal) / count))


def test_a_ttt_form_gets_the_exact_law_of_its_failures():
    table = mc.critical_values("hp-nbue:tail=both", censoring=SCHEME, alpha=0.1)
    complete = mc.critical_values("hp-nbue:tail=both", 8, alpha=0.1)
    assert table["critical_value"] == complete["critical_value"]
    assert {(row["n"], row["method"], row["replications"]) for row in table.to_pylist()} == {(19, "exact", 0)}
    assert "total times on test (ttt): hp-nbue" in " ".join(lay_out(table).notes)
    [size] = mc.power("hp-nbue", "exponential", censoring=SCHEME).to_pylist()
    assert size["power"] == pytest.approx(0.05, abs=3.5 * size["se"])


@pytest.mark.parametrize("removals", [REMOVALS, [2] * 10])
def test_the_power_of_a_ttt_form_is_that_of_a_literal_life_test(removals, rng):
    count, m = 40_000, len(removals)
    failures = life_tests(rng.weibull(2, (count, m + sum(removals))), removals, rng)
    at_risk = np.cumsum(np.add(removals, 1)[::-1])[::-1]
    totals = np.cumsum(np.diff(failures, prepend=0.0) * at_risk, axis=1)
    literal = np.mean(totals[:, :-1].sum(axis=1) / totals[:, -1] > stats.irwinhall(m - 1).isf(0.05))
    [row] = mc.power("hp-nbue", "weibull:2", censoring=f"progressive{tuple(removals)}").to_pylist()
    assert row["power"] == pytest.approx(literal, abs=3.5 * math.hypot(row["se"], 0.5 / math.sqrt(count)))


def test_every_spelling_gives_one_scheme():
    spellings = [
        "progressive(0*9,5)",
        " Progressive (0, 0*8, 5*1) ",
        "progressive:0*4,0*5,05",
        "progressive[0*9,5]",
    ]
    [scheme] = as_schemes(spellings)
    assert (scheme.name, scheme.fixed_n) == ("progressive(0*9,5)", 15)


@pytest.mark.parametrize(
    ("censoring", "n", "message"),
    [
        (SCHEME, 20, "8 failures and 11 removals, which add up to n = 19 and not to n = 20"),
        (SCHEME, [19, 25], "not to n = 25"),
        ([SCHEME, "none"], 30, "not to n = 30"),
        ("type2:20%", None, "No sample size"),
        ("progressive(7)", None, "List a removal for each failure"),
        ("progressive", None, "lists the whole number of units"),
        ("progressive()", None, "lists the whole number of units"),
        ("progressive(0,-1,3)", None, "removal '-1'"),
        ("progressive(0,1.5)", None, "removal '1.5'"),
        ("progressive(0,,3)", None, "removal ''"),
        ("progressive(5*0,3)", None, r"removal '5\*0'"),
        ("progressive(0,3", None, r"removal '\(0'"),
        ("progressive:30%", None, "removal '30%'"),
        ("progressive(0*99999999999)", None, "past the limit"),
        ("progresive(0,3)", None, "Did you mean 'progressive'"),
    ],
)
def test_bad_schemes_are_refused(censoring, n, message):
    with pytest.raises(mc.InputError, match=message):
        mc.critical_values("nbu2", n, censoring=censoring)


def test_each_scheme_has_its_own_size_and_the_others_have_all():
    table = mc.critical_values("hp-nbue", censoring=[SCHEME, "progressive(2*10)", "none"], alpha=0.05)
    assert [(row["censoring"], row["n"]) for row in table.to_pylist()] == [
        (SCHEME, 19),
        ("progressive(2*10)", 30),
        ("none", 19),
        ("none", 30),
    ]


def test_a_table_of_a_study_needs_no_n_and_does_not_inherit_one(tmp_path):
    table = f'statistics = "hp-nbue"\n[[critical]]\nalpha = 0.05\ncensoring = "{SCHEME}"\n'
    for top in ("", "n = [10, 20]\n"):
        (tmp_path / "study.toml").write_text(top + table)
        assert mc.run_study(tmp_path / "study.toml", tmp_path / "out")["critical-1"]["n"].to_pylist() == [19]
    (tmp_path / "study.toml").write_text(table + "n = 20")
    with pytest.raises(mc.InputError, match="add up to n = 19"):
        mc.run_study(tmp_path / "study.toml", tmp_path / "out")


def test_a_scaled_scheme_keeps_its_design():
    [scheme] = as_schemes(SCHEME)
    for given, n, scaled in [
        (SCHEME, 38, "0*4,3,3,0,0,3,3,0*5,10"),
        ("progressive(2*10)", 60, "2*20"),
        ("progressive(0*7,4)", 36, "0*23,12"),
        ("progressive(6,0*3)", 5, "3,0"),
        ("progressive(0*5)", 9, "0*9"),
        ("progressive(3,1,1,1)", 20, "5,1*7"),
    ]:
        assert as_schemes(given)[0].scaled_to(n).name == f"progressive({scaled})"
    for n in [*range(2, 80), 12_345]:
        scaled = scheme.scaled_to(n)
        assert scaled.fixed_n == n
        assert scaled.removals.min() >= 0
        assert abs(scaled.failures - n * 8 / 19) <= 0.5
        assert len(scaled.name) < 120


def test_a_plan_scales_the_scheme_until_it_has_the_power():
    table = mc.sample_size("weibull:2", 0.9, censoring=SCHEME, replications=20_000)
    [row] = table.to_pylist()
    [scheme] = as_schemes(SCHEME)
    schemes = [row["censoring"], scheme.scaled_to(row["n"] - 3).name, SCHEME]
    enough, fewer, given = mc.power("hp-nbue", "weibull:2", censoring=schemes, seed=1).to_pylist()
    assert enough["n"] == row["n"]
    assert enough["power"] == pytest.approx(row["power"], abs=0.01)
    assert fewer["power"] < 0.9 <= row["power"]
    note = next(each for each in lay_out(table).notes if each.startswith(f"As given, {SCHEME} has n = 19"))
    assert float(note.split("power of ")[1].split()[0]) == pytest.approx(given["power"], abs=0.015)
