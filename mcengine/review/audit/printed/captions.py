"""Reading the sample size, law, level and tail that a caption or a footnote gives for a whole table."""

import re
from dataclasses import replace

from mcengine.review.audit.printed.labels import LEVEL_IN_TEXT, Label, read_label, settings_in
from mcengine.review.audit.printed.law_names import FAMILIES, NAMED_PAIR
from mcengine.review.audit.printed.subject import POWER
from mcengine.review.audit.printed.units import without_factors

_PERCENTAGE = r"[\d.,]+ ?%"
# Percentages that describe censoring, contamination or confidence intervals.
_NOT_A_LEVEL = re.compile(
    rf"(?:{_PERCENTAGE}(?:,| and| or)? )*{_PERCENTAGE} (?:of )?(?:(?!level|point|signif)[\w-]+ ){{0,3}}?"
    r"(?:censor|contaminat|outlier|intervals?\b)"
    rf"|censor\w* (?:(?:rate|proportion|level|percentage|of|at|is|=) )*"
    rf"[\w:]*?{_PERCENTAGE}(?! (?:level|signif))"
    r"|censoring level\W+(?:of )?[\d.]+"
)
_PROPORTION = r"0?[.,]\d+"
_LEVEL_IN_WORDS = re.compile(
    rf"(?:\blevel|\bsignificance|\bsize|α|\balpha)(?: of| is| was| at| equal to| set to)*"
    rf" \(?({_PROPORTION})(?![\d%])"
    rf"|(?<![\d=])(?<!= )({_PROPORTION})[ -](?:significance |nominal )?level"
)
_SPELT_OUT = {"one": "1%", "five": "5%", "ten": "10%"}
_NAMES = "|".join(sorted([*FAMILIES, "g"], key=len, reverse=True))
# Four digits in brackets are the year of a reference.
_LAW = re.compile(
    rf"\b(?P<name>{_NAMES})(?: (?:distribution|law|alternative)s?)?"
    rf"(?: ?\((?!\d{{4}}\))(?P<inside>[^()]*\d[^()]*)\)|:(?P<one>\d*\.?\d+)(?![\d,.]*\d)"
    rf"|,? (?:with )?(?:parameters )?(?P<named>{NAMED_PAIR}))"
)


def read_title(title: str) -> Label:
    """Return the sample size, law and level that `title` gives. One with several values is left unset."""
    text = title.lower()
    families = {name for word, name in FAMILIES.items() if len(word) > 2 and re.search(rf"\b{word}\b", text)}
    laws = {}
    for found in _LAW.finditer(text) if POWER.search(text) else []:
        law = read_label(f"{found['name']}({found['inside'] or found['one'] or found['named']})")
        if law.parameters and law.family and law.n is None and law.level is None:
            laws[found[0]] = law
    for phrase in laws:
        text = text.replace(phrase, " ")
    settings = settings_in(text)[0]
    label = replace(level_in(text), n=settings.n)
    if len(laws) == 1:
        [law] = laws.values()
        if families <= {law.family}:
            return law.completed_by(label)
    return replace(label, theta=settings.theta, family=families.pop() if len(families) == 1 else None)


def level_in(text: str, *, must_be_named: bool = False) -> Label:
    """Return a label with the level that `text` gives, or an empty label if it gives none or several.

    With `must_be_named`, a percentage counts only if the text calls it a level.
    """
    text = re.sub(r"(?<=\d)[ -]?per[ -]?cent\b", "%", without_factors(text.lower()))
    text = re.sub(r"\b(one|five|ten)[ -]per ?cent", lambda word: _SPELT_OUT[word[1]], text)
    text = _LEVEL_IN_WORDS.sub(lambda found: f"α = {found[1] or found[2]}", _NOT_A_LEVEL.sub(" ", text))
    levels = {}
    for found in LEVEL_IN_TEXT.finditer(text):
        around = text[max(found.start() - 16, 0) : found.end() + 14]
        if not must_be_named or found["named"] or re.search("level|significance", around):
            label = settings_in(found[0])[0]
            levels[label.level] = Label(level=label.level, side=label.side)
    return next(iter(levels.values())) if len(levels) == 1 else Label()


def side_in(caption: str) -> str | None:
    """Return "upper" or "lower" if the caption puts all the critical values in that tail, or else None."""
    text = caption.lower()
    sides = set(re.findall(r"\b(upper|lower|right|left)\b", text))
    found = re.search(r"\b(upper|lower|right|left)[ -](?:tail|critical|percent|quantile|point)", text)
    if not found or len(sides) > 1:
        return None
    return "upper" if found[1] in ("upper", "right") else "lower"
