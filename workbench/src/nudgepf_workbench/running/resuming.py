"""What a checkpoint must remember of a run, and bringing the run back to it."""

from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating.progress import Progress, Seen
from nudgepf.contracts.model import own_slice
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.weights import Weights
from nudgepf_workbench.running import sameness
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.running.totals import Totals
from nudgepf_workbench.storage.archive import Archive, Streamed

# What JSON holds as it is. One that an old checkpoint lacks keeps its default.
_PLAIN = [field.name for field in fields(Progress) if field.name not in ("ensemble", "warnings")]
# Warnings had no kind in format 1. The first of these that one holds gives it its kind.
_KINDS_BY_TEXT = {
    "The ensemble collapsed": "collapsed",
    "A reading lies far outside": "far-off",
    "The model's solve failed": "failed-solves",
    "The model has no noise": "no-noise",
    "biased": "biased",
}


def remembered(run: Run) -> tuple[dict[str, Any], dict[str, Array | Streamed]]:
    """The notes and the arrays of a checkpoint, besides the particles' states and weights."""
    progress, ensemble = run.assimilation.progress, run.assimilation.ensemble
    notes = {
        **{name: getattr(progress, name) for name in _PLAIN},
        "log_evidence": ensemble.weights.log_evidence,
        "memory": {name: float(value) for name, value in ensemble.memory.items()},
        "warnings": progress.warnings,
        "totals": asdict(run.rows.totals),
        "past_truths": list(run.rows.truths),
        "settings": run.settings,
        "start": sameness.start_of(run),
        "plugins": run.versions,
    }
    arrays: dict[str, Array | Streamed] = {"log_weight": ensemble.weights.log}
    if ensemble.past is not None:
        arrays["past"] = streamed(run, ensemble.past)
    if run.last_truth is not None:
        arrays["truth"] = run.last_truth
    if truths := run.rows.truths:
        arrays["past_truth"] = Streamed((len(truths), run.model.state_size), truths.values())
    return notes, arrays | sameness.inputs_so_far(run)


def streamed(run: Run, local: Array) -> Streamed:
    """All particles' whole states from each rank's own. Every rank must run through it."""
    shape = run.team.size, *local.shape[1:-1], run.model.state_size

    def pieces() -> Iterator[Array]:
        for piece in run.team.stream(local.reshape(len(local), -1), int(np.prod(shape[1:]))):
            yield run.ranks.whole(run.model, piece.reshape(len(piece), *local.shape[1:]))

    return Streamed(shape, pieces())


def restore(run: Run, checkpoint: Archive) -> None:
    notes = checkpoint.notes
    weights = Weights(
        checkpoint.array("log_weight"), checkpoint.array("weight"), notes["log_evidence"]
    )
    past = _own_rows(run, checkpoint, "past") if checkpoint.has("past") else None
    run.assimilation.progress = Progress(
        ensemble=Ensemble(_own_rows(run, checkpoint, "state"), weights, notes["memory"], past),
        warnings={message: _seen(message, *seen) for message, seen in notes["warnings"].items()},
        **{name: notes[name] for name in _PLAIN if name in notes},
    )
    run.rows.totals = Totals(**notes["totals"])
    if checkpoint.has("past_truth"):
        truths = checkpoint.array("past_truth")
        run.rows.truths = dict(zip(notes["past_truths"], truths, strict=True))
    run.last_truth = checkpoint.array("truth") if checkpoint.has("truth") else None


def _own_rows(run: Run, checkpoint: Archive, name: str) -> Array:
    """Filled in place, so that it is never in memory twice."""
    rows, filled = np.empty(0), 0
    for whole in checkpoint.pieces(name, run.team.rows):
        piece = own_slice(run.model, whole)
        if not filled:
            rows = np.empty((run.team.count, *piece.shape[1:]))
        rows[filled : filled + len(piece)] = piece
        filled += len(piece)
    return rows


def _seen(message: str, first_window: int, windows: int, kind: str | None = None) -> Seen:
    kinds = (kind for text, kind in _KINDS_BY_TEXT.items() if text in message)
    return Seen(first_window, windows, kind or next(kinds, "warning"))
