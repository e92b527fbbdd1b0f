from pathlib import Path

import nudgepf

Path("gauge.csv").write_text(
    "Gauge at Aswan\n"
    "Year;Flow;Note\n"
    "1872;1160,0;\n"
    "1873;;gauge lost\n"
    "1874;-999;\n"
    "1877;813,5;new gauge\n"
)
summary = nudgepf.run(
    "nile",
    {
        "observations.file": "gauge.csv",
        "observations.columns": ["flow"],
        "observations.fill_value": -999,
    },
)
print(summary["windows"], summary["log_evidence"])  # 4 windows, of which 2 have a reading

import h5netcdf
import numpy as np

nudgepf.run("nile", out="first")
with h5netcdf.File("first/results.nc") as results:
    ensemble, weight = results["ensemble"][:], results["weight"][:]
np.savetxt("start.txt", np.random.default_rng(1).choice(ensemble, len(ensemble), p=weight))
