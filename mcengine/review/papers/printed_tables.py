"""The cells of the papers' simulated tables, loaded from the package's data files."""

import csv
from functools import cache
from importlib import resources

from mcengine.laws.parse import as_law
from mcengine.review.audit.cells import PrintedCell

_law = cache(as_law)


def printed_cells() -> list[PrintedCell]:
    """Return every printed critical value and power, with the paper's own digits."""
    return [
        PrintedCell(
            row["table"],
            int(row["n"]),
            row["printed"],
            int(row["replications"]) if row["replications"] else None,
            float(row["level"]) if "level" in row else None,
            row.get("family"),
            float(row["theta"]) if "theta" in row else None,
            _law(f"{row['family']}:{row['theta']}") if "theta" in row else None,
        )
        for name in ("critical_values.csv", "power.csv")
        for row in csv.DictReader(
            resources.files("mcengine.review.papers").joinpath("data", name).read_text("utf-8").splitlines()
        )
    ]
