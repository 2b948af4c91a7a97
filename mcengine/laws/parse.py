"""From what a user wrote to laws."""

from numbers import Real
from typing import Any

from mcengine._util.specs import as_list, bind, split_spec, unknown
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.constructed import Mixture, Piecewise, Scaled
from mcengine.laws.discrete import Discrete
from mcengine.laws.families import EXPONENTIAL, FAMILIES, OneParameter
from mcengine.laws.identity import is_same_law
from mcengine.laws.notation import listed, split_arguments, split_call, split_laws
from mcengine.laws.processes import Excess, shock_model
from mcengine.laws.scipy_names import PREFIX, from_scipy, is_discrete, is_scipy, look_up
from mcengine.laws.standard import WITH_PARAMETER, WITHOUT_PARAMETER
from mcengine.laws.systems import Parallel, Series, Standby

# For each construction: an example, its meaning, and its keywords.
_CONSTRUCTIONS = {
    "standby": ("standby(gamma:2, weibull:2)", "the sum of lifetimes", ["count"]),
    "parallel": ("parallel(weibull:2, count=3)", "the longest of a fixed or random number", ["count"]),
    "series": ("series(gamma:2, lfr:1)", "the shortest of a fixed or random number", ["count"]),
    "mixture": ("mixture(exponential, gamma:3, weights=[0.3, 0.7])", "one law picked at random", ["weights"]),
    "scaled": ("scaled(exponential, by=5)", "a lifetime times a constant", ["by"]),
    "shocks": (
        "shocks([1, 0.8, 0.3], rate=2)",
        "Poisson shocks, from the chances of surviving 0, 1, … of them; gaps=LAW for other shocks",
        ["rate", "gaps"],
    ),
    "excess": ("excess(weibull:2, at=1.5)", "the wait from a given time to the next renewal", ["at"]),
    "piecewise": ("piecewise(rates=[1, 3], breaks=[0.5])", "a stepped hazard rate", ["rates", "breaks"]),
}

WITH_THETA: dict[str, type[OneParameter]] = {**FAMILIES, **WITH_PARAMETER}
_FIXED: dict[str, Law] = {EXPONENTIAL.name: EXPONENTIAL, **WITHOUT_PARAMETER}

LAW_HELP: list[tuple[str, str]] = [
    (EXPONENTIAL.name, "survival exp(−x)"),
    *((f"{name}:2", family.formula) for name, family in WITH_THETA.items()),
    *((name, law.formula) for name, law in WITHOUT_PARAMETER.items()),
    ("scipy.lognorm:s=0.5", "any continuous law of scipy.stats that starts at 0 or above"),
    *((example, meaning) for example, meaning, _ in _CONSTRUCTIONS.values()),
]


def as_laws(given: Any) -> list[Law]:
    """The laws in a name, a law, or a list of those, without repeats. `weibull:1.5,2` is two."""
    laws: dict[str, Law] = {}
    for law in (each for item in as_list(given) for each in _expand(item)):
        if not is_same_law(laws.setdefault(law.name, law), law):
            raise InputError(f"Two different laws are called {law.name!r}. Give one another name.")
    if not laws:
        raise InputError("No law was given. Name one, as in weibull:2.")
    return list(laws.values())


def as_law(given: Any) -> Law:
    """The one law that a name, a SciPy distribution or a law stands for."""
    laws = as_laws(given)
    if len(laws) > 1:
        raise InputError(f"One law is needed here, not {len(laws)}. Give one, as in {laws[0].name}.")
    return laws[0]


def as_part(word: str, given: Any) -> Law:
    """One law within the construction `word`, where `gamma:2, 3` is more likely a slip than two laws."""
    laws = _expand(given)
    if len(laws) > 1:
        raise InputError(
            f"{word}: {given!r} is {len(laws)} laws. Write each law in full, and name any other number, "
            f"as in {_CONSTRUCTIONS[word][0]}."
        )
    return laws[0]


