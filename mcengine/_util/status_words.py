"""The words that mean a failure or a right-censored time, whether in a file or in a Python array."""

import re
import unicodedata


def vocabulary(words: str) -> frozenset[str]:
    """The set of the space-separated words. An underscore joins the words of a phrase."""
    return frozenset(word.replace("_", " ") for word in words.split())


EVENT_WORDS = vocabulary(
    "f fail fails failed failure failures d dead death died deceased event exact broken observed "
    "uncensored relapse relapsed"
)
CENSORED_WORDS = vocabulary(
    "c cens censor censored right right_censored rightcensored s susp suspended suspension suspensions a "
    "alive living survived survivor survivors surviving running still_running working unfailed not_failed "
    "no_failure no_event runout runouts run_out withdrawn lost +"
)
YES = vocabulary("true t yes y wahr vrai ja oui si")
NO = vocabulary("false f no n falsch faux nein non")


def code_of(value: object) -> str:
    """The canonical spelling of a status code, so that 1, 1.0 and 1,00 agree, as do Fail and FAIL."""
    text = unicodedata.normalize("NFKC", str(value)).strip().casefold()
    if whole := re.fullmatch(r"\+?(-?)0*(\d+)(?:[.,]0*)?(?:e\+?0+)?", text):
        return whole[1] + whole[2]
    return re.sub(r"(?<=[a-z])([-_\s]+(?=[a-z])|\.$)", " ", text).rstrip()
