"""The names under which papers print tests of exponentiality, such as KS, A² or BH(1.5)."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from mcengine._util.specs import as_number
from mcengine.review.audit.printed.tabular import ACCENTS
from mcengine.statistics.envelope import ENVELOPE
from mcengine.statistics.registry import BUILT_IN

# Values of parameters, each with its printed name. The name is empty if only the value is printed.
Settings = tuple[tuple[str, float], ...]
# judge adds this to the name of a statistic that it has made scale-invariant.
OVER_MEAN = " on X/mean"

# The names that leave no doubt about the test. "bar" stands for a line above the letters.
_ABBREVIATIONS = {
    "ks": "KS Kolmogorov-Smirnov Kolmogorov Lilliefors",
    "cvm": "CM W2 omega2 Cramer-von-Mises Cramer-Mises",
    "ad": "A2 Anderson-Darling",
    "bh-laplace": "BH Baringhaus-Henze",
    "hm-laplace": "HM Henze-Meintanis",
    "mrl-ks": "KSbar MKS",
    "mrl-cvm": "CMbar CvMbar MCM",
    "klar": "KL",
    "entropy": "EN ENT KLmn Vasicek Ebrahimi EHS",
    "epps-pulley": "EP",
    "cox-oakes": "CO",
    "moran": "MO",
    "greenwood": "GW",
    "jackson": "JA",
    "gini": "GG Gail-Gastwirth",
    "shapiro-wilk": "SW",
    "gnedenko": "GN",
    "lorenz": "LO",
    "pietra": "PI",
    "kochar": "KO",
    "proschan-pyke": "PP",
    "weibull-lr": "LR LRT",
    "hp-nbue": "HP NBUE Hollander-Proschan Epstein EPS",
    "hp-nbu": "NBU",
    "hp-dmrl": "DMRL",
    "klefsjo-ifr": "KIFR",
    "klefsjo-ifra": "KIFRA",
}
# The letters that often stand for a test, but that papers also give to tests of their own.
LETTERS = {
    "ks": "d",
    "gini": "g",
    "deshpande": "j",
    "jackson": "j",
    "moran": "m",
    "shapiro-wilk": "w",
    "hm-laplace": "l",
}
_NUMBER = r"-?(?:\d+/\d+|(?:\d+(?:\.\d+)?|\.\d+)(?:e-?\d+)?)"
_LONGEST_NAME = 80
_LARGEST_SERIAL_NUMBER = 20
_SETTING = re.compile(rf"(?:([^\W\d]\w*) ?= ?)?({_NUMBER})")
_LISTED = rf"(?:[^\W\d]\w* ?= ?)?{_NUMBER}"
# A name and the values that follow it: BH(1.5), T_n,0.5, T_n^(2) or M a=1.
_WITH_VALUES = re.compile(
    rf"(?P<stem>.+?)[ _^,:;(\[]*(?:n ?[,;] ?)?(?P<values>{_LISTED}(?: ?[,;] ?{_LISTED})*)(?: ?, ?n)?[)\]]?"
)
# The letters that stand for the sample size and the parameters, as in T_n,a or T_n(a).
_SYMBOLS = re.compile(
    r"(?<=.)(?:_ ?n(?: ?, ?[^\W\d])*|_[^\W\d] ?, ?n|n, ?[^\W\d]|\^?\([^\W\d]\))(?![^\W\d_²])"
)
_FORMULA = re.compile(r"\b(?:E|U|Max|Min|Avg|Int|Sup|X|Y) ?\[[^\]]*[A-Za-z]")
_OWN_NOTATION = re.compile(r"[\w-]+: ?\w+=\S.*")


def key_of(name: str) -> str:
    """Return a form of `name` that is the same for its spellings: W², W^2_n and w2, or Δ and Delta."""
    name = re.sub(r" ?\((?:19|20)\d\d[a-z]?\)$| ?\[\d+\]$", "", name)  # A citation.
    name = re.sub(r"(?i)^(?:the|our) |[ -](?:test|statistic)s?$|'s\b| (?:and|&) ", "", name.strip())
    name = unicodedata.normalize("NFKD", _SYMBOLS.sub("", name).lower())
    bar = "bar" if re.search("[\u0304\u0305]", name) else ""
    return "".join(_spelt_out(each) for each in name if each.isalnum() or each in "*+'√") + bar


def _spelt_out(character: str) -> str:
    if "α" <= character <= "ω":
        return unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
    return character


_FAMILY_OF = {key_of(family): family for family in [*BUILT_IN, ENVELOPE.name]} | {
    key_of(name): family for family, names in _ABBREVIATIONS.items() for name in names.split()
}


@dataclass(frozen=True)
class PrintedName:
    """The name of a test, divided into a stem and the values of its parameters.

    Attributes
    ----------
    stem
        The key of the name without the values.
    family
        The built-in statistic that the stem stands for, if there is one.
    is_own
        Whether the name is in mcengine's notation, as "nbul:s=1" and formulas are.
    printed_stem
        The stem as it is printed, if values follow it.
    """

    stem: str
    settings: Settings = ()
    family: str | None = None
    is_own: bool = False
    printed_stem: str = field(default="", compare=False)


def is_own_notation(text: str) -> bool:
    """Return whether `text` is a formula, or a name with settings such as "nbul:s=1"."""
    return bool(_FORMULA.search(text) or _OWN_NOTATION.fullmatch(text))


def is_own_name(text: str) -> bool:
    """Return whether `text` is a name that mcengine could have printed."""
    return text.removesuffix(OVER_MEAN) in BUILT_IN or is_own_notation(text)


def without_spaces(text: str) -> str:
    """Return `text` in the form in which names are compared after they were wrapped or typeset."""
    return re.sub(r"\s", "", text).replace("−", "-").lstrip("'")


@lru_cache(maxsize=4096)
def read_name(text: str) -> PrintedName:
    """Return the parts of a test's name."""
    if is_own_notation(text):
        stem, _, listed = without_spaces(text).partition(";" if _FORMULA.search(text) else ":")
        pairs = [_SETTING.fullmatch(each) for each in re.split("[;,]", listed)]
        settings = tuple((pair[1] or "", as_number(pair[2])) for pair in pairs if pair)
        if _FORMULA.search(text):
            return PrintedName(stem, settings, is_own=True)
        return PrintedName(key_of(stem), settings, stem if stem in BUILT_IN else None, is_own=True)
    # The digit of W2 or NBU(2) is part of the name, but that of W(2) is not.
    is_whole = _family_of(key_of(text)) and not re.match(r"\w ?[(=]", text)
    if not is_whole and len(text) <= _LONGEST_NAME and (found := _WITH_VALUES.fullmatch(text)):
        stem = key_of(found["stem"])
        if stem and "=" not in found["stem"] and (settings := read_settings(found["values"])):
            return PrintedName(stem, settings, _family_of(stem), printed_stem=found["stem"])
    return PrintedName(key_of(text), family=_family_of(key_of(text)) if is_whole else None)


