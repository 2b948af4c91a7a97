"""Define the columns of each kind of result table, and the description stored in its metadata."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from mcengine._util.arrow_columns import arrow_column
from mcengine._version import __version__

FORMAT = 1  # The version of the file format. Files with a higher number are refused.
METADATA_KEY = b"mcengine"
# These keys of the metadata are stored only if they are not empty.
_OPTIONAL_KEYS = ("notes", "conclusion")

_TYPES = {"text": pa.string(), "int": pa.int64(), "real": pa.float64(), "flag": pa.bool_()}


def _schema(columns: str) -> pa.Schema:
    """Build a schema from words of the form "name:type". A column without a type holds real numbers."""
    pairs = (column.partition(":") for column in columns.split())
    return pa.schema([(name, _TYPES[kind or "real"]) for name, _, kind in pairs])


# docs/tables.md says what each column holds.
SCHEMAS = {
    "critical_values": _schema(
        "statistic:text n:int censoring:text alpha tail:text critical_value ci_low ci_high size "
        "method:text undefined:int replications:int seed:int sampling:text"
    ),
    "power": _schema(
        "statistic:text alternative:text n:int censoring:text alpha power se ci_low ci_high tail:text "
        "critical_value method:text undefined:int replications:int seed:int "
        "sampling:text null_sampling:text null_replications:int"
    ),
    "sample_size": _schema(
        "statistic:text alternative:text censoring:text n:int power ci_low ci_high n_low:int n_high:int "
        "expected_failures target_power alpha method:text replications:int seed:int"
    ),
    "efficiency": _schema(
        "statistic:text family:text slope null_variance efficiency relative_efficiency ci_low ci_high "
        "slope_se null_variance_se method:text replications:int seed:int bahadur_efficiency"
    ),
    "classes": _schema("law:text class:text verdict:text margin x t s checked_up_to note:text"),
    "audit": _schema(
        "table:text n:int level family:text theta printed printed_text:text computed ci_low ci_high z "
        "verdict:text expected:text check:text reading:text right_value right_low right_high "
        "printed_replications:int replications:int seed:int "
        "alternative:text alpha impossible:flag envelope envelope_low envelope_high "
        "statistic:text censoring:text"
    ),
    "claims": _schema(
        "paper:text subject:text quantity:text printed printed_text:text computed right_value "
        "verdict:text expected:text reading:text"
    ),
    "checks": _schema("check:text passed:flag finding:text applies:flag"),
    "findings": _schema("subject:text finding:text"),
    "null_law": _schema(
        "statistic:text n:int mean mean_se sd sd_se alpha normal_size ci_low ci_high "
        "replications:int seed:int"
    ),
    "pvalues": _schema(
        "dataset:text n:int events:int statistic:text value pvalue ci_low ci_high method:text "
        "replications:int seed:int"
    ),
}
# The columns that a table has only if its rows name them, because they were asked for.
_ON_REQUEST = {
    "critical_values": ("sampling",),
    "power": ("sampling", "null_sampling", "null_replications"),
    "efficiency": ("bahadur_efficiency",),
}
# The columns that a table may lack: those above, and those that earlier releases did not write.
ADDED_COLUMNS = {
    **_ON_REQUEST,
    "audit": (
        "alternative",
        "alpha",
        "impossible",
        "envelope",
        "envelope_low",
        "envelope_high",
        "statistic",
        "censoring",
    ),
    "checks": ("applies",),
}


@dataclass(frozen=True)
class Description:
    """The metadata of a result table: what it is, and what made it.

    `kind` is a key of `SCHEMAS`. `request` holds the arguments of the call that made the table, as JSON
    values. `version` is that of mcengine, and `format` that of the file format. `notes` are sentences to show
    under the table that cannot be derived from its rows, such as the text of a formula. `conclusion` holds
    the sentences that are shown last.
    """

    kind: str
    request: dict[str, Any]
    version: str = __version__
    format: int = FORMAT
    notes: Sequence[str] = ()
    conclusion: Sequence[str] = ()


def make_table(
    kind: str,
    rows: Iterable[Mapping[str, Any]],
    request: Mapping[str, Any],
    notes: Sequence[str] = (),
    conclusion: Sequence[str] = (),
) -> pa.Table:
    """Build a result table of this `kind`, with its `Description`. A column that a row lacks is null."""
    fields = vars(Description(kind, dict(request), notes=notes, conclusion=conclusion))
    stored = {key: value for key, value in fields.items() if value or key not in _OPTIONAL_KEYS}
    description = json.dumps(stored, sort_keys=True, allow_nan=False)
    listed = list(rows)
    unwanted = [name for name in _ON_REQUEST.get(kind, ()) if not any(name in row for row in listed)]
    kept = [field for field in SCHEMAS[kind] if field.name not in unwanted]
    schema = pa.schema(kept, metadata={METADATA_KEY: description})
    columns = [arrow_column([row.get(field.name) for row in listed], field.type) for field in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def describe(table: pa.Table) -> Description:
    """Return the description stored in the metadata of a result table."""
    stored = json.loads(table.schema.metadata[METADATA_KEY])

    def sentences(key: str) -> tuple[str, ...]:
        return tuple(map(str, stored[key])) if isinstance(stored.get(key), list) else ()

    return Description(
        kind=stored["kind"],
        request=stored["request"],
        version=stored["version"],
        format=stored["format"],
        notes=sentences("notes"),
        conclusion=sentences("conclusion"),
    )


def with_request(table: pa.Table, **additions: Any) -> pa.Table:
    """Return `table` with further entries, such as labels, in the `request` of its description."""
    stored = json.loads(table.schema.metadata[METADATA_KEY])
    stored["request"] |= additions
    return table.replace_schema_metadata({METADATA_KEY: json.dumps(stored, sort_keys=True)})
