"""NetCDF: which variable is what, and their values."""

from math import prod

import numpy as np

from nudgepf.arrays import Array
from nudgepf_workbench.readers.names import check_width, locate, plain
from nudgepf_workbench.readers.netcdf_files import Variable, open_netcdf
from nudgepf_workbench.readers.netcdf_times import find_time, read_times
from nudgepf_workbench.readers.options import FileOptions, SeriesOptions
from nudgepf_workbench.readers.table import Source, Table, Times, listed, quoted

Variables = dict[str, Variable]

_MEMBER_DIMENSIONS = {"particle", "particles", "member", "members", "ensemble", "realization"}


def read_netcdf_series(source: Source, options: SeriesOptions, width: int) -> tuple[Times, Table]:
    with open_netcdf(source) as variables:
        time = find_time(variables, options, source)
        times = read_times(time, options, source)
        along = time.dimensions[0]
        data = [v for v in _data(variables) if along in v.dimensions and v is not time]
        if options.variable is None and data and all(len(v.dimensions) == 1 for v in data):
            names = [variable.name for variable in data]
            values = np.column_stack([v.numbers(options.fill_numbers) for v in data])
            labels = [f"variable {quoted(name)}" for name in names]
        else:
            variable = _choose(data, options.variable, source)
            values = _matrix(variable, along, source, options.fill_numbers)
            names, labels = _name_columns(variables, variable, along, values.shape[1])
    return times, _pick(Table(source, values, names, times.rows, labels), options, width)


def read_netcdf_states(source: Source, options: FileOptions, width: int) -> Table:
    with open_netcdf(source) as variables:
        default = "ensemble" if "ensemble" in variables else None
        data = [variable for variable in _data(variables) if variable.name != "weight"]
        variable = _choose(data, options.variable or default, source)
        along = _member_dimension(variable, width, source)
        _check_equal_weights(variables.get("weight"), along, source)
        values = _matrix(variable, along, source, ())
        names, labels = _name_columns(variables, variable, along, values.shape[1])
    rows = np.arange(1, len(values) + 1, dtype=np.int64)
    return _pick(Table(source, values, names, rows, labels), options, width)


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


def _choose(candidates: list[Variable], name: str | None, source: Source) -> Variable:
    found = [v for v in candidates if v.name == name]
    found = found or [v for v in candidates if name is None or plain(v.name) == plain(name)]
    if len(found) == 1:
        return found[0]
    if not candidates:
        raise source.error("no variable holds values to read. Check that it is the right file.")
    problem = "several variables could hold the values"
    if name is not None:
        problem = f"there are no values called {quoted(name)}"
    names = listed([variable.name for variable in candidates])
    raise source.error(f"{problem}. Set {source.key('variable')} to one of {names}.")


def _matrix(
    variable: Variable, along: str | None, source: Source, fills: tuple[float, ...]
) -> Array:
    """A variable's values, with a row for each place along a dimension."""
    across = [size for name, size in variable.sizes.items() if name != along]
    if sum(size > 1 for size in across) > 1:
        raise source.error(
            f"{quoted(variable.name)} has the dimensions {listed(variable.dimensions)}, whose "
            "order in the model is not known. Stack those of space into one, in the model's order."
        )
    values = variable.numbers(fills)
    if not values.size:
        raise source.error(f"{quoted(variable.name)} is empty. Check that it is the right file.")
    if along is not None:
        values = np.moveaxis(values, variable.dimensions.index(along), 0)
    return values.reshape(-1, prod(across))


def _name_columns(
    variables: Variables, variable: Variable, along: str | None, count: int
) -> tuple[list[str], list[str]]:
    """The columns' names, from a coordinate if there is one, and their labels for messages."""
    names = [variable.name] if count == 1 else [f"column {n + 1}" for n in range(count)]
    across = [name for name, size in variable.sizes.items() if name != along and size == count]
    coordinates = [v for v in variables.values() if across and v.dimensions[:1] == (across[0],)]
    words = [v for v in coordinates if not v.is_numeric]
    numbers = [v for v in coordinates if v.dimensions == (v.name,)]
    if words or numbers:
        names = (words or numbers)[0].strings()
    return names, [f"column {n + 1} of {quoted(variable.name)}" for n in range(count)]


def _pick(table: Table, options: FileOptions, width: int) -> Table:
    columns = list(range(len(table.names)))
    if options.columns is not None:
        columns = locate(options.columns, table.names, table.source, "columns")
    names, labels = [table.names[c] for c in columns], [table.labels[c] for c in columns]
    check_width(names, width, table.source)
    return Table(table.source, table.values.take(columns, axis=1), names, table.rows, labels)


def _member_dimension(variable: Variable, width: int, source: Source) -> str | None:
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
        raise source.error(
            f"any of the dimensions {listed(long)} of {quoted(variable.name)} could run over "
            "the particles. Call the one that does 'particle'."
        )
    return others[0]


def _check_equal_weights(weight: Variable | None, along: str | None, source: Source) -> None:
    if weight is None or weight.dimensions != (along,):
        return
    weights = weight.numbers()
    if not np.allclose(weights, weights[:1], rtol=1e-9, atol=0.0):
        raise source.error(
            "its particles have unequal weights, but a run starts from equal ones. To carry on "
            "the run that wrote it, use --resume. Otherwise draw rows of the ensemble with the "
            "probabilities in 'weight', and save those."
        )
