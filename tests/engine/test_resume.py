"""Real runs, stopped in every way, go on to the bytes of an unbroken run."""

import contextlib
import os
import signal

import pytest
from processes import HELD, Python, mcengine, outputs, saved_totals, wait_until

import mcengine as mc

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

LONG = 500_000
STUDY = f"""
n = 20
[[power]]
name = "first"
statistics = "nbu2"
against = "lfr:1"
replications = 2000
[[critical]]
name = "long"
statistics = "held.py:held"
replications = {LONG}
"""
RUN = ("run", "study.toml", "--out", "out", "--workers", 1)
# The first three stages of the long cell take 128,000 samples, and a call takes 768.
IN_LAST_STAGE = 500

# The command line, killed once the temporary file of a chosen output is written but before it is moved.
KILLED_WRITING = """
import os, sys
from mcengine.cli import main
move, ending = os.replace, sys.argv.pop(1)
os.replace = lambda old, new: os.kill(os.getpid(), 9) if str(new).endswith(ending) else move(old, new)
main()
"""


def write_study(folder):
    (folder / "study.toml").write_text(STUDY)
    (folder / "held.py").write_text(HELD)
    return folder


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("unbroken"))
    mc.run_study(folder / "study.toml", folder / "out")
    return outputs(folder / "out")


@pytest.fixture
def folder(tmp_path, unbroken):
    return write_study(tmp_path)


@contextlib.contextmanager
def held(folder, call):
    """A run that has stopped inside the long cell, until the file `holding` is deleted."""
    with mcengine(*RUN, cwd=folder, env={"HOLD": folder / "holding", "HOLD_AT": call}) as run:
        wait_until((folder / "holding").exists, run)
        yield run


def resume(folder, unbroken):
    """The number of values that were still to simulate."""
    log = []
    mc.run_study(folder / "study.toml", folder / "out", workers=2, log=log.append)
    assert outputs(folder / "out") == unbroken
    assert not list(folder.rglob("*.tmp"))
    return int(log[-1].split()[1].replace(",", ""))


def test_killed_early_and_again_inside_a_long_cell(folder, unbroken):
    with held(folder, 5) as run:
        run.kill()
    (folder / "holding").unlink()
    with held(folder, IN_LAST_STAGE) as run:
        wait_until(lambda: max(saved_totals(folder / "out"), default=0) > 150_000, run)
        run.kill()
    assert 0 < resume(folder, unbroken) < LONG - 128_000 - 150_000


def test_killed_while_writing_each_kind_of_file(folder, unbroken):
    for ending in (".tally", "long.parquet", "report.html"):
        with Python("-c", KILLED_WRITING, ending, *RUN, cwd=folder) as run:
            assert run.finish()[0] == -signal.SIGKILL
        assert list(folder.rglob(f".*{ending}.*.tmp"))
        assert all(unbroken[name] == kept for name, kept in outputs(folder / "out").items() if name[0] != ".")
    resume(folder, unbroken)


def test_ctrl_c_does_not_wait_for_the_statistic(folder, unbroken):
    with held(folder, IN_LAST_STAGE) as run:
        wait_until(lambda: saved_totals(folder / "out"), run)
        run.send_signal(signal.SIGINT)
        assert run.finish() == (130, f"Wrote {os.path.join('out', 'first.parquet')}\n", "Interrupted.\n")
    assert not list(folder.rglob("*.tmp"))
    assert resume(folder, unbroken) < LONG + 4000


def test_ctrl_c_saves_the_work_since_the_last_save(folder, unbroken):
    seldom = "from mcengine.engine import checkpoints; checkpoints._SECONDS_BETWEEN_SAVES = 3600"
    hold = {"HOLD": folder / "holding", "HOLD_AT": IN_LAST_STAGE}
    with Python("-c", f"{seldom}; from mcengine.cli import main; main()", *RUN, cwd=folder, env=hold) as run:
        wait_until((folder / "holding").exists, run)
        before = saved_totals(folder / "out")
        run.send_signal(signal.SIGINT)
        assert run.finish()[0] == 130
    assert not before
    assert resume(folder, unbroken) <= LONG - 128_000


def test_a_disk_that_fills(folder, unbroken):
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))"
    with Python("-Bc", f"{limited}; from mcengine.cli import main; main()", *RUN, cwd=folder) as run:
        code, _, err = run.finish()
    assert (code, err.count("\n")) == (1, 1), err
    assert err.startswith("Error: Cannot write")
    assert not list(folder.rglob("*.tmp"))
    resume(folder, unbroken)


def test_a_second_run_on_the_folder_is_turned_away(folder, unbroken):
    with held(folder, 5) as first:
        with pytest.raises(mc.RunError, match="Another run is using"):
            mc.run_study(folder / "study.toml", folder / "out", seed=1)
        (folder / "holding").unlink()
        code, _, err = first.finish()
    assert (code, err) == (0, "")
    assert outputs(folder / "out") == unbroken
    assert resume(folder, unbroken) == 0
