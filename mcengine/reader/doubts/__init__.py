"""The fourth stage: warn if a part of the file that was not used could change the sample.

Each rule examines a `FileReading` and yields a sentence for each doubt, which names the place and the flag
that settles it. A rule never changes what was read, but raises an InputError if that is certainly wrong. The
numerical thresholds are heuristics, not significance tests.
"""

from mcengine.reader.doubts import filters, grouped, late_entry, merged, repairs, rows, survivors, times
from mcengine.reader.doubts.reading import FileReading

_RULES = (
    times.differing_units,
    times.another_time_column,
    late_entry.left_truncation,
    late_entry.unused_entry_dates,
    late_entry.records_begin_late,
    grouped.interval_bounds,
    grouped.counts_per_period,
    grouped.unused_censoring,
    repairs.cumulative_times,
    survivors.in_a_column,
    survivors.in_skipped_lines,
    survivors.marked_by_leading_plus,
    survivors.on_another_sheet,
    survivors.contradicted_status,
    survivors.status_beside_modes,
    grouped.unused_counts,
    filters.selection_by_outcome,
    filters.groups_by_outcome,
    repairs.repair_histories,
    repairs.one_system,
    rows.summary_rows,
    rows.row_taken_for_headings,
    rows.skipped_rows,
    merged.time_over_several_rows,
    merged.hidden_values,
    merged.shared_heading,
)

__all__ = ["FileReading", "find_doubts"]


def find_doubts(reading: FileReading) -> list[str]:
    """The text of every warning that the rules give about a reading."""
    return [doubt for rule in _RULES for doubt in rule(reading)]
