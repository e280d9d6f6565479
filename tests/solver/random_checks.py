"""What the solver must get right on a random network. The truth is PyPSA's own model, solved as it stands."""

import time
import traceback
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from pypsa.descriptors import nominal_attrs
from solver.random_constraints import random_constraints
from solver.random_networks import generate
from solver.small_cases import Enumeration, as_realisation, one_model_for_each_network

import dunkelflaute
from dunkelflaute._solver import tuning

TIME_LIMITS = {"short": 30.0, "year": 300.0}
MONEY_TOLERANCE = 1e-5
"""A share of the sums that make up the cost, which may cancel."""
POWER_TOLERANCE = 1e-6
"""A share of the capacity in question plus the peak load."""
FAR_ABOVE = 3.0


@contextmanager
def forced_reduction(interior=False):
    """Reduce time and hold idle assets, however small the case. With `interior`, also avoid the simplex method."""
    changes = {
        "FULL_RESOLUTION_COLUMNS": 0,
        "FIRST_RUNS": (),
        "FIRST_CLUSTERS_OF_EVENTS": 60,
    }
    if interior:
        changes |= {"VERTEX_COLUMNS": 0, "VERTEX_DISPATCH_ROWS": 0}
    with patch.multiple(tuning, **changes):
        yield


@dataclass
class Record:
    seed: int
    shape: str
    features: list[str]
    gap: float
    optimum: float = np.nan
    """`inf` if the case is infeasible, `-inf` if it is unbounded, and NaN for years that were rightly refused."""
    rounds: int = 0
    was_reduced: bool = False
    solver_seconds: float = 0.0
    seconds: float = 0.0
    violations: list[str] = field(default_factory=list)
    """Each reads `kind: details`."""


def check(seed, shape="short", *, time_limit=None, without=(), models=None):
    """Solve the case of this seed, and list what is wrong with the answer. Odd short cases use interior points.

    PyPSA takes longer to write a short case's model than all else takes, so `models` may keep it.
    """
    models = {} if models is None else models
    started, case = time.monotonic(), generate(seed, shape, without)
    interior = shape == "short" and seed % 2 == 1 and "interior" not in without
    own, kinds = random_constraints(
        seed, case.network, without, reads_demand=not case.uncertainty.demand_rise
    )
    record = Record(seed, shape, case.features + kinds + ["interior"] * interior, case.gap)
    options = dunkelflaute.SolverOptions(gap=case.gap, time_limit=time_limit or TIME_LIMITS[shape], threads=1)
    with one_model_for_each_network(models), forced_reduction(interior) if shape == "short" else ExitStack():
        truth = Enumeration(case.network, case.uncertainty, own)
        record.optimum, solving = truth.optimum(), time.monotonic()
        try:
            result = dunkelflaute.solve(case.network, case.uncertainty, options, extra_functionality=own)
        except Exception as error:
            result, record.violations = None, [*_wrong_error(error, record.optimum)]
        record.solver_seconds = time.monotonic() - solving
    if result is not None:
        record.rounds = result.summary["iterations"]
        record.was_reduced = bool(result.iterations.master_steps[0] < len(case.network.snapshots))
        record.violations = [*violations(case, truth, record.optimum, result)]
    record.seconds = time.monotonic() - started
    return record


def verdict(optimum):
    return {np.inf: "infeasible", -np.inf: "unbounded"}.get(
        optimum, "refused" if np.isnan(optimum) else "solvable"
    )


def violations(case, truth, optimum, result):
    if not np.isfinite(optimum):
        yield f"no refusal: the case is {verdict(optimum)}, but costs {result.summary['total_cost']:.8g}"
        return
    peak = case.network.get_switchable_as_dense("Load", "p_set").max(axis=None)
    yield from _wrong_costs(case, truth, optimum, result, peak)
    for kind, nominal in nominal_attrs.items():
        given = case.network.c[kind].static.query("active")
        if len(given):
            built = result.network.c[kind].static[f"{nominal}_opt"][given.index]
            yield from _outside_limits(given, nominal, built, peak)
            if not case.uncertainty.budget:
                yield from _oversized(given, nominal, built, _needed(result.network, kind), peak)


