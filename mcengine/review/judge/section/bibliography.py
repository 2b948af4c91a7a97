"""The works that the section can cite, and the list of those that it has cited."""

from typing import NamedTuple

from mcengine._util.text import join_with_and
from mcengine.report.latex_text import escape


class Work(NamedTuple):
    """A publication. `authors` are separated by semicolons, and `details` follow the name of the `outlet`."""

    authors: str
    year: str
    title: str
    outlet: str
    details: str = ""

    @property
    def surnames(self) -> str:
        names = [author.partition(",")[0].strip() for author in self.authors.split(";")]
        are_many = len(names) > 2 or "et al." in names
        return f"{escape(names[0])} et~al." if are_many else escape(join_with_and(names))


_AISM = "Annals of the Institute of Statistical Mathematics"
_JASA = "Journal of the American Statistical Association"
_JRSS = "Journal of the Royal Statistical Society"
_JRSS_B = f"{_JRSS}, Series B"
_COMMUNICATIONS = "Communications in Statistics: Theory and Methods"
_GAIL = "Gail, M. H.; Gastwirth, J. L."
_SCALE_FREE = "A scale-free goodness-of-fit test for the exponential distribution based on the"

# A work with no outlet is a manuscript, and one with no title is a book.
WORKS = {
    "abouelmagd2019": Work(
        "Abouelmagd, T. H. M.; et al.",
        "2019",
        "A new aging concept derived from the increasing convex ordering",
        _COMMUNICATIONS,
        "48, 2904–2916",
    ),
    "abuyoussef": Work(
        "Abu-Youssef, S. E.; Mohammed, B. I.; Bakr, M. E.",
        "n.d.",
        "Nonparametric test for UBACT class of life distribution based on U-statistic",
        "Journal of Advances in Mathematics",
        "11(2)",
    ),
    "balakrishnan2000": Work(
        "Balakrishnan, N.; Aggarwala, R.",
        "2000",
        "",
        "Progressive Censoring: Theory, Methods, and Applications",
        "Birkhäuser",
    ),
    "baringhaus1991": Work(
        "Baringhaus, L.; Henze, N.",
        "1991",
        "A class of consistent tests for exponentiality based on the empirical Laplace transform",
        _AISM,
        "43, 551–564",
    ),
    "baringhaus2000": Work(
        "Baringhaus, L.; Henze, N.",
        "2000",
        "Tests of fit for exponentiality based on a characterization via the mean residual life function",
        "Statistical Papers",
        "41, 225–236",
    ),
    "cox1984": Work("Cox, D. R.; Oakes, D.", "1984", "", "Analysis of Survival Data", "Chapman and Hall"),
    "davison1997": Work(
        "Davison, A. C.; Hinkley, D. V.",
        "1997",
        "",
        "Bootstrap Methods and Their Application",
        "Cambridge University Press",
    ),
    "deshpande1983": Work(
        "Deshpande, J. V.",
        "1983",
        "A class of tests for exponentiality against increasing failure rate average alternatives",
        "Biometrika",
        "70, 514–518",
    ),
    "diab": Work(
        "Diab, L. S.; Kayid, M.; Mahmoud, M. A. W.",
        "n.d.",
        "Moments inequalities for NBUL distributions with hypotheses testing applications",
        "",
    ),
    "ebrahimi1992": Work(
        "Ebrahimi, N.; Habibullah, M.; Soofi, E. S.",
        "1992",
        "Testing exponentiality based on Kullback–Leibler information",
        _JRSS_B,
        "54, 739–748",
    ),
    "elbatal": Work(
        "El-Batal, I.; Abdel Aziz, A.; Dewidar, O.",
        "n.d.",
        "Testing used better than aged class of life distributions based on U-statistics",
        "",
    ),
    "epps1986": Work(
        "Epps, T. W.; Pulley, L. B.",
        "1986",
        "A test of exponentiality vs. monotone-hazard alternatives derived from the empirical "
        "characteristic function",
        _JRSS_B,
        "48, 206–213",
    ),
    "gail1978a": Work(_GAIL, "1978a", f"{_SCALE_FREE} Gini statistic", _JRSS_B, "40, 350–357"),
    "gail1978b": Work(_GAIL, "1978b", f"{_SCALE_FREE} Lorenz curve", _JASA, "73, 787–793"),
    "gnedenko1969": Work(
        "Gnedenko, B. V.; Belyayev, Yu. K.; Solovyev, A. D.",
        "1969",
        "",
        "Mathematical Methods of Reliability Theory",
        "Academic Press",
    ),
    "greenwood1946": Work(
        "Greenwood, M.", "1946", "The statistical study of infectious diseases", _JRSS, "109, 85–110"
    ),
    "grubbs1971": Work(
        "Grubbs, F. E.",
        "1971",
        "Fiducial bounds on reliability for the two-parameter negative exponential distribution",
        "Technometrics",
        "13, 873–876",
    ),
    "henze2002": Work(
        "Henze, N.; Meintanis, S. G.",
        "2002",
        "Tests of fit for exponentiality based on the empirical Laplace transform",
        "Statistics",
        "36, 147–161",
    ),
    "hollander1972": Work(
        "Hollander, M.; Proschan, F.",
        "1972",
        "Testing whether new is better than used",
        "Annals of Mathematical Statistics",
        "43, 1136–1146",
    ),
    "hollander1975": Work(
        "Hollander, M.; Proschan, F.", "1975", "Tests for the mean residual life", "Biometrika", "62, 585–593"
    ),
    "jackson1967": Work(
        "Jackson, O. A. Y.",
        "1967",
        "An analysis of departures from the exponential distribution",
        _JRSS_B,
        "29, 540–549",
    ),
    "kaplan1958": Work(
        "Kaplan, E. L.; Meier, P.",
        "1958",
        "Nonparametric estimation from incomplete observations",
        _JASA,
        "53, 457–481",
    ),
    "kayid2010": Work(
        "Kayid, M.; Diab, L. S.; Alzughaibi, A.",
        "2010",
        "Testing NBU(2) class of life distribution based on goodness of fit approach",
        "Journal of King Saud University (Science)",
    ),
    "klar2001": Work(
        "Klar, B.",
        "2001",
        "Goodness-of-fit tests for the exponential and the normal distribution based on the integrated "
        "distribution function",
        _AISM,
        "53, 338–353",
    ),
    "klefsjo1983": Work(
        "Klefsjö, B.",
        "1983",
        "Some tests against aging based on the total time on test transform",
        _COMMUNICATIONS,
        "12, 907–927",
    ),
    "kochar1985": Work(
        "Kochar, S. C.",
        "1985",
        "Testing exponentiality against monotone failure rate average",
        _COMMUNICATIONS,
        "14, 381–392",
    ),
    "kotz1983": Work(
        "Kotz, S.; Johnson, N. L.", "1983", "", "Encyclopedia of Statistical Sciences", "Volume 3. Wiley"
    ),
    "lehmann2005": Work(
        "Lehmann, E. L.; Romano, J. P.",
        "2005",
        "",
        "Testing Statistical Hypotheses",
        "Third edition. Springer",
    ),
    "lilliefors1969": Work(
        "Lilliefors, H. W.",
        "1969",
        "On the Kolmogorov–Smirnov test for the exponential distribution with mean unknown",
        _JASA,
        "64, 387–389",
    ),
    "moran1951": Work(
        "Moran, P. A. P.", "1951", "The random division of an interval, part II", _JRSS_B, "13, 147–150"
    ),
    "nikitin1995": Work(
        "Nikitin, Ya.",
        "1995",
        "",
        "Asymptotic Efficiency of Nonparametric Tests",
        "Cambridge University Press",
    ),
    "proschan1967": Work(
        "Proschan, F.; Pyke, R.",
        "1967",
        "Tests for monotone failure rate",
        "Proceedings of the Fifth Berkeley Symposium on Mathematical Statistics and Probability",
        "3, 293–312",
    ),
    "shapiro1972": Work(
        "Shapiro, S. S.; Wilk, M. B.",
        "1972",
        "An analysis of variance test for the exponential distribution (complete samples)",
        "Technometrics",
        "14, 355–370",
    ),
    "stephens1974": Work(
        "Stephens, M. A.",
        "1974",
        "EDF statistics for goodness of fit and some comparisons",
        _JASA,
        "69, 730–737",
    ),
}


