"""The main figures of `summary.json`, in words, for the terminal and for the report."""

MEANINGS = {
    "state_rmse": "error of the mean, over the whole state",
    "spread": "the ensemble's own estimate of that error",
    "smoothed_rmse": "error of the mean, given later readings too",
    "forecast_rmse": "error of each reading's forecast",
    "forecast_crps": "error of that forecast's whole distribution",
    "held_out_rmse": "error at the sensors that were held out",
    "log_evidence": "log density of all the readings; higher is better",
    "ess": "effective share of the particles",
    "rejected": "readings that were set aside",
    "clipped": "values put back within the model's bounds",
    "failed": "particles whose solve failed",
    "model_steps": "steps of one particle, in all",
    "seconds": "time spent filtering",
    "crps": "error of the whole distribution at the sensors",
    "rmse": "relative error of a particle at the sensors",
    "rb": "relative bias at the sensors",
    "res": "relative spread at the sensors",
}
TROUBLES = "rejected", "clipped", "failed"
"""Counts that need no mention if they are zero."""


def as_text(value: float | None) -> str:
    if value is None:
        return "–"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.2f}" if 100 <= abs(value) < 1e9 else f"{value:.4g}"
