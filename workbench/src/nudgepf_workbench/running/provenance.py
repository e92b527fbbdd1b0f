"""What made a run's windows: the versions of the software, and the model as its probe knows it."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.correlated import Correlated
from nudgepf.contracts.likelihood import Gaussian
from nudgepf.errors import NudgepfError
from nudgepf.filtering.analysis import Analysis
from nudgepf_workbench.running import probe
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.storage.archive import Archive

# Each step of a probe is one more chance to notice changed forcing. They get 1 % of the work.
_FEWEST_STEPS, _MOST_STEPS, _STEPS_FOR_EACH = 4, 64, 100
_CHANGED = (
    "The model was changed when the run was resumed. These windows were made by another model "
    "than the earlier ones."
)


class Provenance:
    """Every rank calls every method."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._probe = probe.Probe(run.model, run.ranks, run.readings.start_time)
        self._earlier: list[dict[str, Any]] = []
        self._model_changed = False
        self._question: Array | None = None
        """For a likelihood that a plugin gives: values at the sensors, and a reading."""

    def see(self, analysis: Analysis) -> None:
        is_ours = isinstance(self._run.assimilation.parts.likelihood, Gaussian | Correlated)
        if not is_ours and not np.isnan(analysis.reading).all():
            self._question = np.array([analysis.observed_mean, analysis.reading])

    def go_on_from(self, checkpoint: Archive, *, accept_model_change: bool) -> None:
        """Refuse unless the model still answers as it did."""
        notes, ranks = checkpoint.notes, self._run.ranks
        self._earlier = notes.get("made_by") or [_stretch(1, notes["window"], notes["plugins"])]
        if "probe" not in notes:
            return
        if not math.isclose(notes["probe"]["dt"], self._run.model.dt, rel_tol=1e-12):
            raise NudgepfError(
                f"Cannot resume: the model's dt was {notes['probe']['dt']} and is now "
                f"{self._run.model.dt}. Put it back, or start afresh with another --out."
            )
        if checkpoint.has("probe_reading"):
            self._question = checkpoint.array("probe_reading")
        found = self._change_since(checkpoint) if ranks.in_first_group else None
        change = ranks.decide(lambda: found)
        if change and not accept_model_change:
            raise NudgepfError(
                f"Cannot resume: the model has changed: {change}. "
                f"{_upgrades(notes['plugins'], self._run.versions)}Put its code and its files "
                "back as they were, or start afresh with another --out. To go on with the new "
                "model all the same, add --accept-model-change."
            )
        self._model_changed = bool(change) or notes["probe"]["has_made_nothing"]

    def remembered(self, step: int, *, thorough: bool) -> tuple[dict[str, Any], dict[str, Array]]:
        """For a checkpoint after so many steps: notes and arrays, of use on the first rank."""
        run = self._run
        if not run.ranks.in_first_group:
            return {}, {}
        affordable = int(run.rows.totals.sums["model_steps"]) // _STEPS_FOR_EACH if thorough else 0
        steps = probe.spread_over(max(step, 1), min(max(affordable, _FEWEST_STEPS), _MOST_STEPS))
        latest = run.ranks.whole(run.model, run.assimilation.ensemble.state[:1])[0]
        first, prior = self._start
        states = np.array([first, latest])
        about = {"steps": steps, "dt": float(run.model.dt), "split": run.model.owned is not None}
        # An accepted change is in `made_by` only once the new model has made a window.
        about["has_made_nothing"] = self._model_changed and self._stretches() == self._earlier
        arrays = {"probe_state": states, "probe_answer": self._probe.steps(states, steps)}
        if prior is not None:
            arrays["probe_prior"] = prior
        if self._question is not None:
            arrays |= {"probe_reading": self._question, "probe_potential": self._potential()}
        return {"probe": about, "made_by": self._stretches()}, arrays

    def summary(self) -> dict[str, Any]:
        summary, stretches = self._run.summary(), self._stretches()
        for stretch in (each for each in stretches if each["model_changed"]):
            first = stretch["first_window"]
            seen = {"first_window": first, "windows": self._run.done - first + 1}
            summary["warnings"].append({"kind": "model-changed", "message": _CHANGED, **seen})
            break
        return {**summary, "made_by": stretches}

    @cached_property
    def _start(self) -> tuple[Array, Array | None]:
        """A state like the first ones, and the prior's answer if the run uses the prior."""
        given = self._run.readings.states_from_file
        return self._probe.prior() if given is None else (given[0], None)

    def _change_since(self, checkpoint: Archive) -> str | None:
        about = checkpoint.notes["probe"]
        split = about["split"] or self._run.model.owned is not None
        answers = self._probe.steps(checkpoint.array("probe_state"), about["steps"])
        prior = self._start[1]
        if found := probe.first_difference(checkpoint.array("probe_answer"), answers, split=split):
            turn, at_sensors = divmod(found[0], 2)
            time = self._run.readings.start_time + about["steps"][turn] * about["dt"]
            what = "other values at the sensors" if at_sensors else "another state"
            return f"one step from time {time:.10g} now gives {what}{_by(found[1])}"
        if self._question is not None and (
            found := probe.first_difference(
                checkpoint.array("probe_potential"), self._potential(), split=False
            )
        ):
            return f"its likelihood now gives a reading another density{_by(found[1])}"
        if prior is not None and checkpoint.has("probe_prior"):
            found = probe.first_difference(checkpoint.array("probe_prior"), prior, split=split)
        return f"its prior now gives other states{_by(found[1])}" if found else None

    def _potential(self) -> Array:
        assert self._question is not None
        return probe.potential(self._run.assimilation.parts.likelihood, *self._question)

    def _stretches(self) -> list[dict[str, Any]]:
        earlier, run = self._earlier, self._run
        first = earlier[-1]["last_window"] + 1 if earlier else 1
        if first > run.done:
            return earlier
        if earlier and earlier[-1]["plugins"] == run.versions and not self._model_changed:
            return [*earlier[:-1], {**earlier[-1], "last_window": run.done}]
        return [*earlier, _stretch(first, run.done, run.versions, self._model_changed)]


def _stretch(
    first: int, last: int, versions: Mapping[str, str], model_changed: bool = False
) -> dict[str, Any]:
    windows = {"first_window": first, "last_window": last}
    return {**windows, "plugins": dict(versions), "model_changed": model_changed}


def _by(share: float) -> str:
    return f" (by {share:.1e} of its size)" if math.isfinite(share) else ""


def _upgrades(before: Mapping[str, str], now: Mapping[str, str]) -> str:
    changed = [
        f"{name} was {version} and is now {now[name]}"
        for name, version in before.items()
        if now.get(name, version) != version
    ]
    return f"Since then, {'; '.join(changed)}. " if changed else ""
