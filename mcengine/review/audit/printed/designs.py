"""Deciding how each printed number was simulated: its censoring scheme, its method and its rule.

The *rule* is the source of the critical value behind a rejection rate: a simulation of the null
distribution, the asymptotic normal distribution, or a bootstrap of each sample.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.laws.censoring import Scheme, as_schemes, name_of
from mcengine.reader.table import ReaderMessages
from mcengine.review.audit.cells import Design
from mcengine.review.audit.printed.labels import Label
from mcengine.review.audit.printed.statistic_names import without_spaces
from mcengine.sums.derived.censored_forms import METHODS
from mcengine.sums.statistic import Statistic


@dataclass(frozen=True)
class UserDesign:
    """What the user said of the design. None leaves the matter to the table."""

    schemes: Sequence[Scheme | None] | None = None
    method: str | None = None
    rule: str | None = None


def designs_of(
    labels: Sequence[Label],
    statistics: Sequence[Statistic],
    user: UserDesign,
    footnotes: str,
    account: ReaderMessages,
) -> list[Design | None]:
    """Return the design of each number, or None if the user asked for another, which a note then says."""
    schemes = _schemes(list(dict.fromkeys(label.scheme for label in labels)), user, account)
    rules = {label.rule for label in labels}
    if user.rule and len(rules) > 1:
        if user.rule not in rules:
            raise InputError(f"none of its columns is for the rule {user.rule}. Leave out --rule.")
        account.notes.append(f"Not audited: the numbers for any rule but {user.rule}.")
    methods = _methods_in(footnotes)
    designs: list[Design | None] = []
    for label, statistic in zip(labels, statistics, strict=True):
        if label.scheme not in schemes or (user.rule and len(rules) > 1 and label.rule != user.rule):
            designs.append(None)
            continue
        scheme = schemes[label.scheme]
        method = user.method or label.method or methods.get(without_spaces(label.test or statistic.name))
        designs.append(Design(statistic, scheme, method if scheme else None, user.rule or label.rule))
    return designs


def _schemes(
    printed: list[str | None], user: UserDesign, account: ReaderMessages
) -> dict[str | None, Scheme | None]:
    """Return the scheme for each printed one that is to be audited.

    A printed scheme is a name, a bare percentage such as "30%", or None where the table gives none.
    """
    if len(printed) > 1:  # Beside censored samples, those with no scheme are complete.
        found = {text: _matching(text or "none", user) for text in printed}
    elif printed == [None] or (_is_percentage(printed[0]) and len(user.schemes or [None]) == 1):
        # A lone percentage may be rounded, or may describe something else.
        found = {printed[0]: list(user.schemes or [None])}
    else:
        found = {printed[0]: _matching(printed[0] or "none", user)}
    if any(len(each) > 1 for each in found.values()):
        raise InputError(
            "it does not say which numbers belong to which scheme, so it is audited under one censoring "
            "scheme. Audit it once for each."
        )
    others = [text or "none" for text, each in found.items() if not each]
    if others and user.schemes is None:
        raise InputError(
            f"it has {join_at_most(others)} censoring, but does not say of which kind. Name it, as in "
            f"--censoring exponential:{','.join(others)}."
        )
    if len(others) == len(found):
        raise InputError(
            f"its censoring is {join_at_most(others)}, but --censoring gives "
            f"{join_at_most(list(map(name_of, user.schemes or [])))}. Give the table's scheme."
        )
    if others:
        account.notes.append(f"Not audited: the numbers whose censoring is {join_at_most(others)}.")
    return {text: each[0] for text, each in found.items() if each}


def _is_percentage(text: str | None) -> bool:
    return bool(re.fullmatch(r"[\d.]+%", text or ""))


def _matching(text: str, user: UserDesign) -> list[Scheme | None]:
    """Return the schemes that a printed one may be, among the user's if there are any."""
    if not _is_percentage(text):
        return [each for each in as_schemes(text) if user.schemes is None or each in user.schemes]
    if not float(text[:-1]):
        return [None]
    return [each for each in user.schemes or [] if getattr(each, "percent", None) == _percent(text)]


def _percent(text: str) -> object:
    return getattr(as_schemes(f"exponential:{text}")[0], "percent", None)


def _methods_in(footnotes: str) -> dict[str, str]:
    """Return the method for each statistic in notes such as "Computed with … (km): nbu2, uba."."""
    methods = {}
    for method, names in re.findall(rf"\(({'|'.join(METHODS)})\): (.*?)\.(?= [A-Z(]|\s*$)", footnotes):
        # A comma inside brackets is part of a formula.
        for name in re.split(r", (?![^\[(]*[\])])", names):
            methods[without_spaces(name)] = method
    return methods
