"""The statistic under judgement, and what every part of the judging shares."""

import contextlib
import copy
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from mcengine.custom.function import Custom, define_statistic
from mcengine.derived.rescaled import OverMean
from mcengine.engine.driver import Engine
from mcengine.errors import InputError, McengineWarning, StatisticError
from mcengine.formulas.base import ByFormula
from mcengine.formulas.trial import try_out
from mcengine.formulas.typed import Formula
from mcengine.report.numbers import half_width, with_error
from mcengine.report.rows import Row
from mcengine.statistics import registry
from mcengine.studies.power import PowerRequest
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic

ALPHA = 0.05
# A difference counts from this many standard errors, as in the audit.
SURE = 4.0
# What the 1% point of a two-sided test needs.
FEWEST_REPLICATIONS = 2000
_SMALL = 30
_SAID_BY_THE_CHECKS = (
    "(?s).*(depends on the unit of time|is declared with the|no finite null variance|can test nothing"
    "|on every exponential sample)"
)


@dataclass(frozen=True)
class Remark:
    """`brief` fits a line of the screen, and `more` follows it in the report."""

    subject: str
    brief: str
    more: str = ""
    passed: bool | None = None

    @property
    def finding(self) -> str:
        return f"{self.brief} {self.more}".strip()


class Powers(PowerRequest):
    """The checks speak for the tail, and some of these laws are meant to move a test away from it."""

    gives_hints = False


class Case:
    def __init__(self, given: Any, replications: int, seed: int) -> None:
        self.replications, self.seed = replications, seed
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _SAID_BY_THE_CHECKS, McengineWarning)
            self.statistic, self.tail_was_found = _as_statistic(given)
        if isinstance(self.statistic, Custom):
            self.statistic = _with_smallest_n(self.statistic)
        # The fault of the unit is counted once, and cannot then pass for power.
        self.fair = self.statistic
        if not self.statistic.unit_free:
            self.fair = OverMean(self.statistic)
            self.fair.name = f"{self.statistic.name} on X/mean"

    def effort(self, share: float = 1.0) -> dict[str, Any]:
        return {"replications": max(round(self.replications * share), FEWEST_REPLICATIONS), "seed": self.seed}

    def sizes(self, wanted: Iterable[int]) -> list[int]:
        return list(dict.fromkeys(max(n, self.statistic.smallest_n) for n in wanted))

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
        fault = "is the same for every sample" if trial.has_values else "has no value on exponential samples"
        raise InputError(f"{found.name} {fault}, so there is nothing to judge. Check the formula.")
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
        with contextlib.suppress(StatisticError), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            return bool(len(custom.extremity(Batch.of(probes.exponential(2, n)))))
        return False

    failing = [n for n in range(custom.smallest_n, _SMALL + 1) if not takes(n)]
    if failing and failing[-1] < _SMALL:
        custom = copy.copy(custom)
        custom.smallest_n = failing[-1] + 1
    return custom


def shown(row: Row, column: str = "power") -> str:
    """With its error, as in 0.643(5)."""
    return with_error(row[column], half_width(row, column))
