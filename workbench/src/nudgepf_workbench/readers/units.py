"""Lengths of time as people write them: "day", "6 hours", "0.5 s"."""

import re

_SECONDS = {
    name: seconds
    for seconds, names in {
        1e-9: "ns nanosecond",
        1e-6: "us microsecond",
        1e-3: "ms msec millisecond",
        1.0: "s sec second",
        60.0: "min minute",
        3600.0: "h hr hour",
        86400.0: "d day",
        604800.0: "week",
    }.items()
    for name in names.split()
}
_MONTHS = {"month": 1.0, "year": 12.0, "yr": 12.0}
_UNIT = re.compile(r"\s*(\d+\.?\d*|\.\d+)?\s*([a-z]+)\s*")


def parse_unit(text: str) -> tuple[float, bool]:
    """A unit's length, and whether that counts calendar months (true) or seconds (false)."""
    match = _UNIT.fullmatch(text.lower())
    if match and (count := float(match[1] or 1)) > 0:
        for name in (match[2], match[2].removesuffix("s")):
            if name in _SECONDS:
                return count * _SECONDS[name], False
            if name in _MONTHS:
                return count * _MONTHS[name], True
    raise ValueError(
        "it should be second, minute, hour, day, week, month or year, "
        'or a multiple such as "6 hours"'
    )
