"""`trials.csv`: each trial as it is made. A resumed fit takes its runs from here."""

import csv
import io
import math
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from nudgepf_workbench.fitting.trials import Outcome, Trial
from nudgepf_workbench.storage.atomic import replacing, writing

_SYNC_INTERVAL = 10.0  # seconds of work that a power cut may cost
_FAILED = "failed: "  # which also keeps a spreadsheet from reading a message as a formula


class Journal:
    def __init__(self, path: Path, names: Sequence[str], score: str) -> None:
        self._path, self._header = path, ["trial", *names, score, "outcome"]
        self._synced = time.monotonic()

    def read(self) -> dict[Trial, Outcome]:
        """A row that a kill has spoilt is left out, and its run will be made again."""
        text = self._path.read_text("utf-8", errors="replace") if self._path.is_file() else ""
        found = {}
        for line in text.split("\n")[1:-1]:
            with suppress(ValueError, csv.Error):
                number, *values, score, outcome = next(csv.reader([line]))
                trial = Trial(int(number), tuple(map(float, values)))
                if outcome.startswith(_FAILED):
                    found[trial] = Outcome(math.nan, outcome.removeprefix(_FAILED))
                elif outcome == "ok" and math.isfinite(float(score)):
                    found[trial] = Outcome(float(score))
        return found

    def rewrite(self, outcomes: Mapping[Trial, Outcome]) -> None:
        with replacing(self._path) as temporary:
            temporary.write_bytes(_text([self._header, *map(_row, outcomes.items())]))

    def append(self, outcomes: Mapping[Trial, Outcome]) -> None:
        with writing(self._path), self._path.open("ab") as file:
            file.write(_text(map(_row, outcomes.items())))
            if time.monotonic() > self._synced + _SYNC_INTERVAL:
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()


def _row(made: tuple[Trial, Outcome]) -> list[object]:
    trial, (score, failure) = made
    return [trial.number, *trial.values, *(("", _FAILED + failure) if failure else (score, "ok"))]


def _text(rows: Iterable[Sequence[object]]) -> bytes:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue().encode()
