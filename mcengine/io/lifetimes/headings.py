"""What a column's heading says about its role."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Meaning = Literal[
    "time", "event", "censoring", "status", "count", "bound", "start", "date", "label", "covariate", ""
]


def vocabulary(words: str) -> frozenset[str]:
    """A set of words; an underscore joins those of a phrase."""
    return frozenset(word.replace("_", " ") for word in words.split())


UNITS = vocabulary(
    "seconds secs minutes mins hours hrs days weeks wks months years yrs cycles kilocycles megacycles "
    "revolutions miles mileage km kilometres kilometers stunden tage heures jours horas dias meses"
)
SHORT_UNITS = vocabulary("s sec min h hr hour d day wk week mo month y yr year")
_TIME = UNITS | vocabulary(
    "time times lifetime lifetimes life lives lifespan duration durations survival ttf tbf tte futime "
    "stime survtime survivaltime failuretime failtime runtime uptime followup zeit dauer lebensdauer "
    "laufzeit temps duree tiempo duracion tempo"
)
EVENT = vocabulary(
    "status event events dead death died deceased fail failed failure failures fustat fstat observed "
    "uncensored"
)
_CENSORING = vocabulary(
    "cens censor censored censoring censure censura zensiert suspended suspension suspensions alive "
    "survived survivor running"
)
_STATUS = vocabulary("state outcome result delta indicator tag flag zustand statut etat estado ausfall")
_COUNT = vocabulary(
    "count counts freq frequency qty quantity anzahl number_in_state number_of_units n_units no_of_units "
    "unit_count number_of_items multiplicity"
)
_MAYBE_COUNT = vocabulary("n number num units items weight weights wt w failures deaths")
_START = vocabulary("start tstart begin entry from inspected")
_BOUND = vocabulary("lower upper left right xl xr")
_LABEL = vocabulary(
    "id rownames row index unnamed obs no nr serial sn unit item subject patient specimen sample case "
    "name pair rank"
)
_COVARIATE = vocabulary(
    "sex gender male female group grp arm treat treatment trt rx drug stage batch lot plant site line "
    "shift machine model supplier voltage temp temperature load stress dose cost price smoker marital"
)
_DETAIL = vocabulary("mode cause reason description rate probability prob")


def words_of(heading: str) -> list[str]:
    """Lower-case words without accents: 'FailureTime (h)' is failure, time, h."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading))
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", plain).casefold())


@lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning:
    """The role that a heading suggests. A bracketed remark counts only if it is a unit."""
    ordered = words_of(re.sub(r"[(\[].*", "", heading))
    words, phrase = set(ordered), " ".join(ordered)
    remark = set(words_of(heading)) - words
    if phrase in _COUNT:
        return "count"
    if words & {"date", "datum", "timestamp", "datetime"}:
        return "date"
    if words & _BOUND and words <= _BOUND | _TIME | {"bound", "limit", "t"}:
        return "bound"
    if words & _START and words <= _START | _TIME | {"last", "age", "at", "t"}:
        return "start"
    if words & _DETAIL or "id" in words:
        return "label"
    if words & _COVARIATE and not words & _TIME:
        return "covariate"
    if "age" in words:  # the lifetime in a reliability file, a covariate in a medical one
        return "time" if words & EVENT else ""
    names_state = words & (_STATUS | {"status"}) and not words & (_TIME - {"survival", "life"})
    if (words & _TIME or phrase == "t" or remark & UNITS) and not names_state:
        return "time"
    if words & _CENSORING:
        return "status" if words & {"not", "non"} else "censoring"
    if words & EVENT:
        return "status" if words & {"no", "not", "non", "free"} else "event"
    if words & _STATUS or phrase == "f s":
        return "status"
    return "label" if words & _LABEL and words <= _LABEL | {"number", "num", "level"} else ""


def may_count(heading: str) -> bool:
    """Whether a heading such as 'No. of bearings' could stand over counts of units."""
    words = words_of(re.sub(r"[(\[].*", "", heading))
    if heading.strip() == "#" or " ".join(words) in _MAYBE_COUNT or _COUNT & set(words):
        return True
    return len(words) > 1 and words[0] in ("number", "num", "no", "n")
