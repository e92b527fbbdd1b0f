"""Trying the user's functions on abstract values, so that a slip is named at once."""

import inspect
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from nudgepf import NudgepfError


def extras_of(step: Callable[..., Any]) -> list[str]:
    """Which of `time` and `inputs` the step asks for."""
    try:
        signature = inspect.signature(step)
        wanted = [name for name in ("time", "inputs") if name in signature.parameters]
        signature.bind("state", "noise", **dict.fromkeys(wanted))
    except TypeError as error:
        raise NudgepfError(
            "step must be a function of (state, noise), and may take `time` and `inputs` after "
            f"those: {error}."
        ) from None
    return wanted


def result_size(name: str, function: Callable[..., Any], *shapes: tuple[int, ...]) -> int:
    """The length of the vector that the function gives for one particle."""
    try:
        traced = jax.make_jaxpr(function)(*(jnp.zeros(shape) for shape in shapes))
    except jax.errors.JAXTypeError as error:
        raise NudgepfError(
            f"JAX cannot trace {name}. Use jax.numpy in place of numpy and math, and jnp.where in "
            f"place of `if`. ({str(error).splitlines()[0]})"
        ) from error
    results = traced.out_avals
    if len(results) != 1 or len(results[0].shape) != 1:
        raise NudgepfError(
            f"{name} returned shapes {[result.shape for result in results]}. It works on one "
            "particle, and must return one flat array."
        )
    kinds = {str(getattr(value, "dtype", "")) for value in (*traced.consts, *results)}
    if "float32" in kinds:
        raise NudgepfError(
            f"{name} uses an array in single precision. Import nudgepf_jax before making any JAX "
            "array, or convert yours to float64."
        )
    return int(results[0].shape[0])
