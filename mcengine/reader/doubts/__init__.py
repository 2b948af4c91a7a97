"""Account for all that a reading left unused: each thing is harmless by its content, or a doubt.

A rule looks at a `Reading` and yields a sentence for each doubt, which names the place and the flag that
settles it. Where the reading is surely wrong, it raises an InputError.
"""

from mcengine.reader.doubts import grouped, merged, rows, survivors, times
from mcengine.reader.doubts.reading import Reading

_RULES = (
    times.differing_units,
    times.another_time,
    times.late_entry,
    grouped.bounds,
    grouped.periods,
    grouped.running_time,
    survivors.in_a_column,
    survivors.in_skipped_lines,
    survivors.by_a_sign,
    survivors.on_another_sheet,
    survivors.against_the_status,
    grouped.counts,
    rows.repeated_units,
    rows.summaries,
    rows.skipped_rows,
    merged.units_or_lines,
    merged.hidden_values,
    merged.shared_heading,
)

__all__ = ["Reading", "find_doubts"]


def find_doubts(reading: Reading) -> list[str]:
    return [doubt for rule in _RULES for doubt in rule(reading)]
