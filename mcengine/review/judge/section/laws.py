"""The symbols and definitions of the alternative laws, and the descriptions of the censoring schemes."""

from collections.abc import Iterable
from typing import NamedTuple

from mcengine._util.text import join_with, join_with_and
from mcengine.laws.base import Law
from mcengine.laws.censoring import PercentageScheme, ProgressiveCensoring, Scheme
from mcengine.laws.constructed import Mixture, Piecewise, Scaled
from mcengine.laws.emnw import Emnw
from mcengine.laws.families import EXPONENTIAL, OneParameter
from mcengine.laws.scipy_names import PREFIX
from mcengine.laws.standard import WITHOUT_PARAMETER
from mcengine.laws.systems import Parallel, Series, Standby
from mcengine.report.latex_text import Latex
from mcengine.review.judge.section.bibliography import Bibliography
from mcengine.review.judge.section.wording import code, number


class _Standard(NamedTuple):
    """A standard law. Its `parameters` follow its symbol."""

    symbol: str
    name: str
    definition: str
    parameters: str = r"($\theta$)"


_SURVIVAL, _DENSITY = "with survival function", "with density"
_STANDARD = {
    "weibull": _Standard("W", "Weibull", rf"{_SURVIVAL} $\exp(-x^{{\theta}})$"),
    "gamma": _Standard(
        r"$\Gamma$", "gamma", rf"{_DENSITY} $x^{{\theta-1}}\mathrm{{e}}^{{-x}}/\Gamma(\theta)$"
    ),
    "lfr": _Standard("LFR", "linear failure rate", rf"{_SURVIVAL} $\exp(-x-\theta x^{{2}}/2)$"),
    "makeham": _Standard("MK", "Makeham", rf"{_SURVIVAL} $\exp\{{-x-\theta(x+\mathrm{{e}}^{{-x}}-1)\}}$"),
    "lognormal": _Standard(
        "LN", "lognormal", r"under which $\log X$ is normal with mean~0 and standard deviation~$\theta$"
    ),
    "chen": _Standard("CH", "Chen", rf"{_SURVIVAL} $\exp\{{2(1-\exp(x^{{\theta}}))\}}$"),
    "gompertz": _Standard(
        "EV",
        "Gompertz, or modified extreme value,",
        rf"{_SURVIVAL} $\exp\{{(1-\mathrm{{e}}^{{x}})/\theta\}}$",
    ),
    "dhillon": _Standard("DL", "Dhillon", rf"{_SURVIVAL} $\exp\{{-(\log(1+x))^{{\theta+1}}\}}$"),
    "halfnormal": _Standard("HN", "half-normal", rf"{_DENSITY} $(2/\pi)^{{1/2}}\exp(-x^{{2}}/2)$", ""),
    "uniform": _Standard("U(0,1)", "uniform", "on the unit interval", ""),
    "emnw": _Standard(
        "EMNW",
        "exponential mixture",
        r"with a negative weight and density $(1+\theta)\mathrm{e}^{-x}-\theta\beta\mathrm{e}^{-\beta x}$; "
        r"in a table of power $\theta=1/(\beta-1)$, unless it is given after $\beta$",
        r"($\beta$)",
    ),
}
_CENSORING_TIMES = {
    "exponential": "exponentially distributed",
    "uniform": "uniform between 0 and an upper limit",
}
_SYSTEMS = {Parallel: "maximum", Series: "minimum", Standby: "sum"}


