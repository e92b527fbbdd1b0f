"""A file's rows in order of time, whether it has a column for each sensor or is long."""

from dataclasses import replace

import numpy as np

from nudgepf.errors import NudgepfError
from nudgepf_workbench.readers import long_tables
from nudgepf_workbench.readers.fills import Fills
from nudgepf_workbench.readers.names import check_width, may_be_time, warn_if_shuffled
from nudgepf_workbench.readers.numbers import find_decimal
from nudgepf_workbench.readers.options import TimeOptions
from nudgepf_workbench.readers.order import in_order, warn_if_clocks_went_forward
from nudgepf_workbench.readers.sheet import Sheet
from nudgepf_workbench.readers.table import Times, Values
from nudgepf_workbench.readers.time_columns import TimeColumns, find_time_columns
from nudgepf_workbench.readers.times import are_numbers, read_times
from nudgepf_workbench.readers.values import (
    check_count,
    match_sd,
    read_values,
    sd_candidates,
    value_columns,
)
from nudgepf_workbench.readers.wording import warn


def read_timed(sheet: Sheet, options: TimeOptions) -> tuple[Times, Values]:
    source = sheet.source
    found = find_time_columns(sheet, options, source.width)
    if options.sensor_column is not None:
        times, values = _long(sheet, found, options)
    else:
        try:
            times, values = _wide(sheet, found, options)
        except NudgepfError as error:
            raise long_tables.advice_if_long(sheet, options, found.of_time) or error from None
    if options.columns is None:
        warn_if_shuffled(values.names, source)
    if options.time_zone is None:
        warn_if_clocks_went_forward(times)
    return times, values


def _wide(sheet: Sheet, found: TimeColumns, options: TimeOptions) -> tuple[Times, Values]:
    errors = sd_candidates(sheet, sheet.source.settings["sd_columns"] or [])
    columns = value_columns(sheet, options, found.all, errors)
    if options.columns is None:
        long_tables.check_no_station_is_read(sheet, columns)
    check_count(sheet, columns, sheet.source.width)
    errors = errors and match_sd(sheet, errors, columns)
    decimal = _decimal(sheet, found, options, [*columns, *errors])
    times = read_times(sheet, found, options, decimal, [np.arange(len(sheet.rows))])
    fills = Fills(sheet, options)
    values = _with_sd(sheet, columns, errors, decimal, fills)
    fills.check()

    order = in_order(times, values.empty_rows & (sheet.source.section != "truth"))
    long_tables.warn_if_stations_are_mixed(sheet, columns)
    if (np.diff(order) < 0).any():
        newest_first = (np.diff(order) < 0).all()
        times = times.noting("newest first" if newest_first else "sorted by time")
        is_guess = not options.time_columns and not may_be_time(sheet.names[found.of_time[0]])
        if is_guess and not times.are_dates and sheet.table.time is None:
            key = sheet.source.key("time_column")
            problem = f"this is taken as the time, and the rows are sorted by it. Set {key} to it"
            warn(sheet.source.error(f"{problem}, or to the right column.", None, times.label))
    return times.take(order), values.take(order)


def _long(sheet: Sheet, found: TimeColumns, options: TimeOptions) -> tuple[Times, Values]:
    stations = long_tables.find_stations(sheet, options)
    sheet = stations.sheet
    errors = sd_candidates(sheet, sheet.source.settings["sd_columns"] or [])
    columns = [long_tables.value_column(sheet, options, [*found.all, stations.column, *errors])]
    check_width(stations.names, sheet.source.width, sheet.source)
    errors = errors and match_sd(sheet, errors, columns)
    decimal = _decimal(sheet, found, options, [*columns, *errors])
    times = read_times(sheet, found, options, decimal, stations.groups)
    fills = Fills(sheet, options, stations.all_names)
    values = _with_sd(sheet, columns, errors, decimal, fills)
    for name, rows in zip(stations.names, stations.groups, strict=True):
        values.values[rows[np.isin(values.values[rows, 0], fills.at_station(name))]] = np.nan
    return long_tables.widen(times, values, stations)


def _decimal(sheet: Sheet, found: TimeColumns, options: TimeOptions, columns: list[int]) -> str:
    numeric = found.joined if are_numbers(sheet, found, options) else []
    return options.decimal or find_decimal(sheet, [*numeric, *columns])


def _with_sd(
    sheet: Sheet, columns: list[int], errors: list[int], decimal: str, fills: Fills
) -> Values:
    values = read_values(sheet, columns, decimal, fills)
    return replace(values, sd=read_values(sheet, errors, decimal, fills)) if errors else values
