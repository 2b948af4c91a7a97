"""Turning what a user gives as a law, whether text, a SciPy distribution or a list, into `Law` objects."""

from numbers import Real
from typing import Any, NamedTuple

from mcengine._util.specs import as_list, bind, split_spec, unknown
from mcengine.errors import InputError
from mcengine.laws import emnw
from mcengine.laws.base import Law, LawLike, LawsLike
from mcengine.laws.constructed import Mixture, Piecewise, Scaled
from mcengine.laws.discrete import Discrete
from mcengine.laws.families import EXPONENTIAL, FAMILIES, OneParameter
from mcengine.laws.identity import is_same_law
from mcengine.laws.notation import split_arguments, split_call, split_laws, split_list
from mcengine.laws.processes import Excess, shock_model
from mcengine.laws.scipy_names import PREFIX, from_scipy, frozen_from_name, is_discrete, is_scipy
from mcengine.laws.standard import WITH_PARAMETER, WITHOUT_PARAMETER
from mcengine.laws.systems import Parallel, Series, Standby, System


class _Syntax(NamedTuple):
    """How one construction is written. The example and the meaning appear in help texts and errors."""

    example: str
    meaning: str
    keywords: list[str]


_CONSTRUCTIONS = {
    "standby": _Syntax("standby(gamma:2, weibull:2)", "the sum of lifetimes", ["count"]),
    "parallel": _Syntax(
        "parallel(weibull:2, count=3)", "the longest of a fixed or random number of lifetimes", ["count"]
    ),
    "series": _Syntax(
        "series(gamma:2, lfr:1)", "the shortest of a fixed or random number of lifetimes", ["count"]
    ),
    "mixture": _Syntax(
        "mixture(exponential, gamma:3, weights=[0.3, 0.7])", "one law picked at random", ["weights"]
    ),
    "scaled": _Syntax("scaled(exponential, by=5)", "a lifetime times a constant", ["by"]),
    "shocks": _Syntax(
        "shocks([1, 0.8, 0.3], rate=2)",
        "Poisson shocks, given the probabilities of surviving 0, 1, … of them; gaps=LAW for other shocks",
        ["rate", "gaps"],
    ),
    "excess": _Syntax("excess(weibull:2, at=1.5)", "the wait from a given time to the next renewal", ["at"]),
    "piecewise": _Syntax(
        "piecewise(rates=[1, 3], breaks=[0.5])", "a piecewise constant hazard rate", ["rates", "breaks"]
    ),
}
_SYSTEMS: dict[str, type[System]] = {system.word: system for system in (Standby, Parallel, Series)}

WITH_THETA: dict[str, type[OneParameter]] = {**FAMILIES, **WITH_PARAMETER}
_FIXED: dict[str, Law] = {EXPONENTIAL.name: EXPONENTIAL, **WITHOUT_PARAMETER}

LAW_HELP: list[tuple[str, str]] = [
    (EXPONENTIAL.name, "survival exp(−x)"),
    *((f"{name}:2", family.formula) for name, family in WITH_THETA.items()),
    (f"{emnw.NAME}:3", emnw.Emnw.formula),
    *((name, law.formula) for name, law in WITHOUT_PARAMETER.items()),
    ("scipy.lognorm:s=0.5", "any continuous law of scipy.stats that starts at 0 or above"),
    *((syntax.example, syntax.meaning) for syntax in _CONSTRUCTIONS.values()),
]


def as_laws(spec: LawsLike) -> list[Law]:
    """Return the laws in a name, a law or a list of those, without repeats. `weibull:1.5,2` is two laws."""
    laws: dict[str, Law] = {}
    for law in (each for item in as_list(spec) for each in _laws_in(item)):
        if not is_same_law(laws.setdefault(law.name, law), law):
            raise InputError(f"Two different laws are called {law.name!r}. Give one another name.")
    if not laws:
        raise InputError("No law was given. Name one, as in weibull:2.")
    return list(laws.values())


def as_law(given: LawLike) -> Law:
    """Return the lifetime distribution that a name or a SciPy distribution stands for.

    Every function that takes a law also takes its name. Call this one when you want the object itself, to
    evaluate its survival function or to draw from it.

    Parameters
    ----------
    given : str, Law or SciPy distribution
        One law. Text may name a built-in law ("weibull:2"), one of SciPy's ("scipy.lognorm:s=0.5") or a
        construction ("parallel(weibull:2, count=3)"); `mcengine list` shows them all. The number in
        "weibull:2" or "gamma:2" is the shape, not the scale. A SciPy distribution must be continuous, and
        take no negative values.

    Returns
    -------
    Law
        The distribution, with its canonical `name` and the methods `survival(x)`, `log_survival(x)` and
        `sample(size, generator)`.

    Raises
    ------
    InputError
        If the name is unknown, a parameter is out of range, the distribution is discrete or can be
        negative, or the text names several laws, as "weibull:1.5,2" does.

    See Also
    --------
    mcengine.constructions : Systems, mixtures and shock models built from other laws.

    Examples
    --------
    >>> import mcengine as mc
    >>> law = mc.law("Weibull:theta=2")
    >>> law.name
    'weibull:2'
    >>> law.survival([0.5, 1.0]).round(4).tolist()
    [0.7788, 0.3679]
    """
    laws = as_laws(given)
    if len(laws) > 1:
        raise InputError(f"One law is needed here, not {len(laws)}. Give one, as in {laws[0].name}.")
    return laws[0]


