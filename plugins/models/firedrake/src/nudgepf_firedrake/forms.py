"""Symbolic work on UFL forms."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from ufl.algorithms import compute_form_data, expand_derivatives, extract_arguments, replace
from ufl.classes import BaseFormOperator, Expr, ScalarValue
from ufl.corealg.traversal import traverse_unique_terminals

from nudgepf import NudgepfError
from nudgepf_firedrake.backend import fd


def with_fixed_quadrature(form: Any) -> Any:
    """Give each integral the rule that it would get, so that its derivatives use that rule too.

    Otherwise the adjoint of a term like exp(u) is wrong by the quadrature error.
    """
    integrals = []
    for integral in form.integrals():
        analysed = compute_form_data(
            fd.Form([integral]), do_apply_integral_scaling=True, do_apply_restrictions=False
        )
        for data in analysed.integral_data[:1]:
            degree = data.integrals[0].metadata()["estimated_polynomial_degree"]
            metadata = {"quadrature_degree": degree} | integral.metadata()
            integrals.append(integral.reconstruct(metadata=metadata))
    return fd.Form(integrals)


def derivative(form: Any, function: Any) -> Any:
    """The derivative, worked out so that it no longer mentions what has dropped out of it."""
    return expand_derivatives(fd.derivative(form, function))


def slope(expression: Any, function: Any, direction: Any = None) -> Any:
    """An expression's derivative along a direction, which is by default a trial function."""
    direction = fd.TrialFunction(function.function_space()) if direction is None else direction
    return expand_derivatives(fd.derivative(expression, function, direction))


def depends(form: Any, inputs: Collection[Any]) -> bool:
    """Whether any of these functions or constants appears in a form or expression."""
    wanted = {id(terminal) for terminal in inputs}
    return any(id(terminal) in wanted for terminal in _terminals(form))


def valued(form: Any) -> list[Any]:
    """The Functions and Constants in a form or expression."""
    return [leaf for leaf in _terminals(form) if isinstance(leaf, fd.Function | fd.Constant)]


def literals(form: Any) -> list[float]:
    return [float(leaf) for leaf in _terminals(form) if isinstance(leaf, ScalarValue)]


def fixed_and_varying(form: Any, inputs: Collection[Any]) -> tuple[Any, Any]:
    """Split a form into the integrals that do not depend on `inputs`, and those that do."""
    parts: tuple[list[Any], list[Any]] = [], []
    for integral in form.integrals():
        parts[depends(fd.Form([integral]), inputs)].append(integral)
    return fd.Form(parts[0]), fd.Form(parts[1])


def diagonal_block(form: Any, field: int, space: Any) -> Any:
    """What a bilinear form on a mixed space is within one field, as a form on its own `space`."""

    def padded(mixed: Any, own: Any) -> Any:
        components = []
        for number, part in enumerate(mixed.function_space()):
            for index in np.ndindex(part.value_shape):
                components.append(0 if number != field else own[index] if index else own)
        return fd.as_vector(components)

    own = fd.TestFunction(space), fd.TrialFunction(space)
    pairs = zip(form.arguments(), own, strict=True)
    return expand_derivatives(replace(form, {mixed: padded(mixed, part) for mixed, part in pairs}))


def interpolations(form: Any) -> list[Any]:
    """The outermost `fd.interpolate`s. Other operators that UFL cannot evaluate are refused."""
    found, seen, nodes = [], set(), _integrands(form)
    while nodes:
        node = nodes.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        if type(node).__module__.startswith("irksome"):
            raise NudgepfError(
                "A step is already discrete in time, so it cannot hold Irksome's Dt. Write "
                "(new - old) / dt for Dt(u), or wrap your TimeStepper as a loop of your own: see "
                "docs/firedrake-loops.md."
            )
        if not isinstance(node, BaseFormOperator):
            nodes += node.ufl_operands
        elif _is_plain_interpolation(node):
            found.append(node)
        else:
            raise NudgepfError(
                f"A form cannot hold this {type(node).__name__}. Only fd.interpolate(expression, "
                "V) can be evaluated, with no test function and no options. Write a stage, or a "
                "loop of your own: see docs/firedrake-loops.md."
            )
    return found


def _is_plain_interpolation(node: Any) -> bool:
    return (
        isinstance(node, fd.Interpolate)
        and node.options == type(node.options)()
        and not extract_arguments(node.ufl_operands[0])
    )


def _integrands(form: Any) -> list[Any]:
    if isinstance(form, fd.Form):
        return [integral.integrand() for integral in form.integrals()]
    if isinstance(form, list | tuple):
        return [integrand for part in form for integrand in _integrands(part)]
    return [form] if isinstance(form, Expr) else []


def _terminals(form: Any) -> Iterator[Any]:
    for integrand in _integrands(form):
        yield from traverse_unique_terminals(integrand)
