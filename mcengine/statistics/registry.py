"""The lists of built-in statistics, and the look-up from a name, a formula or a file to statistics."""

import re
from pathlib import Path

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
from mcengine.sums.statistic import Statistic, StatisticLike, StatisticsLike

# The five papers' tests, in forms that are scale-invariant and reject in the tail of ageing.
DEFAULT_FORMS: list[type[BuiltIn]] = [nbu2.Nbu2, nbul.Nbul, uba.Uba, ubact.Ubact, nbuc2.Nbuc2]
# The classical tests against a class of ageing laws.
CLASSICAL: list[type[BuiltIn]] = [
    hollander_proschan.HpNbu,
    hollander_proschan.HpNbue,
    hollander_proschan.HpDmrl,
    deshpande.Deshpande,
    klefsjo.KlefsjoIfr,
    klefsjo.KlefsjoIfra,
]
# Other standard one-sided tests of exponentiality.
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
# The five papers' statistics as they computed them, for checking their tables.
PAPER_FORMS: list[type[BuiltIn]] = [
    nbu2.Nbu2Paper,
    nbul.NbulPaper,
    uba.UbaPaper,
    ubact.UbactPaper,
    nbuc2.Nbuc2Paper,
    nbu2.Nbu2PaperCensored,
    nbul.NbulPaperCensored,
]
# The tests that a new statistic is compared with.
RIVALS: list[type[BuiltIn]] = [*DEFAULT_FORMS, *CLASSICAL, *DIRECTIONAL, *OMNIBUS]
BUILT_IN = {form.family: form for form in (*RIVALS, *PAPER_FORMS)}

_FROM_FILE = re.compile(r"(?P<path>.+\.py)(:(?P<name>[^:/\\]*)(:(?P<options>.*))?)?", re.IGNORECASE)


def statistic(name: str | Statistic) -> Statistic:
    """Get a test statistic from its name, from a formula, or from a function in a file.

    The other functions accept the same text directly, so you need this one only to compute the statistic on
    data or to inspect it. It gives no p-value: for that, use `ageing_test`.

    Parameters
    ----------
    name : str or Statistic
        A name from the catalogue, such as "nbu2", with any settings after a colon, as in "nbul:s=1" or
        "hp-nbue:tail=both"; a formula, such as "E[Y^2]", where Y is a time divided by the mean; or
        "file.py:function", which runs that file. A `Statistic` is returned as it is. To use a Python
        function that is already defined, see `define_statistic`.

    Returns
    -------
    Statistic
        Call it as ``statistic(times, event=None)`` to get its value, where `event` is 1 for a failure and 0
        for a right-censored time. Its `name` is its spelling in tables, and its `tail` says whether the test
        rejects for large values ("upper"), small ones ("lower") or "both".

    Raises
    ------
    InputError
        If the name is unknown, the formula or file cannot be read, a parameter is out of range, or the text
        lists several statistics, as "nbul:s=0.5,1" does.

    Examples
    --------
    >>> import mcengine as mc
    >>> times = [42, 43, 51, 61, 66, 69, 71, 81, 82, 82]
    >>> round(mc.statistic("hp-nbue")(times), 4)
    0.3241
    >>> mc.statistic("nbul:s=3/2")
    <statistic nbul:s=1.5, upper tail>

    A formula's tail is the one that Weibull ageing moves it towards.

    >>> second_moment = mc.statistic("E[Y^2]")
    >>> second_moment.tail, round(second_moment([1, 3]), 6)
    ('lower', 1.25)
    """
    first, *others = as_statistics([name])
    if others:
        raise InputError(
            f"One statistic is needed here, not {1 + len(others)}. Give one value for each parameter, as in "
            f"{first.spec}."
        )
    return first


def as_statistics(given: StatisticsLike, *, envelope: bool = False) -> list[Statistic]:
    """The statistics that `given` stands for, without repeats. `envelope` allows the power envelope."""
    by_name: dict[str, Statistic] = {}
    for each in (found for item in as_list(given) for found in find_statistics(item, Path())):
        first = by_name.setdefault(each.name, each)
        if first is not each and identity_of(first) != identity_of(each):
            raise InputError(f"Two different statistics are called {each.name!r}. Give one another name.")
    if not by_name:
        raise InputError("No statistic was given. Name one, such as nbu2.")
    if ENVELOPE in by_name.values() and not envelope:
        raise InputError(
            "envelope is not a single statistic: it is the highest attainable power against each law. Ask "
            "for it in a power table."
        )
    return list(by_name.values())


def find_statistics(name: StatisticLike, folder: Path) -> list[Statistic]:
    """The statistics that one name stands for. The path of a user's file is relative to `folder`."""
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
    return _from_catalogue(*split_spec(name))


def _names_a_file(match: re.Match[str], folder: Path) -> bool:
    """Whether text that contains a bracket is `file.py:function` for an existing file, and not a formula.

    A folder may have a bracket in its name. No valid formula contains a colon, so none is mistaken for a
    file.
    """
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
            "A formula cannot be called envelope, which is the name of the power envelope. Give it another "
            "name."
        )
    return found


def _from_catalogue(family: str, arguments: list[str]) -> list[Statistic]:
    """The built-in statistics of one family, one for each combination of the values in `arguments`."""
    if family == ENVELOPE.name:
        bind(family, (), arguments)
        return [ENVELOPE]
    if family not in BUILT_IN:
        error = unknown("statistic", family, [*BUILT_IN, ENVELOPE.name])
        if re.search(r"[(^*]", family):
            raise InputError(f"{error} A formula takes square brackets, as in E[Y^2].")
        raise error
    form, found = BUILT_IN[family], []
    for settings in combinations(family, arguments, [each.name for each in form.parameters]):
        tail = settings.pop("tail", None)
        plain = form(**bind(family, form.parameters, [f"{key}={value}" for key, value in settings.items()]))
        found.append(plain if tail is None else plain.with_tail(as_tail(tail)))
    return found
