"""The ETKF on the standard Lorenz twins, over many seeds, for docs/which-filter.md."""

import warnings

import numpy as np

import nudgepf

SEEDS = range(1, 21)
# Each preset, its inflation, and the error that the DAPPER package lists for it.
SET_UPS = [("lorenz-63", 1.02, "0.60"), ("lorenz-96", 1.013, "0.18"), ("lorenz-96", 1.02, "")]

warnings.simplefilter("ignore", nudgepf.NudgepfWarning)
print("| Preset | Inflation | Median error | Quartiles | Lost the truth | DAPPER |")
print("|---|--:|--:|--:|--:|--:|")
for preset, inflation, listed in SET_UPS:
    settings = {"filter.inflation": inflation, "output.innovations": False}
    errors = np.array([nudgepf.run(preset, settings | {"seed": s})["state_rmse"] for s in SEEDS])
    low, median, high = np.quantile(errors, [0.25, 0.5, 0.75])
    lost = f"{(errors > 2 * errors.min()).sum()} of {len(errors)}"
    print(f"| `{preset}` | {inflation} | {median:.3f} | {low:.3f}–{high:.3f} | {lost} | {listed} |")
