"""The corrected tables, for the default form of each of the five papers' statistics."""

from dataclasses import dataclass

from mcengine.laws.censoring import SCHEMES
from mcengine.review.papers.printed_tables import printed_cells
from mcengine.review.papers.slips import SCHEME
from mcengine.statistics.registry import DEFAULT_FORMS
from mcengine.studies.critical import CriticalRequest
from mcengine.studies.power import PowerRequest
from mcengine.studies.request import TableRequest

_ALPHAS = (0.1, 0.05, 0.02, 0.01)


@dataclass(frozen=True)
class Replacement:
    """A corrected table, on the sample sizes and laws of the printed tables that it `replaces`.

    `name` is the stem of its files.
    """

    name: str
    title: str
    replaces: tuple[str, ...]
    censoring: tuple[str, ...] = ()

    def request(self, replications: int, seed: int) -> TableRequest:
        """Return the request that computes the table."""
        cells = [cell for cell in printed_cells() if cell.table in self.replaces]
        forms, sizes = [form.family for form in DEFAULT_FORMS], sorted({cell.n for cell in cells})
        censoring = list(self.censoring)
        if laws := sorted({f"{cell.family}:{cell.theta:g}" for cell in cells if cell.family}):
            return PowerRequest(forms, laws, sizes, censoring=censoring, replications=replications, seed=seed)
        return CriticalRequest(forms, sizes, _ALPHAS, censoring, replications=replications, seed=seed)


REPLACEMENTS = (
    Replacement("critical_values", "Critical values", ("nbu2-2.3", "nbul-1", "uba-3.1", "ubact-1")),
    Replacement("power", "Power at the 5% level", ("nbu2-2.4", "nbul-2", "uba-4.1")),
    Replacement(
        "censored_critical_values",
        "Critical values under censoring",
        ("nbu2-3.1", "nbul-3"),
        tuple(f"{kind}:30%" for kind in SCHEMES),
    ),
    Replacement(
        "censored_critical_values_large_n",
        "Critical values under censoring, large n",
        ("ubact-4",),
        (SCHEME,),
    ),
)
