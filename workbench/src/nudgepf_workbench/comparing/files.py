"""A comparison's folder: one subfolder for each row, and the table as CSV and JSON."""

import csv
import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from nudgepf.errors import NudgepfError
from nudgepf_workbench.comparing.scoring import FIGURES
from nudgepf_workbench.storage.atomic import replacing, writing
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.formats import RESULTS_FORMAT

TABLES = "comparison.csv", "comparison.json"

_LONGEST_NAME = 80
_PLAIN_LABEL = re.compile(r"[a-z][a-z0-9-]*(:[a-z0-9_.]+=[a-z0-9.-]*[a-z0-9])*")


class ComparisonFolder:
    def __init__(self, path: Path, labels: Iterable[str], seeds: Iterable[int]) -> None:
        self._path = path
        self._runs = [RunFolder(self.run(label, seed)) for label in labels for seed in seeds]
        self._csv, self._json = (path / name for name in TABLES)

    def run(self, label: str, seed: int) -> Path:
        return self._path / folder_name(label) / f"seed-{seed}"

    def make_way(self, *, resume: bool, overwrite: bool) -> None:
        """Refuse now whatever a run would refuse when its turn came."""
        if RunFolder(self._path).history.exists() or RunFolder(self._path).results.exists():
            raise NudgepfError(
                f"{self._path} holds a single run, which would hide the comparison from "
                "`nudgepf report`. Choose another --out."
            )
        begun = [path for run in self._runs for path in (run.results, run.summary, run.history)]
        if not (resume or overwrite) and any(p.exists() for p in (self._csv, self._json, *begun)):
            raise NudgepfError(
                f"{self._path} already holds a comparison. Go on with --resume, replace it with "
                "--overwrite, or choose another --out."
            )
        with writing(self._path):
            self._path.mkdir(parents=True, exist_ok=True)
            if overwrite:
                self._csv.unlink(missing_ok=True)
                self._json.unlink(missing_ok=True)
        # All at once, or a later --resume would meet runs of the old comparison.
        for run in self._runs:
            if overwrite and run.path.exists():
                with run.locked():
                    run.make_way(overwrite=True)

    def write_tables(self, rows: Sequence[Mapping[str, Any]]) -> None:
        placed = [{**row, "folder": folder_name(row["label"])} for row in rows]
        with replacing(self._json) as temporary:
            document = {"format_version": RESULTS_FORMAT, "rows": placed}
            temporary.write_text(json.dumps(document, indent=2, allow_nan=False) + "\n")
        figures = [f"{name}{suffix}" for name in FIGURES for suffix in ("", "_error")]
        with replacing(self._csv) as path, path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["label", "folder", "seeds", *figures, "flags"])
            for row in placed:
                start = _as_text(row["label"]), row["folder"], row["seeds"]
                writer.writerow([*start, *(row[name] for name in figures), " ".join(row["flags"])])


def folder_name(label: str) -> str:
    """Safe on any file system, and distinct for each label, whatever the other rows are."""
    if _PLAIN_LABEL.fullmatch(label) and len(label) <= _LONGEST_NAME:
        return label.replace(":", "_")
    readable = re.sub(r"[^a-z0-9=.-]+", "_", label.lower()).strip("._-=")[: _LONGEST_NAME - 9]
    return f"{readable}+{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:8]}"


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from reading it as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
