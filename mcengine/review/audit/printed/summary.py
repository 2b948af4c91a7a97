"""The notes that tell the user which sample sizes, laws and levels were read from a printed table."""

from collections.abc import Iterable, Iterator

from mcengine._util.text import join_at_most
from mcengine.laws.censoring import name_of
from mcengine.laws.parse import WITH_THETA
from mcengine.reader.table import in_quotes
from mcengine.report.numbers import percent
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.printed.locations import LocatedNumber


def how_it_was_read(located: list[LocatedNumber], cells: list[PrintedCell]) -> Iterator[str]:
    """Yield the notes that list the sample sizes, and the laws or levels, that were read."""
    sizes = sorted({cell.n for cell in cells})
    extent = (
        f"n = {', '.join(map(str, sizes))}"
        if len(sizes) < 6
        else f"{len(sizes)} sizes from {sizes[0]} to {sizes[-1]}"
    )
    noun = "power" if cells[0].law else "critical value"
    if all(cell.is_under_null for cell in cells):
        noun = "size"
    designs = [cell.design for cell in cells if cell.design]
    count = f"{len(cells)} {noun}s" if len(cells) > 1 else f"1 {noun}"
    yield f"Read as {count} of {_join_distinct(design.statistic.name for design in designs)}, for {extent}."
    if any(design.scheme for design in designs):
        yield f"Censoring: {_join_distinct(name_of(design.scheme) for design in designs)}."
    if cells[0].law:
        alphas = _join_distinct(f"{cell.alpha:g}" for cell in cells)
        assumed = " (--alpha names another)" if any(cell.alpha_is_assumed for cell in cells) else ""
        laws = _join_distinct(cell.law.name for cell in cells if cell.law)
        yield f"Laws: {laws}; at α = {alphas}{assumed}."
        for guess, family in {each.label.guess: each.label.family for each in located}.items():
            if guess and len(guess) > 2:
                yield f"{in_quotes(guess)} was taken for {family}."
        # Papers define these three in different ways.
        for name, family in {each.label.name: each.label.family for each in located}.items():
            if name in ("ch", "dl", "ev") and family:
                yield f"{name.upper()}(θ) is {family}:θ, with {WITH_THETA[family].formula}."
        return
    yield (
        "Levels: "
        + _join_distinct(
            f"{percent(cell.level or 0.0)} is the {cell.tail or design.statistic.tail} "
            f"{percent(cell.tail_probability)} point"
            for cell, design in zip(cells, designs, strict=True)
        )
        + "."
    )


def _join_distinct(texts: Iterable[str]) -> str:
    return join_at_most(list(dict.fromkeys(texts)), 16)
