"""The subsection that defines the statistic, and the definitions of its rivals."""

import re
from collections.abc import Iterable

from mcengine._util.text import join_with_and
from mcengine.review.judge.parameter_values import settings_of, stem_of
from mcengine.review.judge.section.catalogue import formula_of, published
from mcengine.review.judge.section.manuscript import Manuscript
from mcengine.review.judge.section.symbols import Symbol, settings_in_latex, values_in_latex
from mcengine.review.judge.section.wording import code, items, sentences
from mcengine.statistics.formulas.as_written import symbols_for
from mcengine.statistics.formulas.typeset import TypesetFormula, typeset

_REGIONS = {"upper": "large", "lower": "small", "both": "both small and large"}


class Definitions:
    """Defines the tests. All formulas are typeset first, so that their notation is explained before use."""

    def __init__(self, manuscript: Manuscript) -> None:
        self._manuscript = manuscript
        tests = manuscript.tests
        own_rivals = [group for group in tests.rivals.values() if not published(group[0].statistic)]
        taken = [*tests.letters, "H"]
        self._formulas: dict[str, TypesetFormula] = {}
        for first, *others in (tests.own, *own_rivals):
            formula = formula_of(first.statistic)
            if formula and all(formula_of(each.statistic) == formula for each in others):
                parameters = symbols_for(settings_of(first.statistic))
                self._formulas[first.symbol] = found = typeset(formula, first.symbol[1:-1], parameters, taken)
                taken += found.letters

    def of_statistic(self) -> list[str]:
        """Return the paragraphs that define the sample, the hypothesis and the judged statistic."""
        own, symbol = self._manuscript.tests.own, self._manuscript.tests.symbol
        hypothesis = "We test the hypothesis $H_{0}$ that $F$ is exponential, with an unknown mean, by"
        test, formula = published(own[0].statistic), self._formulas.get(symbol)
        if formula:
            source = f"This is {self._described(own)}." if test else ""
            definition = sentences(
                f"{hypothesis} the statistic",
                displayed(formula, f"eq:{self._manuscript.prefix}-statistic"),
                source,
            )
        elif test:
            definition = f"{hypothesis} {self._described(own)}. We denote its statistic by {symbol}."
        else:
            definition = sentences(
                "% The statistic was given as Python code, so write its formula here.",
                f"{hypothesis} {self._described(own)}, which we denote by {symbol}.",
            )
        parameters = _values_of(own)
        return [
            sentences(
                *self._notation(),
                definition,
                f"We take {parameters}." if parameters else "",
                self._rejection_region(),
                self._invariance(),
            )
        ]

    def of_rivals(self, symbols: Iterable[str]) -> str:
        """Return the list that describes the rivals with these symbols, and the equations of a user's own."""
        entries, equations = [], []
        for place, symbol in enumerate(symbols, 1):
            group = self._manuscript.tests.rivals[symbol]
            if formula := self._formulas.get(symbol):
                label = f"eq:{self._manuscript.prefix}-rival-{place}"
                description = rf"the statistic in~(\ref{{{label}}})"
                equations.append(sentences(f"The competitor {symbol} is", displayed(formula, label)))
            else:
                description = self._described(group)
            if parameters := _values_of(group):
                description += f", with {parameters}"
            if not published(group[0].statistic) and len({each.statistic.tail for each in group}) == 1:
                description += f", which rejects for {_REGIONS[group[0].statistic.tail]} values"
            entries.append(f"{symbol}, {description}")
        return sentences(items(entries), *equations)

    def _described(self, group: list[Symbol]) -> str:
        """Return a noun phrase for a built-in test, with its citation, or for a user's Python."""
        if test := published(group[0].statistic):
            citation = self._manuscript.bibliography.cite(test.source) if test.source else ""
            return test.description.replace("@", citation)
        return f"the statistic {code(stem_of(group[0].statistic))}"

    def _notation(self) -> list[str]:
        uses = {each for formula in self._formulas.values() for each in formula.uses}
        said = [
            r"Let $X_{1},\ldots,X_{n}$ be independent lifetimes with a continuous distribution function~$F$."
        ]
        if "Y" in uses:
            said.append(
                r"Write $\bar{X}_{n}$ for their mean, and $Y_{i}=X_{i}/\bar{X}_{n}$ for the scaled lifetimes."
            )
        if "ordered" in uses:
            chains = [rf"${each}_{{(1)}}\leq\cdots\leq {each}_{{(n)}}$" for each in "XY" if each in uses]
            clipped = (
                ", where an index below~1 is read as~1 and one above~$n$ as~$n$" if "clipped" in uses else ""
            )
            said.append(f"The order statistics are {join_with_and(chains)}{clipped}.")
        if "D" in uses:
            said.append(
                "The normalised spacings are $D_{i}=(n-i+1)(Y_{(i)}-Y_{(i-1)})$, with $D_{1}=nY_{(1)}$."
            )
        if "W" in uses:
            said.append(r"The scaled total time on test is $W_{i}=(D_{1}+\cdots+D_{i})/n$.")
        if "indicator" in uses:
            said.append(r"The indicator function is denoted by $\mathbf{1}\{\cdot\}$.")
        return said

    def _rejection_region(self) -> str:
        tests = self._manuscript.tests
        by_tail: dict[str, list[str]] = {}
        for each in tests.own:
            by_tail.setdefault(each.statistic.tail, []).append(each.values)
        if len(by_tail) == 1:
            return f"The hypothesis is rejected for {_REGIONS[next(iter(by_tail))]} values of {tests.symbol}."
        cases = (
            f"{_REGIONS[tail]} values of {tests.symbol} with {join_with_and(values)}"
            for tail, values in by_tail.items()
        )
        return f"The hypothesis is rejected for {', and for '.join(cases)}."

    def _invariance(self) -> str:
        tests = self._manuscript.tests
        if all(each.statistic.unit_free for each in tests.own):
            return (
                "Since the statistic is scale-invariant, its null distribution does not depend on the mean, "
                "which we take to be~1."
            )
        return (
            "The statistic is not scale-invariant, so its null distribution is given for a mean of~1. In the "
            "study of size and power it is computed on the lifetimes divided by their sample mean, so that a "
            "change of scale is not taken for a departure from $H_{0}$."
        )


