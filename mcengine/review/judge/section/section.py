"""The whole section, as a file that compiles alone or can be included in a paper."""

from mcengine.report.latex_text import escape
from mcengine.report.rows import visible
from mcengine.review.judge.results import Results
from mcengine.review.judge.section.applications import applications
from mcengine.review.judge.section.definitions import Definitions
from mcengine.review.judge.section.design import design_of_study
from mcengine.review.judge.section.efficiency import efficiency
from mcengine.review.judge.section.manuscript import Manuscript
from mcengine.review.judge.section.null_distribution import null_distribution
from mcengine.review.judge.section.power import size_and_power

# \begin{document} sets \@nodocument to \relax, so the file can tell whether it stands alone.
_OPENING = r"""% Compile this file on its own, or \input it in a paper that uses booktabs. Run LaTeX twice.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\mcengineend{}\else
\documentclass{article}
\usepackage{booktabs}
\def\mcengineend{\end{document}}
\begin{document}
\fi
\begingroup
\setlength{\emergencystretch}{3em}
% Citations are numbered, unless the paper uses natbib with authors and years.
\makeatletter
\@ifundefined{ifNAT@numbers}{\let\mcengine@item\bibitem\def\bibitem[#1]{\mcengine@item}}%
  {\ifNAT@numbers\else\let\cite\citeyearpar\fi}
\makeatother"""
_ENDING = "\\endgroup\n\\mcengineend\n"


def write_section(results: Results) -> str:
    """Return the simulation section for these results."""
    manuscript = Manuscript(results)
    definitions = Definitions(manuscript)
    findings = {
        "Null distribution": null_distribution(manuscript),
        "Asymptotic efficiency": efficiency(manuscript),
        "Size and power": size_and_power(manuscript),
        "Applications": applications(manuscript),
    }
    subsections = {
        "The test statistic": definitions.of_statistic(),
        "Design of the study": design_of_study(manuscript, definitions),
        **findings,
    }
    blocks = [_OPENING, rf"\section{{Simulation study}}\label{{sec:{manuscript.prefix}-simulation}}"]
    # This is the only advice in the section: if the formula was misread, none of the rest may be submitted.
    if warnings := results.featured.index_warnings:
        text = escape(visible(" ".join(warnings)))
        blocks.append(rf"{{\raggedright\textbf{{Check the formula, and then delete this note.}} {text}\par}}")
    for title, paragraphs in subsections.items():
        if paragraphs:
            blocks += [rf"\subsection{{{title}}}", *paragraphs]
    return "\n\n".join(filter(None, [*blocks, r"\clearpage", manuscript.bibliography.latex(), _ENDING]))
