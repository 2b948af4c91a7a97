"""What a reader of a table or a test must be told about its statistics."""

from collections.abc import Sequence

from mcengine.sums.statistic import ANY_DEPARTURE, EARLY_FAILURES, EITHER_DIRECTION, Statistic

_AIMS = {
    EARLY_FAILURES: "Run towards early failures, not ageing",
    EITHER_DIRECTION: "Two-sided, with half of α in each tail, so for early failures too",
    ANY_DEPARTURE: "A rejection by these gives no direction",
}


def notes_on(statistics: Sequence[Statistic]) -> list[str]:
    notes = list(dict.fromkeys(each.note for each in statistics if each.note))
    for aim, words in _AIMS.items():
        if names := [each.name for each in statistics if each.aim == aim]:
            notes.append(f"{words}: {', '.join(names)}.")
    return notes
