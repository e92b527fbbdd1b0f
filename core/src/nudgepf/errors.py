"""Errors and warnings that are meant for the user's eyes."""

from collections.abc import Iterable
from difflib import get_close_matches


class NudgepfError(Exception):
    """A problem that the user can mend. The command line prints it with no traceback."""


class NudgepfWarning(UserWarning):
    """The run goes on, but its result deserves a second look."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the choice nearest to a misspelt word, or else lists them all."""
    names = sorted(choices)
    nearest = get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
