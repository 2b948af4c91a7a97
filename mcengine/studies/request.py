"""What requests for tables of critical values and of power have in common."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arguments import alpha_out_of_reach, as_alphas, as_count, as_seed, as_share, as_sizes
from mcengine._util.memo import remembered
from mcengine._util.specs import written
from mcengine._util.table_kinds import make_table
from mcengine.engine.costs import clocked_costs, table_cost
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError, SmallSampleWarning, warn
from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme, as_schemes, name_of
from mcengine.statistics.notes import notes_on
from mcengine.statistics.registry import as_statistics
from mcengine.sums.derived.censored_forms import as_method, under_censoring
from mcengine.sums.derived.one_side import sides_of
from mcengine.sums.statistic import Statistic

Row = dict[str, Any]

# A quantile's interval needs about this many replications on each side of it.
_FEWEST_IN_TAIL = 10
_FIRST_ROUND = 10_000
_PRECISION_CAP = 10**9
_FINEST_PRECISION = 1e-6
_MANY_UNDEFINED = 0.02


@dataclass(frozen=True)
class Cell:
    """`law` is None in a table of critical values."""

    statistic: Statistic
    law: Law | None
    scheme: Scheme | None
    n: int
    alpha: float


class Outline(NamedTuple):
    """What a dry run says of a table."""

    cells: int
    effort: str
    axes: dict[str, list[str]]


class TableRequest(ABC):
    """A checked request: making one refuses whatever is wrong with it, and simulates nothing."""

    kind: ClassVar[str]

    def __init__(
        self,
        statistics: Any,
        laws: list[Law] | list[None],
        n: Any,
        alpha: Any,
        censoring: Any,
        *,
        method: Any = None,
        replications: Any = None,
        precision: Any = None,
        seed: Any = 0,
    ) -> None:
        self.statistics, self.laws = as_statistics(statistics, envelope=self.kind == "power"), laws
        self.sizes, self.alphas = as_sizes(n), as_alphas(alpha)
        self.schemes, self.seed = as_schemes(censoring), as_seed(seed)
        self.method = as_method(method, ("km", "ttt"))
        if replications is not None and precision is not None:
            raise InputError("Both replications and precision were given. Give one of them.")
        self.precision = None if precision is None else as_share(precision, "precision")
        if self.precision and self.precision < _FINEST_PRECISION:
            raise InputError(f"precision is past the limit of {_FINEST_PRECISION:g}. Ask for a wider one.")
        given = DEFAULT_REPLICATIONS if replications is None else replications
        self.replications = as_count(given, "replications", 1, limits.MAX_REPLICATIONS)

        axes = (self.statistics, laws, self.schemes, self.sizes, self.alphas)
        if (count := math.prod(map(len, axes))) > limits.MAX_CELLS:
            raise InputError(
                f"{count:,} cells are past the limit of {limits.MAX_CELLS:,}. Split the request."
            )
        self.cells = self._cells([Cell(*keys) for keys in itertools.product(*axes)])
        for statistic, scheme in dict.fromkeys((cell.statistic, cell.scheme) for cell in self.cells):
            check_size(statistic, min(self.sizes), scheme)
            self.tested(statistic, scheme)
        if any(self._simulated(scheme, law) for scheme in self.schemes for law in laws):
            for each, tails in dict.fromkeys((cell.alpha, cell.statistic.tails) for cell in self.cells):
                self._check_replications(each, tails)
        check_work(self.cost())
        # This calls a user's function at each n, so that one that fails is reported before anything runs.
        with clocked_costs():
            self._clocked_cost = self.cost()

    def _cells(self, cells: list[Cell]) -> list[Cell]:
        """Those that the table holds."""
        return cells

    def _check_replications(self, alpha: float, tails: int) -> None:
        needed = replications_for(alpha / tails)
        if needed > (most := _PRECISION_CAP if self.precision else limits.MAX_REPLICATIONS):
            raise alpha_out_of_reach(alpha, most)
        if needed > self.replications and not self.precision:
            raise InputError(
                f"Too few replications for alpha = {written(alpha)}: it needs at least {needed:,}, so that "
                f"{_FEWEST_IN_TAIL} fall in the tail. Raise replications, or choose another alpha."
            )

    @remembered
    def tested(self, statistic: Statistic, scheme: Scheme | None) -> tuple[list[Statistic], str]:
        """What is computed on the samples, for each tail; and the name of that method."""
        form, method = under_censoring(statistic, self.method) if scheme else (statistic, "simulated")
        return sides_of(form), method

    @remembered
    def source(self, law: Law | None, scheme: Scheme | None, n: int) -> LawSource:
        return LawSource(n, self.seed, scheme, law, "alternative") if law else LawSource(n, self.seed, scheme)

    def cost(self) -> float:
        """Roughly the nanoseconds of processor time. For a precision, those of a typical cell."""
        typical = self.precision and min(self._typical_replications(self.precision), _PRECISION_CAP)
        return sum(
            table_cost(self.source(law, scheme, n), simulated, typical or self.replications, ranked=not law)
            for law, scheme, n in itertools.product({None, *self.laws}, self.schemes, self.sizes)
            if (simulated := self._simulated(scheme, law))
        )

    def _simulated(self, scheme: Scheme | None, law: Law | None) -> list[Statistic]:
        """What has to be computed on samples of `law`, or of the null. An exact law takes none."""
        present = self._by_source().get((scheme, law), {})
        needed = [each for each in present if scheme or law or not each.exact_law(self.sizes[0])]
        return [side for statistic in needed for side in self.tested(statistic, scheme)[0]]

    @remembered
    def _by_source(self) -> dict[tuple[Scheme | None, Law | None], dict[Statistic, None]]:
        found: dict[tuple[Scheme | None, Law | None], dict[Statistic, None]] = {}
        for cell in self.cells:
            for law in (None, cell.law):
                found.setdefault((cell.scheme, law), {})[cell.statistic] = None
        return found

    def outline(self) -> Outline:
        axes = {
            "statistics": [statistic.name for statistic in self.statistics],
            "against": [law.name for law in self.laws if law],
            "censoring": [name_of(scheme) for scheme in self.schemes],
            "n": [str(n) for n in self.sizes],
            "alpha": [written(alpha) for alpha in self.alphas],
        }
        effort = f"precision {self.precision:g}" if self.precision else f"{self.replications:,} replications"
        return Outline(len(self.cells), f"{effort}, seed {self.seed}", axes)

    def described(self) -> dict[str, Any]:
        """The arguments that make this table again."""
        effort = {"precision": self.precision} if self.precision else {"replications": self.replications}
        return {
            "statistics": [statistic.spec for statistic in self.statistics],
            "n": self.sizes,
            "alpha": self.alphas,
            "censoring": [name_of(scheme) for scheme in self.schemes],
            "method": self.method,
            "seed": self.seed,
            **effort,
        }

    def compute(self, engine: Engine, title: str | None = None) -> pa.Table:
        engine.progress.expect(self._clocked_cost)
        rows: dict[Cell, list[Row]] = {}
        wanted = {cell: self._first_replications(cell) for cell in self.cells}
        while wanted:
            rows |= self._rows(engine, wanted)
            wanted = {cell: more for cell, done in wanted.items() if (more := self._more(rows[cell], done))}
        ordered = [self._keys(cell) | row for cell in self.cells for row in rows[cell]]
        self._warn_of_gaps(ordered)
        request = self.described() | ({"title": title} if title else {})
        return make_table(self.kind, ordered, request, self._notes(rows))

    def _keys(self, cell: Cell) -> Row:
        names = {
            "statistic": cell.statistic.name,
            "tail": cell.statistic.tail,
            "censoring": name_of(cell.scheme),
        }
        return names | {"n": cell.n, "alpha": cell.alpha, "seed": self.seed}

    def _notes(self, rows: Mapping[Cell, list[Row]]) -> list[str]:
        return notes_on(self.statistics)

    def _first_replications(self, cell: Cell) -> int:
        return (
            _on_ladder(replications_for(cell.alpha / cell.statistic.tails))
            if self.precision
            else self.replications
        )

    def _more(self, rows: list[Row], done: int) -> int | None:
        """The replications to try next. They depend on this cell alone, so other cells cannot change it."""
        row = max(rows, key=_half_width)
        if not self.precision or not _half_width(row) > self.precision or done >= _PRECISION_CAP:
            return None
        # The width falls as 1/√R. A rough width is not trusted for more than a 64-fold step.
        return _on_ladder(done * min((_half_width(row) / self.precision) ** 2, 64.0))

    def _warn_of_gaps(self, rows: list[Row]) -> None:
        if gaps := [row for row in rows if math.isinf(row["critical_value"] or 0.0)]:
            warn(
                f"In {len(gaps)} cell(s), such as {gaps[0]['statistic']} at n = {gaps[0]['n']}, even the "
                f"most extreme value is more likely than alpha = {gaps[0]['alpha']:g}. That test never "
                "rejects, and its critical value is infinite.",
                SmallSampleWarning,
            )
        if _undefined_share(worst := max(rows, key=_undefined_share)) > _MANY_UNDEFINED:
            warn(
                f"Up to {_undefined_share(worst):.0%} of the samples ({worst['censoring']}, n = "
                f"{worst['n']}) have too few deaths for a value. They count as not rejecting, so among the "
                "samples that can be tested the size is above alpha. Raise n, or censor less.",
                SmallSampleWarning,
            )
        if self.precision and (short := [row for row in rows if _half_width(row) > self.precision]):
            warn(
                f"{len(short)} cell(s) stopped short of the precision, at the limit of {_PRECISION_CAP:,} "
                "replications."
            )

    @abstractmethod
    def _rows(self, engine: Engine, wanted: Mapping[Cell, int]) -> dict[Cell, list[Row]]:
        """The computed columns of each cell's rows, from the given number of replications."""

    @abstractmethod
    def _typical_replications(self, precision: float) -> float: ...


def check_size(statistic: Statistic, n: int, scheme: Scheme | None) -> None:
    deaths = scheme.most_deaths(n) if scheme else n
    if deaths < statistic.smallest_n:
        left = f", and {name_of(scheme)} leaves {deaths} death(s)" if deaths < n else ""
        raise InputError(
            f"n = {n} is too small: {statistic.name} needs at least {statistic.smallest_n} lifetimes{left}. "
            "Raise n."
        )


def replications_for(alpha: float) -> int:
    return math.ceil(min(_FEWEST_IN_TAIL / min(alpha, 1 - alpha) * (1 - 1e-9), 1e300))


def _on_ladder(replications: float) -> int:
    """Rounded up to 10,000 · 2^k, so that cells come to share their samples."""
    steps = max(0, math.ceil(math.log2(replications / _FIRST_ROUND)))
    return int(min(_FIRST_ROUND * 2**steps, _PRECISION_CAP))


def _undefined_share(row: Row) -> float:
    return float(row["undefined"] / max(row["replications"], 1))


def _half_width(row: Row) -> float:
    return 0.0 if row["ci_high"] == row["ci_low"] else float(row["ci_high"] - row["ci_low"]) / 2
