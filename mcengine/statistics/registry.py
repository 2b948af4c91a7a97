"""The built-in statistics, and the way from what a user wrote to statistics."""

import re
from pathlib import Path
from typing import Any

from mcengine._util.encodings import system_path
from mcengine._util.specs import as_list, as_tail, bind, combinations, split_spec, unknown
from mcengine.errors import InputError
from mcengine.statistics import (
    deshpande,
    directional,
    hollander_proschan,
    klefsjo,
    nbu2,
    nbuc2,
    nbul,
    proschan_pyke,
    uba,
    ubact,
    weibull_lr,
)
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.custom.subclasses import identity_of
from mcengine.statistics.envelope import ENVELOPE
from mcengine.statistics.formulas.typed import read_formulas
from mcengine.statistics.omnibus import OMNIBUS
from mcengine.sums.statistic import Statistic

DEFAULT_FORMS: list[type[BuiltIn]] = [nbu2.Nbu2, nbul.Nbul, uba.Uba, ubact.Ubact, nbuc2.Nbuc2]
CLASSICAL: list[type[BuiltIn]] = [
    hollander_proschan.HpNbu,
    hollander_proschan.HpNbue,
    hollander_proschan.HpDmrl,
    deshpande.Deshpande,
    klefsjo.KlefsjoIfr,
    klefsjo.KlefsjoIfra,
]
DIRECTIONAL: list[type[BuiltIn]] = [
    directional.EppsPulley,
    directional.CoxOakes,
    directional.Moran,
    directional.Greenwood,
    directional.Jackson,
    directional.Gini,
    directional.ShapiroWilk,
    directional.Gnedenko,
    directional.Lorenz,
    directional.Pietra,
    directional.Kochar,
    proschan_pyke.ProschanPyke,
    weibull_lr.WeibullLr,
]
PAPER_FORMS: list[type[BuiltIn]] = [
    nbu2.Nbu2Paper,
    nbul.NbulPaper,
    uba.UbaPaper,
    ubact.UbactPaper,
    nbuc2.Nbuc2Paper,
    nbu2.Nbu2PaperCensored,
    nbul.NbulPaperCensored,
]
RIVALS: list[type[BuiltIn]] = [*DEFAULT_FORMS, *CLASSICAL, *DIRECTIONAL, *OMNIBUS]
BUILT_IN = {form.family: form for form in (*RIVALS, *PAPER_FORMS)}

_FROM_FILE = re.compile(r"(?P<path>.+\.py)(:(?P<name>[^:/\\]*)(:(?P<options>.*))?)?", re.IGNORECASE)


def statistic(name: str | Statistic) -> Statistic:
    """The statistic called `name`, such as "nbu2", "nbul:s=1", "E[Y^2]" or "file.py:function".

    Call the result on lifetimes to get its value: `statistic("nbu2")(times, event=None)`.
    """
    first, *others = as_statistics([name])
    if others:
        raise InputError(
            f"One statistic is needed here, not {1 + len(others)}. Give one value for each parameter, as in "
            f"{first.spec}."
        )
    return first


def as_statistics(given: Any, *, envelope: bool = False) -> list[Statistic]:
    """The statistics in a name, a statistic or a list of those, without repeats."""
    by_name: dict[str, Statistic] = {}
    for each in (found for item in as_list(given) for found in find_statistics(item, Path())):
        first = by_name.setdefault(each.name, each)
        if first is not each and identity_of(first) != identity_of(each):
            raise InputError(f"Two different statistics are called {each.name!r}. Give one another name.")
    if not by_name:
        raise InputError("No statistic was given. Name one, such as nbu2.")
    if ENVELOPE in by_name.values() and not envelope:
        raise InputError(
            "envelope is no one statistic, but the best power against each law. Ask for it in a power table."
        )
    return list(by_name.values())


def find_statistics(name: Any, folder: Path) -> list[Statistic]:
    """Those that one name stands for, with the path of a user's file taken from `folder`."""
    if isinstance(name, Statistic):
        return [name]
    if not isinstance(name, str):
        cure = "Wrap it with `define_statistic`" if callable(name) else "Give a name such as 'nbu2'"
        raise InputError(f"{name!r} is not a statistic. {cure}.")
    match = _FROM_FILE.fullmatch(name.strip()) if len(name) < 10_000 else None
    if "[" in name and not (match and _names_a_file(match, folder)):
        return _as_formulas(name)
    if match:
        from mcengine.statistics.custom.from_file import load_statistics

        return load_statistics(folder, match["path"], match["name"], match["options"])
    return _built_in(*split_spec(name))


def _names_a_file(match: re.Match[str], folder: Path) -> bool:
    """A folder may have a bracket in its name. No formula that parses holds the colon that this needs."""
    if not (match["name"] or "").isidentifier() or "[" in (match["options"] or ""):
        return False
    try:
        return Path(system_path(folder / Path(match["path"]).expanduser())).is_file()
    except (OSError, ValueError, RuntimeError):
        return False


def _as_formulas(text: str) -> list[Statistic]:
    found = read_formulas(text)
    if found[0].name.lower() == ENVELOPE.name:
        raise InputError(
            "A formula cannot be called envelope, which is the limit on power. Give it another name."
        )
    return found


def _built_in(family: str, arguments: list[str]) -> list[Statistic]:
    if family == ENVELOPE.name:
        bind(family, (), arguments)
        return [ENVELOPE]
    if family not in BUILT_IN:
        error = unknown("statistic", family, [*BUILT_IN, ENVELOPE.name])
        formula = " A formula takes square brackets, as in E[Y^2]." * bool(re.search(r"[(^*]", family))
        raise InputError(f"{error}{formula}")
    form, found = BUILT_IN[family], []
    for settings in combinations(family, arguments, [each.name for each in form.parameters]):
        tail = settings.pop("tail", None)
        plain = form(**bind(family, form.parameters, [f"{key}={value}" for key, value in settings.items()]))
        found.append(plain if tail is None else plain.with_tail(as_tail(tail)))
    return found
