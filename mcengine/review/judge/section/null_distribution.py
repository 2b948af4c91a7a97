"""The subsection on the null distribution: critical values, moments and the normal approximation."""

import math

from mcengine._util.text import join_with_and
from mcengine.report.grid import Cell, Grid, GridColumn
from mcengine.report.latex_text import Latex
from mcengine.report.layouts import critical_values
from mcengine.report.numbers import Z_95, estimate, half_width, verbatim_number
from mcengine.report.rows import Row
from mcengine.review.judge.null_law import asymptotic_variance
from mcengine.review.judge.parameter_values import settings_of
from mcengine.review.judge.section.catalogue import published
from mcengine.review.judge.section.manuscript import Manuscript
from mcengine.review.judge.section.symbols import settings_in_latex
from mcengine.review.judge.section.wording import ERRORS_IN_BRACKETS, count, number, percentage, sentences
from mcengine.statistics import registry


def null_distribution(manuscript: Manuscript) -> list[str]:
    """Return the paragraphs and tables."""
    critical = manuscript.tables.add("critical", [_critical_values(manuscript)])
    said = [f"Critical values of {manuscript.tests.symbol} are given in {critical}."]
    results = manuscript.results
    for judged, equivalent in results.equivalents.items():
        if description := _equivalent_test(manuscript, equivalent.name):
            scaled = "" if judged.statistic.unit_free else ", on the scaled lifetimes,"
            said.append(
                f"In {count(equivalent.samples)} simulated complete samples, "
                f"{manuscript.tests[judged.statistic.name].in_text}{scaled} was a monotone function of "
                f"{description}, so the two appear to be equivalent."
            )
    heavy = {each.statistic.name for each, null in results.nulls.items() if null.variance.looks_infinite}
    if rows := [row for row in manuscript.rows["null_law"] if row["statistic"] not in heavy]:
        moments = manuscript.tables.add("null", [_moments(manuscript, rows)])
        said.append(f"The simulated mean and standard deviation under $H_{{0}}$ are in {moments}.")
        said += _normal_approximation(manuscript, [row for row in rows if row["normal_size"] is not None])
    if heavy:
        names = join_with_and(each.in_text for each in manuscript.tests.own if each.statistic.name in heavy)
        said.append(f"No moments are given for {names}, whose null variance appears to be infinite.")
    return [sentences(*said), *manuscript.tables.take()]


def _equivalent_test(manuscript: Manuscript, name: str) -> str:
    """Return a noun phrase for the built-in test with this name."""
    statistic = registry.statistic(name.removesuffix(" in the other tail"))
    test = published(statistic)
    if not test:
        return ""
    citation = f" of {manuscript.bibliography.cite(test.source)}" if test.source else ""
    values = settings_in_latex(statistic, settings_of(statistic))
    if test.abbreviation in manuscript.tests.rivals or citation:
        known = f" {test.abbreviation}" if test.abbreviation in manuscript.tests.rivals else ""
        return f"the statistic{known}{citation}" + (f" (with {values})" if values else "")
    return test.description.partition(",")[0]


def _keys(manuscript: Manuscript, names: list[str], sizes: list[Cell]) -> list[GridColumn]:
    """Return the column of sample sizes, after that of the parameters' values if there are several."""
    values: list[Cell] = [manuscript.tests[name].values for name in names]
    by_size = GridColumn("", "n", sizes)
    return [GridColumn("", "Value", values), by_size] if manuscript.results.values.are_several else [by_size]


