"""Deciding which tail each printed critical value is in."""

from dataclasses import replace
from itertools import pairwise

from mcengine._util.types import Tail
from mcengine.reader.table import ReaderMessages
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.printed.captions import side_in
from mcengine.review.audit.printed.locations import LocatedNumber
from mcengine.sums.statistic import Statistic


def _side_of_caption(
    located: list[LocatedNumber], caption: str, statistic: Statistic, account: ReaderMessages
) -> Tail | None:
    """Return the tail that the caption gives for all the critical values, if it is not the test's own."""
    side, levels = side_in(caption), [each.label.level or 0.0 for each in located]
    if side in (None, statistic.tail) or min(levels) <= 0.5 <= max(levels):
        return None
    if statistic.tail != "both":
        account.doubts.append(
            f"The caption says that these are {side} points, and they were audited as such, but "
            f"{statistic.name} rejects in its {statistic.tail} tail."
        )
    return "upper" if side == "upper" else "lower"


def with_tails(
    located: list[LocatedNumber], cells: list[PrintedCell], caption: str, account: ReaderMessages
) -> list[PrintedCell]:
    """Return the critical values with their tails, which are settled separately for each design."""
    found = list(cells)
    for design in dict.fromkeys(cell.design for cell in cells):
        assert design
        places = [place for place, cell in enumerate(cells) if cell.design == design]
        own = [located[place] for place in places]
        side = _side_of_caption(own, caption, design.statistic, account)
        tailed = _with_tails(own, [cells[place] for place in places], design.statistic, side)
        for place, each, cell in zip(places, own, tailed, strict=True):
            # mcengine's CSV and Parquet give a two-sided test's whole level beside each of its tails.
            is_whole_level = "tail=both" in (each.label.test or "") and not each.column.heading.endswith("%")
            found[place] = (
                replace(cell, level=cell.tail_probability / 2) if is_whole_level and each.label.side else cell
            )
    return found


def _with_tails(
    located: list[LocatedNumber], cells: list[PrintedCell], statistic: Statistic, side: Tail | None
) -> list[PrintedCell]:
    """Return one statistic's cells with their tails. `side` is the tail that the caption gives, if any.

    The headings 95% and 5% both mean the critical value at α = 0.05, unless the table covers both tails.
    """
    unlabelled = [
        cell for each, cell in zip(located, cells, strict=True) if each.label.side not in ("upper", "lower")
    ]
    levels = [cell.level or 0.0 for cell in unlabelled]
    covers_both = bool(unlabelled) and (statistic.tail == "both" or min(levels) <= 0.5 <= max(levels))
    ordered = sorted(unlabelled, key=lambda cell: (cell.n, cell.level))
    steps = [b.value - a.value for a, b in pairwise(ordered) if a.n == b.n]
    # If the values fall as the level rises, the levels are upper-tail probabilities and not percentiles.
    are_upper_tail_probabilities = sum(step < 0 for step in steps) > 0.9 * len(steps)

    def tail(each: LocatedNumber, level: float) -> Tail | None:
        if each.label.side in ("upper", "lower"):
            return "upper" if each.label.side == "upper" else "lower"
        if side or not covers_both:
            return side
        return "upper" if (level >= 0.5) != are_upper_tail_probabilities else "lower"

    return [
        replace(cell, tail=tail(each, cell.level or 0.0)) for each, cell in zip(located, cells, strict=True)
    ]
