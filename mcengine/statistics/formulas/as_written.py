"""Reading a formula as its author wrote it, with the indices and variables that a journal would print.

The parser's tree is of no use for printing, since it folds constants and rewrites comparisons. The text
that is read here must already have been accepted by the parser.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from mcengine.statistics.formulas.tokens import TokenReader

_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "zeta",
    "eta",
    "theta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "pi",
    "rho",
    "sigma",
    "tau",
    "upsilon",
    "phi",
    "chi",
    "psi",
    "omega",
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Upsilon",
    "Phi",
    "Psi",
    "Omega",
]
_COMPARISONS = {"<": "<", ">": ">", "<=": r"\leq ", ">=": r"\geq ", "==": "=", "!=": r"\neq "}
# The letters of the sample, of its spacings and total times on test, and of its size.
SAMPLE_LETTERS = frozenset("XYDWn")
_INDEX_LETTERS = "ijklpqruvwabcfgh"
_SPARE_LETTERS = "tsuvwzabcfghpqr"
_LONGEST_NAME = 8


@dataclass(frozen=True)
class Term:
    """A node of a formula as it is printed.

    `kind` is "atom", "sum", "minus", "product", "power", "indicator", "call", "order" (an order statistic)
    or "operator" (a summation, maximum, supremum or integral). `text` is the LaTeX of an atom, of a relation
    or of an operator, or the name of a function. A product is that of `args` divided by that of `divisors`.
    `names` are the indices and variables that an atom uses, or that an operator runs over within `limits`.
    A continuous variable is in brackets, as "(t)", since it is printed as an argument and not as a subscript.
    """

    kind: str
    text: str = ""
    args: tuple["Term", ...] = ()
    divisors: tuple["Term", ...] = ()
    names: tuple[str, ...] = ()
    limits: tuple[str, str] = ("", "")

    @property
    def parts(self) -> tuple["Term", ...]:
        return self.args + self.divisors

    def walk(self) -> Iterator["Term"]:
        """Yield the term and everything inside it, outermost first."""
        yield self
        for each in self.parts:
            yield from each.walk()

    @cached_property
    def free_names(self) -> frozenset[str]:
        """The indices and variables on which the term's value depends."""
        inner = frozenset[str]().union(*(each.free_names for each in self.parts))
        return inner - {*self.names} if self.kind == "operator" else inner | {*self.names}

    @cached_property
    def has_operator(self) -> bool:
        return self.kind == "operator" or any(each.has_operator for each in self.parts)

    @property
    def is_number(self) -> bool:
        return self.kind == "atom" and self.text[0].isdigit()


ONE, SIZE = Term("atom", "1"), Term("atom", "n")


def number_in_latex(text: str) -> str:
    """Return a decimal number as LaTeX, with any exponent written as a power of ten."""
    digits, _, exponent = repr(float(text)).removesuffix(".0").partition("e")
    if not exponent:
        return digits
    return f"10^{{{int(exponent)}}}" if digits == "1" else rf"{digits}\times 10^{{{int(exponent)}}}"


def symbol_for(name: str) -> str | None:
    """Return a name as a mathematical symbol, such as \\lambda_{1} for lambda1, or None if it makes none."""
    parts = re.fullmatch(r"([A-Za-z]+|[^\W\d_])(?:_?([0-9]{1,3})|_([A-Za-z]{1,3}))?", name)
    if not parts:
        return None
    base, subscript = parts[1], parts[2] or parts[3]
    if not base.isascii():
        described = unicodedata.name(unicodedata.normalize("NFKC", base)[0], "").replace("LAMDA", "LAMBDA")
        greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", described)
        base = "" if not greek else greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
        if base not in _GREEK:
            return None
    if len(base) > _LONGEST_NAME:
        return None
    symbol = f"\\{base}" if base in _GREEK else base if len(base) == 1 else rf"\mathit{{{base}}}"
    return f"{symbol}_{{{subscript}}}" if subscript else symbol


def unused(letters: str, taken: Iterable[str]) -> Iterator[str]:
    """Yield those of the `letters` that no symbol in `taken` is built on, and then the same with primes."""
    bases = {symbol.partition("_")[0] for symbol in taken}
    for primes in itertools.count():
        yield from (name for letter in letters if (name := letter + "'" * primes) not in bases)


