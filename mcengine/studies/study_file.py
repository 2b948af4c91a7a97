"""Reading a study file, and checking all of it before anything runs."""

import contextlib
import functools
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcengine._util import limits
from mcengine._util.arguments import as_alphas, as_count, as_seed, as_share, as_size, as_sizes
from mcengine._util.encodings import system_path
from mcengine._util.files import PathLike
from mcengine._util.latex_label import as_label
from mcengine._util.specs import as_list, unknown
from mcengine.engine.effort import check_work
from mcengine.errors import InputError
from mcengine.inference.trend import SCORE
from mcengine.laws.censoring import as_schemes
from mcengine.laws.families import FAMILIES
from mcengine.laws.parse import as_laws
from mcengine.statistics.envelope import ENVELOPE
from mcengine.statistics.registry import as_statistics, find_statistics
from mcengine.studies.critical import CriticalRequest
from mcengine.studies.efficiency import EfficiencyRequest, as_families
from mcengine.studies.planning.sample_size import SampleSizeRequest
from mcengine.studies.power import PowerRequest
from mcengine.studies.request import TableRequest
from mcengine.sums.derived.censored_forms import as_method

Request = TableRequest | EfficiencyRequest | SampleSizeRequest
Readers = dict[str, Callable[[Any], Any]]

_SIMULATION = "censoring method alpha replications seed"
# For each kind of table: its request, the keys that it needs, and the others that it takes.
_KINDS: dict[str, tuple[Callable[..., Request], str, str]] = {
    "critical": (CriticalRequest, "statistics n", f"{_SIMULATION} precision"),
    "power": (PowerRequest, "statistics against n", f"{_SIMULATION} precision"),
    "efficiency": (EfficiencyRequest, "statistics", "against best n replications seed"),
    "sample_size": (SampleSizeRequest, "against", f"statistics power {_SIMULATION}"),
}
_EFFORT = {"replications", "precision"}
_MOST_BYTES = 2**20
_OWN_READERS: dict[str, Readers] = {
    "efficiency": {
        "against": lambda names: [family.family for family in as_families(names)],
        "n": as_size,
        "best": lambda best: best,
    },
    "sample_size": {"power": lambda power: as_share(power, "power")},
}


@dataclass(frozen=True)
class StudyTable:
    name: str
    title: str | None
    request: Request


@dataclass(frozen=True)
class Study:
    title: str
    text: str
    tables: list[StudyTable]
    labels: dict[str, str]

    def labels_for(self, names: list[str]) -> dict[str, str]:
        return {name: self.labels[name] for name in names if name in self.labels}

    def cost(self) -> float:
        return sum(table.request.cost() for table in self.tables)


def read_study(path: PathLike, *, replications: Any = None, seed: Any = None) -> Study:
    """`replications` and `seed`, if given, replace those of every table."""
    readers = _readers(Path(path).parent)
    given = {"replications": replications, "seed": seed}
    overrides = {key: readers[key](value) for key, value in given.items() if value is not None}
    with _blaming(str(path)):
        text, content = _load(Path(path))
        listed = {kind: content.pop(kind) for kind in list(content) if kind in _KINDS}
        labels = content.pop("labels", {})
        shared = _read_keys(content, readers | {"title": _as_title}, also=[*_KINDS, "labels"])
        title = shared.pop("title", Path(path).stem)
        tables: dict[str, list[StudyTable]] = {kind: [] for kind in listed}
        for kind, entries in listed.items():
            entries = [entries] if isinstance(entries, dict) else entries
            if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
                goal = " The power to reach goes in each [[sample_size]] table." * isinstance(entries, float)
                raise InputError(f"key {kind!r} must be a table. Start each with the line [[{kind}]].{goal}")
            for number, entry in enumerate(entries, 1):
                with _blaming(f"[[{kind}]] number {number}"):
                    tables[kind].append(_table(kind, number, entry, readers, shared, overrides))
        ordered = _in_file_order(tables, text)
        with _blaming("[labels]"):
            study = Study(title, text, ordered, _as_labels(labels, ordered))
        _check_whole(study)
    return study


@contextlib.contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _load(path: Path) -> tuple[str, dict[str, Any]]:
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


def _readers(folder: Path) -> Readers:
    """For each key that a table takes, or inherits from the top of the file, the function that checks it."""
    find = functools.cache(
        lambda name: [SCORE] if name.strip().lower() == SCORE.name else find_statistics(name, folder)
    )
    return {
        "statistics": lambda names: as_statistics(
            [each for n in as_list(names) for each in (find(n) if isinstance(n, str) else [n])], envelope=True
        ),
        "against": lambda laws: as_list(laws) if _are_families(laws) else as_laws(laws),
        "n": as_sizes,
        "alpha": as_alphas,
        "censoring": as_schemes,
        "method": lambda method: as_method(method, ("km", "ttt")),
        "replications": lambda count: as_count(count, "replications", 1, limits.MAX_REPLICATIONS),
        "precision": lambda width: as_share(width, "precision"),
        "seed": as_seed,
    }


