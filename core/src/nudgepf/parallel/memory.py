"""How much memory this machine allows, and refusing to ask it for more."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from nudgepf.errors import NudgepfError
from nudgepf.parallel.team import Team


def require_memory(team: Team, numbers: float, purpose: str, advice: str) -> None:
    """Refuse to hold so many numbers on each rank, if this machine has no room for them."""
    needed, available = 8 * numbers * team.on_this_machine, machine_memory()
    if needed > available:
        raise NudgepfError(
            f"This run needs about {needed / 1e9:,.1f} GB of memory for {purpose}, but this "
            f"machine allows it {available / 1e9:,.1f} GB. {advice}"
        )


@cache
def machine_memory(root: Path = Path("/")) -> int:
    """In bytes: the least of the machine's own and the limits of this process's control groups."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in _limit_files(root):
        with suppress(OSError, ValueError):  # no such group, or "max"
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of the process's group and of each parent, as Slurm limits a job above its tasks."""
    lines = ["0::/", "1:memory:/"]
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:  # version 2
                yield root / "sys/fs/cgroup" / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield root / "sys/fs/cgroup/memory" / folder / "memory.limit_in_bytes"
