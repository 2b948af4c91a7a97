"""A fingerprint changes with what a function computes, and with nothing else."""

import functools
import json
import os
import sysconfig

import pytest
from processes import Python

from mcengine.statistics.custom import own_modules
from mcengine.statistics.custom.fingerprint import fingerprint
from mcengine.statistics.custom.own_modules import is_users_own

IMPORTS = "import collections, dataclasses, enum, functools, threading, types, typing, numba, numpy as np\n"
SOURCES = [
    "@functools.cache\ndef g(): return VALUE\ndef f(x): return g()",
    "@numba.njit\ndef g(): return VALUE\n@numba.njit\ndef f(x): return g()",
    "@numba.vectorize\ndef g(x): return VALUE\ndef f(x): return g(x)",
    "@np.vectorize\ndef g(x): return VALUE\ndef f(x): return g(x)",
    "W = np.full(5000, 1.0)\nW[2500] = VALUE\ndef f(x): return W",
    "g = collections.deque([lambda: VALUE])\ndef f(x): return g[0]()",
    "def f(x, k=VALUE): return f(x - 1)",
    "def make(k): return lambda x: k\nf = make(VALUE)",
    "def f(x): return [K for _ in x]\nK = {'a': [VALUE]}",
    "class C:\n  @staticmethod\n  def g(): return VALUE\n  def f(self): return self.g()\nf = C().f",
    "class C:\n  @property\n  def g(self): return VALUE\n  def __call__(self): return self.g\nf = C()",
    "@dataclasses.dataclass\nclass C:\n  k: int\nc = C(VALUE)\ndef f(x): return c.k",
    "class C:\n  def __init__(self): self.k = VALUE\ndef f(x): return C().k",
    # Annotations.
    "class C:\n  k: int = VALUE\ndef f(x): return C.k",
    "class C(typing.NamedTuple):\n  k: int = VALUE\ndef f(x): return C().k",
    "@dataclasses.dataclass(slots=True, frozen=True)\nclass C:\n  k: int\nc = C(VALUE)\ndef f(x): return c.k",
    # Attributes of functions.
    "def f(x): return f.k\nf.k = VALUE",
    "def g(): pass\ndef h(): return h.k\ng.h, h.k = h, VALUE\ndef f(x): return g.h()",
    "def f(x): return getattr(f, 'k' + str(x))\nf.k1 = VALUE",
    "@numba.njit\ndef g(): pass\ng.k = VALUE\ndef f(x): return g.k",
    "@functools.cache\ndef g(): pass\ng.k = VALUE\ndef f(x): return g.k",
    "g = functools.partial(max, 1)\ng.k = VALUE\ndef f(x): return g.k",
    # Subclasses of built-in types, and methods that are not plain functions.
    "class C(typing.NamedTuple):\n  k: int\n  def g(self): return VALUE\nc = C(1)\ndef f(x): return c.g()",
    "class C(dict):\n  K = VALUE\nc = C()\ndef f(x): return c.K",
    "class C(list): pass\nc = C()\nc.k = VALUE\ndef f(x): return c.k",
    "class C(enum.IntEnum):\n  A = 1\n  @property\n  def g(_): return VALUE\nc = C.A\ndef f(x): return c.g",
    "class C:\n  def __new__(cls): return VALUE\ndef f(x): return C()",
    "class C:\n  @functools.cached_property\n  def g(self): return VALUE\ndef f(x): return C().g",
    # Loops.
    "g = collections.deque([lambda: g and VALUE])\ndef f(x): return g[0]()",
    "g = types.SimpleNamespace(all=[lambda k=k: g.all[k - VALUE] for k in range(25)])\ndef f(x): return g",
    "g = [VALUE]\ng.append(g)\ndef f(x): return g",
    "class C: pass\ng = [C() for _ in range(25)]\nfor c in g: c.all = g[:]\nc.k = VALUE\ndef f(x): return g",
    # What differs between processes, and is no part of the value.
    "from scipy import stats\ng = stats.gamma(VALUE)\ndef f(x): return g.sf(x)",
    "@np.errstate(all='ignore')\ndef f(x): return VALUE",
    "g = threading.Lock()\ndef f(x):\n  with g: return VALUE",
    # Once seeded, that generator counts. This comes last, since it stays seeded.
    "from scipy.stats import norm\nnp.random.seed(VALUE)\ndef f(x): return norm.rvs()",
]

# Prints the fingerprints with each value. It is a process of its own, so that a hang cannot stop the tests.
PROGRAM = """
import json, sys
from mcengine.statistics.custom.fingerprint import fingerprint
for source in json.loads(sys.argv[1]):
    for value in "23":
        names = {"__name__": "__main__"}
        exec(source.replace("VALUE", value), names)
        print(fingerprint(names["f"]), end=" ")
    print(flush=True)
"""


@pytest.fixture(scope="module")
def in_two_processes():
    runs = []
    for seed, preamble in enumerate(["", "# Moved down a line.\n"]):
        sources = json.dumps([preamble + IMPORTS + source for source in SOURCES])
        with Python("-c", PROGRAM, sources, cwd=None, env={"PYTHONHASHSEED": seed}) as process:
            code, out, err = process.finish()
        assert code == 0, err
        runs.append([line.split() for line in out.splitlines()])
    return dict(zip(SOURCES, zip(*runs, strict=True), strict=True))


@pytest.mark.parametrize("source", SOURCES)
def test_a_fingerprint_follows_what_a_function_uses(source, in_two_processes):
    (two, three), again = in_two_processes[source]
    assert two != three
    assert again == [two, three]


def test_an_attribute_that_nothing_reads_does_not_count():
    def function(x):
        return x

    before = fingerprint(function)
    function.label = "mine"
    assert fingerprint(function) == before


@pytest.mark.skipif(os.name != "posix", reason="makes a symbolic link")
def test_the_standard_library_is_not_the_users_when_its_path_is_a_link(tmp_path, monkeypatch):
    (tmp_path / "lib").symlink_to(sysconfig.get_path("stdlib"))
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path / "lib"))
    monkeypatch.setattr(
        own_modules, "_is_loose_source", own_modules._is_loose_source.__wrapped__
    )  # Uncached.
    assert not any(map(is_users_own, (functools, json, json.decoder)))
    module = type(json)("linked")
    for file, own in (("lib/textwrap.py", False), ("library/mine.py", True), ("mine.py", True)):
        module.__file__ = str(tmp_path / file)
        assert is_users_own(module) == own
