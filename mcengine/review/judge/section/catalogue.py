"""How a paper would name, describe and cite each built-in test."""

from typing import NamedTuple

from mcengine.statistics.base import BuiltIn
from mcengine.statistics.custom.subclasses import is_users_class
from mcengine.statistics.formulas.base import ByFormula
from mcengine.sums.statistic import Statistic


class PublishedTest(NamedTuple):
    """A test's heading in a table, and a noun phrase in LaTeX in which "@" cites the `source`.

    `formula` gives the statistic, for a test that the catalogue does not define by a formula fit to print.
    """

    abbreviation: str
    description: str
    source: str = ""
    formula: str = ""


_ON_RAW_TIMES = "computed as printed there, on the unscaled lifetimes"
_NBUC2 = "factorial(r + 3)*factorial(s + 1)"

TESTS = {
    "nbu2": PublishedTest(
        "NBU2",
        "the test of @ against NBU(2) (new better than used in the increasing concave order), applied to the "
        "scaled lifetimes",
        "kayid2010",
        "E[Y*exp(-Y)] + E[exp(-Y)]^2 - E[exp(-Y)]",
    ),
    "nbul": PublishedTest(
        "NBUL",
        "the test of @ against NBUL (new better than used in the Laplace transform order), applied to the "
        "scaled lifetimes",
        "diab",
    ),
    "uba": PublishedTest(
        "UBA",
        "the test of @ against UBA (used better than aged), applied to the scaled lifetimes",
        "elbatal",
        "E[Y1 > Y2 + Y3] - E[exp(-Y)]*E[Y1 > Y2]",
    ),
    "ubact": PublishedTest(
        "UBACT",
        "a ratio form of the test of @ against UBACT (used better than aged in the convex tail order)",
        "abuyoussef",
        "E[max(Y3 - Y1 - Y2, 0)^2]/E[exp(-Y)] - 1",
    ),
    "nbuc2": PublishedTest(
        "NBUC2",
        "a ratio form of the test of @ against NBUC(2) (new better than used in the second convex order)",
        "abouelmagd2019",
        f"1 - {_NBUC2}*E[Y^(r + s + 4)]/(factorial(r + s + 4)*E[Y^(r + 3)]*E[Y^(s + 1)])",
    ),
    "hp-nbu": PublishedTest(
        "NBU", "the test of @ against NBU (new better than used)", "hollander1972", "U[Y1 > Y2 + Y3]"
    ),
    "hp-nbue": PublishedTest(
        "HP",
        "the total time on test statistic, which @ derived against NBUE (new better than used in "
        "expectation)",
        "hollander1975",
        "E[T] - (n + 1)/(2*n)",
    ),
    "hp-dmrl": PublishedTest(
        "DMRL",
        "the test of @ against a decreasing mean residual life",
        "hollander1975",
        "E[(4*i^3/3 - 4*n*i^2 + 3*n^2*i - n^3/2 + n^2/2 - i^2/2 + i/6)*Y]/n/n/n",
    ),
    "deshpande": PublishedTest(
        "J", "the test of @ against an increasing failure rate average", "deshpande1983", "U[X1 > b*X2]"
    ),
    "klefsjo-ifr": PublishedTest(
        "KIFR",
        "the test of @ against an increasing failure rate",
        "klefsjo1983",
        "sqrt(210/n^7)*(n + 1)*E[i*(n + 1 - i)*(n + 1 - 2*i)*D]",
    ),
    "klefsjo-ifra": PublishedTest(
        "KIFRA",
        "the test of @ against an increasing failure rate average",
        "klefsjo1983",
        "sqrt(210/n^5)*E[(2*i^3 - 3*i^2 + i*(1 - 3*n - 3*n^2) + 2*n + 3*n^2 + n^3)*D]/6",
    ),
    "epps-pulley": PublishedTest("EP", "the test of @", "epps1986"),
    "cox-oakes": PublishedTest("CO", "the score test of @ for a Weibull shape", "cox1984"),
    "moran": PublishedTest("MO", "the test of @, which is the score test for a gamma shape", "moran1951"),
    "greenwood": PublishedTest("GW", "the test of @, based on the sum of squares", "greenwood1946"),
    "jackson": PublishedTest("JA", "the test of @, based on weighted order statistics", "jackson1967"),
    "gini": PublishedTest("GG", "the Gini test of @", "gail1978a"),
    "shapiro-wilk": PublishedTest("SW", "the test of @", "shapiro1972"),
    "gnedenko": PublishedTest("GN", "the $F$ test of @", "gnedenko1969"),
    "lorenz": PublishedTest("LO", "the Lorenz curve test of @", "gail1978b"),
    "pietra": PublishedTest("PI", "the test based on Pietra's index, half the relative mean deviation"),
    "kochar": PublishedTest("KO", "the test of @ against an increasing failure rate average", "kochar1985"),
    "proschan-pyke": PublishedTest(
        "PP", "the test of @, which counts the decreasing pairs of normalised spacings", "proschan1967"
    ),
    "weibull-lr": PublishedTest(
        "LR", "the signed root of the likelihood ratio statistic for a Weibull shape of~1"
    ),
    "ks": PublishedTest(
        "KS", "the Kolmogorov--Smirnov test with an estimated mean, as in @", "lilliefors1969"
    ),
    "cvm": PublishedTest(
        "CM", r"the Cram\'er--von Mises test with an estimated mean, as in @", "stephens1974"
    ),
    "ad": PublishedTest("AD", "the Anderson--Darling test with an estimated mean, as in @", "stephens1974"),
    "bh-laplace": PublishedTest(
        "BH",
        "the Laplace transform test of @",
        "baringhaus1991",
        "n*E[(1 - Y1)*(1 - Y2)/(Y1 + Y2 + a) + (2*Y1*Y2 - Y1 - Y2)/(Y1 + Y2 + a)^2 + 2*Y1*Y2/(Y1 + Y2 + "
        "a)^3]",
    ),
    "hm-laplace": PublishedTest("HM", "the Laplace transform test of @", "henze2002"),
    "mrl-ks": PublishedTest(
        "MKS", "the Kolmogorov--Smirnov type test of @, based on the mean residual life", "baringhaus2000"
    ),
    "mrl-cvm": PublishedTest(
        "MCM", r"the Cram\'er--von Mises type test of @, based on the mean residual life", "baringhaus2000"
    ),
    "klar": PublishedTest("KL", "the test of @, based on the integrated distribution function", "klar2001"),
    "entropy": PublishedTest("EN", "the entropy test of @", "ebrahimi1992"),
    "nbu2-paper": PublishedTest(
        "NBU2P",
        f"the test of @, {_ON_RAW_TIMES}",
        "kayid2010",
        "n/(n - 1)*(E[X*exp(-X)] + E[exp(-X)]^2 - E[exp(-X)])",
    ),
    "nbul-paper": PublishedTest(
        "NBULP",
        "the test of @, computed on the unscaled lifetimes",
        "diab",
        "(s*E[X] - 1 + (1 - s^2*E[X^2]/2)*E[exp(-s*X)])/s^3",
    ),
    "uba-paper": PublishedTest(
        "UBAP", f"the test of @, {_ON_RAW_TIMES}", "elbatal", "E[X1 > X2 + X3] - E[exp(-gamma*X)]*E[X1 > X2]"
    ),
    "ubact-paper": PublishedTest(
        "UBACTP",
        "the test of @ against UBACT (used better than aged in the convex tail order)",
        "abuyoussef",
        "(E[max(Y3 - Y1 - Y2, 0)^2] - E[exp(-Y)])/2",
    ),
    "nbuc2-paper": PublishedTest(
        "NBUC2P",
        "the test of @ against NBUC(2) (new better than used in the second convex order)",
        "abouelmagd2019",
        f"U[Y1^(r + 3)*Y2^(s + 1)]/({_NBUC2}) - E[Y^(r + s + 4)]/factorial(r + s + 4)",
    ),
    "nbu2-paper-censored": PublishedTest("NBU2C", "the test of @ for censored data", "kayid2010"),
    "nbul-paper-censored": PublishedTest("NBULC", "the test of @ for censored data", "diab"),
}
# The formula of nbul for r = 1. For other r it has a sum that the notation cannot express.
_NBUL = "(s - 1 + (1 - s^2*E[Y^2]/2)*E[exp(-s*Y)])/s^3"


def published(statistic: Statistic) -> PublishedTest | None:
    """Return the entry of a built-in test, or None for a user's own."""
    if isinstance(statistic, BuiltIn) and not is_users_class(type(statistic)):
        return TESTS.get(statistic.family)
    return None


def formula_of(statistic: Statistic) -> str:
    """Return the formula to print for a statistic, or "" if it has none."""
    test = published(statistic)
    if test is TESTS["nbul"] and getattr(statistic, "r", None) == 1:
        return _NBUL
    return (test.formula if test else "") or (statistic.formula if isinstance(statistic, ByFormula) else "")
