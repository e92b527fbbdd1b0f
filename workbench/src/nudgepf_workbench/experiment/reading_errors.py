"""The readings' errors, as an experiment describes them."""

from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.correlated import Correlated, gaussian_errors
from nudgepf.contracts.likelihood import Checked, Gaussian
from nudgepf.draws import Draws
from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.readers import Series


class ReadingErrors:
    def __init__(self, experiment: Experiment, registry: Registry, sensor_count: int) -> None:
        section = experiment.observations
        self._relative, self._sensors = section.relative_sd, np.arange(sensor_count)
        self.vary = bool(section.sd_columns or section.relative_sd)
        """Whether each reading has a variance of its own."""
        self.likelihood: Any
        self._fixed = np.zeros(sensor_count)
        if "likelihood" in experiment.components:
            self._name = experiment.components["likelihood"].name
            self.likelihood = Checked(experiment.build("likelihood", registry), sensor_count)
        elif self.vary and not np.any(section.variance or 0):
            self.likelihood = Gaussian(1.0, sensor_count)  # each reading brings its own
        else:
            self.likelihood = gaussian_errors(np.asarray(section.variance, object), sensor_count)
            is_matrix = isinstance(self.likelihood, Correlated)
            self._fixed = np.array(section.variance) if is_matrix else self.likelihood.variance

    @property
    def fixed_variance(self) -> Array:
        """For each sensor. NaN if the errors are not Gaussian, or vary."""
        if self.vary or isinstance(self.likelihood, Checked):
            return np.full(len(self._sensors), np.nan)
        return self.likelihood.variance

    def variance(self, reading: Array, sd: Array | None = None) -> Array:
        """Of one reading's errors: a value for each sensor, or a matrix."""
        own = (self._relative * reading) ** 2 + (0.0 if sd is None else sd**2)
        return self._fixed + (np.diag(own) if self._fixed.ndim == 2 else own)

    def check(self, series: Series) -> None:
        """Refuse a reading that could never be made, or that would have no error."""
        values, read = series.values, ~np.isnan(series.values)
        if callable(outside := getattr(self.likelihood, "outside", None)):
            places = np.argwhere(read)
            for row, sensor in places[np.asarray(outside(values[read], places[:, 1]), bool)][:1]:
                raise NudgepfError(
                    f"{series.place(row, sensor)} is {values[row, sensor]:g}, but with the "
                    f"likelihood '{self._name}' a reading must be {self.likelihood.support}. Mend "
                    "it, or mark it as missing with observations.fill_value."
                )
        if self.vary and series.sd is None and not self._fixed.any():
            for row, sensor in np.argwhere(values == 0)[:1]:
                raise NudgepfError(
                    f"{series.place(row, sensor)} is 0, so observations.relative_sd gives it no "
                    "error at all. Set a small observations.variance too."
                )

    def draw(self, observed: Array, draws: Draws) -> Array:
        """A twin's reading, from the truth's values at the sensors, (1, sensors)."""
        errors = self.likelihood
        if isinstance(errors, Checked):
            if not callable(errors.draw):
                raise NudgepfError(
                    f"[twin] needs to draw readings, but the likelihood '{self._name}' has no "
                    "`draw`. Add one, or give observations.file."
                )
            return np.asarray(errors.draw(observed, self._sensors, draws.shared()), dtype=float)
        normals = draws.normal(len(self._sensors))
        variance = self.variance(observed[0])
        if variance.ndim == 2:
            return observed + Correlated(variance, len(self._sensors)).errors(normals)
        return observed + np.sqrt(variance) * normals


def carried_forward(values: Array) -> Array:
    """Each gap takes its column's last value, so that a forecast has an error of a likely size."""
    known = ~np.isnan(values)
    rows = np.maximum.accumulate(np.where(known, np.arange(len(values))[:, None], 0), axis=0)
    filled = np.take_along_axis(values, np.maximum(rows, known.argmax(axis=0)), axis=0)
    return np.nan_to_num(filled, nan=1.0)
