"""Deciding which of a table's numbers belong to the user's statistics, and to which parameter values."""

import difflib
import math
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from mcengine._util.specs import as_tail, written
from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.table import ReaderMessages, in_quotes
from mcengine.review.audit.printed.guess import Guess
from mcengine.review.audit.printed.labels import Label
from mcengine.review.audit.printed.statistic_names import (
    OVER_MEAN,
    Settings,
    accents_of,
    has_usual_name,
    key_of,
    may_be_numbered,
    read_name,
    without_spaces,
)
from mcengine.review.audit.printed.user_statistics import WantedTest, values_of
from mcengine.statistics.registry import BUILT_IN
from mcengine.sums.derived.rescaled import OverMean
from mcengine.sums.statistic import Statistic

# A test as the table prints it: its name, which is empty if it has none, and any values given apart from it.
_Printed = tuple[str, Settings]


@dataclass(frozen=True)
class Selected:
    """The statistic of a printed number.

    `guesses` are the assumptions that were made in finding it.
    """

    statistic: Statistic
    guesses: tuple[Guess, ...] = ()


def select(
    labels: Sequence[Label], wanted: Sequence[WantedTest], footnotes: str, account: ReaderMessages
) -> list[Selected | None]:
    """Return the statistic of each number, or None for a number of another test, which a note then lists."""
    printed = [(label.test or "", label.settings or ()) for label in labels]
    tests = list(dict.fromkeys(printed))
    # A paper tabulates the critical values of its own test, and the powers of its rivals too.
    are_powers = [bool(label.family or label.law) for label in labels]
    subjects = {
        text for (text, _), is_power in zip(printed, are_powers, strict=True) if text and not is_power
    }
    found: dict[_Printed, Selected] = {}
    for test in wanted:
        own, guess = _printed_as(test, tests, wanted, subjects, account)
        for each, selected in _Values(test, own, [text for text, _ in tests], account).chosen().items():
            if each in found:
                raise InputError(f"{_shown(each)} is the heading of two of the statistics. Give one of them.")
            found[each] = replace(selected, guesses=(*filter(None, [guess]), *selected.guesses))
    account.notes += [
        guess.statement for each in found.values() for guess in each.guesses if not guess.is_the_users
    ]
    if others := [each for each in tests if each not in found]:
        read_as = [f"{_shown(each)} as {selected.statistic.name}" for each, selected in found.items()]
        count = sum(each not in found for each in printed)
        account.notes.append(
            f"Audited: {join_at_most(read_as, 12)}. Not audited: the {count:,} number(s) of "
            f"{join_at_most(list(map(_shown, others)), 30)}."
        )

    @cache
    def described(each: _Printed, side: str | None) -> Selected | None:
        if not (selected := found.get(each)):
            return None
        return replace(
            selected, statistic=_as_described(selected.statistic, each[0], side, footnotes, account)
        )

    is_two_sided = {each for each, selected in found.items() if selected.statistic.tail == "both"}
    return [
        described(each, label.side if each in is_two_sided else None) if is_power else found.get(each)
        for each, label, is_power in zip(printed, labels, are_powers, strict=True)
    ]


def _shown(test: _Printed) -> str:
    name, settings = test
    values = ", ".join(f"{key}={written(value)}".lstrip("=") for key, value in settings)
    return in_quotes(f"{name} {values}".strip()) if name or values else "the test with no name"


def _option(heading: str, statistic: Statistic) -> str:
    """Return the --statistic option that ties a heading to a statistic, quoted for a shell."""
    spec = statistic.spec.partition(" = ")[2] or statistic.spec
    return "--statistic " + shlex.quote(f"{heading or 'HEADING'} = {spec}")


def _cure(test: WantedTest, text: str, names: list[str], lead: str) -> str:
    """Return the advice on how to tie the printed test `text`, with all its values, to a statistic."""
    has_values = test.parameters and not may_be_numbered(text, names)
    heading = (has_values and read_name(text).printed_stem) or text
    return f"{lead} with the heading before the statistic, as in {_option(heading, test.statistics[0])}."


