"""Bytes to text, whichever editor or spreadsheet saved them."""

import codecs
import re
from pathlib import Path
from typing import BinaryIO

from nudgepf.errors import NudgepfError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. Save or unpack it as plain text",
    b"\xd0\xcf\x11\xe0": "an older Office file. Save it as .xlsx or as plain text",
    b"\x1f\x8b": "compressed with gzip. Unpack it",
    b"\x93NUMPY": "a NumPy array. Write it with numpy.savetxt",
    b"\x89HDF": "a NetCDF or HDF5 file. Give a text file here",
    b"%PDF": "a PDF document. Give a text file here",
    b"PAR1": "a Parquet table. Save it as CSV",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
_SAMPLE = 4096
# Byte by byte, since a file that was edited in two programs may be partly UTF-8.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, with no byte-order mark and with "\\n" ending its lines."""
    with open_bytes(path) as file:
        return decode(file.read(), path, encoding)


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise NudgepfError(f"{path} is not a text file: it looks to be {kind}.")
    text = _decode(data, encoding, path)
    if "\0" in text or _CONTROL.search(text, 0, _SAMPLE):
        raise NudgepfError(
            f"{path} is not a text file, or is damaged: it holds binary data. "
            "Save it again as plain text."
        )
    if "\r" in text:
        # Python's csv module doubles the carriage return on Windows.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").removesuffix("\x1a")


def open_bytes(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise NudgepfError(f"{path}: there is no such file. Check its name and folder.") from None
    except OSError as error:
        if path.is_dir():
            raise NudgepfError(f"{path} is a folder. Give the name of a file.") from None
        raise NudgepfError(f"{path} cannot be read: {error.strerror}.") from None


def _decode(data: bytes, encoding: str | None, path: Path) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(data[:_SAMPLE])
    try:
        return data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if known is None:
            # Digits are the same in every code page, so at worst a name is misspelt.
            return data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)
        line = data[: error.start].decode(known, errors="replace").count("\n") + 1
        raise NudgepfError(
            f"{path}, row {line}: this is not {known} text. The file may be damaged or cut "
            "off. Save it again as UTF-8."
        ) from None


def _wide_encoding(sample: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, told from where the zero bytes of plain letters fall."""
    zeros = tuple(2 * sample[at::4].count(0) > len(sample[at::4]) for at in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))
