"""From a path to a sheet: unpacking the file, and finding the reader of its format."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from contextlib import ExitStack
from functools import partial
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from nudgepf.contracts.reader import DataFile, Reader, Table
from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.readers.names import may_be_time, plain
from nudgepf_workbench.readers.options import FileOptions
from nudgepf_workbench.readers.sheet import Sheet
from nudgepf_workbench.readers.text import decode, open_bytes
from nudgepf_workbench.readers.wording import listed, warn

_HEAD = 4096
_ZIP = b"PK\x03\x04"
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_FORMAT_SETTINGS = "delimiter", "encoding", "sheet", "skip_rows", "variable"


def open_sheet(
    path: Path,
    options: FileOptions,
    section: str,
    width: int | None,
    registry: Registry | None,
    sd_columns: list[str | int] | None = None,
) -> Sheet:
    readers = _readers(registry or Registry(), options.reader)
    wanted = {
        plain(name) for name in [*options.names, *(sd_columns or [])] if isinstance(name, str)
    }
    with ExitStack() as cleanup:
        name, stream = path.name, cleanup.enter_context(open_bytes(path))
        if not _claims(readers, name, stream):
            name, stream = _unpacked(path, stream)
        source = DataFile(
            path,
            stream,
            section,
            {**dict(options), "sd_columns": sd_columns},
            width,
            decode=partial(decode, path=path, encoding=options.encoding),
            asks_for=lambda column: plain(column) in wanted,
            may_be_time=may_be_time,
        )
        chosen = options.reader or _choose(readers, name, source)
        for key in _FORMAT_SETTINGS:
            if getattr(options, key) and key not in getattr(readers[chosen], "takes", ()):
                warn(source.error(f"{source.key(key)} has no effect on the reader '{chosen}'."))
        table = readers[chosen].read(source)
        if not isinstance(table, Table):
            raise source.error(f"the reader '{chosen}' gave no nudgepf.Table. Tell its author.")
        return Sheet.of(table, source)


def _readers(registry: Registry, only: str | None) -> dict[str, Reader]:
    if only is not None:
        return {only: registry.create("reader", only)}
    readers = {}
    for offer in registry.offers("reader"):
        try:
            readers[offer.item.name] = registry.create("reader", offer.item.name)
        except NudgepfError as error:  # one broken reader does not stop the others
            warn(error)
    return readers


def _claims(
    readers: dict[str, Reader], name: str, stream: BinaryIO, *, last_resort: bool = False
) -> list[str]:
    head = _head(stream)
    return [
        key
        for key, reader in readers.items()
        if getattr(reader, "last_resort", False) == last_resort and reader.recognises(name, head)
    ]


def _choose(readers: dict[str, Reader], name: str, source: DataFile) -> str:
    found = _claims(readers, name, source.stream)
    found = found or _claims(readers, name, source.stream, last_resort=True)
    if len(found) > 1:
        raise source.error(
            f"the readers {listed(found)} all claim it. Set {source.key('reader')} to one."
        )
    if not found:
        raise source.error(
            "no installed reader knows its format. `nudgepf plugins` lists them, and says if one "
            "is broken. Text needs nudgepf-text-reader."
        )
    return found[0]


def _unpacked(path: Path, stream: BinaryIO) -> tuple[str, BinaryIO]:
    """The name and the content of what a compressed file holds. Any other is left as it is."""
    head = _head(stream)
    try:
        if head.startswith(_ZIP):
            return _only_member(path, stream)
        for signature, packer in _PACKERS.items():
            if head.startswith(signature):
                return path.stem, BytesIO(packer.decompress(stream.read()))
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise NudgepfError(
            f"{path} cannot be unpacked ({error}). It may be damaged or cut off: get it again."
        ) from None
    except RuntimeError as error:  # a password, or a method that Python lacks
        raise NudgepfError(f"{path} cannot be unpacked ({error}). Unpack it first.") from None
    return path.name, stream


def _only_member(path: Path, stream: BinaryIO) -> tuple[str, BinaryIO]:
    with zipfile.ZipFile(stream) as archive:
        names = [
            member.filename
            for member in archive.infolist()
            # macOS adds hidden files of its own.
            if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
        ]
        if len(names) == 1:
            return PurePosixPath(names[0]).name, BytesIO(archive.read(names[0]))
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise NudgepfError(
            f"{path} is a document that no installed reader knows. Save it as CSV, or as .xlsx, "
            "which nudgepf-spreadsheet-reader reads."
        )
    raise NudgepfError(
        f"{path} holds {len(names)} files ({listed(names)}). Unpack it, and name the one to read."
    )


def _head(stream: BinaryIO) -> bytes:
    head = stream.read(_HEAD)
    stream.seek(0)
    return head
