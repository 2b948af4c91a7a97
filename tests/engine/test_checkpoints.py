"""What checkpoints supply, and what they must not."""

import contextlib
import errno
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from processes import outputs, saved_totals, wait_until

import mcengine as mc
from mcengine.engine.checkpoints import Checkpoints
from mcengine.engine.driver import Engine
from mcengine.engine.tally import Tally
from mcengine.studies.study_file import read_study

FORMAT_1 = Path(__file__).parents[1] / "data" / "format1"
R = 12_000


@pytest.fixture
def run(tmp_path):
    """Runs a table of power on one set of checkpoints. Gives it, and the number of values simulated."""

    def run(fresh=False, **changes):
        keys = {"statistics": ["nbu2"], "against": "lfr:1", "n": [10], "replications": R} | changes
        path = tmp_path / "study.toml"
        path.write_text("[[power]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items()))
        [table] = read_study(path).tables
        with Engine(checkpoints=None if fresh else tmp_path / "checkpoints") as engine:
            return table.request.compute(engine), engine.computed

    return run


@pytest.mark.parametrize(
    ("changes", "new"),
    [
        ({}, 0),
        ({"n": [5, 10]}, 2 * R),
        ({"statistics": ["uba", "nbu2"]}, 2 * R),
        ({"against": "lfr:1,2"}, R),
        ({"censoring": ["none", "type2:20%"]}, 2 * R),
        ({"seed": 1}, 2 * R),
    ],
)
def test_only_what_is_new_is_computed(run, changes, new):
    assert run()[1] == 2 * R
    assert run(**changes) == (run(fresh=True, **changes)[0], new)


@pytest.mark.parametrize("changes", [{"replications": 11_000}, {"replications": 20_000}, {"alpha": 0.1}])
def test_other_changes_give_the_table_of_a_fresh_run(run, changes):
    run()
    assert run(**changes)[0] == run(fresh=True, **changes)[0]


DAMAGE = {
    "emptied": lambda content, other: b"",
    "cut short": lambda content, other: content[: len(content) // 2],
    "zeroed": lambda content, other: bytes(len(content)),
    "one digit": lambda content, other: content.replace(b'"undefined": 0', b'"undefined": 1'),
    "swapped": lambda content, other: other,
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_checkpoint_is_computed_again(run, tmp_path, kind):
    table, _ = run()
    files = sorted((tmp_path / "checkpoints").glob("*.tally"))
    for victim, other in zip(files, files[1:] + files[:1], strict=True):
        whole, before = victim.read_bytes(), sum(saved_totals(tmp_path))
        victim.write_bytes(DAMAGE[kind](whole, other.read_bytes()))
        with pytest.warns(mc.McengineWarning, match="1 damaged checkpoint"):
            again, computed = run()
        assert again == table
        assert 0 < computed < before
        assert victim.read_bytes() == whole


# Each number from 12 up matters only to rare samples, so trying the function out would not show a change.
MINE = """
import numpy as np
import sibling
from sibling import imported
CAP = 12
def unrelated(x):
    return 1
def helper(y):
    return np.minimum(y, 13)
def mine(x):
    top = x.max(axis=-1) / x.mean(axis=-1)
    return -np.minimum(np.minimum(imported(sibling.capped(helper(top))), CAP), 14)
"""
SIBLING = """
def spare(x):
    return 2
def capped(y):
    return y.clip(0, 15)
def imported(y):
    return y.clip(0, 16)
"""


@pytest.mark.parametrize(
    ("old", "new", "recomputed"),
    [
        ("14", "24", True),
        ("12", "22", True),
        ("13", "23", True),
        ("15", "25", True),
        ("16", "26", True),
        ("    return", "    # A comment.\n\n    return", False),
        ("return 1", "return 3", False),
        ("return 2", "return 3", False),
    ],
    ids=["body", "constant", "helper", "sibling", "imported", "comment", "unrelated", "unrelated sibling"],
)
def test_a_custom_function_is_recomputed_if_it_changes(run, tmp_path, old, new, recomputed):
    counts = []
    for edit in (old, new):
        (tmp_path / "mine.py").write_text(MINE.replace(old, edit))
        (tmp_path / "sibling.py").write_text(SIBLING.replace(old, edit))
        counts.append(run(statistics="mine.py:mine")[1])
    assert counts == [2 * R, 2 * R * recomputed]


def test_work_is_saved_while_nothing_else_finishes_and_as_it_was(tmp_path):
    tally = Tally.empty([(0.0, 1.0)])
    tally.observe(np.array([0.5, 0.5, 2.0, -np.inf]), may_be_undefined=True)
    with Checkpoints(tmp_path / "checkpoints") as checkpoints:
        checkpoints.save("key", tally)
        tally.add(tally)
        assert wait_until(lambda: saved_totals(tmp_path)) == [4]
        back = checkpoints.load("key", Tally.empty(tally.windows))
    assert (back.above.tolist(), back.undefined, np.ravel(back.kept()).tolist()) == ([1], 1, [0.5, 2])


def test_a_full_disk_stops_a_long_run_and_does_not_wait_for_its_end(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    with contextlib.suppress(mc.RunError), Checkpoints(tmp_path) as checkpoints:
        with pytest.raises(mc.RunError, match="No space left") as caught:
            wait_until(lambda: checkpoints.save("key", Tally.empty([(0.0, 1.0)])))
        raise caught.value
    assert outputs(tmp_path).keys() <= {"lock"}


def test_format_1_checkpoints_are_read_and_hold_what_a_fresh_run_gives(tmp_path):
    shutil.copytree(FORMAT_1 / "checkpoints-of-study", tmp_path / "checkpoints")
    for table in read_study(FORMAT_1 / "study.toml").tables:
        with Engine(checkpoints=tmp_path / "checkpoints") as engine:
            stored = table.request.compute(engine)
        assert engine.computed == 0 < engine.reused
        with Engine() as engine:
            fresh = table.request.compute(engine)
        # If this fails the simulated values have changed, and old checkpoints would be mixed with new ones.
        for old, new in zip(stored.to_pylist(), fresh.to_pylist(), strict=True):
            assert old == pytest.approx(new)


def test_work_that_a_run_shares_with_itself_is_not_credited_to_checkpoints(tmp_path):
    study = tmp_path / "study.toml"
    shared = 'statistics = "nbu2"\nn = 10\nalpha = 0.05\nreplications = 2000\n'
    study.write_text(f'{shared}[[critical]]\n[[power]]\nagainst = "lfr:1"')
    for simulated, taken in (("4,000", 0), (0, "4,000")):
        log = []
        mc.run_study(study, tmp_path / "out", log=log.append)
        assert log[-1] == f"Simulated {simulated} values, and took {taken} from checkpoints."
