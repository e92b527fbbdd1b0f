"""Errors and warnings that are meant for the user's eyes."""

import os
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class NudgepfError(Exception):
    """A problem that the user can mend. The command line prints it with no traceback."""


class NudgepfWarning(UserWarning):
    """The run goes on, but its result deserves a second look."""

    def __init__(self, *arguments: object, kind: str = "warning") -> None:
        super().__init__(*arguments)
        self.kind = kind


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the choice nearest to a misspelt word, or else lists them all."""
    names = sorted(choices)
    spellings = {name.lower(): name for name in names}
    if nearest := get_close_matches(word.lower(), spellings, n=1):
        return f"Did you mean '{spellings[nearest[0]]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


def describe(error: BaseException) -> str:
    """One message for any error. NUDGEPF_TRACEBACK=1 asks for the whole traceback."""
    import traceback

    if os.environ.get("NUDGEPF_TRACEBACK"):
        return "".join(traceback.format_exception(error))
    if isinstance(error, NudgepfError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted."
    if isinstance(error, MemoryError):
        return f"Out of memory. {error} Lower ensemble.size, or use more machines."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    frames = traceback.extract_tb(error.__traceback__)
    # The user's own file, if it is there, says more than the library that it called.
    libraries = str(Path(__file__).parent), str(Path(os.__file__).parent), "<"
    own = [
        frame
        for frame in frames
        if not frame.filename.startswith(libraries)
        and not any(part in frame.filename for part in ("-packages", "nudgepf_workbench"))
    ]
    place = (own or frames)[-1]
    return (
        f"{type(error).__name__}: {error} (in {place.filename}, line {place.lineno}). "
        "Set NUDGEPF_TRACEBACK=1 to see how it came about."
    )
