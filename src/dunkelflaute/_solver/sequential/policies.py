"""Two operators: one who sees a few days ahead, and one who knows everything."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dunkelflaute._errors import SolverError
from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.linear import LinearProblem, beyond
from dunkelflaute._solver.model.solved import TOLERANCE
from dunkelflaute._solver.sequential.layout import Layout
from dunkelflaute._solver.sequential.outages import Outages
from dunkelflaute._solver.sequential.sharing import Sharing
from dunkelflaute._solver.sequential.steps import Steps, firsts_of
from dunkelflaute._solver.sequential.values import WaterValues
from dunkelflaute._solver.sequential.window import Costs, Reserves, Slices, Window


class CannotOperate(Exception):
    """No dispatch from this step on meets all constraints."""

    def __init__(self, step: int) -> None:
        super().__init__(step)
        self.step = step


@dataclass(frozen=True)
class System:
    """What all years and draws of a plan share."""

    layout: Layout
    costs: Costs
    outages: Outages
    reserves: np.ndarray
    """(stores,), what each holds back for a shortage. Only a valued store has any."""


@dataclass(frozen=True)
class Decided:
    """Some steps of one draw."""

    draw: int
    """Its place among the draws that are operated together."""
    first: int
    y: np.ndarray
    """(steps, variables), after the rule for who sheds."""
    cost: np.ndarray
    """(steps,), of the least-cost dispatch, which came before that rule."""


def day_by_day(
    system: System,
    year: Steps,
    ahead: Steps,
    values: WaterValues | None,
    foresight: float,
    histories: list[np.ndarray],
    availabilities: Sequence[np.ndarray],
    engine: Engine,
    is_counted: bool = True,
    is_operated: np.ndarray | None = None,
) -> Iterator[Decided]:
    """Each day of each draw, in the order of the days. `ahead` are the first steps of the years that follow.

    A day knows its own outages, and the weather for `foresight` hours from its start. Draws take turns within a day,
    since each starts quickly from the answer of the one before. Their `histories` are kept up to date.
    Who sheds changes no level, so that is settled only in a year that `is_counted`. A day is left out if no step of it
    `is_operated`.
    """
    layout, solve, window = system.layout, engine.warm_session(), None
    sharing = Sharing(layout, system.costs, engine.warm_session()) if is_counted else None
    # If no step reads another, knowing more changes nothing, and larger windows are quicker.
    firsts = year.firsts(min(foresight, 24) if layout.depth else 24 * tuning.DAYS_WITHOUT_STORES)
    clock = np.cumsum(np.append(year.hours, ahead.hours))
    for first, end in zip(firsts, np.append(firsts[1:], len(year)), strict=True):
        if is_operated is not None and not is_operated[first:end].any():
            continue
        start = clock[first] - year.hours[first]
        last = max(int(np.searchsorted(clock, start + foresight + 1e-6)), end) if layout.depth else end
        steps = (
            year[first:last] if last <= len(year) else Steps.joined([year[first:], ahead[: last - len(year)]])
        )
        steps, count = _with_a_coarse_forecast(steps, end - first, layout), end - first
        share = clock[last - 1] / clock[len(year) - 1]
        slices = values.slices(share if np.isclose(share, 1) else share % 1) if values else None
        reserves = Reserves(system.reserves, count - 1)
        window = Window(steps, layout, system.costs, slices, reserves=reserves, like=window)
        hours_ahead = (steps.starts + steps.hours / 2 - steps.starts[count - 1])[count:]
        for draw, available in enumerate(availabilities):
            known = available[np.arange(first - 1, end)]
            if not first:  # A unit may have failed at New Year.
                known[0] = np.nan
            if len(hours_ahead):
                known = np.vstack([known, system.outages.expected(known[-1], hours_ahead)])
            problem = window.given(histories[draw], known)
            if (solution := solve(problem)) is None:
                raise CannotOperate(first)
            decided = _decided(window, problem, solution.values, count, sharing, layout)
            histories[draw] = np.vstack([histories[draw], decided.y])[count:]
            yield replace(decided, draw=draw, first=first)


def with_foresight(
    system: System,
    steps: Steps,
    history: np.ndarray,
    is_cyclic: np.ndarray | None,
    available: np.ndarray,
    engine: Engine,
    slices: Slices | None = None,
) -> Decided:
    """All steps in one program. Unless `has_exact_hours`, it is solved to an interior point."""
    layout = system.layout
    window = Window(steps, layout, system.costs, slices, is_cyclic=is_cyclic, breaks_ties=False)
    problem = window.given(history, np.vstack([available[:1], available]))
    if has_exact_hours(len(steps), layout):
        if (solution := engine.solve(problem)) is None:
            raise CannotOperate(0)
        sharing = Sharing(layout, system.costs, engine.warm_session())
        return _decided(window, problem, solution.values, len(steps), sharing, layout)

    piece = np.minimum(np.arange(len(problem.row_lower)) // len(layout.rows), len(steps) - 1)
    chained = replace(problem, is_limit=np.zeros(len(piece), bool), piece=piece // tuning.STEPS_OF_A_PIECE)
    if (solution := engine.solve(chained, tuning.JOINED_TOLERANCE)) is None:
        raise CannotOperate(0)
    # An interior point sheds a trace in every step, whatever the price.
    is_trace = window.by_step(problem.matrix.T @ solution.prices < problem.cost / 2) & layout.is_shedding
    cost = _checked_cost(window, problem, solution.values, len(steps), layout)
    return Decided(0, 0, np.where(is_trace, 0, window.by_step(solution.values)), cost)


def has_exact_hours(steps: int, layout: Layout) -> bool:
    """Whether `with_foresight` can apply the rules for who sheds and when, which need the simplex method."""
    return steps * len(layout.rows) <= tuning.JOINED_VERTEX_ROWS or not layout.depth


def _with_a_coarse_forecast(steps: Steps, count: int, layout: Layout) -> Steps:
    """In a large window, the second day goes in steps of six hours and each later day in one."""
    if len(steps) * len(layout.rows) <= tuning.WINDOW_ROWS or len(steps) == count:
        return steps
    later = steps.starts[count:] - steps.starts[count] + 1e-6
    merged = firsts_of(np.where(later < 24, later // 6, 4 + later // 24))
    return steps.merged(np.append(np.arange(count), count + merged), layout)


def _decided(
    window: Window,
    problem: LinearProblem,
    values: np.ndarray,
    count: int,
    sharing: Sharing | None,
    layout: Layout,
) -> Decided:
    cost = _checked_cost(window, problem, values, count, layout)
    shared = sharing.settled(window, problem, values, count) if sharing else values
    if shared is not values:
        _checked_cost(window, problem, shared, count, layout)
    return Decided(0, 0, window.by_step(shared)[:count], cost)


def _checked_cost(
    window: Window, problem: LinearProblem, values: np.ndarray, count: int, layout: Layout
) -> np.ndarray:
    """Of each of the first steps, once every row and limit has been checked."""
    rows = (
        window.rows_by_step(own)[:count]
        for own in (problem.row_lower, problem.matrix @ values, problem.row_upper)
    )
    limits = (window.by_step(own)[:count] for own in (problem.lower, values, problem.upper))
    miss = np.maximum(beyond(*rows), beyond(*limits))
    if not miss <= TOLERANCE:
        raise SolverError(
            f"a simulated step misses a constraint by {miss:.3g} in scaled units, so there is no result"
        )
    return (window.steps.cost[:count] * window.by_step(values)[:count]) @ ~layout.is_excess
