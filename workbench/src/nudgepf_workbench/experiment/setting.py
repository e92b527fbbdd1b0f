"""An experiment's model with its readings and inputs: all that does not depend on the filter."""

from nudgepf.contracts.model import Model, check_sizes
from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.experiment.file_cache import FileCache
from nudgepf_workbench.experiment.inputs import inputs_for
from nudgepf_workbench.experiment.readings import FileReadings
from nudgepf_workbench.experiment.twin import readings_for
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.readers.wording import warn


class Setting:
    def __init__(
        self,
        experiment: Experiment,
        registry: Registry,
        ranks: Ranks,
        files: FileCache | None = None,
        model: Model | None = None,
    ) -> None:
        """`model` spares building it again, if its settings are the same."""
        files = files or FileCache()
        self.model: Model = (
            experiment.build("model", registry, ranks.group) if model is None else model
        )
        check_sizes(self.model)
        with files.noting_doubts() as self.doubts:
            self._read(experiment, registry, ranks, files)

    def _read(
        self, experiment: Experiment, registry: Registry, ranks: Ranks, files: FileCache
    ) -> None:
        self.readings = readings = readings_for(experiment, self.model, ranks, registry, files)
        last = readings.step_of(readings.windows)
        last_gap = last - readings.step_of(readings.windows - 1)
        self.forecast_steps = experiment.forecast.steps or max(1, last_gap)
        self.windows = readings.windows + experiment.forecast.windows
        if late := [window for window in experiment.output.snapshots if window > self.windows]:
            warn(f"output.snapshots has {late[0]}, but the run ends with window {self.windows}.")
        steps = last + experiment.forecast.windows * self.forecast_steps
        self.inputs, self.input_series = inputs_for(
            experiment, self.model, readings, steps, registry, files
        )
        count = self.model.sensor_count
        self.sensor_units = _units("observations", experiment.observations.units, count)
        """One for each sensor; empty text where none is known."""
        if not any(self.sensor_units) and isinstance(readings, FileReadings):
            self.sensor_units = readings.series.units
        if not any(self.sensor_units):
            self.sensor_units = _units(None, getattr(self.model, "sensor_units", None), count)
        self.input_units: list[str] = []
        if self.input_series is not None and experiment.inputs is not None:
            stated = self.input_series.units
            self.input_units = _units("inputs", experiment.inputs.units or stated, len(stated))


def _units(section: str | None, given: object, count: int) -> list[str]:
    if isinstance(given, str):
        return [given] * count
    if isinstance(given, list | tuple) and len(given) == count:
        return [str(unit) for unit in given]
    if section and isinstance(given, list):
        raise NudgepfError(
            f"{section}.units has {len(given)} entries, but there are {count} columns. Give one "
            "unit for all, or one for each."
        )
    return [""] * count
