"""The tests with which the judged statistic is compared: the author's, or else the usual ones."""

from mcengine.errors import InputError
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.statistics import registry
from mcengine.statistics.custom.subclasses import identity_of
from mcengine.statistics.envelope import ENVELOPE
from mcengine.sums.statistic import EARLY_FAILURES, Statistic, other_tail

# These are "the usual rivals": each is the most powerful test in some setting of docs/choosing.md.
_ONE_SIDED = ["hp-nbue", "epps-pulley", "cox-oakes", "weibull-lr", "moran", "jackson", "greenwood"]
_TWO_SIDED = ["hp-nbue", "cox-oakes", "moran", "jackson", "ad", "cvm", "ks"]
_UNDER_CENSORING = ["weibull-lr", "nbu2", "cox-oakes", "hp-nbue", "moran"]
_FOR_EFFICIENCY = ["hp-nbue", "cox-oakes", "moran", "greenwood"]


class Rivals:
    """The rivals of a statistic, given that statistic at each value of its parameters.

    `chosen` are the author's rivals, prepared as the judged statistic is. They keep the tails that they were
    given. The usual rivals are made two-sided if the statistic is two-sided or omnibus, which
    `are_two_sided` says. `has_envelope` says whether the power envelope is tabulated too.
    """

    def __init__(self, values: list[JudgedStatistic]) -> None:
        self._values = values
        self.are_two_sided = any(not is_one_sided(each.scale_invariant) for each in values)
        first = values[0]
        given = first.design.rivals
        named = [each for each in given or [] if not _is_envelope(each)]
        self.has_envelope = given is None or len(named) < len(given)
        self.chosen: list[JudgedStatistic] = []
        for each in named:
            for rival in JudgedStatistic.each_in(each, first.replications, first.seed, first.design):
                self._add(rival)
        if given and not self.chosen:
            raise InputError(
                "The rivals include no test but the statistic itself or the envelope. Name another, such as "
                "hp-nbue, or leave out --rival (rivals=)."
            )

    def _add(self, rival: JudgedStatistic) -> None:
        """Add one of the author's rivals, unless it is there already or is the statistic itself."""
        name = rival.statistic.name
        namesake = next((each for each in [*self._values, *self.chosen] if each.statistic.name == name), None)
        if not namesake:
            self.chosen.append(rival)
        elif identity_of(namesake.statistic) != identity_of(rival.statistic):
            raise InputError(f"Two different statistics are called {name!r}. Give one another name.")

    def for_complete_data(self) -> list[Statistic]:
        usual = _TWO_SIDED if self.are_two_sided else _ONE_SIDED
        return [each.scale_invariant for each in self.chosen] or self._built_in(usual, self.are_two_sided)

    def under_censoring(self) -> list[Statistic]:
        chosen = [each.scale_invariant for each in self.chosen]
        return chosen or self._built_in(_UNDER_CENSORING, self.are_two_sided)

    def for_pitman(self) -> list[Statistic]:
        return [each.statistic for each in self.chosen] or self._built_in(_FOR_EFFICIENCY, False)

    def for_bahadur(self) -> list[Statistic]:
        usual = _TWO_SIDED if self.are_two_sided else _FOR_EFFICIENCY
        return [each.statistic for each in self.chosen] or self._built_in(usual, False)

    def every_built_in(self) -> list[Statistic]:
        """Return all the built-in tests, turned where necessary to look in the statistic's direction."""
        rivals = self._built_in([form.family for form in registry.RIVALS], self.are_two_sided)
        if self._values[0].statistic.aim != EARLY_FAILURES or self.are_two_sided:
            return rivals
        turned = [each.with_tail(other_tail(each.tail)) if each.directional else each for each in rivals]
        return self._without_own(turned)

    def _built_in(self, names: list[str], two_sided: bool) -> list[Statistic]:
        """Return the named built-in tests, without the statistic itself."""
        rivals = [registry.statistic(name) for name in names]
        if two_sided:
            rivals = [each.with_tail("both") if each.directional else each for each in rivals]
        return self._without_own(rivals)

    def _without_own(self, rivals: list[Statistic]) -> list[Statistic]:
        for judged in self._values:
            rivals = judged.distinct_rivals(rivals)
        return rivals


def is_one_sided(statistic: Statistic) -> bool:
    """Return whether a test looks for a departure in only one direction."""
    return statistic.directional and statistic.tail != "both"


def _is_envelope(given: object) -> bool:
    return given is ENVELOPE or (isinstance(given, str) and given.strip().lower() == ENVELOPE.name)
