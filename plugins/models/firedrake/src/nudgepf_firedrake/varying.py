"""The things that change from step to step, and the refusal to read them while forms are built."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import ufl

from nudgepf import NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.reads import authors_line, data_of
from nudgepf_firedrake.watch import is_field

_FOR_A_NUMBER = (
    "Keep it symbolic: write fd.cos(time) for math.cos(time), fd.conditional(time > 1, a, b) for "
    "an `if`, and g(time) or fd.interpolate(g(time), V) in the form for f.interpolate(g(time))."
)
_FOR_A_FIELD = (
    "For fd.solve or fd.project write a stage, such as "
    "stage(V, lambda u, v: fd.inner(u - old, v) * fd.dx). For `assign` or `interpolate` put the "
    "expression, or fd.interpolate(expression, V), in the form. Anything else, such as a norm or "
    "a limiter, needs a loop of your own: see docs/firedrake-loops.md."
)


class Varying:
    """Each is known by its data, which Functions such as `old.sub(0)` share with it."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[str, Any, Any]] = {}

    def add(self, name: str, thing: Any) -> None:
        for alias, expression in [(thing, thing), *_parts(thing)]:
            data = data_of(alias)  # kept, so that its id is not given to another
            self._known.setdefault(id(data), (name, expression, data))

    def __contains__(self, thing: Any) -> bool:
        return id(data_of(thing)) in self._known

    def canonical(self, form: Any) -> Any:
        """The form in terms of the things themselves, so that its derivatives miss nothing."""
        aliases = {
            thing: expression
            for thing in forms.valued(form)
            if thing in self and (expression := self._known[id(data_of(thing))][1]) is not thing
        }
        return ufl.replace(form, aliases) if aliases else form

    def frozen(self, thing: Any, where: str) -> NudgepfError:
        name = self._known[id(data_of(thing))][0]
        return NudgepfError(
            f"{where} reads the value of {name}{authors_line()}. It runs when the model is built, "
            f"so that value would be frozen. {_FOR_A_FIELD if is_field(thing) else _FOR_A_NUMBER}"
        )


def _parts(thing: Any) -> Iterator[tuple[Any, Any]]:
    """Each Function that `sub` can give, with the same thing as an expression."""
    if not is_field(thing):
        return
    expressions = fd.split(thing) if len(thing.subfunctions) > 1 else [thing]
    for part, expression in zip(thing.subfunctions, expressions, strict=True):
        yield part, expression
        if part.function_space().rank:
            mirrored = part.ufl_element().symmetry()
            stored = (index for index in np.ndindex(part.ufl_shape) if index not in mirrored)
            for number, index in zip(range(part.function_space().block_size), stored, strict=False):
                yield part.sub(number), expression[index]