def symbols_for(parameters: Iterable[str]) -> dict[str, str]:
    """Return a distinct symbol for each parameter. A name that cannot be printed gets a spare letter."""
    wanted = {name: symbol_for(name) for name in parameters}
    spare = unused(_SPARE_LETTERS[::-1], filter(None, wanted.values()))
    symbols: dict[str, str] = {}
    for name, symbol in wanted.items():
        is_free = symbol and symbol not in symbols.values() and symbol.partition("_")[0] not in SAMPLE_LETTERS
        symbols[name] = symbol if symbol and is_free else next(spare)
    return symbols


def read_as_written(expression: str, symbols: Mapping[str, str]) -> Term:
    """Return the term for a valid formula without its name or settings. `symbols` has its parameters."""
    return _resolved(_Reader(expression, 0).comparison(), _Scope(dict(symbols), {}, tuple(symbols.values())))


def product(factors: Iterable[Term], divisors: Iterable[Term] = ()) -> Term:
    """Return a product in its printed form: one fraction, with its sign outside and any n cancelled."""
    sides: tuple[list[Term], list[Term]] = ([], [])
    signs = 0
    waiting = [*((each, 0) for each in factors), *((each, 1) for each in divisors)]
    while waiting:
        term, side = waiting.pop(0)
        if term.kind == "minus":
            signs += 1
            waiting.insert(0, (term.args[0], side))
        elif term.kind == "product":
            waiting[:0] = [*((each, side) for each in term.args), *((d, 1 - side) for d in term.divisors)]
        elif term != ONE:
            sides[side].append(term)
    above, below = sides
    while SIZE in above and SIZE in below:
        above.remove(SIZE)
        below.remove(SIZE)
    for each in sides:
        each.sort(key=lambda term: (term.has_operator, not term.is_number, term != SIZE))
    whole = Term("product", "", tuple(above), tuple(below))
    if not below and len(above) < 2:
        whole = above[0] if above else ONE
    return Term("minus", "", (whole,)) if signs % 2 else whole


class _Reader(TokenReader):
    """Reads the parser's grammar. It leaves terms of the kinds "word" and "bracket" for `_resolved`."""

    def comparison(self) -> Term:
        left = self._sum()
        if sign := self._accept(*_COMPARISONS):
            return Term("indicator", _COMPARISONS[sign.text], (left, self._sum()))
        return left

    def _sum(self) -> Term:
        terms = [self._product()]
        while sign := self._accept("+", "-"):
            terms.append(self._product() if sign.text == "+" else Term("minus", "", (self._product(),)))
        return Term("sum", "", tuple(terms)) if len(terms) > 1 else terms[0]

    def _product(self) -> Term:
        factors, divisors = [self._power()], list[Term]()
        while sign := self._accept("*", "/"):
            (factors if sign.text == "*" else divisors).append(self._power())
        return Term("product", "", tuple(factors), tuple(divisors))

    def _power(self) -> Term:
        if sign := self._accept("+", "-"):
            return self._power() if sign.text == "+" else Term("minus", "", (self._power(),))
        base = self._operand()
        return Term("power", "", (base, self._power())) if self._accept("^") else base

    def _operand(self) -> Term:
        token = self._next
        self._position += 1
        if token.kind == "number":
            return product(Term("atom", each) for each in number_in_latex(token.text).split(r"\times "))
        if token.text == "(":
            return self._up_to(")")[0]
        if self._accept("("):
            return Term("call", token.text, self._up_to(")"))
        if not self._accept("["):
            return Term("word", token.text)
        variable: tuple[str, ...] = ()
        if self._tokens[self._position + 1].text == ":":
            variable = (self._next.text,)
            self._position += 2
        kind = "order" if token.text in ("X", "Y") else "bracket"
        return Term(kind, token.text, self._up_to("]"), names=variable)

    def _up_to(self, closing: str) -> tuple[Term, ...]:
        terms = [self.comparison()]
        while self._accept(","):
            terms.append(self.comparison())
        self._close(closing)
        return tuple(terms)


