"""Reading a label: a heading, or a cell down the side, which describes the numbers in its column or row."""

import contextlib
import re
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, Self

from mcengine.errors import InputError
from mcengine.laws.parse import as_law
from mcengine.review.audit.printed.design_words import rule_in, rule_of_heading, schemes_in
from mcengine.review.audit.printed.law_names import (
    NAMED_PAIR,
    OTHER_NAMES,
    are_parameters,
    is_bare_pair,
    read_law_name,
    read_parameters,
    special_case,
)
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.statistic_names import Settings
from mcengine.review.audit.printed.tabular import without_accents
from mcengine.review.audit.printed.units import UNIT_IN_HEADING

# The roles that a column can have. Those on the first two lines are keys, which say where a number belongs.
N, THETA, LAW, LEVEL, TAIL = "n", "θ", "law", "level", "tail"
TEST, PARAMETER, CENSORING, RULE = "test", "parameter", "censoring", "rule"
METHOD = "method"  # The form that a statistic takes under censoring.
VALUE = "value"  # The critical values or powers themselves.
CONSTANT = "same"  # Something that must be constant in one table, such as its number in the paper.
IGNORED = "extra"  # Something that the audit ignores, such as a standard error.
# The headings that announce each role.
_ROLES = {
    N: r"(sample[ _]?)?sizes?( ?\(?n\)?)?|n( ?\(sample size\))?|n_?obs|samples?",
    THETA: r"θ|theta|β|shape|param(eter)?s?( θ)?|(parameters ?)?\([^\W\d]+ ?[,;] ?[^\W\d]+\)",
    LAW: r"((alternative|alt\.?|life(time)?) )?(distributions?|laws?|distr?\.?)|alternatives?|family"
    r"|against|models?"
    r"|alt(ern)?\.?|h_?1",
    LEVEL: r"(1 ?- ?)?(α|alpha)|(significance |confidence )?levels?|significance|confidence|p|prob(ability)?"
    r"|(upper |lower )?(percentiles?|quantiles?|percent(age)?( points?)?)|%",
    TAIL: "tail|side",
    VALUE: r"printed|(critical[ _]?)?(values?|points?)|crit(ical)?|cv|(estimated |empirical )?powers?"
    r"( estimates?)?|estimates?|rejections?( rates?)?",
    TEST: r"(test )?stat(istics?|\.)?|tests?|procedures?",
    CENSORING: r"censor(ing|ed)( (rate|proportion|percentage|level|scheme))?|% censor(ing|ed)|schemes?"
    r"|removals",
    RULE: "rule",
    METHOD: "methods?",
    CONSTANT: "table",
    IGNORED: r"s\.?e\.?|sd|standard (deviation|error)|error|ci_?(low|high)|replications|reps|seed|undefined"
    r"|mean|variance|notes?|(hazard|failure)( rate)?|class|rank|avg"
    r"|(null_)?sampling|null_replications",
}
# The headings of rejection rates under the null. A plain "size" is more often the sample size.
_SIZE = re.compile(
    r"(?:(?:empirical|actual|estimated|attained|true) (?:size|level)s?|type[ _-]?(?:i"
    r"|1)[ _-]errors?(?: rates?)?"
    r"|size of the [\w ]+|h_?[0₀]|null)(?: ?\((?:size|exp\w*(?:\(1\))?)\))?"
    r"|exp\w*(?:\(1\))?(?:, ?| ?\()(?:size|null|h_?[0₀])\)?|size ?\((?:exp\w*(?:\(1\))?|h_?[0₀])\)"
)
_USUAL_LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_DIGITS = r"(?:\d*[.,])?\d+"
# Phrases whose spaces do not separate cells.
PHRASES = re.compile(
    r"(?<=[^\s,;|]) ?= ?(?=[\d.])|\d %|(?<=[a-zγ\d]) \((?=[^()]*\d\))(?!\d+(?:\*|,\d+[*,]))|(?:upper"
    r"|lower) (?=[\d.]+ ?%)| ± "
    r"|% point|th percentile|sample size|critical (?:value|point)|linear failure rate|(?:half|log) normal"
    r"|(?:proposed|our|new) test|(?:empirical|actual) size|type i error|tuning parameter|von mises"
    r"|\bcram[eé]r von"
    r"|\b(?-i:W) 2(?=.*\bA 2\b)|\b(?-i:A) 2(?= *$| [a-z])",
    re.IGNORECASE,
)
_SAMPLE_SIZE = re.compile(r"\b(?:n|sample size) ?= ?(\d+(?:,\d{3})*)(?![\d(]|\.\d|, ?\d| and \d)")
LEVEL_IN_TEXT = re.compile(
    rf"(?:(?:1 ?- ?)?(?:α|\balpha)(?:/2)?|\blevel|\bp) ?[=:] ?(?P<named>{_DIGITS} ?%?)"
    rf"|(?:(?P<side>upper|lower) )?(?P<percent>(?<![\d.]){_DIGITS} ?%)(?: (?:point|level))?"
    r"|^(?:[a-z][_.]?\(?)(?P<marked>0?\.\d+|\d\d(?:\.\d+)?)[).]?$"
    rf"|(?P<ordinal>{_DIGITS})(?:th|st)(?: percentile)?"
)
_THETA = re.compile(rf"(?:θ|\btheta|\bshape|β) ?= ?({_DIGITS})(?![\d/])")


