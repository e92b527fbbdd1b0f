"""Forecast; then for each sensor, move its values by Bayes' rule and regress what is near."""

from functools import partial

import numpy as np

from nudgepf import Array, Ensemble, LocalFilter, NudgepfError, Window
from nudgepf_local_transport import LocalTransportParameters
from nudgepf_local_transport.colours import Plan
from nudgepf_local_transport.moves import regress, sensor_moves

_ROUND_OFF = 1e-5  # wide enough for a likelihood in single precision
_IMPOSSIBLE = (
    "A reading is impossible for every value near the members' own, so it was left out. "
    "Check its value and units, and the likelihood's settings."
)


class LocalTransport(LocalFilter):
    needs_independent_sensors = True
    parameters: LocalTransportParameters

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        forecast, observed = self.forecast(ensemble, window)
        _check_separable(window, observed)
        radius = self.radius(window)
        build = partial(Plan, self.geometry(window), radius, window.model.owned, window.team)
        plan = self.kept(window, Plan, build)

        def move(states: list[Array]) -> list[Array]:
            self._take_readings(states, observed, forecast, window, plan)
            if not self.parameters.rotation:
                return states
            rotation = self.rotation(forecast, window)
            # A product for each column, whose bits cannot depend on which others a rank holds.
            return [(state[:, None] @ rotation)[:, 0] for state in states]

        return self.update(forecast, window, move, plan.entries, plan.entries), self.record(window)

    def _take_readings(
        self, states: list[Array], observed: Array, forecast: Ensemble, window: Window, plan: Plan
    ) -> None:
        places = np.full(window.model.sensor_count, -1)
        places[window.sensors] = np.arange(len(window.sensors))
        mine = places[plan.sensors]
        values = self.columns(forecast, window, observed, mine)
        values[mine < 0] = 0  # with no spread, a sensor that was not read moves nothing
        for colour in plan.colours:
            if (places[colour.sensors] < 0).all():
                continue
            held = colour.held
            reading, sensors = window.reading[mine[held]], plan.sensors[held]
            moves = sensor_moves(values[held], reading, sensors, window.likelihood)
            moves = window.team.join(moves, len(colour.sensors))
            if not np.isfinite(moves).all():
                window.warn(_IMPOSSIBLE, "far-off")
                moves[~np.isfinite(moves).all(axis=(1, 2, 3))] = 0
            regress(values, colour.to_later_sensors, moves)
            for state in states:
                regress(state, colour.to_entries, moves)


def _check_separable(window: Window, observed: Array) -> None:
    """The potential must be the sum of the sensors' own, up to a constant. Collective."""
    both, sound = np.full((len(observed), 2), np.nan), np.isfinite(observed).all(axis=1)
    if sound.any():
        with np.errstate(all="ignore"):
            terms = window.likelihood.terms(observed[sound], window.reading, window.sensors)
            both[sound] = np.column_stack([window.potential(observed[sound]), terms.sum(axis=1)])
    both = window.team.gather(both)
    both = both[np.isfinite(both).all(axis=1)]
    if len(both) and np.ptp(both[:, 0] - both[:, 1]) > _ROUND_OFF * (1 + np.abs(both).max()):
        raise NudgepfError(
            "'local-transport' takes one sensor at a time, but the likelihood's potential is not "
            "the sum of each sensor's own. If it has a setting for each sensor, index that by "
            "`sensors`. If its errors are not independent, use 'temper-jitter' or 'nudge'."
        )
