"""The master for weather years: some of them, each folded in its own way. It is always a relaxation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.bound import PricedDispatch, lower_bound
from dunkelflaute._solver.master.expectation import Expectation, mean_prices
from dunkelflaute._solver.master.extensive import MasterGuess, MasterSolution, Part
from dunkelflaute._solver.master.scarcity import Folding
from dunkelflaute._solver.model.aggregate import Aggregate, aggregate, summed_prices
from dunkelflaute._solver.years.case import YearsCase


class YearsMaster:
    def __init__(
        self,
        case: YearsCase,
        foldings: Mapping[int, Folding],
        x: np.ndarray,
        engine: Engine,
        expectation: Expectation | None = None,
    ) -> None:
        """It holds the years that have a folding. `x` are the capacities for which their prices are predicted."""

        def folded(index: int) -> tuple[Aggregate, np.ndarray]:
            program = case.years[index].program()
            clusters = foldings[index].clusters(case.years[index], program, x)
            return aggregate(program, clusters), clusters

        self.case, self.held = case, list(foldings)
        self.folded, clusters = zip(*engine.map(folded, self.held), strict=True)
        has_weights = case.settings.risk == "mean" or len(clusters) == 1
        self.parts = [
            Part(
                year.program,
                sp.csr_array((len(year.program.row_lower), 0)),
                1 / len(clusters) if has_weights else None,
                year.piece,
            )
            for year in self.folded
        ]
        self.steps = sum(int(own.max()) + 1 for own in clusters)
        self.has_every_step = self.steps == sum(map(len, clusters))
        self.guess = self._guessed(expectation) if expectation else None

    def _guessed(self, expectation: Expectation) -> MasterGuess:
        templates = [self.case.years[index].template for index in self.held]
        prices = [
            summed_prices(year.row_sum, expectation.row_prices(own.program, own.row_kinds))
            for own, year in zip(templates, self.folded, strict=True)
        ]
        return MasterGuess(expectation.cost, expectation.x, prices)

    def solved(self, solution: MasterSolution) -> "SolvedYears":
        return SolvedYears(self, solution)


@dataclass(frozen=True)
class SolvedYears:
    master: YearsMaster
    solution: MasterSolution

    @cached_property
    def payments(self) -> dict[int, np.ndarray]:
        """For each year held, what its demand pays in each step at the master's prices. Its weight is in those."""
        payments = {}
        for place, index in enumerate(self.master.held):
            year = self.master.case.years[index]
            program, prices = year.program(), self.prices(place)
            rows = program.is_balance
            paid = (prices * np.where(rows, program.row_lower, 0))[rows]
            payments[index] = np.bincount(program.row_step[rows], paid, year.template.timeline.steps)
        return payments

    @cached_property
    def importance(self) -> dict[int, float]:
        """Each year's share in setting the plan. Beside its weight, a limit that binds in it can give it one."""
        paid = np.array([np.abs(by_step).sum() for by_step in self.payments.values()])
        shares = np.maximum(self.solution.weights, paid / max(paid.sum(), 1e-12))
        return dict(zip(self.master.held, shares.tolist(), strict=True))

    @property
    def binding(self) -> list[int]:
        """The years that set the worst cost."""
        least = min(tuning.PRICED_SHARE, max(self.importance.values()) / 2)
        return [index for index, share in self.importance.items() if share >= least]

    @cached_property
    def costs(self) -> dict[int, float]:
        """Of each year's folded operation. Of several rivals only the greatest is least, so all count as that."""
        costs = [
            float(part.program.cost @ y) for part, y in zip(self.master.parts, self.solution.y, strict=True)
        ]
        is_rival = self.master.parts[0].weight is None
        return {
            index: max(costs) if is_rival else cost
            for index, cost in zip(self.master.held, costs, strict=True)
        }

    def expectation(self) -> Expectation:
        """The years' prices include their weights, so their sum is a mean."""
        total: dict[tuple[str, str], float] = {}
        for place, index in enumerate(self.master.held):
            template = self.master.case.years[index].template
            for kind, price in mean_prices(template.program, template.row_kinds, self.prices(place)).items():
                total[kind] = total.get(kind, 0.0) + price
        return Expectation(self.solution.x, self.solution.value, total)

    def prices(self, place: int) -> np.ndarray:
        """For each row of the year in this place of the master."""
        return self.master.folded[place].row_sum.T @ self.solution.prices[place]

    def lower_bound(self, prices: list[np.ndarray]) -> float:
        """The bound from these prices of the parts."""
        master = self.master
        years = (
            PricedDispatch(master.case.years[index].program(), weight, folded.row_sum.T @ own)
            for index, folded, weight, own in zip(
                master.held, master.folded, self.solution.weights, prices, strict=True
            )
        )
        return lower_bound(master.case.problem.investment, years)

    def global_prices(self) -> np.ndarray:
        """What one more unit of each global constraint, in every year, changes in the master's cost."""
        case, solution, limits = self.master.case, self.solution, self.master.case.problem.global_limits
        total = limits.prices(
            np.zeros(limits.dispatch_rows.shape[1]), solution.investment_prices, solution.reduced_costs
        )
        for place, index in enumerate(self.master.held):
            rows = case.years[index].template.global_limits.dispatch_rows
            total = total + rows @ self.prices(place)[: rows.shape[1]]
        return total
