"""Which tail each printed critical value is in."""

from dataclasses import replace
from itertools import pairwise

from mcengine._util.types import Tail
from mcengine.reader.table import Account
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.printed.captions import side_in
from mcengine.review.audit.printed.places import Placed
from mcengine.sums.statistic import Statistic


def side_of_caption(
    placed: list[Placed], caption: str, statistic: Statistic, account: Account
) -> Tail | None:
    """The tail that the caption gives for all the points, where the test does not reject in it."""
    side, levels = side_in(caption), [each.label.level or 0.0 for each in placed]
    if side in (None, statistic.tail) or min(levels) <= 0.5 <= max(levels):
        return None
    if statistic.tail != "both":
        account.doubts.append(
            f"The caption gives {side} points, and they were audited as such, but {statistic.name} rejects "
            f"in its {statistic.tail} tail."
        )
    return "upper" if side == "upper" else "lower"


def with_tails(
    placed: list[Placed], cells: list[PrintedCell], statistic: Statistic, side: Tail | None
) -> list[PrintedCell]:
    """95% and 5% both mean the critical value at α = 0.05, unless the table covers both tails."""
    free = [
        cell for each, cell in zip(placed, cells, strict=True) if each.label.side not in ("upper", "lower")
    ]
    levels = [cell.level or 0.0 for cell in free]
    covers_both = bool(free) and (statistic.tail == "both" or min(levels) <= 0.5 <= max(levels))
    ordered = sorted(free, key=lambda cell: (cell.n, cell.level))
    steps = [b.value - a.value for a, b in pairwise(ordered) if a.n == b.n]
    exceeded = sum(step < 0 for step in steps) > 0.9 * len(steps)

    def tail(each: Placed, level: float) -> Tail | None:
        if each.label.side in ("upper", "lower"):
            return "upper" if each.label.side == "upper" else "lower"
        if side or not covers_both:
            return side
        return "upper" if (level >= 0.5) != exceeded else "lower"

    return [
        replace(cell, tail=tail(each, cell.level or 0.0)) for each, cell in zip(placed, cells, strict=True)
    ]
