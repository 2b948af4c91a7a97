"""The standard one-sided tests of exponentiality that a formula can give."""

from dataclasses import dataclass

import numpy as np

from mcengine._util.specs import Parameter
from mcengine.laws.exact import ExactLaw
from mcengine.laws.irwin_hall import CentredIrwinHall
from mcengine.statistics.base import Written
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import FOR_TIES


class EppsPulley(Written):
    family, summary, citation = "epps-pulley", "the Laplace transform at 1", "Epps and Pulley (1986)"
    formula, tail = "sqrt(48*n)*(E[exp(-Y)] - 1/2)", "lower"


class CoxOakes(Written):
    family, summary, citation = "cox-oakes", "the score for a Weibull shape", "Cox and Oakes (1984)"
    formula = "n + n*E[(1 - Y)*log(Y)]"


class Moran(Written):
    family, summary, citation = "moran", "the score for a gamma shape", "Moran (1951)"
    formula = f"{np.euler_gamma} + E[log(Y)]"


class Greenwood(Written):
    family, summary, citation = "greenwood", "the sum of squares", "Greenwood (1946)"
    formula, tail = "E[Y^2]/n", "lower"
    drifts = True


class Jackson(Written):
    family, summary, citation = "jackson", "the times against their expected values", "Jackson (1967)"
    # The average of t_i Y_i, summed by parts.
    formula, tail = "1 + n*E[(1 - T)/(n - i + 1)]", "lower"


@dataclass(frozen=True)
class _AboutOneHalf:
    centred: ExactLaw

    def sf(self, value: float) -> float:
        return self.centred.sf(value - 0.5)

    def cdf(self, value: float) -> float:
        return self.centred.cdf(value - 0.5)

    def isf(self, alpha: float) -> float:
        return self.centred.isf(alpha) + 0.5

    def ppf(self, alpha: float) -> float:
        return self.centred.ppf(alpha) + 0.5


class Gini(Written):
    family, citation = "gini", "Gail and Gastwirth (1978)"
    summary = "Gini's mean difference; the same test as hp-nbue"
    formula, tail = "U[abs(Y1 - Y2)]/2", "lower"

    def null_law(self, n: int) -> ExactLaw:
        return _AboutOneHalf(CentredIrwinHall(n - 1, 1 / (n - 1)))


class ShapiroWilk(Written):
    family, summary, citation = (
        "shapiro-wilk",
        "the mean past the least time, over the spread",
        "Shapiro and Wilk (1972)",
    )
    formula = "(1 - n*E[(i == 1)*Y])^2 / ((n - 1)*E[(Y - 1)^2])"
    smallest_n, drifts = 3, True

    def fault_in(self, sample: Sample, value: float) -> str:
        deaths = sample.times[sample.event]
        return f"all the failure times are tied. {FOR_TIES}" * bool(deaths[0] == deaths[-1])


@dataclass(frozen=True)
class _RatioOfSpacings:
    """The F law of the mean of `first` exponentials over that of `rest` others."""

    first: int
    rest: int

    def sf(self, value: float) -> float:
        from scipy.special import fdtrc

        return float(fdtrc(2 * self.first, 2 * self.rest, max(value, 0.0)))

    def cdf(self, value: float) -> float:
        from scipy.special import fdtr

        return float(fdtr(2 * self.first, 2 * self.rest, max(value, 0.0)))

    def isf(self, alpha: float) -> float:
        return 1.0 / _RatioOfSpacings(self.rest, self.first).ppf(alpha)

    def ppf(self, alpha: float) -> float:
        from scipy.special import fdtri

        return float(fdtri(2 * self.first, 2 * self.rest, alpha))


class Gnedenko(Written):
    family, citation = "gnedenko", "Gnedenko, Belyayev and Solovyev (1969)"
    summary = "the first half of the spacings over the second"
    formula = "(E[D*(i <= n/2)]/E[i <= n/2]) / (E[D*(i > n/2)]/E[i > n/2])"

    def null_law(self, n: int) -> ExactLaw:
        return _RatioOfSpacings(n // 2, n - n // 2)

    def fault_in(self, sample: Sample, value: float) -> str:
        deaths = sample.times[sample.event]
        tied = bool(deaths[len(deaths) // 2 - 1] == deaths[-1])
        return f"the later half of the failure times are all tied. {FOR_TIES}" * tied


class Lorenz(Written):
    family, citation = "lorenz", "Gail and Gastwirth (1978)"
    summary = "the Lorenz curve at p"
    parameters = (Parameter("p", 0.5, 0.01, 0.99),)
    formula = "E[Y*(i <= n*p)]"


class Pietra(Written):
    family, summary, citation = "pietra", "Pietra's index, half the mean deviation", ""
    formula, tail = "E[abs(Y - 1)]/2", "lower"


class Kochar(Written):
    family, summary, citation = "kochar", "a weighted sum of the ordered times", "Kochar (1985)"
    formula = "sqrt(108*n/17)*E[(2*(1 - i/(n + 1))*(1 - log(1 - i/(n + 1))) - 1)*Y]"
