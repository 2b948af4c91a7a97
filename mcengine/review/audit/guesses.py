"""Checking what was guessed about a table against its verdicts, so that a misreading is not called a slip."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from mcengine.errors import InputError
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.printed import PrintedTable
from mcengine.review.audit.printed.laws import HeadedLaw, law_option
from mcengine.review.audit.printed.subject import SIZES_NOT_AUDITED
from mcengine.review.audit.readings import NormalRule
from mcengine.review.audit.tolerance import EXPLAINED, REPRODUCED
from mcengine.review.audit.verdicts import Finding

# An asymptotic test may be far from its nominal level at small n, but should be near it at the largest.
_ANY_N, _LARGEST_N, _LARGEST_N_AT_ONE_LEVEL = 5.0, 2.5, 1.6
_MOST = 0.75
_FEWEST_CELLS = 3


def check_guesses(source: str, printed: PrintedTable, findings: Sequence[Finding]) -> None:
    """Refuse a table that seems to hold sizes, or whose numbers contradict a guess at one of its laws.

    `findings` are in the order of the table's cells, and `source` names the file.
    """
    cells = printed.cells
    if all(cell.is_under_null for cell in cells) and any(each.verdict != REPRODUCED for each in findings):
        raise InputError(
            f"{source}: its only law is the exponential, so it is a table of sizes (type I error rates), and "
            f"they are not those of a test with exact critical values. {SIZES_NOT_AUDITED}"
        )
    if not (printed.laws or printed.names_points or _fit_as_points(findings)) and look_like_sizes(cells):
        raise InputError(
            f"{source}: it seems to be a table of sizes (type I error rates). This is a guess from the "
            "numbers, which lie near their nominal levels and miss the critical values. "
            f"{SIZES_NOT_AUDITED} If these are critical values, add a first line that says 'Critical values'."
        )
    by_heading: dict[str, tuple[HeadedLaw, list[Finding]]] = {}
    for law, finding in zip(printed.laws, findings, strict=False):
        by_heading.setdefault(law.heading, (law, []))[1].append(finding)
    for law, own in by_heading.values():
        if law.is_guess and not _bear_out(own, findings):
            raise InputError(
                f"{source}: {law.note} That was a guess, and the numbers under the heading do not bear it "
                f"out. If it is right, confirm it with {law_option(law.heading, law.law.name)}; if not, name "
                "the law in the same way."
            )


def _bear_out(own: list[Finding], findings: Sequence[Finding]) -> bool:
    """Whether nearly all of one heading's cells match, as stated or under a slip that others share."""
    law = own[0].cell.law
    shared = {each.model.words for each in findings if each.verdict == EXPLAINED and each.cell.law is not law}
    matches = sum(
        each.verdict == REPRODUCED or (each.verdict == EXPLAINED and each.model.words in shared)
        for each in own
    )
    return matches >= _MOST * len(own)


def _fit_as_points(findings: Sequence[Finding]) -> bool:
    """Whether they match as critical values. A formula with fitted constants is too weak to show that."""
    reproduced = sum(each.verdict == REPRODUCED for each in findings)
    slips = {each.model.words for each in findings}
    all_explained = all(
        each.verdict == EXPLAINED and not isinstance(each.model, NormalRule) for each in findings
    )
    has_levels = len({each.cell.share for each in findings}) > 1
    return 2 * reproduced > len(findings) or (all_explained and len(slips) == 1 and has_levels)


def look_like_sizes(cells: Sequence[PrintedCell]) -> bool:
    """Whether numbers that were read as critical values lie near their nominal levels.

    They may be proportions, percentages or per mille, and rates of rejection or of acceptance.
    """
    if len(cells) < _FEWEST_CELLS:
        return False
    for whole in (1, 100, 1000):
        shares = [cell.value / whole for cell in cells]
        if min(shares) < 0 or max(shares) > 1:
            continue
        if _are_near_levels(cells, shares) or _are_near_levels(cells, [1 - each for each in shares]):
            return True
    return False


def _are_near_levels(cells: Sequence[PrintedCell], sizes: list[float]) -> bool:
    ratios = [size / cell.share for cell, size in zip(cells, sizes, strict=True)]
    largest = max(cell.n for cell in cells)
    last = median(ratio for cell, ratio in zip(cells, ratios, strict=True) if cell.n == largest)
    reach = _LARGEST_N if len({cell.share for cell in cells}) > 1 else _LARGEST_N_AT_ONE_LEVEL
    # A size grows with the level, while an upper critical value falls.
    ordered = sorted((cell.n, cell.share, size) for cell, size in zip(cells, sizes, strict=True))
    grows = [b[2] >= a[2] for a, b in pairwise(ordered) if a[0] == b[0] and a[1] != b[1]]
    return (
        1 / reach <= last <= reach
        and sum(1 / _ANY_N <= ratio <= _ANY_N for ratio in ratios) >= _MOST * len(ratios)
        and sum(grows) >= _MOST * len(grows)
    )
