"""Measuring models against the printed cells, by a fresh run."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcengine._util.types import Integers
from mcengine.engine.confidence import power_interval
from mcengine.engine.costs import table_cost
from mcengine.engine.driver import Engine
from mcengine.engine.quantiles import Cutoff, Search, find_cutoffs
from mcengine.engine.sources import LawSource
from mcengine.engine.tasks import Job
from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme
from mcengine.review.audit import tolerance
from mcengine.review.audit.cells import PrintedCell, rounding_range
from mcengine.review.audit.normal_formula import values_of_rules
from mcengine.review.audit.readings import Chance, NormalRule, Point, Question
from mcengine.sums.statistic import Statistic

# Fisher's test allows for no error in our critical value, so that comes from a longer run.
_LONGER = 10
# A scheme that is only guessed has the slowest sums, so its run is shorter, down to this floor.
_SHORTER, _FLOOR = 10, 10_000

_Simulated = tuple[PrintedCell, Point | Chance]


@dataclass(frozen=True)
class Measurement:
    """A model's value with its 95% interval. `beyond` is the share that reaches a printed point."""

    check: str
    matches: bool
    value: float
    low: float | None = None
    high: float | None = None
    replications: int = 0
    z: float | None = None
    beyond: float | None = None


@dataclass(frozen=True)
class _Run:
    """One statistic on one stream of samples."""

    statistic: Statistic
    n: int
    law: Law | None
    scheme: Scheme | None
    replications: int

    def source(self, seed: int) -> LawSource:
        if self.law is None:
            return LawSource(self.n, seed, self.scheme)
        return LawSource(self.n, seed, self.scheme, self.law, "alternative")


