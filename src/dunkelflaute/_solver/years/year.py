"""One weather year as matrices. Years that differ only in limits, demand and inflow share one model."""

from dataclasses import dataclass, fields, replace

import pandas as pd
import pypsa

from dunkelflaute._solver import tuning
from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.model.buses import Buses
from dunkelflaute._solver.model.constraints import Constraints
from dunkelflaute._solver.model.problem import Problem, build_problem
from dunkelflaute._solver.model.program import TimedProgram
from dunkelflaute._solver.model.timeline import Timeline
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import real_times
from dunkelflaute._solver.network.exposure import find_exposure
from dunkelflaute._solver.settings import Events
from dunkelflaute._solver.years.template import Series, Template


@dataclass(frozen=True)
class Year:
    name: str
    template: Template
    series: Series | None
    """Unless the template is its own."""
    times: pd.Index
    demand_mwh: float
    most_shed_mwh: float | None

    @classmethod
    def of(
        cls,
        name: str,
        network: pypsa.Network,
        template: Template,
        series: Series | None = None,
        max_unserved: float | None = None,
    ) -> "Year":
        demand = float(network.snapshot_weightings.generators @ shedding.demand(network).sum(axis=1))
        most = None if max_unserved is None else max_unserved * demand
        return cls(name, template, series, real_times(network), demand, most)

    @property
    def timeline(self) -> Timeline:
        return self.template.timeline

    @property
    def buses(self) -> Buses:
        return self.template.buses

    def program(self) -> TimedProgram:
        """Made anew each time: that is quick, and all years together would fill the memory."""
        template, limit = self.template, self.template.shedding_limit
        program = template.program if self.series is None else template.with_series(self.series)
        return (
            program
            if limit is None or self.most_shed_mwh is None
            else limit.set_to(program, self.most_shed_mwh)
        )


class YearModels:
    """Turns the networks of one system into years, and has PyPSA write as few models as it can."""

    def __init__(self, constraints: Constraints | None, max_unserved: float | None = None) -> None:
        self._constraints = constraints
        self._max_unserved, self._templates = max_unserved, list[tuple[pypsa.Network, Template]]()
        self.first: Problem | None = None
        """All models have its units and its order of capacities."""

    def year(self, label: str, network: pypsa.Network, name: str) -> Year:
        for own, template in self._templates:
            if series := template.series_of(own, network):
                return Year.of(label, network, template, series, self._max_unserved)
        problem = build_year(network, name, self._constraints, like=self.first)
        network._model = None
        if self.first is None:
            self.first = problem
        else:
            problem = replace(problem, dispatch=_sharing_memory(problem.dispatch, self.first.dispatch))
        template = Template(network, problem, self._max_unserved is not None)
        # A user's constraints may read any series.
        if len(self._templates) < tuning.NETWORKS_KEPT and not self._constraints:
            self._templates.append((network, template))
        return Year.of(label, network, template, None, self._max_unserved)


def build_year(
    network: pypsa.Network, name: str, constraints: Constraints | None, like: Problem | None = None
) -> Problem:
    return build_problem(network, find_exposure(network, Events(), name), 0.0, name, like, constraints)


def _sharing_memory(program: TimedProgram, first: TimedProgram) -> TimedProgram:
    """The program, holding the first one's arrays wherever they are equal."""
    pairs = {
        field.name: (getattr(program, field.name), getattr(first, field.name)) for field in fields(program)
    }
    equal = {name: other for name, (own, other) in pairs.items() if fingerprint(own) == fingerprint(other)}
    return replace(program, **equal) if program.matrix.shape == first.matrix.shape else program
