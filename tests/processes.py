"""Real processes for the tests that stop, kill and resume them."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time

# Only a test that is already failing waits this long.
PATIENCE = 300

# A shell's background job ignores Ctrl-C, and the processes started here would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

# A statistic that can be held still. With HOLD set, call number HOLD_AT in a process creates that file and
# waits until it is deleted. The count is in the environment, since a global would change the fingerprint.
# It is slow on the small batch that it is timed on, so that tasks are short on any machine.
HELD = """
import os, pathlib, time

def held(x):
    if len(x) < 500:
        time.sleep(0.001)
    elif "HOLD" in os.environ:
        os.environ["CALLS"] = str(int(os.environ.get("CALLS", 0)) + 1)
        if os.environ["CALLS"] == os.environ["HOLD_AT"]:
            flag = pathlib.Path(os.environ["HOLD"])
            flag.touch()
            while flag.exists():
                time.sleep(0.01)
    return x.mean(axis=-1) / x.max(axis=-1)
"""


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert process is None or process.poll() is None, process.output()
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return value


class Python(subprocess.Popen):
    """Python with these arguments. As a context, it is killed on the way out."""

    def __init__(self, *arguments, cwd, env=None, **options):
        self._files = [tempfile.TemporaryFile(), tempfile.TemporaryFile()]  # noqa: SIM115
        options = {"stdin": subprocess.DEVNULL, "stdout": self._files[0], "stderr": self._files[1]} | options
        env = os.environ | {key: str(value) for key, value in (env or {}).items()}
        super().__init__([sys.executable, *map(str, arguments)], cwd=cwd, env=env, **options)

    def __exit__(self, *_):
        self.kill()
        self.wait()
        for file in self._files:
            file.close()

    def output(self):
        return [os.pread(file.fileno(), 2**24, 0).decode() for file in self._files]

    def finish(self):
        """The exit code, standard output and standard error, less the notice that a cold cache brings."""
        code = self.wait(PATIENCE)
        out, err = self.output()
        return code, out, re.sub(r"(?m)^Compiling .*\n", "", err)


def mcengine(*arguments, **options):
    return Python("-m", "mcengine", *arguments, **options)


def outputs(folder):
    """The bytes of each file beside the checkpoints, hidden ones too."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def saved_totals(folder):
    """The number of values in each checkpoint."""
    files = (folder / "checkpoints").glob("*.tally")
    return [json.loads(file.read_bytes().partition(b"\n")[2])["total"] for file in files]


_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextlib.contextmanager
def scheduler(folder):
    """A Dask scheduler on loopback, with its `address`."""
    file = folder / "scheduler.json"

    def address():
        with contextlib.suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    command = ("-m", "distributed.cli.dask_scheduler", *_LOOPBACK, "--port", 0, "--scheduler-file", file)
    with Python(*command, cwd=folder) as process:
        process.address = wait_until(address, process)
        yield process


@contextlib.contextmanager
def worker(address, folder, env=None):
    """A Dask worker that has joined the scheduler. It has no nanny, so that it is one process."""
    options = ("--no-nanny", "--nthreads", 1, "--memory-limit", 0, "--local-directory", folder)
    command = ("-m", "distributed.cli.dask_worker", address, *_LOOPBACK, *options)
    with Python(*command, cwd=folder, env=env) as process:
        wait_until(lambda: "Registered to" in process.output()[1], process)
        yield process
