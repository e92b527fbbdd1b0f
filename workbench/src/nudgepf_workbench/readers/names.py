"""Finding columns by name or position."""

import re
import unicodedata
import warnings
from collections.abc import Sequence

from nudgepf.contracts.reader import DataFile
from nudgepf.errors import NudgepfWarning, suggestion
from nudgepf_workbench.readers.wording import counted, listed, quoted

_TIME_NAMES = {"time", "times", "date", "datetime", "date time", "timestamp"}
_UNIT_NAMES = {"t", "year", "month", "week", "day", "hour", "minute", "second", "seconds"}
_COUNTER_NAMES = {"", "#", "unnamed: 0", "index", "row", "step", "particle", "member"}
_ZONE_NAME = re.compile(
    r"tz(?:[ _]?(?:cd|code|name))?|time[ _]?zone|zeitzone|(?:utc|gmt)[ _]?offset"
)
_ID = r"[ _.-]?(?:id|no|nr|num|number|code)\.?"
_STATION_NAME = re.compile(rf"(?:stations?|stn|site)(?:{_ID})?|id|[a-z]+[ _.-](?:id|no|nr|code)\.?")
_SENSOR_NAME = re.compile(rf"(?:sensor|gauge|buoy|well|logger|probe|channel|location)({_ID})?")
_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_UNIT_SUFFIX = re.compile(
    r"\s*[(\[/].*|,? (?:gmt|utc) ?[-+].*|[ _](?:s|sec|min|h|d|days?|hours?|utc)$"
)


def plain(name: str) -> str:
    """A name without the differences of case, padding and accent encoding."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def says_time(name: str) -> bool:
    """True of "Time (s)" and "date", which can only be the time."""
    return _UNIT_SUFFIX.sub("", plain(name)).replace("_", " ") in _TIME_NAMES


def may_be_time(name: str) -> bool:
    """True also of "t" and "year"."""
    return says_time(name) or _UNIT_SUFFIX.sub("", plain(name)) in _UNIT_NAMES


def says_zone(name: str) -> bool:
    return bool(_ZONE_NAME.fullmatch(plain(name)))


def says_station(name: str, *, surely: bool = False) -> bool:
    """True of "station" and "gauge_id". A column called "gauge" may also hold its readings."""
    sensor = _SENSOR_NAME.fullmatch(plain(name))
    return bool(_STATION_NAME.fullmatch(plain(name)) or (sensor and (sensor[1] or not surely)))


def may_count_rows(name: str) -> bool:
    return plain(name) in _COUNTER_NAMES


def locate(wanted: Sequence[str | int], names: list[str], source: DataFile, key: str) -> list[int]:
    """The index of each wanted name or position, which the setting `key` gave."""
    indices: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        indices.setdefault(plain(name), []).append(index)

    def find(column: str | int) -> int:
        if isinstance(column, int):
            if 1 <= column <= len(names):
                return column - 1
            raise source.error(
                f"{source.key(key)} asks for column {column}, but the file has "
                f"{counted(len(names), 'column')}, counted from 1."
            )
        alike = indices.get(plain(column), [])
        found = [index for index in alike if names[index] == column] or alike
        if len(found) == 1:
            return found[0]
        advice = _advice(column, names, found)
        raise source.error(f"{source.key(key)} asks for {quoted(column)}, but {advice}")

    return [find(column) for column in wanted]


def _advice(column: str, names: list[str], found: list[int]) -> str:
    if found:
        places = " and ".join(str(index + 1) for index in found)
        return f"columns {places} share that name. Give a position instead."
    if not any(names):
        return "the columns have no names. Give positions instead, counted from 1."
    hint = suggestion(column, filter(None, names))
    hint = hint if hint.startswith("Did") else f"The columns are {listed(names)}."
    return f"no column has that name. {hint}"


def warn_if_shuffled(names: list[str], source: DataFile) -> None:
    """Names such as x0, x1, x10, x2 suggest that the file's order is not the model's."""
    matches = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    if len(matches) < len(names) or len({match[1] for match in matches}) != 1:
        return
    numbers = [int(match[2]) for match in matches]
    ordered = sorted(numbers)
    if numbers != ordered and ordered[-1] - ordered[0] == len(numbers) - 1:
        warnings.warn(
            f"{source.path}: the columns {listed(names)} are not in numerical order, but are "
            f"read as they stand. List them in the model's order in {source.key('columns')}.",
            NudgepfWarning,
            stacklevel=2,
        )


def check_width(found: list[str], width: int | None, source: DataFile, hint: str = "") -> None:
    """Refuse a number of value columns that is not the model's."""
    if len(found) == width or (width is None and found):
        return
    if width is None:
        raise source.error(f"found no columns of values beside the time. {hint}".strip())
    noun = "sensor" if source.section == "observations" else "state value"
    advice = f"Pick the columns with {source.key('columns')}, or check"
    raise source.error(
        f"found {counted(len(found), 'column')} of values"
        f"{f' ({listed(found)})' if found else ''}, but the model has {counted(width, noun)}. "
        f"{advice if len(found) > width else 'Check'} the model's settings. {hint}".strip()
    )
