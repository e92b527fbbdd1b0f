"""The names and units that a model gives its state."""

import warnings
from collections.abc import Sequence

import numpy as np

from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfWarning


def of_model(model: Model, attribute: str, count: int) -> Sequence[str] | None:
    """A text for each of `count` things. A model of 0.1.0 may use the name for something else."""
    given = getattr(model, attribute, None)
    if isinstance(given, str):
        return [given] * count if attribute.endswith("_units") or count == 1 else None
    if not isinstance(given, list | tuple | np.ndarray):
        return None
    if len(given) != count or not all(isinstance(text, str | None) for text in given):
        message = f"The model's `{attribute}` is left out: it should be a list of {count} texts."
        warnings.warn(message, NudgepfWarning, stacklevel=2)
        return None
    return [str(text or "") for text in given]
