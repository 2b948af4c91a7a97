"""New better than used in the increasing concave order, NBU(2)."""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.censored_sums import nbu2_sum
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums

CITATION = "Kayid, Diab and Alzughaibi (2010)"


class Nbu2(BuiltIn):
    family = "nbu2"
    summary = "new better than used in the increasing concave order, NBU(2)"
    citation = CITATION
    takes_censoring = True

    def compute(self, batch: Batch) -> Floats:
        plain, tilted = batch.laplace(1.0)
        return tilted + plain * (plain - 1.0)

    def sums(self, n: int) -> Sums:
        return Sums(laplace=[1.0])

    def influence(self, x: Floats) -> Floats:
        return x * np.exp(-x)


class Nbu2Paper(Nbu2):
    family = "nbu2-paper"
    summary = "nbu2 as printed, on the raw times"
    takes_censoring = unit_free = False

    def compute(self, batch: Batch) -> Floats:
        return super().compute(batch.raw()) * (batch.n / (batch.n - 1))


class Nbu2PaperCensored(BuiltIn):
    family = "nbu2-paper-censored"
    summary = "the NBU(2) paper's sum for censored data"
    citation = CITATION
    takes_censoring = True
    unit_free = follows_ageing = False

    def compute(self, batch: Batch) -> Floats:
        return nbu2_sum(batch.tiles, batch.death_flags(), batch.count)

    def cost(self, n: int) -> float:
        return 20.0 * n + 1.2 * n**2
