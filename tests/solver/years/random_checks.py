"""Random networks with three weather years each, against one linear program of all their steps."""

import time

import numpy as np
from solver.random_checks import MONEY_TOLERANCE, POWER_TOLERANCE, Record, _wrong_error, forced_reduction
from solver.random_networks import generate
from solver.small_cases import one_model_for_each_network
from solver.years.truth import AllYears

import dunkelflaute


def random_years(network, rng):
    """Wind, sun, demand and inflow change from day to day."""
    years, day = {}, np.arange(len(network.snapshots)) // max(len(network.snapshots) // 7, 1)
    for name in "abc":
        year = years[name] = network.copy()
        weather = year.generators.query("carrier in ['solar', 'onwind']").index
        for series, columns, least in (
            (year.generators_t.p_max_pu, weather, 0.3),
            (year.loads_t.p_set, year.loads.index, 0.8),
            (year.storage_units_t.inflow, year.storage_units.index, 0.5),
        ):
            own = series.columns.intersection(columns)
            series[own] *= rng.uniform(least, 1, (day.max() + 1, len(own)))[day]
    return years


def check_years(seed, *, time_limit=None, without=(), models=None):
    """As `check`, with reduction forced. Odd seeds use interior points."""
    started, case, rng = (
        time.monotonic(),
        generate(seed, without=[*without, "events"]),
        np.random.default_rng(seed),
    )
    years, interior = random_years(case.network, rng), seed % 2 == 1 and "interior" not in without
    limit = rng.choice([0.0, 1e-3, 0.02]) if "shedding" in case.features and rng.random() < 0.5 else None
    settings = dunkelflaute.Uncertainty(risk=str(rng.choice(["worst", "mean"])), max_unserved=limit)
    record = Record(seed, "years", [settings.risk, f"max_unserved={limit}", *case.features], case.gap)
    options = dunkelflaute.SolverOptions(gap=case.gap, time_limit=time_limit or 60, threads=1)
    with one_model_for_each_network({} if models is None else models), forced_reduction(interior):
        truth = AllYears(years, settings)
        record.optimum, solving = truth.optimum(), time.monotonic()
        try:
            result = dunkelflaute.solve(years, settings, options)
        except Exception as error:
            result, record.violations = None, [*_wrong_error(error, record.optimum)]
        record.solver_seconds = time.monotonic() - solving
    if result is not None:
        record.rounds, steps = result.summary["iterations"], result.iterations.master_steps[0]
        record.was_reduced = bool(steps < len(case.network.snapshots))
        record.violations = [*_violations(case, truth, record.optimum, result)]
    record.seconds = time.monotonic() - started
    return record


def _violations(case, truth, optimum, result):
    summary, constant = result.summary, truth.years[0].constant
    peak = case.network.get_switchable_as_dense("Load", "p_set").max(axis=None)
    size = max(
        abs(optimum - constant) + abs(constant), 10 * peak * case.network.snapshot_weightings.objective.sum()
    )
    costs = truth.costs(result.network, lambda capacity: POWER_TOLERANCE * (abs(capacity) + peak))
    ordered = [
        ("lower_bound above the optimum", summary["lower_bound"], optimum),
        ("upper_bound below the optimum", optimum, summary["upper_bound"]),
        (
            "gap missed",
            summary["upper_bound"] - case.gap * abs(summary["upper_bound"]),
            summary["lower_bound"],
        ),
        *(
            ("a year's cost below its least", *pair)
            for pair in zip(costs, result.years.total_cost, strict=True)
        ),
    ]
    if not np.isfinite(optimum):
        yield f"no refusal: the optimum is {optimum}"
    for kind, smaller, greater in ordered:
        if not smaller <= greater + MONEY_TOLERANCE * size:
            yield f"{kind}: {smaller:.8g} > {greater:.8g}"
