"""One run of the filter with some values of the unknowns, reduced to one number."""

import hashlib
import math
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfError, describe
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.experiment.file_cache import FileCache
from nudgepf_workbench.fitting.unknowns import Unknowns
from nudgepf_workbench.launching.failure import failing_together
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running.run import Run

LONGEST_FAILURE = 400  # bytes


class Trial(NamedTuple):
    number: int
    """Counted from 1. It fixes the seed, so a result does not depend on who makes the run."""
    values: tuple[float, ...]


class Outcome(NamedTuple):
    score: float
    """The log evidence or the forecast's CRPS; NaN if the run failed."""
    failure: str = ""


@dataclass(frozen=True)
class Brief:
    """All that a process needs to make trials."""

    tables: dict[str, Any]
    unknowns: Unknowns
    files: FileCache
    by_evidence: bool


class Trials:
    """`ranks` are those that share one run."""

    def __init__(self, brief: Brief, registry: Registry, ranks: Ranks) -> None:
        self.brief, self._registry, self._ranks = brief, registry, ranks
        self._experiment = Experiment.load(brief.tables, {}, registry)
        self._keeps_model = all(unknown.section != "model" for unknown in brief.unknowns.each)
        self._model: Model | None = None

    def make(self, trials: Sequence[Trial]) -> list[Outcome]:
        # Wild values are tried on purpose, and what they provoke is no news.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return [self._outcome(trial) for trial in trials]

    def _outcome(self, trial: Trial) -> Outcome:
        try:
            with failing_together(self._ranks.group):
                score = self._score(trial)
        except (MemoryError, OSError):
            raise  # the machine's fault, and not that of these values
        except Exception as error:
            text = " ".join(describe(error).split()).encode(errors="replace")[:LONGEST_FAILURE]
            return Outcome(math.nan, text.decode(errors="ignore") or type(error).__name__)
        return Outcome(score)

    def _score(self, trial: Trial) -> float:
        digest = hashlib.blake2b(f"{self._experiment.seed} {trial.number}".encode(), digest_size=7)
        changes = self.brief.unknowns.changes(trial.values)
        changes["seed"] = int.from_bytes(digest.digest())
        experiment = self._experiment.changed(changes, self._registry)
        run = Run(
            experiment, self._registry, self._ranks, files=self.brief.files, model=self._model
        )
        self._model = run.model if self._keeps_model else None
        score = run.evidence() if self.brief.by_evidence else _forecast_score(run)
        if score is None or not math.isfinite(score):
            raise NudgepfError("The run's score is not finite.")
        return float(score)


def _forecast_score(run: Run) -> float | None:
    while run.done < run.windows:
        run.take_window()
    return run.summary()["forecast_crps"]


def one_blas_thread() -> AbstractContextManager[object]:
    """Threaded BLAS rounds by its thread count, and the cores are better spent on other trials."""
    import scipy.linalg  # noqa: F401 (its BLAS is limited only if it is loaded by now)

    return threadpool_limits(1, user_api="blas")
