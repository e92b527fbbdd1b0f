"""Named series that drive a model."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.errors import NudgepfError


class Inputs:
    """Series by name, with a value for each of the model `times`. NaN marks a gap.

    With "hold", a row holds until the next, and the last for as long as rows usually do.
    """

    def __init__(
        self,
        times: ArrayLike,
        series: Mapping[str, ArrayLike],
        interpolation: Literal["hold", "linear"] = "hold",
    ) -> None:
        try:
            self.times = np.array(times, dtype=float, ndmin=1)
            self.names = tuple(series)
            self.values = np.array([series[name] for name in self.names], dtype=float).T
        except (TypeError, ValueError, IndexError):
            raise NudgepfError("Inputs takes times, and a mapping of names to numbers.") from None
        spacing = np.diff(self.times)
        if self.values.shape != (*self.times.shape, len(self.names)) or not self.values.size:
            raise NudgepfError("Each input needs one value for each of the times.")
        if not (np.isfinite(self.times).all() and (spacing > 0).all()):
            raise NudgepfError("The inputs' times must be finite, and must increase.")
        if interpolation not in ("hold", "linear"):
            raise NudgepfError(f"interpolation is {interpolation!r}. Give 'hold' or 'linear'.")
        self.interpolation = interpolation
        # A step's time is a sum of floats, and may fall just short of the row that it means.
        self.slack = 1e-6 * float(spacing.min()) if len(spacing) else 1e-9
        usual = float(np.median(spacing)) if len(spacing) else math.inf
        held_for = usual - self.slack if interpolation == "hold" else self.slack
        self.end = float(self.times[-1]) + held_for

    def at(self, time: float) -> dict[str, float]:
        """Each input's value at a model time."""
        row = int(self.times.searchsorted(time + self.slack, side="right")) - 1
        if row < 0 or time > self.end:
            raise NudgepfError(
                f"The inputs run from time {self.times[0]:.10g} to {self.times[-1]:.10g}, but the "
                f"model needs them at {time:.10g}. Add rows that cover it."
            )
        values, since = self.values[row], time - self.times[row]
        if self.interpolation == "linear" and since > self.slack:
            share = since / (self.times[row + 1] - self.times[row])
            values = values + share * (self.values[row + 1] - values)
        found = dict(zip(self.names, values.tolist(), strict=True))
        for name, value in found.items():
            if not math.isfinite(value):
                raise NudgepfError(f"The input '{name}' has a gap at time {time:.10g}. Fill it.")
        return _Row(found)


class _Row(dict[str, float]):
    def __missing__(self, name: str) -> float:
        raise NudgepfError(
            f"The model asks for the input {name!r}, but was given only {', '.join(self)}. "
            "Check inputs.columns, and the file's header."
        )


class NoInputs(Inputs):
    """What a model holds until a run supplies its inputs."""

    def __init__(self) -> None:
        self.names = ()

    def __bool__(self) -> bool:
        return False

    def at(self, time: float) -> dict[str, float]:
        raise NudgepfError(
            "The model is driven by inputs, but was given none. Add an [inputs] section with a "
            "`file`, or from Python pass `inputs=nudgepf.Inputs(...)`."
        )
