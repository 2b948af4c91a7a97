"""Whether an alternative law ages. Only a lead against one that does counts as a lead against ageing."""

from mcengine.errors import InputError
from mcengine.laws.ageing.classify import classify
from mcengine.laws.base import Law
from mcengine.laws.emnw import Emnw
from mcengine.laws.families import Family
from mcengine.laws.standard import Chen, Dhillon, Gompertz, HalfNormal, Lognormal, Uniform

_IN_NO_CLASS = "is in no ageing class"
_CONSTANT = "is exponential: its hazard is constant"
_FALLING = "describes early failures, not ageing: its hazard falls"
# A bathtub of Chen's that is at least this deep is in no class. One that is shallower is classified.
_DEEP_BATHTUB = 0.5


def why_not_ageing(law: Law) -> str:
    """Return a predicate that says why the law does not age, or "" if it belongs to an ageing class."""
    if isinstance(law, Family):
        return "" if law.theta > law.null_theta else _CONSTANT if law.theta == law.null_theta else _FALLING
    if isinstance(law, Emnw):
        return "" if law.theta else _CONSTANT
    if isinstance(law, Gompertz | HalfNormal | Uniform) or (isinstance(law, Chen) and law.theta >= 1):
        return ""
    if isinstance(law, Chen) and law.theta <= _DEEP_BATHTUB:
        return f"{_IN_NO_CLASS}: its hazard falls and then rises"
    if isinstance(law, Lognormal) or (isinstance(law, Dhillon) and law.theta > 0):
        return f"{_IN_NO_CLASS}: its hazard rises and then falls"
    try:
        verdicts = {row["class"]: row["verdict"] for row in classify(law).to_pylist()}
    except InputError:
        return "could not be shown to belong to an ageing class"
    if "holds" in verdicts.values():
        return ""
    return {"boundary": _CONSTANT, "dual": _FALLING}.get(
        verdicts["IFR"], f"{_IN_NO_CLASS}, by a numerical check"
    )
