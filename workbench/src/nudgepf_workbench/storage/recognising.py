"""Knowing our own files by what they hold, for a folder that has no ledger, as in 0.1.0."""

import json
import re
from contextlib import suppress
from pathlib import Path

_FIRST_MEMBER = slice(30, 40)  # where a zip names it


def is_archive(path: Path) -> bool:
    """Also one that is damaged or cut short."""
    return _start(path)[_FIRST_MEMBER] == b"notes.json"


def is_results(path: Path) -> bool:
    if not path.is_file():
        return False
    import h5py

    with suppress(OSError), h5py.File(path, locking=False) as file:
        return "windows_with_readings" in file.attrs
    return False


def is_json_with(path: Path, key: str) -> bool:
    with suppress(OSError, ValueError, TypeError):
        return {"format_version", key} <= set(json.loads(path.read_bytes()))
    return False


def is_comparison_table(path: Path) -> bool:
    return _start(path).startswith(b"label,folder,seeds,")


def released_exports(folder: Path) -> list[Path]:
    """0.1.0 marked a folder of exports that it had made. Its one exporter kept an index."""
    mark, index = folder / ".nudgepf", folder / "fields.pvd"
    if not mark.is_file():
        return []
    text = index.read_text(errors="replace") if index.is_file() else ""
    names = re.findall(r'file="(window-\d+\.vtu)"', text)
    return [mark, *[index] * bool(names), *(folder / name for name in names)]


def _start(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(64)
    return b""
