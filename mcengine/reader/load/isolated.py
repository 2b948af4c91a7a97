"""Call a compiled library in a process of its own, since a damaged file can crash it."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")

_CHILD = """
import os, pickle, sys
results = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)  # whatever the library prints must stay out of the results
function, arguments = pickle.load(sys.stdin.buffer)
content = sys.stdin.buffer.read()
try:
    outcome = True, function(content, *arguments)
except BaseException as error:
    outcome = False, str(error)
with results:
    pickle.dump(outcome, results)
"""


class UnreadableError(Exception):
    """The library refused the file, or crashed on it."""


def call_isolated(function: Callable[..., Result], content: bytes, *arguments: Any) -> Result:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    child = subprocess.run(
        [sys.executable, "-P", "-c", _CHILD],
        input=pickle.dumps((function, arguments)) + content,
        capture_output=True,
        env=environment,
        check=False,
    )
    if child.returncode:
        raise UnreadableError("its reader crashed")
    succeeded, result = pickle.loads(child.stdout)
    if not succeeded:
        raise UnreadableError(result)
    return result
