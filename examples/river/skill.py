"""Score a run's one-day forecasts over the years that the fit did not see: skill.py RUN_FOLDER."""

import sys
from pathlib import Path

import numpy as np
import xarray

results = xarray.load_dataset(Path(sys.argv[1], "results.nc")).swap_dims(time="date").isel(sensor=0)
flow = results["observation"]
unseen = (results["date"] >= np.datetime64("1984-01-01")) & flow.notnull()


def error(forecast):
    return float(np.sqrt(((forecast - flow)[unseen] ** 2).mean()))


ours, as_today = error(results["forecast_mean"]), error(flow.shift(date=1))
low, high = (results["forecast_quantile"].sel(quantile=level) for level in (0.05, 0.95))
inside = float(((low <= flow) & (flow <= high))[unseen].mean())
print(f"Error: {ours:.2f} m³/s, or {ours / as_today:.2f} of that of 'tomorrow is as today'.")
print(f"The 90 % band holds {100 * inside:.1f} % of {int(unseen.sum())} readings.")
