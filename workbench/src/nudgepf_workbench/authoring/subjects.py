"""Finding the model that `check-model` is to test."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nudgepf.contracts.inputs import Inputs
from nudgepf.contracts.model import Model
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.choices import choose
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.experiment.own_files import split_reference
from nudgepf_workbench.experiment.setting import Setting
from nudgepf_workbench.launching.ranks import Ranks

_LONG_ENOUGH = 1000  # steps, for any window that the checks try


def model_named(name: str, settings: Mapping[str, Any]) -> tuple[str, Model]:
    """An installed model, one in a Python file, or an experiment's or a preset's."""
    registry = Registry()
    models, presets = ({o.item.name for o in registry.offers(k)} for k in ("model", "preset"))
    is_experiment = name in presets or name.endswith(".toml") or Path(name).is_file()
    reference = split_reference(name)
    if name in models or reference or not is_experiment:
        values = {key.removeprefix("model."): value for key, value in settings.items()}
        beside = Path(reference[0]).parent if reference else Path()
        given = {f"model.{key}" for key in (*values, "name")}
        choice = choose(
            "model",
            {**values, "name": name},
            registry,
            lambda key: Path() if key in given else beside,  # an experiment would lie beside it
        )
        return name, registry.make("model", choice.component, choice.parameters, None)
    dotted = {key if "." in key else f"model.{key}": value for key, value in settings.items()}
    experiment = Experiment.load(name, dotted, registry)
    model: Model = experiment.build("model", registry)
    if experiment.inputs is not None:
        setting = Setting(experiment, registry, Ranks(), model=model)
        model.use_inputs(_from_time_zero(setting))
    return experiment.components["model"].name, model


def _from_time_zero(setting: Setting) -> Inputs:
    """The run's first inputs, over and over, since the checks keep a clock of their own."""
    assert setting.inputs is not None
    dt, readings = setting.model.dt, setting.readings
    covered = max(1, min(readings.step_of(readings.windows), _LONG_ENOUGH))
    rows = [setting.inputs.at(readings.start_time + k % covered * dt) for k in range(_LONG_ENOUGH)]
    series = {name: [row[name] for row in rows] for name in setting.inputs.names}
    return Inputs([k * dt for k in range(_LONG_ENOUGH)], series)
