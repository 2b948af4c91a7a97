"""Checking the guesses made in reading a table, so that a misreading is not reported as the paper's slip."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from mcengine.errors import InputError
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.models import NormalFormulaModel
from mcengine.review.audit.printed import PrintedTable
from mcengine.review.audit.printed.laws import HeadingLaw, law_option
from mcengine.review.audit.tolerance import EXPLAINED, REPRODUCED
from mcengine.review.audit.verdicts import Finding

# The factor by which a size may differ from its nominal level. An asymptotic test may be far from that level
# at small n, but should be near it at the largest n.
_RATIO_AT_ANY_N = 5.0
_RATIO_AT_LARGEST_N = 2.5
_RATIO_AT_LARGEST_N_FOR_ONE_LEVEL = 1.6
# The proportion of cells that must agree with a guess.
_MIN_AGREEMENT = 0.75
_MIN_CELLS = 3


def may_hold_sizes(printed: PrintedTable, findings: Sequence[Finding]) -> bool:
    """Return whether a table that was read as critical values, for want of a caption, seems to hold sizes."""
    is_settled = printed.laws or printed.names_critical_values or _match_as_critical_values(findings)
    return not is_settled and look_like_sizes(printed.cells)


def check_guesses(source: str, printed: PrintedTable, findings: Sequence[Finding]) -> None:
    """Refuse a table whose numbers contradict a guess at one of its tests or laws.

    `findings` are in the order of the table's cells, and `source` names the file.
    """
    # A slip that runs through the whole table is not the result of a guess about one of its columns.
    all_slipped = sum(each.verdict == EXPLAINED for each in findings) > _MIN_AGREEMENT * len(findings)
    for guess in (each for each in printed.guesses if not each.is_the_users):
        allows_slips = guess.allows_slips or (all_slipped and len(guess.places) < len(findings))
        supporting = (REPRODUCED, EXPLAINED) if allows_slips else (REPRODUCED,)
        matches = sum(findings[place].verdict in supporting for place in guess.places)
        if matches < _MIN_AGREEMENT * len(guess.places):
            raise InputError(
                f"{source}: {guess.statement} The numbers do not support that, so either the guess is "
                f"wrong or they are. {guess.cure}"
            )
    by_heading: dict[str, tuple[HeadingLaw, list[Finding]]] = {}
    for law, finding in zip(printed.laws, findings, strict=False):
        by_heading.setdefault(law.heading, (law, []))[1].append(finding)
    for law, under_heading in by_heading.values():
        if law.is_guess and not _support_guess(under_heading, findings):
            raise InputError(
                f"{source}: {law.note} That was a guess, and the numbers under the heading do not support "
                f"it. If the guess is right, confirm it with {law_option(law.heading, law.law.name)}; if "
                f"not, name the law in the same way."
            )


def doubts_on_request(printed: PrintedTable, findings: Sequence[Finding]) -> list[str]:
    """Return a warning for each doubtful instruction of the user's under which some cell misses."""
    return [
        f"{guess.statement} {guess.cure}"
        for guess in printed.guesses
        if guess.is_the_users and any(findings[place].verdict != REPRODUCED for place in guess.places)
    ]


def without_doubtful_stars(printed: PrintedTable, findings: Sequence[Finding]) -> tuple[list[Finding], str]:
    """Return the findings without the stars that were wrongly guessed to mean 100%, and a warning of any."""
    doubtful = {place for place in printed.guessed_stars if not findings[place].checked.matches}
    if not doubtful or len(doubtful) == len(findings):
        return list(findings), ""
    first = findings[min(doubtful)].cell
    warning = (
        f"{len(doubtful)} star(s) are left out, since the power there is not 100%, as for {first.family} at "
        f"n = {first.n}. If they do claim 100%, add the line '* denotes 100'."
    )
    return [each for place, each in enumerate(findings) if place not in doubtful], warning


def _support_guess(under_heading: list[Finding], findings: Sequence[Finding]) -> bool:
    """Return whether most cells of one heading match, as stated or under a slip that other laws share."""
    law = under_heading[0].cell.law
    shared = {
        each.model.description for each in findings if each.verdict == EXPLAINED and each.cell.law is not law
    }
    matches = sum(
        each.verdict == REPRODUCED or (each.verdict == EXPLAINED and each.model.description in shared)
        for each in under_heading
    )
    return matches >= _MIN_AGREEMENT * len(under_heading)


def _match_as_critical_values(findings: Sequence[Finding]) -> bool:
    """Return whether the cells match as critical values.

    A match to a normal formula does not count, since its fitted constants could match sizes too.
    """
    reproduced = sum(each.verdict == REPRODUCED for each in findings)
    slips = {each.model.description for each in findings}
    all_explained = all(
        each.verdict == EXPLAINED and not isinstance(each.model, NormalFormulaModel) for each in findings
    )
    has_levels = len({each.cell.tail_probability for each in findings}) > 1
    return 2 * reproduced > len(findings) or (all_explained and len(slips) == 1 and has_levels)


def look_like_sizes(cells: Sequence[PrintedCell]) -> bool:
    """Return whether numbers that were read as critical values look like type I error rates.

    They may be proportions, percentages or per mille, and rates of rejection or of acceptance.
    """
    if len(cells) < _MIN_CELLS:
        return False
    for divisor in (1, 100, 1000):
        proportions = [cell.value / divisor for cell in cells]
        if min(proportions) < 0 or max(proportions) > 1:
            continue
        if _are_near_levels(cells, proportions) or _are_near_levels(
            cells, [1 - each for each in proportions]
        ):
            return True
    return False


def _are_near_levels(cells: Sequence[PrintedCell], sizes: list[float]) -> bool:
    """Return whether `sizes` lie near the cells' nominal levels, and increase with those levels."""
    ratios = [size / cell.tail_probability for cell, size in zip(cells, sizes, strict=True)]
    largest = max(cell.n for cell in cells)
    ratio_at_largest = median(ratio for cell, ratio in zip(cells, ratios, strict=True) if cell.n == largest)
    max_ratio = (
        _RATIO_AT_LARGEST_N
        if len({cell.tail_probability for cell in cells}) > 1
        else _RATIO_AT_LARGEST_N_FOR_ONE_LEVEL
    )
    # A size grows with the level, while an upper critical value falls.
    ordered = sorted((cell.n, cell.tail_probability, size) for cell, size in zip(cells, sizes, strict=True))
    grows = [
        next_size >= size
        for (n, level, size), (next_n, next_level, next_size) in pairwise(ordered)
        if n == next_n and level != next_level
    ]
    return (
        1 / max_ratio <= ratio_at_largest <= max_ratio
        and sum(1 / _RATIO_AT_ANY_N <= ratio <= _RATIO_AT_ANY_N for ratio in ratios)
        >= _MIN_AGREEMENT * len(ratios)
        and sum(grows) >= _MIN_AGREEMENT * len(grows)
    )
