"""The base class of statistics that a formula defines, whether typed by a user or in the catalogue."""

import math
from collections.abc import Mapping

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Flags, Floats
from mcengine.errors import InputError, StatisticError
from mcengine.statistics.formulas import batch_sums
from mcengine.statistics.formulas.evaluation import (
    bounded_by,
    cost_of,
    cost_of_falling_back,
    may_fall_back,
    saved_by_kernels,
    sums_of,
    values_on,
)
from mcengine.statistics.formulas.guards import unguarded
from mcengine.statistics.formulas.infinite_variance import infinite_variance_averages
from mcengine.statistics.formulas.ipcw import Ipcw
from mcengine.statistics.formulas.limit import Influence, centre_of, influence_of
from mcengine.statistics.formulas.over_t.analysis import analysed
from mcengine.statistics.formulas.over_t.faults import in_terms_of, why_no_result
from mcengine.statistics.formulas.over_t.in_lanes import plan_in_lanes
from mcengine.statistics.formulas.parser import Definition, parse, with_values
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.tree import (
    ORDER_STATISTICS,
    OVER_VARIABLE,
    RANK_VARIABLES,
    Node,
    uses_raw_times,
)
from mcengine.statistics.formulas.undefined_terms import why_no_rank, why_no_value
from mcengine.sums import probes
from mcengine.sums.batch import TRIPLES, Batch
from mcengine.sums.declared import Sums
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import ADVICE_ON_TIES, ADVICE_ON_ZEROS, Statistic

# The sample size at which a formula in ranks must be close to its linear approximation.
_LARGE_N = 4000
# These depend on the order of all the times, which censoring hides.
NEED_COMPLETE_DATA = frozenset({"Max", *RANK_VARIABLES, *ORDER_STATISTICS})