def _wrong_error(error, optimum):
    if (
        not np.isfinite(optimum)
        and isinstance(error, dunkelflaute.InputError)
        and verdict(optimum) in str(error)
    ):
        return
    known = ("numbers disagree", "misses a constraint", "time limit", "unbounded", "infeasible")
    kind = next((f"says '{words}'" for words in known if words in str(error)), "exception")
    origin = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(origin.filename).name}:{origin.lineno}"
    yield f"{kind}: the case is {verdict(optimum)}, but {place} raises {error!r}"


def _wrong_costs(case, truth, optimum, result, peak):
    summary = result.summary
    lower, total, upper = (summary[metric] for metric in ("lower_bound", "total_cost", "upper_bound"))
    sums = abs(optimum - truth.constant) + abs(truth.constant)
    slack = MONEY_TOLERANCE * max(sums, 10 * peak * case.network.snapshot_weightings.objective.sum())

    def true_cost(among):
        return truth.worst_cost(result.network, among, lambda size: POWER_TOLERANCE * (abs(size) + peak))

    if summary["status"] != "converged":
        yield f"not converged: the status is {summary['status']}, at a gap of {summary['gap']:.3g}"
    elif not total - lower <= case.gap * abs(total) + slack:
        yield f"gap missed: from {lower:.8g} to {total:.8g}"
    ordered = [
        ("lower_bound above the optimum", lower, optimum),
        ("upper_bound below the optimum", optimum, upper),
    ]
    worst = true_cost(truth.all)
    ordered.append(("upper_bound below the plan's worst cost", worst, upper))
    if case.uncertainty.budget:
        found = as_realisation(result.worst_case)
        if found not in truth.all:
            yield f"worst case outside the set: {sorted(found)}"
        ordered.append(("total_cost below the plan's cost in its worst case", true_cost([found]), total))
    else:
        ordered.append(("total_cost below the optimum", optimum, total))
    for kind, smaller, greater in ordered:
        if not smaller <= greater + slack:
            yield f"{kind}: {smaller:.8g} > {greater:.8g}"


def _outside_limits(given, nominal, built, peak):
    fixed = given[f"{nominal}_set"].where(given[f"{nominal}_extendable"], given[nominal])
    least, most = fixed.fillna(given[f"{nominal}_min"]), fixed.fillna(given[f"{nominal}_max"])
    play = POWER_TOLERANCE * (built.abs().replace(np.inf, 0) + peak)
    for name in given.index[~built.between(least - play, most + play)]:
        yield f"capacity outside its limits: {name} has {built[name]:.8g}, not {least[name]:.8g} to {most[name]:.8g}"


def _oversized(given, nominal, built, needed, peak):
    is_free = given[f"{nominal}_extendable"] & (given.capital_cost == 0) & (given.fom_cost.fillna(0) == 0)
    enough = given[[nominal, f"{nominal}_min", f"{nominal}_set"]].assign(needed=needed).max(axis=1)
    for name in given.index[is_free & (built > FAR_ABOVE * enough + 1e-3 * peak)]:
        yield f"free capacity oversized: {name} has {built[name]:.6g}, but needs {enough[name]:.6g}"


def _needed(solved, kind):
    """The least capacity of each asset that allows its dispatch, for the kinds that the generator makes free."""
    flows = {"Link": "p0", "Process": "p", "Line": "p0", "Store": "e"}
    if kind not in flows:
        return np.inf
    component, letter = solved.c[kind], nominal_attrs[kind][0]
    flow = component.dynamic[flows[kind]].reindex(columns=component.static.index, fill_value=0.0)
    if "loss" in component.dynamic:  # They take room on a line, and `p0` holds half of them.
        loss = component.dynamic["loss"].reindex(columns=flow.columns, fill_value=0.0)
        flow = (flow - loss / 2).abs() + loss

    def dense(attribute):
        return solved.get_switchable_as_dense(kind, attribute)

    forward = dense(f"{letter}_max_pu")
    backward = -forward if kind == "Line" else dense(f"{letter}_min_pu")
    needs = [flow / forward, flow / backward.where(backward < 0)]
    if "ramp_limit_up" in component.static:
        change = flow.diff().fillna(flow)
        needs += [change / dense("ramp_limit_up"), -change / dense("ramp_limit_down")]
    return pd.concat(needs).max()