class Survey:
    """Many questions, answered in two passes over the samples: quantiles, then counts."""

    def __init__(self, questions: Iterable[Question], replications: int, seed: int) -> None:
        self._replications, self._seed = replications, seed
        self._rules: list[tuple[PrintedCell, NormalRule]] = []
        self._simulated: list[_Simulated] = []
        self._alphas: dict[_Run, set[float]] = defaultdict(set)
        self._counts: dict[_Run, list[_Simulated]] = defaultdict(list)
        for cell, model in dict.fromkeys(questions):
            if isinstance(model, NormalRule):
                self._rules.append((cell, model))
                continue
            self._simulated.append((cell, model))
            for counted, ranked in self._runs(cell, model):
                if alphas := _alphas(cell, model):
                    self._alphas[ranked].update(alphas)
                if cell.replications:
                    self._counts[counted].append((cell, model))

    def _length(self, model: Point | Chance) -> int:
        full = self._replications
        return (
            max(full // _SHORTER, min(full, _FLOOR)) if isinstance(model, Point) and model.guessed else full
        )

    def _runs(self, cell: PrintedCell, model: Point | Chance) -> Iterator[tuple[_Run, _Run]]:
        """For each tail, the run that is counted and the run that gives the cuts."""
        for side in [model.statistic] if isinstance(model, Point) else model.sides:
            run = _Run(side, cell.n, model.law, model.scheme, self._length(model))
            null = _Run(side, cell.n, None, model.scheme, _LONGER * self._replications)
            yield run, run if isinstance(model, Point) else null

    def cost(self) -> float:
        """Roughly the nanoseconds of processor time."""
        sharing: dict[tuple[Any, ...], list[_Run]] = {}
        for ranked, runs in ((True, self._alphas), (False, self._counts)):
            for run in runs:
                sharing.setdefault((ranked, run.n, run.law, run.scheme, run.replications), []).append(run)
        return sum(
            table_cost(runs[0].source(self._seed), [run.statistic for run in runs], count, ranked=ranked)
            for (ranked, *_, count), runs in sharing.items()
        )

    def measure(self, engine: Engine) -> dict[Question, Measurement]:
        cutoffs = self._find_cutoffs(engine)
        counts = self._count(engine, cutoffs)
        found: dict[Question, Measurement] = {
            (cell, rule): Measurement("form", abs(value - cell.value) <= tolerance.form_gap(cell.text), value)
            for (cell, rule), value in zip(self._rules, values_of_rules(self._rules), strict=True)
        }
        for cell, model in self._simulated:
            if isinstance(model, Point):
                [(run, _)] = self._runs(cell, model)
                cutoff = cutoffs[run, _alphas(cell, model)[0]]
                found[cell, model] = self._point(cell, model, cutoff, counts.get((cell, model)))
            else:
                found[cell, model] = self._chance(cell, model, counts[cell, model])
        return found

    def _find_cutoffs(self, engine: Engine) -> dict[tuple[_Run, float], Cutoff]:
        searches = {
            Search(run.source(self._seed), run.statistic, sorted(alphas), run.replications): run
            for run, alphas in self._alphas.items()
        }
        return {
            (searches[search], alpha): cutoff
            for search, cutoffs in find_cutoffs(engine, list(searches)).items()
            for alpha, cutoff in zip(search.alphas, cutoffs, strict=True)
        }

    def _count(self, engine: Engine, cutoffs: dict[tuple[_Run, float], Cutoff]) -> dict[_Simulated, Integers]:
        """For each question, how many values reach each of its `_cuts`, in all its tails."""
        jobs = {}
        for run, asked in self._counts.items():
            cuts = []
            for cell, model in asked:
                ranked = dict(self._runs(cell, model))[run]
                cuts.append(_cuts(cell, model, [cutoffs[ranked, alpha] for alpha in _alphas(cell, model)]))
            windows = np.array([(cut, cut) for each in cuts for cut in each])
            jobs[Job(run.source(self._seed), run.statistic, windows, 0, run.replications)] = asked, cuts
        counts: dict[_Simulated, Integers] = {}
        for job, tally in engine.tallies(list(jobs)):
            asked, cuts = jobs[job]
            reached = np.split(np.array(tally.reached()), np.cumsum(list(map(len, cuts)))[:-1])
            for question, own in zip(asked, reached, strict=True):
                counts[question] = np.minimum(counts.get(question, 0) + own, tally.total)
        return counts

    def _point(self, cell: PrintedCell, model: Point, cutoff: Cutoff, counts: Integers | None) -> Measurement:
        ours, value = self._length(model), model.printed(cutoff.value)
        low, high = sorted(map(model.printed, (cutoff.low, cutoff.high)))
        if counts is None or not cell.replications:
            return Measurement("z", False, value, low, high, ours)
        beyond, fewest, most = (count / ours for count in counts.tolist())
        z = tolerance.quantile_z(model.level, 1 - most, 1 - fewest, cell.replications, ours)
        far = tolerance.far_quantile_z(model.level, int(counts[2]), cell.replications, ours)
        check, z = ("fisher", far) if far > tolerance.MOST_Z >= z else ("z", z)
        z = z * math.copysign(1.0, model.statistic.sign * model.factor) + 0.0
        return Measurement(check, abs(z) <= tolerance.MOST_Z, value, low, high, ours, z, beyond)

    def _chance(self, cell: PrintedCell, model: Chance, counts: Integers) -> Measurement:
        assert cell.replications
        ours, (hits, fewest, most, timid, bold) = self._replications, counts.tolist()
        z = tolerance.proportion_z(model.amended or cell.text, cell.replications, hits, ours)
        widened = z / tolerance.widening(hits / ours, (bold - timid) / ours, cell.replications, ours)
        z = widened if abs(widened) <= tolerance.MOST_Z < abs(z) else z
        low, high = power_interval(hits, fewest, most, ours)
        return Measurement("fisher", abs(z) <= tolerance.MOST_Z, hits / ours, low, high, ours, z)


def _alphas(cell: PrintedCell, model: Point | Chance) -> list[float]:
    alpha = round(1 - model.level, 12)
    if isinstance(model, Point):
        return [alpha]
    return [] if model.cut is not None else [alpha, *tolerance.alphas_about(alpha, cell.replications or 1)]


def _cuts(cell: PrintedCell, model: Point | Chance, cutoffs: list[Cutoff]) -> list[float]:
    """The cut, the top of its range and the bottom; and for a power, the range of the paper's own cut."""
    if isinstance(model, Point):
        text = model.amended or cell.text
        near, far = sorted(model.extremity(float(end)) for end in rounding_range(text))
        return [model.extremity(float(text)), far, near]
    if model.cut is not None:
        return [model.cut] * 5
    own, timid, bold = cutoffs
    return [*own.thresholds(), timid.thresholds()[0], bold.thresholds()[0]]
