"""The modules of `inference` can be read in order, and its docstring maps them all."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

from mcengine import inference
from mcengine.inference import field

FOLDER = Path(inference.__file__).parent
SOURCES = {
    ".".join(file.relative_to(FOLDER).with_suffix("").parts): file.read_text("utf-8")
    for file in FOLDER.rglob("*.py")
}


def imported_siblings(source):
    """The modules of the package that `source` imports, even inside functions or under TYPE_CHECKING."""
    paths = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            paths += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = inference.__name__.split(".")[: 3 - node.level] if node.level else []
            paths += [".".join(filter(None, [*start, node.module, alias.name])) for alias in node.names]
    return {
        match[1] for path in paths if (match := re.match(r"mcengine\.inference\.((?:field\.)?\w+)", path))
    }


def check_for_cycles(sources):
    graphlib.TopologicalSorter({name: imported_siblings(text) for name, text in sources.items()}).prepare()


def test_no_modules_import_each_other_even_indirectly():
    check_for_cycles(SOURCES)


@pytest.mark.parametrize(
    "addition",
    [
        "if TYPE_CHECKING:\n    from mcengine.inference.results import Result",
        "def late():\n    from mcengine.inference import results",
        "import mcengine.inference.battery",
        "from . import results",
        "from ..inference.results import Result",
    ],
)
def test_a_hidden_cycle_would_be_found(addition):
    with pytest.raises(graphlib.CycleError):
        check_for_cycles(SOURCES | {"phrases": f"{SOURCES['phrases']}\n{addition}"})


def test_the_docstring_of_the_package_lists_every_module():
    listed = set(re.findall(r"(?m)^    (\w+)  ", inference.__doc__))
    listed |= {f"field.{name}" for name in re.findall(r"(?m)^    (\w+)  ", field.__doc__)}
    assert listed - {"field"} == set(SOURCES) - {"__init__", "field.__init__"}