def discrete_or_none(given: Any) -> Discrete | None:
    """The discrete law in `given`, if it is one: its text, a list of survival probabilities, or SciPy's."""
    if isinstance(given, Discrete):
        return given
    if isinstance(given, str):
        text, *others = split_laws(given.lower())
        word, inside = split_call(text) or ("", "")
        if others:
            return None
        if word == "discrete":
            unnamed, named = split_arguments(word, inside, ["then"])
            return Discrete([value for piece in unnamed for value in listed(piece)], **named)
        if text.startswith("["):
            return Discrete(listed(text))
        return discrete_or_none(look_up(*split_spec(text))) if text.startswith(PREFIX) and not word else None
    if is_discrete(given):
        return Discrete.from_scipy(given)
    values = as_list(given)
    is_list = bool(values) and values[0] is not given
    return Discrete(values) if is_list and all(isinstance(value, Real) for value in values) else None


def as_discrete(given: Any) -> Discrete:
    law = discrete_or_none(given)
    if law is None:
        raise InputError(
            f"{given!r} is not a discrete law. List survival probabilities, as in [1, 0.8, 0.3]."
        )
    return law


def as_count(given: Any) -> Any:
    """A random count as its law. Anything else is left for the system to read as a whole number."""
    return discrete_or_none(given) or given


def _expand(item: Any) -> list[Law]:
    if isinstance(item, Law):
        return [item]
    if isinstance(item, str):
        return [law for text in split_laws(item.lower()) for law in _read(text)]
    if isinstance(item, Discrete) or is_discrete(item):
        raise _discrete_error()
    if is_scipy(item):
        return [from_scipy(item)]
    raise InputError(f"{item!r:.80} is not a law. Give a name, as in weibull:2, or a SciPy distribution.")


def _discrete_error() -> InputError:
    return InputError(
        "That law is discrete, and a lifetime needs a continuous one. shocks(...) makes one of it."
    )


def _read(text: str) -> list[Law]:
    call = split_call(text)
    name, arguments = (call[0], []) if call else split_spec(text)
    if name == "discrete" or text.startswith("["):
        raise _discrete_error()
    if name in _CONSTRUCTIONS:
        if not call:
            raise InputError(f"{name} takes its arguments in brackets, as in {_CONSTRUCTIONS[name][0]}.")
        return [_construct(*call)]
    if name.startswith(PREFIX) and "#" in text:
        raise InputError(f"{text} labels a law that was made in Python. Give the object itself.")
    if not (name in WITH_THETA or name in _FIXED or name.startswith(PREFIX)):
        raise unknown("law", name, [*_FIXED, *WITH_THETA, *_CONSTRUCTIONS, f"{PREFIX}NAME"])
    if call:
        spelling = f"{name}:{call[1]}" if call[1].strip() else name
        raise InputError(f"Only constructed laws take brackets. Write {spelling}.")
    if name.startswith(PREFIX):
        return _expand(look_up(name, arguments))
    if name in _FIXED:
        bind(name, (), arguments)
        return [_FIXED[name]]
    family = WITH_THETA[name]
    return [family(**bind(name, [family.parameter], each)) for each in [[a] for a in arguments] or [[]]]


def _construct(word: str, inside: str) -> Law:
    example, _, keywords = _CONSTRUCTIONS[word]
    unnamed, named = split_arguments(word, inside, keywords)
    misspelt = InputError(f"Cannot read {word}({inside}). Write it as in {example}.")
    if word in ("scaled", "excess", "piecewise") and len(named) < len(keywords):
        raise misspelt
    if word == "piecewise":
        if unnamed:
            raise misspelt
        return Piecewise(listed(named["rates"]), listed(named["breaks"]))
    if word == "shocks":
        if len(unnamed) != 1:
            raise misspelt
        gaps = [as_part(word, gap) for gap in listed(named["gaps"])] if "gaps" in named else None
        return shock_model(as_discrete(unnamed[0]), named.get("rate"), gaps)
    if not all(piece[:1].isalpha() for piece in unnamed):
        raise misspelt
    parts = [as_part(word, piece) for piece in unnamed]
    if word == "mixture":
        return Mixture(parts, listed(named["weights"]) if named else None)
    if word in ("scaled", "excess"):
        return (Scaled if word == "scaled" else Excess)(parts, *named.values())
    system = Standby if word == "standby" else Parallel if word == "parallel" else Series
    return system(parts, as_count(named.get("count")))
