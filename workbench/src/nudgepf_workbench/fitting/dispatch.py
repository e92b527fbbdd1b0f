"""From the points that an estimator asks for to trials, and from their scores back to it."""

import time
from collections.abc import Callable

import numpy as np

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError
from nudgepf_workbench.fitting.crews import Crew
from nudgepf_workbench.fitting.journal import Journal
from nudgepf_workbench.fitting.plan import Plan
from nudgepf_workbench.fitting.trials import Outcome, Trial
from nudgepf_workbench.running.stopping import Stopped, StopRequest

Progress = Callable[[str, int, int | None], None]
"""Takes what is being done, the runs so far, and the most that there will be."""

_WAVE = 0.5  # seconds of work between chances to save, show progress and stop


class Dispatch:
    """`made` holds every trial that the estimator has asked for, in order."""

    def __init__(
        self, plan: Plan, crew: Crew, journal: Journal | None, stop: StopRequest, show: Progress
    ) -> None:
        self._plan, self._crew, self._journal = plan, crew, journal
        self._stop, self._show = stop, show
        self._known = {} if journal is None else journal.read()
        self.made: dict[Trial, Outcome] = {}
        self._expected: int | None = None
        self._each = 1  # trials for each process in a wave

    def expect(self, runs: int) -> None:
        self._expected = runs

    def evaluate(self, points: Array) -> Array:
        points, size = np.asarray(points, dtype=float), len(self._plan.unknowns.names)
        if points.shape[1:] != (size,) or not ((points >= 0) & (points <= 1)).all():
            raise NudgepfError(
                f"The estimator '{self._plan.section.estimator}' asked for points that are not "
                f"rows of {size} numbers from 0 to 1. Test it with nudgepf.testing.check_estimator."
            )
        rows = self._plan.unknowns.to_settings(points).tolist()
        trials = [Trial(number, tuple(row)) for number, row in enumerate(rows, len(self.made) + 1)]
        waiting = [trial for trial in trials if trial not in self._known]
        while waiting:
            self._report(len(self.made) + len(trials) - len(waiting))
            count = self._each * self._crew.gather(len(waiting))
            self._make(waiting[:count])
            del waiting[:count]
        self.made |= {trial: self._known.pop(trial) for trial in trials}
        scores = np.array([self.made[trial].score for trial in trials])
        return np.where(np.isnan(scores), -np.inf, self._plan.height_of(scores))

    def finish(self) -> None:
        self._show(self._plan.title, len(self.made), len(self.made))

    def _report(self, done: int) -> None:
        self._show(self._plan.title, done, self._expected)
        if self._stop.since is not None:
            raise Stopped(
                f"Stopped after {done} runs, which are kept. To go on, run the same command with "
                "--resume."
            )

    def _make(self, wave: list[Trial]) -> None:
        began = time.perf_counter()
        outcomes = dict(zip(wave, self._crew.make(wave), strict=True))
        seconds_each = (time.perf_counter() - began) / -(-len(wave) // self._crew.gather(1))
        self._each = max(1, min(2 * self._each, int(_WAVE / seconds_each)))
        self._known |= outcomes
        if self._journal is not None:
            self._journal.append(outcomes)
