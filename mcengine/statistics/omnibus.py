"""Omnibus tests, which detect any departure from the exponential but do not give its direction.

Throughout, Y_1 ≤ … ≤ Y_n are the order statistics divided by the sample mean, u_i = 1 - exp(-Y_i) is the
fitted distribution function at each, and φ is the empirical Laplace transform of Y.
"""

from typing import ClassVar

import numpy as np

from mcengine._util.specs import Parameter
from mcengine._util.types import Floats
from mcengine.kernels.spacings import mean_log_window
from mcengine.statistics.base import BuiltIn, Written
from mcengine.statistics.custom.subclasses import is_users_class
from mcengine.statistics.formulas.pair_sums import BARINGHAUS_HENZE, HENZE_MEINTANIS
from mcengine.statistics.formulas.parser import parse, with_values
from mcengine.statistics.formulas.tree import Node
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample

# The rate a in a weight function exp(-at).
_WEIGHT_DECAY = (Parameter("a", 1.0, 0.01, 20.0),)


class _Omnibus(Written):
    """A formula that both ageing and early failures move into the same tail."""

    directional = False


class SquaredIntegral(_Omnibus):
    """The closed form of the integral of a squared process, with a weight exp(-at).

    `integral` is the same statistic written with Int, from which its Bahadur efficiency is found far faster.
    """

    integral: ClassVar[str]
    parameters = _WEIGHT_DECAY

    def integral_tree(self) -> Node:
        """The tree of `integral`, or of `formula` if a user may have changed that."""
        if is_users_class(type(self)) or "formula" in vars(self):
            return self.tree
        return with_values(parse(f"{self.integral}; a=0").tree, self.values)


class Ks(_Omnibus):
    """The Kolmogorov-Smirnov test with an estimated mean (Lilliefors, 1969).

    The value is the largest of i/n - u_i and u_i - (i - 1)/n.
    """

    family, summary, citation = "ks", "Kolmogorov-Smirnov", "Lilliefors (1969)"
    formula = "Max[max(i/n - (1 - exp(-Y)), 1 - exp(-Y) - (i-1)/n)]"


class Cvm(_Omnibus):
    """The Cramér-von Mises test with an estimated mean (Stephens, 1974): 1/(12n) + Σ (u_i - (i - 1/2)/n)²."""

    family, summary, citation = "cvm", "Cramér-von Mises", "Stephens (1974)"
    formula = "1/(12*n) + n*E[(1 - exp(-Y) - (i - 1/2)/n)^2]"


class Ad(_Omnibus):
    """The Anderson-Darling test with an estimated mean (Stephens, 1974).

    The value is -n - Σ (2i - 1)(log u_i + log(1 - u_{n+1-i}))/n.
    """

    family, summary, citation = "ad", "Anderson-Darling", "Stephens (1974)"
    formula = "-n - E[(2*i - 1)*log(1 - exp(-Y)) - (2*(n - i) + 1)*Y]"


class BhLaplace(SquaredIntegral):
    """The Laplace transform test of Baringhaus and Henze (1991).

    The value is n ∫ ((1 + t) φ'(t) + φ(t))² exp(-at) dt. The exponential's transform makes the integrand
    zero.
    """

    family, citation = "bh-laplace", "Baringhaus and Henze (1991)"
    summary = "the differential equation of the Laplace transform"
    integral = "n*Int[t: (E[exp(-t*Y)] - (1 + t)*E[Y*exp(-t*Y)])^2 * exp(-a*t)]"
    formula = f"n*{BARINGHAUS_HENZE}"


class HmLaplace(SquaredIntegral):
    """The Laplace transform test of Henze and Meintanis (2002).

    The value is n ∫ (φ(t) - 1/(1 + t))² (1 + t)² exp(-at) dt.
    """

    family, summary, citation = "hm-laplace", "the Laplace transform", "Henze and Meintanis (2002)"
    integral = "n*Int[t: ((1 + t)*E[exp(-t*Y)] - 1)^2 * exp(-a*t)]"
    formula = f"n*({HENZE_MEINTANIS} - 2*E[(1 + Y + a)/(Y + a)^2] + 1/a)"


class MrlKs(_Omnibus):
    """The Kolmogorov-Smirnov type test of a constant mean residual life (Baringhaus and Henze, 2000).

    The value is √n times the largest of T_i - (i - 1)/n and i/n - T_i, where T_i is the scaled total time on
    test.
    """

    family, citation = "mrl-ks", "Baringhaus and Henze (2000)"
    summary = "the mean residual life, Kolmogorov-Smirnov type"
    formula = "sqrt(n)*Max[max(T - (i-1)/n, i/n - T)]"


class MrlCvm(_Omnibus):
    """The Cramér-von Mises type test of a constant mean residual life (Baringhaus and Henze, 2000).

    The value is n ∫ (mean of min(Y, t) - F_n(t))² exp(-t) dt, where F_n is the empirical distribution
    function of Y.
    """

    family, citation = "mrl-cvm", "Baringhaus and Henze (2000)"
    summary = "the mean residual life, Cramér-von Mises type"
    formula = "n*E[2 - 3*exp(-min(Y1, Y2)) - 2*min(Y1, Y2)*(exp(-Y1) + exp(-Y2)) + 2*exp(-max(Y1, Y2))]"


class Klar(SquaredIntegral):
    """Klar's (2001) test, based on the integrated distribution function.

    The value is n a³ ∫ (mean of max(Y - t, 0) - exp(-t))² exp(-at) dt.
    """

    family, summary, citation = "klar", "the integrated distribution function", "Klar (2001)"
    integral = "n*a^3*Int[t: (E[max(Y - t, 0)] - exp(-t))^2 * exp(-a*t)]"
    formula = (
        "2*(3*a + 2)*n/((2 + a)*(1 + a)^2) - 2*a^3*n/(1 + a)^2*E[exp(-(1 + a)*Y)] - 2*E[exp(-a*Y)]"
        " + (n - 1)*U[(a*abs(Y1 - Y2) - 2)*exp(-a*min(Y1, Y2))]"
    )


class Entropy(BuiltIn):
    """The Kullback-Leibler test of Ebrahimi, Habibullah and Soofi (1992), which rejects for small values.

    The value is exp(H - 1), where H is Vasicek's (1976) estimate of entropy: the mean of log(n (Y_{i+m} -
    Y_{i-m})/(2m)), with the indices kept between 1 and n.
    """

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
            f"so many times are tied that a window of m = {self.m} times on each side has zero width, and "
            "the statistic takes the logarithm of that width. Raise m, or choose a test that allows ties, "
            "such as cvm"
        )


OMNIBUS: list[type[BuiltIn]] = [Ks, Cvm, Ad, BhLaplace, HmLaplace, MrlKs, MrlCvm, Klar, Entropy]
