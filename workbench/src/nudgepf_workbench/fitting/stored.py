"""The files of a fit, and reading them back."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError
from nudgepf_workbench.fitting.journal import Journal
from nudgepf_workbench.storage import netcdf
from nudgepf_workbench.storage.formats import check_format

FIT_FORMAT = 1
RESULT, FITTED, CHAINS, TRIALS = "fit.json", "fitted.toml", "chains.nc", "trials.csv"
BEGUN = ".nudgepf-fit-settings"

_NEEDED = "estimator", "score", "estimates", "runs", "warnings", "unknowns", "profiles", "settings"


def holds_fit(folder: Path) -> bool:
    """Finished or not. A run that was put in the same folder later comes first."""
    is_fit = (folder / RESULT).is_file() or (folder / BEGUN).is_file()
    return is_fit and not (folder / "results.nc").exists()


class StoredFit:
    """`values` has a row for each trial, and `scores` is NaN for one that failed."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.result = folder, _read_result(folder / RESULT)
        self._names = list(self.result["estimates"])
        journal = Journal(folder / TRIALS, self._names, self.result["score"]).read()
        made = {trial: journal[trial] for trial in journal if len(trial.values) == len(self._names)}
        self.values = np.array([trial.values for trial in made]).reshape(-1, len(self._names))
        self.scores = np.array([outcome.score for outcome in made.values()])

    def chains(self) -> Array | None:
        """(chains, draws, unknowns)"""
        import h5netcdf

        if not (path := self.folder / CHAINS).exists():
            return None
        try:
            with h5netcdf.File(path, "r") as file:
                return np.stack([file["posterior"][name][...] for name in self._names], axis=-1)
        except (OSError, KeyError, ValueError):
            raise _damaged(path) from None


def write_chains(path: Path, names: Sequence[str], chains: Array) -> None:
    """In ArviZ's layout."""
    with netcdf.new_file(path) as file:
        group = file.create_group("posterior")
        netcdf.describe(group, inference_library="nudgepf")
        group.dimensions = {"chain": chains.shape[0], "draw": chains.shape[1]}
        for name, size in zip(("chain", "draw"), chains.shape, strict=False):
            netcdf.variable(group, name, (name,), name, "i8")[...] = np.arange(size)
        for index, name in enumerate(names):
            netcdf.variable(group, name, ("chain", "draw"), name)[...] = chains[:, :, index]


def _read_result(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise NudgepfError(
            f"The fit in {path.parent} has not finished. Go on with `nudgepf fit --resume`."
        )
    try:
        result = json.loads(path.read_bytes())
        check_format(path, result["format_version"], FIT_FORMAT)
        return result | {key: result[key] for key in _NEEDED}
    except (ValueError, KeyError, TypeError):
        raise _damaged(path) from None


def _damaged(path: Path) -> NudgepfError:
    return NudgepfError(f"{path} is damaged. `nudgepf fit --resume` writes it again.")
