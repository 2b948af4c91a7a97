"""Moved modules keep their first names in fingerprints, so that older checkpoints are still found."""

import pickle

# The homes of public objects that a user's function may read, and the names under which they were released.
_FORMER = {
    "mcengine.statistics.custom.function": "mcengine.statistics.custom",
    "mcengine.statistics.formulas.typed": "mcengine.formulas.typed",
    "mcengine.laws.ageing.classify": "mcengine.theory.classes",
    "mcengine.laws.ageing.moments": "mcengine.theory.moments",
    "mcengine.reader.reader": "mcengine.io.lifetimes.reader",
    "mcengine.review.audit.any_table": "mcengine.audit.any_table",
    "mcengine.review.judge.judge": "mcengine.judging.judge",
    "mcengine.studies.planning.sample_size": "mcengine.inference.sample_size",
    "mcengine.studies.run_study": "mcengine.report.study",
    "mcengine.inference.ageing_tests": "mcengine.studies.observed",
    "mcengine.inference.results": "mcengine.studies.results",
}
_HEADER = 11  # The protocol, and the opcode and length of the first frame.


def with_former_names(pickled: bytes) -> bytes:
    """The pickle with former module names, as earlier releases wrote it for the same object.

    A pickle that is longer than one frame of 64 kB is returned unchanged.
    """
    body = pickled[_HEADER:]
    if pickled[2:_HEADER] != _frame(body):
        return pickled
    for name, former in _FORMER.items():
        body = body.replace(_text(name), _text(former))
    return pickled[:2] + _frame(body) + body


def _frame(body: bytes) -> bytes:
    """The pickle opcode and length that start a frame holding `body`."""
    return pickle.FRAME + len(body).to_bytes(8, "little")


def _text(name: str) -> bytes:
    """A module's name as it is encoded in a pickle."""
    return pickle.SHORT_BINUNICODE + bytes([len(name)]) + name.encode()
