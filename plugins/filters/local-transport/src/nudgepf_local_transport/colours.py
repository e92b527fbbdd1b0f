"""The order in which sensors are taken, and what each of them reaches on this rank."""

from typing import NamedTuple

import numpy as np

from nudgepf import Array, Geometry, Indices, NudgepfError, Team

_MOST_LINKS = 5e8  # on one rank: 10 GB or so, and minutes for a window


class Links(NamedTuple):
    """Columns, each with the one sensor of a colour that reaches it, and the taper between."""

    columns: Indices
    sensors: Indices
    taper: Array


class Colour(NamedTuple):
    """Sensors so far apart that nothing is in reach of two, so that they can go at once."""

    sensors: Indices
    held: slice
    """Where this rank's share of them lies in `Plan.sensors`."""
    to_entries: Links
    to_later_sensors: Links


class Plan:
    """This rank holds all members' values at its `sensors` and `entries`."""

    def __init__(
        self, geometry: Geometry, radius: float, owned: Indices | None, team: Team
    ) -> None:
        points = geometry.entries if owned is None else geometry.entries[owned]
        self.entries = np.arange(len(points))[team.share(len(points))]
        _check_reach(geometry, radius, len(points) * team.count / team.size)
        numbers = geometry.colours(geometry.sensors, 2 * radius)
        # Backward, so that sensors with no position go first: all the others would move them.
        order = np.argsort(-numbers, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        shares = [group[team.share(len(group))] for group in groups]
        self.sensors = np.concatenate(shares)

        def links(group: Indices, others: Array, first: int = 0) -> Links:
            taper = geometry.taper(geometry.sensors[group], others[first:], radius).tocoo()
            return Links(taper.col + first, taper.row, taper.data)

        entries, sensors = points[self.entries], geometry.sensors[self.sensors]
        self.colours, end = [], 0
        for group, share in zip(groups, shares, strict=True):
            begin, end = end, end + len(share)
            reached = links(group, entries), links(group, sensors, end)
            self.colours.append(Colour(group, slice(begin, end), *reached))


def _check_reach(geometry: Geometry, radius: float, entries: float) -> None:
    """A radius in the wrong units would link every sensor to every entry."""
    sample = geometry.entries[:: len(geometry.entries) // 20 + 1]
    reach = geometry.taper(sample, geometry.sensors, radius).nnz / len(sample)
    if reach * entries > _MOST_LINKS:
        raise NudgepfError(
            f"With a radius of {radius:g}, about {reach:,.0f} sensors reach each of the state's "
            f"{len(geometry.entries):,} entries, which is too many to hold. Lower filter.radius, "
            "or share the work between more ranks."
        )
