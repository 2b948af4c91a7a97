"""A statistic that is given by a formula, a user's or one of the catalogue."""

import math
from collections.abc import Mapping

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats
from mcengine.statistics.formulas import tuned
from mcengine.statistics.formulas.heavy import heavy_averages
from mcengine.statistics.formulas.limit import Influence, centre_of, influence_of
from mcengine.statistics.formulas.parser import Definition, parse, with_values
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.running import (
    bounded_by,
    cost_of,
    cost_of_falling_back,
    may_fall_back,
    sums_of,
    values_on,
)
from mcengine.statistics.formulas.singular import why_no_value
from mcengine.statistics.formulas.tree import Node
from mcengine.sums import probes
from mcengine.sums.batch import TRIPLES, Batch
from mcengine.sums.declared import Sums
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import FOR_TIES, FOR_ZEROS, Statistic

# The size at which a rank formula must be close to the sum of its influences.
_LARGE = 4000


class ByFormula(Statistic):
    """`formula` is the expression, and `values` those of its parameters."""

    formula: str
    values: Mapping[str, float]
    can_fail = True

    def _definition(self) -> Definition:
        return parse(self.formula + "".join(f";{key}=0" for key in self.values))

    def _with_parameters(self) -> Node:
        return self._definition().tree

    @property
    def index_warnings(self) -> tuple[str, ...]:
        """Sentences on brackets whose indices are unlikely to mean what the writer intended."""
        return self._definition().index_warnings

    @property
    def tree(self) -> Node:
        return self._tree_for(self.formula, *self.values.items())

    @remembered
    def _tree_for(self, *_key: object) -> Node:
        """Remembered under the formula and its values, which a user may change on an instance."""
        return with_values(self._with_parameters(), self.values)

    @property
    def _plan(self) -> Node:
        # The catalogue skips the check for cancellation. A test compares each formula with and without it.
        in_catalogue = type(self).__module__.rpartition(".")[0] == "mcengine.statistics"
        is_built_in = in_catalogue and "formula" not in vars(self)
        return planned(self.tree, checked=not is_built_in)

    def __getstate__(self) -> dict[str, object]:
        """The text travels to a cluster, and is parsed there."""
        return {key: value for key, value in vars(self).items() if key != "_memory"}

    @property
    def shares(self) -> str:  # type: ignore[override]
        return TRIPLES if self._plan.ops & {*tuned.TRIPLE_SUMS} and "total" not in self._plan.ops else ""

    @property
    def bounded_by(self) -> str:  # type: ignore[override]
        return bounded_by(self._plan)

    def compute(self, batch: Batch) -> Floats:
        return values_on(self._plan, batch)

    def batch_of(self, sample: Sample) -> Batch:
        """Raw times stay raw, whatever a trial made of the unit."""
        return sample.batch(unit_free="X" not in self.tree.ops)

    def sums(self, n: int) -> Sums | None:
        return tuned.declared(sums_of(self._plan), n, self.bounded_by, redraws=may_fall_back(self._plan))

    def cost(self, n: int) -> float:
        return cost_of(self._plan, n) + cost_of_falling_back(self._plan, n)

    def why_never_defined(self) -> str:
        return why_no_value(self.tree)

    def fault_in(self, sample: Sample, value: float) -> str:
        if math.isfinite(value):
            return ""
        if cause := self.why_never_defined():
            return cause
        deaths = sample.times[sample.event]
        needs = "takes a logarithm" if "log" in self.tree.ops else "divides, or takes a root or a power"
        if zeros := int((deaths == 0.0).sum()):
            verb = "is" if zeros == 1 else "are"
            return f"{zeros:,} of the failure times {verb} zero, and it {needs}. {FOR_ZEROS}"
        if len(np.unique(deaths)) < len(deaths):
            return f"some times are tied, and it {needs}. {FOR_TIES}"
        return "it overflows, or meets the logarithm or the root of a negative number. Check the formula"

    def _influence(self) -> Influence | None:
        return self._influence_for(self.tree)

    @remembered
    def _influence_for(self, tree: Node) -> Influence | None:
        found = None if heavy_averages(tree) else influence_of(tree, unit_free=self.unit_free)
        return found if found and self._follows(found) else None

    def _follows(self, influence: Influence) -> bool:
        """A formula in ranks can hang on the few smallest times, or on nothing but second-order terms."""
        if not self.tree.ops & {"i", "D", "T"} or self.cost(_LARGE) > 1e7:
            return True
        samples = probes.exponential(32, _LARGE)
        values = values_on(planned(self.tree, shortcuts=False), Batch.of(samples))[: len(samples)]
        scaled = samples / samples.mean(axis=1, keepdims=True) if self.unit_free else samples
        first_order = influence(scaled.ravel()).reshape(scaled.shape).mean(axis=1) * _LARGE**influence.growth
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