@dataclass(frozen=True)
class Label:
    """What one heading or key cell says. Every attribute is None unless the label gives it.

    Attributes
    ----------
    n, level, side
        The sample size, the level, and the tail ("upper" or "lower").
    family, theta
        A family of laws and its parameter. If there are `parameters`, `theta` serves only to order the
        columns, and `laws.py` works out the true value.
    law
        A complete law, in mcengine's notation.
    number
        A bare number, which stands for whichever of θ, n and the level is otherwise missing.
    role
        What the column holds, if the label is a heading such as "n" or "power".
    rest
        The text that was not understood.
    guess
        A misspelt or abbreviated name that was taken for `family`.
    name, parameters
        The name and the parameters of the law, as they are printed. In the heading of a column of parameter
        values or of methods, `name` is that of the parameter or of the test.
    test, settings
        The printed name of a test, and the values of its parameters that are given apart from the name.
    across
        The parameter whose values run across the table, if the label is a corner such as "n\\a".
    scheme, method, rule
        The censoring scheme, the form of the statistic under it, and the source of the critical values.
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
    name: str | None = None
    parameters: str | None = None
    test: str | None = None
    settings: Settings | None = None
    across: str | None = None
    scheme: str | None = None
    method: str | None = None
    rule: str | None = None

    @property
    def is_location(self) -> bool:
        """Whether the label was understood, and says something about which cell a number is."""
        of_sample = (self.n, self.family, self.theta, self.law, self.scheme)
        of_test = (self.level, self.test, self.settings, self.rule)
        return not self.rest and any(each is not None for each in (*of_sample, *of_test, self.number))

    def completed_by(self, other: "Label") -> "Label":
        """Return this label, with whatever it lacks taken from `other`."""
        own = {each.name: value for each in fields(self) if (value := getattr(self, each.name)) is not None}
        own["parameters"] = other.parameters if self.theta is None else self.parameters
        if self.family or self.law:
            own |= {"name": self.name, "guess": self.guess, "law": self.law}
        if self.settings and other.settings:
            own["settings"] = tuple((dict(other.settings) | dict(self.settings)).items())
        return replace(other, **own)


class LabelledText(str):
    """The text of a cell whose label depends on the rest of the table, or on what the user said."""

    __slots__ = ("label",)
    label: Label

    def __new__(cls, text: str, label: Label) -> Self:
        self = super().__new__(cls, text)
        self.label = label
        return self


def read_label(cell: str) -> Label:
    """Return the label that one cell gives."""
    return cell.label if isinstance(cell, LabelledText) else _read_text(cell)


@lru_cache(maxsize=4096)
def _read_text(cell: str) -> Label:
    text = without_accents(cell).lower().strip(" :,;")
    text = UNIT_IN_HEADING.sub("", text).strip(" ,") or text
    if is_empty(text):
        return Label()
    if "%" not in text and (number := read_number(text)) is not None:
        return Label(number=float(number), parameters=text if is_bare_pair(text) else None)
    if text in ("upper", "lower"):
        return Label(side=text)
    for name in (text, re.split(r" ?[/\\] ?(?!2)", text)[0]):  # The corner cell may name both axes.
        if role := next((role for role, words in _ROLES.items() if re.fullmatch(words, name)), None):
            return Label(role=role)
    if _SIZE.fullmatch(text):
        return Label(law="exponential", rule=rule_in(text))
    if rule := rule_of_heading(text):
        return Label(rule=rule)
    if size := re.fullmatch(r"n (\d+)", text):  # Two rows of headings that were joined.
        return Label(n=int(size[1]))
    schemes, others = schemes_in(text)
    if len(schemes) == 1:
        rest_of_it = _read_text(others.strip(" ,;:()"))
        return replace(rest_of_it, scheme=schemes[0], role=None)
    if law := _law_in(text):
        return law
    if pair := _parameters_in(text):
        return pair
    found, rest = settings_in(text)
    if not (rest := rest.strip(" ,;:()")):
        return found
    if law := _law_in(rest):
        return found.completed_by(law)
    return found.completed_by(Label() if re.fullmatch(_ROLES[VALUE], rest) else Label(rest=rest))


def is_usual_level(number: float) -> bool:
    """Return whether `number` is a conventional level, as a proportion or in percent."""
    return number in _USUAL_LEVELS or round(number / 100, 6) in _USUAL_LEVELS


def settings_in(text: str) -> tuple[Label, str]:
    """Return a label with the n, θ and level that `text` gives, and the text that remains."""
    found: dict[str, Any] = {}
    if size := _SAMPLE_SIZE.search(text):
        found["n"], text = int(size[1].replace(",", "")), text.replace(size[0], "")
    if re.search(NAMED_PAIR, text) and (law := _law_in(text.strip(" ,;:")) or _parameters_in(text)):
        return law.completed_by(Label(**found)), ""
    if theta := _THETA.search(text):
        found["theta"], text = float(read_number(theta[1]) or 0), text.replace(theta[0], "")
    if level := LEVEL_IN_TEXT.search(text):
        digits = level["named"] or level["percent"] or level["marked"] or f"{level['ordinal']}%"
        number = read_number(digits) or 0
        found["level"] = float(number if number < 1 or "%" in digits else number / 100)
        found["side"] = level["side"]
        text = text.replace(level[0], "")
    return Label(**found), text


def _law_in(text: str) -> Label | None:
    """Return the label of the law that `text` names, in a paper's notation or in mcengine's, or else None."""
    text = re.sub(r"^f_?\d ", "", OTHER_NAMES.get(text, text))
    if special := special_case(text):
        return Label(law=special[0], name=text)
    if emnw := re.fullmatch(r"emnw ?[(:]([\d.]+), ?(?:theta=)?([\d.]+)\)?", text):  # Neither is a scale.
        text = f"emnw:{emnw[1]},theta={emnw[2]}"
    elif spelling := read_law_name(text):
        guess = spelling.name if spelling.guessed else None
        family = Label(family=spelling.family, guess=guess, name=spelling.name)
        return _with_parameters(family, spelling.parameters) if spelling.parameters else family
    for name in dict.fromkeys([text, text.replace(" ", "")]):  # A long name may have been wrapped anywhere.
        with contextlib.suppress(InputError):
            as_law(name)
            return Label(law=name)
    return None


def _parameters_in(text: str) -> Label | None:
    """Return the label for parameters with no name of a law, such as "(2, 1)" under the heading "Weibull"."""
    text = re.sub(r"^(?:\([^\W\d]+, ?[^\W\d]+\) ?= ?)?\(|\)$", "", text.strip(" ,;:"))
    if are_parameters(text, in_brackets=False) and len(read_parameters(text) or []) > 1:
        return _with_parameters(Label(), text)
    return None


def _with_parameters(label: Label, text: str) -> Label:
    """Return `label` with the parameters in `text`, and with a provisional θ taken from them."""
    values = [each.value for each in read_parameters(text) or []]
    number = read_number(text)
    if number is not None:
        return replace(label, theta=float(number), parameters=text)
    theta = next((each for each in values if each not in (0, 1)), 1.0)
    return replace(label, theta=theta, parameters=text)
