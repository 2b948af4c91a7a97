"""Simulating the models of printed cells, and testing each printed number against its model."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcengine._util.types import Integers
from mcengine.engine.confidence import power_interval
from mcengine.engine.costs import table_cost
from mcengine.engine.driver import Engine
from mcengine.engine.quantiles import Cutoff, QuantileSearch, find_cutoffs
from mcengine.engine.sources import LawSource
from mcengine.engine.tasks import Job
from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme
from mcengine.review.audit import tolerance
from mcengine.review.audit.cells import PrintedCell, rounding_range
from mcengine.review.audit.models import (
    Comparison,
    NormalFormulaModel,
    QuantileModel,
    RejectionRateModel,
)
from mcengine.review.audit.normal_formula import formula_values_at
from mcengine.review.audit.rules import RuleSimulation
from mcengine.sums.statistic import Statistic

# Fisher's exact test treats our critical value as known, so the null run for a power is this much longer.
_NULL_RUN_FACTOR = 10
# Censored statistics are slow, so a run under a scheme that is only guessed is shortened, down to a minimum.
_GUESSED_SCHEME_DIVISOR = 10
_GUESSED_SCHEME_MINIMUM = 10_000

_Simulated = tuple[PrintedCell, QuantileModel | RejectionRateModel]


@dataclass(frozen=True)
class Measurement:
    """A model's computed value, and how a printed number compares with it.

    Attributes
    ----------
    check, matches
        The test that was applied ("z", "fisher", "atom" or "form"), and whether the printed number passed it.
    value, low, high, replications
        The computed value, its 95% confidence interval, and the length of the simulation.
    z
        The discrepancy as a normal deviate, which is positive if the printed number is the larger.
    beyond
        For a critical value, the proportion of simulated values that reach the printed one: its true size.
    """

    check: str
    matches: bool
    value: float
    low: float | None = None
    high: float | None = None
    replications: int = 0
    z: float | None = None
    beyond: float | None = None


@dataclass(frozen=True)
class _SimulationRun:
    """One statistic on one stream of samples. A `law` of None means the null law."""

    statistic: Statistic
    n: int
    law: Law | None
    scheme: Scheme | None
    replications: int

    def source(self, seed: int) -> LawSource:
        if self.law is None:
            return LawSource(self.n, seed, self.scheme)
        return LawSource(self.n, seed, self.scheme, self.law, "alternative")


class ModelSimulation:
    """The simulations that a set of comparisons needs. Comparisons share samples wherever they can.

    There are two passes over the samples. The first finds quantiles, and the second counts the values that
    reach each threshold.
    """

    def __init__(self, comparisons: Iterable[Comparison], replications: int, seed: int) -> None:
        self._replications, self._seed = replications, seed
        self._formulas: list[tuple[PrintedCell, NormalFormulaModel]] = []
        self._by_rule: dict[Comparison, RuleSimulation] = {}
        self._simulated: list[_Simulated] = []
        self._alphas: dict[_SimulationRun, set[float]] = defaultdict(set)
        self._counts: dict[_SimulationRun, list[_Simulated]] = defaultdict(list)
        for cell, model in dict.fromkeys(comparisons):
            if isinstance(model, NormalFormulaModel):
                self._formulas.append((cell, model))
                continue
            if isinstance(model, RejectionRateModel) and model.by_power_table:
                self._by_rule[cell, model] = RuleSimulation(cell, replications, seed)
                continue
            self._simulated.append((cell, model))
            for counted, ranked in self._runs(cell, model):
                if alphas := _alphas(cell, model):
                    self._alphas[ranked].update(alphas)
                if cell.replications:
                    self._counts[counted].append((cell, model))

    def _replications_for(self, model: QuantileModel | RejectionRateModel) -> int:
        """Return the number of replications for `model`."""
        full = self._replications
        if isinstance(model, QuantileModel) and model.scheme_is_guessed:
            return max(full // _GUESSED_SCHEME_DIVISOR, min(full, _GUESSED_SCHEME_MINIMUM))
        return full

    def _runs(
        self, cell: PrintedCell, model: QuantileModel | RejectionRateModel
    ) -> Iterator[tuple[_SimulationRun, _SimulationRun]]:
        """For each tail, yield the run whose values are counted and the run whose quantiles are needed."""
        for side in [model.statistic] if isinstance(model, QuantileModel) else model.sides:
            run = _SimulationRun(side, cell.n, model.law, model.scheme, self._replications_for(model))
            null = _SimulationRun(side, cell.n, None, model.scheme, _NULL_RUN_FACTOR * self._replications)
            yield run, run if isinstance(model, QuantileModel) else null

    def cost(self) -> float:
        """Return the estimated processor time, in nanoseconds."""
        by_source: dict[tuple[bool, int, Law | None, Scheme | None, int], list[_SimulationRun]] = {}
        for ranked, runs in ((True, self._alphas), (False, self._counts)):
            for run in runs:
                by_source.setdefault((ranked, run.n, run.law, run.scheme, run.replications), []).append(run)
        return sum(each.cost() for each in self._by_rule.values()) + sum(
            table_cost(runs[0].source(self._seed), [run.statistic for run in runs], count, ranked=ranked)
            for (ranked, *_, count), runs in by_source.items()
        )

    def measure(self, engine: Engine) -> dict[Comparison, Measurement]:
        """Run the simulations, and return the measurement for each comparison."""
        cutoffs = self._find_cutoffs(engine)
        counts = self._count(engine, cutoffs)
        found: dict[Comparison, Measurement] = {
            (cell, formula): Measurement(
                "form", abs(value - cell.value) <= tolerance.formula_tolerance(cell.text), value
            )
            for (cell, formula), value in zip(self._formulas, formula_values_at(self._formulas), strict=True)
        }
        for comparison, power_cell in self._by_rule.items():
            row, z = power_cell.run(engine)
            found[comparison] = Measurement(
                "fisher",
                abs(z) <= tolerance.MAX_Z,
                row["power"],
                row["ci_low"],
                row["ci_high"],
                row["replications"],
                z,
            )
        missed_atoms = []
        for cell, model in self._simulated:
            if isinstance(model, QuantileModel):
                [(run, _)] = self._runs(cell, model)
                cutoff = cutoffs[run, _alphas(cell, model)[0]]
                found[cell, model] = self._measure_quantile(cell, model, cutoff, counts.get((cell, model)))
                if cell.replications and not found[cell, model].matches and _is_atom(cutoff, model, run):
                    missed_atoms.append((cell, model))
            else:
                found[cell, model] = self._measure_rate(cell, model, counts[cell, model])
        for comparison in self._matching_atoms(engine, missed_atoms):
            found[comparison] = replace(found[comparison], check="atom", matches=True, z=None)
        return found

    def _matching_atoms(
        self, engine: Engine, comparisons: list[tuple[PrintedCell, QuantileModel]]
    ) -> Iterator[Comparison]:
        """Yield the printed points that are the first value at which a discrete statistic rejects.

        That value lies one step beyond the quantile. It matches if it is our own critical value at some level
        within the tolerance of the stated one.
        """
        searches = {}
        for cell, model in comparisons:
            [(run, _)] = self._runs(cell, model)
            alphas = tolerance.matching_levels(1 - model.level, cell.replications or 1, run.replications)
            search = QuantileSearch(run.source(self._seed), run.statistic, list(alphas), run.replications)
            searches[search] = cell, model
        for search, (strictest, laxest) in find_cutoffs(engine, list(searches)).items():
            cell, model = searches[search]
            text = model.corrected_text or cell.text
            near, far = sorted(model.extremity(float(end)) for end in rounding_range(text))
            # The digits may have been rounded towards the centre, to keep the atom in the rejection region.
            if near <= strictest.value and laxest.value < far + (far - near) / 2:
                yield cell, model

    def _find_cutoffs(self, engine: Engine) -> dict[tuple[_SimulationRun, float], Cutoff]:
        """Return the quantile for each run and tail probability. This is the first pass."""
        searches = {
            QuantileSearch(run.source(self._seed), run.statistic, sorted(alphas), run.replications): run
            for run, alphas in self._alphas.items()
        }
        return {
            (searches[search], alpha): cutoff
            for search, cutoffs in find_cutoffs(engine, list(searches)).items()
            for alpha, cutoff in zip(search.alphas, cutoffs, strict=True)
        }

    def _count(
        self, engine: Engine, cutoffs: dict[tuple[_SimulationRun, float], Cutoff]
    ) -> dict[_Simulated, Integers]:
        """Count the values that reach each comparison's `_thresholds`. This is the second pass."""
        jobs = {}
        for run, comparisons in self._counts.items():
            thresholds = []
            for cell, model in comparisons:
                ranked = dict(self._runs(cell, model))[run]
                thresholds.append(
                    _thresholds(
                        cell, model, run.statistic, [cutoffs[ranked, alpha] for alpha in _alphas(cell, model)]
                    )
                )
            windows = np.array([(threshold, threshold) for each in thresholds for threshold in each])
            jobs[Job(run.source(self._seed), run.statistic, windows, 0, run.replications)] = (
                comparisons,
                thresholds,
            )
        counts: dict[_Simulated, Integers] = {}
        for job, tally in engine.tallies(list(jobs)):
            comparisons, thresholds = jobs[job]
            reached = np.split(np.array(tally.reached()), np.cumsum(list(map(len, thresholds)))[:-1])
            for comparison, own in zip(comparisons, reached, strict=True):
                counts[comparison] = np.minimum(counts.get(comparison, 0) + own, tally.total)
        return counts

    def _measure_quantile(
        self, cell: PrintedCell, model: QuantileModel, cutoff: Cutoff, counts: Integers | None
    ) -> Measurement:
        """Test a printed quantile by the proportion of simulated values that lie beyond it."""
        our_replications, value = self._replications_for(model), model.printed(cutoff.value)
        low, high = sorted(map(model.printed, (cutoff.low, cutoff.high)))
        if counts is None or not cell.replications:
            return Measurement("z", False, value, low, high, our_replications)
        beyond, fewest, most = (count / our_replications for count in counts.tolist())
        z = tolerance.quantile_z(model.level, 1 - most, 1 - fewest, cell.replications, our_replications)
        far = tolerance.far_quantile_z(model.level, int(counts[2]), cell.replications, our_replications)
        check = "z"
        if far > tolerance.MAX_Z >= z:
            check, z = "fisher", far
        # Make z positive where the printed number is the larger. Adding 0.0 turns -0.0 into 0.0.
        z = z * math.copysign(1.0, model.statistic.sign * model.factor) + 0.0
        return Measurement(check, abs(z) <= tolerance.MAX_Z, value, low, high, our_replications, z, beyond)

    def _measure_rate(self, cell: PrintedCell, model: RejectionRateModel, counts: Integers) -> Measurement:
        """Test a printed rejection rate against the simulated one, by Fisher's exact test."""
        assert cell.replications
        our_replications = self._replications
        hits, fewest, most, conservative_hits, liberal_hits = counts.tolist()
        z = tolerance.proportion_z(
            model.corrected_text or cell.text, cell.replications, hits, our_replications
        )
        widened = z / tolerance.error_inflation(
            hits / our_replications,
            (liberal_hits - conservative_hits) / our_replications,
            cell.replications,
            our_replications,
        )
        # A cell that fails gets a second test, which allows for the error in the paper's critical value.
        if abs(widened) <= tolerance.MAX_Z < abs(z):
            z = widened
        low, high = power_interval(hits, fewest, most, our_replications)
        return Measurement(
            "fisher", abs(z) <= tolerance.MAX_Z, hits / our_replications, low, high, our_replications, z
        )


