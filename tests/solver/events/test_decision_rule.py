"""The upper bound from an affine decision rule."""

from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from solver import random_checks
from solver.events.test_proof import farms_and_a_store, window_of
from solver.random_networks import generate
from solver.small_cases import random_case

from dunkelflaute import Severity, Uncertainty
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.search.events.decision_rule import DecisionRule
from dunkelflaute._solver.search.events.proof import Proof

WIND = {"groups": {"wind": ["onwind"]}, "periods": 4, "period_hours": 24}


def farms_and_a_reservoir():
    """The reservoir holds 60 MWh."""
    return farms_and_a_store(p_nom=3, max_hours=20, state_of_charge_initial=60)


def test_stored_energy_moves_with_the_events():
    """Three lulls shed 12 MWh whenever they strike. With all of them on every day, 228 MWh would be shed."""
    window, euros = window_of(farms_and_a_reservoir(), Uncertainty(budget=3, **WIND))
    worst, rule = 12 * 100 / euros, DecisionRule(window, Engine())
    rule.run((0, 4, 8), 1.01 * worst, np.inf)
    assert worst * (1 - 1e-9) <= rule.bound <= 1.01 * worst


@pytest.mark.parametrize(
    "settings", [{"budget": 3, "events_per_region": 2}, {"budget": 3, "demand_rise": 0.1}, {"budget": 2}]
)
def test_no_rule_is_made_for_a_set_that_is_not_one_choice_for_each_fleet(settings):
    window, _ = window_of(farms_and_a_reservoir(), Uncertainty(**settings, **WIND))
    rule = DecisionRule(window, Engine())
    rule.run((0, 4), 0, np.inf)
    assert rule.bound == np.inf


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_covers_every_realisation_from_any_start(seed):
    severities = [Severity(depth=0.6, cost=1), Severity(depth=1, cost=1)]
    settings = Uncertainty(budget=2, periods=2, period_hours=24, severities=severities)
    window, _ = window_of(random_case(seed, regions=2, days=2, step=8), settings, megawatts=120)
    choices = [[(), *((e,) for e in np.flatnonzero(window.events.fleet == f).tolist())] for f in range(4)]
    costs = {r: window.dispatch(r).cost for r in (sum(choice, ()) for choice in product(*choices))}
    assert len(costs) == 5**4
    worst = max(costs, key=costs.get)
    for start in (worst, (), list(costs)[np.random.default_rng(seed).integers(len(costs))]):
        rule = DecisionRule(window, Engine())
        rule.run(start, costs[worst], np.inf)
        assert costs[worst] * (1 - 1e-6) <= rule.bound < np.inf


def check_with_the_rule_alone(seed):
    """The faults of a random network's result in which all regions may be struck, and the bounds of its rules."""
    case, bounds, run = generate(seed), [], DecisionRule.run
    regions = case.network.buses.weather_region.nunique()
    settings = {"budget": float(regions), "tie_groups": True, "demand_rise": 0.0}
    case = replace(case, uncertainty=case.uncertainty.model_copy(update=settings))

    def noted(rule, *arguments):
        run(rule, *arguments)
        bounds.append(rule.bound)

    with (
        patch.object(random_checks, "generate", lambda *_: case),
        patch.object(Proof, "run", lambda *_: None),
        patch.object(DecisionRule, "run", noted),
    ):
        return random_checks.check(seed, time_limit=600).violations, bounds


@pytest.mark.long
@pytest.mark.parametrize("seed", [32, 79])
def test_the_bound_holds_in_plain_pypsa_for_the_trimmed_plan(seed):
    """One has free assets and a CO2 cap, and the other ramps."""
    violations, bounds = check_with_the_rule_alone(seed)
    assert violations == [] and np.isfinite(bounds[-1])
