"""The subsection that applies the test to the classic data sets."""

from mcengine._util.text import join_with_and
from mcengine.report.grid import Cell, Grid, GridColumn
from mcengine.report.latex_text import Latex
from mcengine.report.layouts.judged import formatted_pvalue
from mcengine.report.numbers import verbatim_number
from mcengine.report.rows import Row, distinct, grouped
from mcengine.review.judge.classic_datasets import decisions
from mcengine.review.judge.rivals import is_one_sided
from mcengine.review.judge.section.manuscript import Manuscript
from mcengine.review.judge.section.wording import ERRORS_IN_BRACKETS, count, items, percentage, sentences

# For each data set: its name in the table, what it holds, and a work that prints it.
_DATASETS = {
    "leukaemia40": (Latex("Leukaemia~A"), "survival times of leukaemia patients", "kayid2010"),
    "leukaemia43": (Latex("Leukaemia~B"), "survival times of leukaemia patients", "kotz1983"),
    "goldfish": ("Goldfish", "survival times of goldfish exposed to methylmercury", "kochar1985"),
    "liver": ("Liver", "survival times of liver cancer patients", "abuyoussef"),
    "lung": ("Lung", "censored survival times of lung cancer patients", "kayid2010"),
    "melanoma": ("Melanoma", "censored survival times of melanoma patients", "kayid2010"),
    "arrivals": ("Arrivals", "times between the arrivals of customers", "grubbs1971"),
}


def applications(manuscript: Manuscript) -> list[str]:
    """Return the paragraph and the table, or nothing if the statistic has no value on any data set."""
    rows, judged, cite = (
        manuscript.rows["datasets"],
        manuscript.results.featured,
        manuscript.bibliography.cite,
    )
    own = [row for row in rows if row["statistic"] == judged.statistic.name]
    if not own:
        return []
    other_values = {each.statistic.name for each in manuscript.results.values.each if each is not judged}
    rows = [row for row in rows if row["statistic"] not in other_values]
    reference = manuscript.tables.add("data", [_grid(manuscript, rows)])
    names = distinct(rows, "dataset")
    sources = [
        f"{title}, the {what} given by {cite(source)}"
        for title, what, source in map(_DATASETS.__getitem__, names)
    ]
    rejected, undecided = (
        join_with_and([_DATASETS[name][0] for name in found] or [""])
        for found in decisions(own, judged.design.alpha)
    )
    test = manuscript.tests[judged.statistic.name].in_text
    has_censoring = any(row["events"] < row["n"] for row in rows)
    paragraph = sentences(
        "We apply the test to the following data sets:",
        items(sources),
        f"The $p$-values are given in {reference}.",
        "For complete data a $p$-value is exact where the null distribution is known, and otherwise "
        "simulated.",
        f"For censored data it comes from the conditional bootstrap of {cite('davison1997')}, with "
        "exponential lifetimes."
        if has_censoring
        else "",
        ""
        if judged.statistic.unit_free
        else f"The $p$-values of {test} depend on the unit of time of each data set.",
        f"At the {percentage(judged.design.alpha)} level, {test} rejects exponentiality for "
        f"{f'the data sets {rejected}' if rejected else 'none of the data sets'}.",
        f"For {undecided} the $p$-value is within Monte Carlo error of that level." if undecided else "",
    )
    return [paragraph, *manuscript.tables.take()]


def _grid(manuscript: Manuscript, rows: list[Row]) -> Grid:
    datasets = [own[0] for own in grouped(rows, "dataset").values()]
    keys = [GridColumn("", "Data", [_DATASETS[row["dataset"]][0] for row in datasets])]
    columns = [
        GridColumn("", heading, [verbatim_number(str(row[name])) for row in datasets])
        for heading, name in (("n", "n"), ("Failures", "events"))
    ]
    for (name,), own in grouped(rows, "statistic").items():
        pvalues = {row["dataset"]: formatted_pvalue(row) for row in own}
        cells: list[Cell] = [pvalues.get(row["dataset"]) or "" for row in datasets]
        test = manuscript.tests[name]
        columns.append(GridColumn("", test.in_row, cells))
    notes = []
    if replications := distinct(rows, "replications"):
        notes += [f"Simulated values use up to {count(max(replications))} replications.", ERRORS_IN_BRACKETS]
    if not is_one_sided(manuscript.results.featured.statistic) and len(columns) > 3:
        notes.append(f"The $p$-values of {columns[-1].heading} are one-sided, against ageing.")
    if any("" in column.cells for column in columns):
        notes.append("A blank means that the statistic is not defined for the data.")
    return Grid("Sample sizes and $p$-values for the data sets", keys, columns, notes)
