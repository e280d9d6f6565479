"""What a master leads us to expect of the programs that follow it. It only says where an interior point starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dunkelflaute._solver.model.program import TimedProgram

Kinds = Sequence[tuple[str, str]]
"""What each `row_kind` of a program stands for."""


@dataclass(frozen=True)
class Expectation:
    x: np.ndarray
    cost: float
    """With the investment."""
    prices: dict[tuple[str, str], float]
    """For each kind of row, its mean price. Prices step by step, even a year's own, have proven no better a start."""

    def row_prices(self, program: TimedProgram, kinds: Kinds) -> np.ndarray:
        by_kind = [self.prices.get(kind, 0.0) for kind in kinds]
        return np.append(by_kind, 0)[program.row_kind] * program.row_weight


def mean_prices(program: TimedProgram, kinds: Kinds, prices: np.ndarray) -> dict[tuple[str, str], float]:
    """Those of an `Expectation`, from the price of each row."""
    kind, count = program.row_kind + 1, len(kinds) + 1
    weights = np.bincount(kind, program.row_weight, count)
    means = np.bincount(kind, prices, count) / np.maximum(weights, 1)
    return dict(zip(kinds, means[1:].tolist(), strict=True))
