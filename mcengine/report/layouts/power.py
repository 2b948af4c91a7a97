"""Power, set out so that the statistics can always be compared within one grid."""

from mcengine.report.grid import Cells, Grid, pivot
from mcengine.report.layouts.notes import censoring_notes, simulation_notes, undefined_cell
from mcengine.report.numbers import Number, decimals_for, estimate, half_width, to_decimals
from mcengine.report.rows import Row, censoring_words, distinct, family_and_theta, grouped

_MOST_STATISTICS_ACROSS = 5
_KNOWN_SCHEME = (
    "This assumes that the censoring scheme is known. A test on data does not know it, and its power can "
    "differ: size a study with mcengine plan."
)


def _decimals(rows: list[Row]) -> int:
    """As many as three cells in four support, so that a few rough cells cost the rest no digit."""
    errors = sorted(half_width(row, "power") for row in rows)
    quartile = errors[3 * len(errors) // 4] if errors else 0
    return max(decimals_for(quartile), 1) if quartile else 4


def _is_rough(row: Row, decimals: int) -> bool:
    error = half_width(row, "power")
    return error > 0 and decimals_for(error) < decimals


def _power(row: Row, decimals: int) -> Number | None:
    error = half_width(row, "power")
    return (
        estimate(row["power"], error)
        if _is_rough(row, decimals)
        else to_decimals(row["power"], error, decimals)
    )


def _alternative(row: Row) -> tuple[str, str]:
    return family_and_theta(row["alternative"]) or ("", row["alternative"])


def grids(rows: list[Row]) -> list[Grid]:
    decimals = _decimals(rows)
    return [
        grid
        for (scheme, alpha), own in grouped(rows, "censoring", "alpha").items()
        for grid in _grids(own, f"α = {alpha:.10g}, {censoring_words(scheme)}", decimals)
    ]


def _grids(rows: list[Row], caption: str, decimals: int) -> list[Grid]:
    statistics, alternatives = distinct(rows, "statistic"), distinct(rows, "alternative")

    def by_alternative(row: Row) -> Cells:
        return {_alternative(row): _power(row, decimals)}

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


def notes(rows: list[Row]) -> list[str]:
    decimals = _decimals(rows)
    usual = [half_width(row, "power") for row in rows if not _is_rough(row, decimals)]
    bound = to_decimals(0, max(usual, default=0), decimals).error
    return [
        *simulation_notes(rows),
        f"The Monte Carlo error is at most ±{bound}, as the half-width of a 95% interval "
        "that includes the error in the critical value.",
        *["A larger error follows its value in brackets: 0.12(3) is 0.12 ± 0.03."] * (len(usual) < len(rows)),
        *[_KNOWN_SCHEME] * any(row["censoring"] != "none" for row in rows),
        *censoring_notes(rows),
    ]


def sheet(rows: list[Row]) -> Grid:
    decimals = _decimals(rows)
    any_undefined = any(row["undefined"] for row in rows)

    def cells(row: Row) -> Cells:
        name = row["statistic"]
        return {
            (name, ""): _power(row, decimals),
            (name, "method"): row["method"] if row["censoring"] != "none" else None,
            (name, "undefined"): undefined_cell(row, any_undefined),
        }

    return pivot(rows, ["censoring", "alpha", "alternative", "n"], cells)
