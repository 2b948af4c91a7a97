"""Lists written out for messages and reports."""

from collections.abc import Iterable, Sequence


def join_with(word: str, items: Iterable[str]) -> str:
    """The items as "a, b or c", with `word` before the last. Repeats are kept."""
    *others, last = items
    return f"{', '.join(others)} {word} {last}" if others else last


def join_with_and(items: Iterable[str]) -> str:
    """The items as "a, b and c", without repeats."""
    return join_with("and", dict.fromkeys(items))


def join_at_most(items: Sequence[str], most: int = 8) -> str:
    """The first `most` items separated by commas, and a count of the rest: "a, b and 3 more"."""
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown
