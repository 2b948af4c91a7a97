"""Checkpoints and requests identify a statistic or a law by its content, never by its name alone."""

import itertools
import re
import sys

import numpy as np
import pytest

import mcengine as mc
from mcengine.laws.base import Law
from mcengine.statistics.custom.subclasses import identity_of
from mcengine.statistics.registry import BUILT_IN
from mcengine.sums.derived.through_ttt import ThroughTtt

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")

HEAD = """
import functools
import numpy as np
import mcengine as mc
from mcengine._util.specs import Parameter
from mcengine.statistics.custom.function import Custom
from mcengine.statistics.formulas.typed import Formula
from mcengine.statistics.base import BuiltIn, Written
from mcengine.statistics.directional import Greenwood
from mcengine.statistics.nbu2 import Nbu2
from mcengine.sums.statistic import Statistic
"""
# Ways to write a statistic `mine` called NAME, whose values depend on the number K.
WAYS = {
    "formula": "class A(Written):\n family, formula = NAME, f'E[Y^{K}]'\nmine = A()",
    "code": "class A(BuiltIn):\n family = NAME\n def compute(self, b): return b.moment(2) * K\nmine = A()",
    "attribute": (
        "class A(BuiltIn):\n family = NAME\n def compute(self, b): return b.moment(2) * self.k\n"
        "mine = A()\nmine.k = K"
    ),
    "default": (
        "class A(Written):\n family, formula, parameters = NAME, 'E[Y^a]', (Parameter('a', K, 1, 9),)\n"
        "mine = A()"
    ),
    "built-in's formula": "class A(Greenwood):\n family, formula = NAME, f'E[Y^{K}]'\nmine = A()",
    "built-in's code": (
        "class A(Nbu2):\n family = NAME\n def compute(self, b): return super().compute(b) + K\nmine = A()"
    ),
    "mixin": (
        "class M:\n @functools.cached_property\n def k(self): return K\n"
        "class A(M, BuiltIn):\n family = NAME\n def compute(self, b): return b.moment(2) * self.k\nmine = A()"
    ),
    "only at small n": (
        "def factor(n): return K if n < 10 else 1\n"
        "class A(Statistic):\n name = NAME\n def compute(self, b): return b.moment(2) * factor(b.n)\n"
        "mine = A()"
    ),
    "own identity": (
        "class A(Statistic):\n name = identity = NAME\n def compute(self, b): return b.moment(2) * K\n"
        "mine = A()"
    ),
    "typed formula's code": (
        "class A(Formula):\n def compute(self, b): return super().compute(b) * K\n"
        " def with_tail(self, tail): return self\nmine = A(NAME, 'E[Y^2]', {}, None)"
    ),
    "function's wrapper": (
        "class A(Custom):\n def compute(self, b): return super().compute(b) * K\n"
        "mine = A(lambda x: x[..., 0] / x[..., -1], NAME, 'upper', 2)"
    ),
    "renamed built-in": "mine = mc.statistic(f'nbul:s={K}')\nmine.name = NAME",
    "altered built-in": "mine = mc.statistic('nbul')\nmine.s, mine.name = K, NAME",
}
REQUEST = {"n": 8, "alpha": 0.5, "replications": 40}


def written(folder, way, name, number):
    source = WAYS[way].replace("NAME", repr(name)).replace("K", repr(number))
    (folder / "mine.py").write_text(HEAD + source)
    return mc.statistic(f"{folder}/mine.py:mine")


def run(folder, out="out"):
    """The critical value, and the number of values that were simulated for it."""
    study = folder / "study.toml"
    study.write_text('[[critical]]\nstatistics = "mine.py:mine"\nn = 8\nalpha = 0.5\nreplications = 40')
    log = []
    [table] = mc.run_study(study, folder / out, workers=1, log=log.append).values()
    return table["critical_value"][0].as_py(), int(re.search(r"\d+", log[-1])[0])


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("mcengine.studies.run_study.write_page", lambda *_, **__: None)


@pytest.mark.parametrize("way", WAYS)
def test_only_an_edited_statistic_is_simulated_again(way, rng, tmp_path):
    name = str(rng.choice(["cubes", "greenwood", "nbu2", "nbul"]))
    first, second = (int(each) for each in rng.choice([2, 3, 4], 2, replace=False))
    for number, simulated in ((first, 40), (first, 0), (second, 40), (first, 0)):
        alone = mc.critical_values(written(tmp_path, way, name, number), **REQUEST)
        assert run(tmp_path) == (alone["critical_value"][0].as_py(), simulated)


@pytest.mark.parametrize("way", WAYS)
def test_two_statistics_with_one_name_are_refused_and_copies_of_one_are_merged(way, rng, tmp_path):
    name = str(rng.choice(["greenwood", "nbu2", "nbul", "gini"]))
    one, again, other = (written(tmp_path, way, name, number) for number in (3, 3, 4))
    for pair in itertools.permutations([one, other, name], 2):
        with pytest.raises(mc.InputError, match=f"Two different statistics are called '{name}'"):
            mc.critical_values(pair, **REQUEST)
    assert mc.critical_values([one, again], **REQUEST).num_rows == 1
    assert identity_of(ThroughTtt(one)) != identity_of(ThroughTtt(other))


def test_an_edit_of_the_tail_alone_is_simulated_again(tmp_path):
    for tail in ("upper", "lower"):
        source = f"class A(Written):\n family, formula, tail = 'a', 'E[Y^3]', '{tail}'\nmine = A()"
        (tmp_path / "mine.py").write_text(HEAD + source)
        assert run(tmp_path)[1] == 40


def test_a_class_in_an_installed_package_is_known_by_its_code(tmp_path, monkeypatch):
    (packages := tmp_path / "site-packages").mkdir()
    monkeypatch.syspath_prepend(packages)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "mine.py").write_text("from their_statistics import mine")
    for number, simulated in ((2, 40), (2, 0), (3, 40)):
        source = (
            f"class A(BuiltIn):\n family = 'a'\n def compute(s, b): return b.moment(2) + {number} * (b.n < 9)"
        )
        (packages / "their_statistics.py").write_text(f"{HEAD}{source}\nmine = A()")
        assert run(tmp_path)[1] == simulated
        del sys.modules["their_statistics"]


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
def test_the_catalogue_keeps_the_identities_that_name_its_checkpoints(tail):
    for form in BUILT_IN.values():
        values = {each.name: each.low for each in form.parameters[:1]}
        for each in (form().with_tail(tail), form(**values).with_tail("both").with_tail(tail)):
            assert identity_of(each) == each.name


class Powered(Law):
    name = "mine"

    def __init__(self, shape):
        self.shape = shape

    def log_survival(self, x):
        return -(x**self.shape)

    def sample(self, size, generator):
        return generator.weibull(self.shape, size)


def test_two_laws_with_one_name_are_refused():
    renamed = mc.law("weibull:3")
    renamed.name = "weibull:2"
    mixed = [mc.constructions.mixture(Powered(shape), "gamma:2") for shape in (2, 3)]
    for laws in ([Powered(2), Powered(3)], ["weibull:2", renamed], mixed):
        with pytest.raises(mc.InputError, match="Two different laws are called"):
            mc.power("nbu2", laws, **REQUEST)
    assert mc.power("nbu2", [Powered(2), Powered(2), "gamma:2", "gamma:2.0"], **REQUEST).num_rows == 2


def test_the_envelope_of_one_law_is_not_used_for_another_of_its_name():
    # A falling hazard and a rising one have opposite best tests. Weibull's is known in closed form.
    for shape in (0.5, 2.0):
        laws = [Powered(shape), f"weibull:{shape}"]
        own, known = mc.power("envelope", laws, 10, replications=2000).to_pylist()
        assert abs(own["power"] - known["power"]) < 4 * np.hypot(own["se"], known["se"])


def test_a_formula_that_is_changed_on_an_instance_takes_effect():
    statistic = mc.statistic("greenwood")
    assert statistic([1, 3]) == pytest.approx(1.25 / 2)
    statistic.formula = "E[Y^3]"
    assert statistic([1, 3]) == pytest.approx(1.75)
