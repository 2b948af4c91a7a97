"""The units of measurement in which a lifetime may be written, in several languages."""

import unicodedata

_SPELLINGS = {
    "milliseconds": "ms msec millisecond",
    "seconds": "s sec secs second sekunde sekunden seconde secondes segundo segundos secondi",
    "minutes": "min mins minute minuten minuto minutos minuti",
    "hours": "h hr hrs hour std stunde stunden heure heures hora horas ore uur",
    "days": "d day tag tage jour jours dia dias giorno giorni dag dagen",
    "weeks": "w wk wks week woche wochen semaine semaines semana semanas settimane weken",
    "months": "mo mos month monat monate mois mes meses mesi maanden",
    "years": "y yr yrs year jahr jahre ans annee annees ano anos anni jaar",
    "cycles": "cycle zyklen ciclos",
    "kilocycles": "kcycles",
    "megacycles": "mcycles",
    "miles": "mi mile",
    "kilometres": "km kilometers",
}
UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
# Months and years are left out because their length varies.
SECONDS_IN = {
    "milliseconds": 1e-3,
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
}


def unit_of(word: str) -> str | None:
    """The standard name of the unit that a word spells, such as "hours" for "Std.". None if it is no unit."""
    plain = unicodedata.normalize("NFKD", word.rstrip(".").casefold())
    return UNIT_OF.get("".join(letter for letter in plain if not unicodedata.combining(letter)))
