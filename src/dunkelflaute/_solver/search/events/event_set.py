"""The uncertainty set: its events and the limits on them. Search, proof and exact method all read this."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import scipy.sparse as sp

from dunkelflaute._solver.lp.engine import Engine, LinearProblem
from dunkelflaute._solver.model.program import Weather
from dunkelflaute._solver.network.exposure import Exposure
from dunkelflaute._solver.settings import Events

Realisation = tuple[int, ...]
"""The events that happen, in ascending order."""


class EventSet:
    """Binary events `z` with `usage @ z <= allowance` (equations 31 and 32), in one connected area if asked."""

    def __init__(self, exposure: Exposure, settings: Events) -> None:
        self.exposure = exposure
        self.has_cold_spells = settings.demand_rise > 0
        self.borders = exposure.borders if settings.neighbours_only else None
        groups, regions, periods = exposure.shape
        units = [list(range(groups))] if settings.tie_groups else [[group] for group in range(groups)]
        budget = np.array([settings._budget_of(exposure.groups[unit[0]]) for unit in units])
        events = [
            (unit, region, period, level)
            for unit, region, period, (level, severity) in product(
                range(len(units)), range(regions), range(periods), enumerate(settings.severities)
            )
            if severity.cost <= budget[unit] + 1e-9
        ]
        self.count = len(events)
        self.unit, self.region, self.period, self.level = np.array(events, int).reshape(-1, 4).T
        self.fleet = self.unit * regions + self.region
        """A fleet is one group's plants in one region, or those of all groups if they are tied."""
        self.depth = np.zeros((self.count, *exposure.shape))
        """Depth to which each event takes each cell."""
        for event, (unit, region, period, level) in enumerate(events):
            self.depth[event, units[unit], region, period] = settings.severities[level].depth

        cost = np.array([severity.cost for severity in settings.severities])[self.level]
        scope = self.period * (settings.budget_scope == "per_period")
        limits = [
            _limits([self.unit, scope], cost, budget[self.unit]),
            _limits([self.unit, self.region], 1, settings._region_limit()),
            _limits([self.unit, self.region, self.period], 1, 1),
        ]
        self.usage = np.vstack([usage for usage, _ in limits])
        self.allowance = np.concatenate([allowance for _, allowance in limits]) + 1e-9
        self._model = self._build_model()

    def weather(self, events: Iterable[int], possible: Iterable[int] = ()) -> Weather:
        """The weather of any events; where two meet in one cell, the deeper counts.

        The `possible` ones happen too, but clipped: cold and must-take surplus apart, no choice among them is dearer.
        """
        possible = list(possible)
        depth = self.depth[[*events, *possible]].max(axis=0, initial=0.0)
        clipped = self.depth[possible].sum(axis=0) > 0
        return Weather(depth, (depth.any(axis=0) & self.has_cold_spells).astype(float), clipped)

    def periods_of(self, events: Realisation) -> tuple[int, ...]:
        return tuple(np.unique(self.period[list(events)]).tolist())

    def admits(self, events: Iterable[int]) -> bool:
        chosen = list(events)
        return self.is_within_limits(chosen) and self.can_connect(chosen, [])

    def is_within_limits(self, events: Iterable[int]) -> bool:
        return bool((self._room(events) >= 0).all())

    def addable(self, events: Iterable[int], candidates: np.ndarray) -> np.ndarray:
        """The candidates for which the budget still has room."""
        return candidates[(self.usage[:, candidates] <= self._room(events)[:, None]).all(axis=0)]

    def halves(
        self, chosen: Realisation, open_: np.ndarray, place: int
    ) -> list[tuple[Realisation, np.ndarray]]:
        """The chosen and open events without, and with, the open event in this place. An empty half is left out."""
        with_it, rest = tuple(sorted((*chosen, int(open_[place])))), np.delete(open_, place)
        return [
            half
            for half in ((chosen, rest), (with_it, self.addable(with_it, rest)))
            if self.can_connect(*half)
        ]

    def conflicts(self, events: Iterable[int], candidates: np.ndarray) -> np.ndarray:
        """For each two of the candidates, whether the budget has no room for both."""
        room, usage = self._room(events), self.usage[:, candidates]
        is_tight = (2 * usage.max(axis=1, initial=0) > room) & (np.count_nonzero(usage, axis=1) > 1)
        pairs = np.zeros((len(candidates), len(candidates)), bool)
        for own, left in zip(usage[is_tight], room[is_tight], strict=True):
            users = np.flatnonzero(own)
            pairs[np.ix_(users, users)] |= own[users, None] + own[users] > left
        np.fill_diagonal(pairs, False)
        return pairs

    def can_connect(self, events: Iterable[int], helpers: Iterable[int]) -> bool:
        """Whether the regions of the events can form one area with help from those of the other events."""
        hit = set(self.region[list(events)])
        if self.borders is None or len(hit) < 2:
            return True
        area = self.borders.subgraph(hit | set(self.region[list(helpers)]))
        return hit <= nx.node_connected_component(area, min(hit))

    def model(self) -> LinearProblem:
        """The set as a mixed-integer model. Its first variables are the events, then the cold cells."""
        return self._model

    def most_harmful(self, harm: Weather, allowed: np.ndarray | None = None) -> Realisation:
        """The realisation with the greatest harm, given the harm of full depth or cold in each cell."""
        if not self.count:
            return ()
        cost, upper = np.zeros(len(self._model.cost)), self._model.upper.copy()
        gain = np.concatenate([self.harm_of_events(harm), harm.cold.ravel()])
        cost[: len(gain)] = -gain / max(np.abs(gain).max(), 1e-12)
        # Spend what is left, in the worst period: prices miss the harm of an event that would cause scarcity.
        worst_period = np.bincount(self.period, gain[: self.count]).argmax()
        cost[: self.count] -= np.where(self.period == worst_period, 1e-4, 1e-5)
        if allowed is not None:
            upper[: self.count] = allowed
        solution = Engine().solve(replace(self._model, cost=cost, upper=upper))
        assert solution is not None  # The empty realisation always belongs to the set.
        return self.read(solution.values)

    def moved(self, events: Realisation, period: int) -> Realisation:
        """The realisation that comes nearest to striking the same regions, all in the given period."""
        depth = self.weather(events).depth.max(axis=2, keepdims=True)
        harm = Weather(np.broadcast_to(depth, self.exposure.shape), np.zeros(self.exposure.shape[1:]))
        return self.most_harmful(harm, self.period == period)

    def moves(self, events: Realisation, candidates: np.ndarray) -> list[Realisation]:
        """The realisations in which one of the candidates replaces the same event of another period."""
        is_same = np.ones((len(candidates), len(events)), bool)
        for key in (self.unit, self.region, self.level):
            is_same &= key[candidates, None] == key[list(events)]
        moves = (
            tuple(sorted({*events, int(candidates[new])} - {events[old]}))
            for new, old in np.argwhere(is_same)
            if candidates[new] not in events
        )
        return list(filter(self.admits, moves))

    def harm_of_events(self, harm: Weather) -> np.ndarray:
        return (self.depth * harm.depth).sum(axis=(1, 2, 3))

    def read(self, values: np.ndarray) -> Realisation:
        return tuple(np.flatnonzero(values[: self.count] > 0.5).tolist())

    def table(self, events: Realisation) -> pd.DataFrame:
        """The cells that the events strike, with periods counted from 1."""
        depth = self.weather(events).depth
        cells = [
            (
                self.exposure.groups[group],
                self.exposure.regions[region],
                period + 1,
                depth[group, region, period],
            )
            for group, region, period in np.argwhere(depth).tolist()
        ]
        return pd.DataFrame(cells, columns=["group", "region", "period", "depth"])

    def describe(self, events: Realisation) -> str:
        parts = [
            f"{group} {'+'.join(cells.region)} in period {period}"
            for (period, group), cells in self.table(events).groupby(["period", "group"])
        ]
        return ", ".join(parts) or "no event"

    def _room(self, events: Iterable[int]) -> np.ndarray:
        """What these events leave of each limit."""
        return self.allowance - self.usage[:, list(events)].sum(axis=1)

    def _build_model(self) -> LinearProblem:
        _, regions, periods = self.exposure.shape
        borders = list(self.borders.to_directed().edges) if self.borders is not None else []
        cold, hit, root, flow, size = np.cumsum(
            [self.count, regions * periods, regions, regions, len(borders)]
        )
        rows: list[tuple[Mapping[int, float], float]] = [
            (dict(enumerate(usage)), allowance)
            for usage, allowance in zip(self.usage, self.allowance, strict=True)
        ]

        def any_of(flag: int, events: np.ndarray) -> None:
            rows.extend(({event: 1, flag: -1}, 0) for event in events)
            rows.append(({flag: 1} | dict.fromkeys(events, -1), 0))

        for cell in range(regions * periods):
            any_of(
                cold + cell,
                np.flatnonzero((self.region * periods + self.period == cell) & self.has_cold_spells),
            )
        if self.borders is not None:
            # One root sends a unit of flow to each region hit, through regions that are hit.
            rows.append((dict.fromkeys(range(root, flow), 1), 1))
            for region in range(regions):
                any_of(hit + region, np.flatnonzero(self.region == region))
                net = {
                    flow + i: 1 if a == region else -1 for i, (a, b) in enumerate(borders) if region in (a, b)
                }
                rows.append(({hit + region: 1, root + region: -regions} | net, 0))
            rows.extend(({flow + i: 1, hit + a: -regions}, 0) for i, (a, _) in enumerate(borders))
        matrix = sp.dok_array((len(rows), size))
        for row, (terms, _) in enumerate(rows):
            for column, factor in terms.items():
                matrix[row, column] = factor
        is_flag = np.arange(size) < flow
        return LinearProblem(
            cost=np.zeros(size),
            matrix=sp.csr_array(matrix),
            row_lower=np.full(len(rows), -np.inf),
            row_upper=np.array([limit for _, limit in rows], float),
            lower=np.zeros(size),
            upper=np.where(is_flag, 1.0, regions),
            integer=is_flag,
        )


def _limits(
    keys: list[np.ndarray], cost: np.ndarray | float, allowance: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """One limit for each combination of the keys."""
    _, first, member = np.unique(np.array(keys).T, axis=0, return_index=True, return_inverse=True)
    usage = (member.ravel() == np.arange(len(first))[:, None]) * np.asarray(cost, float)
    return usage, np.broadcast_to(allowance, member.ravel().shape)[first]
