"""The convex step of the search: the cheapest additions that end the shortages which a standard does not allow.

Hours lost are not convex. But once it is settled which hours may be lost, serving all others is a linear program. The
deepest shortages are given up, since they cost most to end. This only proposes, and the simulator judges.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.cluster import AgglomerativeClustering

from dunkelflaute._assess.study import OpenYear
from dunkelflaute._secure.hindsight import Effort, SimulatedYear, widened
from dunkelflaute._secure.shortages import worst_days
from dunkelflaute._secure.trial import Trial
from dunkelflaute._secure.trials import Trials
from dunkelflaute._solver.master.extensive import Part, interior_tolerance, solve_master
from dunkelflaute._solver.master.scarcity import residual_load
from dunkelflaute._solver.model.program import Investment
from dunkelflaute._solver.model.solved import allows

_MOST_YEARS = 32
_FINE_DAYS, _FINE_VARIABLES = 60, 500_000
"""The most days that keep their steps, and their most variables, in all years together."""
_NEAR_DAYS, _NEAR_HOURS = 150, 6
"""So many days with a shortage, and the day before each, have steps of at most this length."""
_RUN_DAYS = 15
_LEAN_YEARS, _KINDS_OF_STEP = 3, 8
"""All other days are merged by runs. In the years that lack most energy, each run has several kinds of step,
which show what supplies that energy best."""
_STUBBORN_DAYS = 3
"""Each stubborn area must supply itself in the years of so many days, on which it lacked most energy."""
_STEEP = 20
"""Shedding in an hour that must be served costs this multiple of the dearest capacity."""
_TOLERANCE, _NOISE = 2e-4, 4
"""An interior point adds a little of everything: about its own gap, shared among the variables of a step. Up to this
multiple of that, an addition is left out."""
_TRACE = 1e-4
"""Each asset slows the simulator. So a new one that no longer grows goes if it costs less than this share of all."""


@dataclass(frozen=True)
class Additions:
    x: np.ndarray
    set_aside: np.ndarray
    """For each store of the trial's layout, how much more of its present volume joins its reserve."""
    at_their_limit: np.ndarray
    """The capacities of which more would help, most helpful first."""


