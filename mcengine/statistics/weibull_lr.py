"""The likelihood ratio test of the exponential within the Weibull family."""

import math

from mcengine._util.types import Floats
from mcengine.kernels.weibull import signed_root
from mcengine.laws.families import Weibull
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import ADVICE_ON_ZEROS


class WeibullLr(BuiltIn):
    """The signed root of the likelihood ratio statistic for a Weibull shape of 1.

    The value is sign(k - 1) √(2 (l(k) - l(1))), where l is the profile log-likelihood of the shape and k is
    its maximum likelihood estimate. The likelihood allows for right-censoring.
    """

    family, citation = "weibull-lr", ""
    summary = "the signed root of the likelihood ratio for a Weibull shape of 1"
    takes_censoring = can_fail = True

    def compute(self, batch: Batch) -> Floats:
        return signed_root(batch.tiles, batch.death_flags())

    def cost(self, n: int) -> float:
        return 60.0 + 6.0 * n

    def influence(self, x: Floats) -> Floats:
        return Weibull.score(x) * math.sqrt(6) / math.pi

    def standardised(self, value: float, n: int) -> float:
        return value

    def fault_in(self, sample: Sample, value: float) -> str:
        if math.isfinite(value):
            return ""
        if not sample.times[sample.event].all():
            return f"a failure time is zero, and the statistic takes its logarithm. {ADVICE_ON_ZEROS}"
        return "all the failures are tied at the last time, so the likelihood has no maximum. Choose hp-nbue"
