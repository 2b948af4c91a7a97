"""The statistic under judgement, and what every part of the judging shares."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from mcengine.engine.driver import Engine
from mcengine.errors import (
    DegenerateWarning,
    InputError,
    StatisticError,
    TailWarning,
    UnitWarning,
    VarianceWarning,
    silenced,
)
from mcengine.report.numbers import half_width, with_error
from mcengine.report.rows import Row
from mcengine.statistics import registry
from mcengine.statistics.custom.function import Custom, define_statistic
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.trial import OMNIBUS_SHIFT, try_out
from mcengine.statistics.formulas.typed import Formula
from mcengine.studies.power import PowerRequest
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.derived.base import Derived
from mcengine.sums.derived.rescaled import OverMean
from mcengine.sums.statistic import Statistic

ALPHA = 0.05
# A difference counts from this many standard errors, as in the audit.
SURE = 4.0
# What the 1% point of a two-sided test needs.
FEWEST_REPLICATIONS = 2000
_SMALL = 30


@dataclass(frozen=True)
class Remark:
    """`brief` fits a line of the screen, and `more` follows it in the report.

    `passed` is None for a finding. For a check it is False only if the check applies and fails.
    """

    subject: str
    brief: str
    more: str = ""
    passed: bool | None = None
    applies: bool = True

    @classmethod
    def not_applicable(cls, subject: str, reason: str, more: str) -> "Remark":
        return cls(subject, f"It does not apply: {reason}.", more, passed=True, applies=False)

    @property
    def finding(self) -> str:
        return f"{self.brief} {self.more}".strip()


class Powers(PowerRequest):
    """The checks speak for the tail, and some of these laws are meant to move a test away from it."""

    gives_hints = False


class Case:
    def __init__(self, given: Any, replications: int, seed: int) -> None:
        self.replications, self.seed = replications, seed
        # The checks report these, with their evidence.
        with silenced(UnitWarning, TailWarning, VarianceWarning, DegenerateWarning):
            self.statistic, self.tail_was_found = _as_statistic(given)
        if isinstance(self.statistic, Custom):
            self.statistic = _with_direction(_with_smallest_n(self.statistic))
        self.index_warnings = _index_warnings(self.statistic)
        # The fault of the unit is counted once, and cannot then pass for power.
        self.fair = self.statistic
        if not self.statistic.unit_free:
            self.fair = OverMean(self.statistic)
            self.fair.name = f"{self.statistic.name} on X/mean"

    def effort(self, share: float = 1.0) -> dict[str, Any]:
        return {"replications": max(round(self.replications * share), FEWEST_REPLICATIONS), "seed": self.seed}

    def sizes(self, wanted: Iterable[int]) -> list[int]:
        return list(dict.fromkeys(max(n, self.statistic.smallest_n) for n in wanted))

    def beside(self, rivals: list[Statistic]) -> list[Statistic]:
        """The rivals without the statistic itself. One that only shares its name is renamed."""
        found = []
        for rival in rivals:
            if rival.name == self.statistic.name:
                if type(rival) is type(self.statistic):
                    continue
                rival.name += " (built in)"
            found.append(rival)
        return found

    @property
    def is_omnibus(self) -> bool:
        """Whether ageing and early failures both move it into the same tail."""
        return not self.statistic.directional and self.statistic.follows_ageing

    @property
    def why_not_normal(self) -> str:
        """Why no normal limit is assumed, from the kind of test alone; or "" if there is no such reason."""
        if self.statistic.directional:
            return ""
        return f"no normal limit is assumed for {'an omnibus test' if self.is_omnibus else 'this form of it'}"

    @property
    def large_n(self) -> int:
        """Where a limit has to be simulated."""
        cubic = isinstance(self.statistic, ByFormula) and any(
            len(node.indices) > 2 for node in self.statistic.tree.walk()
        )
        return max(100 if cubic else 400, 4 * self.statistic.smallest_n)

    def once(self, engine: Engine, what: list[Any], compute: Callable[[], Any]) -> Any:
        """A result that is no tally, from the checkpoints if an earlier run got so far."""
        return engine.checkpoints.kept([self.statistic], [*what, self.replications, self.seed], compute)


def _as_statistic(given: Any) -> tuple[Statistic, bool]:
    """A function that comes with no tail gets the one that ageing moves it to, as a formula does."""
    if callable(given) and not isinstance(given, Statistic):
        name = getattr(given, "__name__", "")
        name = name if name.isidentifier() and len(name) <= 100 else "mine"
        first = define_statistic(given, name)
        return first if first.follows_ageing else define_statistic(given, name, "lower"), True
    found = registry.statistic(given)
    if isinstance(found, ByFormula) and ((trial := try_out(found.tree)).constant or not trial.has_values):
        fault = (
            "was the same for every sample" if trial.has_values else "had no value on any exponential sample"
        )
        raise InputError(
            f"{found.name} {fault} that was tried, so there is nothing to judge. Check the formula."
        )
    if not (isinstance(given, str) and isinstance(found, Custom) and found.tail_by_default):
        return found, isinstance(found, Formula) and found.tail_by_default
    if found.follows_ageing:
        return found, True
    return registry.statistic(
        f"{given.strip().rstrip(':')}{',' if ':' in found.name else ':'}tail=lower"
    ), True


def _with_smallest_n(custom: Custom) -> Custom:
    """The sizes are not the user's choice here, so those that are too small for a function are left out."""

    def takes(n: int) -> bool:
        try:
            custom.extremity(Batch.of(probes.exponential(2, n)))
        except StatisticError:
            return False
        return True

    # Going down, the function meets only one size that is too small for it.
    failing = next((n for n in range(_SMALL, custom.smallest_n - 1, -1) if not takes(n)), None)
    if failing is not None and failing < _SMALL:
        custom = copy.copy(custom)
        custom.smallest_n = failing + 1
    return custom


def _with_direction(custom: Custom) -> Custom:
    """Like a formula, it is taken for an omnibus test if early failures move it as ageing does."""
    samples = probes.exponential(256, max(100, custom.smallest_n))
    try:
        null, ageing, early = (
            custom.extremity(Batch.of(each / each.mean(axis=1, keepdims=True)))
            for each in (samples, probes.weibull(samples, 1.5), probes.weibull(samples, 0.7))
        )
    except StatisticError:
        return custom
    if min(probes.shift(ageing, null), probes.shift(early, null)) >= OMNIBUS_SHIFT:
        custom = copy.copy(custom)
        custom.directional = False
    return custom


def _index_warnings(statistic: Statistic) -> tuple[str, ...]:
    """A formula's doubts about how its indices were read. It may be wrapped in other statistics."""
    found = tuple(getattr(statistic, "index_warnings", ()))
    if not found and isinstance(statistic, Derived):
        return _index_warnings(statistic.inner)
    return found


def shown(row: Row, column: str = "power") -> str:
    """With its error, as in 0.643(5)."""
    return with_error(row[column], half_width(row, column))
