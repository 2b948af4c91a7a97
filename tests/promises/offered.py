"""What the installed mcengine offers, as JSON values, found through its public names alone."""

import dataclasses
import inspect
import json
import re
import shlex
from importlib import metadata
from pathlib import Path

import click
from click.testing import CliRunner

import mcengine as mc
from mcengine.cli import main

PUMPS = "hours,status,site\n" + "".join(
    f"{100 + 7 * k + k % 3},{'Censored' if k % 5 == 0 else 'Fail'},{'north' if k % 2 else 'south'}\n"
    for k in range(30)
)


FEW = [3.14, 4.67, 6.02, 7.39]


def run(line, **options):
    done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False, **options)
    assert done.exit_code == 0, done.output
    return done.stdout


def signature(function):
    """Each parameter's place, if it can be given by place, and its default."""
    return {
        name: {
            "kind": parameter.kind.name,
            "place": None if parameter.kind is parameter.KEYWORD_ONLY else place,
            "required": parameter.default is parameter.empty and "VAR" not in parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items())
    }


def _public(value):
    if isinstance(value, type) and issubclass(value, Exception):
        return {"bases": dict.fromkeys(base.__name__ for base in value.__mro__)}
    if dataclasses.is_dataclass(value):
        return {"frozen": value.__dataclass_params__.frozen, "parameters": signature(value)}
    if callable(value):
        return {"parameters": signature(value)}
    return {"type": type(value).__name__}


def _members(value, names):
    found = {name: getattr(value, name) for name in names.split()}
    return {
        name: {"parameters": signature(member)} if callable(member) else type(member).__name__
        for name, member in found.items()
    }


def returned_objects(folder):
    (folder / "pumps.csv").write_text(PUMPS)
    return {
        "statistic": _members(mc.statistic("nbu2"), "name tail __call__"),
        "define_statistic": _members(mc.define_statistic(lambda x: x[..., 0] / x[..., -1]), "name __call__"),
        "law": _members(mc.law("weibull:2"), "name survival sample"),
        "moment_inequality": _members(mc.moment_inequality("weibull:2"), "left right margin verdict"),
        "read_lifetimes": _members(
            mc.read_lifetimes(folder / "pumps.csv", group="site"), "times event group columns notes"
        ),
        "wear_out": _members(mc.wear_out(FEW), "conclusion"),
        "ageing_test": _members(mc.ageing_test(FEW, "hp-nbue"), "conclusion"),
        "ageing_battery": _members(mc.ageing_battery(FEW, "hp-nbue"), "conclusion"),
    }


def _flags(command):
    flags = {}
    with click.Context(command, **main.context_settings) as context:
        parameters = command.get_params(context)
    for place, each in enumerate(sorted(parameters, key=lambda each: isinstance(each, click.Option))):
        is_option = isinstance(each, click.Option)
        for spelling in each.opts if is_option else [f"argument {place + 1}"]:
            flags[spelling] = {
                "required": each.required,
                "values": 0 if is_option and each.is_flag else each.nargs,
                "default": each.default if isinstance(each.default, str) else None,
                "choices": dict.fromkeys(getattr(each.type, "choices", ())),
            } | ({"repeats": True} if each.multiple else {})
    return {"parameters": flags}


def _keys(value):
    """The keys of a JSON value, and the types under them."""
    if isinstance(value, dict):
        return {key: _keys(each) for key, each in value.items()}
    if isinstance(value, list) and value:
        return {"[]": _keys(value[0])}
    return type(value).__name__


def interface(folder: Path):
    requests = {"alone": "", "grouped": "--group site", "exact": "--status none --statistic hp-nbue"}
    package = metadata.metadata("mcengine")
    return {
        "python": {name: _public(getattr(mc, name)) for name in mc.__all__},
        "constructions": {
            name: _public(getattr(mc.constructions, name)) for name in mc.constructions.__all__
        },
        "returned": returned_objects(folder),
        "commands": {"": _flags(main)} | {name: _flags(each) for name, each in main.commands.items()},
        "json": {
            name: _keys(json.loads(run(f"test - --json --replications 200 {flags}", input=PUMPS)))
            for name, flags in requests.items()
        },
        "listed": dict.fromkeys(re.findall(r"(?m)^  (\S.*?)(?:  |$)", run("list"))),
        "extras": dict.fromkeys(package.get_all("Provides-Extra")),
        "programs": dict.fromkeys(metadata.distribution("mcengine").entry_points.names),
    }


def losses(old, new, place=""):
    """What a program written against `old` would miss in `new`. Additions are free, unless required."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [f"{place} was {old!r}, and is {new!r}"]
    if old.get("required") is True:  # No program can rely on the default of an argument that it must give.
        old = {key: value for key, value in old.items() if key not in ("required", "default")}
    lost = [f"{place}/{key} is gone" for key in old if key not in new]
    if place.endswith("/parameters"):
        lost += [f"{place}/{key} is new, and required" for key in new.keys() - old if new[key]["required"]]
    return lost + [each for key in old if key in new for each in losses(old[key], new[key], f"{place}/{key}")]
