"""Hours lost and costs, against convolution and plain PyPSA."""

import itertools

import numpy as np
import pandas as pd
import pytest
from assess.systems import joined, least_operating_cost, windy_year, zones
from scipy.stats import binom
from solver.random_constraints import random_constraints
from solver.random_networks import generate
from solver.small_cases import model_options

from dunkelflaute import AdequacyOptions, SolverOptions, assess
from dunkelflaute._solver import tuning
from dunkelflaute._solver.sequential.outages import Outages, Units

FORESEEN = AdequacyOptions(foresight="all", outages="none")


def test_two_zones_and_a_cable_lose_what_enumeration_says():
    rng = np.random.default_rng(0)
    demand = {"A": rng.uniform(200, 380, 96), "B": rng.uniform(100, 230, 96)}
    n, fails = zones(demand), {"repair_hours": 6, "marginal_cost": 10}
    n.add("Generator", "A", bus="A", p_nom=400, unit_size=100, forced_outage_rate=0.1, **fails)
    n.add("Generator", "B", bus="B", p_nom=250, unit_size=100, forced_outage_rate=0.05, **fails)
    n.add("Link", "cable", bus0="A", bus1="B", p_nom=60, p_min_pu=-1, forced_outage_rate=0.2, repair_hours=9)
    lole, eens = np.zeros(2), np.zeros(2)
    for a, b, small, cable in itertools.product(range(5), range(3), range(2), range(2)):
        chance = binom.pmf([a, b, small, cable], [4, 2, 1, 1], [0.9, 0.95, 0.95, 0.8]).prod()
        spare = np.array([100 * a - demand["A"], 100 * b + 50 * small - demand["B"]])
        shed = np.maximum(-spare - spare[::-1].clip(0, 60 * cable), 0)
        lole, eens = lole + chance * (shed > 0).sum(axis=1), eens + chance * shed.sum(axis=1)
    found = assess(n, settings=AdequacyOptions(draws=150)).zones[:2]
    assert (abs(found.lole_hours - lole) < 3 * found.lole_error).all()
    assert (abs(found.eens_mwh - eens) < 3 * found.eens_error).all()
    assert (found.lole_error < 0.1 * lole).all()


@pytest.mark.parametrize(("case", "draws"), [("two-zones.nc", 400), ("rts79.nc", 150)])
@pytest.mark.long
def test_published_figures(shared, case, draws):
    expected = pd.read_csv(shared / "adequacy/expected.csv").query("case == @case").set_index("zone")
    found = assess(shared / "adequacy" / case, settings=AdequacyOptions(draws=draws)).zones
    found = found.set_index("zone").loc[expected.index]
    assert (abs(found.lole_hours - expected.lole_hours) < 3 * found.lole_error).all()
    assert (abs(found.eens_mwh - expected.eens_mwh) < 3 * found.eens_error).all()


def test_a_unit_is_out_as_often_and_as_long_as_stated_also_over_new_year():
    outages = Outages([Units("one", 0.2, 30.0, np.ones(1))], seed=1)
    years, were_out = [], None
    for place in range(400):
        available, were_out = outages.drawn(0, place, np.ones(500), were_out)
        years.append(available[:, 0])
    whole = np.concatenate(years)
    assert 1 - whole.mean() == pytest.approx(0.2, abs=0.02)
    assert (whole == 0).sum() / (np.diff(whole) > 0).sum() == pytest.approx(30, rel=0.1)
    assert np.mean([one[-1] != other[0] for one, other in itertools.pairwise(years)]) < 0.04


def test_a_larger_asset_keeps_the_outages_of_its_first_units():
    def lost_units(count):
        outages = Outages([Units("plant", 0.3, 5.0, np.full(count, 1 / count))], seed=0)
        return np.round(count * (1 - outages.drawn(3, 1, np.ones(3000), None)[0][:, 0]))

    assert set(lost_units(6) - lost_units(5)) == {0, 1}


@pytest.mark.parametrize("twist", ["cyclic", "stated levels", "ramps", "interior point"])
@pytest.mark.long
def test_with_perfect_foresight_the_cost_is_pypsas_on_the_joined_years(twist, monkeypatch):
    years = [windy_year(seed, days) for seed, days in enumerate((12, 9, 12))]
    for n in years:
        n.stores["e_nom"] = 2500.0
        if twist == "stated levels":
            n.stores[["e_cyclic", "e_initial", "standing_loss"]] = False, 2000.0, 1e-3
            n.storage_units[["cyclic_state_of_charge", "state_of_charge_initial", "standing_loss"]] = (
                False,
                90.0,
                0.01,
            )
        if twist == "ramps":
            n.generators.loc["gas", ["ramp_limit_up", "ramp_limit_down"]] = 0.1
    if twist == "interior point":
        monkeypatch.setattr(tuning, "JOINED_VERTEX_ROWS", 0)
    found, whole = assess(years[0], years, FORESEEN), joined(years)
    assert found.runs.operating_cost.sum() == pytest.approx(least_operating_cost(whole), rel=1e-5)
    shed = 3 * whole.generators_t.p.filter(like="shedding").sum(axis=None)
    assert found.runs.energy_not_served_mwh.sum() == pytest.approx(shed, rel=1e-4) and shed > 0
    assert (found.runs.total_cost - found.runs.operating_cost).tolist() == pytest.approx([350 * 6000] * 3)


@pytest.mark.parametrize(
    "seed",
    [
        2,
        *(pytest.param(seed, marks=pytest.mark.long) for seed in (11, 15)),
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(40) if seed not in (2, 11, 15)),
    ],
)
def test_any_network_costs_what_pypsa_says_and_can_be_run_day_by_day(seed):
    n = generate(seed, without=("events", "too_little_supply", "endless_profit")).network
    buses = n.buses.index
    n.add("Generator", buses + " lost", bus=buses, carrier="load shedding", p_nom=1e7, marginal_cost=2e4)
    n.add("Generator", buses + " dumped", bus=buses, p_nom=1e7, p_min_pu=-1, p_max_pu=0, marginal_cost=-3e4)
    constraints, _ = random_constraints(seed, n)
    solved = n.copy()
    if solved.optimize(extra_functionality=constraints, log_to_console=False, **model_options(n))[0] != "ok":
        pytest.skip("PyPSA finds no optimum")
    solved.model.solver_model = None
    cost = (
        solved.model.objective.expression.flat.merge(_values(solved), on="vars").eval("coeffs * value")
    ).sum()
    given = {"options": SolverOptions(threads=1), "extra_functionality": constraints}
    foreseen = assess(solved, settings=FORESEEN, **given)
    assert foreseen.runs.operating_cost[0] == pytest.approx(cost, rel=1e-5, abs=1e-7 * abs(solved.objective))
    rolling = assess(solved, [n, n], AdequacyOptions(foresight=72), **given)
    assert np.isfinite(rolling.runs.total_cost).all()


def _values(n):
    """Of the variables of operation."""
    own = [variable for _, variable in n.model.variables.items() if "snapshot" in variable.dims]
    labels, values = (
        np.concatenate([getattr(v, part).values.ravel() for v in own]) for part in ("labels", "solution")
    )
    return pd.DataFrame({"vars": labels, "value": values})
