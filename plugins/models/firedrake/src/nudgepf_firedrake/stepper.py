"""One time step and its adjoint, on vectors of the entries that this rank owns."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from nudgepf import Array, Indices, NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.assembly import Matrix, Vector
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.description import SPDE
from nudgepf_firedrake.jacobian import Jacobian
from nudgepf_firedrake.vectors import Slot, norm

_ITERATIONS = 50
_TOLERANCE = 1e-13  # on the error that is left, relative to the state
_SLOW = 0.1  # when updates shrink by less than this, the factors are stale
_ROUND_OFF = 1e-9  # unless the updates are this small: then there is nothing left to gain


class Boundary:
    """The entries that Dirichlet conditions pin, and their values at any time."""

    def __init__(self, spde: SPDE) -> None:
        self._time, self._slot = fd.Constant(0.0), Slot(spde.space)
        given = spde.boundary(self._time) if spde.boundary else []
        self._conditions = list(given) if isinstance(given, list | tuple) else [given]
        for condition in self._conditions:
            if not isinstance(condition, fd.DirichletBC):
                raise NudgepfError("The SPDE's boundary must return a list of DirichletBC.")
            condition.set(self._slot.function, 1.0)
        self.pinned: Indices = np.flatnonzero(self._slot.read())
        self.values = lru_cache(maxsize=256)(self._values)  # all particles meet the same times

    def impose(self, state: Array, time: float) -> Array:
        state = state.copy()
        if self._conditions:
            state[self.pinned] = self.values(time)
        return state

    def _values(self, time: float) -> Array:
        self._time.assign(time)
        for condition in self._conditions:
            condition.apply(self._slot.function)
        return self._slot.read()[self.pinned]


class Stepper:
    """Solves F(new, old, noise, time) = 0. No step keeps anything of the one before."""

    def __init__(self, spde: SPDE, boundary: Boundary, typical: Array) -> None:
        self.dt, self._boundary, self._comm = spde.dt, boundary, spde.space.comm
        self._new, self._old = Slot(spde.space), Slot(spde.space)
        self._noise, time = Slot(spde.noise_space), fd.Constant(0.0)
        self._time = time.dat.data
        self._inputs = [self._new.function, self._old.function, self._noise.function, time]
        self._form = _weak_form(spde, *self._inputs)
        self.takes_noise = not forms.derivative(self._form, self._noise.function).empty()

        self._residual = Vector(self._form)
        slope = forms.derivative(self._form, self._new.function)
        self._linear = not forms.depends(slope, [self._new.function])
        self._load(typical, typical, np.zeros(self._noise.size), 0.0)
        matrix = Matrix(slope, self._inputs)
        self._jacobian = Jacobian(matrix, spde.space, boundary.pinned, spde.linear_solver)

    def step(self, old: Array, noise: Array, time: float) -> Array:
        """The state after a step from `time`; NaN if Newton's method does not converge."""
        scale = norm(self._comm, old)
        if math.isfinite(scale):
            guess = self._boundary.impose(old, time + self.dt)
            self._load(guess, old, noise, time)
            if self._newton(guess, scale):
                return guess
        return np.full_like(old, np.nan)

    def multipliers(
        self, new: Array, old: Array, noise: Array, time: float, cotangents: Array
    ) -> Array:
        """Solve the adjoint equation of a step, p ∂F/∂new = −g, for each row g of `cotangents`."""
        self._load(new, old, noise, time)
        self._jacobian.factor()
        return np.array([self._jacobian.solve_transposed(row) for row in -cotangents])

    def pull_to_old(self, multipliers: Array) -> Array:
        """p ∂F/∂old, at the step that gave these multipliers."""
        return _left_product(multipliers, self._by_old, self._old)

    def pull_to_noise(self, multipliers: Array) -> Array:
        """p ∂F/∂noise, at the step that gave these multipliers."""
        return _left_product(multipliers, self._by_noise, self._noise)

    def _newton(self, state: Array, scale: float) -> bool:
        """Improve `state` in place. The factors are kept for as long as they converge quickly."""
        self._jacobian.factor()
        update = self._jacobian.solve(self._residual.assemble())
        size = norm(self._comm, update)
        scale, rate = scale + size, 0.0 if self._linear else 1.0
        for _ in range(_ITERATIONS):
            if not math.isfinite(size):
                break
            state -= update
            if size * rate <= _TOLERANCE * scale:
                return True
            self._new.write(state)
            residual, before = self._residual.assemble(), size
            update = self._jacobian.solve(residual)
            size = norm(self._comm, update)
            if size > _SLOW * before:
                if size <= _ROUND_OFF * scale:
                    return True
                self._jacobian.factor()
                update = self._jacobian.solve(residual)
                size = norm(self._comm, update)
            rate = size / before
        return False

    def _load(self, new: Array, old: Array, noise: Array, time: float) -> None:
        self._new.write(new)
        self._old.write(old)
        self._noise.write(noise)
        self._time[:] = time

    # Compiled when first needed: a filter without gradients never pays for them.
    @cached_property
    def _by_old(self) -> Matrix | None:
        return self._partial(self._old)

    @cached_property
    def _by_noise(self) -> Matrix | None:
        return self._partial(self._noise)

    def _partial(self, slot: Slot) -> Matrix | None:
        form = forms.derivative(self._form, slot.function)
        return None if form.empty() else Matrix(form, self._inputs)


def _left_product(rows: Array, matrix: Matrix | None, slot: Slot) -> Array:
    return matrix.left_product(rows) if matrix else np.zeros((len(rows), slot.size))


def _weak_form(spde: SPDE, new: Any, old: Any, noise: Any, time: Any) -> Any:
    test = fd.TestFunction(spde.space)
    form = spde.step(new, old, noise, test, time)
    if not isinstance(form, fd.Form) or form.arguments() != (test,):
        raise NudgepfError(
            "The SPDE's step must return a residual: a sum of integrals, each linear in `test`, "
            "like (new - old) * test * fd.dx + ..., with no `== 0` and no TrialFunction."
        )
    if not forms.depends(form, [new]):
        raise NudgepfError("The SPDE's step does not involve `new`, so it cannot determine it.")
    return forms.with_fixed_quadrature(form)