@dataclass(frozen=True)
class _Scope:
    """The symbols of the parameters, the terms for the other words in force, and the letters in use."""

    parameters: Mapping[str, str]
    words: Mapping[str, Term]
    taken: tuple[str, ...]

    def binding(self, words: Mapping[str, Term], letters: Iterable[str]) -> "_Scope":
        return _Scope(self.parameters, {**self.words, **words}, (*self.taken, *letters))


def _resolved(term: Term, scope: _Scope) -> Term:
    """Return the term with its words replaced by symbols, and its brackets by operators."""
    if term.kind == "word":
        if term.text in scope.words:
            return scope.words[term.text]
        return SIZE if term.text == "n" else Term("atom", scope.parameters.get(term.text, r"\pi"))
    if term.kind == "bracket":
        return _over_variable(term, scope) if term.names else _over_indices(term, scope)
    args, divisors = (tuple(_resolved(each, scope) for each in side) for side in (term.args, term.divisors))
    if term.kind == "minus":
        return product([replace(term, args=args)])
    return product(args, divisors) if term.kind == "product" else replace(term, args=args)


def _own_words(term: Term) -> set[str]:
    """Return the words of a term, without those of any inner bracket that has indices of its own."""
    if term.kind == "bracket" and not term.names:
        return set()
    return {term.text} if term.kind == "word" else set[str]().union(*map(_own_words, term.parts))


def _over_indices(term: Term, scope: _Scope) -> Term:
    """Return E[…], U[…], Max[…] or Min[…] as an operator over one to three indices."""
    words = _own_words(term.args[0])
    numbers = sorted({word[1:] for word in words if re.fullmatch("[XY][123]?", word)}) or [""]
    indices = tuple(itertools.islice(unused(_INDEX_LETTERS, scope.taken), len(numbers)))
    # A rank belongs with the ordered sample.
    subscript = "({})" if words & {"i", "D", "T"} else "{}"
    bound = {
        letter + number: Term("atom", f"{letter}_{{{subscript.format(index)}}}", names=(index,))
        for letter in "XY"
        for number, index in zip(numbers, indices, strict=True)
    }
    first = indices[0]
    for word, text in (("i", first), ("D", f"D_{{{first}}}"), ("T", f"W_{{{first}}}")):
        bound[word] = Term("atom", text, names=(first,))
    body = _resolved(term.args[0], scope.binding(bound, indices))
    if term.text in ("Max", "Min"):
        limits = (rf"1\leq {','.join(indices)}\leq n", "")
        return Term("operator", f"\\{term.text.lower()}", (body,), names=indices, limits=limits)
    if term.text == "E" or len(indices) == 1:
        return _average(body, indices)
    distinct = r"\neq ".join(indices if len(indices) == 2 else (*indices, first))
    counts = [Term("sum", "", (SIZE, Term("minus", "", (Term("atom", str(k)),)))) for k in (1, 2)]
    total = Term("operator", r"\sum", (body,), names=indices, limits=(distinct, ""))
    return product([total], [SIZE, *counts[: len(indices) - 1]])


def _average(body: Term, indices: tuple[str, ...]) -> Term:
    total = Term("operator", r"\sum", (body,), names=indices, limits=(f"{','.join(indices)}=1", "n"))
    return product([total], [SIZE] * len(indices))


def _over_variable(term: Term, scope: _Scope) -> Term:
    """Return Avg[t: …] as an average over the sample, and Int[t: …] or Sup[t: …] as an operator over t."""
    [name], [body] = term.names, term.args
    if term.text == "Avg":
        index = next(unused(_INDEX_LETTERS, scope.taken))
        inner = scope.binding({name: Term("atom", f"Y_{{{index}}}", names=(index,))}, [index])
        return _average(_resolved(body, inner), (index,))
    symbol = symbol_for(name)
    if not symbol or symbol in scope.taken or symbol[0] in SAMPLE_LETTERS:
        symbol = next(unused(_SPARE_LETTERS, scope.taken))
    body = _resolved(body, scope.binding({name: Term("atom", symbol, names=(f"({symbol})",))}, [symbol]))
    operator, limits = (r"\int", ("0", r"\infty")) if term.text == "Int" else (r"\sup", (f"{symbol}>0", ""))
    return Term("operator", operator, (body,), names=(f"({symbol})",), limits=limits)
