"""NetCDF: which variable is what, and their values."""

from collections.abc import Sequence
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf import DataFile, Parameters, Table
from nudgepf_netcdf_reader.files import SIGNATURES, Variables, open_netcdf
from nudgepf_netcdf_reader.variable import Variable

_MEMBER_DIMENSIONS = {"particle", "particles", "member", "members", "ensemble", "realization"}

_Column = tuple[str, Any, str, str]  # its name, cells, label and unit


class NetcdfReader:
    takes = ("variable",)

    def __init__(self, parameters: Parameters) -> None:
        pass

    def recognises(self, name: str, head: bytes) -> bool:
        return head.startswith(SIGNATURES)

    def read(self, file: DataFile) -> Table:
        with open_netcdf(file) as variables:
            return (_states if file.section == "ensemble" else _series)(variables, file)


def _series(variables: Variables, file: DataFile) -> Table:
    """The values come first, so that a position in `columns` counts only them."""
    times = _find_times(variables, file)
    along = times[0].dimensions[0]
    if not times[0].data.shape[0]:
        raise file.error("there are no times. Check that it is the right file.")
    beside = [v for v in variables.values() if along in v.dimensions and v not in times]
    data = [v for v in _data(variables) if v in beside]
    errors = [v for v in data if _is_named(v, file, "sd_columns")]
    data = [v for v in data if v not in errors]
    chosen = file.settings.get("variable")
    if chosen is None and data and all(v.is_vector for v in data):
        vectors = [v for v in beside if v in (*data, *errors) and v.is_vector]
        columns = [_vector(variable, file) for variable in vectors]
    else:
        columns = _spread(_choose(data, chosen, file), variables, along, file)
        for error in errors:
            found = _spread(error, variables, along, file)
            columns += (
                found
                if len(found) == 1
                else [(f"{error.name}:{column[0]}", *column[1:]) for column in found]
            )
    stations = [v for v in beside if _is_named(v, file, "sensor_column") and v not in data]
    columns += [_vector(variable, file) for variable in (*stations, *times)]
    names, cells, labels, units = zip(*columns, strict=True)
    since, calendar = times[0].text("units"), times[0].text("calendar")
    time = len(columns) - len(times)
    return Table(
        names, cells, labels=labels, time=time, time_units=since, calendar=calendar, units=units
    )


def _states(variables: Variables, file: DataFile) -> Table:
    default = "ensemble" if "ensemble" in variables else None
    data = [variable for variable in _data(variables) if variable.name != "weight"]
    variable = _choose(data, file.settings.get("variable") or default, file)
    along = _member_dimension(variable, file.width, file)
    _check_equal_weights(variables.get("weight"), along, file)
    names, cells, labels, _ = zip(*_spread(variable, variables, along, file), strict=True)
    return Table(names, cells, labels=labels)


def _find_times(variables: Variables, file: DataFile) -> list[Variable]:
    """The variable of times, or those of a date's parts."""
    vectors = [v for v in variables.values() if v.is_vector]
    wanted = _setting(file, "time_column")
    if wanted:
        found = [v for name in wanted for v in vectors if _same(v.name, str(name))]
    else:
        likely = [v for v in vectors if file.may_be_time(v.name) and v.name != "T"]
        found = (
            [v for v in likely if v.name.lower().startswith(("time", "date"))]
            or [v for v in vectors if v.text("axis") == "T" or " since " in v.text("units").lower()]
            or likely
        )
    if len(found) == max(len(wanted), 1) and len({v.dimensions[0] for v in found}) == 1:
        return found
    names = _listed([variable.name for variable in found or vectors]) or "none"
    raise file.error(
        f"cannot tell which variable holds the times. Set {file.key('time_column')} to the "
        f"name of one with a single dimension; the file has {names}."
    )


def _data(variables: Variables) -> list[Variable]:
    """The arrays of numbers that are not coordinates or their bounds."""
    described = " ".join(
        v.text(key) for v in variables.values() for key in ("bounds", "coordinates")
    )
    coordinates = set(described.split())
    return [
        variable
        for name, variable in variables.items()
        if variable.is_numeric
        and variable.dimensions not in ((), (name,))
        and name not in coordinates
    ]


