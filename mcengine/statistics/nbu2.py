"""Tests against new better than used in the increasing concave order, NBU(2)."""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.censored_sums import nbu2_sum
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums

CITATION = "Kayid, Diab and Alzughaibi (2010)"


class Nbu2(BuiltIn):
    """The NBU(2) test of Kayid, Diab and Alzughaibi (2010), made scale-invariant.

    The value is E[Y exp(-Y)] + φ(1)² - φ(1), where Y is a time divided by the mean and φ is the empirical
    Laplace transform of Y. Under right-censoring the means have Kaplan-Meier weights.
    """

    family = "nbu2"
    summary = "new better than used in the increasing concave order, NBU(2)"
    citation = CITATION
    takes_censoring = True

    def compute(self, batch: Batch) -> Floats:
        transform, tilted = batch.laplace(1.0)
        return tilted + transform * (transform - 1.0)

    def sums(self, n: int) -> Sums:
        return Sums(laplace=[1.0])

    def influence(self, x: Floats) -> Floats:
        return x * np.exp(-x)


class Nbu2Paper(Nbu2):
    """The statistic as Kayid, Diab and Alzughaibi (2010) print it: n/(n - 1) times `Nbu2` on raw times."""

    family = "nbu2-paper"
    summary = "nbu2 as printed, on the raw times"
    takes_censoring = unit_free = False

    def compute(self, batch: Batch) -> Floats:
        return super().compute(batch.raw()) * (batch.n / (batch.n - 1))


class Nbu2PaperCensored(BuiltIn):
    """The statistic that Kayid, Diab and Alzughaibi (2010) print for right-censored data.

    The value is (Σ a_i S_{i-1})(Σ a_j S_{j-1} Z_{j-1}) + Σ a_j V_{j-1} - ΣΣ a_i a_j V_l. Here Z are the
    ordered raw times, S is the Kaplan-Meier estimate, a_j = exp(-Z_j)(Z_j - Z_{j-1}), and V_l is the integral
    of S up to Z_l. The index l counts the times up to Z_i + Z_j, and is 0 if that sum reaches Z_n.
    """

    family = "nbu2-paper-censored"
    summary = "the NBU(2) paper's sum for censored data"
    citation = CITATION
    takes_censoring = True
    unit_free = follows_ageing = False

    def compute(self, batch: Batch) -> Floats:
        return nbu2_sum(batch.tiles, batch.death_flags(), batch.count)

    def cost(self, n: int) -> float:
        return 20.0 * n + 1.2 * n**2
