"""Lay out powers so that the statistics can always be compared within one grid."""

from mcengine.report.grid import Cells, Grid, pivot
from mcengine.report.layouts.digits import precision_notes, replications_note, sampling_note, to_digits
from mcengine.report.layouts.notes import censoring_notes, simulation_notes, undefined_cell
from mcengine.report.numbers import Number, decimals_for, estimate, half_width, rounded_up, to_decimals
from mcengine.report.rows import Row, censoring_label, distinct, family_and_theta, grouped

_MOST_STATISTICS_ACROSS = 5
_KNOWN_SCHEME_NOTE = (
    "This table assumes that the censoring scheme is known. A test on real data does not know the scheme, so "
    "its power can differ. To choose a sample size, use mcengine plan."
)
# For each rule but the default, the end of a caption and a note.
_RULES = {
    "normal": (
        "asymptotic normal critical values",
        "Rule normal: the critical values are those of the asymptotic normal law, so the size need not be α.",
    ),
    "bootstrap": (
        "each sample calibrated separately",
        "Rule bootstrap: each sample is calibrated as mcengine test calibrates data, without knowing the "
        "censoring scheme.",
    ),
}


def _rule_of(rows: list[Row]) -> str | None:
    """Return the rule of a table, or None if it is the default, for which there is no column."""
    return rule if (rule := rows[0].get("rule")) in _RULES else None


def _common_decimals(rows: list[Row]) -> int:
    """Return the number of decimals that three quarters of the powers support.

    The other powers are shown with their own errors, so a few imprecise ones do not cost the rest a digit.
    """
    errors = sorted(half_width(row, "power") for row in rows)
    upper_quartile = errors[3 * len(errors) // 4] if errors else 0
    return max(decimals_for(upper_quartile), 1) if upper_quartile else 4


def _is_imprecise(row: Row, decimals: int) -> bool:
    """Return whether the Monte Carlo error of a power is too large for it to have `decimals` places."""
    error = half_width(row, "power")
    return error > 0 and decimals_for(error) < decimals


def _power(row: Row, decimals: int) -> Number | None:
    if "digits" in row:
        return to_digits(row, "power")
    error = half_width(row, "power")
    if _is_imprecise(row, decimals):
        return estimate(row["power"], error)
    return to_decimals(row["power"], error, decimals)


def _alternative_headings(row: Row) -> tuple[str, str]:
    """Return the group and column headings of an alternative: its family and θ, or else just its name."""
    return family_and_theta(row["alternative"]) or ("", row["alternative"])


def grids(rows: list[Row]) -> list[Grid]:
    decimals = _common_decimals(rows)
    ending = f", {_RULES[rule][0]}" if (rule := _rule_of(rows)) else ""
    return [
        grid
        for (scheme, alpha), own in grouped(rows, "censoring", "alpha").items()
        for grid in _grids(own, f"α = {alpha:.10g}, {censoring_label(scheme)}{ending}", decimals)
    ]


def _grids(rows: list[Row], caption: str, decimals: int) -> list[Grid]:
    """Return the grids for one level and censoring scheme, shaped to suit the number of statistics."""
    statistics, alternatives = distinct(rows, "statistic"), distinct(rows, "alternative")

    def by_alternative(row: Row) -> Cells:
        return {_alternative_headings(row): _power(row, decimals)}

    def by_statistic(row: Row) -> Cells:
        return {("", row["statistic"]): _power(row, decimals)}

    def by_size(row: Row) -> Cells:
        return {("n", str(row["n"])): _power(row, decimals)}

    by_n = sorted(rows, key=lambda row: row["n"])
    if len(statistics) == 1:
        return [pivot(rows, ["n"], by_alternative, f"{statistics[0]}, {caption}")]
    if len(statistics) <= _MOST_STATISTICS_ACROSS:
        return [pivot(rows, ["alternative", "n"], by_statistic, caption)]
    if len(alternatives) == 1:
        return [pivot(by_n, ["statistic"], by_size, f"against {alternatives[0]}, {caption}")]
    return [
        pivot(own, ["statistic"], by_alternative, f"n = {n}, {caption}")
        for (n,), own in grouped(by_n, "n").items()
    ]


def _rule_notes(rule: str | None, rows: list[Row]) -> list[str]:
    if rule is None:
        return []
    sentences = [_RULES[rule][1]]
    if rule == "normal" and "ttt" in distinct(rows, "method"):
        sentences.append("Under censoring, the law is that of a complete sample of the observed failures.")
    if "exponential" in distinct(rows, "alternative"):
        return [*sentences, "The power against exponential is the size."]
    return [*sentences, "To see the size, add the alternative exponential."]


def _notes_on_digits(rows: list[Row]) -> list[str]:
    """Return the notes on the precision of a table that was made to a number of decimals."""
    has_simulated_null = any(row["null_sampling"] != "exact" for row in rows)
    addition = " The intervals include the error in the critical values." if has_simulated_null else ""
    return [
        *precision_notes(rows, addition),
        *sampling_note("powers", rows, "sampling"),
        # The rule's own note says where these come from, and "exactly" would wrongly suggest an exact size.
        *([] if _rule_of(rows) == "normal" else sampling_note("critical values", rows, "null_sampling")),
        *replications_note(rows),
    ]


def _notes_on_errors(rows: list[Row]) -> list[str]:
    """Return the notes on the precision of a table whose errors decide its number of decimals."""
    decimals = _common_decimals(rows)
    usual_errors = [half_width(row, "power") for row in rows if not _is_imprecise(row, decimals)]
    bound = rounded_up(max(usual_errors, default=0), decimals)
    rule = _rule_of(rows)
    sentences = [
        *simulation_notes(rows),
        f"The Monte Carlo error of each power is at most ±{bound}. This is the half-width of a 95% interval"
        f"{'' if rule == 'normal' else ' that includes the error in the critical value'}.",
    ]
    if len(usual_errors) < len(rows):
        sentences.append("A power with a larger error is followed by it in brackets: 0.12(3) is 0.12 ± 0.03.")
    return sentences


def notes(rows: list[Row]) -> list[str]:
    rule = _rule_of(rows)
    sentences = _rule_notes(rule, rows)
    sentences += _notes_on_digits(rows) if "digits" in rows[0] else _notes_on_errors(rows)
    # A progressive scheme can be read from the sample, so a test on data does know it.
    if not rule and any(not row["censoring"].startswith(("none", "progressive")) for row in rows):
        sentences.append(_KNOWN_SCHEME_NOTE)
    return sentences + censoring_notes(rows)


def csv_grid(rows: list[Row]) -> Grid:
    decimals = _common_decimals(rows)
    any_undefined = any(row["undefined"] for row in rows)

    def cells(row: Row) -> Cells:
        name = row["statistic"]
        return {
            (name, ""): _power(row, decimals),
            (name, "method"): row["method"] if row["censoring"] != "none" else None,
            (name, "sampling"): row["sampling"],
            (name, "null sampling"): row["null_sampling"],
            (name, "undefined"): undefined_cell(row, any_undefined),
        }

    keys = ["censoring", "alpha", "alternative", "n"]
    return pivot(rows, ["rule", *keys] if rows and _rule_of(rows) else keys, cells)
