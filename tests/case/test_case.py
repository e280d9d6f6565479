"""The case against hand calculations and against the paper's equations written out."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydantic import ValidationError

from dunkelflaute._case.hydro import cut_off
from dunkelflaute._case.settings import TechnologySettings, TimeSettings
from dunkelflaute._case.year import HOURS, snapshots, to_steps
from dunkelflaute._errors import InputError
from dunkelflaute._solver.model import pypsa_eur


def yearly(overnight, years, rate):
    """The payment whose discounted sum over the lifetime is the overnight cost."""
    return overnight / sum((1 + rate) ** -year for year in range(1, years + 1))


def test_costs_are_those_of_table_4(default_case):
    n = default_case
    expected = [
        (n.generators, "DE0 solar", yearly(370e3, 35, 0.069), 7400),
        (n.generators, "DE0 onwind", yearly(963e3, 30, 0.075), 9630),
        (n.generators, "DE0 offwind", yearly(1380e3, 30, 0.093), 13800),
        (n.generators, "NL0 nuclear", 0, 100e3),
        (n.generators, "NL0 biomass", 0, 80e3),
        (n.generators, "DE0 ror", 0, 35e3),
        (n.generators, "DE0 reservoir", 0, 40e3),
        (n.storage_units, "DE0 PHS", 0, 45e3),
        (n.links, "DE0 battery charger", yearly(60e3, 10, 0.06), 600),
        (n.links, "DE0 battery discharger", 0, 0),
        (n.stores, "DE0 battery", yearly(75e3, 30, 0.06), 600),
        (n.links, "DE0 electrolyser", yearly(350e3, 25, 0.08), 14000),
        (n.stores, "DE0 H2", yearly(21e3, 30, 0.08), 500),
        (n.links, "DE0 H2 turbine", yearly(411e3, 25, 0.08) * 0.43, 8700 * 0.43),
        (n.lines, "DE0-NL0", yearly(1600, 40, 0.06) * n.lines.length["DE0-NL0"], 0),
        (n.links, "Kontek", yearly(4000, 40, 0.06) * n.links.length["Kontek"], 0),
    ]
    for table, name, capital, fixed in expected:
        assert table.loc[name, ["capital_cost", "fom_cost"]].tolist() == pytest.approx([capital, fixed]), name
    assert n.generators.marginal_cost[["NL0 nuclear", "NL0 biomass"]].tolist() == pytest.approx(
        [3 / 0.33, 4.5 / 0.47]
    )


def test_the_case_has_what_the_solver_needs(default_case):
    n = default_case
    n.consistency_check(strict=["all"])
    assert len(n.snapshots) == 730 and (n.snapshot_weightings == 12).all(axis=None)
    assert n.buses.groupby("country").weather_region.agg(set).to_dict() == {
        "DE": {"6"},
        "DK": {"6"},
        "NL": {"3"},
    }
    weather = n.generators.index[n.generators.carrier.isin(["solar", "onwind", "offwind"])]
    assert set(n.generators_t.p_max_pu_low) == set(weather)
    assert np.allclose(n.generators_t.p_max_pu_low[weather] * 4, n.generators_t.p_max_pu[weather])
    assert n.links.loc["DK1 battery discharger", ["nom_tied_to", "nom_tie_ratio"]].tolist() == [
        "Link:DK1 battery charger",
        1,
    ]
    assert n.links.nom_tied_to["Kontek"] == ""
    facts = n.meta["dunkelflaute"]
    assert (facts["case_format"], facts["weather"], facts["synthetic"]) == (1, "test", True)
    assert "Test weather." in facts["notes"]


def test_no_rule_of_pypsa_eur_applies_to_the_case(default_case):
    n = default_case.copy()
    n.meta = {"dunkelflaute": n.meta["dunkelflaute"] | {"rules": "auto"}}
    assert pypsa_eur.applied(n) == pypsa_eur.lacking(n) == []


def test_demand_shedding_hydro_and_limits(default_case):
    n = default_case
    twh = n.loads_t.p_set.sum() * 12 / 1e6
    assert twh.to_dict() == pytest.approx({"DE0": 481, "DK0": 32 * 0.6, "DK1": 32 * 0.4, "NL0": 114})
    available = n.get_switchable_as_dense("Generator", "p_max_pu") * n.generators.p_nom
    for tier, (share, cost) in enumerate([(0.05, 1000), (0.15, 3000), (0.8, 12000)], start=1):
        assert np.allclose(available[f"DK1 load shedding {tier}"], share * n.loads_t.p_set.DK1)
        assert n.generators.marginal_cost[f"DK1 load shedding {tier}"] == cost
    assert available[["DE0 ror", "DE0 reservoir"]].sum(axis=None) * 12 / 1e6 == pytest.approx(19.1)
    assert available["DE0 ror"]["2050-06"].mean() > 1.5 * available["DE0 ror"]["2050-01"].mean()
    assert available["DE0 reservoir"].nunique() == 1
    assert n.generators.p_nom_max["DE0 solar"] == 300e3
    assert n.links.p_nom_max[["DE0 battery charger", "DE0 electrolyser", "Kontek"]].tolist() == [
        500e3,
        200e3,
        1200,
    ]
    assert (n.lines.s_nom_max == 2 * n.lines.s_nom).all() and (n.lines.s_nom_min == n.lines.s_nom).all()


def test_every_sensitivity_reaches_the_case(build):
    n = build(
        demand={"total_twh": 1000},
        plants={"reservoir": 0.9, "run_of_river": 1, "nuclear_gw": {"NL": 0, "DK": 1.5}},
        transmission={"max_expansion": "unlimited", "max_loading": 1},
        time={"step_hours": 24, "start_month": 7},
        regions={"groups": "countries"},
        technologies={
            "hydrogen_hours": 168,
            "storage_start": "empty",
            "existing_fixed_om": False,
            "new_nuclear": "nuclear_countries",
            "limits_gw": {"solar": "unlimited", "offwind": 0, "battery": 0},
            "load_shedding": [{"share": 1, "cost": 500}],
            "costs": {"electrolyser": {"efficiency": 0.6}},
        },
    )
    g = n.generators
    assert n.loads_t.p_set.sum(axis=None) * 24 == pytest.approx(1e9)
    assert g.p_max_pu[["DE0 reservoir", "DE0 ror"]].tolist() == [0.9, 1]
    assert g.p_nom[g.carrier == "nuclear"].to_dict() == {
        "DK0 nuclear": 1500,
        "DK0 new nuclear": 0,
        "DK1 new nuclear": 0,
    }
    assert g.capital_cost["DK0 new nuclear"] == pytest.approx(yearly(6e6, 60, 0.08))
    assert g.fom_cost[["DK0 nuclear", "DK0 new nuclear"]].tolist() == [0, 100e3]
    assert np.isinf(n.lines.s_nom_max).all() and (n.lines.s_max_pu == 1).all()
    assert (str(n.snapshots[0].date()), str(n.snapshots[-1].date())) == ("2050-07-01", "2051-06-30")
    first_of_january = build.profiles.reference.sel(site="NL0 solar")[:24].mean()
    assert n.generators_t.p_max_pu.loc["2051-01-01", "NL0 solar"] == pytest.approx(float(first_of_january))
    assert (n.buses.weather_region == n.buses.country).all()
    assert n.stores.loc["DK1 H2", ["nom_tied_to", "nom_tie_ratio", "e_cyclic"]].tolist() == [
        "Link:DK1 electrolyser",
        168,
        False,
    ]
    assert n.storage_units.state_of_charge_initial["DE0 PHS"] == n.storage_units.p_nom["DE0 PHS"] * 4
    assert not {"offwind", "battery", "battery charger"} & set(n.carriers.index)
    assert np.isinf(g.p_nom_max["DE0 solar"]) and n.links.efficiency["DE0 electrolyser"] == 0.6
    assert set(g.marginal_cost[g.carrier == "load shedding"]) == {500}


@pytest.mark.parametrize(("tank", "built"), [(21, "battery"), (1, "turbine")])
def test_one_node_has_the_optimum_of_the_papers_equations(build, tank, built):
    """Equations (1)-(22) and (27)-(29) in electric terms, against plain PyPSA on the case."""

    def calm_january(profiles):
        profiles["reference"][:400] = 0
        return profiles

    n = build(
        regions={"countries": ["AT"]},
        time={"step_hours": 24},
        weather=calm_january,
        technologies={
            "battery_hours": 6,
            "costs": {
                "battery storage": {"overnight_cost": 5, "fixed_om": 0},
                "H2 tank": {"overnight_cost": tank},
            },
        },
    )
    day = pd.RangeIndex(365, name="day")

    def series(values):
        return xr.DataArray(np.asarray(values), [day])

    m, demand, g = linopy.Model(), series(n.loads_t.p_set.AT0), n.generators
    prices = {
        "solar": yearly(370e3, 35, 0.069) + 7400,
        "onwind": yearly(963e3, 30, 0.075) + 9630,
        "battery": yearly(60e3, 10, 0.06) + 600 + 6 * yearly(5e3, 30, 0.06),
        "electrolyser": yearly(350e3, 25, 0.08) + 14000,
        "tank": yearly(tank * 1e3, 30, 0.08) + 500,
        "turbine": yearly(411e3, 25, 0.08) + 8700,
    }
    size = {name: m.add_variables(lower=0, name=name) for name in prices}

    def up_to(limit):
        variable = m.add_variables(lower=0, coords=[day])
        m.add_constraints(variable <= limit)
        return variable

    available = n.get_switchable_as_dense("Generator", "p_max_pu")
    supply = sum(up_to(size[name] * series(available[f"AT0 {name}"])) for name in ("solar", "onwind"))
    supply += sum(up_to(series(available[name] * g.p_nom[name])) for name in ("AT0 ror", "AT0 reservoir"))
    pumped = n.storage_units.p_nom["AT0 PHS"]
    for charge, discharge, energy, gain, yields in (
        (size["battery"], size["battery"], 6 * size["battery"], 0.96, 1),
        (size["electrolyser"], size["turbine"], size["tank"], 0.7, 0.43),
        (pumped, pumped, 8 * pumped, 0.75, 1),
    ):
        taken, given, level = up_to(charge), up_to(discharge), up_to(energy)
        m.add_constraints(level - level.roll(day=1) == 24 * gain * taken - 24 / yields * given)
        supply += given - taken
    shed = {cost: up_to(share * demand) for share, cost in ((0.05, 1000), (0.15, 3000), (0.8, 12000))}
    m.add_constraints(supply + sum(shed.values()) == demand)
    m.add_objective(sum(size[k] * prices[k] for k in prices) + sum(24 * c * v.sum() for c, v in shed.items()))
    m.solve("highs", output_flag=False)

    assert n.optimize(output_flag=False, include_objective_constant=False) == ("ok", "optimal")
    assert n.objective == pytest.approx(m.objective.value, rel=1e-7)
    assert float(size[built].solution) > 1
    assert n.links.p_nom_opt["AT0 H2 turbine"] * 0.43 == pytest.approx(
        float(size["turbine"].solution), rel=1e-4
    )


@pytest.mark.long
def test_the_angle_limit_holds_the_angles_within_180_degrees(build):
    n = build(
        regions={"countries": ["DE", "NL"]}, transmission={"angle_limit": True}, time={"step_hours": 24}
    )
    n.set_snapshots(n.snapshots[:1])
    n.remove("Generator", n.generators.index[n.generators.carrier != "load shedding"])
    n.add("Generator", "cheap", bus="DE0", p_nom=1e6)
    n.lines.loc["DE0-NL0", "x"] = 380**2 / 1000  # 1,000 MW a radian
    n.optimize(output_flag=False, include_objective_constant=False)
    assert n.lines_t.p0["DE0-NL0"].item() == pytest.approx(1000 * np.pi)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda p: p.where(p.hour != 30), r"profiles.nc: reference of '.*' is nan at 02 January 06:00"),
        (lambda p: p.drop_sel(site="DK1 solar"), "no weather for the site 'DK1 solar'"),
        (lambda p: p.isel(hour=slice(8736)), "8,736 hours instead of 8,760"),
    ],
)
def test_damaged_profiles_are_refused(build, damage, message):
    with pytest.raises(InputError, match=message):
        build(weather=damage)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"load_shedding": [{"share": 0.6, "cost": 1}] * 2}, "add up to 1.2"),
        ({"costs": {"solar": {"overnight_cost": 370000}}}, "looks like a cost per MW"),
        ({"costs": {"solar": {"interest_rate": 7}}}, "less than 1"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        TechnologySettings(**settings)


@pytest.mark.parametrize("seed", range(10))
def test_steps_are_the_means_of_their_hours(seed):
    random = np.random.default_rng(seed)
    time = TimeSettings(
        step_hours=int(random.choice([1, 2, 3, 4, 6, 8, 12, 24])), start_month=random.integers(1, 13)
    )
    hourly = pd.DataFrame(random.random((8760, 2)), index=HOURS)
    found = to_steps(hourly, snapshots(time))
    found.index = found.index.map(lambda step: step.replace(year=2050))
    dawn = pd.Timedelta(hours=6 if time.step_hours == 12 else 0)
    from_dawn = hourly.set_axis(HOURS.where(HOURS[0] + dawn <= HOURS, HOURS + pd.Timedelta(days=365)))
    assert np.allclose(found.sort_index(), from_dawn.resample(f"{time.step_hours}h", offset=dawn).mean())


@pytest.mark.parametrize("seed", range(10))
def test_hydro_keeps_its_energy_when_a_flood_exceeds_the_turbines(seed):
    random = np.random.default_rng(seed)
    shape, mean = random.uniform(0.05, 3, 12), random.uniform(0, 1)
    months = cut_off(shape, mean)
    assert months[HOURS.month - 1].mean() == pytest.approx(mean) and months.max() <= 1
    assert np.ptp((months / shape)[months < 1]) < 1e-9
