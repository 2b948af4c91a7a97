"""Computing the papers' tables again, auditing them, and writing the tables that they should have printed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed
from mcengine._util.files import PathLike, check_folder
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, new_engine
from mcengine.errors import SmallSampleWarning, silenced
from mcengine.report.pictures import Studio
from mcengine.review.audit.verdicts import Audit
from mcengine.review.papers.corrected_tables import REPLACEMENTS
from mcengine.review.papers.printed_efficiencies import theory_claims
from mcengine.review.papers.printed_tables import printed_cells
from mcengine.review.papers.report_files import FILES, summarise, write_files
from mcengine.review.papers.run_outcome import Results
from mcengine.review.papers.slips import PARTS
from mcengine.review.papers.worked_examples import worked_examples

# What a 99% point needs.
_FEWEST_REPLICATIONS = 1000


@dataclass(frozen=True)
class Reproduction:
    """`summary` fits one screen. `ok` is whether every cell and claim has the verdict expected of it."""

    summary: str
    ok: bool


def reproduce(
    out: PathLike,
    *,
    replications: int | float | str = DEFAULT_REPLICATIONS,
    seed: int | str = 0,
    workers: int | str | None = None,
    scheduler: Any = None,
) -> Reproduction:
    """Write the audit, the corrected tables and their report to the folder `out`."""
    count = as_count(replications, "replications", _FEWEST_REPLICATIONS, limits.MAX_REPLICATIONS)
    seed, folder = as_seed(seed), Path(out)
    engine = new_engine(workers, scheduler)
    check_folder(folder, FILES)

    audit = Audit(printed_cells(), PARTS, count, seed)
    requests = {each: each.request(count, seed) for each in REPLACEMENTS}
    cost = audit.cost() + sum(request.cost() for request in requests.values())
    check_work(cost)
    with Studio(workers=engine.workers) as studio:
        # At the papers' n = 5 some tests cannot reject, and some samples have too few deaths. The user
        # did not choose that n, and the tables' own notes say so.
        with engine, silenced(SmallSampleWarning):
            engine.progress.expect(cost)
            findings = audit.run(engine)
            cells = audit.table(findings)
            parts = {
                name: cells.filter(pc.field("table") == name) for name in cells["table"].unique().to_pylist()
            }
            for part in parts.values():
                studio.begin(part)
            corrected = {}
            for each, request in requests.items():
                corrected[each] = request.compute(engine, each.title)
                studio.begin(corrected[each])

        results = Results(count, seed, findings, worked_examples(), theory_claims(), corrected)
        write_files(folder, results, cells, parts, studio)
    return Reproduction(summarise(results, folder), not results.surprises)
