"""Reading a TOML study file into requests for tables, all of which are validated before anything runs."""

import contextlib
import functools
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcengine._util import limits
from mcengine._util.arguments import as_alphas, as_count, as_proportion, as_seed, as_size, as_sizes
from mcengine._util.encodings import system_path
from mcengine._util.latex_label import as_label
from mcengine._util.specs import as_list, unknown
from mcengine._util.types import CountLike, PathLike
from mcengine.engine.driver import Engine
from mcengine.engine.effort import check_work
from mcengine.errors import InputError
from mcengine.inference.trend import SCORE
from mcengine.laws.censoring import as_schemes
from mcengine.laws.local_families import as_families, family_of, is_family_name
from mcengine.laws.parse import as_laws
from mcengine.statistics.envelope import ENVELOPE
from mcengine.statistics.registry import as_statistics, find_statistics
from mcengine.studies.critical import CriticalRequest
from mcengine.studies.efficiency import EfficiencyRequest
from mcengine.studies.planning.sample_size import SampleSizeRequest
from mcengine.studies.power import PowerRequest, as_rule
from mcengine.studies.request import TableRequest
from mcengine.sums.derived.censored_forms import as_method
from mcengine.sums.statistic import Statistic

AnyRequest = TableRequest | EfficiencyRequest | SampleSizeRequest
# For each key of the file, the function that validates and converts its value.
Parsers = dict[str, Callable[[Any], Any]]

_SIMULATION_KEYS = "censoring method alpha replications seed"
# For each kind of table: the class of its request, its required keys, and its optional keys.
_KINDS: dict[str, tuple[Callable[..., AnyRequest], str, str]] = {
    "critical": (CriticalRequest, "statistics n", f"{_SIMULATION_KEYS} precision digits"),
    "power": (PowerRequest, "statistics against n", f"{_SIMULATION_KEYS} precision digits rule"),
    "efficiency": (EfficiencyRequest, "statistics", "against best bahadur n replications seed"),
    "sample_size": (SampleSizeRequest, "against", f"statistics power {_SIMULATION_KEYS}"),
}
# A table takes only one of these keys.
_EFFORT_KEYS = ("replications", "precision", "digits")
_MOST_BYTES = 2**20
# These keys belong to one kind of table, or have a different meaning in it.
_PARSERS_OF_KIND: dict[str, Parsers] = {
    "efficiency": {
        "against": lambda names: [family.family for family in as_families(names)],
        "n": as_size,
        "best": lambda best: best,
        "bahadur": lambda flag: flag,
    },
    "sample_size": {"power": lambda power: as_proportion(power, "power")},
}


@dataclass(frozen=True)
class StudyTable:
    """One table of a study. `name` is the stem of its Parquet file, and `title` its heading in the report."""

    name: str
    title: str | None
    request: AnyRequest

    @property
    def has_pilots(self) -> bool:
        """Whether the table has `digits`, so that its cost is unknown until `prepare` is called."""
        return isinstance(self.request, TableRequest) and self.request.digits is not None

    def prepare(self, engine: Engine) -> None:
        """Run the table's pilot simulations, if it has any. Raise `InputError` if it is past the limits."""
        if isinstance(self.request, TableRequest):
            with _errors_prefixed(f"table {self.name!r}"):
                self.request.prepare(engine)


@dataclass(frozen=True)
class Study:
    """A validated study file. `text` is its source, and `labels` maps names of statistics to LaTeX."""

    title: str
    text: str
    tables: list[StudyTable]
    labels: dict[str, str]

    def labels_for(self, names: list[str]) -> dict[str, str]:
        """Return the LaTeX labels of those of the named statistics that have one."""
        return {name: self.labels[name] for name in names if name in self.labels}

    def cost(self) -> float:
        """Estimate the processor time of all the tables in nanoseconds."""
        return sum(table.request.cost() for table in self.tables)


