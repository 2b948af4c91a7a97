"""The subsection on size and power: the tables, and what they show."""

from dataclasses import replace

from mcengine._util.text import join_with_and
from mcengine.laws.censoring import as_schemes
from mcengine.report.grid import Cell, Grid, GridColumn
from mcengine.report.latex_text import Latex
from mcengine.report.numbers import decimals_for, half_width, rounded_up, to_decimals, verbatim_number
from mcengine.report.rows import Row, distinct, grouped
from mcengine.review.judge.parameter_values import mean_power
from mcengine.review.judge.power_difference import SMALLEST_CLEAR_DIFFERENCE, PowerDifference, among_the_best
from mcengine.review.judge.section.laws import scheme_name
from mcengine.review.judge.section.manuscript import Manuscript
from mcengine.review.judge.section.wording import count, joined_with_or, percentage, sentences
from mcengine.review.judge.settings import CLEAR_Z
from mcengine.statistics.envelope import ENVELOPE
from mcengine.sums.statistic import AGEING, EARLY_FAILURES

_TIES = (
    f"We regard two powers as tied unless they differ by more than {100 * SMALLEST_CLEAR_DIFFERENCE:g} "
    f"percentage point and by more than {CLEAR_Z:g} standard errors."
)


def size_and_power(manuscript: Manuscript) -> list[str]:
    """Return the paragraphs and tables, for complete samples and then for censored ones."""
    blocks = []
    for name, label in (("power", "power"), ("censored_power", "censored")):
        if rows := manuscript.rows[name]:
            schemes = distinct(rows, "censoring")
            study = _PowerStudy(
                manuscript, rows, [row for row in manuscript.rows["size"] if row["censoring"] in schemes]
            )
            reference = manuscript.tables.add(label, list(map(study.grid, schemes)))
            blocks += [*study.paragraphs(reference), *manuscript.tables.take()]
    return blocks


