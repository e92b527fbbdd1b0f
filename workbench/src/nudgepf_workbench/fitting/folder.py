"""A fit's folder: what lies where, and whether a fit may begin or go on there."""

import json
import math
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError
from nudgepf_workbench.fitting.crews import Crew
from nudgepf_workbench.fitting.documents import for_trials
from nudgepf_workbench.fitting.journal import Journal
from nudgepf_workbench.fitting.plan import Plan
from nudgepf_workbench.fitting.stored import BEGUN, CHAINS, FITTED, RESULT, TRIALS, write_chains
from nudgepf_workbench.running.keeping import Keeping
from nudgepf_workbench.running.simulate import FILES
from nudgepf_workbench.storage.atomic import writing
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.ledger import Ledger, remove_report


class FitFolder:
    """Hold the folder's lock while using one."""

    def __init__(self, plan: Plan, keeping: Keeping) -> None:
        self._plan, self._keeping, self.path = plan, keeping, keeping.folder
        self._ledger = Ledger(self.path, ".nudgepf-fit")
        self._results = [self.path / name for name in (RESULT, FITTED, CHAINS)]
        self._twin = [self.path / "twin" / name for name in FILES if plan.twin_folder]
        self.journal = Journal(self.path / TRIALS, plan.unknowns.names, plan.score)

    def open(self, crew: Crew) -> None:
        begun, run = self.path / BEGUN, RunFolder(self.path)
        if run.results.exists() or run.history.exists() or (self.path / "comparison.json").exists():
            raise NudgepfError(f"{self.path} holds runs. Give the fit its own --out.")
        if begun.exists() and not (self._keeping.resume or self._keeping.overwrite):
            raise NudgepfError(
                f"{self.path} already holds a fit. Go on with --resume, replace it with "
                "--overwrite, or choose another --out."
            )
        self._ledger.check_free([*self._results, *self._twin, self.path / TRIALS])
        if going_on := self._keeping.resume and begun.exists():
            self._check_same_settings(begun)
            self._check_same_answer(crew)
        else:
            self._check_not_read(self._ledger.listed())
        remove_report(self.path)
        self._ledger.remove(self._results if going_on else self._ledger.listed())
        self._ledger.claim(self.path / TRIALS)
        self.journal.rewrite(self.journal.read())
        self._put(begun, json.dumps(_identity(self._plan)).encode())
        self._put(run.source, os.fsencode(self._keeping.label))

    def finish(self, result: Mapping[str, Any], chains: Array | None) -> None:
        if chains is not None:
            write_chains(self._ledger.claim(self.path / CHAINS), self._plan.unknowns.names, chains)
        for path in self._twin:
            assert self._plan.twin_folder is not None
            with writing(path):
                path.parent.mkdir(exist_ok=True)
            with self._ledger.replacing(path) as temporary:
                shutil.copyfile(self._plan.twin_folder / path.name, temporary)
        self._put(self.path / FITTED, self._fitted(result).encode())
        self._ledger.seal([self.path / FITTED, *self._twin])
        self._put(self.path / RESULT, json.dumps(result, indent=2).encode() + b"\n")

    def _put(self, path: Path, content: bytes) -> None:
        with writing(path):
            path.parent.mkdir(exist_ok=True)
        with self._ledger.replacing(path) as temporary:
            temporary.write_bytes(content)

    def _fitted(self, result: Mapping[str, Any]) -> str:
        plan = self._plan
        values = [estimate["value"] for estimate in result["estimates"].values()]
        document = plan.document
        if self._twin:
            document = document.reading_twin_from(self._twin[0].parent)
        document = document.changed(
            {**plan.unknowns.changes(values), "fit": plan.section.as_table()}
        )
        heading = "# The experiment, with each unknown at its estimate. See fit.json for errors.\n"
        return heading + document.as_toml(self.path)

    def _check_not_read(self, doomed: list[Path]) -> None:
        read = self._plan.document.files
        if isinstance(self._keeping.source, str | os.PathLike):
            read.add(Path(self._keeping.source).resolve())
        for path in (path for path in doomed if path.resolve() in read):
            raise NudgepfError(f"This fit reads {path}, so cannot replace it. Use another --out.")

    def _check_same_settings(self, begun: Path) -> None:
        try:
            before = dict(json.loads(begun.read_bytes()))
        except (ValueError, TypeError):
            raise NudgepfError(
                f"Cannot resume: {begun} is damaged. Start afresh with --overwrite."
            ) from None
        now = json.loads(json.dumps(_identity(self._plan)))
        for key in (key for key in now if key in before and before[key] != now[key]):
            raise NudgepfError(
                f"Cannot resume: {key} was {before[key]} and is now {now[key]}. Put it back, or "
                "start afresh with --overwrite or another --out."
            )

    def _check_same_answer(self, crew: Crew) -> None:
        """One run made again shows any change in the data, the inputs or the model's code."""
        sound = [made for made in self.journal.read().items() if not made[1].failure]
        if not sound or self._keeping.accept_model_change:
            return
        trial, (score, _) = sound[-1]
        (again,) = crew.make([trial])
        if not math.isclose(again.score, score, rel_tol=1e-9):
            raise NudgepfError(
                f"Cannot resume: trial {trial.number} gave {score!r} and now gives "
                f"{again.failure or again.score!r}, so the data or the model have changed. Put "
                "them back, or start afresh with --overwrite or another --out. If only the "
                "machine's rounding differs, add --accept-model-change."
            )


def _identity(plan: Plan) -> dict[str, Any]:
    """All that a kept trial depends on, but for files, which may have moved."""
    unknowns = {"the list of unknowns": plan.unknowns.names, "seed": plan.seed}
    return unknowns | {
        f"{name}.{key}": Path(value).name if key == "name" else value
        for name, table in for_trials(plan.settings).items()
        if isinstance(table, dict)
        for key, value in table.items()
        if key != "file"
    }
