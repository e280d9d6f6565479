"""Adding to a plan that some years just miss, instead of solving the master again.

A new master moves all capacities, so other years miss the next plan. Additions let the years that passed pass again.
This only proposes capacities: each year is still dispatched at the final ones.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.directions import oversized
from dunkelflaute._solver.master.extensive import interior_tolerance, solve_master
from dunkelflaute._solver.master.idle import IdleAssets
from dunkelflaute._solver.search.held import Held
from dunkelflaute._solver.search.years.master import YearsMaster
from dunkelflaute._solver.search.years.plan import Passes, YearsPlan
from dunkelflaute._solver.search.years.ranking import Ranking
from dunkelflaute._solver.search.years.resolution import YearsResolution

logger = logging.getLogger("dunkelflaute")


@dataclass(frozen=True)
class Repairs:
    """It tells the search's owners what a repair has shown, and has no state of its own."""

    realisations: Held[int]
    resolution: YearsResolution
    ranking: Ranking
    passes: Passes
    idle: IdleAssets
    tolerance: float

    def of(self, plan: YearsPlan, most_cost: float) -> YearsPlan | None:
        """A larger plan that serves the years which this one does not, if the cost leaves room for it."""
        operation = max((year.cost for year in plan.years.values() if math.isfinite(year.cost)), default=0)
        most_invested, years = most_cost - operation, plan.unserved
        for _ in range(tuning.REPAIRS):
            if not (years and plan.invested < most_invested):
                return None
            self.resolution.observe(plan, plan.unserved)
            x = self._enlarged(plan.x, plan.unserved)
            invested = math.inf if x is None else self.passes.case.problem.investment.cost_of(x)
            if x is None or not plan.invested < invested < most_invested:
                return None
            self.ranking.put_off(plan.years.keys() - plan.unserved)
            plan = self.passes.through(self.passes.begin(x), plan.unserved)
            if not plan.unserved:
                for index in years:
                    self.realisations.add(index)
                return plan
        return None

    def _enlarged(self, x: np.ndarray, years: list[int]) -> np.ndarray | None:
        """Capacities of at least `x` that serve these years, folded, with a margin. `None` if none are found."""
        case, engine, margin = self.passes.case, self.passes.workers.engine, tuning.REPAIR_MARGIN
        stricter = [
            replace(year, most_shed_mwh=year.most_shed_mwh and year.most_shed_mwh / (1 + margin))
            for year in case.years
        ]
        foldings = self.resolution.foldings(years, 2)
        parts = YearsMaster(replace(case, years=stricter), foldings, x, engine).parts
        additions = replace(case.problem.investment, lower=x)
        precision = interior_tolerance(parts, self.tolerance)
        solution = solve_master(
            additions, self.idle.free_capacities(), parts, engine, precision, attempt=True
        )
        if solution is None:
            return None
        spent = float(additions.cost @ (solution.x - x))
        logger.debug("repair for %s: %.5g", [case.years[index].name for index in years], spent)
        return oversized(additions, solution.x, margin * spent)
