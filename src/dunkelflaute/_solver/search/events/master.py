"""The master for events: a folded window for each realisation, and one folded rest of the year."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.master.bound import PricedDispatch, lower_bound
from dunkelflaute._solver.master.expectation import Expectation, mean_prices
from dunkelflaute._solver.master.extensive import MasterGuess, MasterSolution, Part
from dunkelflaute._solver.model.aggregate import Aggregate, aggregate, summed_prices, unmerged
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Program, Weather
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.search.events.split import Split

_LEAST_WEIGHT = 1e-3


class EventMaster:
    """Minimises the worst cost over the given weathers, which all meet the rest of the year at the same handovers.

    Its `parts` are the windows, then the rest if there is one.
    """

    def __init__(
        self,
        problem: Problem,
        split: Split,
        windows: list[tuple[Weather, np.ndarray]],
        rest_clusters: np.ndarray,
        expectation: Expectation | None = None,
    ) -> None:
        """Each window has its weather, and the cluster of each step."""
        self.problem, self.split, self._given, self._expectation = problem, split, windows, expectation
        self.weathers = [weather for weather, _ in windows]
        self.windows = [
            aggregate(split.window.program.under(weather), clusters) for weather, clusters in windows
        ]
        weight, incidence = 1.0 if len(windows) == 1 else None, split.incidence(split.window)
        self.parts = [
            Part(window.program, window.row_sum @ incidence, weight, window.piece) for window in self.windows
        ]
        self.steps = sum(len(np.unique(clusters[split.window_steps])) for _, clusters in windows)
        self.rest: Aggregate | None = None
        if split.rest is not None:
            self.rest = aggregate(split.rest.program, rest_clusters)
            self.parts.append(
                Part(self.rest.program, self.rest.row_sum @ split.incidence(split.rest), 1.0, self.rest.piece)
            )
            self.steps += len(np.unique(rest_clusters[split.rest_steps]))
        self.has_every_step = self.steps == len(windows) * len(split.window_steps) + len(split.rest_steps)
        self.is_relaxation = self.rest is None or len(windows) == 1
        """Otherwise the common handovers restrict it, and its prices give only a weak bound."""

    @property
    def guess(self) -> MasterGuess | None:
        expectation, split = self._expectation, self.split
        if expectation is None:
            return None
        usual = expectation.row_prices(self.problem.dispatch, self.problem.row_kinds)
        prices = [summed_prices(window.row_sum, usual[split.window.rows]) for window in self.windows]
        if self.rest and split.rest:
            prices.append(summed_prices(self.rest.row_sum, usual[split.rest.rows]))
        return MasterGuess(expectation.cost, expectation.x, prices)

    def solved(self, solution: MasterSolution) -> "SolvedMaster":
        return SolvedMaster(self, solution)

    def unfolded(self, chosen: np.ndarray | bool) -> "EventMaster":
        """With every step of the rest of the year, and of the chosen windows."""
        every_step, chosen = np.arange(len(self.problem.hours)), np.broadcast_to(chosen, len(self._given))
        windows = [
            (weather, every_step if is_chosen else clusters)
            for (weather, clusters), is_chosen in zip(self._given, chosen, strict=True)
        ]
        return EventMaster(self.problem, self.split, windows, every_step)

    def rewarding_storage(self, x: np.ndarray, money: float) -> list[Part]:
        """The parts, with the rest of the year earning up to this much for the storage that it hands to the window."""
        if self.rest is None or self.split.rest is None:
            return self.parts
        block, (*windows, rest) = self.split.rest, self.parts
        handed = self.rest.row_sum @ (block.is_handover & block.program.row_is_storage)
        most = rest.program.upper.at(x)
        is_level = (abs(rest.program.matrix).T @ handed > 0) & np.isfinite(most)
        reward = is_level * money / max(most[is_level].sum(), 1)
        return [*windows, replace(rest, program=replace(rest.program, cost=rest.program.cost - reward))]

    def relaxed(self, weights: np.ndarray) -> "EventMaster":
        """Minimise a weighted mean cost instead, with the rest of the year meeting the mean of the handovers.

        This is a relaxation for any weights: the worst cost is at least the mean, and by convexity the mean
        cost of the rest of the year is at least its cost at the mean handovers.
        """
        chosen, rest = np.flatnonzero(weights > _LEAST_WEIGHT), self.parts[-1]
        weights, select = weights[chosen] / weights[chosen].sum(), np.eye(len(chosen))
        mean = copy(self)
        mean.weathers, mean.windows = [self.weathers[i] for i in chosen], [self.windows[i] for i in chosen]
        mean.parts = [
            replace(part, handovers=sp.kron(select[[k]], part.handovers, format="csr"), weight=weights[k])
            for k, part in enumerate(self.parts[i] for i in chosen)
        ]
        mean.parts.append(replace(rest, handovers=sp.kron(weights[None, :], rest.handovers, format="csr")))
        mean.is_relaxation = True
        return mean


@dataclass(frozen=True)
class SolvedMaster:
    master: EventMaster
    solution: MasterSolution

    @property
    def weights(self) -> np.ndarray:
        """Of each realisation."""
        return self.solution.weights[: len(self.master.windows)]

    @property
    def window_cost(self) -> float:
        """The greatest among the realisations."""
        pairs = zip(self.master.windows, self.solution.y, strict=False)
        return max(float(window.program.cost @ y) for window, y in pairs)

    def window_dispatch(self, index: int) -> Dispatch:
        """One realisation's, with prices as if it were the only one."""
        master, weight = self.master, max(self.weights[index], 1e-9)
        original = master.split.window.program.under(master.weathers[index])
        return self._dispatch(index, master.windows[index], original, self.window_cost, weight)

    def rest_dispatch(self) -> Dispatch | None:
        rest, block = self.master.rest, self.master.split.rest
        if rest is None or block is None:
            return None
        return self._dispatch(-1, rest, block.program, float(rest.program.cost @ self.solution.y[-1]), 1.0)

    def lower_bound(self, prices: list[np.ndarray]) -> float:
        """The bound from these prices of the parts."""
        problem = self.master.problem
        years = zip(self.master.weathers, self.weights, self._spread(prices), strict=True)
        priced = (
            PricedDispatch(problem.dispatch.under(weather), weight, own) for weather, weight, own in years
        )
        return lower_bound(problem.investment, priced)

    def global_prices(self) -> np.ndarray:
        """What one more unit of each global constraint changes in the master's cost."""
        limits, solution = self.master.problem.global_limits, self.solution
        prices = np.zeros(limits.dispatch_rows.shape[1])
        if limits.dispatch_rows.nnz:
            prices = sum(self._spread(solution.prices), prices)
        return limits.prices(prices, solution.investment_prices, solution.reduced_costs)

    def calm_prices(self, is_struck: list[np.ndarray]) -> np.ndarray:
        """The year's row prices, summed over the realisations. Each leaves out the steps that are struck in it."""
        step = self.master.problem.dispatch.row_step
        years = zip(self._spread(self.solution.prices), is_struck, strict=True)
        return sum((prices * ~struck[step] for prices, struck in years), np.zeros(len(step)))

    def expectation(self) -> Expectation:
        """The realisations' prices include their weights, so their sum is a mean."""
        problem, solution = self.master.problem, self.solution
        prices = sum(self._spread(solution.prices), np.zeros(len(problem.dispatch.row_step)))
        return Expectation(
            solution.x, solution.value, mean_prices(problem.dispatch, problem.row_kinds, prices)
        )

    def _spread(self, prices: list[np.ndarray]) -> Iterator[np.ndarray]:
        """These prices of the parts, spread over each realisation's undivided year."""
        master = self.master
        rest = master.rest.row_sum.T @ prices[-1] if master.rest else None
        for window, weight, own in zip(master.windows, self.weights, prices, strict=False):
            yield master.split.joined_prices(window.row_sum.T @ own, None if rest is None else weight * rest)

    def _dispatch(
        self, place: int, folded: Aggregate, original: Program, cost: float, weight: float
    ) -> Dispatch:
        solution, x = self.solution, self.solution.x
        y = unmerged(folded.column_sum, solution.y[place], original.lower.at(x), original.upper.at(x))
        return Dispatch(cost, True, y, folded.row_sum.T @ solution.prices[place] / weight)
