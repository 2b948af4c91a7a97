"""The statistics that the user wants audited, and the headings under which a table may print them."""

import re
from dataclasses import dataclass, field

from mcengine._util.specs import as_list
from mcengine.errors import InputError
from mcengine.review.audit.printed.statistic_names import (
    LETTERS,
    OVER_MEAN,
    PrintedName,
    key_of,
    read_name,
    without_spaces,
)
from mcengine.review.audit.printed.tabular import without_markup
from mcengine.statistics.formulas.typed import Formula
from mcengine.statistics.registry import as_statistics
from mcengine.sums.statistic import Statistic, StatisticsLike

# HEADING = STATISTIC. The heading has none of the signs that come before an = in a statistic's own text.
_WITH_HEADING = re.compile(r"((?:[^=:;\[<>!()]|\([^()\[]*\))+)=(?!=)(.+)", re.DOTALL)


@dataclass
class WantedTest:
    """One test, with a statistic for each value that the user listed for its parameters.

    `heading` is the name under which the user says that the table prints it.
    """

    statistics: list[Statistic] = field(default_factory=list)
    heading: str | None = None

    @property
    def name(self) -> PrintedName:
        """The parts of its name in mcengine."""
        return read_name(self.statistics[0].name)

    @property
    def parameters(self) -> list[str]:
        """The keys of its parameters' names."""
        return list(values_of(self.statistics[0]))

    def is_called(self, text: str) -> bool:
        """Return whether `text` certainly names this test, with any values of its parameters."""
        printed, own = read_name(text), read_name(self.heading) if self.heading else self.name
        if self.is_called_in_full(text):
            return True
        if self.heading and own.settings:  # The number is part of the stem, as for T^(1) in T^(1)_n,5.
            return printed.stem == key_of(self.heading)
        if not self.heading and (printed.is_own or self.has_exactly(text)):
            return self.has_exactly(text)
        if printed.settings and not self.parameters and not self.heading:
            return False
        if any(printed.stem == stem for stem in (own.stem, f"{own.stem}n")):
            return True
        return printed.family is not None and printed.family == own.family

    def is_called_in_full(self, text: str) -> bool:
        """Return whether `text` ends in a number, and the user's name for this test has it too, as in T1."""
        printed = read_name(text)
        if self.heading:
            own = read_name(self.heading)
            return bool(own.settings) and (printed.stem, printed.settings) == (own.stem, own.settings)
        if printed.is_own or printed.family or len(printed.settings) != 1:
            return False
        own = read_name(self.statistics[0].name.partition(":")[0])
        return (printed.stem, printed.settings) == (own.stem, own.settings)

    def has_exactly(self, text: str) -> bool:
        """Return whether `text` is mcengine's own name of one of its statistics."""
        return self.named(text) is not None

    def named(self, text: str) -> Statistic | None:
        """Return the statistic that mcengine prints as `text`, or would if its formula had no name."""
        printed = without_spaces(text).removesuffix(without_spaces(OVER_MEAN))
        for statistic in self.statistics:
            names = [statistic.name]
            if isinstance(statistic, Formula) and statistic.label:
                settings = statistic.name.partition(":")[2].split(",")
                names.append(";".join(filter(None, [statistic.formula, *settings])))
            if printed in map(without_spaces, names):
                return statistic
        return None

    def may_be_called(self, text: str) -> bool:
        """Return whether `text` is a letter that often stands for this test, as D does for ks."""
        letter = None if self.heading else LETTERS.get(self.name.family or "")
        return letter is not None and read_name(text).stem in (letter, f"{letter}n")


def values_of(statistic: Statistic) -> dict[str, float]:
    """Return the value of each parameter, under the key of its name."""
    tunable = {key_of(parameter.name): value for parameter, value in statistic.tunable().items()}
    name = read_name(statistic.name)
    # A user's function has no declared parameters, but its name shows the keywords that it was given.
    return tunable or ({key_of(key): value for key, value in name.settings} if name.is_own else {})


def wanted_tests(given: StatisticsLike) -> list[WantedTest]:
    """Return the tests in `given`. An item may start with its heading, as in "D_n = ks"."""
    tests: dict[tuple[str, str | None], WantedTest] = {}
    for item in as_list(given):
        heading = None
        found = _WITH_HEADING.fullmatch(item) if isinstance(item, str) else None
        # A formula with a plain name is already called by it.
        if found and not (found[1].strip().isidentifier() and found[1].isascii() and "[" in found[2]):
            heading = without_markup(found[1])
        for statistic in as_statistics([found[2].strip() if found and heading else item]):
            name = read_name(statistic.name)
            stem = name.stem if name.is_own else key_of(statistic.name)
            test = tests.setdefault((stem, heading), WantedTest(heading=heading))
            if all(each.name != statistic.name for each in test.statistics):
                test.statistics.append(statistic)
    if not tests:
        raise InputError("No statistic was given. Name one, such as nbu2.")
    as_statistics([each for test in tests.values() for each in test.statistics])  # Their names must differ.
    return list(tests.values())
