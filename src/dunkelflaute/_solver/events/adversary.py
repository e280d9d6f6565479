"""A quick search for bad realisations. It proves nothing; the proof and the exact method do."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.events.event_set import EventSet, Realisation
from dunkelflaute._solver.events.window import Window
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Weather, sum_by_cell
from dunkelflaute._solver.operate.dispatcher import Dispatch


def first_guess(problem: Problem, events: EventSet) -> Realisation:
    """The events that take most from equal capacities, in the period that has least left."""
    if not events.count:
        return ()
    program, shape, ones = problem.dispatch, events.exposure.shape, np.ones(len(problem.investment.cost))
    lost, left = (
        sum_by_cell(program.column_cell, np.nan_to_num(values, posinf=0), shape)
        for values in (-program.fall.at(ones), (program.upper + program.fall).at(ones))
    )
    return events.most_harmful(
        Weather(lost, np.zeros(shape[1:])), events.period == left.sum(axis=(0, 1)).argmin()
    )


class Adversary:
    """Climbs from many starts, guided by the prices of each dispatch, first within single periods.

    `clusters(realisation)` says how to merge steps for a quick estimate of that realisation.
    """

    def __init__(self, window: Window, clusters: Callable[[Realisation], np.ndarray], engine: Engine) -> None:
        self._window, self._events, self._clusters, self._engine = window, window.events, clusters, engine
        self._estimates: dict[Realisation, Dispatch] = {}

    def search(self, seeds: list[Realisation], most: int) -> dict[Realisation, float]:
        """Estimate the seeds, and at most about `most` promising others; worst first."""
        events, costs = self._events, self.estimate(seeds)
        if not events.count:
            return costs
        worst = next(iter(costs))
        explored = self._engine.map(
            lambda period: self._explore(period, worst, costs[worst]), range(events.exposure.periods)
        )
        scores = {realisation: score for found, _ in explored for realisation, score in found.items()}
        chosen: list[Realisation] = []
        for realisation in sorted(filter(events.admits, scores), key=lambda r: -scores[r]):
            is_part_of_worse = any(set(realisation) <= set(other) for other in chosen)
            if not is_part_of_worse and scores[realisation] > costs[worst] - tuning.HOPELESS * abs(
                costs[worst]
            ):
                chosen.append(realisation)
        # Regions that hardly help one another each have their own worst period.
        alone = np.sum([harm for _, harm in explored], axis=0)
        spread = events.most_harmful(Weather(alone, np.zeros(events.exposure.shape[1:])))
        costs = self.estimate([*[r for r in chosen if r not in seeds][:most], spread])
        for _ in range(tuning.CLIMBS):
            worst = next(iter(costs))
            harm = self._window.harm(self._estimates[worst], events.weather(worst))
            costs = self.estimate([events.most_harmful(harm)])
        return costs

    def estimate(self, realisations: list[Realisation]) -> dict[Realisation, float]:
        """The scores of these and all earlier realisations, worst first."""
        batches: dict[tuple[int, ...], list[Realisation]] = {}
        for realisation in dict.fromkeys(realisations):
            if realisation not in self._estimates:
                batches.setdefault(self._events.periods_of(realisation), []).append(realisation)

        def estimate(batch: list[Realisation]) -> dict[Realisation, Dispatch]:
            return {r: self._window.estimate(r, self._clusters(r)) for r in batch}

        for found in self._engine.map(estimate, batches.values()):  # A batch shares one live model.
            self._estimates |= found
        ranked = sorted(self._estimates.items(), key=lambda item: (item[1].feasible, -item[1].score))
        return {realisation: dispatch.score for realisation, dispatch in ranked}

    def _explore(
        self, period: int, worst: Realisation, known: float
    ) -> tuple[dict[Realisation, float], np.ndarray]:
        """Quick scores of realisations within one period, and each cell's harm when its region is struck alone."""
        window, events, here = self._window, self._events, self._events.period == period
        everything, anchor = tuple(np.flatnonzero(here).tolist()), events.moved(worst, period)
        clusters = self._clusters(everything)
        whole = window.estimate(anchor, clusters)
        shift, seen = window.schedule(whole).shifts[period], dict[Realisation, Dispatch]()

        def dispatch(realisation: Realisation) -> Dispatch:
            if realisation not in seen:
                seen[realisation] = window.dispatch_period(
                    period, events.weather(realisation), shift, clusters
                )
            return seen[realisation]

        def harm(realisation: Realisation) -> Weather:
            return window.harm(dispatch(realisation), events.weather(realisation), period)

        offset, alone = whole.score - dispatch(anchor).score, np.zeros(events.exposure.shape)
        regions = np.unique(events.region)
        singles = [tuple(np.flatnonzero(here & (events.region == region)).tolist()) for region in regions]

        def climb(starts: list[Realisation], steps: int) -> None:
            for current in starts:
                for _ in range(steps):
                    current = events.most_harmful(harm(current), here)
                    if current in seen:
                        break
                    dispatch(current)

        climb([anchor, everything, *singles], tuning.CLIMBS)
        found = max(result.score for r, result in seen.items() if events.admits(r)) + offset
        # Far below the worst known, the period is hopeless; far above it, the period has said enough.
        if abs(found - known) < tuning.HOPELESS * abs(known):
            climb(self._areas(anchor, period), 1)

        calm = dispatch(()).score
        for region, single in zip(regions, singles, strict=True):
            shares = np.maximum(harm(single).depth[:, region, period], 0) + 1e-9
            alone[:, region, period] = (seen[single].score - calm) * shares / shares.sum()
        return {realisation: result.score + offset for realisation, result in seen.items()}, alone

    def _areas(self, like: Realisation, period: int) -> list[Realisation]:
        """Realisations that strike each choice of as many regions, or a seeded sample of the choices.

        Prices cannot lead to regions that are short only when struck together.
        """
        events = self._events
        regions, size = events.exposure.shape[1], int(np.bincount(events.unit[list(like)], minlength=1).max())
        choices = map(list, combinations(range(regions), size))
        if math.comb(regions, size) > tuning.MOST_AREAS:
            random = np.random.default_rng(like)
            choices = map(list, (random.permutation(regions)[:size] for _ in range(tuning.MOST_AREAS)))
        areas = []
        for choice in choices:
            harm = Weather(np.zeros(events.exposure.shape), np.zeros(events.exposure.shape[1:]))
            harm.depth[:, choice, period] = 1
            areas.append(events.most_harmful(harm, events.period == period))
        return areas