class ByFormula(Statistic):
    """A statistic whose values, cost and influence function are derived from a formula.

    A subclass sets `formula` to the expression, and `values` to the values of its parameters.
    """

    formula: str
    values: Mapping[str, float]
    can_fail = True

    def _definition(self) -> Definition:
        """The parsed formula. The parser requires a value for each parameter, so each is given a dummy 0."""
        return parse(self.formula + "".join(f";{key}=0" for key in self.values))

    def _with_parameters(self) -> Node:
        """The expression tree, with a leaf for each parameter."""
        return self._definition().tree

    @property
    def index_warnings(self) -> tuple[str, ...]:
        """Sentences on brackets whose indices are unlikely to mean what the writer intended."""
        return self._definition().index_warnings

    @property
    def tree(self) -> Node:
        """The expression tree, with the parameters replaced by their values."""
        return self._tree_for(self.formula, *self.values.items())

    @remembered
    def _tree_for(self, *_key: object) -> Node:
        """`tree`, cached under the formula and its values, since a user may change those on an instance."""
        return with_values(self._with_parameters(), self.values)

    @property
    def _plan(self) -> Node:
        return self._plan_of(self.tree)

    def _plan_of(self, tree: Node) -> Node:
        # The catalogue skips the check for cancellation. A test compares each formula with and without it.
        in_catalogue = type(self).__module__.rpartition(".")[0] == "mcengine.statistics"
        is_built_in = in_catalogue and "formula" not in vars(self)
        return planned(tree, checked=not is_built_in)

    def __getstate__(self) -> dict[str, object]:
        """Pickle without the cached trees. A cluster's worker parses the text again."""
        return {key: value for key, value in vars(self).items() if key != "_memory"}

    @property
    def shares(self) -> str:  # type: ignore[override]
        return TRIPLES if self._plan.ops & {*batch_sums.TRIPLE_SUMS} and "total" not in self._plan.ops else ""

    @property
    def holds_gil(self) -> bool:  # type: ignore[override]
        """Whether some Avg, Int or Sup is computed by NumPy, in steps too short for threads to share."""
        brackets = (node for node in self.tree.walk() if node.op in OVER_VARIABLE)
        return any(plan_in_lanes(analysed(each)) is None for each in brackets)

    @property
    def bounded_by(self) -> str:  # type: ignore[override]
        return bounded_by(self._plan)

    def compute(self, batch: Batch) -> Floats:
        return values_on(self._plan, batch)

    def batch_of(self, sample: Sample) -> Batch:
        """The sample as a batch. A formula in X gets raw times, even if it seemed scale-invariant."""
        return sample.batch(unit_free=not uses_raw_times(self.tree))

    def ipcw_form(self) -> Statistic:
        """The form for censored data in which each time has its inverse probability of censoring weight."""
        if self.tree.ops & NEED_COMPLETE_DATA or type(self).compute is not ByFormula.compute:
            raise InputError(
                f"{self.name} has no IPCW form, which needs a formula in E[…] and U[…] with no Max, Min, "
                "i, D, T or Y[…]. Use the method ttt."
            )
        return Ipcw(self, self.tree)

    def sums(self, n: int) -> Sums | None:
        if self.tree.ops & {*ORDER_STATISTICS}:
            return None
        return batch_sums.sums_to_stream(
            sums_of(self._plan), n, self.bounded_by, redraws=may_fall_back(self._plan)
        )

    def cost(self, n: int) -> float:
        # Guards are left out, since costs set default numbers of replications, which must not change.
        return cost_of(self._plan_of(unguarded(self.tree)), n) + cost_of_falling_back(self._plan, n)

    def clocked_cost(self, n: int) -> float:
        # `cost` sets default numbers of replications, so it stays that of the interpreter. Censored samples
        # are still interpreted. The saving is a proportion, since a subclass may have a `cost` of its own.
        saved = 0.0 if self.takes_censoring else saved_by_kernels(self._plan, n)
        return self.cost(n) * (1.0 - saved / cost_of(self._plan, n))

    def why_never_defined(self) -> str:
        return why_no_value(self.tree)

    def _stop_unless(self, finite: Flags, batch: Batch) -> None:
        if not finite.all() and self.tree.ops & {"Int", "Sup", *ORDER_STATISTICS}:
            failed = batch.chosen(np.flatnonzero(~finite)[:1])
            if cause := self._cause_on(failed):
                raise StatisticError(self.name, f"has no value ({cause})", failed.sample(0).tolist())
        super()._stop_unless(finite, batch)

    def _cause_on(self, batch: Batch) -> str:
        """The cause and the cure if a rank, an integral or a supremum has no value on these samples."""
        return why_no_rank(self.tree, batch.n) or in_terms_of(self.formula, why_no_result(self.tree, batch))

    def fault_in(self, sample: Sample, value: float) -> str:
        if math.isfinite(value):
            return ""
        if cause := self._cause_on(self.batch_of(sample)) or self.why_never_defined():
            return cause
        failures = sample.times[sample.event]
        needs = "takes a logarithm" if "log" in self.tree.ops else "divides, or takes a root or a power"
        if zeros := int((failures == 0.0).sum()):
            verb = "is" if zeros == 1 else "are"
            return f"{zeros:,} of the failure times {verb} zero, and it {needs}. {ADVICE_ON_ZEROS}"
        if len(np.unique(failures)) < len(failures):
            return f"some times are tied, and it {needs}. {ADVICE_ON_TIES}"
        return "it overflows, or takes the logarithm or the root of a negative number. Check the formula"

    def _influence(self) -> Influence | None:
        """The formula's influence function at the exponential, or None if it has none that can be trusted."""
        return self._influence_for(self.tree)

    @remembered
    def _influence_for(self, tree: Node) -> Influence | None:
        found = None if infinite_variance_averages(tree) else influence_of(tree, unit_free=self.unit_free)
        return found if found and self._is_asymptotically_linear(found) else None

    def _is_asymptotically_linear(self, influence: Influence) -> bool:
        """Whether the mean of `influence` approximates the statistic on large simulated samples.

        Only formulas in ranks are checked. Such a formula can be dominated by the few smallest times, or by
        second-order terms.
        """
        if not self.tree.ops & {*RANK_VARIABLES} or self.cost(_LARGE_N) > 1e7:
            return True
        samples = probes.exponential(32, _LARGE_N)
        values = values_on(planned(self.tree, shortcuts=False), Batch.of(samples))[: len(samples)]
        scaled = samples / samples.mean(axis=1, keepdims=True) if self.unit_free else samples
        first_order = (
            influence(scaled.ravel()).reshape(scaled.shape).mean(axis=1) * _LARGE_N**influence.growth
        )
        return bool(np.isfinite(values).all() and (values - first_order).std() < 0.5 * values.std())

    def influence(self, x: Floats) -> Floats | None:
        found = self._influence()
        return found(x) if found else None

    def quadrature(self) -> tuple[Floats, Floats] | None:
        found = self._influence()
        return (found.nodes, found.weights) if found else None

    def standardised(self, value: float, n: int) -> float:
        found = self._influence()
        return (value - centre_of(self.tree, n)) * n ** (0.5 - (found.growth if found else 0.0))
