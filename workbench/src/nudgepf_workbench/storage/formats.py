"""The versions of the stored formats. Whatever a release has stored, every later one must open."""

from pathlib import Path

from nudgepf.errors import NudgepfError

RESULTS_FORMAT = 1
CHECKPOINT_FORMAT = 2


def check_format(path: Path, found: int, newest: int) -> None:
    if found > newest:
        raise NudgepfError(
            f"{path} has format {found}, from a later release of nudgepf; this one reads up to "
            f"format {newest}. Upgrade nudgepf."
        )
