"""What a heading, or a cell down the side, says of the numbers under or beside it."""

import contextlib
import difflib
import re
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

from mcengine.audit.printed.numbers import is_empty, read_number
from mcengine.errors import InputError
from mcengine.laws.parse import WITH_THETA, as_law

N, THETA, LAW, LEVEL, TAIL, VALUE, SAME, EXTRA = "n", "θ", "law", "level", "tail", "value", "same", "extra"
_ROLES = {
    N: r"(sample[ _]?)?sizes?( ?\(?n\)?)?|n( ?\(sample size\))?|n_?obs|samples?",
    THETA: r"θ|theta|β|shape|param(eter)?s?( θ)?",
    LAW: r"(alternative )?(distributions?|laws?)|alternatives?|family|against|models?|dist|alt",
    LEVEL: r"(1 ?- ?)?(α|alpha)|(significance |confidence )?levels?|significance|confidence|p|prob(ability)?"
    r"|(upper |lower )?(percentiles?|quantiles?|percent(age)?( points?)?)|%",
    TAIL: "tail|side",
    VALUE: r"printed|(critical[ _]?)?(values?|points?)|crit(ical)?|cv|(estimated |empirical )?powers?"
    r"( estimates?)?|estimates?",
    SAME: "table|statistics?|tests?|censoring",
    EXTRA: r"s\.?e\.?|sd|error|ci_?(low|high)|replications|reps|seed|method|undefined|mean|variance|notes?",
}
_OTHER_NAMES = {
    **dict.fromkeys(["linear failure rate", "linear hazard", "lf"], "lfr"),
    **dict.fromkeys(["log-normal", "log normal"], "lognormal"),
    **dict.fromkeys(["half-normal", "half normal", "hn"], "halfnormal"),
    **dict.fromkeys(["exp", "exp(1)", "exponential(1)", "null"], "exponential"),
    **{"w": "weibull", "γ": "gamma", "ln": "lognormal", "u(0,1)": "uniform", "uniform(0,1)": "uniform"},
}
_FAMILIES = {name: name for name in WITH_THETA} | {k: v for k, v in _OTHER_NAMES.items() if v in WITH_THETA}
_EPONYMS = ("weibull", "makeham", "gamma", "gompertz", "dhillon")
_DIGITS = r"\d*[.,]?\d+"
# Spaces that do not end a cell.
PHRASES = re.compile(
    r"(?<=[^\s,;|]) ?= ?(?=[\d.])|\d %|(?<=[a-z\d]) \((?=[^()]*\d\))|(?:upper|lower) (?=[\d.]+ ?%)| ± "
    r"|% point|th percentile|sample size|critical (?:value|point)|linear failure rate|(?:half|log) normal",
    re.IGNORECASE,
)
_SIZE = re.compile(r"\b(?:n|sample size) ?= ?(\d+(?:,\d{3})*)(?![\d(]|\.\d|, ?\d| and \d)")
_LEVEL = re.compile(
    rf"(?:(?:1 ?- ?)?(?:α|\balpha)|\blevel|\bp) ?[=:] ?(?P<named>{_DIGITS} ?%?)"
    rf"|(?:(?P<side>upper|lower) )?(?P<percent>(?<![\d.]){_DIGITS} ?%)(?: (?:point|level))?"
    r"|^(?:[a-z][_.]?\(?)(?P<marked>0?\.\d+|\d\d(?:\.\d+)?)[).]?$"
    rf"|(?P<ordinal>{_DIGITS})(?:th|st)(?: percentile)?"
)
_THETA = re.compile(rf"(?:θ|\btheta|\bshape|β) ?= ?({_DIGITS})")


@dataclass(frozen=True)
class Label:
    """A `role` names what a column holds. A bare `number` takes its meaning from what is missing.

    `side` is "upper" or "lower" if the label says so. `rest` is what was not understood, and `guess` a
    misspelt name that was taken for `family`.
    """

    n: int | None = None
    level: float | None = None
    side: str | None = None
    family: str | None = None
    theta: float | None = None
    law: str | None = None
    number: float | None = None
    role: str | None = None
    rest: str | None = None
    guess: str | None = None

    @property
    def places(self) -> bool:
        """Whether it says where a number belongs."""
        return not self.rest and any(
            each is not None for each in (self.n, self.level, self.family, self.theta, self.law, self.number)
        )

    def over(self, other: "Label") -> "Label":
        """With what it lacks taken from `other`."""
        own = {each.name: value for each in fields(self) if (value := getattr(self, each.name)) is not None}
        return replace(other, **own)


@lru_cache(maxsize=4096)
def read_label(cell: str) -> Label:
    text = cell.lower().strip(" :,;")
    if is_empty(text):
        return Label()
    if "%" not in text and (number := read_number(text)) is not None:
        return Label(number=float(number))
    if text in ("upper", "lower"):
        return Label(side=text)
    for name in (text, re.split(r" ?[/\\] ?", text)[0]):  # A corner may name both axes.
        if role := next((role for role, words in _ROLES.items() if re.fullmatch(words, name)), None):
            return Label(role=role)
    if law := _law_in(text):
        return law
    found, rest = _settings_in(text)
    if not (rest := rest.strip(" ,;:()")):
        return found
    return found.over(_law_in(rest) or (Label() if re.fullmatch(_ROLES[VALUE], rest) else Label(rest=rest)))


def read_title(title: str) -> Label:
    """What a line of prose gives, if it gives it once."""
    text = title.lower()
    found = _settings_in(text)[0]
    families = {name for word, name in _FAMILIES.items() if len(word) > 2 and re.search(rf"\b{word}\b", text)}
    sure = len(_LEVEL.findall(text)) == 1 and not re.search(r"% censor|censor\w* (of )?[\w:]*\d+ ?%", text)
    level = Label(level=found.level, side=found.side) if sure else Label()
    return replace(level, n=found.n, theta=found.theta, family=families.pop() if len(families) == 1 else None)


def _settings_in(text: str) -> tuple[Label, str]:
    found: dict[str, Any] = {}
    if size := _SIZE.search(text):
        found["n"], text = int(size[1].replace(",", "")), text.replace(size[0], "")
    if theta := _THETA.search(text):
        found["theta"], text = float(read_number(theta[1]) or 0), text.replace(theta[0], "")
    if level := _LEVEL.search(text):
        digits = level["named"] or level["percent"] or level["marked"] or f"{level['ordinal']}%"
        share = read_number(digits) or 0
        found["level"] = float(share if share < 1 or "%" in digits else share / 100)
        found["side"] = level["side"]
        text = text.replace(level[0], "")
    return Label(**found), text


def _law_in(text: str) -> Label | None:
    text = re.sub(r"^f_?\d ", "", _OTHER_NAMES.get(text, text))
    text = re.sub(r"^([^(]+\([\d.]+), ?1\)$", r"\1)", text)  # The scale, 1, makes no difference.
    if member := re.fullmatch(rf"([^\W\d][^\d:(=]*?)(?:[ :_(]*(?:[^\W\d]+ ?= ?)?({_DIGITS})\)?)?", text):
        name, theta = member[1].strip(), float(read_number(member[2]) or 0) if member[2] else None
        if name in _FAMILIES and (theta is not None or len(name) > 1):
            return Label(family=_FAMILIES[name], theta=theta)
        if near := difflib.get_close_matches(
            name, [each for each in _EPONYMS if each[0] == name[0]], 1, 0.75
        ):
            return Label(family=_FAMILIES[near[0]], theta=theta, guess=name)
    with contextlib.suppress(InputError):
        as_law(text)
        return Label(law=text)
    return None