class Bibliography:
    """Remembers the works that are cited, and lists them."""

    def __init__(self) -> None:
        self._cited: set[str] = set()

    def cite(self, key: str) -> str:
        """Return the authors of a work with its citation, as in "Epps and Pulley~\\cite{epps1986}"."""
        self._cited.add(key)
        return rf"{WORKS[key].surnames}~\cite{{{key}}}"

    def latex(self) -> str:
        """Return the list of references in alphabetical order, or "" if nothing was cited."""
        items = [_item(key, work) for key, work in WORKS.items() if key in self._cited]
        return "\n".join([r"\begin{thebibliography}{99}", *items, r"\end{thebibliography}"]) if items else ""


def _item(key: str, work: Work) -> str:
    authors = join_with_and(each.strip() for each in work.authors.split(";")).replace(
        " and et al.", " et al."
    )
    outlet, details = escape(work.outlet), escape(work.details).replace(r"\textendash{}", "--")
    parts = [rf"{escape(authors)} ({work.year})"]
    if not work.title:
        parts += [rf"\emph{{{outlet}}}", details]
    else:
        parts += [escape(work.title), rf"\emph{{{outlet}}} {details}".strip() if outlet else ""]
    return rf"\bibitem[{work.surnames}({work.year})]{{{key}}}" + "\n" + ". ".join(filter(None, parts)) + "."
