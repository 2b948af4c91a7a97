"""Judging leaves the warnings of other threads, and of later calls, alone."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import mcengine as mc
from mcengine.errors import TailWarning, UnitWarning, silenced, warn
from mcengine.review.judge import judge


def test_only_the_named_category_is_silenced_and_only_inside():
    with pytest.warns(mc.McengineWarning) as given:
        with silenced(UnitWarning):
            with pytest.raises(KeyError), silenced(TailWarning):
                warn("dropped", UnitWarning)
                warn("dropped", TailWarning)
                raise KeyError
            warn("dropped", UnitWarning)
            warn("tail", TailWarning)
            warn("plain")
        warn("unit", UnitWarning)
    assert [str(each.message) for each in given] == ["tail", "plain", "unit"]


def test_overlapping_judgements_silence_nobody_else(monkeypatch):
    """The first run to start is the first to end. In that order, saved filters would be restored wrongly."""
    inside, may_end = ([threading.Event() for _ in range(2)] for _ in range(2))

    def wait_and_stop(prepared, engine):
        inside[prepared.seed].set()
        may_end[prepared.seed].wait(60)
        raise InterruptedError

    def others_are_warned():
        with pytest.raises(mc.McengineWarning, match="depends on the unit"):
            mc.statistic("E[X*exp(-X)]")

    monkeypatch.setattr(judge, "summarise_null", wait_and_stop)
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("error", mc.McengineWarning)
        runs = []
        try:
            for seed in range(2):
                runs.append(pool.submit(mc.judge, "E[X*exp(-X)]", replications=2000, seed=seed, workers=1))
                assert inside[seed].wait(60)
            others_are_warned()
        finally:
            for event, run in zip(may_end, runs, strict=False):
                event.set()
                assert isinstance(run.exception(), InterruptedError)
        others_are_warned()