def _spelt_as_asked(called: list[_Printed], test: WantedTest, names: list[str]) -> list[_Printed]:
    """Return the tests with the user's own accent and case, if the table has names that differ only so."""

    def spelling(text: str) -> tuple[str, bool]:
        is_symbol = not (read_name(text).family or read_name(text).is_own or re.match(r"[a-zA-Z]{3}", text))
        return accents_of(text), is_symbol and text[:1].islower()

    if len({spelling(text) for text, _ in called}) == 1:
        return called
    asked = spelling(test.heading or test.statistics[0].name.partition(":")[0])
    if same := [each for each in called if spelling(each[0]) == asked]:
        return same
    listed = join_at_most([in_quotes(text) for text in dict.fromkeys(text for text, _ in called)])
    raise InputError(
        f"the tests {listed} differ only in their accents or case. "
        + _cure(test, called[0][0], names, "Say which one is yours")
    )


def _printed_as(
    test: WantedTest,
    tests: list[_Printed],
    wanted: Sequence[WantedTest],
    subjects: set[str],
    account: ReaderMessages,
) -> tuple[list[_Printed], Guess | None]:
    """Return the printed tests that are `test`, and the guess that this rests on, if any.

    `subjects` are the tests whose critical values are printed.
    """
    name = test.statistics[0].name
    names = list(dict.fromkeys(text for text, _ in tests))
    # mcengine's own names leave out the values that are the defaults, so they must agree in full.
    own_stems = {read_name(text).stem for text in names if read_name(text).is_own}
    called = [
        (text, settings)
        for text, settings in tests
        if text
        and (
            test.has_exactly(text)
            if not (settings or test.heading) and (text in BUILT_IN or read_name(text).stem in own_stems)
            else test.is_called(text)
        )
    ]
    if not called and not test.heading and not has_usual_name(test.name.family):
        # Beside named tests, columns that are headed only by the statistic's own parameter are its own.
        called = [each for each in tests if not each[0] and dict(each[1]).keys() & {*test.parameters}]
        called = called if len(names) > 1 else []
    if called:
        return _spelt_as_asked(called, test, names), None
    stems = {_stem(text, test) for text in names}
    if len(stems) == len(wanted) == 1 and not test.heading:
        if names[0]:
            _remark_on_other_name(names[0], test, account)
        return tests, None
    free = [text for text in names if not any(other.is_called(text) for other in wanted)]
    unknown = [text for text in free if not (read_name(text).family or read_name(text).is_own)]
    likely = [text for text in free if text and test.may_be_called(text)]
    if not likely and not test.heading and len(subjects) == 1:
        likely = [text for text in unknown if text in subjects]
    if not likely and not test.heading and not has_usual_name(test.name.family):
        likely = unknown
    if len({_stem(text, test) for text in likely}) == 1:
        guess = f"{_shown((likely[0], ()))} was taken for {name}. This is a guess from the headings."
        cure = _cure(test, likely[0], names, "If the guess is right, confirm it")
        return [each for each in tests if each[0] in likely], Guess(guess, cure)

    def likeness(text: str) -> float:
        return difflib.SequenceMatcher(None, read_name(text).stem, key_of(test.heading or name)).ratio()

    listed = join_at_most([_shown((text, ())) for text in names], 30)
    sought = in_quotes(test.heading) if test.heading else name
    if names == [""]:
        raise InputError(
            f"it names no tests, so {sought} cannot be found in it. Give one statistic, without a heading."
        )
    raise InputError(
        f"it is more than one table, with the tests {listed}, and none of them is known to be {sought}. "
        + _cure(test, max(unknown or names, key=likeness), names, "Say which one is")
        if len(names) > 1
        else f"its only test is {listed}, and not {sought}. Give the statistic for that test alone."
    )


