"""What a user of both packages would have done with 0.1.0."""

import json
import subprocess
import sys
from pathlib import Path

import h5netcdf
import numpy as np

import nudgepf
from nudgepf.testing import check_filter, check_model

assert not nudgepf.Registry().broken
check_model("tidal-bay")
check_filter("wide-proposal")

filters = ["bootstrap", "temper-jitter", "nudge", "guided", "etkf", "wide-proposal"]
rows = nudgepf.compare("tidal-bay-demo", filters)
kalman = rows[filters.index("etkf")]
for row in rows:
    assert not row["failures"], row
    assert 0.7 < row["state_rmse"] / kalman["state_rmse"] < 1.4, row
    assert abs(row["log_evidence"] - kalman["log_evidence"]) < 5, row

np.savetxt("depth.txt", np.linspace(5, 15, 8))
settings = {
    "filter.name": "wide-proposal",
    "filter.jitter_adapt": True,
    "model.depth_file": "depth.txt",
    "output.export_every": 6,
}
whole = nudgepf.run("tidal-bay-demo", settings, out="whole")
nudgepf.run("tidal-bay-demo", {**settings, "twin.windows": 5}, out="parts")
words = [word for key, value in settings.items() for word in ("--set", f"{key}={str(value).lower()}")]
command = [sys.executable, "-m", "nudgepf", "run", "tidal-bay-demo", "--out", "parts", "--resume"]
subprocess.run([*command, *words], check=True)
parts = json.loads(Path("parts/summary.json").read_text())
for name in ("log_evidence", "state_rmse", "misfit", "rejected", "visits"):
    assert parts[name] == whole[name], name
assert parts["plugins"]["tidal-bay"] == "1.0.0"
assert np.loadtxt("parts/export/level-12.txt").shape == (8, 2)
with h5netcdf.File("parts/results.nc") as results:
    assert results["mean"][:].min() < -0.5  # low tide, whatever `bounds` may come to mean
    assert results["visits"][:].tolist() == list(range(1, 13))
    assert results["rejected"].shape == (12,)
    assert results["observation_variance"][:].tolist() == [0.04, 0.04]
print("all is well")
