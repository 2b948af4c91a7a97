"""Monte Carlo tests of exponentiality against ageing, for complete and right-censored lifetimes.

The names in `__all__` are public; docs/python.md describes them. Each is imported when first used, so that
the command line starts without NumPy or Numba.
"""

import importlib
from typing import TYPE_CHECKING

from mcengine._version import __version__
from mcengine.errors import InputError, McengineWarning, RunError

_HOMES = {
    "AgeingResult": "inference.results",
    "BatteryResult": "inference.results",
    "WearOutResult": "inference.results",
    "ageing_battery": "inference.ageing_tests",
    "ageing_test": "inference.ageing_tests",
    "classify": "theory.classes",
    "critical_values": "studies.critical",
    "define_statistic": "custom.function",
    "efficiency": "studies.efficiency",
    "law": "laws.parse:as_law",
    "moment_inequality": "theory.moments",
    "power": "studies.power",
    "read_lifetimes": "io.lifetimes",
    "run_study": "report.study",
    "sample_size": "inference.sample_size",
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
    "classify",
    "constructions",
    "critical_values",
    "define_statistic",
    "efficiency",
    "law",
    "moment_inequality",
    "power",
    "read_lifetimes",
    "run_study",
    "sample_size",
    "simulate",
    "statistic",
    "wear_out",
]

if TYPE_CHECKING:
    from mcengine import constructions
    from mcengine.custom.function import define_statistic
    from mcengine.inference.ageing_tests import ageing_battery, ageing_test
    from mcengine.inference.results import AgeingResult, BatteryResult, WearOutResult
    from mcengine.inference.sample_size import sample_size
    from mcengine.inference.wear_out import wear_out
    from mcengine.io.lifetimes import read_lifetimes
    from mcengine.laws.parse import as_law as law
    from mcengine.report.study import run_study
    from mcengine.statistics.registry import statistic
    from mcengine.studies.critical import critical_values
    from mcengine.studies.efficiency import efficiency
    from mcengine.studies.power import power
    from mcengine.studies.simulate import simulate
    from mcengine.theory.classes import classify
    from mcengine.theory.moments import moment_inequality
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
