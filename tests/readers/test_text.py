import subprocess
import sys

import pytest

from nudgepf import NudgepfError
from nudgepf_workbench.readers import read_text

TEXT = '# Débit à 20 °C\nseed = 1\n[model]\nname = "sks"\n'
WIDE = ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", *WIDE])
def test_every_encoding_and_newline_gives_the_same_text(save, encoding, newline):
    assert read_text(save(TEXT.replace("\n", newline).encode(encoding))) == TEXT


def test_one_windows_byte_does_not_spoil_the_utf8_around_it(save):
    assert read_text(save("Süd ".encode() + "20 °C".encode("cp1252"))) == "Süd 20 °C"


def test_another_code_page_can_be_named(save):
    assert read_text(save("время".encode("cp1251")), "cp1251") == "время"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04abc", "spreadsheet"),
        (b"\x1f\x8b\x08", "gzip"),
        (bytes(range(256)), "binary"),
        (b"1,2\n" * 5000 + b"\0" * 64, "damaged"),
        (TEXT.encode("utf-16")[:-1], "row 4: .* cut off"),
    ],
    ids=["xlsx", "gzip", "binary", "zeros", "half a character"],
)
def test_what_is_not_text_is_named(save, content, cause):
    with pytest.raises(NudgepfError, match=rf"data\.csv.*{cause}"):
        read_text(save(content))


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(NudgepfError, match="no such file"):
        read_text(tmp_path / "absent.toml")
    with pytest.raises(NudgepfError, match="is a folder"):
        read_text(tmp_path)


def test_the_options_and_read_text_need_no_numpy():
    code = "import sys, nudgepf_workbench.readers; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
