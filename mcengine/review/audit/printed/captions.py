"""Reading the sample size, law, level and tail that a caption or a footnote gives for a whole table."""

import re
from dataclasses import replace

from mcengine.review.audit.printed.design_words import rule_in, schemes_in
from mcengine.review.audit.printed.labels import LEVEL_IN_TEXT, Label, read_label, settings_in
from mcengine.review.audit.printed.law_names import FAMILIES, NAMED_PAIR
from mcengine.review.audit.printed.statistic_names import read_name, read_settings
from mcengine.review.audit.printed.subject import POWER
from mcengine.review.audit.printed.tabular import without_accents
from mcengine.review.audit.printed.units import without_factors

_PERCENTAGE = r"[\d.,]+ ?%"
# Percentages that describe censoring, contamination, confidence intervals or bounds.
_NOT_A_LEVEL = re.compile(
    rf"(?:{_PERCENTAGE}(?:,| and| or)? )*{_PERCENTAGE} (?:of )?(?:(?!level|point|signif)[\w-]+ ){{0,3}}?"
    r"(?:censor|contaminat|outlier|intervals?\b)"
    rf"|censor\w* (?:(?:rate|proportion|level|percentage|of|at|is|=) )*"
    rf"[\w:]*?{_PERCENTAGE}(?! (?:level|signif))"
    r"|censoring level\W+(?:of )?[\d.]+"
    # The accuracy of the simulation.
    r"|(?:(?<!type i )(?<!type 1 )(?<!type-i )\berrors?|deviations?|\bs\.e\.|accura\w+|precision)"
    rf"(?: (?!level|signif|nominal|first|rate|prob)[a-z]+){{0,5}} ?[<≤±=]? ?{_PERCENTAGE}"
    r"(?! (?:level|signif))"
    rf"|(?:[<≤±>≥]|\b(?:below|above|within|than|exceed(?:s|ing)?|at (?:most|least))) ?{_PERCENTAGE}"
    r"(?! (?:level|signif))"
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

_FIXED_LAW = re.compile(
    r"\b(?:against|under|for|from) (?:the |an? )?(?:(uniform|rayleigh|half[ -]?normal|hn"
    r"|u)\b(?! censor)(?: ?\(0, ?1\))?)(?![_(])"
)
# The caption of one of mcengine's own tables of power. In LaTeX, the table's title comes before it.
_OWN_CAPTION = re.compile(
    r"(?:[^\[]*: )?(?:(?P<subject>.+), )?(?:α|alpha) = (?P<level>[\d.e-]+), "
    r"(?P<design>(?:complete data|censoring ).*?)(?: \(continued\))?"
)
_SAMPLE_SIZE = re.compile(
    r"(?:\b[nN] ?= ?|(?i:\bsamples? (?:of )?size (?:of |is )?))(\d+(?:,\d{3})*)(?![\d(]|\.\d)"
    r"(?P<more>, ?\d+\b(?![.%]| ?%)| and \d+\b(?![.,]\d| ?%| (?:rep|sam|sim|Monte)))?"
)
_REPLICATIONS = re.compile(
    r"(?i)(?<![\d.])(?:\d{1,3}(?:[,.' ][05]00)+|\d{3,}"
    r"|(?:\d ?[×x] ?)?10(?:\^\d|[³⁴⁵⁶])|\de\d|\d+ ?(?:k|million))"
    r"(?: (?:monte[ -]carlo|mc|simulated|independent|random|bootstrap))*"
    r" (?:replic|repet|reps\b|(?:re)?samples|simul|runs|iterations|trials|experiments|draws|data ?sets)\w*"
)
_FACTOR = re.compile(
    r"(?:\b(?:of|for)(?: the)?(?: \w+)?(?: statistic)?|\btimes|\b(?:multiplied|scaled) by|×) ?"
    r"(?:(?P<root>√ ?\(?n\)?|sqrt\(n\)|n\^\(?(?:1/2|0?\.5)\)?)|(?<= )n(?= ?[·×*]? ?[A-ZΔω](?![a-z]{2})))"
)
_SUBJECT = re.compile(
    r"(?i:\b(?:values?|powers?|percentiles?|points|quantiles|sizes?|rates?|errors?)(?: \(%\))? (?:of|for) )"
    r"(?:the )?(?!n ?=)(?P<name>[^\s,;]+(?:,[^\s,;]+)?(?: von Mises)?)(?P<more>,? and |, [A-Z])?"
)
_SETTING = re.compile(r"(?<![\w(])(?![nNθβαp]\b)[a-zγδλ] ?= ?\d*\.?\d+(?:/\d+)?(?![\d%]|,? ?(?:and )?\.?\d)")


def read_titles(titles: list[str]) -> Label:
    """Return what the lines above a table say of all its numbers. What has several values is left unset."""
    if titles and (own := _OWN_CAPTION.fullmatch(titles[-1])):
        return _read_own_caption(own)
    title = " ".join(titles)
    schemes, _ = schemes_in(title.lower())
    design = Label(scheme=schemes[0] if len(schemes) == 1 else None, rule=rule_in(title))
    label = replace(_read_title(title), n=sample_size_in(title)).completed_by(design)
    named = [found for found in _SUBJECT.finditer(title) if _is_a_test(found["name"].rstrip(".:"))]
    if len(named) == 1 and not named[0]["more"]:
        label = replace(label, test=named[0]["name"].rstrip(".:"))
    # The letters of a law are not the statistic's parameters.
    outside_laws = re.sub(_LAW.pattern, " ", title, flags=re.IGNORECASE)
    is_of_a_law = label.family and label.theta is None
    if not is_of_a_law and (settings := read_settings(" ".join(_SETTING.findall(outside_laws)))):
        label = replace(label, settings=settings if len(dict(settings)) == len(settings) else None)
    return label


def is_own_caption(text: str) -> bool:
    """Return whether `text` is the caption of one of mcengine's tables of power."""
    return bool(_OWN_CAPTION.fullmatch(text))


def _is_a_test(text: str) -> bool:
    """Return whether a word of a caption is the name of a known test, or a symbol such as T_n."""
    if text in ("NBU", "NBUE", "DMRL"):  # In a caption, these are more often the ageing class.
        return False
    return bool(read_name(text).family or re.fullmatch(r"\w{1,8}_n\S*", without_accents(text)))


def _read_own_caption(own: re.Match[str]) -> Label:
    """Return the label of a caption such as "nbu2, α = 0.05, complete data"."""
    schemes, subject = schemes_in(own["design"].lower())[0], own["subject"] or ""
    label = Label(level=float(own["level"]), scheme=next(iter(schemes), None), rule=rule_in(own["design"]))
    if subject.startswith(("against ", "n = ")):
        return read_label(subject.removeprefix("against ")).completed_by(label)
    return replace(label, test=subject or None)


def without_replications(text: str) -> str:
    """Return `text` without phrases such as "10,000 replications", whose number is no sample size."""
    return _REPLICATIONS.sub("", text)


def factor_in(caption: str) -> str | None:
    """Return "√n" or "n" if the caption says that the statistic is multiplied by it, as in "√n D"."""
    found = _FACTOR.search(caption)
    return found and ("√n" if found["root"] else "n")


def sample_size_in(text: str) -> int | None:
    """Return the sample size that `text` gives, or None if it gives none or several."""
    found = list(_SAMPLE_SIZE.finditer(without_replications(text)))
    # Beside n, a capital N is the number of replications.
    found = [each for each in found if each[0][0] != "N"] or found
    sizes = {int(each[1].replace(",", "")) for each in found}
    return sizes.pop() if len(sizes) == 1 and not any(each["more"] for each in found) else None


def _read_title(title: str) -> Label:
    """Return the law and the level that `title` gives."""
    text = schemes_in(title.lower())[1]
    is_power = POWER.search(text) or "reject" in text
    families = {name for word, name in FAMILIES.items() if len(word) > 2 and re.search(rf"\b{word}\b", text)}
    laws = {}
    for found in _LAW.finditer(text) if is_power else []:
        law = read_label(f"{found['name']}({found['inside'] or found['one'] or found['named']})")
        if law.parameters and law.family and law.n is None and law.level is None:
            laws[found[0]] = law
    for phrase in laws:
        text = text.replace(phrase, " ")
    settings = settings_in(text)[0]
    label = level_in(text)
    if is_power and not (laws or families) and len(fixed := _FIXED_LAW.findall(text)) == 1:
        return read_label(fixed[0]).completed_by(label)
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
    # Of several clauses with percentages, those that speak of a level count.
    clauses = [each for each in re.split(r"; |\. ", text) if LEVEL_IN_TEXT.search(each)]
    named = [each for each in clauses if re.search(r"level|significance|α|alpha", each)]
    text = "; ".join(named) if 0 < len(named) < len(clauses) else text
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
