"""Interpret the words of a heading or a line: the role they suggest, and any mention of censoring."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from mcengine._util.status_words import vocabulary

HeadingRole = Literal[
    "time", "event", "censoring", "status", "count", "bound", "start", "date", "label", "covariate", ""
]
STATUS_ROLES = ("event", "censoring", "status")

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
EVENT_HEADINGS = vocabulary(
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
_UPPER_BOUND = vocabulary("upper right xr")
_BOUND = vocabulary("lower left xl") | _UPPER_BOUND
_LABEL = vocabulary(
    "id rownames row index unnamed obs no nr serial sn unit item subject patient specimen sample case "
    "name pair rank"
)
_COVARIATE = vocabulary(
    "sex gender male female group grp arm treat treatment trt rx drug stage batch lot plant site line "
    "shift machine model supplier voltage temp temperature load stress dose cost price smoker marital"
)
_DETAIL = vocabulary("mode cause reason description rate probability prob")

# The word lists below mostly decide whether to warn. `heading_role` must not use them, because that would
# change how existing files are read.
_QUALIFIES_A_LIFETIME = vocabulary(
    "t to of in at on the until till since operating operation service use run follow up fu end total test "
    "obs overall surv last state elapsed fatigue first bis zum de hasta la a"
)
_SURELY_A_LIFETIME = vocabulary(
    "life lives lifetime lifetimes lifespan survival ttf futime followup lebensdauer to os pfs dfs remission"
)
_NO_LIFETIME = vocabulary("per repair restore respond response design rated expected predicted remaining")
_MAYBE_TIME = vocabulary("tenure ttr ttp os pfs dfs efs rfs odometer distance spell lenfol aval")
_MORE_COVARIATES = vocabulary(
    "age alter edad idade sexo sexe geschlecht grupo groupe gruppe lote charge race ethnicity region city "
    "country location centre center hospital clinic inst ward operator brand make manufacturer vendor "
    "factory material design colour color size speed pressure humidity height bmi grade score level rig "
    "therapy cohort block pair year kv volt volts diameter thickness length income education rank "
    "strata stratum fam family household litter cluster"
)
_IDENTIFIER = vocabulary(
    "id usubjid subjid serial sn unit item subject patient person specimen asset equipment system engine "
    "vehicle device"
)
_MODE = vocabulary("mode modes cause causes reason mechanism fault defect ursache ausfallart causa modo")
_KIND = vocabulary("type kind category part component")
_SURVIVORS = re.compile(
    r"\b(?:cens[ou]r|cens\b|zensi|suspen|run.?outs?\b|surviv(?:ed|ors?|ing|ants?)\b|unfailed|withdrawn|цензур"
    r"|still (?:running|working|alive|operating|in )|(?:did ?n.t|had not|never) fail)|打ち?切|删失|截尾"
)
_DENIAL = re.compile(r"\b(?:no|none|not|non|without|0|sin|sans|ohne|keine)\W+(?:\w+\W+){0,3}$")


def words_of(heading: str) -> list[str]:
    """The lower-case words of a heading, without accents: 'FailureTime (h)' gives failure, time and h."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading))
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", plain).casefold())


def _words_before_brackets(heading: str) -> list[str]:
    return words_of(re.sub(r"[(\[].*", "", heading))


@lru_cache(maxsize=1024)
def heading_role(heading: str) -> HeadingRole:
    """The role that a heading suggests, or "" for none. A bracketed remark counts only if it is a unit.

    Three roles are kinds of status. Under an "event" heading, such as 'failed', a true value is a failure;
    under a "censoring" heading it is usually a censored time; and a "status" heading does not say which. A
    "label" identifies or describes a unit, and a "bound" is one end of a censoring interval.
    """
    ordered = _words_before_brackets(heading)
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
    if "age" in words:  # Age is the lifetime in a reliability file, but a covariate in a medical one.
        return "time" if words & EVENT_HEADINGS else ""
    names_state = words & (_STATUS | {"status"}) and not words & (_TIME - {"survival", "life"})
    if (words & _TIME or phrase == "t" or remark & UNITS) and not names_state:
        return "time"
    if words & _CENSORING:
        return "status" if words & {"not", "non"} else "censoring"
    if words & EVENT_HEADINGS:
        return "status" if words & {"no", "not", "non", "free"} else "event"
    if words & _STATUS or phrase == "f s":
        return "status"
    return "label" if words & _LABEL and words <= _LABEL | {"number", "num", "level"} else ""


