"""A study of the users' functions that every release's checkpoints were recorded with."""

import re
import shutil
import sys
from pathlib import Path

import mcengine as mc

SOURCES = Path(__file__).parents[1] / "data" / "release-1.0.0" / "custom"
PYTHON = "{}.{}".format(*sys.version_info)

FUNCTIONS = """
    plain with_axis with_defaults with_constants with_neighbour with_array with_scipy with_built_in
    with_lookup recursive closure decorated partial declared with_declared with_cache jitted with_ufunc
    with_container instance method with_enum with_named_tuple
""".split()  # noqa: SIM905
# From Python 3.14, 1.0.0 hung on these, or told them apart by their line numbers, or not at all.
if sys.version_info < (3, 14):
    FUNCTIONS += ["with_dataclass", "with_named_tuple_class"]


def run_custom(function, folder):
    """The table, and the numbers of values simulated and taken from the checkpoints in `folder`/out."""
    shutil.copytree(SOURCES, folder, dirs_exist_ok=True)
    study = folder / "study.toml"
    study.write_text(
        f'[[critical]]\nstatistics = "mine.py:{function}"\nn = 6\nalpha = 0.5\nreplications = 20'
    )
    log = []
    [table] = mc.run_study(study, folder / "out", log=log.append).values()
    return table, *map(int, re.findall(r"\d+", log[-1]))
