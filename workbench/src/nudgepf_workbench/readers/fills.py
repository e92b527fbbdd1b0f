"""The numbers and words that the user declares to mark a missing value."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf_workbench.readers.names import locate, plain
from nudgepf_workbench.readers.options import Fill, TimeOptions
from nudgepf_workbench.readers.sheet import Sheet
from nudgepf_workbench.readers.table import Values
from nudgepf_workbench.readers.wording import warn

_NEAR = 0.1  # a fill within this share of a column's own values could well be one of them
_FAR = 3  # times the most extreme of the other values, which a real record seldom is
_USUAL = [
    sign * fill for fill in (99, 99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999) for sign in (1, -1)
]


class Fills:
    def __init__(self, sheet: Sheet, options: TimeOptions, stations: tuple[str, ...] = ()) -> None:
        """In a long table, a fill may be given for a column or for one of its `stations`."""
        self._sheet, given = sheet, options.fill_value
        self._shared = [] if isinstance(given, dict) else _as_list(given)
        self._own: dict[int, list[float | str]] = {}
        self._of_stations: dict[str, list[float | str]] = {}
        self._met: dict[int, dict[float, bool]] = {}
        for name, fill in given.items() if isinstance(given, dict) else ():
            if plain(name) in map(plain, stations):
                self._of_stations[plain(name)] = _as_list(fill)
            else:
                key = int(name) if name.isdecimal() and name not in sheet.names else name
                (column,) = locate([key], sheet.names, sheet.source, "fill_value")
                self._own[column] = _as_list(fill)

    def at_station(self, name: str) -> list[float]:
        return _numbers(self._of_stations.get(plain(name), []))

    def words(self, column: int) -> tuple[str, ...]:
        of_stations = [fill for fills in self._of_stations.values() for fill in fills]
        fills = self._own.get(column, self._shared) + of_stations
        return tuple(fill for fill in fills if isinstance(fill, str) and not _numbers([fill]))

    def masked(self, numbers: NDArray[Any], column: int) -> NDArray[Any]:
        fills = _numbers(self._own.get(column, self._shared))
        if not fills:
            return numbers
        with np.errstate(over="ignore"):
            # -999.9 is another number in single precision.
            hits = {fill: numbers == numbers.dtype.type(fill) for fill in fills}
        masked = np.where(np.any(list(hits.values()), axis=0), np.nan, numbers)
        if column not in self._own and len(kept := masked[np.isfinite(masked)]):
            low, high = kept.min() - _NEAR * abs(kept.min()), kept.max() + _NEAR * abs(kept.max())
            self._met[column] = {fill: low < fill < high for fill in fills if hits[fill].any()}
        return masked

    def check(self) -> None:
        """One column's fill may be a real value of another: 99 is no wind, but is a direction."""
        clear = {fill for met in self._met.values() for fill, near in met.items() if not near}
        for column, met in self._met.items():
            for fill in (fill for fill in clear if met.get(fill)):
                doubt = self._sheet.source.error(
                    f"{fill:g} is a fill, but lies among this column's values, so it may be a real "
                    f"one. Give each column its own, as {self._sheet.source.key('fill_value')} = "
                    "{ wind = 99, direction = 999 }.",
                    None,
                    self._sheet.label(column),
                )
                if not all(met.values()):  # this column plainly has a fill of its own
                    raise doubt
                warn(doubt)


def warn_of_undeclared_fills(table: Values) -> None:
    """A row of nines that lies far outside its column's other values."""
    for column, numbers in enumerate(table.values.T):
        usual = np.isin(numbers.astype(np.float32), np.array(_USUAL, np.float32))
        others = numbers[~usual & np.isfinite(numbers)]
        if not len(others):
            continue
        far = (numbers < _FAR * min(others.min(), 0)) | (numbers > _FAR * max(others.max(), 0))
        for row in np.flatnonzero(usual & far)[:1]:
            warn(
                f"{table.place(row, column)}: {numbers[row]:g} is taken as a real value, but looks "
                f"like the mark of a missing one. If so, set {table.source.key('fill_value')}."
            )


def _as_list(fill: Fill | None) -> list[float | str]:
    return fill if isinstance(fill, list) else [] if fill is None else [fill]


def _numbers(fills: list[float | str]) -> list[float]:
    """The fills that are numbers, whether or not they were put in quotes."""
    numbers = []
    for fill in fills:
        with suppress(ValueError):
            numbers.append(float(fill))
    return numbers
