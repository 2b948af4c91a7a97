"""Monte Carlo tests of exponentiality against ageing, for complete and right-censored lifetimes.

The names in `__all__` are public; docs/python.md describes them. Each is imported when first used, so that
the command line starts without NumPy or Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcengine._version import __version__
from mcengine.errors import InputError, McengineWarning, RunError

if TYPE_CHECKING:
    from mcengine.io.lifetimes import read_lifetimes
    from mcengine.laws.parse import as_law as law
    from mcengine.statistics.custom import define_statistic
    from mcengine.statistics.registry import statistic
    from mcengine.studies.critical import critical_values
    from mcengine.studies.efficiency import efficiency
    from mcengine.studies.power import power
    from mcengine.studies.simulate import simulate

_HOMES = {
    "critical_values": "studies.critical:critical_values",
    "define_statistic": "statistics.custom:define_statistic",
    "efficiency": "studies.efficiency:efficiency",
    "law": "laws.parse:as_law",
    "power": "studies.power:power",
    "read_lifetimes": "io.lifetimes:read_lifetimes",
    "simulate": "studies.simulate:simulate",
    "statistic": "statistics.registry:statistic",
}

__all__ = [
    "InputError",
    "McengineWarning",
    "RunError",
    "__version__",
    "critical_values",
    "define_statistic",
    "efficiency",
    "law",
    "power",
    "read_lifetimes",
    "simulate",
    "statistic",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcengine' has no attribute {name!r}")
    module, _, attribute = _HOMES[name].partition(":")
    return getattr(importlib.import_module(f"mcengine.{module}"), attribute)


def __dir__() -> list[str]:
    return __all__
