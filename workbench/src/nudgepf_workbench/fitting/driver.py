"""Taking a fit from its file to its results."""

import os
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf.contracts.estimator import Objective
from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Source
from nudgepf_workbench.fitting.crews import Crew, Groups, Processes, usable_cores
from nudgepf_workbench.fitting.dispatch import Dispatch, Progress
from nudgepf_workbench.fitting.folder import FitFolder
from nudgepf_workbench.fitting.plan import Plan
from nudgepf_workbench.fitting.results import first_failure, result_of
from nudgepf_workbench.fitting.trials import one_blas_thread
from nudgepf_workbench.launching.failure import failing_together
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running.arguments import check_types
from nudgepf_workbench.running.keeping import Keeping, keeping_in
from nudgepf_workbench.running.stopping import Stopped, StopRequest
from nudgepf_workbench.storage.lock import locked


def fit(
    experiment: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    accept_model_change: bool = False,
    processes: int | None = None,
    comm: Any = None,
    ranks_per_particle: int = 1,
    registry: Registry | None = None,
) -> dict[str, Any]:
    """Learn the settings under `[fit.unknowns]`, and return what `fit.json` holds.

    Runs are shared between `processes`, by default one for each core, or else between the ranks
    of `comm`. The other arguments are those of `run`.
    """
    flags = {"resume": resume, "overwrite": overwrite, "accept_model_change": accept_model_change}
    check_types(experiment=experiment, settings=settings, out=out, processes=processes, **flags)
    check_types(comm=comm, ranks_per_particle=ranks_per_particle, registry=registry)
    keeping, stop = keeping_in(out, experiment, **flags), StopRequest()
    with stop.setting_up() if keeping else nullcontext(), failing_together(comm):
        ranks = Ranks(comm, ranks_per_particle)
        with planned(experiment, settings or {}, registry or Registry(), ranks, processes) as plan:
            result = execute(plan, keeping, processes, stop, lambda *_: None)
    for warning in result["warnings"] if ranks.is_root else ():
        warnings.warn(warning["message"], NudgepfWarning, stacklevel=2)
    return result


@contextmanager
def planned(
    source: Source,
    settings: Mapping[str, Any],
    registry: Registry,
    ranks: Ranks,
    processes: int | None,
) -> Iterator[Plan]:
    if ranks.across is not None and (processes or 1) > 1:
        raise NudgepfError("Under MPI the ranks share the runs. Remove --processes.")
    with ExitStack() as cleanup:
        cleanup.enter_context(ranks.sharing_cores())
        if processes != 1 and "OMP_NUM_THREADS" not in os.environ:
            os.environ["OMP_NUM_THREADS"] = "1"  # for the workers too
            cleanup.callback(os.environ.pop, "OMP_NUM_THREADS")
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="nudgepf-")))
        yield Plan(source, settings, registry, ranks, scratch)


def execute(
    plan: Plan, keeping: Keeping | None, processes: int | None, stop: StopRequest, show: Progress
) -> dict[str, Any]:
    """The first rank runs the estimator, and all get its result or its error."""
    ending: dict[str, Any] = {}
    with one_blas_thread(), stop.listening() if keeping else nullcontext():
        if plan.ranks.across is None:
            crew = Processes(plan.trials, _process_count(plan, processes))
            return _lead(plan, crew, keeping, stop, show)
        groups = Groups(plan.trials, plan.ranks, stop)
        if not plan.ranks.is_root:
            groups.serve()
        else:
            try:
                ending["result"] = _lead(plan, groups, keeping, stop, show)
            except NudgepfError as error:
                ending = {"stopped": isinstance(error, Stopped), "message": str(error)}
        ending = plan.ranks.decide(lambda: ending)
    if "result" not in ending:
        raise (Stopped if ending["stopped"] else NudgepfError)(ending["message"])
    return dict(ending["result"])


def _process_count(plan: Plan, wanted: int | None) -> int:
    if plan.is_portable:
        return wanted or usable_cores()
    if (wanted or 1) > 1:
        raise NudgepfError(
            "Other processes cannot find a part that is registered but not installed. Use one "
            "process or MPI, or put the model in a file of its own."
        )
    return 1


def _lead(
    plan: Plan, crew: Crew, keeping: Keeping | None, stop: StopRequest, show: Progress
) -> dict[str, Any]:
    with ExitStack() as cleanup:
        cleanup.callback(crew.dismiss)
        folder, began = None, time.perf_counter()
        if keeping is not None:
            cleanup.enter_context(locked(keeping.folder))
            folder = FitFolder(plan, keeping)
            folder.open(crew)
        dispatch = Dispatch(plan, crew, folder.journal if folder else None, stop, show)
        try:
            findings = plan.estimator.estimate(_objective(plan, dispatch))
        except NudgepfError as error:
            if isinstance(error, Stopped) or not all(o.failure for o in dispatch.made.values()):
                raise
            raise NudgepfError(f"{error} {first_failure(plan, dispatch.made)}".strip()) from None
        dispatch.finish()
        result = result_of(plan, findings, dispatch.made, time.perf_counter() - began)
        if folder is not None:
            folder.journal.rewrite(dispatch.made)
            folder.finish(result, findings.chains)
        return result


def _objective(plan: Plan, dispatch: Dispatch) -> Objective:
    return Objective(
        names=plan.unknowns.names,
        start=np.array([unknown.first_guess for unknown in plan.unknowns.each]),
        seed=plan.seed,
        evaluate=dispatch.evaluate,
        to_settings=plan.unknowns.to_settings,
        log_prior=plan.unknowns.log_prior,
        is_evidence=plan.by_evidence,
        expect=dispatch.expect,
    )
