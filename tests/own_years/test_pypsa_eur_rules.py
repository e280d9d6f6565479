"""Which of PyPSA-Eur's rules apply to a network, and what is said about them."""

from copy import deepcopy

import numpy as np
import pandas as pd
import pypsa
import pytest
from own_years import sector_coupled
from own_years.sector_coupled import BATTERY, CABLE, NORTH, SHARE, SOUTH, TANK
from pytest import approx

from dunkelflaute import InputError, SolverOptions, Uncertainty, solve
from dunkelflaute._own_years.reading import open_alike
from dunkelflaute._solver.model.problem import create_model
from dunkelflaute._solver.model.pypsa_eur import applied, has_losses, lacking, prepare
from dunkelflaute._solver.years.case import build_year

RULES = [
    *("transmission_losses", "reversed link", "battery's charger", "heat store's charger", "energy to power"),
    *("share the land", "clip_p_max_pu", "load_shedding", "0.3 Mt of CO2"),
]


@pytest.fixture(scope="module")
def original():
    return sector_coupled.year(2001)


@pytest.fixture
def n(original):
    network = original.copy()
    network.meta = sector_coupled.meta() | {"dunkelflaute": {"rules": "auto"}}
    return network


def put(network, path, value):
    *parents, key = path.split(".")
    table = network.meta
    for parent in parents:
        table = table.setdefault(parent, {})
    table[key] = value


def named(network):
    return [rule for sentence in applied(network) for rule in RULES if rule in sentence]


def test_each_rule_is_named_before_and_after_the_network_is_prepared(n):
    assert named(n) == RULES and lacking(n) == [] and has_losses(n)
    for _ in range(2):
        prepare(n, "year")
        assert named(n) == RULES and (n.generators.carrier == "load").sum() == 4
    assert n.global_constraints.constant["co2_sequestration_limit"] == approx(-3e5 * SHARE)
    assert n.generators_t.p_max_pu[f"{SOUTH} solar"].iloc[0] == 0


def test_plain_rules_leave_only_the_cap_on_the_atmosphere(n, original):
    prepare(n, "year")
    put(n, "dunkelflaute.rules", "plain")
    put(n, "solving.constraints.CCL", True)
    prepare(n, "year")
    assert applied(n) == lacking(n) == [] and not has_losses(n)
    assert n.generators.index.equals(original.generators.index)
    model = create_model(n, "year", n.snapshots[:2])
    assert not [key for key in model.constraints if "loss" in key or key.startswith(("tie-", "solar"))]
    assert [key for key in model.constraints if "Global" in key] == ["GlobalConstraint-CO2Limit"]


@pytest.mark.slow
def test_a_model_of_a_few_steps_has_every_rule(n):
    model = create_model(n, "year", n.snapshots[:3])
    assert [key for key in model.constraints if key.startswith(("tie-", "solar", "Global"))] == [
        *("GlobalConstraint-co2_sequestration_limit", "GlobalConstraint-CO2Limit"),
        *("tie-rule-tie_of_reversed_links", "tie-rule-battery_charger_ratio"),
        *("tie-rule-heat_store_charger_ratio", "tie-rule-energy_to_power_ratio", "solar_land"),
    ]
    assert model["Line-loss"].sizes["snapshot"] == 3


def test_ties_leave_the_master_even_in_a_chain(n):
    prepare(n, "year")
    problem = build_year(n, "year", None)
    assert len(problem.capacity_labels) - len(problem.investment.cost) == 4
    assert problem.investment.matrix.shape[0] == 1  # the land


def test_what_pypsa_eur_has_added_in_its_own_solve_is_not_added_again(n):
    n.add("Generator", f"{NORTH} load", bus=NORTH, carrier="load", sign=1e-3, p_nom=1e9, marginal_cost=100)
    n.add("GlobalConstraint", "co2_sequestration_limit", type="operational_limit", sense=">=", constant=-7.0)
    prepare(n, "year")
    assert named(n) == RULES[:-2] and (n.generators.carrier == "load").sum() == 1
    assert n.global_constraints.constant["co2_sequestration_limit"] == -7


def test_a_result_is_still_the_same_system_as_its_years(n, original):
    prepare(n, "year")
    opened, _ = open_alike({"result": n, "year": original})
    assert opened["result"].network.generators.index.equals(original.generators.index)


def test_shedding_and_sinks_at_every_bus(n):
    put(n, "solving.options.load_shedding", True)
    sinks = {"enable": True, "all_carriers": True, "default_cost": 5, "carriers": {"gas": 2}}
    put(n, "solving.options.load_sinks", sinks)
    prepare(n, "year")
    added = n.generators.query("carrier == 'load'").groupby(["sign", "marginal_cost"]).size()
    assert added.to_dict() == {(1, 1e5): len(n.buses), (-1, 2): 1, (-1, 5): len(n.buses) - 1}


