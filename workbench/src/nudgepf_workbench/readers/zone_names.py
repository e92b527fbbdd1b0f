"""Time zones as people write them."""

import re
from datetime import timedelta, timezone, tzinfo

# Those that mean one thing in published data. CST and CDT are taken as North America's.
_HOURS = {
    name: hours
    for hours, names in {
        -10: "HST",
        -9: "AKST HDT",
        -8: "PST AKDT",
        -7: "MST PDT",
        -6: "CST MDT",
        -5: "EST CDT",
        -4: "AST EDT",
        -3.5: "NST",
        -3: "ADT",
        -2.5: "NDT",
        0: "UTC UT GMT Z WET",
        1: "CET MEZ BST WEST",
        2: "CEST MESZ EET SAST",
        3: "EEST MSK",
        8: "AWST HKT SGT",
        9: "JST KST",
        9.5: "ACST",
        10: "AEST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}
_SIGNED_CLOCK = re.compile(r"[-+][01]\d:(?:00|30|45)")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]?)([01]?\d)(?::?([0-5]\d))?")


def is_plainly_a_zone(text: str) -> bool:
    """True of "EST" and "-05:00", which need no header to be known."""
    return (text in _HOURS and len(text) > 2) or bool(_SIGNED_CLOCK.fullmatch(text))


def parse_zone(text: str, *, abbreviated: bool = False) -> tzinfo:
    """A place such as "Europe/Berlin" or an offset such as "-05:00". Else a ValueError."""
    from zoneinfo import ZoneInfo

    text = text.strip().replace("−", "-")
    if match := _OFFSET.fullmatch(text.upper()):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    # As a setting, "CET" could mean the winter's offset all year, or the clocks of its countries.
    if text.upper() in _HOURS and (abbreviated or text.upper() in ("UTC", "GMT", "Z")):
        return timezone(timedelta(hours=_HOURS[text.upper()]))
    try:
        if "/" in text:
            return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        pass
    raise ValueError(
        'it should be a place such as "America/New_York", or a fixed offset such as "-05:00"'
    )
