"""The names and meanings of what is recorded of each window."""

from collections.abc import Mapping, Sequence

from nudgepf.errors import NudgepfError
from nudgepf_workbench.storage.history import Column

ALWAYS = [
    Column("time", None, "model time at the end of the window"),
    Column("step", None, "model steps since the start"),
    Column("mean", "state", "weighted mean of the ensemble"),
    Column("variance", "state", "weighted variance of the ensemble"),
    Column("ess", None, "lowest ESS fraction before any resampling in the window"),
    Column("log_evidence", None, "log density of all readings so far"),
    Column("observation", "sensor", "the reading; NaN where missing"),
    Column("observed_mean", "sensor", "the ensemble's mean at the sensors"),
    Column("observed_variance", "sensor", "the ensemble's variance at the sensors"),
    Column("failed", None, "particles that got weight zero because their solve failed"),
    Column("model_steps", None, "steps of one particle, over all that the filter ran"),
    Column("adjoint_steps", None, "steps of one adjoint sweep, over all that the filter ran"),
]
INNOVATIONS = [
    Column("forecast_mean", "sensor", "mean at the sensors, before the reading"),
    Column("forecast_variance", "sensor", "variance at the sensors, before the reading"),
    Column("observation_rank", "sensor", "share of the forecast, with errors, below the reading"),
]
WITH_TRUTH = [
    Column("truth", "state", "the true state"),
    Column("truth_observed", "sensor", "the truth's noise-free values at the sensors"),
    Column("truth_rank", "sensor", "share of the ensemble below the truth"),
    Column("rmse", None, "mean distance of a particle from the truth at the sensors, relative"),
    Column("rb", None, "relative bias at the sensors"),
    Column("res", None, "relative ensemble spread at the sensors"),
    Column("state_rmse", None, "root mean square of the mean's error"),
    Column("spread", None, "root mean ensemble variance"),
    Column("crps", None, "continuous ranked probability score, averaged over the sensors"),
]
FORECAST_SCORES = [
    Column("forecast_rmse", None, "root mean square of the readings less their forecasts"),
    Column("forecast_crps", None, "ranked probability score of the readings' forecasts"),
]
HELD_OUT = [Column("held_out_rmse", None, "root mean square of held-out readings less the mean")]
QUANTILES = [Column("observed_quantile", "quantile sensor", "quantiles at the sensors")]
FORECAST_QUANTILES = [
    Column("forecast_quantile", "quantile sensor", "quantiles of the reading to come, with errors")
]
VARYING_ERRORS = [Column("reading_variance", "sensor", "variance of this reading's error")]
REJECTED = [Column("rejected", "sensor", "1 if the reading was set aside", "i1")]
CLIPPED = [Column("clipped", None, "values put back within the model's bounds", "i8")]
SMOOTHED = [
    Column("smoothed_mean", "state", "mean, given the readings of later windows too", late=True),
    Column("smoothed_variance", "state", "variance, given later readings too", late=True),
]
SMOOTHED_SCORE = [
    Column("smoothed_rmse", None, "root mean square of the smoothed mean's error", late=True)
]

# Nobody asks for these, and a filter of 0.1.0 may have records of their names, which come first.
_GIVE_WAY = "forecast_rmse", "forecast_crps", "clipped"
# What else results.nc and summary.json hold.
_RESERVED = (
    *(column.name for column in ALWAYS + INNOVATIONS + WITH_TRUTH),
    *("ensemble", "weight", "state", "sensor", "particle", "axis", "date", "field", "position"),
    *("sensor_name", "sensor_unit", "sensor_position", "state_name", "state_unit"),
    *("observation_variance", "held_out", "input_name", "input_unit", "input_time", "input_value"),
    *("snapshot", "snapshot_time", "snapshot_weight", "snapshot_ensemble"),
    *("format_version", "windows", "seconds", "warnings", "settings", "plugins", "made_by"),
)


def with_records(ours: Sequence[Column], records: Mapping[str, str]) -> list[Column]:
    """Our columns, and those of the filter's own records."""
    ours = [column for column in ours if not (column.name in _GIVE_WAY and column.name in records)]
    taken = {*_RESERVED, *(word for column in ours for word in (column.name, *column.dimensions))}
    for name in records:
        if name in taken or not name.isidentifier():
            raise NudgepfError(f"A filter may not record '{name}'. Give it another plain name.")
    return [*ours, *(Column(name, None, meaning) for name, meaning in records.items())]
