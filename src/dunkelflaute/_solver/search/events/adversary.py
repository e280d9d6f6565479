"""A quick search for bad realisations. It proves nothing; the proof and the exact method do."""

import math
from collections.abc import Callable
from itertools import combinations, product

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Weather, sum_by_cell
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.search.events.event_set import EventSet, Realisation
from dunkelflaute._solver.search.events.window import Window
from dunkelflaute._solver.search.interface import worst_first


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

    def __init__(self, window: Window, clusters: Callable[[Realisation], np.ndarray]) -> None:
        self._window, self._events, self._clusters = window, window.events, clusters
        self._estimates: dict[Realisation, Dispatch] = {}

    def search(self, seeds: list[Realisation], most: int, alike: float) -> dict[Realisation, float]:
        """Estimate the seeds, and at most about `most` promising others; worst first.

        Of those whose scores differ by less than `alike`, one stands for all.
        """
        events, costs = self._events, self.estimate(seeds)
        if not events.count:
            return costs
        worst = next(iter(costs))
        periods = self._explored(worst, costs[worst])
        scores = {realisation: score for period in periods for realisation, score in period.scores().items()}
        chosen: list[Realisation] = []
        for realisation in sorted(scores, key=lambda r: -scores[r]):
            is_covered = any(
                set(realisation) <= set(other) or scores[other] - scores[realisation] < alike
                for other in chosen
            )
            if not is_covered and scores[realisation] > costs[worst] - tuning.HOPELESS * abs(costs[worst]):
                chosen.append(realisation)
        # Regions that hardly help one another each have their own worst period.
        alone = np.sum([period.harm_alone() for period in periods], axis=0)
        spread = events.most_harmful(Weather(alone, np.zeros(events.exposure.shape[1:])))
        costs = self.estimate([*[r for r in chosen if r not in seeds][:most], spread])
        return self.climb([next(iter(costs))])

    def best_moves(self, realisation: Realisation) -> dict[Realisation, float]:
        """By how much the score rises if one event moves to another period, for the moves to the dearest cells."""
        harm, own = self._events.harm_of_events(self._harm(realisation)), self._estimate(realisation).score
        moves = self._events.moves(realisation, np.argsort(-harm, kind="stable"))[: tuning.MOVES]
        return {r: score - own for r, score in self.estimate(moves).items() if r in moves}

    def search_across_periods(self) -> dict[Realisation, float]:
        """Climb from all events at once, and from all in each pair of the periods that these harm most.

        Where the reference has lulls of its own, each area may have another worst period. Prices show that only
        while both are short.
        """
        events, everything = self._events, tuple(range(self._events.count))
        harm = np.bincount(events.period, events.harm_of_events(self._harm(everything)))
        pairs = combinations(np.argsort(-harm, kind="stable")[: tuning.PAIRED_PERIODS], 2)
        starts = [tuple(np.flatnonzero(np.isin(events.period, pair)).tolist()) for pair in pairs]
        return self.climb([everything, *starts])

    def climb(self, starts: list[Realisation]) -> dict[Realisation, float]:
        """From each start, go to the realisation that its prices call most harmful, and on from there."""

        def climb(current: Realisation) -> None:
            for _ in range(tuning.CLIMBS):
                current = self._events.most_harmful(self._harm(current))
                if current in self._estimates:
                    return
            self._estimate(current)

        self._window.turns.each(climb, dict.fromkeys(starts))
        return self.costs()

    def estimate(self, realisations: list[Realisation]) -> dict[Realisation, float]:
        """Estimate these too, and give all `costs`."""
        self._window.turns.each(self._estimate, dict.fromkeys(realisations))
        return self.costs()

    def costs(self) -> dict[Realisation, float]:
        """The score of each realisation of the set that has been estimated, worst first."""
        ranked = sorted(self._estimates.items(), key=lambda item: (item[1].feasible, -item[1].score))
        return {r: dispatch.score for r, dispatch in ranked if self._events.admits(r)}

    def _estimate(self, events: Realisation) -> Dispatch:
        if events not in self._estimates:
            self._estimates[events] = self._window.estimate(events, self._clusters(events))
        return self._estimates[events]

    def _harm(self, events: Realisation) -> Weather:
        return self._window.harm(self._estimate(events), self._events.weather(events))

    def _explored(self, worst: Realisation, known: float) -> list["_Period"]:
        """Search the period that looks worst, and try its worst realisations in the others."""
        events, each = self._events, self._window.turns.each
        periods = [_Period(self._window, number, self._clusters) for number in range(events.exposure.periods)]
        each(lambda period: period.begin(worst), periods)
        leader = max(periods, key=lambda period: max(period.scores().values()))
        each(lambda start: leader.climb(start, tuning.CLIMBS), [leader.everything, *leader.singles])
        # Far above the worst known, the period has said enough.
        if max(leader.scores().values()) - known < tuning.HOPELESS * abs(known):
            each(lambda start: leader.climb(start, 1), self._areas(leader.anchor, leader.number))
        leading = list(worst_first(leader.scores()))[: tuning.TRIED_IN_ALL_PERIODS]
        each(lambda job: job[0].dispatch(events.moved(job[1], job[0].number)), product(periods, leading))
        return periods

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


class _Period:
    """Quick scores of the realisations that lie within one period, all between the same storage levels."""

    def __init__(self, window: Window, number: int, clusters: Callable[[Realisation], np.ndarray]) -> None:
        self._window, self._events, self.number = window, window.events, number
        self._is_here = here = window.events.period == number
        self.everything = tuple(np.flatnonzero(here).tolist())
        self.singles = [
            tuple(np.flatnonzero(here & (self._events.region == region)).tolist())
            for region in np.unique(self._events.region)
        ]
        """All events of each region."""
        self._clusters, self._seen = clusters(self.everything), dict[Realisation, Dispatch]()

    def begin(self, like: Realisation) -> None:
        """Take the storage levels from an anchor that is like this realisation, and score the plainest others."""
        self.anchor = self._events.moved(like, self.number)
        whole = self._window.estimate(self.anchor, self._clusters)
        self._shift = self._window.schedule(whole).shifts[self.number]
        self._offset = whole.score - self.dispatch(self.anchor).score
        self.climb(self.anchor, tuning.CLIMBS)
        for realisation in ((), *self.singles):
            self.dispatch(realisation)

    def dispatch(self, realisation: Realisation) -> Dispatch:
        if realisation not in self._seen:
            weather = self._events.weather(realisation)
            self._seen[realisation] = self._window.dispatch_period(
                self.number, weather, self._shift, self._clusters
            )
        return self._seen[realisation]

    def climb(self, current: Realisation, steps: int) -> None:
        for _ in range(steps):
            current = self._events.most_harmful(self._harm(current), self._is_here)
            if current in self._seen:
                break
            self.dispatch(current)

    def scores(self) -> dict[Realisation, float]:
        return {
            r: dispatch.score + self._offset for r, dispatch in self._seen.items() if self._events.admits(r)
        }

    def harm_alone(self) -> np.ndarray:
        """Of each cell, when its region is struck alone."""
        alone, calm = np.zeros(self._events.exposure.shape), self._seen[()].score
        for single in self.singles:
            cells = slice(None), self._events.region[single[0]], self.number
            shares = np.maximum(self._harm(single).depth[cells], 0) + 1e-9
            alone[cells] = (self._seen[single].score - calm) * shares / shares.sum()
        return alone

    def _harm(self, realisation: Realisation) -> Weather:
        return self._window.harm(self.dispatch(realisation), self._events.weather(realisation), self.number)
