"""A judgement for its readers: on one screen, as a page, and as a paper's simulation section."""

import html
import textwrap
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from mcengine._util.encodings import spelt
from mcengine._util.table_kinds import make_table
from mcengine._version import __version__
from mcengine.report.formats import render
from mcengine.report.latex_text import escape
from mcengine.report.layouts.judged import outcome_of_check
from mcengine.report.numbers import BRACKETS
from mcengine.report.page import Section
from mcengine.report.rows import title_of, visible
from mcengine.report.text import WIDTH
from mcengine.review.judge.case import Case, Remark

_SIMULATED = ("critical_values", "null_law", "efficiency", "power", "censored_power", "extremes", "datasets")
TABLES = ("checks", "findings", *_SIMULATED)
_SUBJECT_WIDTH = 26
_NO_PROOF = "The checks are numerical, not proofs."
# \begin{document} sets \@nodocument to \relax, so the file can tell whether it stands alone.
_OPENING = r"""% Compile this file on its own, or \input it in a paper that uses booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\mcengineend{}\else
\documentclass{article}
\usepackage{booktabs}
\def\mcengineend{\end{document}}
\begin{document}
\fi
"""


class Judgement(dict[str, pa.Table]):
    """The tables by name. It prints as the verdict."""

    def __init__(
        self,
        case: Case,
        checks: list[Remark],
        findings: list[Remark],
        sentence: str,
        tables: dict[str, pa.Table],
    ) -> None:
        statistic = case.statistic
        self._name, self._checks, self._findings, self._sentence = statistic.name, checks, findings, sentence
        side = "in both tails" if statistic.tail == "both" else f"in the {statistic.tail} tail"
        self._heading = (
            f"It rejects {side}{', chosen by a trial on Weibull samples' if case.tail_was_found else ''}."
        )
        if case.is_omnibus:
            self._heading += " It is judged as an omnibus test."
        self._index_warnings = case.index_warnings
        self._definition = statistic.note or f"The statistic is {statistic.name}. {self._heading}"
        request = {"statistic": statistic.spec, **case.effort()}
        checked = (
            {"check": each.subject, "passed": each.passed, "finding": each.finding, "applies": each.applies}
            for each in checks
        )
        found = [{"subject": each.subject, "finding": each.finding} for each in findings]
        super().__init__(
            checks=make_table("checks", checked, request, [BRACKETS]),
            findings=make_table(
                "findings", [*found, {"subject": "conclusion", "finding": sentence}], request
            ),
            **{name: tables[name] for name in _SIMULATED},
        )

    @property
    def pictured(self) -> pa.Table:
        return self["power"]

    def _headline(self, name: str) -> str:
        """The score on the checks. A formula that may have been misread gets its warnings, and no credit."""
        applied = sum(each.applies for each in self._checks)
        checks = f"{applied} checks" if applied == len(self._checks) else f"{applied} checks that apply"
        failed = sum(not each.passed for each in self._checks)
        score = f"{name} fails {failed} of the {checks}." if failed else f"{name} passes all {checks}."
        if not self._index_warnings:
            return score
        sentences = [
            "Check the formula.",
            *self._index_warnings,
            "All that follows is for the formula as it was read.",
        ]
        return " ".join([*sentences, score] if failed else sentences)

    def verdict(self, encoding: str = "utf-8") -> str:
        def wrap(text: str, first: str = "", later: int = 0) -> list[str]:
            text = spelt(visible(text), encoding)
            return textwrap.wrap(
                text, WIDTH, initial_indent=first, subsequent_indent=" " * later, break_on_hyphens=False
            )

        name = self._name if len(self._name) <= 20 else "The statistic"
        lines = wrap(f"{self._headline(name)} {self._heading}")
        for check in self._checks:
            lines += wrap(check.subject, f"  {outcome_of_check(check.passed, check.applies):<6}")
            if not (check.passed and check.applies):
                lines += wrap(check.brief, " " * 10, 10)
        lines.append("")
        for finding in self._findings:
            lines += wrap(finding.brief, f"{finding.subject.capitalize():<{_SUBJECT_WIDTH}}", _SUBJECT_WIDTH)
        lines += [
            f"{_NO_PROOF} Brackets give the 95% Monte Carlo error in the last digit.",
            "",
            *wrap(self._sentence),
        ]
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        return self.verdict().rstrip("\n")

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """IPython would show it as a dictionary."""
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        start, end = (
            f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(each)}</p>' for each in self.lead()[1:]
        )
        return (
            start
            + render(self["checks"], "html")
            + render(self["findings"].slice(0, len(self._findings)), "html")
            + end
        )

    def lead(self) -> list[str]:
        return [self._definition, f"{self._headline(self._name)} {_NO_PROOF}", self._sentence]

    def sections(self) -> list[Section]:
        return [
            Section(title_of(table), [f"Saved as {name}.parquet."], table, plotted=name != "extremes")
            for name, table in self.items()
            if len(table)
        ]

    def latex(self) -> str:
        return _OPENING + "\n\n".join(self._latex_blocks()) + "\n\\mcengineend\n"

    def _latex_blocks(self) -> Iterator[str]:
        yield r"\section{Simulation study}"
        yield _paragraph(
            f"{self._definition} The numbers below were computed with mcengine {__version__}, and each "
            f"simulated table gives its replications and seed. {BRACKETS}"
        )
        yield _paragraph(f"{self._headline('The statistic')} {_NO_PROOF}")
        for remarks in (self._checks, self._findings):
            items = [
                rf"\item \emph{{{escape(each.subject.capitalize())}}}"
                + ({True: " (passed)", False: " (failed)", None: ""}[each.passed] if each.applies else "")
                + f". {escape(visible(each.finding))}"
                for each in remarks
            ]
            yield "\n".join([r"\begin{itemize}\raggedright", *items, r"\end{itemize}"])
        yield _paragraph(self._sentence)
        yield from (render(self[name], "latex") for name in _SIMULATED if len(self[name]))
        yield r"\clearpage"


def _paragraph(text: str) -> str:
    """Ragged, since a formula may have nowhere to break."""
    return rf"{{\raggedright {escape(visible(text))}\par}}"
