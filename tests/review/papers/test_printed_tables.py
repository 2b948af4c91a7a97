"""The printed cells, and the stretched law that explains the UBA paper's Table 4.1."""

from collections import Counter
from decimal import Decimal

from scipy import stats

from mcengine.engine.sources import LawSource
from mcengine.kernels.simd import LANES, aligned
from mcengine.review.audit.cells import rounding_range
from mcengine.review.papers.printed_tables import printed_cells
from mcengine.review.papers.slips import PARTS, StretchedLfr


def test_every_printed_cell_is_there_once_and_in_one_part():
    cells = printed_cells()
    assert len(set(cells)) == len(cells) == 467
    assert Counter(cell.table for cell in cells) == {
        "nbu2-2.3": 60,
        "nbu2-2.4": 36,
        "nbu2-3.1": 57,
        "nbul-1": 30,
        "nbul-2": 27,
        "nbul-3": 36,
        "uba-3.1": 104,
        "uba-4.1": 24,
        "ubact-1": 48,
        "ubact-4": 45,
    }
    assert all(sum(part.contains(cell) for part in PARTS) == 1 for cell in cells)


def test_trailing_zeros_set_the_rounding():
    first = printed_cells()[0]
    assert (first.table, first.n, first.level, first.text) == ("nbu2-2.3", 5, 0.95, "0.1200")
    assert rounding_range(first.text) == (Decimal("0.11995"), Decimal("0.12005"))
    assert rounding_range("-0.12") == (Decimal("-0.125"), Decimal("-0.115"))


def test_the_stretched_law_is_the_one_that_the_uba_paper_drew(rng):
    law = StretchedLfr(3)
    by_formula = -1 + (1 + 6 * rng.standard_exponential(20_000)) ** 0.5
    by_engine = LawSource(20, 0, None, law).draw(0, aligned(10, 20, LANES)).rows().ravel()
    assert stats.ks_2samp(by_formula, by_engine).pvalue > 1e-3
    assert stats.ks_2samp(by_formula, law.sample(20_000, rng)).pvalue > 1e-3
    assert stats.kstest(by_formula, lambda x: 1 - law.survival(x)).pvalue > 1e-3
