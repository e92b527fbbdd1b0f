"""What likelihoods share when each sensor errs on its own."""

from abc import ABC, abstractmethod

import numpy as np

from nudgepf import Array, Indices, NudgepfError, Parameters


class Independent(ABC):
    """The potential is a sum over the sensors. Each setting is one number, or one for each."""

    def __init__(self, parameters: Parameters) -> None:
        self._settings = {name: np.array(value, ndmin=1) for name, value in parameters}

    @abstractmethod
    def terms(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        """Each sensor's own potential, (N, k)."""

    def potential(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        # In C order, so that the order of addition does not depend on the batch.
        return np.ascontiguousarray(self.terms(observed, reading, sensors)).sum(axis=1)

    def check_sensor_count(self, sensor_count: int) -> None:
        """Refuse settings that were meant for another number of sensors."""
        for name, values in self._settings.items():
            if len(values) not in (1, sensor_count):
                raise NudgepfError(
                    f"likelihood.{name} has {len(values)} values, but the model has "
                    f"{sensor_count} sensors. Give one number, or one for each sensor."
                )

    def setting(self, name: str, sensors: Indices) -> Array:
        values = self._settings[name]
        return values if len(values) == 1 else values[sensors]
