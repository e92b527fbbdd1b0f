"""A fit, loaded and checked."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.estimator import Estimator
from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment, Source, read_document
from nudgepf_workbench.experiment.file_cache import FileCache
from nudgepf_workbench.fitting.documents import Document, for_trials
from nudgepf_workbench.fitting.section import FitSection
from nudgepf_workbench.fitting.trials import Brief, Trials
from nudgepf_workbench.fitting.unknowns import Unknown, Unknowns
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.running.simulate import simulate

_GRID = "dt", "state_size", "noise_size", "sensor_count", "coordinates"
_PROBES = 0.382, 0.618  # places between the bounds that give no round number


class Plan:
    """Making one checks all input, and does no filtering. A twin's files go to `scratch`."""

    def __init__(
        self,
        source: Source,
        settings: Mapping[str, Any],
        registry: Registry,
        ranks: Ranks,
        scratch: Path,
    ) -> None:
        loaded = Experiment.load(source, settings, registry)
        self.name, self.seed, self.ranks, self.registry = loaded.name, loaded.seed, ranks, registry
        self.document = Document.of(loaded)
        former = read_document(source, registry).get("fit", {}).get("name")
        self.section = FitSection.of(self.document.written.get("fit", {}), former, registry)
        self.estimator: Estimator = registry.build(
            "estimator", self.section.estimator, self.section.parameters
        )
        self.twin_folder = None if loaded.twin is None else scratch
        held = self.document
        if self.twin_folder is not None:
            # Simulated once, so that no trial's settings can change its readings.
            simulate(held.tables, out=scratch, registry=registry)
            held = held.reading_twin_from(scratch)

        self._team, files = _one_group(ranks), FileCache()
        self._experiment = Experiment.load(for_trials(held.tables), {}, registry)
        first = Run(self._experiment, registry, self._team, files=files)
        self.settings = loaded.resolved(list(loaded.components), registry)
        self.settings |= {"ensemble": {**self.settings["ensemble"], "size": first.readings.size}}
        self.versions = first.versions
        self.unknowns = Unknowns(self.section.unknowns, self.settings, self.document.written)
        tunes_filter = any(unknown.section == "filter" for unknown in self.unknowns.each)
        self.by_evidence = first.assimilation.filter.has_evidence and not tunes_filter
        self._readings = first.readings.windows * first.model.sensor_count
        self._check_method()
        for unknown in self.unknowns.each:
            self._check_effect(unknown, first.model)
        brief = Brief(for_trials(held.tables), self.unknowns, files, self.by_evidence)
        self.trials = Trials(brief, registry, self._team)

    @property
    def title(self) -> str:
        return f"{self.section.estimator} on {Path(self.settings['model']['name']).name}"

    @property
    def score(self) -> str:
        return "log_evidence" if self.by_evidence else "forecast_crps"

    @property
    def is_portable(self) -> bool:
        """Whether a fresh process would find the same parts."""
        chosen = self._experiment.components
        return all(
            self.registry.offer(kind, choice.name).distribution in self.registry.versions
            for kind, choice in chosen.items()
            if choice.module is None
        )

    def height_of(self, scores: Array) -> Array:
        """What the estimator maximises.

        A forecast score is made to act like a log likelihood, whatever the readings' units: that
        of n errors is −n log(their size), and a constant.
        """
        return scores if self.by_evidence else -self._readings * np.log(np.maximum(scores, 1e-300))

    def score_of(self, height: float) -> float:
        return height if self.by_evidence else math.exp(-height / self._readings)

    def _check_method(self) -> None:
        name, observations = self.section.estimator, self._experiment.observations
        if self.estimator.needs_evidence and not self.by_evidence:
            raise NudgepfError(
                f"The estimator '{name}' needs the evidence, which a local filter lacks and which "
                "cannot judge a filter's own settings. Use 'maximum-likelihood', which then goes "
                "by the forecast score; or a filter such as 'guided', with no filter.* unknown."
            )
        if not observations.assimilate:
            raise NudgepfError("A fit must use the readings. Remove observations.assimilate.")
        if observations.reject_beyond is not None and self.by_evidence:
            raise NudgepfError(
                "A fit cannot go with observations.reject_beyond: the trial that set most readings "
                "aside would win. Remove it; for outliers, use the likelihood 'student-t'."
            )
        named = [unknown.name for unknown in self.unknowns.each if unknown.prior is not None]
        if named and not self.estimator.uses_prior and self.ranks.is_root:
            message = f"'{name}' uses no prior, so that of {', '.join(named)} has no effect."
            warnings.warn(message, NudgepfWarning, stacklevel=2)

    def _check_effect(self, unknown: Unknown, model: Model) -> None:
        """Refuse an unknown that takes only whole numbers, or that changes the grid."""
        for value in unknown.value_at(np.array(_PROBES)).tolist():
            changes = self.unknowns.changes([value], only=unknown)
            try:
                changed = self._experiment.changed(changes, self.registry)
            except NudgepfError as error:
                if isinstance(unknown.given, int) or (
                    unknown.given is None and "integer" in str(error)
                ):
                    raise NudgepfError(
                        f"{unknown.name} cannot be an unknown: it must take any number between "
                        f"its bounds, but {error}"
                    ) from None
                continue
            if unknown.section == "model" and (other := self._model_of(changed)) is not None:
                _check_same_grid(unknown.name, model, other)
                return

    def _model_of(self, experiment: Experiment) -> Model | None:
        try:
            return experiment.build("model", self.registry, self._team.group)
        except Exception:  # a trial there will fail, and be reported
            return None


def _check_same_grid(name: str, model: Model, other: Model) -> None:
    for attribute in _GRID:
        one, another = (
            np.asarray(getattr(each, attribute, None), float) for each in (model, other)
        )
        if not np.array_equal(one, another, equal_nan=True):
            raise NudgepfError(
                f"{name} cannot be an unknown: it changes the model's grid ({attribute}), on which "
                "the readings and states are laid out. Fix it, and compare fits for a few values."
            )


def _one_group(ranks: Ranks) -> Ranks:
    """This rank's group as if it were alone, so that it holds a whole ensemble."""
    alone = Ranks(ranks.group, 1 if ranks.group is None else ranks.group.size)
    alone.group, alone.across = ranks.group, None
    return alone
