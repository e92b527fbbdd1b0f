"""The states that an ensemble starts from."""

from pathlib import Path

from nudgepf.arrays import Array
from nudgepf_workbench.readers.delimited import read_delimited_states
from nudgepf_workbench.readers.names import warn_if_shuffled
from nudgepf_workbench.readers.netcdf import read_netcdf_states
from nudgepf_workbench.readers.netcdf_files import is_netcdf
from nudgepf_workbench.readers.options import FileOptions
from nudgepf_workbench.readers.table import Source


def read_states(path: Path, options: FileOptions, *, width: int) -> Array:
    """Read and check a file with a state in each row, or with one state as a column.

    A NetCDF ensemble whose particles have unequal weights is refused.
    """
    source = Source(path, "ensemble")
    read = read_netcdf_states if is_netcdf(source) else read_delimited_states
    table = read(source, options, width)
    table.check_finite(allow_missing=False)
    if options.columns is None:
        warn_if_shuffled(table.names, source)
    return table.values.reshape(-1, width)
