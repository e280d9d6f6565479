"""When a plan passes a verdict, and when the search may expect that it will."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from dunkelflaute._assess.adequacy import CONFIDENCE, margin
from dunkelflaute._secure.trial import Trial

Caution = Literal["none", "verdict", "luck"]
"""The margin that the search keeps: none, that of the verdict, or more, since the verdict's draws will be others."""


@dataclass(frozen=True)
class Standard:
    """As the next verdict will apply it."""

    hours: np.ndarray
    """(zones,), that each may lose in a year."""
    draws: int
    bad_luck: float
    """The chance that a zone fails it with a plan that the search has just accepted. Zones often fail together."""
    verdicts: int = 0
    """Those that have failed. Each further one is stricter, so that all together keep the `CONFIDENCE`."""
    caution: Caution = "luck"

    @property
    def confidence(self) -> float:
        return 1 - (1 - CONFIDENCE) / 2 ** (self.verdicts + 1)

    def is_passed(self, trial: Trial) -> bool:
        return bool((trial.upper(self.confidence) <= self.hours).all())

    def margin(self, hours_lost: np.ndarray) -> np.ndarray:
        """(zones,), by which the search keeps each below its standard. `hours_lost` are by year, draw and zone.

        The years' outages are taken as independent, so that even two draws tell the standard error of the verdict.
        """
        years, draws, zones = hours_lost.shape
        if draws == 1 or self.caution == "none":
            return np.zeros(zones)
        error = np.sqrt(hours_lost.var(axis=1, ddof=1).sum(axis=0) / self.draws) / years
        luck = (
            math.sqrt(2) * stats.norm.isf(self.bad_luck / math.sqrt(zones)) if self.caution == "luck" else 0
        )
        return margin(error, self.draws, self.confidence) + luck * error

    def reach(self, trial: Trial) -> np.ndarray:
        """(zones,), the hours lost with their margin."""
        return trial.lole + self.margin(trial.hours_lost)

    def excess(self, trial: Trial) -> float:
        """The search accepts a trial up to 1."""
        return float(((self.reach(trial) + 1e-9) / (self.hours + 1e-9)).max())

    def worst_zone(self, trial: Trial) -> int:
        return int(np.argmax(self.reach(trial) - self.hours))