def _stem(text: str, test: WantedTest) -> str:
    """Return what the names of one printed test share. T1 and T2 are one test only if it has a parameter."""
    name = read_name(text)
    has_values = test.parameters and not name.is_own and text not in BUILT_IN
    return name.stem + accents_of(text) if has_values else text


def _remark_on_other_name(text: str, test: WantedTest, account: ReaderMessages) -> None:
    """Say that the table's only test has another name, with a warning if it is known to be another test."""
    printed, own = read_name(text), test.name
    sentence = f"The table calls its test {in_quotes(text)}, and was audited for {test.statistics[0].name}."
    are_known = printed.family and own.family and not own.family.startswith(f"{printed.family}-paper")
    (account.doubts if are_known or (printed.is_own and printed.stem == own.stem) else account.notes).append(
        sentence
    )


class _Values:
    """The choice of parameter values for the printed forms of one test.

    If the user listed several values, those are audited. Otherwise all the table's values are. `names` are
    those of all the table's tests.
    """

    def __init__(
        self, test: WantedTest, printed: list[_Printed], names: list[str], account: ReaderMessages
    ) -> None:
        self._test, self._printed, self._names, self._account = test, printed, names, account
        self._made = list(test.statistics)

    def chosen(self) -> dict[_Printed, Selected]:
        found = {each: selected for each in self._printed if (selected := self._choose(*each))}
        used = [selected.statistic for selected in found.values()]
        listed = self._test.statistics
        if not found:
            raise InputError(
                f"it has {join_at_most(list(map(_shown, self._printed)))}, and so none of the values in "
                f"{join_at_most([each.name for each in listed])}. Give the table's values."
            )
        if len(listed) > 1 and (absent := [each.name for each in listed if each not in used]):
            self._account.doubts.append(f"The table has no numbers for {join_at_most(absent)}.")
        if len(listed) == 1 and set(used) != set(listed):
            self._account.notes.append("The values of the statistic's parameters were taken from the table.")
        return found

    def _choose(self, text: str, settings: Settings) -> Selected | None:
        test, first = self._test, self._test.statistics[0]
        if not settings and (exact := test.named(text)):
            return Selected(exact)
        name = read_name(text)
        # The number in a name that the user gave in full is no parameter, unless the table shows that it is.
        may_be_a_label = may_be_numbered(text, self._names) or len(name.settings) > len(test.parameters)
        has_own_values = bool(settings) or not first.tunable()
        is_whole_name = name.is_own or (test.is_called_in_full(text) and (may_be_a_label or has_own_values))
        values: dict[str, float] = {}
        guess = ""
        if not test.parameters:
            if len({each for other, each in self._printed if other == text}) > 1:
                raise InputError(
                    f"it has several values of a parameter, as in {_shown((text, settings))}, but "
                    f"{first.name} has no parameter. Give the statistic with one, as in 'E[exp(-a*Y)]; a=1'."
                )
        else:
            values, guess = self._by_name((*(() if is_whole_name else name.settings), *settings))
        matching = [each for each in self._made if _has_values(each, values)]
        if len(test.statistics) == 1 and first.tunable():
            # The parameters that the table does not give keep the user's values.
            matching = [each for each in matching if _has_values(each, values_of(first) | values)]
            if not matching:
                names = {key_of(parameter.name): parameter.name for parameter in first.tunable()}
                matching = [first.with_values({names[key]: value for key, value in values.items()})]
                self._made += matching
        if len(matching) > 1:
            raise InputError(
                f"One statistic is needed here, not {len(matching)}, since the table does not say which "
                f"value of the parameters each number is for. Give one value for each, as in {first.spec}."
            )
        if not matching:
            return None
        if guess:
            cure = f"If the guess is right, confirm it by heading the values as in {test.parameters[0]}=1."
            return Selected(matching[0], (Guess(guess, cure),))
        doubt = None if settings else self._on_number(text, matching[0])
        return Selected(matching[0], (doubt,) if doubt else ())

    def _on_number(self, text: str, chosen: Statistic) -> Guess | None:
        """Return the guess that the number in a name such as T2 is the parameter, or that it is not."""
        test, name, first = self._test, read_name(text), self._test.statistics[0]
        if name.is_own or len(name.settings) != 1 or name.settings[0][0] or len(first.tunable()) != 1:
            return None
        [parameter], value = first.tunable(), name.settings[0][1]
        number = f"the {written(value)} in {in_quotes(text)}"
        is_named, is_numbered = test.is_called_in_full(text), may_be_numbered(text, self._names)
        if not _has_values(chosen, {test.parameters[0]: value}):
            return Guess(
                f"{in_quotes(text)} was audited as {chosen.name}, as you asked, and does not match.",
                f"If {number} is the value of {parameter.name}, give {parameter.name}={written(value)}.",
                is_the_users=True,
            )
        if len(test.statistics) > 1 or (chosen is first if is_named else not is_numbered):
            return None
        cure = f"If the guess is right, confirm it with {_option(text, chosen)}."
        if is_named:
            cure += " If not, remove that number from the heading."
        else:
            example = _option(self._printed[0][0], first)
            cure += f" If the numbers only tell tests apart, name yours, as in {example}."
        return Guess(
            f"It is a guess that {number} is the value of {parameter.name}.", cure, allows_slips=False
        )

    def _by_name(self, settings: Settings) -> tuple[dict[str, float], str]:
        """Return printed values under the names of the statistic's parameters, and any guess in doing so."""
        parameters, name = self._test.parameters, self._test.statistics[0].name
        values = {key: value for key, value in settings if key in parameters}
        free = [key for key in parameters if key not in values]
        others = [(key, value) for key, value in settings if key not in parameters]
        if len(others) > len(free) or (len(free) > 1 and any(key for key, _ in others)):
            raise InputError(
                f"it gives the values {_shown(('', settings))}, but the parameters of {name} are "
                f"{', '.join(parameters)}. Use the same names in both."
            )
        values |= {key: value for key, (_, value) in zip(free, others, strict=False)}
        # A value in brackets after the name of a test with one parameter can be nothing else.
        is_sure = (
            len(parameters) == 1 and not any(key for key, _ in others) and all(t for t, _ in self._printed)
        )
        if not others or is_sure:
            return values, ""
        symbol = " and ".join(key for key, _ in others if key) or "the numbers in the headings"
        return values, f"It is a guess that {symbol} stand(s) for {' and '.join(free[: len(others)])}."