def test_the_newer_layout_of_meta_is_read(n):
    config = sector_coupled.meta() | {"wildcards": {"horizon": "2040"}}
    n.meta = {"snakemake_config": config, "dunkelflaute": {"rules": "auto"}}
    assert named(n) == RULES


def test_a_pair_that_the_case_ties_itself_keeps_its_own_ratio(n):
    n.links.loc[f"{BATTERY} discharger", ["nom_tied_to", "nom_tie_ratio"]] = f"Link:{BATTERY} charger", 1.0
    assert named(n) == [rule for rule in RULES if "battery" not in rule] and lacking(n) == []


@pytest.mark.parametrize("mark", [1.0, "True"])
def test_reversed_links_are_found_in_a_column_with_gaps(n, mark):
    n.links["reversed"] = pd.Series({f"{CABLE}-reversed": mark})
    assert named(n) == RULES and lacking(n) == []


def test_each_option_that_is_lacking_gets_a_warning_that_names_it(n):
    meta = n.meta
    for path, value, word in [
        *((f"solving.constraints.{key}", True, key) for key in ("CCL", "BAU", "SAFE")),
        ("solving.constraints.EQ", "EQ0.7c", "EQ"),
        ("wildcards.opts", "Co2L-SAFE-3h", "SAFE"),
        ("electricity.operational_reserve.activate", True, "operational_reserve"),
        ("electricity.autarky", {"enable": True, "by_country": True}, "autarky"),
        ("conventional.unit_commitment", True, "unit_commitment"),
        ("solving.options.custom_extra_functionality", "mine.py", "custom_extra_functionality"),
        *(
            (f"solving.options.{key}", True, key)
            for key in ("rolling_horizon", "noisy_costs", "curtailment_mode")
        ),
        ("solving.options.nhours", 4, "nhours"),
        ("solving.options.skip_iterations", False, "skip_iterations"),
        ("solving.options.load_shedding", 100, "load_shedding: 100"),
        ("foresight", "myopic", "myopic"),
        ("renewable", {}, "capacity_per_sqkm"),
        ("wildcards", {}, "planning horizon"),
        ("sector", {}, "co2_sequestration_potential"),
    ]:
        n.meta = deepcopy(meta)
        put(n, path, value)
        assert [word in warning for warning in lacking(n)] == [True], path


def test_assets_whose_rule_is_lacking_get_a_warning(n):
    n.links.loc[CABLE, "p_nom_extendable"] = False
    n.links["energy to power ratio"] = np.nan
    n.add("Link", f"{NORTH} urban central gas CHP electric", bus0="EU gas", bus1=NORTH)
    n.add("StorageUnit", "reservoir", bus=NORTH, carrier="geothermal heat")
    n.add("Generator", "imported gas", bus="EU gas", carrier="import gas")
    put(n, "sector.imports", {"enable": True, "limit": 10})
    words = [f"{CABLE}-reversed", f"{TANK} charger", "CHP", "enhanced_geothermal", "imports"]
    assert all(word in warning for word, warning in zip(words, lacking(n), strict=True))


@pytest.mark.parametrize("option", ["2", -1, 2.5, {"mode": "chords"}, {"segments": 2}])
def test_a_wrong_setting_of_losses_is_refused(n, option):
    put(n, "solving.options.transmission_losses", option)
    with pytest.raises(InputError, match=r"year: solving\.options\.transmission_losses in its meta is"):
        create_model(n, "year")


def test_losses_need_a_largest_size_of_each_line(n):
    n.lines["s_nom_max"] = np.inf
    with pytest.raises(InputError, match="year: Line '0' has no finite s_nom_max"):
        create_model(n, "year")


def test_a_gas_pipeline_shrinks_by_what_is_retrofitted():
    """30 MW of hydrogen take 50 of the pipeline's 100, so 20 of the 70 MW of gas come from the dear source."""
    n = pypsa.Network()
    n.meta = {"sector": {"H2_retrofit_capacity_per_CH4": 0.6}, "dunkelflaute": {"rules": "auto"}}
    n.add("Bus", ["a gas", "a H2", "b gas", "b H2"])
    n.add("Generator", n.buses.index, bus=n.buses.index, p_nom=500, marginal_cost=[0, 0, 10, 100])
    n.add("Load", ["b gas", "b H2"], bus=["b gas", "b H2"], p_set=[70, 30])
    n.add("Link", ["gas", "H2"], bus0=["a gas", "a H2"], bus1=["b gas", "b H2"], p_nom=[100, 0],
          carrier=["gas pipeline", "H2 pipeline retrofitted"], p_nom_extendable=True)  # fmt: skip
    result = solve(n, Uncertainty(), SolverOptions(gap=1e-6))
    assert result.summary["total_cost"] == approx(200)
    assert result.network.links.p_nom_opt.tolist() == approx([50, 30])
