"""Claims that `judge` must not make without their caveat."""

import pytest

import mcengine as mc
from mcengine.review.judge.judged_statistic import why_not_normal

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")


def test_a_form_that_is_not_recognised_is_not_said_to_be_non_normal():
    # This is Greenwood's statistic and a vanishing term, so its limit is normal.
    statistic = mc.statistic("E[Y^2] + Int[t: abs(E[Y > t] - exp(-t))]/n")
    assert why_not_normal(statistic).startswith("no normal limit is assumed")
    with pytest.raises(mc.InputError, match="no known normal limit"):
        mc.efficiency(statistic)


def test_a_lead_over_rivals_that_look_the_other_way_says_so():
    design = {"against": "weibull:0.6", "n": 10, "censoring": "none", "replications": 2000}
    section = " ".join(mc.judge("moran:tail=lower", **design).latex().split())
    assert "more powerful than every competitor" in section
    assert "tests for early failures, and not for ageing" in section
