"""Advice names only what would help, and what would be accepted."""

import re

import numpy as np
import pytest

import mcengine as mc

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")

HUGE = np.arange(1.0, 1_000_001)
# The bootstrap is so much slower that a tenth of the units make as long a test.
CENSORED = {"times": HUGE[:100_000], "event": HUGE[:100_000] % 5 > 0}
FEWER, NORMAL = "--replications 1000", "--method normal"


@pytest.mark.parametrize(
    ("arguments", "cures"),
    [
        ({"statistics": ["uba", "nbul:s=1"], "replications": 2000}, ["--statistic nbul:s=1", FEWER, NORMAL]),
        ({"statistics": ["uba", "nbul"], "method": "normal"}, ["--statistic nbul"]),
        ({"statistics": "ubact", "replications": 1000}, ["--statistic nbu2", NORMAL]),
        ({"statistics": ["nbu2", "nbul-paper-censored"], "replications": 1e6}, [FEWER]),
        ({"statistics": "nbu2", "replications": 1e6, **CENSORED}, [FEWER]),
        ({"statistics": "nbu2", "replications": 1e6, "alpha": 1e-4}, ["--replications 10000", NORMAL]),
    ],
)
def test_ways_to_shorten_a_long_test(arguments, cures):
    with pytest.raises(mc.McengineWarning, match="This will take about") as caught:
        mc.ageing_battery(**{"times": HUGE, "workers": 1} | arguments)
    assert re.findall(r"\((.*?)\)", str(caught.value)) == cures


def test_a_test_by_formula_needs_no_replications_to_reach_alpha():
    # At n = 3 it is (U + V − 1)/3 for two uniforms, and P(U + V > 2 − d) = d²/2.
    found = mc.ageing_test([1, 2, 4], "hp-nbue", alpha=2e-8)
    assert found.critical_value == pytest.approx((1 - 2e-4) / 3)
