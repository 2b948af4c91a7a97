"""The conclusion of a judgement: the settings in which the statistic has more power than the known tests."""

from collections.abc import Callable

from mcengine.review.judge.equivalent_tests import EquivalentTest
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.power_difference import PowerDifference, so_many_settings
from mcengine.sums.statistic import other_tail

# This many of the largest leads under ageing, and as many of the others, are checked against every built-in.
_MOST_LEADS_RECHECKED = 3

# A function that repeats a comparison with every built-in test as a rival.
Recheck = Callable[[PowerDifference], PowerDifference]


def conclude(
    judged: JudgedStatistic,
    differences: list[PowerDifference],
    recheck: Recheck,
    equivalent: EquivalentTest | None,
    wrong_tail: bool,
) -> str:
    """Return the closing sentences.

    `differences` compare the statistic with its rivals, a short list of tests. It is said to
    beat every built-in test only where `recheck` confirms the lead. `equivalent` is the built-in test that it
    appears to be, if any, and `wrong_tail` says that ageing moves it away from its tail.
    """
    if judged.index_warnings:
        caveat = "No conclusion is drawn, since this may not be the statistic that was meant."
        return " ".join([*judged.index_warnings, caveat])
    name = _grammatical_subject(judged)
    ageing = [each for each in differences if each.is_ageing]
    rivals = judged.design.rivals_in_words
    if wrong_tail and ageing and not _clear_leads(ageing):
        where = f"none of {len(ageing)} settings" if len(ageing) > 1 else "no setting"
        return (
            f"{name} leads {rivals} in {where} with ageing, and mild ageing moves it away from the tail in "
            f"which it rejects. Judge it again with tail={other_tail(judged.scale_invariant.tail)}."
        )
    if equivalent:
        sentences = [
            f"{name} is equivalent to {equivalent.name}, as far as {equivalent.samples:,} complete samples "
            "can show."
        ]
        # Tests that agree on complete data can still have different forms for censored data.
        if lead := _confirmed_lead([each for each in ageing if each.is_censored], recheck):
            sentences.append(
                f"With censoring it beats every built-in test, at its default parameters, against {lead}."
            )
    else:
        sentences = [_sentence_on_ageing(name, rivals, ageing, recheck)]
        if lead := _confirmed_lead([each for each in differences if not each.is_ageing], recheck):
            sentences.append(
                f"It leads all the built-in tests against {lead}, but that law {lead.why_not_ageing}."
            )
    return " ".join([*sentences, _sentence_on_deficits(rivals, differences)])


def _grammatical_subject(judged: JudgedStatistic) -> str:
    """Return the words that start the conclusion: the statistic's name, unless that is too long."""
    if len(judged.scale_invariant.name) <= 30:
        return judged.scale_invariant.name
    return "The statistic" if judged.statistic.unit_free else "On the times divided by their mean, it"


def _clear_leads(differences: list[PowerDifference]) -> list[PowerDifference]:
    """Return the comparisons in which the statistic is clearly ahead, with the largest lead first."""
    return sorted((each for each in differences if each.outcome > 0), key=lambda each: -each.lead)


def _confirmed_lead(differences: list[PowerDifference], recheck: Recheck) -> PowerDifference | None:
    """Return the first of the largest leads that holds against every built-in test, or None."""
    rechecked = map(recheck, _clear_leads(differences)[:_MOST_LEADS_RECHECKED])
    return next((each for each in rechecked if each.outcome > 0), None)


def _sentence_on_ageing(name: str, rivals: str, differences: list[PowerDifference], recheck: Recheck) -> str:
    """Say how often the statistic leads against ageing laws, and whether a lead holds against all tests."""
    if not differences:
        return f"{name} was compared with {rivals} against no law that ages."
    sizes = sorted({each.own["n"] for each in differences})
    span = f"n = {sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else f"n = {sizes[0]}"
    settings = f"{so_many_settings(len(differences))} with ageing ({span})"
    if not (leads := _clear_leads(differences)):
        which = "any of" if len(differences) > 1 else "the"
        return f"{name} has no clear lead over {rivals} in {which} {settings}."
    start = f"{name} has a clear lead over {rivals} in {len(leads)} of {settings}"
    if lead := _confirmed_lead(differences, recheck):
        return f"{start}, and beats every built-in test, at its default parameters, against {lead}."
    if len(leads) > _MOST_LEADS_RECHECKED:
        return (
            f"{start}. The {_MOST_LEADS_RECHECKED} largest leads were checked against all the built-in "
            "tests, and none of them held."
        )
    return f"{start}, but no such lead holds against all the built-in tests."


def _sentence_on_deficits(rivals: str, differences: list[PowerDifference]) -> str:
    """Say how often the statistic is clearly less powerful than a rival, and where it is furthest behind."""
    behind = [each for each in differences if each.outcome < 0]
    if not behind:
        where = f"any of the {len(differences)} settings" if len(differences) > 1 else "the one setting"
        return f"It is not clearly behind {rivals} in {where}."
    worst = min(behind, key=lambda each: each.lead)
    setting = worst.setting if worst.is_ageing else f"{worst.setting}, which is not an ageing law"
    where = f"{len(behind)} of all {len(differences)} settings" if len(differences) > 1 else "the one setting"
    return (
        f"Its power is clearly lower than the best rival's in {where}. The largest deficit is "
        f"{worst.formatted_gap}, to {worst.rival['statistic']} against {setting}."
    )
