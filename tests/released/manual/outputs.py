import nudgepf
import xarray

summary = nudgepf.run("nile", {"ensemble.size": 500, "forecast.windows": 10}, out="nile")
with xarray.open_dataset("nile/results.nc") as results:
    print(summary["log_evidence"], results["mean"].sel(time=1970).item())
print(nudgepf.report("nile"))  # nile/report/index.html
