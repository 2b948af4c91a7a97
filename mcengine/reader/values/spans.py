"""Compute each lifetime as the end minus the start, where these are dates or meter readings."""

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.reader.request import Request
from mcengine.reader.table import FileColumn, ReaderMessages, Table
from mcengine.reader.values.numbers import refuse_first
from mcengine.reader.values.timeline import Timeline


def read_spans(
    table: Table, end: FileColumn, timeline: Timeline, request: Request, messages: ReaderMessages
) -> tuple[Floats, Flags]:
    """The lifetimes, and which are right-censored at --until: those with no end, or with a later one."""
    start, ends, until = timeline.start, timeline.moments["end"], timeline.until
    running = np.isnan(ends)
    refuse_first(
        table,
        end,
        ends < timeline.starts,
        "end",
        "lies before its start. Correct it, or check --start and --end.",
    )
    if until is None:
        refuse_first(
            table,
            end,
            running | timeline.means_never(ends),
            "end",
            f"shows a unit that is still running. Add --until {timeline.placeholder}, for when the records "
            "end.",
        )
    else:
        refuse_first(
            table,
            start,
            timeline.starts > until,
            "start",
            "lies after --until. Delete the row, or give a later --until.",
        )
        late = ends > until
        messages.notes.append(
            f"Censored at --until {request.until}: {running.sum():,} with no end, {late.sum():,} "
            "with a later one."
        )
        ends = np.where(running | late, until, ends)
        running = running | late
    messages.notes.append(
        f"Each time is the {timeline.unit or 'span'} from {start.mention} to {end.mention}."
    )
    return timeline.ages_at(ends), running
