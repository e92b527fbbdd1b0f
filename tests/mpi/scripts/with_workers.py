"""A model that uses pools of workers, one of which outlives the run."""

import multiprocessing
import signal

import nudgepf
from nudgepf_linear_sde.model import LinearSde

forking = multiprocessing.get_context("fork")
advance, lasting = LinearSde.advance, []


def advance_with_workers(self, *arguments):
    lasting[:] = lasting or [forking.Pool(1)]
    with forking.Pool(1) as pool:
        # A pool ends a worker that is still busy by SIGTERM.
        pool.apply_async(signal.sigwait, ([signal.SIGUSR2],))
        lasting[0].apply(abs, (1,))
    return advance(self, *arguments)


LinearSde.advance = advance_with_workers
for _ in range(2):
    nudgepf.run("linear-sde-paper", {"filter.name": "bootstrap"}, out="o", overwrite=True)
print("done")
