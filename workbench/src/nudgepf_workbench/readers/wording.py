"""How messages show the user's text."""

import warnings
from collections.abc import Sequence

from nudgepf.errors import NudgepfError, NudgepfWarning


def warn(doubt: NudgepfError | str) -> None:
    """Give as a warning what is worded like an error, with its place in the file."""
    warnings.warn(str(doubt), NudgepfWarning, stacklevel=2)


def quoted(cell: str) -> str:
    """The user's text, cut short, and with any control character made visible."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def listed(names: Sequence[str]) -> str:
    shown = [quoted(name) for name in names[:8]]
    return ", ".join(shown if len(names) <= 8 else [*shown[:6], "...", quoted(names[-1])])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
