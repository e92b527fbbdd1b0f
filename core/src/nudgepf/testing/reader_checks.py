"""The checks of a reader, on a sample of its format."""

from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

from nudgepf.contracts.reader import DataFile, Reader, Table
from nudgepf.errors import NudgepfError
from nudgepf.testing.verdicts import insist, judge, part, require


@dataclass(frozen=True)
class _Trial:
    reader: Reader
    name: str
    content: bytes

    def read(self, size: int | None = None) -> Table:
        return self.reader.read(DataFile(Path(self.name), BytesIO(self.content[:size])))


def check_reader(reader: Reader | str, name: str, content: bytes) -> None:
    """Test a reader on the name and the bytes of a small, sound file of readings."""
    trial = _Trial(part("reader", reader), name, content)
    insist("reader", judge(trial, [gives_a_table], [knows_its_format, repeats, refuses_damage]))


def gives_a_table(trial: _Trial) -> None:
    """`read` takes the bytes from `file.stream`, and returns a `nudgepf.Table`."""
    table = trial.read()
    require(isinstance(table, Table), "Return a nudgepf.Table from read.")
    lengths = {c.count("\n") + 1 if isinstance(c, str) else len(c) for c in table.columns}
    require(len(lengths) == 1 and 0 not in lengths, "Give columns of one length, and not empty.")
    require(table.rows is None or {len(table.rows)} == lengths, "Give a number for each row.")
    for texts in (table.names, table.labels or table.names):
        named = len(texts) == len(table.columns) and all(isinstance(text, str) for text in texts)
        require(named, 'Give each column one name, or "", and one label if any has.')
    require(table.time in (None, *range(len(table.columns))), "Make time a column's index.")


def knows_its_format(trial: _Trial) -> None:
    """`recognises` takes any name and any bytes."""
    recognises = trial.reader.recognises
    require(recognises(trial.name, trial.content[:4096]), "Recognise the sample.")
    greedy = recognises("readings.csv", b"time,level\n1,2.5\n") or recognises("empty", b"")
    allowed = getattr(trial.reader, "last_resort", False)
    require(allowed or not greedy, "It claims files that are not in its format. Leave those.")


def repeats(trial: _Trial) -> None:
    """A reader keeps nothing from one file to the next."""
    first, second = (repr(trial.read()) for _ in range(2))
    require(first == second, "Two readings of the sample differ. Keep no state.")


def refuses_damage(trial: _Trial) -> None:
    """For a file that is empty or cut off, raise `file.error(...)`."""
    for size in (0, len(trial.content) // 2):
        with suppress(NudgepfError):
            trial.read(size)
