"""From the bounds that an author gives to those of each entry of the state."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nudgepf import Array, NudgepfError
from nudgepf_firedrake.layout import Layout, named_fields
from nudgepf_firedrake.places import is_nodal


def entry_bounds(bounds: Any, space: Any, layout: Layout) -> tuple[Array, Array] | None:
    """`bounds` is a pair (lower, upper) for the whole state, or has one for some fields by name."""
    if bounds is None:
        return None
    known = layout.parts | layout.fields
    limits = np.outer([-np.inf, np.inf], np.ones(layout.size))
    pairs = bounds if isinstance(bounds, Mapping) else dict.fromkeys(layout.parts, bounds)
    for name, pair in pairs.items():
        if name not in known:
            raise NudgepfError(
                f"The bounds name {name!r}, but the state's fields are {', '.join(known)}."
            )
        limits[:, known[name]] = _checked(pair, name)[:, None]
    for name, part in named_fields(space).items():
        if not is_nodal(part) and np.isfinite(limits[:, layout.parts[name]]).any():
            raise NudgepfError(
                f"The entries of {name} are not values at points, so they cannot be bounded. "
                "Bound the other fields by name, as in bounds={'depth': (0, None)}."
            )
    return limits[0], limits[1]


def _checked(pair: Any, name: str) -> Array:
    try:
        lower, upper = pair
        lower = -np.inf if lower is None else float(lower)
        upper = np.inf if upper is None else float(upper)
        if lower <= upper:
            return np.array([lower, upper])
    except (TypeError, ValueError):
        pass
    raise NudgepfError(
        f"The bounds of {name} must be two numbers (lower, upper), with None for no limit, "
        f"not {pair!r:.80}."
    )
