"""What a master leads us to expect of the programs that follow it. It only says where an interior point starts."""

from dataclasses import dataclass

import numpy as np

from dunkelflaute._solver.years.template import Template


@dataclass(frozen=True)
class Expectation:
    x: np.ndarray
    cost: float
    """With the investment."""
    prices: dict[tuple[str, str], float]
    """For each kind of row, its mean price. Prices step by step, even a year's own, have proven no better a start."""

    def row_prices(self, template: Template) -> np.ndarray:
        by_kind = [self.prices.get(kind, 0.0) for kind in template.row_kinds]
        return np.append(by_kind, 0)[template.program.row_kind] * template.program.row_weight


def mean_prices(template: Template, prices: np.ndarray) -> dict[tuple[str, str], float]:
    """Those of an `Expectation`, from the price of each row."""
    kind, count = template.program.row_kind + 1, len(template.row_kinds) + 1
    weights = np.bincount(kind, template.program.row_weight, count)
    means = np.bincount(kind, prices, count) / np.maximum(weights, 1)
    return dict(zip(template.row_kinds, means[1:].tolist(), strict=True))
