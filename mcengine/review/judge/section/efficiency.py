"""The subsection on Pitman and local Bahadur efficiency."""

from collections.abc import Callable

from mcengine._util.table_kinds import describe
from mcengine._util.text import join_with_and
from mcengine.report.grid import Cell, Grid, GridColumn
from mcengine.report.numbers import Number, estimate, fixed, half_width
from mcengine.report.rows import Row, distinct, grouped
from mcengine.review.judge.section.manuscript import Manuscript
from mcengine.review.judge.section.wording import ERRORS_IN_BRACKETS, count, sentences

_DECIMALS = 3


def efficiency(manuscript: Manuscript) -> list[str]:
    """Return the paragraphs and tables, or nothing if the statistic has no efficiency."""
    paragraphs = [_pitman(manuscript), _bahadur(manuscript)]
    return [*filter(None, paragraphs), *manuscript.tables.take()]


def _pitman(manuscript: Manuscript) -> str:
    if not (rows := manuscript.rows["efficiency"]):
        return ""

    def cell(row: Row) -> Number | None:
        error = half_width(row, "efficiency")
        return estimate(row["efficiency"], error) if error else fixed(row["efficiency"], _DECIMALS)

    simulated = [row for row in rows if row["method"] == "simulated"]
    method = "They were computed by numerical integration of the influence functions."
    unscaled = _not_scale_invariant(manuscript, rows)
    notes = []
    if simulated:
        names = join_with_and(manuscript.tests[row["statistic"]].symbol for row in simulated)
        n = describe(manuscript.results.tables["efficiency"]).request["n"]
        method = (
            f"For {names} they were estimated from {count(simulated[0]['replications'])} exponential samples "
            f"of size {n}, by the covariance with the score, and asymptotic normality is assumed."
        )
        if len(simulated) < len(rows):
            method += " The others were computed by numerical integration."
        notes.append(ERRORS_IN_BRACKETS)
    reference = manuscript.tables.add("pitman", [_grid(manuscript, rows, cell, "Pitman efficacies", notes)])
    return sentences(
        "The Pitman efficacy of a test against a family of alternatives is the derivative of the statistic's "
        r"limit with respect to $\theta$, at the exponential distribution and towards the rejection region, "
        "divided by its asymptotic null standard deviation.",
        "The squared ratio of two efficacies is the asymptotic relative efficiency.",
        f"The efficacies are given in {reference}.",
        method,
        f"For {join_with_and(unscaled)}, computed here on the unscaled lifetimes, they also reflect the "
        "change in the mean."
        if unscaled
        else "",
        "" if simulated or manuscript.rows.get("bahadur") else _best_values(manuscript, rows, "efficiency"),
    )


def _bahadur(manuscript: Manuscript) -> str:
    if not (rows := manuscript.rows.get("bahadur")):
        return ""

    def cell(row: Row) -> Number | None:
        return fixed(row["bahadur_efficiency"], _DECIMALS)

    grid = _grid(manuscript, rows, cell, "Local approximate Bahadur efficiencies", [])
    reference = manuscript.tables.add("bahadur", [grid])
    unscaled = _not_scale_invariant(manuscript, rows)
    own_symbol, tests = manuscript.tests.symbol, manuscript.tests
    own = [row["bahadur_efficiency"] for row in rows if tests[row["statistic"]].symbol == own_symbol]
    return sentences(
        "The local approximate Bahadur efficiency is the limit, as the alternative approaches $H_{0}$, of "
        "the ratio of a test's approximate Bahadur slope to the slope of the likelihood ratio test, which is "
        f"twice the Kullback--Leibler distance from the alternative to $H_{{0}}$; see "
        f"{manuscript.bibliography.cite('nikitin1995')}.",
        "It does not require a normal limit.",
        f"The efficiencies, computed by numerical integration, are given in {reference}.",
        f"Those of {own_symbol} range from {min(own):.{_DECIMALS}f} to {max(own):.{_DECIMALS}f}.",
        f"For {join_with_and(unscaled)} they are those of the test on the scaled lifetimes."
        if unscaled
        else "",
        _best_values(manuscript, rows, "bahadur_efficiency"),
    )


def _not_scale_invariant(manuscript: Manuscript, rows: list[Row]) -> list[str]:
    tests = (manuscript.tests[name] for name in distinct(rows, "statistic"))
    return [each.symbol for each in tests if not each.statistic.unit_free]


def _grid(
    manuscript: Manuscript,
    rows: list[Row],
    cell: Callable[[Row], Number | None],
    caption: str,
    notes: list[str],
) -> Grid:
    tests: list[Cell] = [manuscript.tests[name].in_row for name in distinct(rows, "statistic")]
    columns = [
        GridColumn("", manuscript.laws.family(family), [cell(row) or "" for row in own])
        for (family,), own in grouped(rows, "family").items()
    ]
    return Grid(caption, [GridColumn("", "Test", tests)], columns, notes)


def _best_values(manuscript: Manuscript, rows: list[Row], column: str) -> str:
    """Return the sentence on the most efficient value against each family, if there are several values."""
    tests = manuscript.tests
    own = [row for row in rows if tests[row["statistic"]].symbol == tests.symbol]
    if len(distinct(own, "statistic")) < 2:
        return ""
    families: dict[str, list[str]] = {}
    for (family,), candidates in grouped(own, "family").items():
        # Values that the table prints alike are tied.
        printed = {tests[row["statistic"]].in_brackets: round(row[column], _DECIMALS) for row in candidates}
        best = [values for values, efficiency in printed.items() if efficiency == max(printed.values())]
        if len(best) < len(printed) and max(printed.values()) > 0.0:
            families.setdefault(" or ".join(best), []).append(manuscript.laws.family(family))
    if not families:
        return ""
    clauses = "; ".join(f"{values} against {join_with_and(names)}" for values, names in families.items())
    return f"Among the values considered, the most efficient is {clauses}."