def _is_atom(cutoff: Cutoff, model: QuantileModel, run: _SimulationRun) -> bool:
    """Return whether the null distribution has jumps near `cutoff`, so that its size falls short of α."""
    return 1 - model.level - cutoff.size > 2 / run.replications


def _alphas(cell: PrintedCell, model: QuantileModel | RejectionRateModel) -> list[float]:
    """Return the tail probabilities whose quantiles `model` needs."""
    alpha = round(1 - model.level, 12)
    if isinstance(model, QuantileModel):
        return [alpha]
    return [] if model.thresholds else [alpha, *tolerance.likely_sizes(alpha, cell.replications or 1)]


def _thresholds(
    cell: PrintedCell, model: QuantileModel | RejectionRateModel, side: Statistic, cutoffs: list[Cutoff]
) -> list[float]:
    """Return the thresholds at which simulated values are counted.

    For a quantile, these are the printed value and the far and near ends of its rounding range. For a
    rejection rate, they are our critical value, the two ends of its confidence interval, and the most
    conservative and most liberal critical values that the paper's own simulation is likely to have given.
    """
    if isinstance(model, QuantileModel):
        text = model.corrected_text or cell.text
        near, far = sorted(model.extremity(float(end)) for end in rounding_range(text))
        return [model.extremity(float(text)), far, near]
    if (fixed := model.threshold_of(side)) is not None:
        return [fixed] * 5
    nominal, conservative, liberal = cutoffs
    return [*nominal.thresholds(), conservative.thresholds()[0], liberal.thresholds()[0]]
