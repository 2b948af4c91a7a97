"""Reading the name and the parameters of a law as papers print them. All text here is in lower case."""

import difflib
import re
from dataclasses import dataclass

from mcengine._util.specs import as_number
from mcengine.laws.parse import WITH_THETA

OTHER_NAMES = {
    **dict.fromkeys(["linear failure rate", "linear hazard", "lf"], "lfr"),
    **dict.fromkeys(["log-normal", "log normal", "ln", "logn", "lnorm", "lognorm"], "lognormal"),
    **dict.fromkeys(["half-normal", "half normal", "hn"], "halfnormal"),
    **dict.fromkeys(["exp", "exp(1)", "exponential(1)", "e(1)"], "exponential"),
    **dict.fromkeys(["w", "wei", "weib"], "weibull"),
    **dict.fromkeys(["u", "unif", "u(0,1)", "u[0,1]", "uniform(0,1)"], "uniform"),
    **dict.fromkeys(["γ", "gam"], "gamma"),
    **dict.fromkeys(["mk", "mak"], "makeham"),
    # Henze and Meintanis's abbreviations. Their extreme value law is mcengine's Gompertz family.
    **{"ch": "chen", "dl": "dhillon", "ev": "gompertz"},
}
FAMILIES = {name: name for name in (*WITH_THETA, "emnw")} | {
    k: v for k, v in OTHER_NAMES.items() if v in WITH_THETA
}
# These laws have no θ, though a paper may give them a scale or a range.
WITHOUT_THETA = {
    **dict.fromkeys(["exp", "exponential"], "exponential"),
    **dict.fromkeys(["u", "unif", "uniform"], "uniform"),
    **dict.fromkeys(["hn", "halfnormal", "half-normal", "half normal"], "halfnormal"),
}
# The names whose misspellings are recognised.
_CORRECTABLE_NAMES = ("weibull", "makeham", "gamma", "gompertz", "dhillon")
_USUAL_LEVELS = (0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99)
_GREEK = {"alpha": "α", "beta": "β", "eta": "η", "theta": "θ", "lambda": "λ", "mu": "μ", "sigma": "σ"}

_LETTERS = r"[^\W\d²]"
_SQUARED = r"(?:²|\^2)"
_VALUE = r"-?(?:\d*[.,])?\d+(?:/\d+|e[-+]?\d+)?"
_SYMBOL = rf"{_LETTERS}+(?:{_SQUARED}|2(?= ?=))?"
_PARAMETER = re.compile(
    rf"(?:(?P<symbol>{_SYMBOL})(?: {_LETTERS})?(?: ?= ?| ))?(?P<value>{_VALUE})(?P<squared>{_SQUARED})?"
)
NAMED_PAIR = (
    rf"{_SYMBOL}(?: {_LETTERS})? ?= ?{_VALUE}(?:[,;] ?| and | ){_SYMBOL}(?: {_LETTERS})? ?= ?{_VALUE}"
)


@dataclass(frozen=True)
class PrintedParameter:
    """One printed parameter. `symbol` is empty if it has no name, and `squared` is true for 0.8²."""

    value: float
    symbol: str = ""
    squared: bool = False


@dataclass(frozen=True)
class PrintedLawName:
    """A law as it is printed. If `guessed` is true, `name` is only probably a name of `family`."""

    name: str
    family: str
    parameters: str
    guessed: bool = False


def special_case(text: str) -> tuple[str, bool] | None:
    """Return mcengine's name for a law such as Rayleigh or χ²(4), and whether it has the same scale."""
    if re.fullmatch(rf"rayleigh(?: distribution| law)?(?: ?\((?:{_SYMBOL} ?= ?)?{_VALUE}\))?", text):
        return "weibull:2", False
    chi_squared = r"(?:χ|chi)[ -]?(?:\^?2|²|sq(?:uared?)?)"
    if found := re.fullmatch(rf"{chi_squared} ?[_(]\(?([1-9]\d?)\)?|χ_([1-9]\d?)\^2", text):
        return f"gamma:{int(found[1] or found[2]) / 2:g}", False
    if found := re.fullmatch(r"erlang ?\(([1-9]\d?)\)", text):
        return f"gamma:{found[1]}", True
    return ("uniform", True) if re.fullmatch(r"b(?:eta)? ?\(1, ?1\)", text) else None


