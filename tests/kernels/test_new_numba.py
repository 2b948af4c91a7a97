"""Whatever has moved inside Numba, the public compiler gives the same numbers, and the user is told once."""

import json
import os
import re
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest
from processes import Python

import mcengine as mc
from mcengine.kernels import code_cache, jit, new_numba, sums
from mcengine.report.formats import render

PACKAGE = Path(mc.__file__).parent
SLOWER = "slower to start"
AT_IMPORT = """JITCodeLibrary CompilerBase CPUDispatcher cpu_target global_compiler_lock NullCache rtsys
    sigutils serialize get_call_template add_overload define_pipelines add_linking_library add_ir_module
    _optimize_functions _optimize_final_module _finalize_final_module"""
IN_COMPILING = """_data_layout _codegen _finalized _nrt no_cpython_wrapper no_cfunc_wrapper pipeline_class
    targetoptions targetctx subtarget func_id func_qualname unique_id enable_object_caching DefaultPassBuilder
    define_nopython_pipeline passes finalize unliteral resolve_value_type overloads fndesc llvm_func_name"""
IN_CACHING = """_cache load_overload save_overload initialize normalize_signature magic_tuple
    has_dynamic_globals target_context _reduce _rebuild"""
IN_ARRAYS = "populate_array unpack_tuple memset _getvalue get_constant meminfo_alloc_aligned meminfo_data"
# The cases run in order, and those with one folder after the @ share a cache.
SOUND = ["nothing@warm", "nothing@warm"]
BROKEN = [
    *f"{AT_IMPORT} {IN_COMPILING} {IN_CACHING} {IN_ARRAYS}".split(),
    "arrays:make_array",
    "deleted _reduce",
    "_rebuild takes less",
    "_rebuild@warm",
    "_rebuild gives nonsense@warm",
]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
def test_each_internal_may_move(tmp_path):
    program = Path(__file__).with_name("moved_internals.py")
    with Python(program, *SOUND, *BROKEN, cwd=tmp_path) as process:
        _, out, err = process.finish()
    first, second, *outcomes = map(json.loads, out.splitlines())
    assert first == {"right": True, "warnings": [], "announced": 1}, err
    assert second == {"right": True, "warnings": [], "announced": 0}
    for case, outcome in zip(BROKEN, outcomes, strict=True):
        assert outcome, (case, err)
        told = [SLOWER in each for each in outcome["warnings"]]
        assert (case, outcome["right"], told, outcome["announced"]) == (case, True, [True], 0)


def test_the_public_compiler_gives_the_same_table_and_leaves_a_users_cache_alone(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from numba import njit\n@njit(cache=True)\ndef ratio(x):\n    return x[0] / x[-1]\n"
    )
    program = (
        "from numba.core import caching, codegen; del codegen.JITCodeLibrary, caching.Cache\n"
        "from mcengine.cli import start; start()"
    )
    line = ["critical", "nbul", "mine.py:ratio", "--n", 20, "--replications", 1000, "--format", "csv"]
    environment = {"NUMBA_CACHE_DIR": tmp_path / "cache"}
    with Python("-c", program, *line, "--workers", 1, cwd=tmp_path, env=environment) as process:
        assert process.finish()[0] == 0, process.output()
        out, err = process.output()
    twin = mc.define_statistic(lambda x: x[..., 0] / x[..., -1], "ratio")
    assert out == render(mc.critical_values(["nbul", twin], 20, replications=1000), "csv")
    assert (err.count("\n"), SLOWER in err, "reuse" in err) == (1, True, False)
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["mine.py"]


def test_a_wrong_call_is_not_blamed_on_numba():
    with pytest.raises(numba.TypingError):
        jit.kernel(lambda x: x.no_such_attribute)(1.0)
    assert sums.mean(np.ones((1, 2, 16)), None).tolist() == [1.0] * 16
    assert jit.choice.is_trimmed()


def test_an_untested_numba_is_tried_in_other_processes_until_it_has_passed(tmp_path, monkeypatch):
    monkeypatch.setitem(new_numba.NEWEST_TESTED, numba, (0, 1))
    monkeypatch.setattr(code_cache, "folders", lambda: ([tmp_path / "cache"], tmp_path / "cache"))
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\nif 'resource_tracker' not in str(sys.orig_argv):\n    os._exit(139)"
    )
    with monkeypatch.context() as crashing:
        crashing.setenv("PYTHONPATH", str(tmp_path))
        assert not jit._Choice().is_trimmed()
    assert jit._Choice().is_trimmed()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert jit._Choice().is_trimmed()


def test_numbas_internals_are_imported_only_where_a_failure_is_caught():
    importing = re.compile(r"(?m)^(from|import) (numba\.(?!extending\b)|llvmlite\.(?!ir\b))")
    found = {path.name for path in PACKAGE.rglob("*.py") if importing.search(path.read_text("utf-8"))}
    assert found == {"dispatchers.py", "pipeline.py", "code_cache.py"}


def test_llvmlite_is_declared():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    assert any(each.startswith("llvmlite") for each in project["dependencies"])
