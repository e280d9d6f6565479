"""Random networks with several weather years each, against one linear program of all their steps."""

import time
from contextlib import ExitStack

import numpy as np
from solver.random_checks import (
    MONEY_TOLERANCE,
    POWER_TOLERANCE,
    TIME_LIMITS,
    Record,
    _wrong_error,
    forced_reduction,
)
from solver.random_constraints import random_constraints
from solver.random_networks import generate
from solver.small_cases import one_model_for_each_network
from solver.years.random_years import OF_AN_ASSET, random_settings, random_years
from solver.years.truth import AllYears

import dunkelflaute


def check_years(seed, shape="short", *, time_limit=None, without=(), models=None):
    """As `check`: short years with reduction forced, or whole ones that are reduced unasked.

    Writing their models takes most of the time, so two seeds in a row share their years, under other settings.
    """
    started, pair, is_short = time.monotonic(), seed // 2, shape == "short"
    case = generate(pair, shape, [*without, "events"])
    years, twists = random_years(pair, case.network, 3 if is_short and pair % 4 == 0 else 2, without)
    own, kinds = random_constraints(seed, case.network, without)
    settings = random_settings(seed, years["a"])
    interior = seed % 2 == 1 and "interior" not in without
    record = Record(
        seed,
        "years",
        [
            settings.risk,
            f"storage={settings.storage}",
            f"max_unserved={settings.max_unserved}",
            *twists,
            *kinds,
            *case.features,
        ],
        case.gap,
    )
    options = dunkelflaute.SolverOptions(
        gap=case.gap, time_limit=time_limit or 2 * TIME_LIMITS[shape], threads=1
    )
    with (
        one_model_for_each_network({} if models is None else models),
        forced_reduction(interior) if is_short else ExitStack(),
    ):
        truth, result, solving = AllYears(years, settings, own), None, time.monotonic()
        is_one_system = truth.share_their_investment()
        try:
            result = dunkelflaute.solve(years, settings, options, extra_functionality=own)
        except Exception as error:
            may_refuse = not is_one_system or set(twists) & set(OF_AN_ASSET)
            if not (may_refuse and "in more than its time series" in str(error)):
                record.optimum = truth.optimum()
                record.violations = [*_wrong_error(error, record.optimum)]
        record.solver_seconds = time.monotonic() - solving
    if result is not None:
        record.rounds, steps = result.summary["iterations"], result.iterations.master_steps[0]
        record.was_reduced, record.optimum = bool(steps < len(case.network.snapshots)), truth.optimum()
        record.violations = (
            [*_violations(case, truth, record.optimum, result)]
            if is_one_system
            else ["no refusal: the years differ in investment"]
        )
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
    table, limit = result.years, truth.settings.max_unserved
    if table.total_cost.max() != table.total_cost[table.year == summary["dearest_year"]].item():
        yield f"dearest_year is not the dearest: {summary['dearest_year']}"
    if not table.energy_not_served_percent.between(0, 100 * (1 if limit is None else limit) + 1e-5).all():
        yield f"shedding outside its limits: {table.energy_not_served_percent.tolist()}"
    if not np.isfinite(optimum):
        yield f"no refusal: the optimum is {optimum}"
    for kind, smaller, greater in ordered:
        if not smaller <= greater + MONEY_TOLERANCE * size:
            yield f"{kind}: {smaller:.8g} > {greater:.8g}"
