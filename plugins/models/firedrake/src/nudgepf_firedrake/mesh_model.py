"""What every model on a Firedrake mesh has, however it takes its steps."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from pyadjoint import stop_annotating

from nudgepf import Array, Draws, Model, NudgepfError, Parameters
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.bounds import entry_bounds
from nudgepf_firedrake.columns import Columns
from nudgepf_firedrake.description import AtPoints, Integral
from nudgepf_firedrake.layout import Layout
from nudgepf_firedrake.noise import Noise
from nudgepf_firedrake.paraview import ParaView
from nudgepf_firedrake.places import Box
from nudgepf_firedrake.sensors import Sensors
from nudgepf_firedrake.watch import Watch

STALE_WINDOW = "A parameter has changed since this window was linearised. Call linearise again."
_SPIN_UP_WINDOW = 5  # steps of noise drawn at a time
_LONGEST_SPIN_UP = 10**7  # steps: a day for a hundred particles, on the smallest of meshes


def factory_of(
    describe: Callable[[Any, Any], Any], build: Callable[[Any, Any], Model]
) -> Callable[..., Model]:
    """A model's factory, from `describe(parameters, comm)` and `build(description, comm)`."""

    def factory(parameters: Any = None, comm: Any = None) -> Model:
        comm = fd.COMM_SELF if comm is None else comm
        with stop_annotating():
            return build(describe(parameters, comm), comm)

    # Not functools.wraps, which would hide the factory's own signature.
    for attribute in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(factory, attribute, getattr(describe, attribute))
    factory.__annotations__["parameters"] = _parameters_of(describe)
    return factory


def _parameters_of(describe: Callable[..., Any]) -> Any:
    """The `Parameters` that its first argument is annotated with, or else its file's only ones."""
    first = next(iter(inspect.signature(describe).parameters.values()), None)
    annotation, names = getattr(first, "annotation", None), getattr(describe, "__globals__", {})
    named = names.get(annotation) if isinstance(annotation, str) else annotation
    for candidates in ([named], names.values()):
        found = {c for c in candidates if inspect.isclass(c) and Parameters in c.__mro__[1:]}
        if len(found) == 1:
            return found.pop()
    return Any


class MeshModel(Model):
    """The state's order and geometry, the noise, the sensors and the export."""

    def __init__(
        self,
        space: Any,
        noise_space: Any,
        *,
        sensors: Sequence[AtPoints | Integral],
        noise_modes: Sequence[Any] | None = None,
        bounds: Any = None,
        period: Any = None,
    ) -> None:
        self._space, layout = space, Layout(space)
        self.state_size, self.coordinates = layout.size, layout.coordinates
        self.fields = layout.fields if len(layout.fields) > 1 else None
        self.period = Box(space.mesh().unique()).period if period is None else period
        self.bounds = entry_bounds(bounds, space, layout)
        self.columns = Columns(layout, space.comm)
        self.owned = self.columns.owned if space.comm.size > 1 else None

        self._new_sensors = partial(Sensors, space, sensors)
        self._new_noise = partial(Noise, noise_space, noise_modes)
        self._mesh = Watch([space.mesh().unique().coordinates], space.comm)
        self.sensors = self._new_sensors()
        self.sensor_coordinates = self.sensors.coordinates
        self.sensor_count = len(self.sensor_coordinates)
        self.noise = self._new_noise()
        self.noise_size, self.noise_coordinates = self.noise.size, self.noise.coordinates

    def observe(self, state: Array) -> Array:
        with stop_annotating():
            entries = self.entries(state)
            return np.ascontiguousarray(self.sensors.read(entries))

    def export(self, folder: Path, window: int, time: float, mean: Array, spread: Array) -> None:
        with stop_annotating():
            self._paraview.write(
                Path(folder), window, time, *self.entries(np.array([mean, spread]))
            )

    def refresh(self) -> None:
        """Catch up with any parameter of the sensors or the noise that has a new value."""
        if self._mesh.changed():
            raise NudgepfError(
                "The mesh has moved since the model was built, which would reorder the state. "
                "Move it first, and then build the model."
            )
        with stop_annotating():
            if self.sensors.watch.changed():
                self.sensors = self._new_sensors()
            if self.noise.watch.changed():
                self.noise = self._new_noise()
                self.noise_coordinates = self.noise.coordinates

    def entries(self, state: Array) -> Array:
        """A copy of the states, in Firedrake's order. Every call to the model starts here."""
        self.refresh()
        state = np.asarray(state, dtype=float)
        expect("state", state, None, len(self.columns.owned))
        return self.columns.to_entries(state)

    def checked(self, state: Array, noise: Array) -> tuple[Array, Array]:
        """The states' entries, and a window's noise for them."""
        entries, noise = self.entries(state), np.asarray(noise, dtype=float)
        expect("noise", noise, len(entries), None, self.noise_size)
        return entries, noise

    def spun_up(self, state: Array, draws: Draws, steps: int) -> Array:
        """The states after so many noisy steps, which end at time zero."""
        for left in range(steps, 0, -_SPIN_UP_WINDOW):
            noise = draws.normal(min(left, _SPIN_UP_WINDOW), self.noise_size)
            state = self.advance(state, noise, -left * self.dt)
        return state

    def inputs_at(self, time: float) -> Mapping[str, float]:
        """The inputs' values. A spin-up that begins before their first row holds that row."""
        if time < 0 and self.inputs:
            time = max(time, min(float(self.inputs.times[0]), 0.0))
        return self.inputs.at(time)

    @cached_property
    def _paraview(self) -> ParaView:
        return ParaView(self._space)


def check_description(dt: float, spin_up: int, spaces: Sequence[Any], comm: Any) -> None:
    if isinstance(dt, fd.Constant | fd.Function):
        raise NudgepfError("The model's dt cannot change, so give it as a plain number: float(dt).")
    if not (math.isfinite(dt) and dt > 0) or spin_up < 0:
        raise NudgepfError("The model's dt must be positive, and its spin_up not negative.")
    if spin_up > _LONGEST_SPIN_UP:
        raise NudgepfError(
            f"The model's spin_up is {spin_up:,} steps, which would take days. Shorten it, or "
            "raise model.dt if it is worked out from that."
        )
    # By identity, so that the slip shows on one process too, and not first on a cluster.
    if any(space.comm != comm for space in spaces):
        raise NudgepfError(
            "The model's mesh is not on the ranks that share a particle. Pass the `comm` that the "
            "function is given to the mesh, as in fd.UnitSquareMesh(8, 8, comm=comm)."
        )


def expect(name: str, array: Array, *shape: int | None) -> None:
    if array.ndim != len(shape) or any(
        size not in (None, found) for size, found in zip(shape, array.shape, strict=True)
    ):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise NudgepfError(f"The shape of the {name} must be ({wanted}), not {array.shape}.")
