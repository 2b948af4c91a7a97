"""Every name, argument, command, flag and JSON key of each release is still there."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest
from offered import interface, losses

import mcengine as mc

RELEASES = {
    version: json.loads((Path(__file__).parents[1] / f"data/release-{version}/interface.json").read_text())
    for version in ("1.0.0", "1.1.0")
}
RELEASED = RELEASES["1.0.0"]


def test_nothing_is_lost(tmp_path):
    offered = interface(tmp_path)
    for version, released in RELEASES.items():
        assert losses(released, offered) == [], version


POWER = ("python", "power", "parameters")


@pytest.mark.parametrize(
    ("path", "value", "found"),
    [
        (("python", "classify"), None, "/python/classify is gone"),
        ((*POWER, "seed"), None, "seed is gone"),
        ((*POWER, "alpha", "default"), "0.01", "default was '0.05'"),
        ((*POWER, "alpha", "place"), 4, "place was 3"),
        ((*POWER, "alpha", "required"), True, "required was False"),
        ((*POWER, "extra"), {"required": True}, "new, and required"),
        (("python", "InputError", "bases", "ValueError"), None, "ValueError is gone"),
        (("commands", "test", "parameters", "--json"), None, "--json is gone"),
        (("commands", "power", "parameters", "--against", "repeats"), None, "repeats is gone"),
        (("commands", "show", "parameters", "--format", "choices", "latex"), None, "latex is gone"),
        (("json", "grouped", "groups", "[]", "overall", "ttt_score"), None, "ttt_score is gone"),
        (("listed", "dataset:lung"), None, "lung is gone"),
    ],
)
def test_a_loss_would_be_noticed(path, value, found):
    changed = holder = copy.deepcopy(RELEASED)
    for key in path[:-1]:
        holder = holder[key]
    if value is None:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    [loss] = losses(RELEASED, changed)
    assert found in loss


def test_the_built_in_that_the_manual_of_1_0_0_showed_how_to_write():
    from mcengine.statistics.base import BuiltIn

    class Greenwood(BuiltIn):
        family, summary, citation, tail, takes_censoring = "greenwood", "", "", "lower", True

        def compute(self, batch):
            return batch.moment(2) - 2

        def influence(self, x):
            return x * x

    twin = mc.define_statistic(lambda x: (x * x).mean(axis=-1) / x.mean(axis=-1) ** 2 - 2, tail="lower")
    ours, theirs = (mc.simulate(each, 10, replications=500) for each in (Greenwood(), twin))
    np.testing.assert_allclose(ours, theirs, atol=1e-13)
    assert mc.efficiency(Greenwood(), "lfr")["efficiency"][0].as_py() == pytest.approx(1)
    assert (
        mc.critical_values(Greenwood(), 10, 0.1, "type1:20%", replications=500)["method"][0].as_py() == "km"
    )
