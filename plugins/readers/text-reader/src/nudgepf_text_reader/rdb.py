"""USGS's rdb, in which a line of widths follows the header, and each site has its own of both."""

import re

from nudgepf import DataFile

_WIDTHS = re.compile(r"\d*[sdn](?:\t\d*[sdn])+\s*", re.IGNORECASE)
_SERIES_NUMBER = re.compile(r"(?<![^\t])\d+_(?=\d{5})")  # a site's own, before the quantity's code


def is_widths(line: str) -> bool:
    return bool(_WIDTHS.fullmatch(line)) and any(map(str.isdigit, line))


def later_headers(texts: list[str], numbers: list[int], file: DataFile) -> set[int]:
    """The indices of the lines that begin further blocks. `texts` start with the first header."""
    found = set()
    for index in (i for i in range(1, len(texts) - 1) if is_widths(texts[i + 1])):
        if _quantities(texts[index]) != _quantities(texts[0]):
            raise file.error(
                "a block begins here with other columns than the first has: "
                f"{', '.join(texts[index].split())}. Keep only sites with the same quantities.",
                numbers[index],
            )
        found |= {index, index + 1}
    return found


def _quantities(header: str) -> list[str]:
    return _SERIES_NUMBER.sub("", header).split()
