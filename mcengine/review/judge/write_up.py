"""The result of `judge`, and its presentation in the terminal and as HTML."""

import html
import textwrap
from typing import Any

import pyarrow as pa

from mcengine._util.encodings import spelled_out
from mcengine._util.table_kinds import make_table
from mcengine.report.formats import render
from mcengine.report.layouts.judged import outcome_of_check
from mcengine.report.numbers import ERROR_NOTATION_NOTE
from mcengine.report.page import Section
from mcengine.report.rows import title_of, visible
from mcengine.report.text import WIDTH
from mcengine.review.judge.results import Results
from mcengine.review.judge.section.section import write_section

_SIMULATED = (
    *("critical_values", "null_law", "efficiency", "bahadur", "power", "censored_power", "size"),
    *("best_values", "extremes", "datasets"),
)
_NOT_PLOTTED = ("bahadur", "size", "best_values", "extremes")
TABLES = ("checks", "findings", *_SIMULATED)
_SUBJECT_WIDTH = 26
_NO_PROOF = "The checks are numerical, not proofs."


class Judgement(dict[str, pa.Table]):
    """The result of `judge`: a dictionary of pyarrow tables, which prints as a one-screen report.

    The keys are:

    - "checks": whether each of the five checks applies and passes, with its evidence.
    - "findings": the other results in words. The last row is the conclusion.
    - "critical_values": critical values, by default for n from 5 to 100.
    - "null_law": the null mean and standard deviation, and the size of the asymptotic normal test.
    - "efficiency": Pitman efficiencies. The table is empty if the statistic has none.
    - "bahadur": local Bahadur efficiencies, in the column `bahadur_efficiency`. It too may be empty.
    - "power" and "censored_power": the power of the statistic and of its rivals.
    - "size": their rejection rates under the exponential law, with and without censoring.
    - "best_values", only if several values of the parameters were listed: the rows of the two tables of power
      for the most powerful value in each setting, and for those that tie with it.
    - "extremes": the rejection rates under strong ageing and early failures, on which two checks rest.
    - "datasets": p-values on the classic data sets.

    `verdict()` returns the printed report, and `latex()` a simulation section for a paper.

    Attributes
    ----------
    pictured : pyarrow.Table
        The table that `plot` draws for a judgement, which is "power".

    Examples
    --------
    >>> import mcengine as mc
    >>> judgement = mc.judge("E[Y^2] - 2", replications=2000)
    >>> judgement["checks"].column_names
    ['check', 'passed', 'finding', 'applies']
    >>> print(judgement)
    E[Y^2] - 2 passes all 5 checks. It rejects in the lower tail...
    """

    def __init__(self, name: str, results: Results) -> None:
        judged, values, tables = results.featured, results.values, results.tables
        checks, findings, conclusion = results.checks, results.findings, results.conclusion
        statistic = judged.statistic
        self._name = name
        self._checks, self._findings, self._conclusion = checks, findings, conclusion
        tails = "both tails" if statistic.tail == "both" else f"the {statistic.tail} tail"
        origin = ", which was chosen from Weibull samples" if judged.tail_was_inferred else ""
        self._rejection_rule = f"It rejects in {tails}{origin}."
        if values.are_several:
            self._rejection_rule = (
                f"The findings are for {values.label_of(judged)}, which has the highest mean power of the "
                f"{len(values.each)} values. {self._rejection_rule}"
            )
        if judged.is_omnibus:
            self._rejection_rule += " It is judged as an omnibus test."
        self._index_warnings = judged.index_warnings
        self._definition = statistic.note or f"The statistic is {name}. {self._rejection_rule}"
        self._latex = write_section(results)
        request = {"statistic": values.spec, **judged.simulation_options()}
        checked = (
            {"check": each.subject, "passed": each.passed, "finding": each.finding, "applies": each.applies}
            for each in checks
        )
        found = [{"subject": each.subject, "finding": each.finding} for each in findings]
        super().__init__(
            checks=make_table("checks", checked, request, [ERROR_NOTATION_NOTE]),
            findings=make_table(
                "findings", [*found, {"subject": "conclusion", "finding": conclusion}], request
            ),
            **{name: tables[name] for name in _SIMULATED if name in tables},
        )

    @property
    def pictured(self) -> pa.Table:
        """The table that `plot` draws for a judgement."""
        return self["power"]

    def _headline(self, name: str) -> str:
        """Return the sentence that says how many checks the statistic, called `name`, passes or fails.

        For a formula that may have been misread, the warnings come first, and only failures are counted.
        """
        applied = sum(each.applies for each in self._checks)
        checks = f"{applied} checks" if applied == len(self._checks) else f"{applied} checks that apply"
        failed = sum(not each.passed for each in self._checks)
        score = f"{name} fails {failed} of the {checks}." if failed else f"{name} passes all {checks}."
        if not self._index_warnings:
            return score
        sentences = [
            "Check the formula.",
            *self._index_warnings,
            "All the results below are for the formula as it was read, which may not be what you meant.",
        ]
        return " ".join([*sentences, score] if failed else sentences)

    def verdict(self, encoding: str = "utf-8") -> str:
        """Return the one-screen report. Characters that `encoding` lacks are spelled out."""

        def wrap(text: str, first: str = "", later: int = 0) -> list[str]:
            text = spelled_out(visible(text), encoding)
            return textwrap.wrap(
                text, WIDTH, initial_indent=first, subsequent_indent=" " * later, break_on_hyphens=False
            )

        name = self._name if len(self._name) <= 20 else "The statistic"
        lines = wrap(f"{self._headline(name)} {self._rejection_rule}")
        for check in self._checks:
            lines += wrap(check.subject, f"  {outcome_of_check(check.passed, check.applies):<6}")
            if not (check.passed and check.applies):
                lines += wrap(check.summary, " " * 10, 10)
        lines.append("")
        for finding in self._findings:
            lines += wrap(
                finding.summary, f"{finding.subject.capitalize():<{_SUBJECT_WIDTH}}", _SUBJECT_WIDTH
            )
        lines += [
            f"{_NO_PROOF} Brackets give the 95% Monte Carlo error in the last digit.",
            "",
            *wrap(self._conclusion),
        ]
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        return self.verdict().rstrip("\n")

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """Print the report in IPython, which would otherwise show a dictionary."""
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        """Return the report as HTML, for a notebook."""
        _, score, conclusion = (
            f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(each)}</p>' for each in self.lead()
        )
        findings = self["findings"].slice(0, len(self._findings))  # The conclusion is shown below the table.
        return score + render(self["checks"], "html") + render(findings, "html") + conclusion

    def lead(self) -> list[str]:
        """Return the opening paragraphs of the HTML report: the definition, the score and the conclusion."""
        return [self._definition, f"{self._headline(self._name)} {_NO_PROOF}", self._conclusion]

    def sections(self) -> list[Section]:
        """Return a section of the HTML report for each table that has rows."""
        return [
            Section(title_of(table), [f"Saved as {name}.parquet."], table, plotted=name not in _NOT_PLOTTED)
            for name, table in self.items()
            if len(table)
        ]

    def latex(self) -> str:
        """Return a simulation section in LaTeX, which compiles alone or can be included in a paper."""
        return self._latex
