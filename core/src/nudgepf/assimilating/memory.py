"""Refusing a run that cannot fit in memory, before it allocates anything."""

import os
from pathlib import Path

from nudgepf.errors import NudgepfError
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.window import Parts

_CGROUP_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
_NUMBERS_PER_WEIGHT = 6  # every rank holds all weights, old and new, and the ancestors


def check_memory(method: Filter, parts: Parts, steps: int) -> None:
    model, team = parts.model, parts.team
    share = 1.0 if model.owned is None else len(model.owned) / model.state_size
    numbers = share * team.count * method.footprint(model, steps) + _NUMBERS_PER_WEIGHT * team.size
    needed, available = 8 * numbers * team.on_this_machine, _machine_memory()
    if needed > available:
        raise NudgepfError(
            f"This run needs about {needed / 1e9:,.1f} GB of memory for {team.size:,} particles "
            f"in windows of {steps:,} steps, but this machine has {available / 1e9:,.1f} GB. "
            "Lower ensemble.size, or share the particles between machines with mpiexec."
        )


def _machine_memory() -> int:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in map(Path, _CGROUP_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)
