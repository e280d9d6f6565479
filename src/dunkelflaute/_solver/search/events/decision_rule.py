"""An upper bound on a plan's cost over the whole uncertainty set, by an affine decision rule.

The rule starts from the dispatch of the worst realisation. For each other event that may strike a fleet instead,
and for none, it holds one *response*: a change of that dispatch. Each fleet's responses stay within the headroom that
the fleets before it have left, whichever response those need. So the dispatch plus one response of each fleet is
feasible, and no realisation costs more than the dispatch plus each fleet's dearest response.

Stored energy thus moves with an event to the period in which it strikes. Branch and bound has to supply it in every
period that is still open, which is too much for seasonal stores.
"""

import logging
import math
from functools import partial
from itertools import combinations

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.search.events.event_set import EventSet, Realisation
from dunkelflaute._solver.search.events.responses import Responses
from dunkelflaute._solver.search.events.window import Window

logger = logging.getLogger("dunkelflaute")


class DecisionRule:
    """`bound` is valid at any moment, also after an interruption. Costs are the window's."""

    def __init__(self, window: Window, engine: Engine) -> None:
        self._window, self._engine, self.bound = window, engine, math.inf

    def run(self, worst: Realisation, target: float, most_work: float) -> None:
        """Early fleets have the most headroom. So while the target is missed, the dearest one moves to the front."""
        window, events = self._window, self._window.events
        if not _suits_a_rule(events):
            return
        responses = Responses(window, worst, self._engine)
        order = sorted(np.unique(events.fleet).tolist(), key=responses.size_of_events)
        work = tuning.RESPONSE_WORK * events.count * max(len(window.program.cost), tuning.LEAST_DISPATCH_WORK)
        tried: list[list[int]] = []
        while self.bound > target and order not in tried and (len(tried) + 1) * work <= most_work:
            tried.append(order)
            dearest = self._build(responses, order, target)
            order = [dearest, *(fleet for fleet in order if fleet != dearest)]

    def _build(self, responses: Responses, order: list[int], target: float) -> int:
        """Seek a cheaper rule with the fleets in this order, and give the one whose response costs most."""
        program, headroom, bound, costs = self._window.program, responses.headroom, responses.base_cost, {}
        for place, fleet in enumerate(order):
            allowance = tuning.RESPONSE_ALLOWANCE * max(target - bound, 0) / (len(order) - place)
            usable, events = responses.usable(headroom, order[place + 1 :]), responses.other_events(fleet)
            changes = self._engine.map(partial(responses.find, usable, allowance), events)
            found = [change for change in changes if change is not None]
            if len(found) < len(changes):
                return fleet
            costs[fleet] = max(0.0, *(float(program.cost @ change) for change in found))
            logger.debug("the dearest response of fleet %d costs %.6g", fleet, costs[fleet])
            if (bound := bound + costs[fleet]) >= self.bound:
                break
            headroom = headroom.least(
                headroom.after(*limits).less(change, program.matrix @ change)
                for limits, change in zip(events, found, strict=True)
            )
        else:
            self._window.keep(headroom)
            self.bound = bound
        return max(costs, key=costs.__getitem__)


def _suits_a_rule(events: EventSet) -> bool:
    """Whether each fleet has one event at most, which changes nothing but its own output, and all may have one.

    A rule would also cover a smaller budget, but at the cost of the full one.
    """
    fleets = [np.flatnonzero(events.fleet == fleet).tolist() for fleet in np.unique(events.fleet)]
    return (
        not events.has_cold_spells
        and events.admits(own[0] for own in fleets)
        and not any(events.is_within_limits(pair) for own in fleets for pair in combinations(own, 2))
    )
