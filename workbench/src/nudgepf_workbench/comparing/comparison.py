"""Running every row of a comparison with every seed."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from nudgepf.errors import NudgepfError, NudgepfWarning, describe
from nudgepf.filtering.analysis import Analysis
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.comparing import contenders, files
from nudgepf_workbench.comparing.scoring import Outcome, Tally, table_row
from nudgepf_workbench.experiment.experiment import Experiment, Source
from nudgepf_workbench.experiment.file_cache import FileCache
from nudgepf_workbench.launching.failure import failing_together
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running.arguments import check_types
from nudgepf_workbench.running.driver import execute
from nudgepf_workbench.running.keeping import Keeping, keeping_in
from nudgepf_workbench.running.opening import files_read
from nudgepf_workbench.running.recorder import Recorder
from nudgepf_workbench.running.rows import Row
from nudgepf_workbench.running.run import Run, Watcher
from nudgepf_workbench.running.stopping import Stopped, StopRequest

_MOST_SEEDS = 100_000  # every run's summary is kept in memory


def compare(
    experiment: Source,
    filters: str | Iterable[str],
    settings: Mapping[str, Any] | None = None,
    *,
    seeds: int = 1,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    accept_model_change: bool = False,
    comm: Any = None,
    ranks_per_particle: int = 1,
    registry: Registry | None = None,
) -> list[dict[str, Any]]:
    """Run filters such as `["bootstrap", "nudge:sigma=0.1"]` on the same readings.

    Returns a dictionary for each: its scores' means over the seeds, their standard errors, and
    each run's own figures. A run that fails is warned of and listed in its row's `failures`.
    The other arguments are those of `run`.
    """
    flags = {"resume": resume, "overwrite": overwrite, "accept_model_change": accept_model_change}
    check_types(experiment=experiment, filters=filters, settings=settings, seeds=seeds, out=out)
    check_types(comm=comm, ranks_per_particle=ranks_per_particle, registry=registry, **flags)
    keeping, stop = keeping_in(out, experiment, **flags), StopRequest()
    with stop.setting_up() if keeping else nullcontext(), failing_together(comm):
        settings, registry = settings or {}, registry or Registry()
        plan = Comparison(experiment, filters, settings, seeds, registry, comm, ranks_per_particle)
        rows = plan.carry_out(keeping, stop, lambda *_: None)
    if plan.ranks.is_root and (message := failures(rows)):
        warnings.warn(message, NudgepfWarning, stacklevel=2)
    return rows


def failures(rows: Iterable[Mapping[str, Any]]) -> str:
    """A line for each row with a run that failed."""
    return "\n".join(
        f"Row '{row['label']}' failed with seed {first['seed']}: {first['message']}"
        for row in rows
        for first in row["failures"][:1]
    )


class Comparison:
    """Making one checks every row, and does no filtering."""

    def __init__(
        self,
        source: Source,
        filters: str | Iterable[str],
        settings: Mapping[str, Any],
        seeds: int,
        registry: Registry,
        comm: Any,
        ranks_per_particle: int,
    ) -> None:
        if seeds > _MOST_SEEDS:
            raise NudgepfError(
                f"--seeds is {seeds:,}, and the limit is {_MOST_SEEDS:,}. It is the number of "
                "repeats; the first seed is the experiment's `seed`."
            )
        self._registry, self._comm, self.ranks = registry, comm, Ranks(comm, ranks_per_particle)
        self._files = FileCache()
        self._contenders = contenders.parse(filters)
        self._experiments = contenders.experiments(source, self._contenders, settings, registry)
        first = self._experiments[0].seed
        self._seeds = range(first, first + seeds)
        self._files_read: list[dict[str, Path]] = []
        for contender, experiment in zip(self._contenders, self._experiments, strict=True):
            with contender.named_in_errors(), self.ranks.sharing_cores():
                run = self._run(experiment)
                _check_settings_are_used(contender, run)
                self._files_read.append(files_read(run))

    def carry_out(
        self, keeping: Keeping | None, stop: StopRequest, watch: Watcher
    ) -> list[dict[str, Any]]:
        if keeping is None:
            return self._rows(lambda *_: None, stop, watch)
        labels = [contender.label for contender in self._contenders]
        folder = files.ComparisonFolder(keeping.folder, labels, self._seeds)

        def place(label: str, seed: int) -> Keeping:
            return replace(keeping, folder=folder.run(label, seed))

        def lock_and_check() -> None:
            cleanup.enter_context(folder.locked())
            folder.check(self._files_read, resume=keeping.resume, overwrite=keeping.overwrite)

        with ExitStack() as cleanup:
            self.ranks.decide(lock_and_check)
            if keeping.resume:
                self._check_resumable(place)
            cleanup.enter_context(stop.listening())
            self.ranks.decide(lambda: folder.make_way(overwrite=keeping.overwrite))
            rows = self._rows(place, stop, watch)
            self.ranks.decide(lambda: folder.write_tables(rows))
        return rows

    def _rows(
        self, place: Callable[[str, int], Keeping | None], stop: StopRequest, watch: Watcher
    ) -> list[dict[str, Any]]:
        outcomes: dict[str, list[Outcome]] = {each.label: [] for each in self._contenders}
        with warnings.catch_warnings():
            # The table gives these beside the row that they belong to.
            warnings.filterwarnings("ignore", r"Window \d+: ", NudgepfWarning)
            # Seed by seed, so that a machine that slows down slows all rows alike.
            for seed in self._seeds:
                for label, experiment in zip(outcomes, self._experiments, strict=True):
                    self._heed(stop)
                    seeded = replace(experiment, seed=seed)
                    outcomes[label].append(self._attempt(seeded, place(label, seed), stop, watch))
        return [table_row(label, each) for label, each in outcomes.items()]

    def _run(self, experiment: Experiment) -> Run:
        return Run(experiment, self._registry, self.ranks, self._files)

    def _check_resumable(self, place: Callable[[str, int], Keeping]) -> None:
        """A changed setting or model shows in any one of a row's runs, so the first will do."""
        for contender, experiment in zip(self._contenders, self._experiments, strict=True):
            keeping = place(contender.label, experiment.seed)
            if self.ranks.decide(keeping.folder.exists):
                with contender.named_in_errors(), self.ranks.sharing_cores(), ExitStack() as lock:
                    Recorder(self._run(experiment), keeping, lock).check()

    def _attempt(
        self, experiment: Experiment, keeping: Keeping | None, stop: StopRequest, watch: Watcher
    ) -> Outcome:
        tally = Tally()

        def follow(run: Run, analysis: Analysis, row: Row) -> None:
            tally.add(row)
            watch(run, analysis, row)

        try:
            with failing_together(self._comm), self.ranks.sharing_cores():
                summary = execute(self._run(experiment), keeping, stop, follow)
        except Stopped:
            raise
        except Exception as error:
            return Outcome(experiment.seed, failure=describe(error))
        if len(self._seeds) > 1:
            return Outcome(experiment.seed, summary)
        # A resumed run showed only some of its windows, but its results hold them all.
        stored = keeping.folder if keeping and keeping.resume else None
        errors = self.ranks.decide(
            lambda: (Tally.stored(stored) if stored else tally).errors(summary["windows"])
        )
        return Outcome(experiment.seed, summary, errors)

    def _heed(self, stop: StopRequest) -> None:
        """A signal in a run's last window lets that run finish, but must stop the rest."""
        if self.ranks.any(stop.since is not None)[0]:
            raise Stopped("Stopped between two runs. To go on, run the same command with --resume.")


def _check_settings_are_used(contender: contenders.Contender, run: Run) -> None:
    for key in contender.settings:
        if key.startswith("optimiser.") and "optimiser" not in run.settings:
            raise NudgepfError(f"this filter uses no optimiser. Remove '{key}'.")