def read_study(
    path: PathLike, *, replications: CountLike | None = None, seed: CountLike | None = None
) -> Study:
    """Read and validate a study file. `replications` and `seed`, if given, replace those of every table."""
    parsers = _parsers(Path(path).parent)
    arguments = {"replications": replications, "seed": seed}
    overrides = {key: parsers[key](value) for key, value in arguments.items() if value is not None}
    with _errors_prefixed(str(path)):
        text, content = _load(Path(path))
        listed = {kind: content.pop(kind) for kind in list(content) if kind in _KINDS}
        labels = content.pop("labels", {})
        defaults = _parse_keys(content, parsers | {"title": _as_title}, other_known_keys=[*_KINDS, "labels"])
        title = defaults.pop("title", Path(path).stem)
        tables: dict[str, list[StudyTable]] = {kind: [] for kind in listed}
        for kind, entries in listed.items():
            for number, entry in enumerate(_as_entries(kind, entries), 1):
                with _errors_prefixed(f"[[{kind}]] number {number}"):
                    tables[kind].append(_read_table(kind, number, entry, parsers, defaults, overrides))
        ordered = _in_file_order(tables, text)
        with _errors_prefixed("[labels]"):
            study = Study(title, text, ordered, _as_labels(labels, ordered))
        _check_whole(study)
    return study


def _as_entries(kind: str, value: object) -> list[dict[str, Any]]:
    """Return the TOML tables of one kind, whether they were headed [[kind]] or [kind]."""
    entries = [value] if isinstance(value, dict) else value
    if isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries):
        return entries
    message = f"key {kind!r} must be a table. Start each with the line [[{kind}]]."
    if isinstance(value, float):
        message += " The target power goes in each [[sample_size]] table."
    raise InputError(message)


