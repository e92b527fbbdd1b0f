"""Taking an experiment from its file to its results."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from nudgepf.errors import NudgepfError
from nudgepf.filtering.analysis import Analysis
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment, Source
from nudgepf_workbench.launching.failure import failing_together
from nudgepf_workbench.launching.ranks import Ranks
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
    comm: Any = None,
    ranks_per_particle: int = 1,
    on_window: Callable[[Analysis], object] | None = None,
    registry: Registry | None = None,
) -> dict[str, Any]:
    """Run a TOML file, a preset or a dictionary of the same shape, and return its summary.

    `settings` overrides it by dotted keys, such as `{"ensemble.size": 300}`. Results and
    checkpoints go to the folder `out`; without it nothing is written. With `comm`, an mpi4py
    communicator, all of its ranks make the same call and share the work.
    """

    def watch(_run: Run, analysis: Analysis, _row: object) -> None:
        if on_window is not None:
            on_window(analysis)

    with failing_together(comm):
        registry = registry or Registry()
        loaded = Experiment.load(experiment, settings or {}, registry)
        ranks = Ranks(comm, ranks_per_particle)
        folder = None if out is None else Path(out)
        return execute(loaded, registry, ranks, folder, watch, resume=resume, overwrite=overwrite)


def execute(
    experiment: Experiment,
    registry: Registry,
    ranks: Ranks,
    out: Path | None,
    watch: Watcher,
    *,
    resume: bool = False,
    overwrite: bool = False,
    stop: StopRequest | None = None,
) -> dict[str, Any]:
    if resume and (overwrite or out is None):
        raise NudgepfError("To resume, give the run's folder, and do not ask to overwrite it.")
    with ExitStack() as cleanup:
        cleanup.enter_context(ranks.sharing_cores())
        job = Run(experiment, registry, ranks)
        if "OPENBLAS_NUM_THREADS" not in os.environ:
            # Threaded BLAS rounds by its thread count, and is no quicker on a filter's matrices.
            cleanup.enter_context(threadpool_limits(1, user_api="blas"))
        if out is None:
            while job.done < job.windows:
                watch(job, *job.take_window())
            return job.summary()
        stop = stop or StopRequest()
        cleanup.enter_context(stop.listening())
        recorder = Recorder(job, out, cleanup)
        recorder.open(resume, overwrite)
        return _record(job, recorder, watch, stop)


def _record(job: Run, recorder: Recorder, watch: Watcher, stop: StopRequest) -> dict[str, Any]:
    while job.done < job.windows:
        analysis, row = job.take_window()
        recorder.record(analysis, row)
        watch(job, analysis, row)
        stopping, due = job.ranks.any(stop.since is not None, recorder.checkpoint_is_due())
        # A forecast past the last reading is never checkpointed: new readings may replace it.
        if (stopping or due) and job.done <= job.readings.windows:
            recorder.checkpoint()
        if stopping and job.done < job.windows:
            job.ranks.wait()  # or the first rank, still writing, would be taken to hang
            raise Stopped(
                f"Stopped after window {job.done} of {job.windows}, with a checkpoint in "
                f"{recorder.folder.path}. To go on, run the same command with --resume."
            )
    summary = job.summary()
    recorder.finish(summary)
    return summary