def _critical_values(manuscript: Manuscript) -> Grid:
    """Return the usual layout of each value's critical values, one below another."""
    rows = manuscript.rows["critical_values"]
    names: list[str] = []
    sizes: list[Cell] = []
    columns: dict[str, dict[int, Cell]] = {}
    for each in manuscript.tests.own:
        [grid] = critical_values.grids([row for row in rows if row["statistic"] == each.statistic.name])
        for column in grid.columns:
            columns.setdefault(column.heading, {}).update(enumerate(column.cells, len(sizes)))
        names += [each.statistic.name] * grid.height
        sizes += grid.keys[0].cells
    notes = []
    if simulated := [row for row in rows if row["method"] != "exact"]:
        notes += [f"Based on {count(simulated[0]['replications'])} replications.", ERRORS_IN_BRACKETS]
    else:
        notes.append("The values are those of the exact null distribution.")
    notes.append("The test rejects at or beyond the critical value, and each percentage is that of one tail.")
    if any(heading.startswith("size") for heading in columns):
        notes.append("The statistic is discrete, so the attained size is given beside each critical value.")
    if any(math.isinf(half_width(row, "critical_value")) for row in rows):
        notes.append("A value marked (?) has an unbounded confidence interval.")
    if any(math.isinf(row["critical_value"]) for row in rows):
        notes.append("An entry of none means that no rejection region has so small a size.")
    values = [
        GridColumn("", heading.capitalize(), [cells.get(row, "") for row in range(len(sizes))])
        for heading, cells in columns.items()
    ]
    caption = f"Critical values of {manuscript.tests.symbol} for complete samples"
    if not all(each.statistic.unit_free for each in manuscript.tests.own):
        caption += " with a true mean of~1"
    return Grid(caption, _keys(manuscript, names, sizes), values, notes)


def _moments(manuscript: Manuscript, rows: list[Row]) -> Grid:
    def column(heading: str, cells: list[Cell | None]) -> GridColumn:
        return GridColumn("", Latex(heading), [each or "" for each in cells])

    columns = [
        column("Mean", [estimate(row["mean"], Z_95 * row["mean_se"]) for row in rows]),
        column("SD", [estimate(row["sd"], Z_95 * row["sd_se"]) for row in rows]),
    ]
    caption = f"Mean and standard deviation (SD) of {manuscript.tests.symbol} under $H_{{0}}$"
    if sized := [row for row in rows if row["normal_size"] is not None]:
        columns.append(
            column("Size", [estimate(row["normal_size"], half_width(row, "normal_size")) for row in rows])
        )
        level = percentage(sized[0]["alpha"])
        caption += f", and the size of the asymptotic normal test at the nominal {level} level"
    keys = _keys(
        manuscript, [row["statistic"] for row in rows], [verbatim_number(str(row["n"])) for row in rows]
    )
    return Grid(
        caption,
        keys,
        columns,
        [f"Based on {count(rows[0]['replications'])} replications.", ERRORS_IN_BRACKETS],
    )


def _normal_approximation(manuscript: Manuscript, rows: list[Row]) -> list[str]:
    """Return the sentences on the asymptotic normal test, given the rows that have its size."""
    if not rows:
        return []
    said, variances = [], []
    for judged, null in manuscript.results.nulls.items():
        test = manuscript.tests[judged.statistic.name]
        if not any(row["statistic"] == judged.statistic.name for row in rows):
            continue
        if null.is_fitted:
            said.append(
                "A normal approximation was fitted to the simulated mean and variance at "
                f"$n={judged.large_n}$."
            )
        elif found := asymptotic_variance(judged.statistic):
            exponent, value = found
            power = "n" if abs(exponent) == 1 else f"n^{{{abs(exponent):g}}}"
            factor = "" if not exponent else f"/{power}" if exponent > 0 else rf"\,{power}"
            variances.append(
                f"${number(float(f'{value:.4g}'))}{factor}$" + (f" for {test.values}" if test.values else "")
            )
    if variances:
        said.append(
            "Numerical integration of the influence function gives a normal approximation with variance "
            f"{join_with_and(variances)}."
        )
    low, high = (f"{choose(row['normal_size'] for row in rows):.3f}" for choose in (min, max))
    span = f"of {low}" if low == high else f"between {low} and {high}"
    said.append(
        f"The test that takes its critical value from this approximation has a size {span}, at a "
        f"nominal level of ${number(rows[0]['alpha'])}$. The powers below do not rely on the approximation."
    )
    return list(dict.fromkeys(said))
