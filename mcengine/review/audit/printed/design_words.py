"""Reading the censoring scheme, and the source of the critical values, from a table's words."""

import re

from mcengine.laws.censoring import COMPLETE
from mcengine.studies.power import BOOTSTRAP, NORMAL, SIMULATED

_PERCENT = r"\d+(?:\.\d+)? ?%"
_KINDS = {"exponential": "exponential", "uniform": "uniform", "i": "type1", "ii": "type2"}
_KIND = r"exponential|uniform|type[ -]?(?:ii|i|1|2)"
_REMOVAL = r"\d+(?: ?(?:\^ ?\*?|[*∗]) ?\d+)?"
REMOVALS = rf"\( ?{_REMOVAL}(?: ?, ?{_REMOVAL})* ?\)"
_SCHEME = re.compile(
    rf"(?:\bcensoring )?(?P<own>\b(?:exponential|uniform|type1|type2):{_PERCENT})"
    rf"|(?:\bcensoring )?\bprogressive(?:[\w -]{{0,40}}?\br ?= ?| ?)(?P<removals>{REMOVALS})"
    rf"|(?P<percent>{_PERCENT}) (?P<kind>{_KIND})(?:ly)? (?:right[ -])?censor(?:ing|ed)"
    r"|(?P<complete>\bcomplete (?:data|samples?)\b|\bno censoring\b|\buncensored(?: data| samples?)?)"
    rf"|(?<![\d.])(?P<before>{_PERCENT}) (?:of )?(?:random |right[ -])*censor(?:ing|ed)"
    rf"|\bcensor(?:ing|ed)(?: (?:rate|proportion|percentage|level))?(?: of| ?[=:])? ?(?P<after>{_PERCENT})"
    r"(?! (?:level|signif))"
)
_RULES = {
    NORMAL: r"\basymptotic(?: normal)? (?:tests?|critical|quantiles?|percentiles?|null distribution)"
    r"|\bnormal (?:approximation|rule|limit|critical|quantiles?)|\blimit(?:ing)? (?:law|distribution)"
    r"|\blarge[ -]sample (?:test|critical|approximation)|\bz[ -]test",
    BOOTSTRAP: r"\bbootstrap|\beach sample calibrated separately",
    SIMULATED: r"\b(?:simulated|exact|empirical|monte carlo) (?:critical|percentiles|quantiles)"
    r"|\bexact test|\bsize[ -](?:adjusted|corrected)",
}
# The same, as the whole heading of a column.
_RULE_HEADINGS = {
    NORMAL: r"asym\w*\.?",
    BOOTSTRAP: r"boot(strap)?\.?",
    SIMULATED: "exact|simulated|monte carlo",
}


def schemes_in(text: str) -> tuple[list[str], str]:
    """Return the censoring schemes that lower-case `text` gives, and the text that remains.

    A scheme is in mcengine's notation, or is a bare percentage such as "30%" if its kind is not given.
    """
    names = [_name(found) for found in _SCHEME.finditer(text)]
    return list(dict.fromkeys(names)), _SCHEME.sub(" ", text)


def _name(found: re.Match[str]) -> str:
    if found["complete"]:
        return COMPLETE
    if found["removals"]:
        return progressive(found["removals"])
    if found["kind"]:
        kind = re.sub(r"^type[ -]?", "", found["kind"])
        return f"{_KINDS.get(kind, f'type{kind}')}:{found['percent']}".replace(" ", "")
    return (found["own"] or found["before"] or found["after"]).replace(" ", "")


def progressive(removals: str) -> str:
    """Return the name of the scheme whose removals are printed as (0*9, 5) or (0^9, 5)."""
    return "progressive" + re.sub(r"\^\*?|∗", "*", removals.replace(" ", ""))


def scheme_of_cell(cell: str) -> str | None:
    """Return the scheme in a cell under "censoring", which may be just a percentage or the removals."""
    text = cell.lower()
    if text in (COMPLETE, "complete"):
        return COMPLETE
    if re.fullmatch(REMOVALS, text):
        return progressive(text)
    if found := re.fullmatch(r"(\d*\.?\d+) ?(%?)", text):
        number = float(found[1])
        return f"{number if found[2] or number >= 1 else 100 * number:.10g}%"
    schemes = schemes_in(text)[0] or schemes_in(f"{text} censoring")[0]
    return schemes[0] if len(schemes) == 1 else None


def rule_in(text: str) -> str | None:
    """Return where `text` says that the critical values come from, or None if it names none or several."""
    rules = [rule for rule, words in _RULES.items() if re.search(words, text.lower())]
    return rules[0] if len(rules) == 1 else None


def rule_in_footnotes(text: str) -> str | None:
    """Return the rule from a sentence on how the critical values were found. Others mention rules too."""
    sentences = re.findall(
        r"(?i)\b(?:critical values?|p-values?) (?:are|were|is|was|come|from|by)\b[^.;]*", text
    )
    return rule_in(" ".join(sentences))


def rule_of_heading(text: str) -> str | None:
    """Return the source of critical values that a lower-case heading such as "asymptotic" names."""
    return next((rule for rule, words in _RULE_HEADINGS.items() if re.fullmatch(words, text)), None)
