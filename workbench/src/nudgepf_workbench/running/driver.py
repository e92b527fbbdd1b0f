"""Taking an experiment from its file to its results."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, nullcontext
from typing import Any

from threadpoolctl import threadpool_limits

from nudgepf.filtering.analysis import Analysis
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment, Source
from nudgepf_workbench.launching.failure import failing_together
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running.arguments import check_types
from nudgepf_workbench.running.keeping import Keeping, keeping_in
from nudgepf_workbench.running.provenance import Provenance
from nudgepf_workbench.running.recorder import Recorder
from nudgepf_workbench.running.run import Run, Watcher
from nudgepf_workbench.running.stopping import Stopped, StopRequest


def run(
    experiment: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    accept_model_change: bool = False,
    comm: Any = None,
    ranks_per_particle: int = 1,
    on_window: Callable[[Analysis], object] | None = None,
    registry: Registry | None = None,
) -> dict[str, Any]:
    """Run a TOML file, a preset or a dictionary of the same shape, and return its summary.

    `settings` overrides it by dotted keys, such as `{"ensemble.size": 300}`. Results and
    checkpoints go to the folder `out`; without it nothing is written. `accept_model_change`
    resumes even if the model no longer answers as it did. With `comm`, an mpi4py communicator,
    all of its ranks make the same call and share the work.
    """
    flags = {"resume": resume, "overwrite": overwrite, "accept_model_change": accept_model_change}
    check_types(experiment=experiment, settings=settings, out=out, on_window=on_window, **flags)
    check_types(comm=comm, ranks_per_particle=ranks_per_particle, registry=registry)
    keeping, stop = keeping_in(out, experiment, **flags), StopRequest()

    def watch(_run: Run, analysis: Analysis, _row: object) -> None:
        if on_window is not None:
            on_window(analysis)

    with stop.setting_up() if keeping else nullcontext(), failing_together(comm):
        registry, ranks = registry or Registry(), Ranks(comm, ranks_per_particle)
        loaded = Experiment.load(experiment, settings or {}, registry)
        with ranks.sharing_cores():
            return execute(Run(loaded, registry, ranks), keeping, stop, watch)


def execute(job: Run, keeping: Keeping | None, stop: StopRequest, watch: Watcher) -> dict[str, Any]:
    with ExitStack() as cleanup:
        if "OPENBLAS_NUM_THREADS" not in os.environ:
            # Threaded BLAS rounds by its thread count, and is no quicker on a filter's matrices.
            cleanup.enter_context(threadpool_limits(1, user_api="blas"))
        if keeping is None:
            while job.done < job.windows:
                watch(job, *job.take_window())
            return Provenance(job).summary()
        cleanup.enter_context(stop.listening())
        recorder = Recorder(job, keeping, cleanup)
        recorder.open()
        return _record(job, recorder, watch, stop)


def _record(job: Run, recorder: Recorder, watch: Watcher, stop: StopRequest) -> dict[str, Any]:
    while job.done < job.windows:
        analysis, row = job.take_window()
        recorder.record(analysis, row)
        watch(job, analysis, row)
        stopping, due = job.ranks.any(stop.since is not None, recorder.checkpoint_is_due())
        # A forecast past the last reading is never checkpointed: new readings may replace it.
        if (stopping or due) and job.done <= job.readings.windows:
            recorder.checkpoint(is_last=stopping or job.done in job.readings.ends)
        if stopping and job.done < job.windows:
            job.ranks.wait()  # or the first rank, still writing, would be taken to hang
            raise Stopped(
                f"Stopped after window {job.done} of {job.windows}, with a checkpoint in "
                f"{recorder.folder.path}. To go on, run the same command with --resume."
            )
    return recorder.finish()
