"""How the dispatch of one realisation can change if one fleet has another event."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.linear import LinearProblem
from dunkelflaute._solver.model.headroom import Headroom
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.window import Window

_Limits = tuple[np.ndarray, np.ndarray]
"""The change of each variable's lower and upper limit."""
_CRUMB = 1e-6
"""Less headroom is not used, because an interior point cannot move in it."""


class Responses:
    """All are changes from the dispatch of the `base` realisation."""

    def __init__(self, window: Window, base: Realisation, engine: Engine) -> None:
        self._window, self._events, self._base, self._engine = window, window.events, base, engine
        program, dispatch, weather = window.program, window.dispatch(base), window.events.weather(base)
        self.base_cost, self.headroom = dispatch.cost, window.headroom(dispatch, weather)
        self._fall, self._depth = program.fall.at(window.x), program.in_columns(weather.depth)
        self._effort = self._effort_of_changes()

    def size_of_events(self, fleet: int) -> float:
        return float(-self._fall[self._columns_of([fleet])].sum())

    def other_events(self, fleet: int) -> list[_Limits]:
        """What changes if the fleet has no event, or any other than in the base."""
        program, own = self._window.program, np.flatnonzero(self._events.fleet == fleet).tolist()
        others = tuple(event for event in self._base if event not in own)
        options = [others, *(tuple(sorted((*others, event))) for event in own)]
        depths = [program.in_columns(self._events.weather(r).depth) for r in options if r != self._base]
        changes = [(depth - self._depth) * self._fall for depth in depths]
        return [(change * program.is_must_take, change) for change in changes]

    def usable(self, headroom: Headroom, later: list[int]) -> Headroom:
        """Of the fleets that respond later, only the spare output that they have in any weather may be used."""
        is_later = self._columns_of(later)
        always = np.maximum(headroom.up + np.minimum(self._fall, 0) - self._depth * self._fall, 0)
        return headroom._replace(
            down=np.where(is_later, 0, headroom.down), up=np.where(is_later, always, headroom.up)
        )

    def find(self, usable: Headroom, allowance: float, event: _Limits) -> np.ndarray | None:
        """A small change that fits the headroom and costs no more than the allowance, or else a cheap one.

        A response that saved money would do so with headroom that later fleets need. So its cost counts little
        at first, and more only until the allowance is met. `None` means that none was found.
        """
        program, headroom = self._window.program, usable.after(*event)
        forced = np.clip(0, -headroom.down, headroom.up)
        up, down = headroom.up - forced, headroom.down + forced
        if down.min() < -_CRUMB:
            return None
        rising, falling = np.flatnonzero(up > _CRUMB), np.flatnonzero(down > _CRUMB)
        unit = sp.eye_array(len(forced), format="csc")
        changes, taken = (
            sp.hstack([unit[:, rising], -unit[:, falling]], format="csc"),
            program.matrix @ forced,
        )
        least_effort = LinearProblem(
            self._effort @ abs(changes),
            sp.csc_array(program.matrix @ changes),
            -headroom.rows_down - taken,
            headroom.rows_up - taken,
            np.zeros(changes.shape[1]),
            np.append(up[rising], down[falling]),
            is_limit=np.zeros(len(taken), bool),
            size=tuning.RESPONSE_PRECISION * self._window.size,
        )
        tolerance, too_dear = self._window.tolerance, None
        solve = self._engine.session() if tolerance is None else self._engine.attempt(tolerance)
        for weight in tuning.RESPONSE_WEIGHTS:
            solution = solve(replace(least_effort, cost=least_effort.cost + weight * program.cost @ changes))
            if solution is None:
                return None
            response = forced + changes @ solution.values
            if (left := allowance - program.cost @ response) >= 0:
                if too_dear is None:
                    return response
                return response + (too_dear - response) * left / (program.cost @ (too_dear - response))
            too_dear = response
        return too_dear

    def _columns_of(self, fleets: list[int]) -> np.ndarray:
        """Whether the events of these fleets change each variable's limits."""
        struck = self._events.weather(np.flatnonzero(np.isin(self._events.fleet, fleets)))
        return self._window.program.in_columns(struck.depth) * self._fall != 0

    def _effort_of_changes(self) -> np.ndarray:
        """What a unit of change counts beside the cost. A storage level counts about once for the whole window."""
        program = self._window.program
        entries = program.matrix[np.flatnonzero(program.row_is_storage)].tocoo()
        reaches_on = program.row_step[program.row_is_storage][entries.row] != program.column_step[entries.col]
        effort = np.ones(len(self._fall))
        effort[entries.col[reaches_on]] = 1 / self._window.hours
        return effort * tuning.RESPONSE_EFFORT * self._window.size / max(np.abs(self._fall).sum(), _CRUMB)
