"""Choosing a team. mpi4py is imported only when there are several ranks."""

from typing import Any

from nudgepf.parallel.team import Team


def team_for(size: int, comm: Any) -> Team:
    if comm is None or comm.size == 1:
        return Team(size)
    from nudgepf.parallel.mpi_team import MpiTeam

    return MpiTeam(size, comm)
