"""The filters as the paper sets them, and what all of the experiments share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_JITTER = {"jitter_steps": 5, "jitter_move": "pcn", "jitter_adapt": False, "target_ess": 0.8}
_NUDGE = {"name": "nudge", **_JITTER, "jitter_delta": 0.05, "stages": 3, "theta_0": 1.0}

FILTERS: Mapping[str, Mapping[str, Any]] = {
    "temper-jitter": {"name": "temper-jitter", **_JITTER, "jitter_delta": 0.15},
    "nudge, exact": _NUDGE,
    # The paper gives no σ. At this one the ESS on SKS is large but varies, as it describes.
    "nudge, published": {**_NUDGE, "variant": "published", "sigma": 0.1},
    "bootstrap": {"name": "bootstrap", "threshold": 1.0},
    "guided": {"name": "guided"},
}
IN_THE_PAPER = [label for label in FILTERS if label != "guided"]
REFERENCE = "temper-jitter"


def standard_error(samples: ArrayLike) -> Any:
    """Of the mean over the first axis."""
    values = np.asarray(samples, dtype=float)
    return values.std(axis=0, ddof=1) / np.sqrt(len(values))


def estimate(samples: ArrayLike, form: str) -> str:
    """The mean ± its standard error."""
    mean = np.asarray(samples, dtype=float).mean()
    return f"{mean:{form}} ± {standard_error(samples):{form.lstrip('+')}}".replace("-", "−")


def markdown(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join([f"### {title}", "", *(f"| {' | '.join(map(str, x))} |" for x in lines), ""])
