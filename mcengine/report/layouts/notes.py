"""Write the notes that several kinds of table share. Each is left out where it does not apply."""

from mcengine.report.numbers import Number, verbatim_number
from mcengine.report.rows import Row, distinct

_CENSORING_METHODS = {
    "km": "Computed with Kaplan-Meier weights (km)",
    "likelihood": "Computed from the likelihood of the censored sample (km)",
    "ttt": "Computed on a complete sample with the same total times on test (ttt)",
    "ipcw": "Computed with inverse probability of censoring weights (ipcw)",
    "event": "Computed by the function itself, from the censored sample and its event indicators (event)",
}


def note_listing_statistics(lead_in: str, rows: list[Row]) -> list[str]:
    """Return the note "lead_in: a, b." with the statistics of `rows`, or no note if there are no rows."""
    return [f"{lead_in}: {', '.join(distinct(rows, 'statistic'))}."] if rows else []


def simulation_notes(rows: list[Row]) -> list[str]:
    """Return a note of the replications and the seeds, or no note if nothing was simulated."""
    simulated = [row for row in rows if row["replications"]]
    if not simulated:
        return []
    counts, seeds = distinct(simulated, "replications"), distinct(simulated, "seed")
    count = f"{min(counts):,} to {max(counts):,}" if len(counts) > 1 else f"{counts[0]:,}"
    seed = f", seed {', '.join(map(str, seeds))}" if seeds else ""
    return [f"Based on {count} replications{seed}."]


def censoring_method_notes(rows: list[Row]) -> list[str]:
    """Return notes that say how each statistic was computed from censored samples."""

    def method_of(row: Row) -> str:
        if row["method"] == "exact" and row.get("censoring", "none") != "none":
            # The verdict of `mcengine test` is not a form of some other statistic.
            return "exact" if row["statistic"] == "wear-out" else "ttt"
        # The likelihood ratio allows for censoring by itself, although its method is recorded as km.
        unweighted = row["method"] == "km" and row["statistic"].partition(":")[0] == "weibull-lr"
        return "likelihood" if unweighted else row["method"]

    notes = []
    for method, lead_in in _CENSORING_METHODS.items():
        notes += note_listing_statistics(lead_in, [row for row in rows if method_of(row) == method])
    return notes


def censoring_notes(rows: list[Row]) -> list[str]:
    """Return the notes on the methods for censored samples, and on samples with too few failures."""
    notes = censoring_method_notes(rows)
    affected = [row for row in rows if row["undefined"]]
    if affected:
        worst = max(affected, key=lambda row: row["undefined"] / (row["replications"] or 1))
        place = ", ".join(filter(None, [worst["statistic"], worst.get("alternative"), worst["censoring"]]))
        notes.append(
            f"In {len(affected)} of {len(rows)} cells some simulated samples have too few failures for the "
            "statistic to be defined, and these count as not rejecting. The worst case is "
            f"{worst['undefined']:,} of {worst['replications']:,} "
            f"({place}, n = {worst['n']})."
        )
    return notes


def undefined_cell(row: Row, any_undefined: bool) -> Number | None:
    """Return the row's count of samples with no value of the statistic, if any row of the table has some."""
    return verbatim_number(str(row["undefined"] or 0)) if any_undefined else None


def footnotes_for(rows: list[Row], column: str) -> tuple[dict[str, str], list[str]]:
    """Turn the sentences in a column into numbered footnotes.

    Return a mapping from each sentence to its mark, such as "[1]", and the list of footnotes.
    """
    texts = [text for text in distinct(rows, column) if text]
    marks = {text: f"[{number}]" for number, text in enumerate(texts, 1)}
    return marks, [f"{mark} {text}" for text, mark in marks.items()]
