"""The cells of the papers' simulated tables, as printed."""

import csv
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources


@dataclass(frozen=True)
class PrintedCell:
    """A critical value, which has a `level`, or a power, which has a `family` and a `theta`.

    `text` holds the paper's own digits. `replications` is None where the paper does not say.
    """

    table: str
    n: int
    text: str
    replications: int | None
    level: float | None = None
    family: str | None = None
    theta: float | None = None

    @property
    def value(self) -> float:
        return float(self.text)


def printed_cells() -> list[PrintedCell]:
    return [
        PrintedCell(
            row["table"],
            int(row["n"]),
            row["printed"],
            int(row["replications"]) if row["replications"] else None,
            float(row["level"]) if "level" in row else None,
            row.get("family"),
            float(row["theta"]) if "theta" in row else None,
        )
        for name in ("critical_values.csv", "power.csv")
        for row in csv.DictReader(
            resources.files("mcengine.papers").joinpath("data", name).read_text("utf-8").splitlines()
        )
    ]


def last_place(text: str) -> Decimal:
    """One unit in the last printed digit."""
    return Decimal(1).scaleb(int(Decimal(text).as_tuple().exponent))


def rounding_range(text: str) -> tuple[Decimal, Decimal]:
    """The least and the greatest number that could have been printed as `text`."""
    half = last_place(text) / 2
    return Decimal(text) - half, Decimal(text) + half
