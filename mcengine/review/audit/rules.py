"""Checking a rejection rate whose critical value differs between samples, or depends on the censoring.

These are the bootstrap rule, and the normal rule under censoring. A table of power simulates them, and no
slips are tried.
"""

import math

from mcengine._util import limits
from mcengine.engine.driver import Engine
from mcengine.errors import InputError
from mcengine.report.rows import Row
from mcengine.review.audit import tolerance
from mcengine.review.audit.cells import Design, PrintedCell
from mcengine.review.audit.models import RejectionRateModel
from mcengine.studies.power import BOOTSTRAP, NORMAL, PowerRequest


def needs_power_table(design: Design) -> bool:
    """Return whether the critical value under `design` is more than one fixed number or null quantile."""
    if design.rule == BOOTSTRAP:
        # With one null distribution for all samples, the bootstrap finds the simulated critical value.
        return not (design.statistic.unit_free and (not design.scheme or design.scheme.fixes_failure_count))
    return design.rule == NORMAL and design.scheme is not None


def by_power_table(cell: PrintedCell) -> RejectionRateModel:
    """Model the cell as what the table says it is."""
    assert cell.design
    assert cell.law
    rate = "size" if cell.is_under_null else "power"
    how = "a bootstrap of each sample" if cell.rule == BOOTSTRAP else "the critical value of its normal limit"
    description = f"The {rate} of {cell.design.statistic.name}, with {how}."
    return RejectionRateModel(
        description, (), 1 - cell.alpha, cell.law, cell.design.scheme, by_power_table=True
    )


class RuleSimulation:
    """The simulation of one printed cell under its rule. An unsupported design is refused at once."""

    def __init__(self, cell: PrintedCell, replications: int, seed: int) -> None:
        assert cell.design
        assert cell.law
        self._cell, design = cell, cell.design
        try:
            self._request = PowerRequest(
                design.statistic,
                cell.law,
                cell.n,
                cell.alpha,
                design.scheme.name if design.scheme else None,
                rule=str(design.rule),
                method=design.method,
                replications=min(replications, limits.MAX_TEST_REPLICATIONS),
                seed=seed,
            )
        except InputError as error:
            raise InputError(
                f"The table is for the {design.rule} rule, and cannot be audited. {error}"
            ) from None

    def cost(self) -> float:
        """Return the estimated processor time, in nanoseconds."""
        return self._request.cost()

    def run(self, engine: Engine) -> tuple[Row, float]:
        """Return the simulated row of a power table, and the z of the printed number."""
        [row] = self._request.compute(engine).to_pylist()
        assert self._cell.design
        theirs, ours, power = self._cell.replications or 1, row["replications"], row["power"]
        z = tolerance.proportion_z(self._cell.text, theirs, round(power * ours), ours)
        # Only some samples are bootstrapped, so our error is more than binomial. So is that of a table that
        # mcengine itself made.
        binomial = max(power * (1 - power), 1 / ours)
        excess = max(row["se"] ** 2 * ours / binomial, 1.0)
        their_excess = excess if self._cell.design.is_subsampled else 1.0
        return row, z / math.sqrt((their_excess / theirs + excess / ours) / (1 / theirs + 1 / ours))
