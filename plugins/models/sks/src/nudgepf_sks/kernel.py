"""The compiled kernel as array functions. Every array is checked here before C sees it."""

import math
from ctypes import c_double, c_ssize_t
from dataclasses import dataclass

import numpy as np

from nudgepf import Array, NudgepfError
from nudgepf_sks import SksParameters
from nudgepf_sks.binding import Scheme, Sensors, chosen_instructions, chosen_threads, library


@dataclass(frozen=True)
class Tape:
    """What the adjoint needs of a window."""

    particles: int
    midpoints: Array  # (groups, steps, state, lanes)


class Kernel:
    """The scheme on one mesh. The instruction set and thread count are fixed when it is made."""

    def __init__(self, parameters: SksParameters, positions: Array) -> None:
        self.instructions = chosen_instructions()
        self.threads = chosen_threads()
        self._library = library()
        self._kernel = self._library.sks_kernel(self.instructions.encode())
        self._lanes: int = self._library.sks_lanes(self._kernel)
        self._cells = parameters.cells
        # The solver needs two cells, so a single one is laid twice round a ring twice as long.
        self._doubled = parameters.cells == 1
        self._scheme = _scheme(parameters)
        self._sensors = _sensors(positions * (parameters.cells / parameters.length), self._cells)

    def advance(self, state: Array, noise: Array, *, record: bool) -> tuple[Array, Tape | None]:
        state = checked(state, "state", ("particles", 2 * self._cells))
        noise = checked(noise, "noise", (len(state), "steps", self._cells))
        if self._doubled:
            state, noise = _twice(state), _twice(noise)
        (particles, size), steps = state.shape, noise.shape[1]
        end, tape = np.empty((particles, size)), None
        if record:
            groups = -(-particles // self._lanes)
            tape = Tape(particles, np.empty((groups, steps, size, self._lanes)))
        if self._library.sks_advance(
            self._kernel,
            self.threads,
            self._scheme,
            particles,
            steps,
            state.ctypes.data,
            noise.ctypes.data,
            end.ctypes.data,
            tape and tape.midpoints.ctypes.data,
        ):
            raise MemoryError("The sks kernel could not allocate its working memory.")
        return end[:, :2].copy() if self._doubled else end, tape

    def pull_back(self, tape: Tape, cotangents: Array) -> Array:
        cotangents = checked(cotangents, "cotangents", (tape.particles, "k", self._sensors.count))
        gradients = self._sweep(tape, cotangents.shape[1], cotangents.ctypes.data, None)
        return gradients.sum(axis=-1, keepdims=True) if self._doubled else gradients

    def carry_back(self, tape: Tape, cotangents: Array) -> tuple[Array, Array]:
        """From cotangents of the end's Bernstein coefficients, the start's and the noise's."""
        carried = checked(cotangents, "cotangents", (tape.particles, "k", 2 * self._scheme.cells))
        carried = carried.copy() if np.may_share_memory(carried, cotangents) else carried
        return carried, self._sweep(tape, carried.shape[1], None, carried.ctypes.data)

    def _sweep(self, tape: Tape, sweeps: int, at_sensors: int | None, carried: int | None) -> Array:
        steps = tape.midpoints.shape[1]
        gradients = np.empty((tape.particles, sweeps, steps, self._scheme.cells))
        if self._library.sks_pull_back(
            self._kernel,
            self.threads,
            self._scheme,
            self._sensors,
            tape.particles,
            steps,
            sweeps,
            tape.midpoints.ctypes.data,
            at_sensors,
            gradients.ctypes.data,
            carried,
        ):
            raise MemoryError("The sks kernel could not allocate its working memory.")
        return gradients

    def observe(self, state: Array) -> Array:
        state = checked(state, "state", ("particles", 2 * self._cells))
        if self._doubled:
            state = _twice(state)
        observed = np.empty((len(state), self._sensors.count))
        self._library.sks_observe(
            self._scheme, self._sensors, len(state), state.ctypes.data, observed.ctypes.data
        )
        return observed


def _scheme(p: SksParameters) -> Scheme:
    """Each term's weight, with the integrals of the Bernstein basis folded in."""
    width = p.length / p.cells
    bending = 4 * p.alpha * p.dt / width**3
    return Scheme(
        cells=max(p.cells, 2),
        mass=width / 15,
        bending=bending,
        penalty=bending * p.penalty,
        diffusion=-2 * p.beta * p.dt / (3 * width),
        advection=-p.gamma * p.dt / 30,
        noise=p.noise * math.sqrt(p.dt * width) / 3,
    )


def _sensors(places: Array, cells: int) -> Sensors:
    """Locate sensors whose places are given in cell widths."""
    whole, offsets = np.divmod(places, 1.0)
    count = len(places)
    indices = (c_ssize_t * count).from_buffer((whole.astype(np.intp) % cells).data)
    return Sensors(count, indices, (c_double * count).from_buffer(offsets.data))


def _twice(array: Array) -> Array:
    return np.ascontiguousarray(np.tile(array, 2))


def checked(values: Array, name: str, shape: tuple[int | str, ...]) -> Array:
    """The values as aligned, C-contiguous doubles. A word in `shape` stands for any length."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise NudgepfError(f"sks: {name} should hold real numbers, not {array.dtype}.")
    fits = array.ndim == len(shape)
    for found, wanted in zip(array.shape, shape, strict=False):
        fits &= found == wanted or type(wanted) is str
    if not fits:
        expected = ", ".join(map(str, shape))
        raise NudgepfError(f"sks: {name} has shape {array.shape}; it should be ({expected}).")
    array = np.ascontiguousarray(array, dtype=np.float64)
    return array if array.flags.aligned else array.copy()
