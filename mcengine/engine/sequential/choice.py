"""Choosing between plain and importance sampling, by trying the second when the first would be slow."""

from dataclasses import replace

from mcengine.engine.driver import Engine
from mcengine.engine.importance.pilot import Pilots, pilot_cost
from mcengine.engine.importance.source import can_tilt
from mcengine.engine.sequential.runs import PlainRun, Run, Step, StratifiedRun, whole_tiles
from mcengine.engine.sources import LawSource
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job
from mcengine.sums.statistic import Statistic

# A tail is first sampled plainly until so many values lie in it, and as many outside it.
FEWEST_IN_TAIL = 16
# Importance sampling is tried if plain sampling would take this many times as long as the pilot.
_WORTH_A_TRIAL = 12.0
# It must then be this many times as quick, since plain samples would also serve other cells.
_LEAST_GAIN = 2.0
# No run can reach a smaller standard error, and the square of one could underflow.
_LEAST_ERROR = 1e-60
# Past this many replications, a forecast does not wait for a rare tail to be seen.
_MOST_BEFORE_FORECAST = 100_000
# The forecast of a run that is this long rests on at least this much work. Both are in nanoseconds.
_LONG_RUN, _FOR_A_FORECAST = 5e9, 1e7


class Sampler:
    """A `run` that starts plain, and changes to importance sampling if a trial shows that to be quicker.

    `aim` or `start` sets the next `step`, `job` gives its work, and `add` takes the result. While
    `is_exploring`, the step's forecast of the replications is not yet to be trusted.
    """

    def __init__(
        self, source: LawSource, statistic: Statistic, window: tuple[float, float], pilots: Pilots
    ) -> None:
        self._plain, self._pilots = PlainRun(source, statistic, window), pilots
        self.run: Run = self._plain
        self.step: Step | None = None
        self.is_exploring = True
        self._may_try = can_tilt(source)
        # For a trial that is due or under way: the threshold, its tail probability and the wanted error.
        self._aim: tuple[float, float, float] | None = None
        self._trial: StratifiedRun | None = None

    def start(self) -> None:
        """Plan the next of the plain stages that come before any estimate."""
        self.step, self.is_exploring = self._plain.next_stage(), True

    def aim(self, threshold: float, error: float, tail: float) -> None:
        """Plan a step towards this standard error at `threshold`, whose tail probability is about `tail`."""
        run, error = self.run, max(error, _LEAST_ERROR)
        self.step = run.step(threshold, error)
        cost = run.cost_of(self.step)
        self.is_exploring = cost > _LONG_RUN and run.spent() < _FOR_A_FORECAST
        if self._may_try and cost > _WORTH_A_TRIAL * pilot_cost(run.source, run.statistic):
            if min(tail, 1 - tail) * run.tally.total >= FEWEST_IN_TAIL:
                self._aim, self._may_try = (threshold, tail, error), False
            self.is_exploring |= bool(self._aim) or run.tally.total < _MOST_BEFORE_FORECAST

    def stop_by(self, most: int) -> None:
        """Shorten the planned step if it would take the run past `most` replications."""
        if self.step:
            job = self.step.job
            stop = min(job.stop, job.start + whole_tiles(most - self.run.tally.total))
            self.step = self.step._replace(job=replace(job, stop=stop))

    def job(self, engine: Engine) -> Job:
        """The work of the planned step. If a trial is due, this runs its pilot and gives the trial's."""
        if self._aim and not self._trial:
            plain, (_, tail, _) = self._plain, self._aim
            if strata := self._pilots.strata(engine, plain.source, plain.statistic, tail):
                self._trial = StratifiedRun(plain.source, plain.statistic, plain.window, strata)
                self.step = self._trial.first_step(tail)
            else:
                self._aim = None
        assert self.step
        return self.step.job

    def add(self, parts: list[Tally]) -> None:
        """Take the tallies of the step's job."""
        (self._trial or self.run).add(parts)
        if self._trial and self._aim:
            threshold, _, error = self._aim
            tilted, plain = (run.cost_of(run.step(threshold, error)) for run in (self._trial, self._plain))
            if _LEAST_GAIN * tilted < plain:
                self.run = self._trial
        self.step = self._aim = self._trial = None
