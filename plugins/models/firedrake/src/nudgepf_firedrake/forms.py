"""Symbolic work on UFL forms."""

from collections.abc import Collection
from typing import Any

from tsfc.ufl_utils import compute_form_data
from ufl.algorithms import expand_derivatives
from ufl.corealg.traversal import traverse_unique_terminals

from nudgepf_firedrake.backend import fd


def with_fixed_quadrature(form: Any) -> Any:
    """Give each integral the rule that it would get, so that its derivatives use that rule too.

    Otherwise the adjoint of a term like exp(u) is wrong by the quadrature error.
    """
    integrals = []
    for integral in form.integrals():
        for data in compute_form_data(fd.Form([integral])).integral_data[:1]:
            degree = data.integrals[0].metadata()["estimated_polynomial_degree"]
            metadata = {"quadrature_degree": degree} | integral.metadata()
            integrals.append(integral.reconstruct(metadata=metadata))
    return fd.Form(integrals)


def derivative(form: Any, function: Any) -> Any:
    """The derivative, worked out so that it no longer mentions what has dropped out of it."""
    return expand_derivatives(fd.derivative(form, function))


def depends(form: Any, inputs: Collection[Any]) -> bool:
    """Whether any of these functions or constants appears in a form."""
    wanted = {id(terminal) for terminal in inputs}
    return any(
        id(terminal) in wanted
        for integral in form.integrals()
        for terminal in traverse_unique_terminals(integral.integrand())
    )


def fixed_and_varying(form: Any, inputs: Collection[Any]) -> tuple[Any, Any]:
    """Split a form into the integrals that do not depend on `inputs`, and those that do."""
    parts: tuple[list[Any], list[Any]] = [], []
    for integral in form.integrals():
        parts[depends(fd.Form([integral]), inputs)].append(integral)
    return fd.Form(parts[0]), fd.Form(parts[1])