def cheapest_additions(trials: Trials, trial: Trial, lost: pd.DataFrame, effort: Effort) -> Additions | None:
    """For the simulated years with each area's deepest shortages that must end. `None` if the program has no answer."""
    study, years, first, engine = trials.study, trials.years, trials.first.x, trials.workers.engine
    assert study.models.first
    investment, ended = study.models.first.investment, lost[~lost.is_allowed]
    days = worst_days(ended)
    days = days[days.groupby(["place", "draw"], sort=False).ngroup() < _MOST_YEARS].head(_NEAR_DAYS)
    variables = len(study.models.first.column_kinds) * years[0].year.timeline.steps_per_day
    days = days.assign(is_fine=np.arange(len(days)) < np.clip(_FINE_VARIABLES // variables, 1, _FINE_DAYS))
    lean = _lean_years(ended.merge(days[["place", "draw"]].drop_duplicates()))
    steep, parts = _STEEP * np.abs(investment.cost).max(initial=1), []
    for (place, draw), near in days.groupby(["place", "draw"]):
        own = lost[(lost.place == place) & (lost.draw == draw)]
        kinds = _KINDS_OF_STEP if (place, draw) in lean and trial.row.system.layout.depth else 1
        clusters = _folding(years[place], trial.plan.x, near, kinds)
        year = SimulatedYear(study, years[place], trial, place, draw, own, steep)
        parts.append(year.folded(clusters, np.setdiff1d(near.day - 1, [-1, *near.day]), effort, engine))
    for (place, draw), own in _in_their_worst_years(ended[ended.is_stubborn]).groupby(["place", "draw"]):
        parts.append(SimulatedYear(study, years[place], trial, place, draw, own, steep).on_their_own(effort))
    growing = _growing(investment, trial, trial.is_seasonal | effort.is_last_resort, 1e-6 * steep / _STEEP)
    solution = solve_master(
        growing, np.ones(len(growing.cost), bool), parts, engine, interior_tolerance(parts, _TOLERANCE)
    )
    if solution is None:
        return None
    noise = _NOISE * (solution.value - solution.bound) / len(study.models.first.column_kinds)
    x, set_aside = np.split(_without_traces(growing, solution.x, first, noise), [len(first)])
    helps = (_worth_of_more(parts, solution.prices) - growing.cost)[: len(x)]
    is_full = (x >= growing.upper[: len(x)] - 1e-6) & (helps > 0)
    return Additions(x, set_aside, np.flatnonzero(is_full)[np.argsort(-helps[is_full])])


def _lean_years(ended: pd.DataFrame) -> set[tuple[int, int]]:
    """The place and draw of those that lack most energy, with one draw of each year."""
    lacks = (ended.shed * ended.hours).groupby([ended.place, ended.draw]).sum()
    return set(lacks.sort_values(ascending=False, kind="stable").groupby("place").head(1).index[:_LEAN_YEARS])


def _in_their_worst_years(stubborn: pd.DataFrame) -> pd.DataFrame:
    """These shortages, in the years and draws of the days on which each area lacked most energy."""
    lacks = (
        stubborn.assign(energy=stubborn.shed * stubborn.hours)
        .groupby(["area", "place", "draw", "day"])
        .energy.sum()
    )
    days = (
        lacks.sort_values(ascending=False, kind="stable").groupby("area").head(_STUBBORN_DAYS).reset_index()
    )
    return stubborn.merge(days[["place", "draw"]].drop_duplicates())


def _folding(open_year: OpenYear, x: np.ndarray, near: pd.DataFrame, kinds: int) -> np.ndarray:
    """The cluster of each step."""
    year = open_year.year
    day, hours = year.timeline.day, year.template.hours
    is_far = ~np.isin(day, [*near.day, *near.day - 1])
    block = np.where(
        is_far,
        -1 - day // (_RUN_DAYS if kinds > 1 else 4 * _RUN_DAYS),
        (np.cumsum(hours) - hours + 1e-6) // _NEAR_HOURS,
    )
    stands_alone = np.isin(day, near.day[near.is_fine])
    stands_alone[-1] = True  # Or the limit on the year's last level would be merged with others.
    run = np.cumsum(stands_alone | (np.diff(block, prepend=np.nan) != 0))
    kind = np.zeros(len(day), int)
    if kinds > 1:
        residual = residual_load(year, year.program(), x)
        for own in np.unique(run[is_far]):
            steps = np.flatnonzero(run == own)
            if len(steps) > 1:
                kind[steps] = AgglomerativeClustering(min(kinds, len(steps))).fit_predict(residual[steps])
                kind[steps[-1]] = kind[steps[0]]  # A reserve passes through the run in this cluster.
    return pd.factorize(run * kinds + kind)[0]


def _growing(
    investment: Investment, trial: Trial, may_set_aside: np.ndarray, least_cost: float
) -> Investment:
    """The trial's capacities, which may only grow, and then the volume that each store may set aside.

    That volume is free to build, but the store spills so much more about once a year, and a plant must make up for it.
    A store that is not seasonal would lose far more.
    """
    costs, x = trial.row.system.costs, trial.plan.x
    cost = np.maximum(np.append(investment.cost, costs.dearest_plant * costs.yields), least_cost)
    lower = np.append(x, np.zeros(len(costs.yields)))
    return replace(
        investment,
        cost=cost,
        offset=-float(cost @ lower),
        lower=lower,
        upper=np.append(np.maximum(investment.upper, x), trial.free_volumes * may_set_aside),
        matrix=widened(investment.matrix, len(costs.yields)),
    )


def _without_traces(growing: Investment, x: np.ndarray, first: np.ndarray, noise: float) -> np.ndarray:
    """`first` are the capacities of the first plan, and `noise` is money."""
    first = np.append(first, growing.lower[len(first) :])
    spent, more = growing.cost * (x - first), growing.cost * (x - growing.lower)
    least = np.where((first == 0) & (spent < _TRACE * spent.sum()), 0, growing.lower)
    lean = np.where(more < min(noise, more.sum() / 100), least, x)
    return lean if allows(replace(growing, lower=first), lean) else x


def _worth_of_more(parts: list[Part], prices: list[np.ndarray]) -> np.ndarray:
    """What a further unit of each capacity would save."""
    gains = (
        np.maximum(part.program.matrix.T @ own - part.program.cost, 0)
        for part, own in zip(parts, prices, strict=True)
    )
    return np.sum(
        [part.program.upper.per_capacity.T @ own for part, own in zip(parts, gains, strict=True)], axis=0
    )
