"""Forced outages. Each unit is either in service or out, and stays so for an exponentially distributed time."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

_CHANGES_AT_ONCE = 64


@dataclass(frozen=True)
class Units:
    """Those of one asset."""

    key: str
    """It fixes the draws, so they depend on no other asset, and a larger asset keeps those of its first units."""
    rate: float
    """The share of time that a unit is out."""
    repair_hours: float
    shares: np.ndarray
    """(units,), of the asset's capacity."""


@dataclass(frozen=True)
class Outages:
    assets: Sequence[Units]
    seed: int

    def drawn(
        self, draw: int, place: int, hours: np.ndarray, were_out: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The share of each asset that is at hand at the start of each step, and the units that are out at the end.

        `place` is that of the year in its row. With no earlier year, each unit is out with its long-run chance.
        """
        ends, available = np.cumsum(hours), np.ones((len(hours), len(self.assets)))
        are_out = np.zeros(0, bool)
        for at, units in enumerate(self.assets):
            entropy = [
                self.seed,
                draw,
                place,
                int.from_bytes(hashlib.sha256(units.key.encode()).digest()[:8]),
            ]
            if were_out is None:
                first = np.random.default_rng([*entropy, 0]).random(len(units.shares)) < units.rate
            else:
                first = were_out[len(are_out) :][: len(units.shares)]
            lost, last = _lost(units, first, ends - hours, float(ends[-1]), entropy)
            available[:, at], are_out = np.clip(1 - lost, 0, 1).round(12), np.append(are_out, last)
        return available, are_out

    def never(self) -> "Outages":
        return replace(self, assets=[replace(units, rate=0.0) for units in self.assets])

    @property
    def is_random(self) -> bool:
        return any(0 < units.rate < 1 for units in self.assets)

    def expected(self, now: np.ndarray, hours_ahead: np.ndarray) -> np.ndarray:
        """(hours, assets), the mean share at hand later, given that of now."""
        mean, memory = self.mean, np.array([(1 - units.rate) * units.repair_hours for units in self.assets])
        return mean + (now - mean) * np.exp(-hours_ahead[:, None] / np.maximum(memory, 1e-9))

    @property
    def mean(self) -> np.ndarray:
        return np.array([1 - units.rate for units in self.assets])


def _lost(
    units: Units, first: np.ndarray, starts: np.ndarray, end: float, entropy: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The share that is out at each start, and the units that are out at the end."""
    if units.rate in (0, 1):
        return np.full(len(starts), units.rate), first
    is_out = first[:, None] ^ (np.arange(_CHANGES_AT_ONCE) % 2 == 1)
    lasts = units.repair_hours * np.where(is_out, 1, (1 - units.rate) / units.rate)
    change, clock, last = np.zeros(len(starts) + 1), np.zeros((len(first), 1)), first.copy()
    change[0], batch = units.shares @ first, 0
    while clock.min() < end:
        batch += 1
        times = clock + np.cumsum(
            lasts * np.random.default_rng([*entropy, batch]).exponential(size=lasts.shape), axis=1
        )
        happens = times < end
        lost = (units.shares[:, None] * np.where(is_out, -1, 1))[happens]
        change += np.bincount(np.searchsorted(starts, times[happens]), lost, len(change))
        last ^= happens.sum(axis=1) % 2 == 1
        clock = times[:, -1:]
    return np.cumsum(change[:-1]), last
