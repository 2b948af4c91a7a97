"""The papers' worked examples, variances and efficiencies."""

from dataclasses import replace

import naive
import numpy as np
import pytest

from mcengine.review.audit.exact_numbers import Claim
from mcengine.review.papers.datasets import load_dataset
from mcengine.review.papers.printed_efficiencies import UnscaledUbact, theory_claims
from mcengine.review.papers.worked_examples import worked_examples
from mcengine.sums.batch import Batch


@pytest.fixture(scope="module")
def claims():
    return {(claim.paper, claim.printed): claim for claim in [*worked_examples(), *theory_claims()]}


@pytest.mark.parametrize(
    ("paper", "printed", "verdict", "right"),
    [
        ("NBU(2)", "0.0892", "reproduced", 0.0892),
        ("NBU(2)", "0.01367", "explained", 0.13665),
        ("NBUL", "6.61722", "reproduced", 6.61722),
        ("NBUL", "-27.5858", "reproduced", -27.5858),
        ("NBUL", "12.2667", "explained", 8 * 12.2667),
        ("UBA", "0.0891", "explained", -0.107057),
        ("NBU(2)", "5/432", "reproduced", 5 / 432),
        ("NBU(2)", "0.5809", "reproduced", 3**0.5 * 12 / 16 / 5**0.5),
        ("NBU(2)", "2.3238", "explained", 1.1619),
        ("NBU(2)", "5.1131", "unexplained", 0.7131),
        ("NBUL", "5.9920", "unexplained", 5.001 / 1.001**3 / 1.002),
        ("NBUL", "0.8153", "explained", 2 / 1.001**2 / (5.001 / 1.001**3 / 1.002) ** 0.5),
        ("UBA", "3/4", "unexplained", 1 / 54),
        ("UBA", "0.0468", "unexplained", 54 / 8**2),
        ("UBACT", "104/27", "explained", 989 / 1728),
        ("UBACT", "0.748", "unexplained", 0.9914),
        ("NBUC(2)", "19", "reproduced", 19),
        ("NBUC(2)", "0.16", "unexplained", (1 + 2**-4 - 2**-1 - 2**-3) / 19**0.5),
    ],
)
def test_verdict_and_right_value(claims, paper, printed, verdict, right):
    assert claims[paper, printed].verdict == verdict
    assert claims[paper, printed].right == pytest.approx(right, rel=1e-4)


def test_every_claim_has_its_expected_verdict(claims):
    assert [claim for claim in claims.values() if claim.verdict != claim.expected] == []
    assert claims["NBUL", "0.02114"].verdict == "not available"


@pytest.mark.parametrize(
    ("paper", "printed", "twin"),
    [("NBU(2)", "3.3764", naive.nbu2_paper_censored), ("NBUL", "3.368", naive.nbul_paper_censored)],
)
def test_unexplained_examples_are_the_literal_formulas(claims, paper, printed, twin):
    lung = load_dataset("lung")
    assert claims[paper, printed].right == pytest.approx(float(twin(lung.times, lung.event)), rel=1e-9)


def test_a_verdict_follows_the_numbers():
    claim = Claim("paper", "data", "value", "0.25", "reproduced", "", right=0.5, slip=0.251)
    assert (claim.verdict, claim.computed) == ("explained", 0.251)
    assert replace(claim, slip=0.27).verdict == "unexplained"
    right = replace(claim, right=0.249)
    assert (right.verdict, right.computed) == ("reproduced", 0.249)


def test_the_unscaled_statistic_has_the_variance_that_the_ubact_paper_prints(rng):
    n, samples = 100, 5000
    values = UnscaledUbact().compute(Batch.of(np.sort(rng.standard_exponential((samples, n)))))[:samples]
    squares = n * (values - values.mean()) ** 2
    assert abs(squares.mean() - 104 / 27) < 4 * squares.std() / samples**0.5
