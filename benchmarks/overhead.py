"""What the framework costs around the model, and what checkpoints cost."""

import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import nudgepf
from benchmarks.harness import ROOT, Row, show
from nudgepf_workbench.running.recorder import Recorder

STANDARD = ROOT / "tests/data/sks-standard/experiment.toml"
BOOTSTRAP = {"filter.name": "bootstrap"}


@contextmanager
def _timing(owner: type, method: str, spent: dict[str, float]) -> Iterator[None]:
    original: Callable[..., Any] = getattr(owner, method)

    def timed(*arguments: Any, **keywords: Any) -> Any:
        began = time.perf_counter()
        result = original(*arguments, **keywords)
        spent[method] += time.perf_counter() - began
        return result

    with patch.object(owner, method, timed):
        yield


def _shares_outside_the_model() -> tuple[float, float]:
    """Of the filtering alone, and of the whole loop with its scores and files."""
    model, spent, marks = type(nudgepf.create("model", "sks")), Counter(), []

    def mark(analysis: nudgepf.Analysis) -> None:
        marks.append((time.perf_counter(), spent["advance"], spent["observe"], analysis.seconds))

    with (
        _timing(model, "advance", spent),
        _timing(model, "observe", spent),
        tempfile.TemporaryDirectory() as out,
    ):
        nudgepf.run(STANDARD, BOOTSTRAP, out=out, on_window=mark)
    loop, advancing, observing, _ = (b - a for a, b in zip(marks[0], marks[-1], strict=True))
    filtering = sum(seconds for *_, seconds in marks[1:])
    return 1 - advancing / filtering, 1 - (advancing + observing) / loop


def _checkpoint_seconds(size: int) -> float:
    spent = Counter()
    settings = BOOTSTRAP | {"ensemble.size": size, "twin.windows": 10, "checkpoint.every": 1}
    with _timing(Recorder, "checkpoint", spent), tempfile.TemporaryDirectory() as out:
        nudgepf.run("sks-paper", settings, out=out)
    return spent["checkpoint"] / 10


def measure() -> list[Row]:
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        shares = [_shares_outside_the_model() for _ in range(7)]
        writes = {size: _checkpoint_seconds(size) for size in (90, 9000)}
    filtering, loop = (100 * sorted(column)[3] for column in zip(*shares, strict=True))
    return [
        Row("Bootstrap on sks: share of the filtering outside the model", filtering, " %", 30, 15),
        Row("The same, with scores, diagnostics and files", loop, " %", 30, 15),
        *(
            Row(
                f"Checkpoints at the default interval, {size:,} particles",
                100 * seconds / 60,
                " %",
                2,
                1,
                f"{1e3 * seconds:.0f} ms each, once a minute",
            )
            for size, seconds in writes.items()
        ),
    ]


if __name__ == "__main__":
    show(measure())
