"""A reader of NetCDF files."""

from nudgepf import Component, hookimpl


@hookimpl
def nudgepf_readers() -> list[Component]:
    summary = "NetCDF-4 and classic NetCDF, by the CF conventions."
    return [Component("netcdf", summary, "nudgepf_netcdf_reader.reader:NetcdfReader")]
