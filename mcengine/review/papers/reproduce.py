"""`reproduce`, which audits the five papers and writes corrected tables with a report."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow.compute as pc

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed
from mcengine._util.files import check_folder
from mcengine._util.types import CountLike, PathLike, SchedulerLike
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, new_engine
from mcengine.errors import SmallSampleWarning, silenced
from mcengine.report.background import BackgroundRenderer
from mcengine.report.page import prepare_section
from mcengine.review.audit.verdicts import Audit
from mcengine.review.papers.corrected_tables import REPLACEMENTS
from mcengine.review.papers.printed_efficiencies import theory_claims
from mcengine.review.papers.printed_tables import printed_cells
from mcengine.review.papers.report_files import FILES, markdown_of, summarise, write_files
from mcengine.review.papers.run_outcome import ReproductionResults
from mcengine.review.papers.slips import PARTS
from mcengine.review.papers.worked_examples import worked_examples

# A 99% quantile cannot be estimated from fewer replications.
_MIN_REPLICATIONS = 1000


@dataclass(frozen=True)
class Reproduction:
    """The outcome of `reproduce`.

    `summary` is the text for the terminal. `ok` is true if every cell and claim has its expected verdict.
    """

    summary: str
    ok: bool


def reproduce(
    out: PathLike,
    *,
    replications: CountLike = DEFAULT_REPLICATIONS,
    seed: int | str = 0,
    workers: int | str | None = None,
    scheduler: SchedulerLike = None,
) -> Reproduction:
    """Write the audit, the corrected tables and their report to the folder `out`."""
    count = as_count(replications, "replications", _MIN_REPLICATIONS, limits.MAX_REPLICATIONS)
    seed, folder = as_seed(seed), Path(out)
    engine = new_engine(workers, scheduler)
    check_folder(folder, FILES)

    audit = Audit(printed_cells(), PARTS, count, seed)
    requests = {each: each.request(count, seed) for each in REPLACEMENTS}
    cost = audit.cost() + sum(request.cost() for request in requests.values())
    check_work(cost)
    with BackgroundRenderer(workers=engine.workers) as renderer:
        # At the papers' n = 5 some tests cannot reject, and some samples have too few failures. The user
        # did not choose that n, so there is no warning. The tables' own notes report both facts.
        with engine, silenced(SmallSampleWarning):
            engine.progress.expect(cost)
            findings = audit.run(engine)
            cells = audit.table(findings)
            parts = {
                name: cells.filter(pc.field("table") == name) for name in cells["table"].unique().to_pylist()
            }
            renderer.begin(markdown_of, cells)
            for part in parts.values():
                prepare_section(renderer, part)
            corrected = {}
            for each, request in requests.items():
                corrected[each] = request.compute(engine, each.title)
                prepare_section(renderer, corrected[each])
                renderer.begin(markdown_of, corrected[each])

        results = ReproductionResults(count, seed, findings, worked_examples(), theory_claims(), corrected)
        write_files(folder, results, cells, parts, renderer)
    return Reproduction(summarise(results, folder), not results.surprises)
