"""No state of the cache of machine code gives a wrong number, or stops a run."""

import os
import shutil

import numba
import numpy as np
import pytest
from processes import Python

import mcengine as mc
from mcengine.kernels import sums
from mcengine.kernels.jit import kernel
from mcengine.report.formats import render

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX limits and files")


def run(cache, *flags, before="", **environment):
    """Standard output and standard error of a command that succeeds, after the Python code `before`."""
    line = ["critical", "nbul", "--n", 20, "--replications", 1000, *flags]
    program = f"{before}\nfrom mcengine.cli import start; start()"
    with Python("-Bc", program, *line, cwd=None, env={"NUMBA_CACHE_DIR": cache} | environment) as process:
        assert process.finish()[0] == 0, process.output()
        return process.output()


def expected(censoring=None):
    return render(mc.critical_values("nbul", 20, censoring=censoring, replications=1000))


def files(cache):
    return sorted(path for path in cache.rglob("*") if path.is_file())


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    return cache, run(cache)


@pytest.fixture
def warm(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "cache")


def test_the_first_run_compiles_only_what_it_uses_and_says_so(first_run, warm):
    assert first_run[1] == [expected(), "Compiling what this command needs. Later runs reuse it.\n"]
    assert run(warm) == [expected(), ""]
    compiled = {file.name.partition("-")[0] for file in files(warm)}
    assert {name for name in compiled if not name.startswith(("draws.", "streaming.", "sifting."))} == {
        "sums.mean",
        "sums.low_moments",
        "sums.laplace",
    }


@pytest.fixture(scope="module")
def run_without_cache_or_jit(tmp_path_factory):
    """Either condition makes a run compile all its kernels, so one run has both."""
    folder = tmp_path_factory.mktemp("uncached")
    (folder / "mine.py").write_text(
        "import numba\n@numba.njit\ndef ratio(x):\n    return float(repr(float(x[0] / x[-1])))\n"
    )
    nowhere = folder / "mine.py" / "cache"
    return run(nowhere, f"{folder}/mine.py:ratio", XDG_CACHE_HOME=nowhere, HOME=nowhere, NUMBA_DISABLE_JIT=1)


def test_it_runs_where_no_cache_can_be_written_and_says_so(run_without_cache_or_jit):
    assert "The compiled code could not be saved" in run_without_cache_or_jit[1]


def test_disabling_the_jit_leaves_the_kernels_compiled_and_a_users_function_not(run_without_cache_or_jit):
    twin = mc.define_statistic(lambda x: x[..., 0] / x[..., -1], "ratio")
    assert run_without_cache_or_jit[0] == render(mc.critical_values(["nbul", twin], 20, replications=1000))


@posix
def test_a_write_that_fails_after_an_upgrade_does_not_leave_the_old_code_in_use(warm):
    upgraded = "import numba; numba.__version__ += '.1'"
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    for before in (f"{upgraded}; {limited}", upgraded):
        assert run(warm, "--censoring", "exponential:30%", before=before)[0] == expected("exponential:30%")
    assert not list(warm.rglob("*.tmp"))


def test_emptied_files_are_made_again(warm):
    for file in files(warm):
        file.write_bytes(b"")
    assert run(warm)[0] == expected()
    assert run(warm) == [expected(), ""]


# Windows calls any folder accessible, and `tempfile` then takes a refusal for a clash of names.
UNWRITABLE_ON_WINDOWS = """
import os, tempfile, types
tempfile._os = types.SimpleNamespace(**vars(os) | dict(name="nt"))
os_open, tries = os.open, []
def refuse(path, flags, *rest, **more):
    if "locked" not in str(path):
        return os_open(path, flags, *rest, **more)
    tries.append(path)
    if len(tries) > 100:
        os._exit(9)
    raise PermissionError(13, "Permission denied")
os.open = tempfile._os.open = refuse
"""


@posix
def test_a_folder_that_windows_refuses_is_passed_over_and_still_read(warm, tmp_path):
    locked = warm.rename(tmp_path / "locked")
    assert run(locked, before=UNWRITABLE_ON_WINDOWS, XDG_CACHE_HOME=tmp_path) == [expected(), ""]


TILES = np.arange(1.0, 49.0).reshape(1, 3, 16)
WEIGHTS = np.full_like(TILES, 0.5)


@pytest.fixture
def means(tmp_path, monkeypatch):
    """Checks two signatures of a kernel as a new process would load it. Gives how many were compiled."""
    from mcengine.kernels import code_cache

    monkeypatch.setattr(code_cache, "folders", lambda: ([tmp_path / "cache"], tmp_path / "cache"))

    def means():
        mean = kernel(sums.mean.py_func)
        np.testing.assert_array_equal(mean(TILES, None), TILES[0].mean(axis=0))
        np.testing.assert_array_equal(mean(TILES, WEIGHTS), TILES[0].sum(axis=0) / 2)
        return mean.trimmed.stats.cache_misses.total()

    assert (means(), means()) == (2, 0)
    return means


def one_bit_flipped(content):
    return content[:5000] + bytes([content[5000] ^ 1]) + content[5001:]


DAMAGE = {
    "cut short": lambda file, other: file.write_bytes(file.read_bytes()[:-1]),
    "zeroed": lambda file, other: file.write_bytes(bytes(file.stat().st_size)),
    "one bit": lambda file, other: file.write_bytes(one_bit_flipped(file.read_bytes())),
    "another signature's": lambda file, other: shutil.copy(other, file),
    "deleted": lambda file, other: file.unlink(),
    "a pipe": pytest.param(lambda file, other: (file.unlink(), os.mkfifo(file)), marks=posix),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file_is_made_again(means, tmp_path, damage):
    damage(*files(tmp_path))
    assert (means(), means()) == (1, 0)


def test_a_folder_in_the_way_or_gone_costs_only_time(means, tmp_path):
    file = files(tmp_path)[0]
    file.unlink()
    file.mkdir()
    assert (means(), means()) == (1, 1)
    shutil.rmtree(tmp_path / "cache")
    assert (means(), means()) == (2, 0)


def test_code_is_not_shared_between_settings(means, monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert means() == 2


def test_nothing_is_saved_once_the_sources_have_changed_under_a_process(means, tmp_path, monkeypatch):
    shutil.rmtree(tmp_path / "cache")
    monkeypatch.setattr("mcengine.kernels.code_cache.sources", lambda: "upgraded")
    assert (means(), means()) == (2, 2)


def test_saved_code_runs_without_the_files_of_the_kernels_that_it_calls(warm):
    flags = ("--replications", 1000, "--censoring", "type2:30%")
    assert run(warm, *flags)[0] == expected("type2:30%")
    [callee] = warm.rglob("censoring.stop_at-*")
    callee.unlink()
    assert run(warm, *flags)[0] == expected("type2:30%")
    assert callee.exists()
