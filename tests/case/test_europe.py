"""The planners' Europe against hand calculations, on made-up public files and then on the real ones."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
import yaml
from pypsa.costs import annuity

from dunkelflaute import InputError
from dunkelflaute._case import potentials
from dunkelflaute._case import settings as files
from dunkelflaute._case.costs import technology_costs
from dunkelflaute._case.demand_history import demand_history, joined
from dunkelflaute._case.settings import PlantSettings, TechnologySettings
from dunkelflaute._case.weather import build_years
from dunkelflaute._case.yearly import Yearly
from dunkelflaute._grid.settings import PAPER_REGIONS

YEARS = list(range(1980, 2019))
ALPS = {"regions": {"countries": ["AT", "CZ"]}, "time": {"step_hours": 24}}


def put(mirror, file, text):
    (mirror / file).parent.mkdir(parents=True, exist_ok=True)
    (mirror / file).write_text(text)


def notes(network):
    return " ".join(network.meta["dunkelflaute"]["notes"])


def reference(year):
    return lambda profiles: profiles.assign_attrs(reference=str(year))


def test_demand_loses_jumps_and_trends_but_keeps_the_cold():
    hours = np.tile(1 + 0.2 * np.sin(np.arange(24) / 24 * 2 * np.pi), 365)
    cold = np.where(np.arange(365) // 10 == 3, 1.3, 1.0)  # ten days of February
    mild = np.ones(365)
    daily = {
        year: pd.DataFrame({"BE": 100 * days}) for year, days in ((1996, cold), (2014, cold), (2015, mild))
    }
    hourly = {
        year: pd.DataFrame({"BE": 100.0, "LU": 10.0}, range(8760)).mul(
            level * hours * days.repeat(24), axis=0
        )
        for year, level, days in ((2014, 0.7, cold), (2015, 1.0, mild), (2018, 1.2, cold))
    }
    years = joined(hourly, daily)
    assert list(years) == [1996, 2014, 2015, 2018]
    for year in (1996, 2014, 2018):
        assert years[year].BE.to_numpy() == pytest.approx(100 * hours * cold.repeat(24))
        assert years[year].LU.to_numpy() == pytest.approx(10 * hours * cold.repeat(24))


@pytest.fixture
def water(tmp_path):
    """In Austria 1996 has twice the flow, all year. Czechia has no file, and 1996 has half the runoff."""
    mirror, days = tmp_path / "mirror", pd.date_range("2050-01-01", periods=365).strftime("%d/%m/%Y 00:00")
    flow = pd.DataFrame({year: 2e-4 if year == 1996 else 1e-4 for year in YEARS}, days)
    for file in PlantSettings(hydro_follows_weather=True).shape_files(["AT"]).values():
        put(mirror, file, flow.to_csv())
    runoff = pd.DataFrame({year: 50 if year == 1996 else 100 for year in YEARS}, ["AT", "CZ"])
    put(mirror, files.RUNOFF, runoff.to_csv())
    put(mirror, files.HYDRO_VOLUMES, "Country,E_store[TWh]\nAT,3\nCZ,0\n")
    return mirror


@pytest.mark.long
def test_reservoirs_keep_each_years_water(build, water):
    plants = {"reservoir": "storage", "hydro_follows_weather": True}
    n = build(water, reference(1996), plants=plants, **ALPS)
    stores, share = n.storage_units.query("carrier == 'reservoir'"), {"AT": 4.51 / 9.06, "CZ": 0.67 / 0.71}
    assert (stores.p_nom * stores.max_hours).tolist() == pytest.approx([3e6, 6 * 670])
    inflow = 24 * n.storage_units_t.inflow[stores.index].sum() / 1e6
    assert inflow.tolist() == pytest.approx(
        [38.2 * share["AT"] * 2 * 39 / 40, 2.0 * share["CZ"] * 0.5 * 39 / 38.5]
    )
    river = n.generators_t.p_max_pu["AT0 ror"].mean() * 4550 * 8760 / 1e6
    assert river == pytest.approx(38.2 * (1 - share["AT"]) * 2 * 39 / 40)
    assert "hydro" in n.meta["dunkelflaute"]["proxies"] and "CZ hold an assumed 6 hours" in notes(n)

    n.optimize(include_objective_constant=True, log_to_console=False)
    flows = n.storage_units_t
    used = (flows.p_dispatch + flows.spill.reindex_like(flows.p_dispatch).fillna(0))[stores.index]
    assert (24 * used.sum() / 1e6).tolist() == pytest.approx(inflow.tolist())
    assert flows.p_store[stores.index].max(axis=None) == 0 and flows.p_dispatch["AT0 reservoir"].std() > 0


@pytest.mark.long
def test_each_weather_year_has_its_own_demand_and_hydro(build, water, tmp_path):
    hours = pd.date_range("1995", "1998", freq="h", inclusive="left", tz="UTC", name="time")
    load = pd.DataFrame({"AT": 1000.0 * (hours.year - 1990), "CZ": 7000.0}, hours)
    load.to_csv(tmp_path / "load.csv")
    demand = {"source": "file", "file": str(tmp_path / "load.csv"), "year": "each"}
    plants = {"reservoir": "storage", "hydro_follows_weather": True}
    case = build(water, demand=demand, plants=plants, **ALPS | {"time": {"step_hours": 24, "start_month": 7}})
    assert case.loads_t.p_set.AT0.tolist() == pytest.approx([6000] * 365)

    weather = build.profiles.reference.expand_dims(year=[1994, 1995, 1996, 1997])
    xr.Dataset({"capacity_factor": weather}, attrs={"weather": "test"}).to_netcdf(tmp_path / "weather.nc")
    yearly = Yearly.read(tmp_path / "demand.nc", tmp_path / "plants.nc")
    build_years(tmp_path / "case.nc", tmp_path / "weather.nc", tmp_path / "years", yearly)
    assert sorted(file.stem for file in (tmp_path / "years").glob("*.nc")) == ["1995-96", "1996-97"]
    n = pypsa.Network(tmp_path / "years/1996-97.nc")
    assert n.loads_t.p_set.AT0.tolist() == pytest.approx([6000] * 184 + [7000] * 181)
    tier = "AT0 load shedding 2"
    assert (n.generators_t.p_max_pu[tier] * n.generators.p_nom[tier]).tolist() == pytest.approx(
        (0.15 * n.loads_t.p_set.AT0).tolist()
    )
    inflow = n.storage_units_t.inflow["AT0 reservoir"]
    assert inflow.iloc[0] == pytest.approx(2 * inflow.iloc[-1])
    assert "Weather years with no demand are left out: 1994." in notes(n)
    with pytest.raises(InputError, match="no demand for the weather year 2001, only for 1995 to 1997"):
        build(water, reference(2001), demand=demand, **ALPS)


def test_potentials_are_shared_by_area_and_never_below_what_stands(build, tmp_path):
    levels, mirror = ("low", "medium", "high"), tmp_path / "mirror"
    land = {
        f"wind_onshore_capacity_gw_{level}": gw
        for level, gw in zip(levels, ([30, 1], [10, 5], [90, 9]), strict=True)
    }
    land |= {
        f"solar_capacity_gw_{level}_pv_{kind}": [20, 30] for level in levels for kind in ("roof", "ground")
    }
    put(mirror, files.ENSPRESO_LAND, pd.DataFrame(land, ["DE11", "DE21"]).to_csv(sep=";"))
    sea = {f"wind_offshore_capacity_gw_{level}_total": [2] for level in levels}
    put(mirror, files.ENSPRESO_SEA, pd.DataFrame(sea, ["EZDE"]).to_csv(sep=";"))
    put(
        mirror,
        files.GENESYS,
        "Region,Technology,Year,Value\nCH,P_Wind_Onshore_A,All,1\nCH,P_Wind_Onshore_B,2050,2\n",
    )
    config = {"regions": {"countries": ["CH", "DE"]}, "clustering": {"nodes": 4}, "time": {"step_hours": 24}}
    config["plants"] = {"wind_and_solar_gw": {"offwind": {"DE": 9}, "solar": {"DE": 10}}}
    with pytest.raises(InputError, match="no source has CH solar"):
        build(mirror, technologies={"potentials": "medium"}, **config)

    n = build(mirror, technologies={"potentials": "medium", "potentials_gw": {"solar": {"CH": 4}}}, **config)
    sites = n.generators.query("p_nom_extendable")
    national = sites.groupby([sites.bus.str[:2], "carrier"])[["p_nom", "p_nom_min", "p_nom_max"]].sum() / 1000
    assert national.p_nom_max.to_dict() == pytest.approx(
        {
            ("CH", "onwind"): 3,
            ("CH", "solar"): 4,
            ("DE", "offwind"): 9,
            ("DE", "onwind"): 35,
            ("DE", "solar"): 100,
        }
    )
    assert national.p_nom.tolist() == national.p_nom_min.tolist() == pytest.approx([0, 0, 9, 0, 10])
    area = (
        gpd.read_file(tmp_path / "nodes.geojson")
        .set_index("site")
        .to_crs(6933)
        .area.filter(regex="DE. onwind")
    )
    assert sites.p_nom_max[area.index].tolist() == pytest.approx(
        (35_000 * area / area.sum()).tolist(), rel=0.01
    )


def test_deep_water_is_no_potential(tmp_path):
    sea = {"low_total": 1, "medium_total": 2, "high_total": 100, "high_30-60": 30}
    sea |= {"high_60-100": 10, "high_60-100_12nm": 20, "high_100-1000": 40}
    table = pd.DataFrame(sea, ["EZFR"]).add_prefix("wind_offshore_capacity_gw_")
    put(tmp_path, files.ENSPRESO_SEA, table.to_csv(sep=";"))
    assert [potentials._enspreso("offwind", level, tmp_path).FR for level in ("medium", "high")] == [2, 30]
    rows = "".join(f"NO,P_Wind_Offshore_{depth},All,5\n" for depth in ("Shallow", "Transitional", "Deep"))
    put(tmp_path, files.GENESYS, "Region,Technology,Year,Value\n" + rows)
    assert potentials._genesys(tmp_path)["offwind", "NO"] == 10


LONG = """technology,parameter,value,unit,source
onwind,investment,1000000,EUR/MW,"a, b"
onwind,FOM,2,%/year,
onwind,VOM,1.5,EUR/MWh,
onwind,lifetime,20,years,
onwind,discount rate,0.05,per unit,
OCGT,investment,500,EUR/kW_e,
OCGT,efficiency,0.4,per unit,
gas,fuel,20,EUR/MWh_th,
heat pump,investment,-1,furlongs,
"""


@pytest.mark.long
def test_technology_data_caverns_and_gas(build, tmp_path):
    (tmp_path / "costs.csv").write_text(LONG)
    settings = {"costs_file": str(tmp_path / "costs.csv"), "cavern_countries": ["DE"]}
    n = build(technologies=settings | {"gas": {"co2_price": 100, "co2_cap_mt": 2}}, time={"step_hours": 24})
    wind, gas = (n.generators.loc[f"DE0 {carrier}"] for carrier in ("onwind", "gas turbine"))
    assert wind[["capital_cost", "fom_cost", "marginal_cost"]].tolist() == pytest.approx(
        [80_242.587, 20_000, 1.5]
    )
    assert gas.capital_cost == pytest.approx(500_000 * annuity(0.07, 25))
    assert gas.marginal_cost == pytest.approx((20 + 100 * 0.198) / 0.4 + 6)
    assert n.stores.capital_cost[["DE0 H2", "NL0 H2"]].tolist() == pytest.approx(
        [1600 * annuity(0.08, 100), 21_000 * annuity(0.08, 30)]
    )
    n.generators.loc[n.generators.carrier.str.contains("wind|solar"), "p_nom_max"] = 0
    n.optimize(n.snapshots[:10], include_objective_constant=True, log_to_console=False)
    assert 24 * n.generators_t.p.filter(like="gas").sum(axis=None) / 0.4 * 0.198 == pytest.approx(2e6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EUR/MW,", "USD/MW,", "row 2.*'USD/MW' is no unit for the investment of onwind"),
        ("EUR/kW_e", "EUR/kWh", "row 7.*no unit"),
        ("gas,fuel,20", "onwind,VOM,20", "row 9.*VOM of onwind is given twice"),
        ("1000000,EUR/MW", "1000000,EUR/kW", "overnight_cost of onwind.*per MW"),
        ("onwind,investment", "other,investment", "row 3.*FOM is a share"),
        ("lifetime,20", "lifetime,", "row 5.*must be a number"),
    ],
)
def test_mistakes_in_technology_data(data, tmp_path, old, new, message):
    (tmp_path / "costs.csv").write_text(LONG.replace(old, new))
    with pytest.raises(InputError, match=f"costs.csv.*{message}"):
        technology_costs(TechnologySettings(costs_file=str(tmp_path / "costs.csv")), data)


@pytest.mark.long
def test_regional_totals_and_newer_links(build):
    config = {"regions": {"countries": ["DK", "FR", "GB"]}, "time": {"step_hours": 24}}
    demand = {"regional_twh": [{"countries": ["DK", "GB"], "twh": 734}]}
    n, before = build(demand=demand, grid={"newer_links": True}, **config), build(**config)
    twh = (24 * n.loads_t.p_set.sum() / 1e6).groupby(lambda node: node[:2]).sum()
    assert twh.tolist() == pytest.approx([64, 478, 670])
    assert n.links.p_nom.sum() - before.links.p_nom.sum() == 3400
    with pytest.raises(InputError, match="includes NL, which is not modelled"):
        build(demand={"regional_twh": [{"countries": ["DK", "NL"], "twh": 100}]}, **config)


def test_the_real_demand_has_cold_years_and_no_jumps(shared):
    years, _ = demand_history(["AT", "CH", "FR", "GB", "LU"], shared / "data")
    twh = pd.DataFrame({year: table.sum() / 1e6 for year, table in years.items()}).T
    assert list(twh.index) == list(range(1990, 2019))
    assert (twh.max() / twh.min() < 1.08).all()  # as reported, AT, CH and GB jump by 10 to 35 %
    assert twh.FR[2010] > 1.05 * twh.FR[2014] and twh.FR[1996] > 1.02 * twh.FR[1990]
    assert 37 <= years[2012].FR.idxmax() // 24 <= 39  # France's record of 8 February 2012


@pytest.mark.long
def test_the_low_countries_from_public_files(build, shared, data):
    config = yaml.safe_load((data.parent / "config/europe.yaml").read_text())
    config |= {"regions": {"countries": ["BE", "NL", "NO"]}, "grid": {}, "clustering": {}}
    n = build(shared / "data", reference(2013), **{key: config[key] for key in config.keys() - {"weather"}})
    sites = n.generators.query("p_nom_extendable")
    assert sites.p_nom_max["BE0 onwind"] == pytest.approx(8000, rel=0.1)
    assert sites.p_nom_max["BE0 offwind"] == sites.p_nom["BE0 offwind"] == pytest.approx(2600, rel=0.05)
    assert sites.capital_cost["NL0 onwind"] == pytest.approx(1_286_467 * annuity(0.07, 30))
    assert "euros of 2025" in notes(n) and "leave out deep water" in notes(n)
    norway = n.storage_units.loc["NO0 reservoir"]
    assert norway.p_nom * norway.max_hours == pytest.approx(84.4e6)
    assert 4 * n.storage_units_t.inflow["NO0 reservoir"].sum() == pytest.approx(132e6, rel=0.15)


def test_the_reconstruction_follows_its_rules(shared, data):
    config = yaml.safe_load((data.parent / "config/reconstruction.yaml").read_text())
    table = pd.read_csv(shared / "paper-regions.csv").groupby("quantity").sum(numeric_only=True)
    demand = {frozenset(own["countries"]): own["twh"] for own in config["demand"]["regional_twh"]}
    assert [demand[frozenset(members)] for members in PAPER_REGIONS.values()] == table.loc["demand"].tolist()
    gigawatts = 1000 * table.loc["cost onwind"] / (963 * annuity(0.075, 30) + 9.63)
    yields = table.loc["generation onwind"] / gigawatts / 8.76
    for country, mean in config["weather"]["wind_means"]["onwind"].items():
        (region,) = (name for name, members in PAPER_REGIONS.items() if country in members)
        assert mean == pytest.approx(yields[f"region{region}"], abs=0.0051)
    for key, carrier, capacity in (("run_of_river", "ror", 43), ("reservoir", "reservoir", 84)):
        assert config["plants"][key] == round(
            table.loc[f"generation {carrier}"].sum() / 7 / capacity / 8.76, 2
        )