def may_count(heading: str) -> bool:
    """Whether a heading such as 'No. of bearings' could stand over counts of units."""
    words = _words_before_brackets(heading)
    if heading.strip() == "#" or " ".join(words) in _MAYBE_COUNT or _COUNT & set(words):
        return True
    return len(words) > 1 and words[0] in ("number", "num", "no", "n")


def clearly_names_lifetimes(heading: str) -> bool:
    """Whether the heading must mean lifetimes, as 'operating hours' does and 'repair time' does not."""
    words = set(_words_before_brackets(heading))
    known = _TIME | SHORT_UNITS | EVENT_HEADINGS | _CENSORING | _QUALIFIES_A_LIFETIME | {"age"}
    if heading_role(heading) != "time" or words & _NO_LIFETIME:
        return False
    return words <= known or bool(words & _SURELY_A_LIFETIME)


def may_name_lifetimes(heading: str) -> bool:
    """Whether the heading could mean lifetimes, as any word for a time does, or 'odometer'."""
    return heading_role(heading) == "time" or bool(_MAYBE_TIME & set(words_of(heading)))


def names_entry(heading: str) -> bool:
    """Whether the heading suggests the age at which a unit came under observation."""
    words = set(words_of(heading))
    return heading_role(heading) == "start" or bool(
        words & {"enter", "entered", "entry", "entrance", "ageentry"}
    )


def names_a_mode(heading: str) -> bool:
    """Whether the heading suggests failure modes, as 'failed part' does and 'drive mode' does not."""
    words = set(words_of(heading))
    if words & _MODE and words <= _MODE | _KIND | {"of", "code", "root", "removal", "for"}:
        return True
    return bool(words & (EVENT_HEADINGS - {"status"} | {"fault", "defect"}) and words & (_MODE | _KIND))


def names_an_upper_bound(heading: str) -> bool:
    return not _UPPER_BOUND.isdisjoint(words_of(heading))


def names_a_covariate(heading: str) -> bool:
    """Whether the heading is that of a familiar covariate, such as sex, batch or voltage."""
    words = set(words_of(heading))
    is_detail = words & (_DETAIL | EVENT_HEADINGS | _CENSORING) or (words & _COVARIATE and words & _TIME)
    return heading_role(heading) == "covariate" or bool(
        words & (_MORE_COVARIATES | _COVARIATE) and not is_detail
    )


def names_an_identifier(heading: str) -> bool:
    """Whether the heading identifies units, as 'patient' and 'asset_id' do and 'site_id' does not."""
    words = set(words_of(heading))
    if words & (_MORE_COVARIATES | _COVARIATE - {"machine"} | _DETAIL):
        return False
    return "id" in words or bool(
        words & _IDENTIFIER and words <= _IDENTIFIER | {"no", "nr", "number", "name"}
    )


def mentions_censoring(text: str) -> bool:
    """Whether the text says that some units were censored.

    This is true of 'two were censored', and false of 'no censoring' and 'censored: 0'.
    """
    text = text[:2000].casefold().replace("_", " ")
    return any(
        not _DENIAL.search(text[: found.start()])
        and not re.match(r"\w*(?: \w+)?\s*[:=]\s*(?:0|no|none)\W*$", text[found.end() :])
        for found in _SURVIVORS.finditer(text)
    )
