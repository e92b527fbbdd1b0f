"""Running every row of a comparison with every seed."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from nudgepf.errors import NudgepfError, NudgepfWarning, describe
from nudgepf.filtering.analysis import Analysis
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.comparing import contenders, files
from nudgepf_workbench.comparing.scoring import Outcome, Tally, table_row
from nudgepf_workbench.experiment.experiment import Experiment, Source
from nudgepf_workbench.launching.failure import failing_together
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running import resuming
from nudgepf_workbench.running.driver import execute
from nudgepf_workbench.running.rows import Row
from nudgepf_workbench.running.run import Run, Watcher
from nudgepf_workbench.running.stopping import Stopped, StopRequest
from nudgepf_workbench.storage.folder import RunFolder


def compare(
    experiment: Source,
    filters: str | Iterable[str],
    settings: Mapping[str, Any] | None = None,
    *,
    seeds: int = 1,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    comm: Any = None,
    ranks_per_particle: int = 1,
    registry: Registry | None = None,
) -> list[dict[str, Any]]:
    """Run filters such as `["bootstrap", "nudge:sigma=0.1"]` on the same readings.

    Returns a dictionary for each: its scores' means over the seeds, their standard errors, and
    each run's own figures. A run that fails is warned of and listed in its row's `failures`.
    The other arguments are those of `run`.
    """
    with failing_together(comm):
        plan = Comparison(
            experiment,
            filters,
            settings or {},
            seeds,
            registry or Registry(),
            comm,
            ranks_per_particle,
        )
        folder = None if out is None else Path(out)
        rows = plan.carry_out(folder, lambda *_: None, resume=resume, overwrite=overwrite)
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
        if not isinstance(seeds, int | Integral) or seeds < 1:
            raise NudgepfError(f"seeds is {seeds}. It is the number of repeats: at least 1.")
        self._registry, self._comm, self.ranks = registry, comm, Ranks(comm, ranks_per_particle)
        self._contenders = contenders.parse(filters)
        self._experiments = contenders.experiments(source, self._contenders, settings, registry)
        first = self._experiments[0].seed
        self._seeds = range(first, first + seeds)
        for contender, experiment in zip(self._contenders, self._experiments, strict=True):
            with contender.named_in_errors(), self.ranks.sharing_cores():
                _check_settings_are_used(contender, Run(experiment, registry, self.ranks))

    def carry_out(
        self, out: Path | None, watch: Watcher, *, resume: bool, overwrite: bool
    ) -> list[dict[str, Any]]:
        if resume and (overwrite or out is None):
            raise NudgepfError("To resume, give --out, and do not ask to overwrite it.")
        labels = [contender.label for contender in self._contenders]
        folder = None if out is None else files.ComparisonFolder(out, labels, self._seeds)
        if folder is not None:
            self.ranks.decide(lambda: folder.make_way(resume=resume, overwrite=overwrite))
            if resume:
                self._check_resumable(folder)
        outcomes: dict[str, list[Outcome]] = {label: [] for label in labels}
        stop = StopRequest()
        with warnings.catch_warnings():
            # The table gives these beside the row that they belong to.
            warnings.filterwarnings("ignore", r"Window \d+: ", NudgepfWarning)
            # Seed by seed, so that a machine that slows down slows all rows alike.
            for seed in self._seeds:
                for label, experiment in zip(labels, self._experiments, strict=True):
                    self._heed(stop)
                    place = None if folder is None else folder.run(label, seed)
                    seeded = replace(experiment, seed=seed)
                    outcome = self._attempt(seeded, place, watch, stop, resume, overwrite)
                    outcomes[label].append(outcome)
        rows = [table_row(label, outcomes[label]) for label in labels]
        if folder is not None:
            self.ranks.decide(lambda: folder.write_tables(rows))
        return rows

    def _check_resumable(self, folder: files.ComparisonFolder) -> None:
        """A changed setting shows in any one of a row's runs, so the first will do."""
        for contender, experiment in zip(self._contenders, self._experiments, strict=True):
            place = RunFolder(folder.run(contender.label, experiment.seed))
            with contender.named_in_errors(), self.ranks.sharing_cores():
                run = Run(experiment, self._registry, self.ranks)
                self.ranks.decide(partial(_check_same_run, run, place))

    def _attempt(
        self,
        experiment: Experiment,
        place: Path | None,
        watch: Watcher,
        stop: StopRequest,
        resume: bool,
        overwrite: bool,
    ) -> Outcome:
        tally = Tally()

        def follow(run: Run, analysis: Analysis, row: Row) -> None:
            tally.add(row)
            watch(run, analysis, row)

        try:
            with failing_together(self._comm):
                summary = execute(
                    experiment,
                    self._registry,
                    self.ranks,
                    place,
                    follow,
                    resume=resume,
                    overwrite=overwrite,
                    stop=stop,
                )
        except Stopped:
            raise
        except Exception as error:
            return Outcome(experiment.seed, failure=describe(error))
        if len(self._seeds) > 1:
            return Outcome(experiment.seed, summary)
        # A resumed run showed only some of its windows, but its results hold them all.
        errors = self.ranks.decide(
            lambda: (Tally.stored(place) if place and resume else tally).errors(summary["windows"])
        )
        return Outcome(experiment.seed, summary, errors)

    def _heed(self, stop: StopRequest) -> None:
        """A signal in a run's last window lets that run finish, but must stop the rest."""
        if self.ranks.any(stop.since is not None)[0]:
            raise Stopped("Stopped between two runs. To go on, run the same command with --resume.")


def _check_same_run(run: Run, place: RunFolder) -> None:
    if found := place.last_good_checkpoint():
        resuming.check_same_run(run, *found)


def _check_settings_are_used(contender: contenders.Contender, run: Run) -> None:
    for key in contender.settings:
        if key.startswith("optimiser.") and "optimiser" not in run.settings:
            raise NudgepfError(f"this filter uses no optimiser. Remove '{key}'.")