def _read_keys(entry: dict[str, Any], readers: Readers, also: list[str]) -> dict[str, Any]:
    values = {}
    for key, value in entry.items():
        if key not in readers:
            raise unknown("key", key, [*readers, *also])
        with _blaming(f"key {key!r}"):
            if isinstance(value, dict):
                raise InputError("a table cannot stand here. Give a value or a list.")
            values[key] = readers[key](value)
    if values.keys() >= _EFFORT:
        raise InputError("keys 'replications' and 'precision' are both given. Keep one.")
    return values


def _table(
    kind: str,
    number: int,
    entry: dict[str, Any],
    readers: Readers,
    shared: dict[str, Any],
    overrides: dict[str, Any],
) -> StudyTable:
    make_request, needed, optional = _KINDS[kind]
    required, own = needed.split(), readers | _OWN_READERS.get(kind, {})
    taken = {key: own[key] for key in (*required, *optional.split())}
    values = _inherited(kind, {key: value for key, value in shared.items() if key in taken})
    for layer in (_read_keys(entry, taken | {"name": _as_name, "title": _as_title}, also=[]), overrides):
        values = {k: v for k, v in values.items() if not (k in _EFFORT and layer.keys() & _EFFORT)} | layer
    if kind != "sample_size" and SCORE in values.get("statistics", []):
        raise InputError(f"{SCORE.name} is for [[sample_size]] tables. On complete data it is hp-nbue.")
    for key in required:
        if key not in values:
            raise InputError(f"key {key!r} is missing. Give it in this table or at the top of the file.")
    name, title = values.pop("name", f"{kind}-{number}"), values.pop("title", None)
    return StudyTable(name, title, make_request(**values))


def _inherited(kind: str, values: dict[str, Any]) -> dict[str, Any]:
    """What the top of the file gives for critical values and power, as the other kinds can use it."""
    if kind not in ("efficiency", "sample_size"):
        return values
    values.pop("n", None)
    if "statistics" in values:
        values["statistics"] = [each for each in values["statistics"] if each is not ENVELOPE]
    if kind == "efficiency" and not _are_families(laws := values.get("against", [])):
        values["against"] = [law.family for law in laws if getattr(law, "family", "") in FAMILIES]
    return values


def _are_families(given: Any) -> bool:
    names = as_list(given)
    return bool(names) and all(isinstance(name, str) and name.strip().lower() in FAMILIES for name in names)


def _as_labels(given: Any, tables: list[StudyTable]) -> dict[str, str]:
    if not isinstance(given, dict):
        raise InputError("it must be a table. Start it with the line [labels].")
    names = [each.name for table in tables for each in table.request.statistics]
    labels = {}
    for key, maths in given.items():
        if isinstance(maths, dict):
            raise InputError(f"a name with a point or a colon, as after {key!r}, goes in quotes.")
        # One name will do for a statistic that has one value of its parameters.
        matches = {name for name in names if name == key} or {
            name for name in names if name.partition(":")[0] == key
        }
        if len(matches) != 1:
            raise unknown("statistic", key, dict.fromkeys(names))
        with _blaming(f"key {key!r}"):
            labels[matches.pop()] = as_label(maths)
    return labels


def _in_file_order(tables: dict[str, list[StudyTable]], text: str) -> list[StudyTable]:
    """TOML groups the tables by kind, so their order is read from the headings."""
    headings = re.findall(rf"^[ \t]*\[+[ \t]*({'|'.join(_KINDS)})[ \t]*\]", text, re.MULTILINE)
    ordered = [tables[kind].pop(0) for kind in headings if tables.get(kind)]
    return ordered + [table for rest in tables.values() for table in rest]


def _as_name(name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w .+-]{0,59}", name):
        raise InputError(
            f"{name!r} cannot name a file. Use up to 60 letters, digits, spaces and . _ + -; 'title' takes "
            "any text."
        )
    return name


def _as_title(title: Any) -> str:
    if not isinstance(title, str):
        raise InputError(f"it must be text in quotes, not {title!r}.")
    return title


def _check_whole(study: Study) -> None:
    if not study.tables:
        raise InputError(
            "it lists no table. Add a [[critical]], [[power]], [[efficiency]] or [[sample_size]] table."
        )
    for name, count in Counter(table.name.casefold() for table in study.tables).items():
        if count > 1:
            raise InputError(f"key 'name': two tables are called {name!r}. Give each its own name.")
    check_work(study.cost())
