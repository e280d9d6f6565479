"""Demand less wind and sun: a first idea of where a year is hard, before anything is dispatched."""

import numpy as np
import scipy.sparse as sp
from sklearn.cluster import AgglomerativeClustering

from dunkelflaute._solver import tuning
from dunkelflaute._solver.model.program import TimedProgram
from dunkelflaute._solver.years.year import Year

_WEEK = 7


def daily_residual_load(year: Year, program: TimedProgram, x: np.ndarray) -> np.ndarray:
    """(days, kinds of balance), in the unit of power. What has a changing upper limit supplies, but for shedding."""
    upper, kind = np.nan_to_num(program.upper.at(x), posinf=0), program.column_kind
    typical = np.bincount(kind, upper) / np.maximum(np.bincount(kind), 1)
    varies = np.bincount(kind, ~np.isclose(upper, typical[kind])) > 0
    supply = upper * varies[kind]
    supply[np.flatnonzero(year.template.shed_mwh)] = 0
    rows, day = np.flatnonzero(program.is_balance), year.template.timeline.day
    net = (program.row_lower - program.matrix @ supply)[rows]
    bus = np.unique(program.row_kind[rows], return_inverse=True)[1]
    shape = day.max() + 1, bus.max(initial=0) + 1
    return (
        sp.coo_array((net, (day[program.row_step[rows]], bus)), shape=shape).toarray()
        / np.bincount(day)[:, None]
    )


def hardest_week(residual: np.ndarray) -> float:
    total = residual.sum(axis=1)
    days = min(_WEEK, len(total))
    return float(np.convolve(total, np.ones(days), "valid").max() / days)


def runs_by_residual_load(year: Year, residual: np.ndarray, runs_a_year: int) -> np.ndarray:
    """Run starts that keep like days together (Ward's method along the chain of days), and scarce days most apart."""
    timeline, total = year.template.timeline, residual.sum(axis=1)
    days, starts = len(total), np.zeros(year.template.timeline.steps, bool)
    runs = int(np.ceil(runs_a_year * days / 365))
    label = np.arange(days) if runs >= days else np.zeros(days, int)
    if 1 < runs < days:
        scarcity = tuning.SCARCITY_EMPHASIS * np.maximum(total - np.quantile(total, tuning.SCARCE_FROM), 0)
        chain = sp.eye_array(days, k=1, format="csr")
        label = AgglomerativeClustering(runs, connectivity=chain).fit_predict(
            np.column_stack([scarcity, total, residual])
        )
    starts[np.flatnonzero(timeline.day_starts)[np.diff(label, prepend=-1) != 0]] = True
    return starts
