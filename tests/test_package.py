"""The shape of the package: its public names, its folders, and the direction of its imports."""

import ast
import re
from pathlib import Path

import mcengine as mc

PACKAGE = Path(mc.__file__).parent
ROOT = Path(__file__).parent.parent
# From the top down, as the manual lists them.
LAYERS = re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs" / "architecture.md").read_text("utf-8"))


def imported(file):
    """The dotted paths that a file imports, absolutely or not."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = file.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*start, *module, alias.name] for alias in node.names)


def test_imports_point_down():
    assert set(LAYERS) == {file.parent.name for file in PACKAGE.glob("*/__init__.py")}
    shared = [PACKAGE / "errors.py", PACKAGE / "_version.py"]
    upward = []
    for depth, files in enumerate([*((PACKAGE / layer).rglob("*.py") for layer in LAYERS), shared]):
        above = {*LAYERS[:depth], *mc.__all__}
        upward += [
            (file.name, path)
            for file in files
            for path in imported(file)
            if path[0] == "mcengine" and above.intersection(path[1:2])
        ]
    assert upward == []


def test_the_folders_of_the_tests_are_those_of_the_package():
    folders = {
        file.parent.relative_to(ROOT / "tests").as_posix() for file in ROOT.glob("tests/*/**/test_*.py")
    }
    assert {name for name in folders if not (PACKAGE / name).is_dir()} == {"promises"}


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in mc.__all__ if not re.search(rf"mc\.{name}\b", manual)] == []