def as_symbol(text: str) -> str:
    """Return a parameter's name in a standard spelling, so that sigma^2 and σ² are the same."""
    name = re.sub(r"\^?2$|²$", "", text)
    return _GREEK.get(name, name).replace("µ", "μ") + ("²" if name != text else "")


def is_bare_pair(text: str) -> bool:
    """Return whether `text` is like "1,5", which may be two numbers or one with a decimal comma."""
    return bool(re.fullmatch(r"\d+,\d+", text))


def read_parameters(text: str) -> list[PrintedParameter] | None:
    """Return the parameters in `text`, or None if it holds anything else. "1,5" is read as two."""
    text = text.replace("−", "-")
    pieces = re.split(rf" ?; ?| ?, | ,|,(?!\d)| and |(?<=\d) (?=[\d.]|{_LETTERS})", text)
    if len(pieces) == 1 and ("=" not in text or "." in text):
        pieces = text.split(",")
    parameters = []
    for piece in pieces:
        if not (found := _PARAMETER.fullmatch(piece.strip())):
            return None
        try:
            value = as_number(found["value"].replace(",", "."))
        except ValueError:  # A fraction with no finite value, such as 1/0.
            return None
        parameters.append(PrintedParameter(value, as_symbol(found["symbol"] or ""), bool(found["squared"])))
    return parameters


def are_parameters(text: str, *, in_brackets: bool) -> bool:
    """Return whether `text` holds only the parameters of a law, and neither n nor the level of the test."""
    if not (parameters := read_parameters(text)):
        return False
    may_be_a_level = len(parameters) > 1 or not in_brackets
    return not any(
        each.symbol in ("n", "level", "size") or (each.symbol == "α" and each.value <= 0.1 and may_be_a_level)
        for each in parameters
    )


def read_law_name(text: str) -> PrintedLawName | None:
    """Return the law that `text` names, with or without parameters, or None if it names none."""
    text = re.sub(r" (?:distribution|law)\b", "", text)
    # The name may have several words, and the parameters may follow it without brackets.
    ends = [mark.start() for mark in re.finditer(r"[ ,:_(\[]|(?<![\d.])[\d.]|$", text)]
    for end in reversed(ends[:5]):
        name, rest = text[:end].strip(), text[end:].lstrip(" ,:_")
        in_brackets, parameters = rest[:1] in ("(", "["), re.sub(r"^[(\[]|[)\]]$", "", rest).strip()
        if not name or (parameters and not are_parameters(parameters, in_brackets=in_brackets)):
            continue
        if spelling := _with_family(name, parameters, in_brackets):
            return spelling
    return None


def _with_family(name: str, parameters: str, in_brackets: bool) -> PrintedLawName | None:
    """Match `name` to a family of laws, allowing for abbreviations and slight misspellings."""
    if name in FAMILIES and (parameters or len(name) > 1):
        return PrintedLawName(name, FAMILIES[name], parameters)
    # U(0.95) and G(0.05) are how some papers head the percentiles of a statistic.
    if parameters and in_brackets and not (len(name) == 1 and _is_a_level(parameters)):
        if name in WITHOUT_THETA:
            return PrintedLawName(name, WITHOUT_THETA[name], parameters)
        if name in ("g", "ga"):
            return PrintedLawName(name, "gamma", parameters, guessed=True)
    if re.search(r"[\d:(=,]", name):
        return None
    near = difflib.get_close_matches(
        name, [each for each in _CORRECTABLE_NAMES if each[0] == name[0]], 1, 0.75
    )
    # A longer name, such as "weibull-g" or "gamma mix", is another law.
    if near and (name.isalpha() or len(name) <= len(near[0]) + 1):
        return PrintedLawName(name, near[0], parameters, guessed=True)
    return None


def _is_a_level(text: str) -> bool:
    return bool(re.fullmatch(r"0?[.,]\d+", text)) and float(text.replace(",", ".")) in _USUAL_LEVELS
