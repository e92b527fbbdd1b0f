"""Running sums over the windows, so that a summary needs no history."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_ADDED_UP = "seconds", "model_steps", "adjoint_steps", "failed"


@dataclass
class Totals:
    averaged: list[str]
    sums: dict[str, float] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    roots: list[str] = field(default_factory=list)
    """Those of the averaged that are roots of mean squares, and are averaged as squares."""
    counted: list[str] = field(default_factory=list)
    """What is added up, besides the work."""

    def add(self, row: Mapping[str, Any], shares: Mapping[str, int]) -> None:
        """A value counts once, or as often as `shares` says."""
        for name in (*_ADDED_UP, *self.counted, *self.averaged):
            if name not in row:
                continue
            value, share = float(row[name]), shares.get(name, 1)
            value = value * value if name in self.roots else value
            if math.isfinite(value) and share:
                self.sums[name] = self.sums.get(name, 0.0) + share * value
                self.counts[name] = self.counts.get(name, 0) + share

    def summary(self) -> dict[str, Any]:
        whole = {name: int(self.sums[name]) for name in (*_ADDED_UP[1:], *self.counted)}
        means = {name: self._mean(name) for name in self.averaged}
        return {**means, "seconds": self.sums["seconds"], **whole}

    def _mean(self, name: str) -> float | None:
        """None over no windows at all, since JSON has no NaN."""
        if name not in self.counts:
            return None
        mean = self.sums[name] / self.counts[name]
        return math.sqrt(mean) if name in self.roots else mean
