"""The symbols of the tests: T_n for the judged statistic, and an abbreviation or a letter for each rival."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mcengine._util.text import join_with_and
from mcengine.report.latex_text import Latex
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.parameter_values import settings_of, stem_of, varying_settings
from mcengine.review.judge.section.catalogue import formula_of, published
from mcengine.review.judge.section.wording import code
from mcengine.statistics import registry
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.envelope import ENVELOPE
from mcengine.statistics.formulas.as_written import SAMPLE_LETTERS, number_in_latex, symbol_for, symbols_for
from mcengine.sums.statistic import EARLY_FAILURES, Statistic

# Values that take more characters than this are numbered in headings, and listed in the text.
_LONGEST_HEADING = 24


@dataclass(frozen=True)
class Symbol:
    """How one statistic is shown. `values` tells it from the others with its `symbol`, and may be empty."""

    statistic: Statistic
    symbol: Latex
    values: Latex

    @property
    def in_row(self) -> Latex:
        return Latex(f"{self.symbol}, {self.values}") if self.values else self.symbol

    @property
    def in_brackets(self) -> str:
        """The values alone, for a list in a sentence. Several are kept together by brackets."""
        return f"({self.values})" if ", " in self.values else self.values

    @property
    def in_text(self) -> str:
        return f"{self.symbol} ({self.values})" if self.values else self.symbol


def values_in_latex(statistic: Statistic, key: str, values: Iterable[str]) -> str:
    """Return one parameter of a statistic with its values, as in "$a=0.5, 1$"."""
    symbol = symbols_for(settings_of(statistic))[key]
    name = f"${symbol}$" if formula_of(statistic) or symbol == symbol_for(key) else code(key)
    shown = [
        f"${number_in_latex(each)}$"
        if re.fullmatch(r"-?[0-9.]+(e[-+][0-9]{1,3})?", each) and each.count(".") < 2 and each.strip("-.")
        else code(each)
        for each in dict.fromkeys(values)
    ]
    return f"{name}${{}}={{}}${join_with_and(shown)}".replace("$${}", "").replace("{}$$", "")


def settings_in_latex(statistic: Statistic, settings: Mapping[str, str]) -> str:
    return ", ".join(values_in_latex(statistic, key, [value]) for key, value in settings.items())


class Symbols:
    """The symbols of all the tests in a section. Index it by the name of a statistic in any table.

    `own` lists those of the judged statistic, and `rivals` groups the others by their symbol. `letters` are
    the symbols in maths that are taken.
    """

    def __init__(
        self, values: list[JudgedStatistic], chosen: list[JudgedStatistic], names: Iterable[str]
    ) -> None:
        self._by_name: dict[str, Symbol] = {}
        every = [each.statistic for each in (*values, *chosen)]
        self.letters = [symbol for each in every for symbol in symbols_for(settings_of(each)).values()]
        self.rivals: dict[str, list[Symbol]] = {}
        self.own = self._add(values, self._letter_for(values[0].statistic, "TVZ"))
        self.symbol = self.own[0].symbol
        groups: dict[tuple[str, str], list[JudgedStatistic]] = {}
        for each in chosen:
            is_published = published(each.statistic)
            key = stem_of(each.statistic), "" if is_published else f"own {formula_of(each.statistic)}"
            groups.setdefault(key, []).append(each)
        for group in groups.values():
            test = published(group[0].statistic)
            symbol = Latex(test.abbreviation) if test else self._letter_for(group[0].statistic, "VZ")
            self.rivals[symbol] = self._add(group, symbol, is_rival=True)
        for name in names:
            if name not in self._by_name and name != ENVELOPE.name:
                self._add_built_in(name)

    def __getitem__(self, name: str) -> Symbol:
        return self._by_name[name]

    def _letter_for(self, statistic: Statistic, usual: str) -> Latex:
        """Return the statistic's name as a symbol if it is one letter, and otherwise a usual letter."""
        named = re.fullmatch(r"(\\[A-Za-z]+|[A-Z])(_\{n\})?", symbol_for(stem_of(statistic)) or "")
        taken = {*SAMPLE_LETTERS, "F", "H", "R", *(each.partition("_")[0] for each in self.letters)}
        candidates = [named[1] if named else "F", *usual]
        free = next((f"{each}_{{n}}" for each in candidates if each not in taken), None)
        self.letters.append(free or f"V_{{n,{len(self.rivals) + 1}}}")
        return Latex(f"${self.letters[-1]}$")

    def _add(self, group: list[JudgedStatistic], symbol: Latex, *, is_rival: bool = False) -> list[Symbol]:
        """Add statistics that differ only in their parameters or tails."""
        statistics = [each.statistic for each in group]
        varying = varying_settings(statistics)
        if is_rival and len(group) == 1 and isinstance(only := statistics[0], BuiltIn) and published(only):
            varying = varying_settings([only, type(only)()])[:1]
        is_long = any(len(",".join(map("=".join, each.items()))) > _LONGEST_HEADING for each in varying)
        found = []
        for place, (judged, settings) in enumerate(zip(group, varying, strict=True), 1):
            statistic = judged.statistic
            parts = [f"no.~{place}" if is_long else settings_in_latex(statistic, settings)]
            if is_rival and (varying.count(settings) > 1 or statistic.aim == EARLY_FAILURES):
                parts.append("two-sided" if statistic.tail == "both" else f"{statistic.tail} tail")
            found.append(Symbol(statistic, symbol, Latex(", ".join(filter(None, parts)))))
            self._by_name[statistic.name] = self._by_name[judged.scale_invariant.name] = found[-1]
        return found

    def _add_built_in(self, name: str) -> None:
        """Add one of the usual rivals, which have their default parameters."""
        statistic = registry.statistic(name.removesuffix(" (built in)"))
        test = published(statistic)
        self._by_name[name] = Symbol(statistic, Latex(test.abbreviation if test else name), Latex(""))
        self.rivals.setdefault(self._by_name[name].symbol, [self._by_name[name]])
