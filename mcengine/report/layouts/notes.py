"""Notes that several kinds of table share."""

from mcengine.report.numbers import Number, bare
from mcengine.report.rows import Row, distinct

_CALIBRATIONS = {
    "km": "Weighted by Kaplan-Meier masses (km)",
    "likelihood": "From the likelihood of the censored sample itself (km)",
    "ttt": "On the total-time-on-test sample (ttt)",
}


def naming(words: str, rows: list[Row]) -> list[str]:
    """A note that lists the statistics of `rows`, if there are any."""
    return [f"{words}: {', '.join(distinct(rows, 'statistic'))}."] if rows else []


def simulation_notes(rows: list[Row]) -> list[str]:
    simulated = [row for row in rows if row["replications"]]
    if not simulated:
        return []
    counts, seeds = distinct(simulated, "replications"), distinct(simulated, "seed")
    count = f"{min(counts):,}" + f" to {max(counts):,}" * (len(counts) > 1)
    return [f"From {count} replications" + f", seed {', '.join(map(str, seeds))}" * bool(seeds) + "."]


def calibration_notes(rows: list[Row]) -> list[str]:
    def calibration(row: Row) -> str:
        unweighted = row["method"] == "km" and row["statistic"].partition(":")[0] == "weibull-lr"
        return "likelihood" if unweighted else row["method"]

    notes = []
    for method, words in _CALIBRATIONS.items():
        notes += naming(words, [row for row in rows if calibration(row) == method])
    return notes


def censoring_notes(rows: list[Row]) -> list[str]:
    notes = calibration_notes(rows)
    affected = [row for row in rows if row["undefined"]]
    if affected:
        worst = max(affected, key=lambda row: row["undefined"] / (row["replications"] or 1))
        place = ", ".join(filter(None, [worst["statistic"], worst.get("alternative"), worst["censoring"]]))
        notes.append(
            f"In {len(affected)} of {len(rows)} cells some replicates are undefined, having too few deaths, "
            f"and count as not rejecting. The most is {worst['undefined']:,} of {worst['replications']:,} "
            f"({place}, n = {worst['n']})."
        )
    return notes


def undefined_cell(row: Row, rows_have_any: bool) -> Number | None:
    return bare(str(row["undefined"] or 0)) if rows_have_any else None


def numbered(rows: list[Row], column: str) -> tuple[dict[str, str], list[str]]:
    """Long sentences as footnotes: the mark of each, and the notes."""
    texts = [text for text in distinct(rows, column) if text]
    marks = {text: f"[{number}]" for number, text in enumerate(texts, 1)}
    return marks, [f"{mark} {text}" for text, mark in marks.items()]
