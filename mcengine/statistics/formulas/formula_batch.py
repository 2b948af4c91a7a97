"""A batch of samples with what else a formula may need: values for its variables, and IPCW weights."""

from collections.abc import Mapping

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats, Integers
from mcengine.kernels.interpreter import WHOLE_WITHIN
from mcengine.statistics.formulas.functions import Numeric
from mcengine.sums.batch import Batch


class FormulaBatch(Batch):
    """A view of a batch in which each variable, such as t, has a value in each lane.

    With `ipcw`, the weights are the jumps of the Kaplan-Meier estimate, and the mass that is left beyond the
    last failure is given to no time.
    """

    def __init__(self, batch: Batch, variables: Mapping[str, Floats], *, ipcw: bool) -> None:
        super().__init__(batch.tiles, batch.events, batch.count)
        self.variables, self.ipcw = variables, ipcw and batch.censored

    @staticmethod
    def around(batch: Batch) -> "FormulaBatch":
        return batch if isinstance(batch, FormulaBatch) else FormulaBatch(batch, {}, ipcw=False)

    def at(self, variable: str, values: Floats) -> "FormulaBatch":
        """The same samples, with a value of the variable for each."""
        padded = values[np.minimum(np.arange(self.lanes), self.count - 1)]
        return FormulaBatch(self, {**self.variables, variable: padded}, ipcw=self.ipcw)

    def chosen(self, lanes: Integers) -> "FormulaBatch":
        copy = FormulaBatch(super().chosen(lanes), {}, ipcw=self.ipcw)
        for variable, values in self.variables.items():
            copy = copy.at(variable, values[lanes])
        return copy

    @remembered
    def weights(self) -> Floats | None:
        # The parent's method is bypassed, since it would be remembered under the same name.
        masses = Batch(self.tiles, self.events, self.count).weights()
        return masses * self.death_flags() if self.ipcw and masses is not None else masses


def order_statistics(rows: Floats, ranks: Numeric) -> Floats:
    """From each ordered row, the entries of these ranks. A rank is clipped to 1 … n, and NaN if not whole."""
    clipped = np.clip(ranks + np.zeros((len(rows), 1)), 1.0, rows.shape[1])
    nearest = np.rint(clipped)
    is_whole = abs(clipped - nearest) <= WHOLE_WITHIN * clipped
    places = np.where(is_whole, nearest - 1.0, 0.0).astype(np.int64)
    return np.where(is_whole, np.take_along_axis(rows, places, axis=1), np.nan)
