"""A comparison's folder: one subfolder for each row, and the table as CSV and JSON."""

import csv
import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nudgepf.errors import NudgepfError
from nudgepf_workbench.comparing.scoring import FIRST_FIGURES, LATER_FIGURES
from nudgepf_workbench.storage import recognising
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.formats import RESULTS_FORMAT
from nudgepf_workbench.storage.ledger import Ledger, remove_report
from nudgepf_workbench.storage.lock import locked
from nudgepf_workbench.storage.tables import as_text

TABLES = "comparison.csv", "comparison.json"

_LONGEST_NAME = 80
_PLAIN_LABEL = re.compile(r"[a-z][a-z0-9-]*(:[a-z0-9_.]+=[a-z0-9.-]*[a-z0-9])*")


class ComparisonFolder:
    def __init__(self, path: Path, labels: Iterable[str], seeds: range) -> None:
        self._path, self._labels, self._seeds = path, list(labels), seeds
        self._csv, self._json = self._tables = [path / name for name in TABLES]

    def run(self, label: str, seed: int) -> Path:
        return self._path / folder_name(label) / f"seed-{seed}"

    @contextmanager
    def locked(self) -> Iterator[None]:
        single = RunFolder(self._path)
        if single.history.exists() or single.results.exists():
            raise NudgepfError(
                f"{self._path} holds a single run, which would hide the comparison from "
                "`nudgepf report`. Choose another --out."
            )
        with locked(self._path):
            self._ledger = Ledger(self._path)
            self._ledger.adopt([self._csv] * recognising.is_comparison_table(self._csv))
            self._ledger.adopt([self._json] * recognising.is_json_with(self._json, "rows"))
            yield

    def check(
        self, files_read: Sequence[Mapping[str, Path]], *, resume: bool, overwrite: bool
    ) -> None:
        """Refuse now whatever a run would refuse when its turn came."""
        self._ledger.check_free(self._tables)
        begun = [path for run in self._runs() for path in (run.results, run.summary, run.history)]
        if not (resume or overwrite) and any(path.exists() for path in (*self._tables, *begun)):
            raise NudgepfError(
                f"{self._path} already holds a comparison. Go on with --resume, replace it with "
                "--overwrite, or choose another --out."
            )
        for run in self._runs():
            with run.locked():
                for files in files_read:
                    run.check_spares(files)

    def make_way(self, *, overwrite: bool) -> None:
        """The tables go even if it resumes: they can be made again, and may no longer be true."""
        remove_report(self._path)
        self._ledger.remove(self._tables)
        # All at once, or a later --resume would meet runs of the old comparison.
        for run in self._runs() if overwrite else ():
            with run.locked():
                run.clear()

    def write_tables(self, rows: Sequence[Mapping[str, Any]]) -> None:
        placed = [{**row, "folder": folder_name(row["label"])} for row in rows]
        with self._ledger.replacing(self._json) as temporary:
            document = {"format_version": RESULTS_FORMAT, "rows": placed}
            temporary.write_text(json.dumps(document, indent=2, allow_nan=False) + "\n")
        # Columns keep the places that they had in 0.1.0.
        first, later = (
            [f"{name}{suffix}" for name in names for suffix in ("", "_error")]
            for names in (FIRST_FIGURES, LATER_FIGURES)
        )
        heading = ["label", "folder", "seeds", *first, "flags", *later]
        with (
            self._ledger.replacing(self._csv) as path,
            path.open("w", newline="", encoding="utf-8") as file,
        ):
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(heading)
            for row in placed:
                texts = {"label": as_text(row["label"]), "flags": as_text(" ".join(row["flags"]))}
                writer.writerow([(row | texts)[name] for name in heading])

    def _runs(self) -> Iterator[RunFolder]:
        """Those of these rows and seeds that have been begun."""
        for label in self._labels:
            for path in sorted((self._path / folder_name(label)).glob("seed-*")):
                seed = path.name.removeprefix("seed-")
                if seed.isdecimal() and int(seed) in self._seeds and seed == str(int(seed)):
                    yield RunFolder(path)


def folder_name(label: str) -> str:
    """Safe on any file system, and distinct for each label, whatever the other rows are."""
    if _PLAIN_LABEL.fullmatch(label) and len(label) <= _LONGEST_NAME:
        return label.replace(":", "_")
    readable = re.sub(r"[^a-z0-9=.-]+", "_", label.lower()).strip("._-=")[: _LONGEST_NAME - 9]
    return f"{readable}+{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:8]}"
