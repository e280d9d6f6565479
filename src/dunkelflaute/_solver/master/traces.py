"""Dropping the traces that an interior point builds of many assets. Each store slows every dispatch."""

import logging
import math

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.assets import Assets
from dunkelflaute._solver.master.extensive import MasterSolution, Part, operate_master
from dunkelflaute._solver.model.program import Investment
from dunkelflaute._solver.saved import Saved

logger = logging.getLogger("dunkelflaute")


class Traces(Saved):
    """Owns whether dropping needs a trial. It needs none for as long as the plans keep getting cheaper."""

    SAVED = ("is_trusted",)

    def __init__(self, assets: Assets, investment: Investment, engine: Engine, tolerance: float) -> None:
        self._assets, self._investment, self._engine, self._tolerance = assets, investment, engine, tolerance
        self.is_trusted = True

    def dropped(
        self, parts: list[Part], solution: MasterSolution, allowed: float, share: float
    ) -> np.ndarray:
        """The master's capacities without noise and traces, as far as the master shows that this costs little.

        The traces cost this `share` of the allowed gap at most.
        """

        def is_harmless(fewer: np.ndarray) -> bool:
            trial = operate_master(self._investment, fewer, parts, self._engine, self._tolerance)
            loss = math.inf if trial is None else trial.value - solution.value
            logger.debug("dropping %d traces costs %.4g", (fewer < solution.x).sum(), loss)
            return loss <= tuning.TRACES_LOSS * allowed

        x = self._assets.ample(solution.x)
        cleaned = self._assets.cleaned(x)
        lean = self._assets.without_traces(cleaned, share * allowed)
        if self.is_trusted or (lean == x).all():
            return lean
        self.is_trusted = is_harmless(lean)
        if self.is_trusted:
            return lean
        return cleaned if (cleaned != lean).any() and is_harmless(cleaned) else x

    def judge(self, cost: float, best: float, allowed: float) -> None:
        """A plan that is not clearly cheaper than the best before it may have lost what it needed."""
        self.is_trusted &= bool(cost < best - allowed / 4)
