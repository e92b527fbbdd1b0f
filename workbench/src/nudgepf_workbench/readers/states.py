"""The states that an ensemble starts from."""

from pathlib import Path

from nudgepf.arrays import Array
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.readers.names import warn_if_shuffled
from nudgepf_workbench.readers.numbers import find_decimal
from nudgepf_workbench.readers.opening import open_sheet
from nudgepf_workbench.readers.options import FileOptions
from nudgepf_workbench.readers.sheet import Sheet
from nudgepf_workbench.readers.values import check_count, read_values, value_columns


def read_states(
    path: Path, options: FileOptions, *, width: int, registry: Registry | None = None
) -> Array:
    """Read and check a file with a state in each row, or with one state as a column.

    A NetCDF ensemble whose particles have unequal weights is refused.
    """
    sheet = open_sheet(path, options, "ensemble", width, registry)
    columns = value_columns(sheet, options, [], [])
    if len(columns) > 1 or sheet.table.labels is not None:
        check_count(sheet, columns, width)
    elif (len(columns), len(sheet.rows)) != (1, width):
        check_count(
            sheet,
            columns,
            width,
            f"One state as a column needs {width:,} rows, not {len(sheet.rows):,}.",
        )
    if not any(sheet.names):
        _refuse_column_numbers(sheet)
        if options.delimiter is None and options.decimal is None:
            _refuse_two_by_two(sheet)
    table = read_values(sheet, columns, options.decimal or find_decimal(sheet, columns), None)
    table.check_finite(allow_missing=False)
    if options.columns is None:
        warn_if_shuffled(table.names, sheet.source)
    return table.values.reshape(-1, width)


def _refuse_column_numbers(sheet: Sheet) -> None:
    count = len(sheet.columns)
    if min(count, len(sheet.rows)) > 1 and all(sheet.cell(0, c) == str(c) for c in range(count)):
        raise sheet.source.error(
            "0, 1, ... could be a state, or the columns' names as pandas writes them. If names, "
            f"set {sheet.source.key('skip_rows')} = {sheet.rows[0]}; if a state, write 0.0 for 0, "
            "or add a header.",
            sheet.rows[0],
        )


def _refuse_two_by_two(sheet: Sheet) -> None:
    """Two lines such as 0,5 fit a model of two variables in two ways."""
    square = len(sheet.rows) == len(sheet.columns) == 2 and sheet.table.delimiter == ","
    if square and "." not in sheet.text(0) + sheet.text(1):
        raise sheet.source.error(
            "this could be two states, or one with decimal commas. "
            f'Set {sheet.source.key("decimal")} = "." for two, or "," for one.',
            sheet.rows[0],
        )
