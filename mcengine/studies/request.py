"""The base class of requests for tables of critical values and of power.

A request validates its arguments, expands them into cells and estimates its cost. It then computes the cells
in rounds, until each has the replications, the precision or the digits that were asked for.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arguments import alpha_out_of_reach, as_alphas, as_count, as_proportion, as_seed
from mcengine._util.memo import remembered
from mcengine._util.specs import written
from mcengine._util.table_kinds import make_table
from mcengine._util.types import CountLike, LevelsLike, SchedulerLike, SchemesLike, SizesLike
from mcengine.engine.costs import clocked_costs, remembered_costs, table_cost
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, long_wait, new_engine
from mcengine.engine.importance.pilot import Pilots
from mcengine.engine.quantiles import Cutoff
from mcengine.engine.sequential.goals import Goal
from mcengine.engine.sequential.rounds import explore, finish, remaining_cost
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError, warn
from mcengine.laws.base import Law
from mcengine.laws.censoring import ProgressiveCensoring, Scheme, as_schemes, name_of
from mcengine.laws.exact import ExactLaw
from mcengine.report.numbers import half_of_interval
from mcengine.report.rows import Row
from mcengine.statistics.notes import notes_on
from mcengine.statistics.registry import as_statistics
from mcengine.studies.limitations import warn_of_limitations
from mcengine.studies.sample_sizes import check_size, sizes_under
from mcengine.studies.to_digits import check_reach, half_width_for, pilot_replications
from mcengine.sums.derived.censored_forms import as_method, under_censoring
from mcengine.sums.derived.one_side import sides_of
from mcengine.sums.statistic import Statistic, StatisticsLike

if TYPE_CHECKING:
    from mcengine.statistics.linearity import LinearLaw

# The confidence interval of a quantile needs about this many replications on each side of it.
_FEWEST_IN_TAIL = 10
# When a precision is asked for, the replications of a cell start and stop at these numbers.
_FIRST_ROUND_REPLICATIONS = 10_000
_MOST_FOR_PRECISION = 10**9
_FINEST_PRECISION = 1e-6


@dataclass(frozen=True)
class Cell:
    """One combination of statistic, alternative law, censoring scheme, sample size and significance level.

    `law` is None in a table of critical values, and `scheme` is None for complete data.
    """

    statistic: Statistic
    law: Law | None
    scheme: Scheme | None
    n: int
    alpha: float

    @property
    def alpha_per_tail(self) -> float:
        """The level of each tail, which is half of alpha for a two-sided test."""
        return self.alpha / self.statistic.tails

    def described(self) -> str:
        """Return the cell in words, for a message."""
        against = f" against {self.law.name}" if self.law else ""
        censoring = f" under {self.scheme.name}" if self.scheme else ""
        return f"{self.statistic.name}{against}{censoring} at n = {self.n} and alpha = {written(self.alpha)}"


class Outline(NamedTuple):
    """The summary of a table that a dry run prints.

    `cells` is the number of cells, `effort` states the replications or precision and the seed, and `axes`
    lists the values of each argument.
    """

    cells: int
    effort: str
    axes: dict[str, list[str]]


class TableRequest(ABC):
    """A validated request for a table with one or two rows for each cell.

    The constructor raises `InputError` for invalid arguments and simulates nothing; `compute` does the work.
    """

    kind: ClassVar[str]
    _most_for_precision = _MOST_FOR_PRECISION

    def __init__(
        self,
        statistics: StatisticsLike,
        laws: list[Law] | list[None],
        n: SizesLike | None,
        alpha: LevelsLike,
        censoring: SchemesLike,
        *,
        method: str | None = None,
        replications: CountLike | None = None,
        precision: float | str | None = None,
        digits: CountLike | None = None,
        seed: CountLike = 0,
    ) -> None:
        self.statistics = as_statistics(statistics, envelope=self.kind == "power")
        self.laws = laws
        self.schemes, self.seed = as_schemes(censoring), as_seed(seed)
        self.sizes, self.alphas = sizes_under(self.schemes, n), as_alphas(alpha)
        self.method = as_method(method)
        efforts = {"replications": replications, "precision": precision, "digits": digits}
        if len(given := [name for name, value in efforts.items() if value is not None]) > 1:
            raise InputError(f"Both {given[0]} and {given[1]} were given. Give one of them.")
        self.precision = None if precision is None else as_proportion(precision, "precision")
        if self.precision and self.precision < _FINEST_PRECISION:
            raise InputError(
                f"precision is past the limit of {_FINEST_PRECISION:g}. Give a larger precision."
            )
        self.digits = None if digits is None else as_count(digits, "digits", 0, limits.MAX_DIGITS)
        if self.digits is not None:
            self.precision = half_width_for(self.digits)
        # With digits, `prepare` sets what must be simulated for each cell.
        self._goals: Mapping[Cell, Sequence[Goal]] | None = None
        # The notes on exact laws that rest on a numerical check.
        self._unproved: dict[str, None] = {}
        if replications is None:
            replications = DEFAULT_REPLICATIONS
        self.replications = as_count(replications, "replications", 1, limits.MAX_REPLICATIONS)

        designs = sum(len(self._sizes_of(scheme)) for scheme in self.schemes)
        if (count := designs * math.prod(map(len, (self.statistics, laws, self.alphas)))) > limits.MAX_CELLS:
            raise InputError(
                f"{count:,} cells are past the limit of {limits.MAX_CELLS:,}. Split the request."
            )
        self.cells = self._cells(
            [
                Cell(statistic, law, scheme, size, level)
                for statistic, law, scheme in itertools.product(self.statistics, laws, self.schemes)
                for size, level in itertools.product(self._sizes_of(scheme), self.alphas)
            ]
        )
        for statistic, scheme in dict.fromkeys((cell.statistic, cell.scheme) for cell in self.cells):
            check_size(statistic, min(self._sizes_of(scheme)), scheme)
            self.sides_and_method(statistic, scheme)  # Raises if the method does not apply to it.
        nulls = ((scheme, size) for scheme in self.schemes for size in self._sizes_of(scheme))
        if any(laws) or any(self._statistics_to_simulate(scheme, None, size) for scheme, size in nulls):
            for level, tails in dict.fromkeys((cell.alpha, cell.statistic.tails) for cell in self.cells):
                self._check_replications(level, tails)
        self._check_cost()

    def _check_cost(self) -> None:
        check_work(self.cost())
        # Timing calls a user's function at each n, so a function that fails is reported before the run.
        with clocked_costs():
            self._clocked_cost = self.cost()

    def prepare(self, engine: Engine) -> None:
        """With digits, run the pilot simulations, so that `cost` becomes a forecast of the rest of the work.

        It raises `InputError` if that work is past the limits. `compute` calls it if nobody has.
        """
        if self.digits is None or self._goals is not None:
            return
        pilots = Pilots()
        goals = {cell: self._goals_of(cell, pilots) for cell in self._cells_on_shared_samples()}
        explore(engine, _by_source(goals))
        if forecasts := {cell: max(each.forecast() for each in own) for cell, own in goals.items() if own}:
            worst = max(forecasts, key=forecasts.__getitem__)
            check_reach(self.digits, forecasts[worst], limits.MAX_REPLICATIONS, worst.described())
        self._goals = goals
        self._check_cost()

    def _sizes_of(self, scheme: Scheme | None) -> list[int]:
        """Return the sample sizes at which a scheme is tabulated: its own if it fixes one, and else all."""
        return [scheme.fixed_n] if scheme and scheme.fixed_n else self.sizes

    def _cells(self, cells: list[Cell]) -> list[Cell]:
        """Return the cells of the table, given every combination. A subclass may drop or replace some."""
        return cells

    def _check_replications(self, alpha: float, tails: int) -> None:
        """Raise `InputError` if too few replications would fall in the tail to estimate its quantile."""
        needed = replications_for(alpha / tails)
        most = self._most_for_precision if self.precision and self.digits is None else limits.MAX_REPLICATIONS
        if needed > most:
            raise alpha_out_of_reach(alpha, most)
        if needed > self.replications and not self.precision:
            raise InputError(
                f"Too few replications for alpha = {written(alpha)}: it needs at least {needed:,}, so that "
                f"{_FEWEST_IN_TAIL} fall in the tail. Raise replications, or choose another alpha."
            )

    @remembered
    def sides_and_method(self, statistic: Statistic, scheme: Scheme | None) -> tuple[list[Statistic], str]:
        """Return the one-sided form of the statistic for each tail, and the name of the method."""
        form, method = under_censoring(statistic, self.method) if scheme else (statistic, "simulated")
        return sides_of(form), method

    @remembered
    def source(self, law: Law | None, scheme: Scheme | None, n: int) -> LawSource:
        """Return the source of samples from the alternative `law`, or from the null if it is None.

        An exponential alternative has its own stream, so that it is independent of the null samples.
        """
        return LawSource(n, self.seed, scheme, law, "alternative") if law else LawSource(n, self.seed, scheme)

    @remembered_costs()
    def cost(self) -> float:
        """Estimate the processor time in nanoseconds. With a precision, every cell is taken as typical.

        With digits it is the time for the pilots until `prepare` has run them, and then the time left.
        """
        if self._goals is not None:
            return remaining_cost(_by_source(self._goals))
        replications = self._usual_replications() if self.digits is None else pilot_replications(self.alphas)
        return sum(
            table_cost(self.source(law, scheme, n), simulated, replications, ranked=not law)
            for law, scheme in itertools.product({None, *self.laws}, self.schemes)
            for n in self._sizes_of(scheme)
            if (simulated := self._statistics_to_simulate(scheme, law, n))
        )

    def _usual_replications(self) -> float:
        """Return the replications of each cell or, with a precision, those of a typical cell."""
        if self.precision:
            return min(self._typical_replications(self.precision), self._most_for_precision)
        return self.replications

    def _statistics_to_simulate(self, scheme: Scheme | None, law: Law | None, n: int) -> list[Statistic]:
        """Return the one-sided statistics to compute on samples from `law`, or from the null if it is None.

        A statistic with a known null distribution needs no samples from the null.
        """
        return [
            side
            for statistic in self._statistics_by_source().get((scheme, law), {})
            for side in self.sides_and_method(statistic, scheme)[0]
            if law or not self.known_null(statistic, side, scheme, n)
        ]

    def known_null(
        self, statistic: Statistic, side: Statistic, scheme: Scheme | None, n: int
    ) -> tuple[ExactLaw, str] | None:
        """Return the null distribution of sign · `side` and the name of its method, unless it is simulated.

        `side` is one of the one-sided forms of `statistic`. Under progressive censoring a "ttt" form has the
        distribution of a complete sample of the failures. So it has under ordinary type II censoring, whose
        tables are simulated unless digits are given, so that seeds keep their values. For the same reason,
        only digits bring in the exact law of any statistic that is linear in the spacings.
        """
        _, method = self.sides_and_method(statistic, scheme)
        if scheme and not (scheme.fixes_failure_count and method == "ttt"):
            return None
        if scheme and self.digits is None and not isinstance(scheme, ProgressiveCensoring):
            return None
        failures = scheme.max_failures(n) if scheme else n
        law = side.exact_law(failures) or self._linear_law(side, failures)
        return (law, "exact") if law else None

    @remembered
    def _linear_law(self, side: Statistic, failures: int) -> "LinearLaw | None":
        if self.digits is None:
            return None
        from mcengine.statistics.linearity import linear_law, linearity_note

        if (law := linear_law(side, failures)) and not law.is_proved:
            self._unproved[linearity_note(side.name)] = None
        return law

    def known_cutoff(self, cell: Cell, side: Statistic) -> tuple[Cutoff, str] | None:
        """Return the critical value of one side of a cell and its method, unless it is simulated."""
        if known := self.known_null(cell.statistic, side, cell.scheme, cell.n):
            value = known[0].isf(cell.alpha_per_tail)
            return Cutoff(value, value, value, cell.alpha_per_tail, 0), known[1]
        return None

    @remembered
    def _statistics_by_source(self) -> dict[tuple[Scheme | None, Law | None], dict[Statistic, None]]:
        """Return, for each scheme and law (None for the null), the statistics of its cells, in order."""
        found: dict[tuple[Scheme | None, Law | None], dict[Statistic, None]] = {}
        for cell in self._cells_on_shared_samples():
            for law in (None, cell.law):
                found.setdefault((cell.scheme, law), {})[cell.statistic] = None
        return found

    def _cells_on_shared_samples(self) -> list[Cell]:
        """Return the cells that are tallied together on the samples of their sources."""
        return self.cells

    def outline(self) -> Outline:
        """Summarise the request for a dry run."""
        axes = {
            "statistics": [statistic.name for statistic in self.statistics],
            "against": [law.name for law in self.laws if law],
            "censoring": [name_of(scheme) for scheme in self.schemes],
            "n": [str(n) for n in self.sizes],
            "alpha": [written(alpha) for alpha in self.alphas],
        }
        [(name, value)] = self._effort().items()
        effort = f"precision {value:g}" if name == "precision" else f"{value:,} {name}"
        return Outline(len(self.cells), f"{effort}, seed {self.seed}", axes)

    def _effort(self) -> dict[str, float]:
        """Return the one argument that says how much to simulate."""
        if self.digits is not None:
            return {"digits": self.digits}
        return {"precision": self.precision} if self.precision else {"replications": self.replications}

    def described(self) -> dict[str, Any]:
        """Return the arguments that reproduce the table, which are stored in its metadata."""
        return {
            "statistics": [statistic.spec for statistic in self.statistics],
            "n": self.sizes,
            "alpha": self.alphas,
            "censoring": [name_of(scheme) for scheme in self.schemes],
            "method": self.method,
            "seed": self.seed,
            **self._effort(),
        }

    def announce_pilots(self, engine: Engine, say: Callable[[str], None]) -> None:
        """With digits, call `prepare`, and first `say` so if that alone will be slow."""
        if self.digits is not None:
            if wait := long_wait(self.cost, engine):
                say(
                    f"This will take at least {wait}. Pilot simulations come first, and will give a forecast."
                )
            self.prepare(engine)

    def table(self, workers: int | None, scheduler: SchedulerLike) -> pa.Table:
        """Compute the table for a call from Python.

        With digits the caller cannot tell how long that will take, so a long wait gets a warning.
        """
        with new_engine(workers, scheduler) as engine:
            self.announce_pilots(engine, warn)
            if self.digits is not None and (wait := long_wait(self.cost, engine)):
                warn(f"This will take about {wait}.")
            return self.compute(engine)

    def compute(self, engine: Engine, title: str | None = None) -> pa.Table:
        """Compute the table. With a precision, cells are rerun with more replications until they meet it."""
        self.prepare(engine)
        engine.progress.expect(self._clocked_cost)
        finish(engine, _by_source(goals := self._goals or {}))
        rows = {cell: self._rows_to_digits(cell, own) for cell, own in goals.items()}
        pending = {cell: self._first_replications(cell) for cell in self.cells if cell not in goals}
        while pending:
            rows |= self._rows(engine, pending)
            pending = {
                cell: more
                for cell, done in pending.items()
                if (more := self._next_replications(rows[cell], done))
            }
        ordered = [self._key_columns(cell) | row for cell in self.cells for row in rows[cell]]
        warn_of_limitations(ordered, self.precision, to_digits=self.digits is not None)
        request = self.described()
        if title:
            request["title"] = title
        return make_table(self.kind, ordered, request, self._notes(rows))

    def _key_columns(self, cell: Cell) -> Row:
        """Return the columns that identify a cell's rows."""
        return {
            "statistic": cell.statistic.name,
            "tail": cell.statistic.tail,
            "censoring": name_of(cell.scheme),
            "n": cell.n,
            "alpha": cell.alpha,
            "seed": self.seed,
        }

    def _notes(self, rows: Mapping[Cell, list[Row]]) -> list[str]:
        """Return the notes that are printed under the table."""
        return [*notes_on(self.statistics), *self._unproved]

    def _first_replications(self, cell: Cell) -> int:
        """Return the replications of a cell's first round, which is its only round without a precision."""
        if self.precision:
            return _rounded_up(replications_for(cell.alpha_per_tail))
        return self.replications

    def _next_replications(self, rows: list[Row], done: int) -> int | None:
        """Return the replications of a cell's next round, or None if the cell is finished.

        The number depends on this cell's rows alone, so the rest of the request cannot change its result.
        """
        half_width = max(map(half_of_interval, rows))
        if not self.precision or not half_width > self.precision or done >= self._most_for_precision:
            return None
        # The width falls as 1/√R. It is only an estimate, so one step multiplies R by at most 64.
        wanted = _rounded_up(done * min((half_width / self.precision) ** 2, 64.0))
        return min(wanted, self._most_for_precision)

    @abstractmethod
    def _rows(self, engine: Engine, replications: Mapping[Cell, int]) -> dict[Cell, list[Row]]:
        """Return the computed columns of each cell's rows, from that cell's number of replications."""

    @abstractmethod
    def _goals_of(self, cell: Cell, pilots: Pilots) -> Sequence[Any]:
        """Return what must be simulated to give a cell its digits."""

    @abstractmethod
    def _rows_to_digits(self, cell: Cell, goals: Sequence[Any]) -> list[Row]:
        """Return the computed columns of a cell's rows, from its finished goals."""

    @abstractmethod
    def _typical_replications(self, precision: float) -> float:
        """Return about how many replications a typical cell needs to meet this precision."""


def _by_source(goals: Mapping[Cell, Sequence[Goal]]) -> list[Goal]:
    """Return the goals in an order that brings together those that can share samples."""
    cells = sorted(goals, key=lambda cell: (cell.n, name_of(cell.scheme)))
    return [goal for cell in cells for goal in goals[cell]]


def replications_for(alpha: float) -> int:
    """Return the fewest replications that leave enough values on each side of the quantile for `alpha`."""
    # The factor stops a rounding error from adding one, and the cap keeps the number finite.
    return math.ceil(min(_FEWEST_IN_TAIL / min(alpha, 1 - alpha) * (1 - 1e-9), 1e300))


def _rounded_up(replications: float) -> int:
    """Round up to 10,000 times a power of two, so that many cells have one count and share their samples."""
    doublings = max(0, math.ceil(math.log2(replications / _FIRST_ROUND_REPLICATIONS)))
    return int(min(_FIRST_ROUND_REPLICATIONS * 2**doublings, _MOST_FOR_PRECISION))
