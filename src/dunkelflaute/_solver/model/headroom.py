"""How far a dispatch is from its limits."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Headroom(NamedTuple):
    """How far each variable, and each row's sum, may fall and rise. Where one side is negative, it has to move."""

    down: np.ndarray
    up: np.ndarray
    rows_down: np.ndarray
    rows_up: np.ndarray

    def after(self, lower: np.ndarray, upper: np.ndarray) -> "Headroom":
        """Once the variables' limits have changed by so much."""
        return self._replace(down=self.down - lower, up=self.up + upper)

    def less(self, change: np.ndarray, of_rows: np.ndarray) -> "Headroom":
        """Once the dispatch has changed by so much."""
        return Headroom(
            self.down + change, self.up - change, self.rows_down + of_rows, self.rows_up - of_rows
        )

    def least(self, others: Iterable["Headroom"] = ()) -> "Headroom":
        """What this and all the others have. A limit that is missed within the tolerance leaves none."""
        return Headroom(*(np.min(sides, axis=0).clip(min=0) for sides in zip(self, *others, strict=True)))
