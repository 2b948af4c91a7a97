"""The engine against the papers' tables, within Monte Carlo error."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from mcengine.engine.driver import Engine
from mcengine.review.audit.verdicts import Audit
from mcengine.review.papers.printed_tables import printed_cells
from mcengine.review.papers.slips import PARTS


def run(*tables, replications=20_000, cells=None, **changes):
    parts = [replace(part, **changes) for part in PARTS if part.table in tables]
    with Engine(1) as engine:
        return Audit(cells or printed_cells(), parts, replications, 0).run(engine)


def verdicts(findings):
    return Counter(finding.verdict for finding in findings)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("nbu2-2.3", {"reproduced": 60}),
        ("nbul-1", {"reproduced": 30}),
        ("uba-3.1", {"reproduced": 78, "explained": 26}),
        ("nbu2-2.4", {"explained": 36}),
        ("nbul-2", {"explained": 27}),
        ("uba-4.1", {"explained": 24}),
    ],
)
def test_the_published_table_is_matched(table, expected):
    findings = run(table, replications=40_000)
    assert verdicts(findings) == expected
    # A small bias in every cell would pass cell by cell.
    assert np.sqrt(np.mean([finding.checked.z**2 for finding in findings])) < 1.5


def test_right_values_are_those_of_a_plain_numpy_simulation(rng):
    def nbu2_paper(x):
        plain = np.exp(-x).mean(axis=1)
        return ((x * np.exp(-x)).mean(axis=1) + plain**2 - plain) * 10 / 9

    point = np.quantile(nbu2_paper(rng.standard_exponential((200_000, 10))), 0.95)
    power = np.mean(nbu2_paper(rng.weibull(2, (200_000, 10))) >= point)
    found = {
        (f.cell.level, f.cell.family, f.cell.theta): f.stated
        for f in run("nbu2-2.3", "nbu2-2.4")
        if f.cell.n == 10
    }
    for measured, direct in ((found[0.95, None, None], point), (found[None, "weibull", 2], power)):
        assert abs(measured.value - direct) < measured.high - measured.low < 0.1 * direct


def test_verdicts_do_not_come_from_the_expectation():
    assert verdicts(run("nbul-1", expected="unexplained")) == {"reproduced": 30}
    assert verdicts(run("nbul-2", expected="reproduced")) == {"explained": 27}


def test_a_chance_match_does_not_rescue_a_table_that_mostly_misses():
    findings = run("nbul-2", slip=None)
    assert any(finding.checked.matches for finding in findings)
    assert verdicts(findings) == {"unexplained": 27}


@pytest.mark.parametrize(("table", "text"), [("nbul-1", "0.3141"), ("nbul-2", "0.989"), ("ubact-1", "0.855")])
def test_one_altered_cell_is_caught(table, text):
    altered = f"{float(text) * 0.85:.3f}"
    cells = [replace(cell, text=altered) if cell.text == text else cell for cell in printed_cells()]
    findings = run(table, cells=[cell for cell in cells if cell.n <= 20])
    missed = [finding.cell for finding in findings if finding.verdict == "unexplained"]
    assert altered in {cell.text for cell in missed}
    assert {cell.n for cell in missed} == {10}