def accents_of(text: str) -> str:
    """Return the hats, tildes and the like in a name. They count only where they tell two tests apart."""
    return "".join(re.findall(f"[{''.join(ACCENTS.values())}]", unicodedata.normalize("NFD", text)))


def may_be_numbered(text: str, names: Iterable[str]) -> bool:
    """Return whether the number in `text` may be a serial number, as in T1, T2 and T3, and not a parameter.

    `names` are those of all the table's tests.
    """
    name = read_name(text)
    if name.family or name.is_own or len(name.settings) != 1 or name.settings[0][0]:
        return False
    values = {value for each in map(read_name, names) if each.stem == name.stem for _, value in each.settings}
    if not all(value.is_integer() and 0 <= value <= _LARGEST_SERIAL_NUMBER for value in values):
        return False
    is_argument = re.search(r"(?<!\^)\(|,", text)  # T(5) or T_n,5, unlike T5 or T^(5).
    return not is_argument or values == set(range(1, len(values) + 1))


def read_settings(text: str) -> Settings:
    """Return the values in a list such as "a=1, b=1/2"."""
    try:
        return tuple((key_of(name), as_number(value)) for name, value in _SETTING.findall(text))
    except ValueError:  # A fraction with no finite value, such as 1/0.
        return ()


def _family_of(key: str) -> str | None:
    # Text that is copied from a PDF has its subscripts on the line: KS_n becomes KSn.
    return _FAMILY_OF.get(key) or _FAMILY_OF.get(key.removesuffix("n"))


def has_usual_name(family: str | None) -> bool:
    """Return whether papers print this built-in statistic under a name that is recognised here."""
    return family in _ABBREVIATIONS


def may_have_parameters(text: str) -> bool:
    """Return whether the test called `text` is not a built-in statistic that is known to have none."""
    family = read_name(text).family
    return family not in BUILT_IN or bool(BUILT_IN[family].parameters)
