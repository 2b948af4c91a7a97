"""A user's function that reads one of mcengine's objects keeps its checkpoints when modules move."""

import json
from pathlib import Path

from fingerprinted import public_objects

from mcengine.statistics.custom.fingerprint import fingerprint

RECORDED = json.loads((Path(__file__).parents[1] / "data/release-1.1.0/fingerprints.json").read_text())


def test_public_objects_keep_their_fingerprints(tmp_path):
    objects = public_objects(tmp_path)
    assert {name: fingerprint(objects[name]) for name in RECORDED} == RECORDED