class LawSymbols:
    """Gives each law a symbol, and defines those that were used. A law that is not standard is F₁, F₂, …"""

    def __init__(self) -> None:
        self._families: dict[str, None] = {}
        self._others: dict[str, tuple[Law, Latex]] = {}

    def symbol(self, law: Law) -> Latex:
        if law is EXPONENTIAL:
            return Latex("Exp(1)")
        if isinstance(law, OneParameter) and law.family in _STANDARD:
            theta = number(law.theta)
            return Latex(f"{self.family(law.family)}({f'${theta}$' if '^' in theta else theta})")
        if isinstance(law, Emnw):
            theta = f", ${number(law.theta)}$" if "theta" in law.name else ""
            return Latex(f"{self.family('emnw')}({number(law.beta)}{theta})")
        if law in WITHOUT_PARAMETER.values():
            return self.family(law.name)
        return self._others.setdefault(law.name, (law, Latex(f"$F_{{{len(self._others) + 1}}}$")))[1]

    def family(self, name: str) -> Latex:
        """Return the symbol of a family of standard laws, such as "weibull" or "emnw:3"."""
        name, _, beta = name.partition(":")
        self._families[name] = None
        return Latex(_STANDARD[name].symbol + (f"({beta})" if beta else ""))

    def notes(self, names: Iterable[str]) -> list[str]:
        """Return a note for a table on each of the named laws that is not standard."""
        others = [self._others[name] for name in names if name in self._others]
        return [f"{symbol} is {code(law.name)}." for law, symbol in others if len(law.name) < 200]

    def definitions(self) -> list[str]:
        """Return a definition of each symbol that has been used, with the standard laws first."""
        others: list[str] = []
        while len(others) < len(self._others):  # Describing a law may bring in the laws that it is made of.
            law, symbol = list(self._others.values())[len(others)]
            others.append(f"{symbol}, {self._description(law)}")
        standard = [
            f"{each.symbol}{each.parameters}, the {each.name} distribution {each.definition}"
            for name, each in _STANDARD.items()
            if name in self._families
        ]
        return standard + others

    def _description(self, law: Law) -> str:
        def listed(parts: Iterable[str]) -> str:
            return join_with("and", parts)  # Unlike `join_with_and`, this keeps repeats.

        def numbers(values: Iterable[float]) -> str:
            return listed(f"${number(float(f'{each:.10g}'))}$" for each in values)

        if isinstance(law, Mixture):
            return f"the mixture of {listed(map(self.symbol, law.parts))} with weights {numbers(law.weights)}"
        if isinstance(law, Scaled):
            return (
                f"the distribution of {numbers([law.by])} times a lifetime from {self.symbol(law.parts[0])}"
            )
        if isinstance(law, Piecewise) and len(law.rates) > 1:
            return (
                f"the piecewise exponential distribution with hazard rates {numbers(law.rates)}, changing at "
                f"{numbers(law.starts[1:])}"
            )
        if isinstance(law, Parallel | Series | Standby) and law.count.mean == law.count.least:
            parts = listed(map(self.symbol, law.parts))
            lifetimes = f"{law.count.least} independent lifetimes"
            return f"the distribution of the {_SYSTEMS[type(law)]} of {lifetimes} from {parts}"
        if law.name.startswith(PREFIX) and "#" not in law.name:
            name, _, settings = law.name.removeprefix(PREFIX).partition(":")
            return f"the distribution {code(name)} of SciPy" + (
                f", with {code(settings)}" if settings else ""
            )
        return f"the distribution {code(law.name)}, in the notation of the software"


def scheme_name(scheme: Scheme | None) -> str:
    """Return a censoring scheme as a noun phrase that identifies it."""
    if isinstance(scheme, ProgressiveCensoring):
        runs = (
            [f"{units}^{{*{length}}}"] if length > 3 else [str(units)] * length
            for units, length in scheme.runs
        )
        removals = r",\allowbreak ".join(each for run in runs for each in run)
        return f"progressive type~II censoring with $R=({removals})$"
    if isinstance(scheme, PercentageScheme):
        kind = {"type1": "type~I", "type2": "type~II"}.get(scheme.kind, scheme.kind)
        return rf"{scheme.percent.normalize():f}\% {kind} censoring"
    return "complete samples"


def describe_schemes(schemes: list[Scheme], bibliography: Bibliography) -> list[str]:
    """Return the sentences that define the censoring schemes."""
    kinds = {getattr(each, "kind", "") for each in schemes}
    said = [f"Besides complete samples, we consider {join_with_and(map(scheme_name, schemes))}."]
    random = [kind for kind in _CENSORING_TIMES if kind in kinds]
    said += [
        f"Under {kind} censoring each unit has an independent censoring time, which is "
        f"{_CENSORING_TIMES[kind]}."
        for kind in random
    ]
    if "type1" in kinds:
        said.append("Under type~I censoring the life test ends at a fixed time.")
    if random or "type1" in kinds:
        said.append(
            "The scale of the censoring times is chosen separately for each lifetime distribution, so that "
            "the expected proportion censored is the one stated."
        )
    if "type2" in kinds:
        said.append(
            "Under type~II censoring the life test ends when the stated proportion of the units, rounded to "
            "a whole number, remains."
        )
    if "progressive" in kinds:
        has_runs = any("*" in scheme_name(each) for each in schemes)
        said.append(
            "Under progressive type~II censoring, $R_{j}$ surviving units are withdrawn at random at the "
            f"$j$th failure; see {bibliography.cite('balakrishnan2000')}."
            + (" We write $r^{*k}$ for $k$ successive removals of $r$ units." if has_runs else "")
        )
    return said
