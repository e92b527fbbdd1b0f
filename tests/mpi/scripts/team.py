"""Check the MPI team against the one-process team, on three ranks."""

import numpy as np
from mpi4py import MPI

from nudgepf.parallel.forming import team_for
from nudgepf.parallel.team import Team
from nudgepf_workbench.launching.failure import failing_together

world = MPI.COMM_WORLD
generator = np.random.default_rng(0)
with failing_together(world):
    for size in (3, 4, 11, 64):
        team, states = team_for(size, world), generator.lognormal(0, 5, (size, 2, 3))
        mine = states[team.rows]
        assert (team.gather(mine) == states).all()
        assert (team.sum(mine) == Team(size).sum(states)).all()
        assert team.sum(mine[:, 0, 0]) == Team(size).sum(states[:, 0, 0])
        for ancestors in (np.arange(size), np.zeros(size, int), generator.integers(0, size, size)):
            team.traffic.clear()
            moved, empty = team.select(ancestors, mine, mine[:, :0])
            assert (moved == states[ancestors][team.rows]).all()
            assert empty.shape == (team.count, 0, 3)
            needed = set(ancestors[team.rows]) - set(range(size)[team.rows])
            sent, least = team.total(team.traffic["exchange bytes"], len(needed) * 6 * 8)
            assert sent == least
if world.rank == 0:
    print("checked")
