"""A program that runs one small kernel as if each name given had moved in Numba, and prints what happened.

Numba uses these names itself, so deleting one would break its public compiler too. The name is changed in
mcengine's source instead, which comes to the same as Numba renaming it. Each case has a forked process.
"""

import gc
import importlib.machinery
import json
import os
import re
import sys
import warnings

import numba
import numpy as np
from numba.core import compiler

import mcengine._util.files
import mcengine._util.workers
import mcengine.kernels.cache_folder

TILES = np.arange(96.0).reshape(2, 3, 16)
# Changes that are not a renaming.
CHANGES = {
    "nothing": lambda: None,
    "deleted _reduce": lambda: delattr(compiler.CompileResult, "_reduce"),
    "_rebuild takes less": lambda: setattr(compiler.CompileResult, "_rebuild", lambda context: None),
    "_rebuild gives nonsense": lambda: setattr(compiler.CompileResult, "_rebuild", lambda *_: "nonsense"),
}


def rename(name):
    get_code = importlib.machinery.SourceFileLoader.get_code

    def renamed(loader, module):
        if not module.startswith("mcengine.kernels.") or name not in loader.get_source(module):
            return get_code(loader, module)
        source = re.sub(rf"\b{name}\b", f"{name}_moved", loader.get_source(module))
        return compile(source, loader.path, "exec")

    importlib.machinery.SourceFileLoader.get_code = renamed


def plus_one(x):
    return helper(x) + 1  # noqa: F821


def outcome(case):
    name, _, folder = case.partition("@")
    numba.config.CACHE_DIR = folder or name
    CHANGES.get(name, lambda: rename(name.removeprefix("arrays:")))()
    from mcengine.kernels import jit

    if name.startswith("arrays:"):
        from mcengine.kernels.new_numba import squares_of_second as kernel

        argument, expected = TILES, (TILES[1] ** 2).sum(axis=0)
    else:
        globals()["helper"] = jit.inline(lambda x: 2 * x)
        kernel, argument, expected = jit.kernel(plus_one), 3.0, 7.0
    announced = []
    with warnings.catch_warnings(record=True) as caught, jit.on_first_compile(lambda: announced.append(1)):
        warnings.simplefilter("always")
        right = all(np.array_equal(kernel(argument), expected) for _ in range(2))
    return {"right": right, "warnings": [str(each.message) for each in caught], "announced": len(announced)}


if __name__ == "__main__":
    assert "mcengine.kernels.jit" not in sys.modules, mcengine
    numba.njit(lambda: np.zeros(1, np.float64))()  # Numba's own start is then paid once.
    gc.disable()  # A sweep would copy every page of the parent.
    for case in sys.argv[1:]:
        if not os.fork():
            print(json.dumps(outcome(case)), flush=True)
            os._exit(0)
        if os.wait()[1]:
            print("null", flush=True)