def _has_values(statistic: Statistic, values: dict[str, float]) -> bool:
    own = values_of(statistic)
    return all(math.isclose(own[key], value, rel_tol=1e-9) for key, value in values.items())


def _as_described(
    statistic: Statistic, name: str, side: str | None, footnotes: str, account: ReaderMessages
) -> Statistic:
    """Return `statistic` in the form that the table gives for the powers of the printed test `name`.

    `side` is the one tail in which a two-sided statistic was used, if the table says so.
    """
    lists = re.findall(r"Two-sided tests?: ([^.]*)\.", footnotes)
    two_sided = {key_of(each) for text in lists for each in re.split(r", | and ", text)}
    changes = []
    if side in ("upper", "lower"):
        statistic, changes = statistic.with_tail(as_tail(side)), [f"in its {side} tail alone"]
    elif statistic.tail != "both" and read_name(name).stem in two_sided:
        statistic, changes = statistic.with_tail("both"), ["as two-sided"]
    is_over_mean = without_spaces(name).endswith(without_spaces(OVER_MEAN)) or (
        name and f"{name} is computed on the lifetimes divided by their mean" in footnotes
    )
    if is_over_mean and not statistic.unit_free:
        statistic = OverMean(statistic)
        statistic.name += OVER_MEAN
        changes.append("on the times divided by their mean")
    if changes:
        account.notes.append(
            f"Where the table says so, {_shown((name, ()))} was audited {' and '.join(changes)}."
        )
    return statistic