def displayed(formula: TypesetFormula, label: str) -> str:
    """Return the numbered equation of a statistic, and those of its parts, as the end of a sentence."""
    blocks, last = [], len(formula.equations) - 1
    for place, ((left, first), *others) in enumerate(formula.equations):
        stop = "." if place == last else ","
        body = f"{left}={first}{stop}"
        if others:
            rows = [
                rf"{left}={{}}&\displaystyle {first}",
                *(rf"&\displaystyle{{}}{right}" for _, right in others),
            ]
            body = sentences(r"\begin{array}{@{}r@{}l@{}}", "\\\\[2.5ex]\n".join(rows) + stop, r"\end{array}")
        if place == 0:
            blocks += [rf"\begin{{equation}}\label{{{label}}}", body, r"\end{equation}"]
        else:
            blocks += ["where" if place == 1 else "and" if place == last else "", r"\[", body, r"\]"]
    return sentences(*blocks)


def _values_of(group: list[Symbol]) -> str:
    """Return the values of the parameters of statistics that share a symbol, or "" if they have none."""
    first = group[0].statistic
    settings = [settings_of(each.statistic) for each in group]
    if group[0].values.startswith("no.~"):
        cases = (
            f"{settings_in_latex(first, own)} ({each.values})"
            for each, own in zip(group, settings, strict=True)
        )
        return "; ".join(cases)
    # A parameter that the printed formula leaves out, as r = 1 in that of nbul, is not mentioned.
    formula = formula_of(first) if len({formula_of(each.statistic) for each in group}) == 1 else ""
    keys = [key for key in settings[0] if not formula or re.search(rf"\b{re.escape(key)}\b", formula)]
    listed = [values_in_latex(first, key, (each[key] for each in settings if key in each)) for key in keys]
    return (
        ", with ".join(listed) if any(" and " in each for each in listed) else join_with_and(listed or [""])
    )
