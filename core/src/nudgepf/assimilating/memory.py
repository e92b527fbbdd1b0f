"""Refusing a run that cannot fit in memory, before it allocates anything."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from nudgepf.errors import NudgepfError
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.window import Parts
from nudgepf.parallel.team import Team

_NUMBERS_PER_WEIGHT = 6  # every rank holds all weights, old and new, and the ancestors
_COPIES_OF_THE_PAST = 4  # the old, the shifted, the new, and a transform's or a moment's terms
_FEWER = "Lower ensemble.size, or share the particles between machines with mpiexec."


def check_memory(method: Filter, parts: Parts, steps: int) -> None:
    model, team, lag = parts.model, parts.team, parts.smoothing_lag
    each = method.footprint(model, steps) + _COPIES_OF_THE_PAST * lag * model.state_size
    if hasattr(parts.optimiser, "footprint"):
        each += parts.optimiser.footprint(model, steps)  # type: ignore[union-attr]
    common = _NUMBERS_PER_WEIGHT * team.size + method.shared_footprint(model, steps)
    share = 1.0 if model.owned is None else len(model.owned) / model.state_size
    require_memory(
        team,
        share * team.count * each + common,
        f"{team.size:,} particles in windows of {steps:,} steps",
        f"{_FEWER} Or lower output.smoothing_lag, which is {lag:,}." if lag else _FEWER,
    )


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
