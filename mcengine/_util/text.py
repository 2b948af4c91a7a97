"""Lists written out for messages and reports."""

from collections.abc import Iterable, Sequence


def join_with_and(items: Iterable[str]) -> str:
    """The items as "a, b and c", without repeats."""
    *others, last = dict.fromkeys(items)
    return f"{', '.join(others)} and {last}" if others else last


def join_at_most(items: Sequence[str], most: int = 8) -> str:
    """The first `most` items separated by commas, and a count of the rest: "a, b and 3 more"."""
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown
