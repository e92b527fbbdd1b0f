"""What a local filter sees of a batch of patches, and the Kalman step on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nudgepf.arrays import Array, Indices

_STIFF = 1e8  # a forecast variance over an error's, at which half of the digits are gone


@dataclass(frozen=True)
class Patches:
    """B patches, each padded to k sensors and e entries. The n members run along the last axis.

    A patch's own k and e do not depend on the rank count, and nor may what is made of it.
    """

    index: Indices
    """The patches' numbers, (B,)."""
    sensors: Indices
    """Places in `window.reading`, nearest first, (B, k)."""
    taper: Array
    """Each sensor's weight, (B, k). It is zero for padding, and for a sensor that was not read."""
    values: list[Array]
    """What the filter gave for each sensor, each (B, k, n)."""
    state: Array
    """The entries that a patch moves, (B, e, n). Of a split mesh, only those on this rank."""
    blend: Array
    """The patch's share of each entry, (B, e). It is zero for padding."""

    @staticmethod
    def kalman(misses: Array, precision: Array) -> Array:
        """The ETKF's symmetric transforms, (B, n, n), from reading − observed and its precision."""
        left, right = Patches.kalman_factors(misses, precision)
        return np.eye(misses.shape[2]) + left @ right

    @staticmethod
    def kalman_factors(misses: Array, precision: Array) -> tuple[Array, Array]:
        """The same as I + left · right, which for many members is far cheaper to apply."""
        sensors, members = misses.shape[1:]
        scaled = misses * np.sqrt(precision / (members - 1))[..., None]
        miss = scaled @ np.full((members, 1), 1 / members)
        anomalies = miss - scaled
        # Factorise in the smaller of the two spaces.
        few = sensors < members
        gram = anomalies @ anomalies.mT if few else anomalies.mT @ anomalies
        squares, basis = np.linalg.eigh(gram)
        root = np.sqrt(1 + np.maximum(squares, 0))[:, None]
        if few:
            modes, pull = basis.mT @ anomalies, miss.mT @ basis
            shrink = -1 / (root * (1 + root))
        else:
            modes, pull = basis.mT, miss.mT @ anomalies @ basis
            shrink = 1 / root - 1
        # Round-off in a vast gain leaks into the members' mean, which no mode should hold.
        if (stiff := squares[:, -1] > _STIFF).any():
            modes[stiff] -= modes[stiff].mean(axis=2, keepdims=True)
        return modes.mT * shrink + pull / root**2, modes


Transform = Callable[[Patches], Array | tuple[Array, Array]]
"""For each patch a matrix T, (B, n, n), or the factors of T = I + left · right."""