def _choose(candidates: list[Variable], name: str | None, file: DataFile) -> Variable:
    found = [v for v in candidates if v.name == name]
    found = found or [v for v in candidates if name is None or _same(v.name, name)]
    if len(found) == 1:
        return found[0]
    if not candidates:
        raise file.error("no variable holds values to read. Check that it is the right file.")
    problem = "several variables could hold the values"
    if name is not None:
        problem = f"there are no values called {name!r}"
    names = _listed([variable.name for variable in candidates])
    raise file.error(f"{problem}. Set {file.key('variable')} to one of {names}.")


def _vector(variable: Variable, file: DataFile) -> _Column:
    fills = _fills(file, variable)
    cells = variable.numbers(fills) if variable.is_numeric else variable.strings()
    return variable.name, cells, f"variable {variable.name!r}", _unit(variable)


def _spread(
    variable: Variable, variables: Variables, along: str | None, file: DataFile
) -> list[_Column]:
    """A variable as columns, named by a coordinate if there is one."""
    values = _matrix(variable, along, file)
    count = values.shape[1]
    names = [variable.name] if count == 1 else [f"column {n + 1}" for n in range(count)]
    across = [name for name, size in variable.sizes.items() if name != along and size == count]
    coordinates = [v for v in variables.values() if across and v.dimensions[:1] == (across[0],)]
    words = [v for v in coordinates if not v.is_numeric]
    numbers = [v for v in coordinates if v.dimensions == (v.name,)]
    if words or numbers:
        names = (words or numbers)[0].strings()
    labels = [f"column {n + 1} of {variable.name!r}" for n in range(count)]
    return list(zip(names, values.T, labels, [_unit(variable)] * count, strict=True))


def _unit(variable: Variable) -> str:
    unit = variable.text("units").strip()
    return "" if unit == "1" else unit  # CF's mark of a pure number


def _matrix(variable: Variable, along: str | None, file: DataFile) -> NDArray[Any]:
    """A variable's values, with a row for each place along a dimension."""
    across = [size for name, size in variable.sizes.items() if name != along]
    if sum(size > 1 for size in across) > 1:
        raise file.error(
            f"{variable.name!r} has the dimensions {_listed(variable.dimensions)}, whose "
            "order in the model is not known. Stack those of space into one, in the model's order."
        )
    values = variable.numbers(_fills(file, variable))
    if not values.size:
        raise file.error(f"{variable.name!r} is empty. Check that it is the right file.")
    if along is not None:
        values = np.moveaxis(values, variable.dimensions.index(along), 0)
    return values.reshape(-1, prod(across))


def _member_dimension(variable: Variable, width: int | None, file: DataFile) -> str | None:
    """The dimension that runs over the particles, or None for a single state."""
    named = [name for name in variable.dimensions if name.lower() in _MEMBER_DIMENSIONS]
    long = [name for name, size in variable.sizes.items() if size > 1]
    if named:
        return named[0]
    if len(long) <= 1:
        return long[0] if long and width == 1 else None
    others = [name for name in long if variable.sizes[name] != width]
    others = others or [name for name in long if name != "state"]
    if len(others) > 1 and all(variable.sizes[name] == width for name in others):
        raise file.error(
            f"any of the dimensions {_listed(long)} of {variable.name!r} could run over "
            "the particles. Call the one that does 'particle'."
        )
    return others[0]


def _check_equal_weights(weight: Variable | None, along: str | None, file: DataFile) -> None:
    if weight is None or weight.dimensions != (along,):
        return
    weights = weight.numbers()
    if not np.allclose(weights, weights[:1], rtol=1e-9, atol=0.0):
        raise file.error(
            "its particles have unequal weights, but a run starts from equal ones. To carry on "
            "the run that wrote it, use --resume. Otherwise draw rows of the ensemble with the "
            "probabilities in 'weight', and save those."
        )


def _fills(file: DataFile, variable: Variable) -> tuple[float, ...]:
    """The user's marks of a missing value, who may have seen them in the packed numbers."""
    fills = file.settings.get("fill_value")
    if isinstance(fills, dict):
        fills = next((fill for name, fill in fills.items() if _same(name, variable.name)), None)
    numbers = []
    for fill in fills if isinstance(fills, list) else [fills]:
        with suppress(ValueError):
            numbers.append(float(str(fill)))
    return tuple(numbers)


def _setting(file: DataFile, key: str) -> list[Any]:
    value = file.settings.get(key)
    return value if isinstance(value, list) else [] if value is None else [value]


def _is_named(variable: Variable, file: DataFile, key: str) -> bool:
    return any(_same(variable.name, str(name)) for name in _setting(file, key))


def _same(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:12])) + ", ..." * (len(names) > 12)
