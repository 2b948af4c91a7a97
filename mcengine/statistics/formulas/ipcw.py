"""A formula on censored data, by inverse probability of censoring weighting (IPCW).

A failure's weight is n times its Kaplan-Meier jump, and a survivor's is 0. An average multiplies its body by
the weight at each of its indices (Datta, Bandyopadhyay and Satten, 2010), and so does the mean that scales Y.
"""

from mcengine._util.types import Floats
from mcengine.statistics.formulas.evaluation import cost_of, values_on
from mcengine.statistics.formulas.formula_batch import FormulaBatch
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.tree import Node
from mcengine.sums.batch import Batch
from mcengine.sums.derived.base import Derived
from mcengine.sums.statistic import Statistic


class Ipcw(Derived):
    """The IPCW form of the statistic `inner`, whose formula is `tree`."""

    takes_censoring = True

    def __init__(self, inner: Statistic, tree: Node) -> None:
        super().__init__(inner)
        self._tree = tree

    @property
    def identity(self) -> str:
        return f"ipcw({self.tail},{self.sign},{self.smallest_n},{self._tree.key})"

    def compute(self, batch: Batch) -> Floats:
        if not batch.censored:
            return self.inner.compute(batch)
        return values_on(planned(self._tree, ipcw=True), FormulaBatch(batch, {}, ipcw=True))

    def cost(self, n: int) -> float:
        return cost_of(planned(self._tree, ipcw=True), n) + 2.0 * n

    def clocked_cost(self, n: int) -> float:
        return self.cost(n)
