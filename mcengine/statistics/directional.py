"""The standard one-sided tests of exponentiality that can be written as formulas.

Throughout, X_1 ≤ … ≤ X_n are the order statistics and Y_i is X_i divided by the sample mean.
"""

from dataclasses import dataclass

import numpy as np

from mcengine._util.specs import Parameter
from mcengine.laws.exact import ExactLaw
from mcengine.laws.irwin_hall import CentredIrwinHall
from mcengine.statistics.base import Written
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import ADVICE_ON_TIES


class EppsPulley(Written):
    """The test of Epps and Pulley (1986): √(48n) (mean of exp(-Y) - 1/2)."""

    family, summary, citation = "epps-pulley", "the Laplace transform at 1", "Epps and Pulley (1986)"
    formula, tail = "sqrt(48*n)*(E[exp(-Y)] - 1/2)", "lower"


class CoxOakes(Written):
    """The score test of Cox and Oakes (1984) for a Weibull shape of 1: n + Σ (1 - Y_i) log Y_i."""

    family, summary, citation = "cox-oakes", "the score for a Weibull shape", "Cox and Oakes (1984)"
    formula = "n + n*E[(1 - Y)*log(Y)]"


class Moran(Written):
    """Moran's (1951) test, the score test for a gamma shape of 1: Euler's constant + mean of log Y."""

    family, summary, citation = "moran", "the score for a gamma shape", "Moran (1951)"
    formula = f"{np.euler_gamma} + E[log(Y)]"


class Greenwood(Written):
    """Greenwood's (1946) statistic: Σ X_i² / (Σ X_i)²."""

    family, summary, citation = "greenwood", "the sum of squares", "Greenwood (1946)"
    formula, tail = "E[Y^2]/n", "lower"
    drifts = True


class Jackson(Written):
    """Jackson's (1967) test: the mean of t_i Y_i.

    Here t_i = Σ_{j ≤ i} 1/(n - j + 1) is the expected ith order statistic of a standard exponential sample.
    """

    family, citation = "jackson", "Jackson (1967)"
    summary = "the order statistics, weighted by their null expectations"
    # Summation by parts turns the mean of t_i Y_i into this.
    formula, tail = "1 + n*E[(1 - T)/(n - i + 1)]", "lower"


@dataclass(frozen=True)
class _AboutOneHalf:
    """A law that is centred on 0, shifted so that it is centred on 1/2."""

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
    """The Gini test of Gail and Gastwirth (1978): ΣΣ |Y_i - Y_j| / (2n(n - 1)).

    Under the null it is distributed as the mean of n - 1 independent uniform variables.
    """

    family, citation = "gini", "Gail and Gastwirth (1978)"
    summary = "Gini's mean difference; the same test as hp-nbue"
    formula, tail = "U[abs(Y1 - Y2)]/2", "lower"

    def null_law(self, n: int) -> ExactLaw:
        return _AboutOneHalf(CentredIrwinHall(n - 1, 1 / (n - 1)))


class ShapiroWilk(Written):
    """The exponentiality test of Shapiro and Wilk (1972): n (mean - X_1)² / ((n - 1) Σ (X_i - mean)²)."""

    family, citation = "shapiro-wilk", "Shapiro and Wilk (1972)"
    summary = "the squared distance from the minimum to the mean, over the variance"
    formula = "(1 - n*E[(i == 1)*Y])^2 / ((n - 1)*E[(Y - 1)^2])"
    smallest_n, drifts = 3, True

    def fault_in(self, sample: Sample, value: float) -> str:
        failures = sample.times[sample.event]
        if failures[0] == failures[-1]:
            return f"all the failure times are tied. {ADVICE_ON_TIES}"
        return ""


@dataclass(frozen=True)
class _RatioOfSpacings:
    """The F distribution of the mean of `first` exponential variables over the mean of `rest` others."""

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
    """Gnedenko's F test (Gnedenko, Belyayev and Solovyev, 1969).

    The value is the mean of the first r = ⌊n/2⌋ normalised spacings over the mean of the rest. Its null
    distribution is F(2r, 2(n - r)).
    """

    family, citation = "gnedenko", "Gnedenko, Belyayev and Solovyev (1969)"
    summary = "the ratio of early to late normalised spacings"
    formula = "(E[D*(i <= n/2)]/E[i <= n/2]) / (E[D*(i > n/2)]/E[i > n/2])"

    def null_law(self, n: int) -> ExactLaw:
        return _RatioOfSpacings(n // 2, n - n // 2)

    def fault_in(self, sample: Sample, value: float) -> str:
        failures = sample.times[sample.event]
        if failures[len(failures) // 2 - 1] == failures[-1]:
            return f"the later half of the failure times are all tied. {ADVICE_ON_TIES}"
        return ""


class Lorenz(Written):
    """The Lorenz curve test of Gail and Gastwirth (1978): the sum of the ⌊np⌋ smallest times over Σ X_i."""

    family, citation = "lorenz", "Gail and Gastwirth (1978)"
    summary = "the Lorenz curve at p"
    parameters = (Parameter("p", 0.5, 0.01, 0.99),)
    formula = "E[Y*(i <= n*p)]"


class Pietra(Written):
    """The test based on Pietra's index of inequality: the mean of |Y - 1|/2."""

    family, summary, citation = "pietra", "Pietra's index, half the mean deviation", ""
    formula, tail = "E[abs(Y - 1)]/2", "lower"


class Kochar(Written):
    """Kochar's (1985) test: √(108n/17) times the mean of J(i/(n + 1)) Y_i.

    The weight function is J(u) = 2(1 - u)(1 - log(1 - u)) - 1.
    """

    family, summary, citation = "kochar", "a weighted sum of the ordered times", "Kochar (1985)"
    formula = "sqrt(108*n/17)*E[(2*(1 - i/(n + 1))*(1 - log(1 - i/(n + 1))) - 1)*Y]"
