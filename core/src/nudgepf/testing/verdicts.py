"""Running a list of checks, and saying what each one found."""

import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

from nudgepf.errors import NudgepfWarning
from nudgepf.plugins.registry import create

Trial = TypeVar("Trial")
Status = Literal["passed", "skipped", "warning", "failed"]


class Broken(Exception):
    """The part breaks its contract. The message says what to mend."""


class Doubtful(Exception):
    """The part will work, but its author should know this."""


class Skipped(Exception):
    """The check does not apply."""


@dataclass(frozen=True)
class Verdict:
    check: str
    status: Status
    message: str = ""


def judge(
    trial: Trial,
    first: Sequence[Callable[[Trial], None]],
    then: Sequence[Callable[[Trial], None]],
) -> Iterator[Verdict]:
    """Run checks, which are known by their functions' names. All depend on the `first` ones."""
    blocker = ""
    for check in (*first, *then):
        name = check.__name__.replace("_", " ")
        verdict = Verdict(name, "skipped", blocker) if blocker else _verdict(name, check, trial)
        if verdict.status == "failed" and check in first:
            blocker = f"Mend '{name}' first."
        yield verdict


def insist(kind: str, verdicts: Iterable[Verdict]) -> None:
    """Raise one AssertionError that lists every failure."""
    found = [(verdict.status, f"{verdict.check}: {verdict.message}") for verdict in verdicts]
    if failures := "".join(f"\n- {text}" for status, text in found if status == "failed"):
        raise AssertionError(f"The {kind} breaks its contract.{failures}")
    for status, text in found:
        if status == "warning":
            warnings.warn(text, NudgepfWarning, stacklevel=3)


def part(kind: str, given: object) -> Any:
    return create(kind, given) if isinstance(given, str) else given


def require(condition: object, advice: str) -> None:
    if not condition:
        raise Broken(advice)


def require_array(what: str, value: Any, shape: tuple[int, ...], dtype: type = np.float64) -> Any:
    if not isinstance(value, np.ndarray):
        raise Broken(f"{what} is a {type(value).__name__}. Make it a NumPy array of shape {shape}.")
    require(value.shape == shape, f"{what} has shape {value.shape}. Give it shape {shape}.")
    require(
        np.issubdtype(value.dtype, dtype),
        f"{what} has dtype {value.dtype}. Make it {dtype.__name__}.",
    )
    return value


def identical(one: Any, other: Any) -> bool:
    return np.array_equal(one, other, equal_nan=True)


def _verdict(name: str, check: Callable[[Trial], None], trial: Trial) -> Verdict:
    try:
        with np.errstate(all="ignore"):
            check(trial)
    except Broken as finding:
        return Verdict(name, "failed", str(finding))
    except Doubtful as finding:
        return Verdict(name, "warning", str(finding))
    except Skipped as finding:
        return Verdict(name, "skipped", str(finding))
    except Exception as error:
        return Verdict(name, "failed", f"{_crash(error)} {check.__doc__}")
    return Verdict(name, "passed")


def _crash(error: BaseException) -> str:
    """A sentence that says what was raised, and where the author's code comes into it."""
    frames = traceback.extract_tb(error.__traceback__)
    core = Path(__file__).parents[1]
    ours = [Path(frame.filename).is_relative_to(core) for frame in frames]
    theirs = frames[len(ours) - ours[::-1].index(True) :]
    entered = [frame for frame in theirs if frame.filename == theirs[0].filename]
    frame = (entered or frames)[-1]
    reason = f"{type(error).__name__}: {error}".strip().rstrip(".:")
    return f"{frame.name} ({frame.filename}, line {frame.lineno}) raised {reason}."