def _decimals(rows: list[Row], most: int) -> int:
    """Return the decimals of a percentage that the errors of three quarters of the rows support."""
    errors = sorted(100 * half_width(row, "power") for row in rows)
    return min(max(decimals_for(errors[3 * len(errors) // 4] or 0.01), 0), most)


class _PowerStudy:
    """The powers in `rows` with their `sizes`, either for complete samples or for censored ones."""

    def __init__(self, manuscript: Manuscript, rows: list[Row], sizes: list[Row]) -> None:
        self._manuscript, self._rows, self._sizes = manuscript, rows, sizes
        self._is_censored = rows[0]["censoring"] != "none"
        # Journals print a power to at most one decimal of a percentage. A small size may need two.
        self._decimals, self._size_decimals = (
            _decimals(rows, 1),
            _decimals(sizes, 1 if rows[0]["alpha"] > 0.02 else 2),
        )

    def _percent(self, proportion: float) -> str:
        return rf"{100 * proportion:.{self._decimals}f}\%"

    def _largest_errors(self, scheme: str | None = None) -> str:
        """Return the sentence that bounds the Monte Carlo errors, under one scheme or under all."""
        power, size = (
            rounded_up(
                100 * max(half_width(row, "power") for row in rows if scheme in (None, row["censoring"])),
                decimals,
            )
            for rows, decimals in ((self._rows, 1), (self._sizes, max(self._size_decimals, 1)))
        )
        return (
            f"The Monte Carlo error is at most {power} percentage points for a power, and {size} for a size."
        )

    def grid(self, scheme: str) -> Grid:
        """Return the table for one scheme. Each n has a block of rows, of which the first is the size."""
        manuscript = self._manuscript
        rows = [row for row in self._sizes + self._rows if row["censoring"] == scheme]
        settings = list(grouped(sorted(rows, key=lambda row: row["n"]), "n", "alternative").values())
        cells: dict[str, list[Cell]] = {name: [] for name in distinct(rows, "statistic")}
        laws: list[Cell] = []
        for setting in settings:
            is_size = setting[0]["alternative"] == self._sizes[0]["alternative"]
            law = manuscript.law(setting[0])
            laws.append(Latex(f"{law}, size") if is_size else law)
            best = (
                []
                if is_size
                else among_the_best([row for row in setting if row["statistic"] != ENVELOPE.name])
            )
            for row in setting:
                decimals = self._size_decimals if is_size else self._decimals
                shown = to_decimals(100 * row["power"], 100 * half_width(row, "power"), decimals)
                cells[row["statistic"]].append(replace(shown, bold=row in best))
        keys = [
            GridColumn("", "n", [verbatim_number(str(setting[0]["n"])) for setting in settings]),
            GridColumn("", "Alternative", laws),
        ]
        columns = []
        for name, column in cells.items():
            if name == ENVELOPE.name:
                columns.append(GridColumn("", "Envelope", column))
            elif (test := manuscript.tests[name]).values:
                columns.append(GridColumn(test.symbol, test.values, column))
            else:
                columns.append(GridColumn("", test.symbol, column))
        caption = (
            f"Empirical size and power, in percent, at the {percentage(rows[0]['alpha'])} level: "
            f"{scheme_name(as_schemes(scheme)[0])}"
        )
        return Grid(caption, keys, columns, self._notes(rows))

    def _notes(self, rows: list[Row]) -> list[str]:
        manuscript = self._manuscript
        names = distinct(rows, "statistic")
        tests = [manuscript.tests[name] for name in names if name != ENVELOPE.name]
        apart = ", apart from the envelope," if ENVELOPE.name in names else ""
        notes = [
            f"The highest power against each alternative{apart} is in bold, with those that tie with it.",
            f"Based on {count(rows[0]['replications'])} replications.",
            self._largest_errors(rows[0]["censoring"]),
        ]
        if two_sided := [each.in_text for each in tests if each.statistic.tail == "both"]:
            notes.append(f"Two-sided tests: {join_with_and(two_sided)}.")
        notes += dict.fromkeys(
            f"{each.symbol} is computed on the lifetimes divided by their mean."
            for each in tests
            if not each.statistic.unit_free
        )
        return notes + manuscript.laws.notes(distinct(rows, "alternative"))

    def paragraphs(self, reference: str) -> list[str]:
        sizes = [row["power"] for row in self._sizes if row["statistic"] != ENVELOPE.name]
        low, high = (rf"{100 * each:.{self._size_decimals}f}\%" for each in (min(sizes), max(sizes)))
        opening = sentences(
            f"The results for {'censored' if self._is_censored else 'complete'} samples are in {reference}.",
            f"The empirical sizes {f'are all {low}' if low == high else f'lie between {low} and {high}'}.",
            "" if self._is_censored else f"{self._largest_errors()} {_TIES}",
        )
        if self._manuscript.results.values.are_several:
            return [sentences(opening, *self._on_values()), sentences(*self._on_rivals())]
        return [sentences(opening, *self._on_rivals())]

    def _setting(self, row: Row) -> str:
        """Return a row's law, with its n and its scheme unless its "n" is None."""
        law = self._manuscript.law(row)
        if not row["n"]:
            return law
        has_several_schemes = len(distinct(self._rows, "censoring")) > 1
        scheme = f" under {scheme_name(as_schemes(row['censoring'])[0])}" if has_several_schemes else ""
        return f"{law} at $n={row['n']}${scheme}"

    def _on_values(self) -> list[str]:
        """Return the sentences that say which value of the parameters is best where."""
        results, tests = self._manuscript.results, self._manuscript.tests
        groups = results.values.best_where(self._rows)
        clauses = [
            f"with {joined_with_or(tests[name].in_brackets for name in names)} against "
            f"{join_with_and(map(self._setting, rows))}"
            for names, rows in groups.items()
            if names
        ]
        said = []
        if clauses:
            said.append(
                f"The power of {tests.symbol} is highest, or tied for the highest, {'; '.join(clauses)}."
            )
        if () in groups:
            said.append(f"Against {join_with_and(map(self._setting, groups[()]))} all the values are tied.")
        if not self._is_censored:
            best = results.featured.scale_invariant.name
            means = {name: mean_power(self._rows, name)[0] for name in results.values.labels}
            worst = min(reversed(means), key=means.__getitem__)
            said.append(
                "Averaged over all the alternatives and sample sizes, the power ranges from "
                f"{self._percent(means[worst])} with {tests[worst].in_brackets} to "
                f"{self._percent(means[best])} with {tests[best].in_brackets}. The comparisons below use the "
                "latter, which was thus chosen from the same simulations."
            )
        return said

    def _on_rivals(self) -> list[str]:
        """Return the sentences that compare the featured value with the rivals and the envelope."""
        results, tests = self._manuscript.results, self._manuscript.tests
        comparison, name = results.comparison, results.featured.scale_invariant.name
        differences = comparison.differences(results.featured, self._rows)
        leads, ties, deficits = ([each for each in differences if each.outcome == k] for k in (1, 0, -1))
        total = len(differences)
        factors = ", sample size and scheme" if self._is_censored else " and sample size"
        combinations = f"combinations of alternative{factors}"

        def share(found: list[PowerDifference]) -> str:
            return (
                ""
                if total == 1
                else f" in all {total} {combinations}"
                if len(found) == total
                else f" in {len(found)}"
            )

        outcomes = (
            (leads, "is more powerful than every competitor"),
            (ties, "ties with the best competitor"),
            (deficits, "is less powerful than the best competitor"),
        )
        clauses = [words + share(found) for found, words in outcomes if found]
        start = f"Of the {total} {combinations}, " if len(clauses) > 1 else "The test based on "
        said = [f"{start}{tests[name].in_text} {join_with_and(clauses)}."]
        rivals = distinct(filter(comparison.is_rival, self._rows), "statistic")
        for_ageing = [tests[each].in_text for each in rivals if tests[each].statistic.aim == AGEING]
        if for_ageing and tests[name].statistic.aim == EARLY_FAILURES:
            said.append(
                f"The comparison with {join_with_and(for_ageing)} is between opposite directions: "
                f"{tests[name].in_text} tests for early failures, and not for ageing."
            )

        def example(difference: PowerDifference) -> str:
            rival = difference.rival["statistic"]
            return (
                f"against {self._setting(difference.own)}, where its power is "
                f"{self._percent(difference.own['power'])} and "
                f"{'the envelope' if rival == ENVELOPE.name else f'that of {tests[rival].in_text}'} is "
                f"{self._percent(difference.rival['power'])}."
            )

        if leads:
            said.append(f"Its largest advantage is {example(max(leads, key=lambda each: each.lead))}")
        if deficits:
            said.append(f"Its largest disadvantage is {example(min(deficits, key=lambda each: each.lead))}")
        if total > 1:
            means = {each: mean_power(self._rows, each)[0] for each in (name, *rivals)}
            best = max(rivals, key=means.__getitem__)
            highest = ", the highest among the competitors," if len(rivals) > 1 else ""
            said.append(
                f"Its mean power over these combinations is {self._percent(means[name])}, and that of "
                f"{tests[best].in_text}{highest} is {self._percent(means[best])}."
            )
        shortfalls = comparison.differences(results.featured, self._rows, from_envelope=True)
        if shortfalls and (furthest := min(shortfalls, key=lambda each: each.lead)).outcome < 0:
            said.append(f"It is furthest from the envelope {example(furthest)}")
        return said