def as_part(word: str, spec: LawLike) -> Law:
    """Return one law for the construction `word`.

    Inside a construction, `gamma:2, 3` is more likely a mistake than two laws, so it is refused.
    """
    laws = _laws_in(spec)
    if len(laws) > 1:
        raise InputError(
            f"{word}: {spec!r} is {len(laws)} laws. Write each law in full, and name any other number, "
            f"as in {_CONSTRUCTIONS[word].example}."
        )
    return laws[0]


def discrete_or_none(spec: object) -> Discrete | None:
    """Return the discrete law that `spec` stands for, or None if it is not one.

    A discrete law may be given as text, as a list of survival probabilities or as a SciPy distribution.
    """
    if isinstance(spec, Discrete):
        return spec
    if isinstance(spec, str):
        text, *others = split_laws(spec.lower())
        word, inside = split_call(text) or ("", "")
        if others:
            return None
        if word == "discrete":
            unnamed, named = split_arguments(word, inside, ["then"])
            return Discrete([value for piece in unnamed for value in split_list(piece)], **named)
        if text.startswith("["):
            return Discrete(split_list(text))
        if text.startswith(PREFIX) and not word:
            return discrete_or_none(frozen_from_name(*split_spec(text)))
        return None
    if is_discrete(spec):
        return Discrete.from_scipy(spec)
    values = as_list(spec)
    is_list = bool(values) and values[0] is not spec  # `as_list` wraps anything that is not a list.
    return Discrete(values) if is_list and all(isinstance(value, Real) for value in values) else None


def as_discrete(spec: object) -> Discrete:
    """Return the discrete law that `spec` stands for, and raise InputError if it is not one."""
    law = discrete_or_none(spec)
    if law is None:
        raise InputError(f"{spec!r} is not a discrete law. List survival probabilities, as in [1, 0.8, 0.3].")
    return law


def as_count(spec: Any) -> Any:
    """Return a random count as its discrete law, and anything else unchanged.

    `System` then checks that anything else is None or a whole number.
    """
    return discrete_or_none(spec) or spec


def _laws_in(item: object) -> list[Law]:
    """Return the continuous laws in one item: a `Law`, text or a SciPy distribution."""
    if isinstance(item, Law):
        return [item]
    if isinstance(item, str):
        return [law for text in split_laws(item.lower()) for law in _parse_one(text)]
    if isinstance(item, Discrete) or is_discrete(item):
        raise _discrete_error()
    if is_scipy(item):
        return [from_scipy(item)]
    raise InputError(f"{item!r:.80} is not a law. Give a name, as in weibull:2, or a SciPy distribution.")


def _discrete_error() -> InputError:
    return InputError(
        "That law is discrete, and a lifetime needs a continuous one. To use it as the number of shocks to "
        "failure, put it inside shocks(...)."
    )


def _parse_one(text: str) -> list[Law]:
    """Parse one name with its arguments. A family with several values of θ gives several laws."""
    call = split_call(text)
    name, arguments = (call[0], []) if call else split_spec(text)
    if name == "discrete" or text.startswith("["):
        raise _discrete_error()
    if name in _CONSTRUCTIONS:
        if not call:
            raise InputError(f"{name} takes its arguments in brackets, as in {_CONSTRUCTIONS[name].example}.")
        return [_construct(*call)]
    if name.startswith(PREFIX) and "#" in text:
        raise InputError(f"{text} labels a law that was made in Python. Give the object itself.")
    if not (name in WITH_THETA or name in _FIXED or name == emnw.NAME or name.startswith(PREFIX)):
        raise unknown("law", name, [*_FIXED, *WITH_THETA, emnw.NAME, *_CONSTRUCTIONS, f"{PREFIX}NAME"])
    if call:
        spelling = f"{name}:{call[1]}" if call[1].strip() else name
        raise InputError(f"Only constructed laws take brackets. Write {spelling}.")
    if name.startswith(PREFIX):
        return _laws_in(frozen_from_name(name, arguments))
    if name == emnw.NAME:
        return [*emnw.emnw_laws(arguments)]
    if name in _FIXED:
        bind(name, (), arguments)
        return [_FIXED[name]]
    family = WITH_THETA[name]
    # Each argument is the θ of one law. With no argument, `bind` reports that θ is missing.
    argument_lists = [[argument] for argument in arguments] if arguments else [[]]
    return [family(**bind(name, [family.parameter], each)) for each in argument_lists]


def _construct(word: str, inside: str) -> Law:
    """Build the law that is written `word(inside)`."""
    example, _, keywords = _CONSTRUCTIONS[word]
    unnamed, named = split_arguments(word, inside, keywords)
    malformed = InputError(f"Cannot read {word}({inside}). Write it as in {example}.")
    if word in ("scaled", "excess", "piecewise") and len(named) < len(keywords):
        raise malformed
    if word == "piecewise":
        if unnamed:
            raise malformed
        return Piecewise(split_list(named["rates"]), split_list(named["breaks"]))
    if word == "shocks":
        if len(unnamed) != 1:
            raise malformed
        gaps = [as_part(word, gap) for gap in split_list(named["gaps"])] if "gaps" in named else None
        return shock_model(as_discrete(unnamed[0]), named.get("rate"), gaps)
    if not all(piece[:1].isalpha() for piece in unnamed):
        raise malformed
    parts = [as_part(word, piece) for piece in unnamed]
    if word == "mixture":
        return Mixture(parts, split_list(named["weights"]) if named else None)
    if word == "scaled":
        return Scaled(parts, named["by"])
    if word == "excess":
        return Excess(parts, named["at"])
    return _SYSTEMS[word](parts, as_count(named.get("count")))
