"""The notes on statistics that are printed under a table or a test."""

from collections.abc import Sequence

from mcengine.sums.statistic import ANY_DEPARTURE, EARLY_FAILURES, EITHER_DIRECTION, Statistic

_NOTE_FOR_AIM = {
    EARLY_FAILURES: "These test for early failures, not ageing",
    EITHER_DIRECTION: "Two-sided tests, with half of α in each tail, which detect early failures too",
    ANY_DEPARTURE: "Omnibus tests, whose rejection gives no direction",
}


def notes_on(statistics: Sequence[Statistic]) -> list[str]:
    """Each statistic's own note, then a list of those that are not one-sided tests for ageing."""
    notes = list(dict.fromkeys(each.note for each in statistics if each.note))
    for aim, words in _NOTE_FOR_AIM.items():
        if names := [each.name for each in statistics if each.aim == aim]:
            notes.append(f"{words}: {', '.join(names)}.")
    return notes
