"""Recognising from a table's text what it holds. Only critical values, sizes and powers can be audited."""

import re

from mcengine.errors import InputError

_MEASURED = "empirical|actual|estimated|attained|achieved|true|observed|simulated|real|effective|exact|carlo"
# Phrases that announce type I error rates.
_SIZE = re.compile(
    rf"\b(?:{_MEASURED})[ _](?:\(\w+\) |test |significance |nominal )?"
    r"(?:(?:size|level|significance)s?\b|α|alphas?\b)"
    r"(?![ -](?:adjusted|corrected|points?|critical|quantile|percent))"
    r"|\btype[ _-]?(?:i|1|one)[ _-]err\w*|\berrors? of (?:the )?(?:first kind|type[ -](?:i|1)\b)"
    r"|\bfirst[ -](?:kind|type) errors?|\bfalse[ -](?:positive|alarm|rejection)s?|(?:α|\balpha)[ -]errors?"
    r"|\b(?:size|level) (?:distortion|accuracy|control|stud(?:y|ies)|properties|performance|estimates?)"
    r"|\b(?:estimat\w+|accuracy|control) of (?:the )?(?:nominal |significance )?(?:size|level)s?"
    r"|\bcoverage\b|\btest sizes\b|\bsizes of (?:the |our |\w+ )?(?:\w+ )?tests?\b"
    r"|^\W*(?:tab\w*\.? ?[a-z]?[\divx.]*\W*)?(?:the |finite[ -]sample |small[ -]sample )?sizes?\b"
    r"(?![ -](?:adjusted|corrected|n\b|of (?:the )?sample|α|alpha)| ?[=(]? ?[\dn.])"
    r"|erreur de première espèce|(?:niveau|taille) empirique"
    r"|fehler (?:1\.|erster) art|err(?:or|o) (?:de )?tipo i\b"
)
_REJECTIONS = re.compile(
    r"\breject(?:ions?|ed|ing)\b|\(reject\b|\bpowers?(?= under (?:the )?(?:null|h_?[0₀]))"
)
_NULL = re.compile(
    r"\bunder (?:the )?(?:null|h_?[0₀o]\b|exponential)|\bnull rejection|\b(?:h_?[0₀]|null\b.*) is true"
)
_CRITICAL_VALUES = re.compile(r"critical|percentile|quantile|(?:percentage|%|upper|lower) points?|cut-?off")
POWER = re.compile(r"\bpowers?\b(?! (?:of ten|divergence|law|transform))|\balternatives?\b|\bagainst\b")
# Quantities that are tabulated like powers but cannot be audited.
_NOT_AUDITED = re.compile(
    r"\btype[ -]?(?:ii|2|two)[ -]errors?|errors? of the second kind|operating characteristic"
    r"|acceptance (?:rate|prob)|probabilit\w+ of accept"
    r"|\b(?:mean|average|median|expected) p-?values?"
    r"|\befficienc(?:y|ies)|\bbias\b(?![ -](?:corr|adj))|mean squared? errors?"
)
# What the other tables of a paper or a report may hold.
_OTHER_SUBJECTS = (
    r"\befficac|\bp-?values?|\bmoments\b|\bmean and\b|\bvariances?\b|^(?:the )?null (?:law|distribution)"
    r"|^sample size needed"
    r"|^checks\b"
    r"|^findings\b|\bdata sets?\b|ageing classes"
)


def names_critical_values(caption: str) -> bool:
    """Return whether the caption says that the table holds critical values."""
    return _comes_first(_CRITICAL_VALUES, caption.lower(), _SIZE, _REJECTIONS, re.compile(r"\bpowers?\b"))


def size_words(text: str, *, has_laws: bool) -> str | None:
    """Return the phrase by which `text` announces sizes (type I error rates), or None if it has none.

    A table of critical values may mention their sizes, and the reverse, so whichever is named first counts.
    Rejection rates are sizes if they are under the null, or if the table has no laws.
    """
    text = text.lower()
    if _comes_first(_SIZE, text, _CRITICAL_VALUES) and (found := _SIZE.search(text)):
        return found[0].strip()
    if _comes_first(_REJECTIONS, text, _CRITICAL_VALUES) and not re.search(
        r"reject\w* (?:region|bound|limit|thresh)", text
    ):
        if null := _NULL.search(text):
            return null[0]
        if not has_laws and not POWER.search(text) and (found := _REJECTIONS.search(text)):
            return found[0]
    return None


def _comes_first(pattern: re.Pattern[str], text: str, *others: re.Pattern[str]) -> bool:
    """Return whether `pattern` occurs in `text`, with none of the `others` before it."""
    found = pattern.search(text)
    return found is not None and not any(
        (earlier := other.search(text)) and earlier.start() < found.start() for other in others
    )


def is_another_subject(caption: str) -> bool:
    """Return whether a caption announces something that is not audited, such as efficiencies or p-values."""
    others = re.compile(f"{_NOT_AUDITED.pattern}|{_OTHER_SUBJECTS}")
    return _comes_first(
        others, caption.lower(), _CRITICAL_VALUES, _SIZE, _REJECTIONS, re.compile(r"\bpowers?\b")
    )


def check_subject(caption: str, *, is_power: bool) -> None:
    """Refuse a table whose caption shows that it is not what its headings suggest."""
    caption = caption.lower()
    if (
        is_power
        and _comes_first(_NOT_AUDITED, caption, _CRITICAL_VALUES, _REJECTIONS, re.compile(r"\bpowers?\b"))
        and (found := _NOT_AUDITED.search(caption))
    ):
        raise InputError(
            f"its caption says {found[0]!r}, but only critical values, sizes and powers can be audited. If "
            "the table does hold one of those, correct its caption."
        )
    if (
        not is_power
        and re.search(r"\bpowers?\b(?! (?:div|law|trans))", caption)
        and not _CRITICAL_VALUES.search(caption)
    ):
        raise InputError(
            "its caption mentions power, but no alternative law was found. Name the law in the caption or "
            "the headings, as in 'Power against weibull:2'."
        )
