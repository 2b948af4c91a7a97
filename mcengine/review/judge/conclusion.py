"""The closing sentences: where, of the settings tried, the statistic has more power than the known tests."""

from collections.abc import Callable

from mcengine.review.judge.case import Case
from mcengine.review.judge.disguise import Twin
from mcengine.review.judge.matches import NOT_AGEING, Match
from mcengine.sums.statistic import other_tail

# Of the leads under ageing, and of the other leads, this many of the largest meet every built-in test.
_MOST_TRIED_ON_ALL = 3


def conclude(
    case: Case,
    matches: list[Match],
    against_all: Callable[[Match], Match],
    twin: Twin | None,
    wrong_tail: bool,
) -> str:
    """`matches` are with the usual rivals, and `against_all` plays one again with every built-in test."""
    if case.index_warnings:
        return " ".join(
            [
                *case.index_warnings,
                "No conclusion is drawn, since this may not be the statistic that was meant.",
            ]
        )
    name = _subject(case)
    ageing = [match for match in matches if match.is_ageing]
    if wrong_tail and not _leads(ageing):
        return (
            f"{name} leads in none of {len(ageing)} settings with ageing, and mild ageing moves it away from "
            f"its tail: judge it with tail={other_tail(case.fair.tail)}."
        )
    if twin:
        sentences = [
            f"{name} is {twin.name} in another form, as far as {twin.samples:,} complete samples can show."
        ]
        # Its form for censored data may still be its own.
        if won := _confirmed([match for match in ageing if match.is_censored], against_all):
            sentences.append(f"With censoring it beats every built-in test, at its defaults, against {won}.")
    else:
        sentences = [_under_ageing(name, ageing, against_all)]
        if won := _confirmed([match for match in matches if not match.is_ageing], against_all):
            sentences.append(
                f"It leads all the built-in tests against {won}, but that law "
                f"{NOT_AGEING[won.own['alternative']]}."
            )
    return " ".join([*sentences, _deficits(matches)])


def _subject(case: Case) -> str:
    if len(case.fair.name) <= 30:
        return case.fair.name
    return "It" if case.statistic.unit_free else "On the times over their mean, it"


def _leads(matches: list[Match]) -> list[Match]:
    """The largest first."""
    return sorted((match for match in matches if match.outcome > 0), key=lambda match: -match.lead)


def _confirmed(matches: list[Match], against_all: Callable[[Match], Match]) -> Match | None:
    replayed = map(against_all, _leads(matches)[:_MOST_TRIED_ON_ALL])
    return next((match for match in replayed if match.outcome > 0), None)


def _under_ageing(name: str, matches: list[Match], against_all: Callable[[Match], Match]) -> str:
    sizes = sorted({match.own["n"] for match in matches})
    span = f"n = {sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else f"n = {sizes[0]}"
    settings = f"{len(matches)} settings with ageing ({span})"
    if not (leads := _leads(matches)):
        return f"{name} has no clear lead over the usual rivals in any of {settings}."
    start = f"{name} has a clear lead over the usual rivals in {len(leads)} of {settings}"
    if won := _confirmed(matches, against_all):
        return f"{start}, and beats every built-in test, at its defaults, against {won}."
    if len(leads) > _MOST_TRIED_ON_ALL:
        return (
            f"{start}. The {_MOST_TRIED_ON_ALL} largest were tried against all built-in tests, and none held."
        )
    return f"{start}, but in none of those over all the built-in tests."


def _deficits(matches: list[Match]) -> str:
    behind = [match for match in matches if match.outcome < 0]
    if not behind:
        return f"It is not clearly behind the usual rivals in any of the {len(matches)} settings."
    worst = min(behind, key=lambda match: match.lead)
    law = worst.setting if worst.is_ageing else f"{worst.setting}, which is not ageing"
    return (
        f"It is clearly behind in {len(behind)} of all {len(matches)} settings, by up to {worst.gap} "
        f"({worst.rival['statistic']}, against {law})."
    )