@contextlib.contextmanager
def _errors_prefixed(place: str) -> Iterator[None]:
    """Start the message of any `InputError` raised inside with the place in the file that caused it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _load(path: Path) -> tuple[str, dict[str, Any]]:
    """Return the text of the file and its parsed TOML."""
    try:
        with open(system_path(path), "rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}. Check the path.") from None
    if len(content) > _MOST_BYTES:
        raise InputError("it is past the limit of 1 MB for a study file. Check the path.")
    try:
        text = content.decode("utf-8-sig")
        return text, tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError("it is not UTF-8 text, which TOML requires. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"it is not valid TOML: {error}. Give each key once, start each table with double brackets, and "
            'put text such as "5:50:5" in quotes.'
        ) from None


def _parsers(folder: Path) -> Parsers:
    """Return the parsers of the keys that may be given in a table or at the top of the file.

    A statistic written as "file.py:function" is looked for relative to `folder`.
    """

    @functools.cache
    def find(name: str) -> Sequence[Statistic]:
        return [SCORE] if name.strip().lower() == SCORE.name else find_statistics(name, folder)

    def parse_statistics(names: object) -> list[Statistic]:
        found: list[Statistic] = []
        for name in as_list(names):
            # Anything but text is passed on, for `as_statistics` to refuse.
            found += find(name) if isinstance(name, str) else [name]
        return as_statistics(found, envelope=True)

    return {
        "statistics": parse_statistics,
        "against": lambda laws: as_list(laws) if _are_families(laws) else as_laws(laws),
        "n": as_sizes,
        "alpha": as_alphas,
        "censoring": as_schemes,
        "method": as_method,
        "rule": as_rule,
        "replications": lambda count: as_count(count, "replications", 1, limits.MAX_REPLICATIONS),
        "precision": lambda width: as_proportion(width, "precision"),
        "digits": lambda count: as_count(count, "digits", 0, limits.MAX_DIGITS),
        "seed": as_seed,
    }


def _parse_keys(
    entry: dict[str, Any], parsers: Parsers, other_known_keys: Sequence[str] = ()
) -> dict[str, Any]:
    """Parse every value of a TOML table. `other_known_keys` are only suggested for a misspelt key."""
    values = {}
    for key, value in entry.items():
        if key not in parsers:
            raise unknown("key", key, [*parsers, *other_known_keys])
        with _errors_prefixed(f"key {key!r}"):
            if isinstance(value, dict):
                raise InputError("its value cannot be a TOML table. Give a value or a list.")
            values[key] = parsers[key](value)
    if len(efforts := [repr(key) for key in _EFFORT_KEYS if key in values]) > 1:
        listed = f"{', '.join(efforts[:-1])} and {efforts[-1]}"
        raise InputError(f"keys {listed} are {'both' if len(efforts) == 2 else 'all'} given. Keep one.")
    return values


def _read_table(
    kind: str,
    number: int,
    entry: dict[str, Any],
    parsers: Parsers,
    defaults: dict[str, Any],
    overrides: dict[str, Any],
) -> StudyTable:
    """Build the request of the `number`-th table of this kind.

    The table's own keys in `entry` replace the `defaults` from the top of the file, and the caller's
    `overrides` replace both.
    """
    make_request, required_keys, optional_keys = _KINDS[kind]
    required = required_keys.split()
    parsers = parsers | _PARSERS_OF_KIND.get(kind, {})
    accepted = {key: parsers[key] for key in (*required, *optional_keys.split())}
    values = _inherited(kind, {key: value for key, value in defaults.items() if key in accepted})
    own_values = _parse_keys(entry, accepted | {"name": _as_name, "title": _as_title})
    for layer in (own_values, overrides):
        if layer.keys() & _EFFORT_KEYS:
            # Any one of these keys replaces an inherited value of the others too.
            values = {key: value for key, value in values.items() if key not in _EFFORT_KEYS}
        values |= layer
    if kind != "sample_size" and SCORE in values.get("statistics", []):
        raise InputError(
            f"{SCORE.name} can be used only in [[sample_size]] tables. On complete data it is hp-nbue, so "
            f"use that."
        )
    fixes_n = [bool(scheme and scheme.fixed_n) for scheme in values.get("censoring", [None])]
    if all(fixes_n) and "censoring" in own_values and "n" not in own_values:
        values.pop("n", None)  # The sizes at the top of the file are meant for other tables.
    for key in required:
        if key not in values and not (key == "n" and any(fixes_n)):
            raise InputError(f"key {key!r} is missing. Give it in this table or at the top of the file.")
    name, title = values.pop("name", f"{kind}-{number}"), values.pop("title", None)
    return StudyTable(name, title, make_request(**values))


def _inherited(kind: str, values: dict[str, Any]) -> dict[str, Any]:
    """Adapt the defaults at the top of the file, which are written for critical values and power, to `kind`.

    Tables of efficiency and sample size inherit neither n nor the envelope. A table of efficiency takes the
    family of each alternative law.
    """
    if kind not in ("efficiency", "sample_size"):
        return values
    values.pop("n", None)
    if "statistics" in values:
        values["statistics"] = [each for each in values["statistics"] if each is not ENVELOPE]
    if kind == "efficiency" and not _are_families(laws := values.get("against", [])):
        values["against"] = [family for law in laws if (family := family_of(law))]
    return values


def _are_families(against: object) -> bool:
    """Return whether `against` names only families, such as "weibull" or "emnw:3"."""
    names = as_list(against)
    return bool(names) and all(map(is_family_name, names))


def _as_labels(section: object, tables: list[StudyTable]) -> dict[str, str]:
    """Validate the [labels] section, and return each LaTeX label under the full name of its statistic."""
    if not isinstance(section, dict):
        raise InputError("it must be a table. Start it with the line [labels].")
    names = [each.name for table in tables for each in table.request.statistics]
    labels = {}
    for key, maths in section.items():
        if isinstance(maths, dict):
            raise InputError(
                f"the name that starts with {key!r} contains a full stop or a colon. Put it in quotes."
            )
        # The name without parameters is enough if the study uses only one form of that statistic.
        matches = {key} if key in names else {name for name in names if name.partition(":")[0] == key}
        if len(matches) != 1:
            raise unknown("statistic", key, dict.fromkeys(names))
        with _errors_prefixed(f"key {key!r}"):
            labels[matches.pop()] = as_label(maths)
    return labels


def _in_file_order(tables: dict[str, list[StudyTable]], text: str) -> list[StudyTable]:
    """Return the tables in the order of their headings in the text, since the parser groups them by kind."""
    headings = re.findall(rf"^[ \t]*\[+[ \t]*({'|'.join(_KINDS)})[ \t]*\]", text, re.MULTILINE)
    ordered = [tables[kind].pop(0) for kind in headings if tables.get(kind)]
    return ordered + [table for rest in tables.values() for table in rest]


def _as_name(name: object) -> str:
    """Validate the name of a table, which must be safe to use as a file name."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w .+-]{0,59}", name):
        raise InputError(
            f"{name!r} cannot name a file. Use up to 60 letters, digits, spaces and . _ + -; 'title' takes "
            "any text."
        )
    return name


def _as_title(title: object) -> str:
    if not isinstance(title, str):
        raise InputError(f"it must be text in quotes, not {title!r}.")
    return title


def _check_whole(study: Study) -> None:
    """Raise `InputError` if the study has no table, repeats a name, or asks for too much work."""
    if not study.tables:
        raise InputError(
            "it lists no table. Add a [[critical]], [[power]], [[efficiency]] or [[sample_size]] table."
        )
    for name, count in Counter(table.name.casefold() for table in study.tables).items():
        if count > 1:
            raise InputError(f"key 'name': two tables are called {name!r}. Give each its own name.")
    check_work(study.cost())
