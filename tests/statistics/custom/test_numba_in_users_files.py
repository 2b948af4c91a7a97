"""A user's file may use Numba's cache and Numba's threads."""

import pytest
from processes import Python, mcengine

import mcengine as mc
from mcengine.report.formats import render

HELPER = """
import numba
@numba.njit(cache=True)
def top(x):
    return x.copy()[-1]
"""
CACHED = """
import numba, helper
@numba.njit(cache=True)
def lazy(x):
    return x.copy()[0] / helper.top(x)
@numba.njit("f8(f8[:])", cache=True)
def eager(x):
    return x.copy()[0] / x[-1]
@numba.vectorize(cache=True)
def over(a, b):
    return a / b
@numba.guvectorize(["f8[:], f8[:]"], "(n)->()", cache=True)
def first(x, out):
    out[0] = x.copy()[0]
def ufuncs(x):
    return over(first(x), x[..., -1])
def last(x):
    return x.copy()[:, -1]
made = []
def later(x):
    made.extend([] if made else [numba.njit(cache=True)(last)])
    return x[..., 0] / made[0](x.reshape(-1, x.shape[-1]))
"""
NAMES = ["lazy", "eager", "ufuncs", "later"]
THEIRS = f"""
import mine, numpy as np
assert [getattr(mine, name)(np.array([1.0, 4.0])) for name in {NAMES}] == [0.25] * 4
"""
SMALL = ("--n", 8, "--replications", 1000)


def ratios(names, **options):
    twins = [mc.define_statistic(lambda x: x[..., 0] / x[..., -1], name) for name in names]
    return render(mc.critical_values(twins, 8, **options))


def test_cached_functions_work_through_mcengine_and_without_it_in_either_order(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "helper.py").write_text(HELPER)
    (tmp_path / "mine" / "mine.py").write_text(CACHED)

    def ours():
        with mcengine("critical", *(f"mine/mine.py:{name}" for name in NAMES), *SMALL, cwd=tmp_path) as run:
            assert run.finish() == (0, ratios(NAMES, replications=1000), "")

    ours()
    with Python("-c", THEIRS, cwd=tmp_path / "mine") as theirs:
        assert theirs.finish() == (0, "", "")
    ours()


def test_an_edit_to_a_cached_helper_takes_effect(tmp_path):
    (tmp_path / "mine.py").write_text(CACHED.partition('@numba.njit("f8')[0])
    for factor in (1, 2):
        (tmp_path / "helper.py").write_text(HELPER.replace("return", f"return {factor} *"))
        assert mc.statistic(f"{tmp_path}/mine.py:lazy")([1, 4]) == 0.25 / factor


PARALLEL = """
import numba, numpy as np
@numba.njit(parallel=True)
def looped(x):
    y = np.empty_like(x)
    for i in numba.prange(len(x)):
        y[i] = x[i] / x[-1]
    return y[0]
@numba.vectorize(["f8(f8, f8)"], target="parallel")
def over(a, b):
    return a / b
def ufunc(x):
    return over(x, x[..., -1:])[..., 0]
"""


@pytest.mark.parametrize("name", ["looped", "ufunc"])
def test_a_parallel_function_does_not_abort_the_workqueue(name, tmp_path):
    (tmp_path / "mine.py").write_text(PARALLEL)
    count = 40_000 if name == "looped" else 2_000_000
    line = ("critical", f"mine.py:{name}", "--n", 8, "--replications", count, "--workers", 4)
    with mcengine(*line, cwd=tmp_path, env={"NUMBA_THREADING_LAYER": "workqueue"}) as run:
        assert run.finish() == (0, ratios([name], replications=count), "")
