"""Monte Carlo tests of exponentiality against ageing, for complete and right-censored lifetimes.

The names in `__all__` are public; docs/python.md describes them. Each is imported when first used, so that
the command line starts without NumPy or Numba.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from mcengine._version import __version__
from mcengine.errors import InputError, McengineWarning, RunError

_HOMES = {
    "AgeingResult": "inference.results",
    "BatteryResult": "inference.results",
    "WearOutResult": "inference.results",
    "ageing_battery": "inference.ageing_tests",
    "ageing_test": "inference.ageing_tests",
    "audit_table": "review.audit.any_table",
    "classify": "laws.ageing.classify",
    "critical_values": "studies.critical",
    "define_statistic": "statistics.custom.function",
    "efficiency": "studies.efficiency",
    "judge": "review.judge.judge",
    "law": "laws.parse:as_law",
    "moment_inequality": "laws.ageing.moments",
    "plot": "report.public",
    "power": "studies.power",
    "read_lifetimes": "reader",
    "render": "report.public",
    "run_study": "studies.run_study",
    "sample_size": "studies.planning.sample_size",
    "simulate": "studies.simulate",
    "statistic": "statistics.registry",
    "wear_out": "inference.wear_out",
}

__all__ = [
    "AgeingResult",
    "BatteryResult",
    "InputError",
    "McengineWarning",
    "RunError",
    "WearOutResult",
    "__version__",
    "ageing_battery",
    "ageing_test",
    "audit_table",
    "classify",
    "constructions",
    "critical_values",
    "define_statistic",
    "efficiency",
    "judge",
    "law",
    "moment_inequality",
    "plot",
    "power",
    "read_lifetimes",
    "render",
    "run_study",
    "sample_size",
    "simulate",
    "statistic",
    "wear_out",
]

if TYPE_CHECKING:
    from mcengine import constructions
    from mcengine.inference.ageing_tests import ageing_battery, ageing_test
    from mcengine.inference.results import AgeingResult, BatteryResult, WearOutResult
    from mcengine.inference.wear_out import wear_out
    from mcengine.laws.ageing.classify import classify
    from mcengine.laws.ageing.moments import moment_inequality
    from mcengine.laws.parse import as_law as law
    from mcengine.reader import read_lifetimes
    from mcengine.report.public import plot, render
    from mcengine.review.audit.any_table import audit_table
    from mcengine.review.judge.judge import judge
    from mcengine.statistics.custom.function import define_statistic
    from mcengine.statistics.registry import statistic
    from mcengine.studies.critical import critical_values
    from mcengine.studies.efficiency import efficiency
    from mcengine.studies.planning.sample_size import sample_size
    from mcengine.studies.power import power
    from mcengine.studies.run_study import run_study
    from mcengine.studies.simulate import simulate
else:

    def __getattr__(name: str) -> object:
        if name == "constructions":
            return importlib.import_module("mcengine.constructions")
        if name not in _HOMES:
            raise AttributeError(f"module 'mcengine' has no attribute {name!r}")
        module, _, attribute = _HOMES[name].partition(":")
        return getattr(importlib.import_module(f"mcengine.{module}"), attribute or name)


def __dir__() -> list[str]:
    return __all__


def _show_tables_in_notebooks() -> None:
    """Arrow's class takes no new method, so IPython is told instead, unless it has a way already."""
    if shell := getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)():
        formatter = shell.display_formatter.formatters["text/html"]
        if "pyarrow.lib.Table" not in formatter:
            formatter.for_type_by_name(
                "pyarrow.lib",
                "Table",
                lambda table: importlib.import_module("mcengine.report.public").in_notebook(table),
            )


_show_tables_in_notebooks()
