"""Keyed random streams: what a particle draws depends on its index, never on its rank."""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

from nudgepf.arrays import Array

_CHUNK = 1 << 15  # words at a time, so that the temporaries stay in cache
# As arrays: for a small ensemble, converting a Python number costs more than the arithmetic.
_HALF, _TO_UNIT, _MINUS_TWO, _TO_ANGLE = (
    np.array(value, np.float32) for value in (0.5, 2.0**-32, -2.0, math.pi * 2.0**-31)
)


class Draws:
    """Random numbers for particles `first` to `first + count`, with a row for each.

    Every call opens a fresh stream, keyed by the seed, the window, the purpose and the number
    of calls before it. Each particle has a fixed stretch of that stream.
    """

    def __init__(
        self, seed: int, count: int, *, first: int = 0, window: int = 0, purpose: str = "prior"
    ) -> None:
        self.count = count
        self._first = first
        self._key = f"{seed:d} {window:d} {purpose}"
        self._calls = 0

    def normal(self, *shape: int) -> Array:
        """Standard normal numbers, (count, *shape)."""
        width = math.prod(shape)
        words_before, skip = divmod(self._first * width, 2)
        size = self.count * width
        stream = self._next_stream(words_before)
        normals = np.empty((skip + size + 1) // 2 * 2)
        for begin in range(0, len(normals), 2 * _CHUNK):
            chunk = normals[begin : begin + 2 * _CHUNK]
            _box_muller(stream.random_raw(len(chunk) // 2), chunk)
        return normals[skip : skip + size].reshape(self.count, *shape)

    def uniform(self, *shape: int) -> Array:
        """Uniform numbers in [0, 1), (count, *shape)."""
        stream = self._next_stream(self._first * math.prod(shape))
        return np.random.Generator(stream).random((self.count, *shape))

    def shared(self) -> np.random.Generator:
        """A generator for choices about the whole ensemble: the same on every rank."""
        return np.random.Generator(self._next_stream(0))

    def _next_stream(self, words_before: int) -> np.random.PCG64DXSM:
        self._calls += 1
        stream = np.random.PCG64DXSM(_HashedKey(f"{self._key} {self._calls}"))  # type: ignore[arg-type]
        if words_before:
            stream.advance(int(words_before))  # a NumPy integer would overflow
        return stream


class _HashedKey(ISeedSequence):
    """Seeds a stream in a fraction of the time of NumPy's SeedSequence."""

    def __init__(self, key: str) -> None:
        self._key = key.encode()

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[Any]:
        return np.frombuffer(hashlib.blake2b(self._key).digest(), dtype, n_words)


def _box_muller(words: NDArray[np.uint64], normals: Array) -> None:
    """Turn each 64-bit word into two normals.

    NumPy's own sampler uses a varying number of words, so a rank could not skip to its
    particles. This also runs faster, as single precision is vectorised. It reaches 6.7 σ.
    """
    radius = words.view(np.uint32)[::2].astype(np.float32)
    radius += _HALF
    radius *= _TO_UNIT
    np.log(radius, radius)
    radius *= _MINUS_TWO
    np.sqrt(radius, radius)
    angle = words.view(np.int32)[1::2].astype(np.float32)
    angle *= _TO_ANGLE
    cosine = np.cos(angle)
    cosine *= radius
    normals[::2] = cosine
    sine = np.sin(angle, angle)
    sine *= radius
    normals[1::2] = sine
