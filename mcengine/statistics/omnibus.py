"""Tests against any departure from the exponential. A rejection by one of them gives no direction."""

import numpy as np

from mcengine._util.specs import Parameter
from mcengine._util.types import Floats
from mcengine.kernels.spacings import mean_log_window
from mcengine.statistics.base import BuiltIn, Written
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample

_A = (Parameter("a", 1.0, 0.01, 20.0),)


class _Omnibus(Written):
    directional = False


class Ks(_Omnibus):
    family, summary, citation = "ks", "Kolmogorov-Smirnov", "Lilliefors (1969)"
    formula = "Max[max(i/n - (1 - exp(-Y)), 1 - exp(-Y) - (i-1)/n)]"


class Cvm(_Omnibus):
    family, summary, citation = "cvm", "Cramér-von Mises", "Stephens (1974)"
    formula = "1/(12*n) + n*E[(1 - exp(-Y) - (i - 1/2)/n)^2]"


class Ad(_Omnibus):
    family, summary, citation = "ad", "Anderson-Darling", "Stephens (1974)"
    formula = "-n - E[(2*i - 1)*log(1 - exp(-Y)) - (2*(n - i) + 1)*Y]"


class BhLaplace(_Omnibus):
    family, citation = "bh-laplace", "Baringhaus and Henze (1991)"
    summary = "the differential equation of the Laplace transform"
    parameters = _A
    # Horner's rule in 1/(P + a), which needs one division.
    formula = (
        "n*E[(1/(Y1 + Y2 + a)) * ((1 - Y1)*(1 - Y2)"
        " + (1/(Y1 + Y2 + a)) * (2*Y1*Y2 - (Y1 + Y2) + (1/(Y1 + Y2 + a)) * (2*Y1*Y2)))]"
    )


class HmLaplace(_Omnibus):
    family, summary, citation = "hm-laplace", "the Laplace transform", "Henze and Meintanis (2002)"
    parameters = _A
    formula = "n*(E[(1 + (Y1 + Y2 + a + 1)^2)/(Y1 + Y2 + a)^3] - 2*E[(1 + Y + a)/(Y + a)^2] + 1/a)"


class MrlKs(_Omnibus):
    family, citation = "mrl-ks", "Baringhaus and Henze (2000)"
    summary = "the mean residual life, by the largest distance"
    formula = "sqrt(n)*Max[max(T - (i-1)/n, i/n - T)]"


class MrlCvm(_Omnibus):
    family, citation = "mrl-cvm", "Baringhaus and Henze (2000)"
    summary = "the mean residual life, by the squared distance"
    formula = "n*E[2 - 3*exp(-min(Y1, Y2)) - 2*min(Y1, Y2)*(exp(-Y1) + exp(-Y2)) + 2*exp(-max(Y1, Y2))]"


class Klar(_Omnibus):
    family, summary, citation = "klar", "the integrated distribution function", "Klar (2001)"
    parameters = _A
    formula = (
        "2*(3*a + 2)*n/((2 + a)*(1 + a)^2) - 2*a^3*n/(1 + a)^2*E[exp(-(1 + a)*Y)] - 2*E[exp(-a*Y)]"
        " + (n - 1)*U[(a*abs(Y1 - Y2) - 2)*exp(-a*min(Y1, Y2))]"
    )


class Entropy(BuiltIn):
    family, citation = "entropy", "Ebrahimi, Habibullah and Soofi (1992)"
    summary = "the entropy, from spacings of order m"
    parameters = (Parameter("m", 3, 1, 100_000, whole=True),)
    tail = "lower"
    directional = False
    can_fail = True
    m: int

    def compute(self, batch: Batch) -> Floats:
        return np.exp(mean_log_window(batch.tiles, batch.scale(), self.m) - 1.0) * (batch.n / (2 * self.m))

    def cost(self, n: int) -> float:
        return 15.0 + 1.3 * n

    def fault_in(self, sample: Sample, value: float) -> str:
        if value > 0.0:
            return ""
        return (
            f"so many times are tied that a window of m = {self.m} on each side has no width, "
            "and it takes the "
            "logarithm. Raise m, or choose a test that takes ties, such as cvm"
        )


OMNIBUS: list[type[BuiltIn]] = [Ks, Cvm, Ad, BhLaplace, HmLaplace, MrlKs, MrlCvm, Klar, Entropy]
