"""Stages, solved in turn and swept back over."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from nudgepf import Array, NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.boundary import Boundary
from nudgepf_firedrake.clock import Clock
from nudgepf_firedrake.description import Stage
from nudgepf_firedrake.equation import Equation
from nudgepf_firedrake.interpolation import Interpolation
from nudgepf_firedrake.jacobian import Jacobians
from nudgepf_firedrake.varying import Varying
from nudgepf_firedrake.vectors import Slot


@dataclass(frozen=True)
class _Link:
    solver: Equation | Interpolation
    sources: list[int]
    guess: int | Array
    """An earlier field's number, or fixed values."""


class Chain:
    """Its fields are numbered: those that are given, then one for each stage.

    No run keeps anything of the one before. The solvers are set up at the `typical` given fields.
    """

    def __init__(
        self,
        given: Sequence[Slot],
        stages: Sequence[Stage],
        clock: Clock,
        varying: Varying,
        typical: Sequence[Array],
    ) -> None:
        self.slots, self._given = [*given, *(stage.unknown for stage in stages)], len(given)
        self.boundaries: list[Boundary] = []
        self._links: list[_Link] = []
        inputs = [*(slot.function for slot in self.slots), *clock.constants]
        jacobians, fields = Jacobians(inputs), self._load(typical)
        for stage in stages:
            sources = [
                number
                for number, slot in enumerate(self.slots[: len(fields)])
                if forms.depends(stage.form, [slot.function])
            ]
            guess = self._guess(stage)
            start = fields[guess] if isinstance(guess, int) else guess
            solver: Equation | Interpolation
            if isinstance(stage.form, fd.Form):
                space = stage.unknown.function.function_space()
                self.boundaries.append(Boundary(space, stage.boundary, clock, varying))
                stage.unknown.write(start if stage.is_step else self.boundaries[-1].impose(start))
                solver = Equation(stage, self.boundaries[-1], inputs, jacobians)
            else:
                solver = Interpolation(stage, inputs)
                solver.require_single_valued([self.slots[number] for number in sources])
            self._links.append(_Link(solver, sources, guess))
            if not stage.is_step:
                fields.append(_typical_solution(stage, solver, start))

    def run(self, given: Sequence[Array]) -> list[Array] | None:
        """All the fields; None if a stage fails."""
        fields = self._load(given)
        for link in self._links:
            field = link.solver.solve(
                fields[link.guess] if isinstance(link.guess, int) else link.guess
            )
            if field is None:
                return None
            fields.append(field)
        return fields

    def pull_back(
        self, fields: Sequence[Array], cotangents: dict[int, Array], wanted: Collection[int]
    ) -> dict[int, Array]:
        """From the cotangents (k, entries) of some fields to those of the given ones `wanted`."""
        self._load(fields)
        count, cotangents = len(next(iter(cotangents.values()))), dict(cotangents)
        needed = self.reached_from(wanted)
        for number, link in reversed(list(enumerate(self._links, self._given))):
            if number in needed and number in cotangents:
                multipliers = link.solver.multipliers(cotangents.pop(number))
                for source in needed.intersection(link.sources):
                    pulled = link.solver.pull(multipliers, self.slots[source])
                    if pulled is not None:
                        cotangents[source] = pulled + cotangents.get(source, 0.0)
        return {n: cotangents.get(n, np.zeros((count, self.slots[n].size))) for n in wanted}

    def reached_from(self, numbers: Collection[int]) -> set[int]:
        """These fields, and all that depend on them."""
        reached = set(numbers)
        for number, link in enumerate(self._links, self._given):
            if reached.intersection(link.sources):
                reached.add(number)
        return reached

    def _load(self, fields: Sequence[Array]) -> list[Array]:
        for slot, values in zip(self.slots, fields, strict=False):
            slot.write(values)
        return list(fields)

    def _guess(self, stage: Stage) -> int | Array:
        functions, space = [s.function for s in self.slots], stage.unknown.function.function_space()
        if stage.guess is None:
            like_the_state = self._given and functions[0].function_space() == space
            return 0 if like_the_state else np.zeros(stage.unknown.size)
        for number, function in enumerate(functions):
            if function is stage.guess:
                return number
        if forms.depends(stage.guess, functions):
            raise NudgepfError(
                f"{stage.name} has a part of a field as its guess. Give a whole one: the old state "
                "or an earlier stage, such as a projection of that part."
            )
        stage.unknown.function.assign(stage.guess)
        return stage.unknown.read()


def _typical_solution(stage: Stage, solver: Equation | Interpolation, guess: Array) -> Array:
    with np.errstate(all="ignore"):
        solution = solver.solve(guess)
    if solution is None:
        raise NudgepfError(
            f"{stage.name} has no solution that can be found at the SPDE's start. Check that it "
            "is defined there, or give it a `guess`."
        )
    return solution
