"""Writing the files of `reproduce`, and its summary for the terminal."""

import os
import textwrap
from pathlib import Path

import pyarrow as pa

from mcengine._util.encodings import system_path
from mcengine._util.files import write_atomically
from mcengine._version import __version__
from mcengine.report.background import BackgroundRenderer
from mcengine.report.formats import render
from mcengine.report.grid import PROSE_WIDTH, Grid, GridColumn
from mcengine.report.markdown import escape
from mcengine.report.page import Rerun, Section, write_page
from mcengine.report.parquet import write_table
from mcengine.report.rows import visible
from mcengine.review.audit.exact_numbers import claims_table
from mcengine.review.audit.verdicts import count_verdicts
from mcengine.review.papers import report_paragraphs as prose
from mcengine.review.papers.citations import CITATIONS
from mcengine.review.papers.corrected_tables import REPLACEMENTS
from mcengine.review.papers.run_outcome import ReproductionResults
from mcengine.review.papers.table_commentary import COMMENTARIES

_TABLES = ("audit", "examples", "theory", *(each.name for each in REPLACEMENTS))
FILES = ("README.md", "report.html", *(name + suffix for name in _TABLES for suffix in (".parquet", ".md")))
_LINE_WIDTH = 100
# `make four-decimals` writes this table, so it lies in the repository's folder of tables and in no other.
_FOUR_DECIMALS = "four-decimals/critical_values"


def write_files(
    out: Path,
    results: ReproductionResults,
    audit: pa.Table,
    parts: dict[str, pa.Table],
    renderer: BackgroundRenderer,
) -> None:
    """Write every table, the README and the HTML report to the folder `out`.

    `parts` holds the rows of `audit` for each printed table.
    """
    tables = {
        "audit": audit,
        "examples": claims_table(results.examples, prose.EXAMPLES),
        "theory": claims_table(results.theory, prose.THEORY),
    } | {each.name: table for each, table in results.corrected.items()}
    for name, table in tables.items():
        write_table(table, out / f"{name}.parquet")
        write_atomically(out / f"{name}.md", renderer.result(markdown_of, table).encode())
    write_atomically(out / "README.md", _readme(results, out).encode())
    write_page(
        out / "report.html",
        prose.TITLE,
        _sections(results, tables | parts),
        Rerun(results.command),
        renderer=renderer,
    )


def markdown_of(table: pa.Table) -> str:
    return render(table, "markdown")


def _links(name: str) -> str:
    """Return Markdown links to the two files of the table `name`."""
    return f"[{escape(name)}.md]({name}.md) ([Parquet]({name}.parquet))"


def _overview(results: ReproductionResults) -> Grid:
    """Return the grid that has one line of verdicts for each printed table."""
    tables = results.by_table
    cells = GridColumn("", "cells", [prose.counts(findings) for findings in tables.values()])
    summaries = GridColumn("", "finding", [COMMENTARIES[table].summary for table in tables], PROSE_WIDTH)
    return Grid("", [GridColumn("", "printed table", list(map(prose.heading, tables)))], [cells, summaries])


def _four_decimals(out: Path) -> str:
    """Return the paragraph on more precise critical values. It links to them if the folder `out` has them."""
    if all(os.path.isfile(system_path(out / f"{_FOUR_DECIMALS}{suffix}")) for suffix in (".md", ".parquet")):
        return (
            f"The critical values for complete data are also given to four decimals, in "
            f"{_links(_FOUR_DECIMALS)}. `make four-decimals` regenerates them."
        )
    return (
        "For a critical value to four decimals, run `mcengine critical nbu2 --n 20 --digits 4` or the like."
    )


def _readme(results: ReproductionResults, out: Path) -> str:
    """Return the text of README.md, for the folder `out`."""
    verdicts = [f"| {' | '.join(row)} |" for row in _overview(results).body()]
    blocks = [
        f"# {prose.TITLE}",
        *map(escape, prose.overview(results)),
        "\n".join(["| printed table | cells | finding |", "|:--|:--|:--|", *verdicts]),
        f"Every cell is listed with its right value in {_links('audit')}. "
        "[report.html](report.html) has the same findings with plots.",
        "## The tables to use",
        *map(escape, prose.corrected_tables()),
        "\n".join(f"- {each.title}: {_links(each.name)}" for each in results.corrected),
        _four_decimals(out),
        "## The printed tables",
    ]
    for table, findings in results.by_table.items():
        name = prose.replacement_for(table).name
        blocks += [
            f"### {prose.heading(table)} (`{table}`)",
            escape(prose.verdict_and_evidence(table, findings)),
            f"{prose.instead(table)} [{escape(name)}.md]({name}.md).",
        ]
    for title, name, paragraphs in (
        (prose.EXAMPLES, "examples", prose.examples(results)),
        (prose.THEORY, "theory", prose.theory(results)),
    ):
        blocks += [f"## {title}", *map(escape, paragraphs), f"Every value is listed in {_links(name)}."]
    blocks += [
        "## The papers",
        "\n".join(f"- **{paper}.** {escape(citation)}" for paper, citation in CITATIONS.items()),
        f"mcengine {__version__} wrote this page and the files beside it, with `{results.command}`.",
    ]
    return "\n\n".join(blocks) + "\n"


def _sections(results: ReproductionResults, tables: dict[str, pa.Table]) -> list[Section]:
    """Return the sections of the HTML report."""
    sections = [Section("Overview", prose.overview(results), grid=_overview(results))]
    for table, findings in results.by_table.items():
        advice = f'{prose.instead(table)} "{prose.replacement_for(table).title}", below.'
        sections.append(
            Section(
                prose.heading(table), [prose.verdict_and_evidence(table, findings), advice], tables[table]
            )
        )
    return [
        *sections,
        Section(prose.EXAMPLES, prose.examples(results), tables["examples"]),
        Section(prose.THEORY, prose.theory(results), tables["theory"]),
        Section("The tables to use", prose.corrected_tables()),
        *(Section(each.title, table=table) for each, table in results.corrected.items()),
        Section("The papers", [f"{paper}: {citation}" for paper, citation in CITATIONS.items()]),
    ]


def summarise(results: ReproductionResults, out: Path) -> str:
    """Return the summary that the command prints, which fits on one screen."""
    rows = [("table", "cells", "finding")]
    rows += [
        (table, count_verdicts(own), COMMENTARIES[table].summary) for table, own in results.by_table.items()
    ]
    width = max(len(cells) for _, cells, _ in rows)
    lines = [
        f"The papers' tables against a fresh run: {results.replications:,} replications, seed {results.seed}",
        "",
        *(f"{table:<8}  {cells:<{width}}  {finding}" for table, cells, finding in rows),
        "",
        f"{len(results.findings)} cells: {count_verdicts(results.findings)}",
        f"{prose.EXAMPLES}: {count_verdicts(results.examples)}",
        f"{prose.THEORY}: {count_verdicts(results.theory)}",
        "",
        *(prose.surprises(results) or ["Every verdict is as expected."]),
        f"The evidence and the tables to use: README.md and report.html in {visible(str(out))}",
    ]
    return "\n".join(textwrap.fill(line, _LINE_WIDTH, break_on_hyphens=False) for line in lines)
