"""Users' demand, cost and plant tables: other spellings give the same, and mistakes are named."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from dunkelflaute._case.costs import technology_costs
from dunkelflaute._case.demand import nodal_demand
from dunkelflaute._case.plants import nodal_plants
from dunkelflaute._case.settings import DemandSettings, PlantSettings, TechnologySettings
from dunkelflaute._errors import InputError

BUSES = pd.DataFrame(
    {"country": ["GB", "GB", "IE"], "zone": [0, 1, 1], "demand_weight": [9.0, 1.0, 1.0]},
    ["GB0", "GB1", "IE0"],
)
AREAS = gpd.GeoDataFrame(
    {"node": BUSES.index, "country": BUSES.country.to_numpy(), "kind": "land"},
    geometry=[shapely.box(-5, 50, 1, 58), shapely.box(-8, 54, -5.5, 55), shapely.box(-10, 52, -6, 54)],
    crs=4326,
)


def write_demand(path, columns, first="2016-01-01", last="2016-12-31 23:00", **style):
    time = pd.date_range(first, last, freq="h", name="time")
    table = pd.DataFrame(
        {name: make(time) if callable(make) else make for name, make in columns.items()}, time
    )
    table.to_csv(path / "demand.csv", **style)
    return str(path / "demand.csv")


def demand_of(file, data, **settings):
    return nodal_demand(DemandSettings(source="file", file=file, **settings), BUSES, data, data)[0].popitem()[
        1
    ]


def test_demand_from_a_german_spreadsheet_in_a_leap_year(tmp_path, data):
    columns = {"UK [GW]": lambda time: 30.5 + time.month, "ireland": 3000.5, "FR": 1.0}
    file = write_demand(
        tmp_path, columns, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", encoding="utf-16"
    )
    demand = demand_of(file, data)
    assert len(demand) == 8760
    assert demand.loc[59 * 24].tolist() == pytest.approx([33500 * 0.9, 33500 * 0.1, 3000.5])


def test_demand_by_node_and_of_a_chosen_year(tmp_path, data):
    columns = {"GB0": lambda time: time.year * 10, "gb1": 0, "IE": 3000}
    file = write_demand(tmp_path, columns, last="2017-12-31 23:00")
    assert demand_of(file, data, year=2017).mean().tolist() == [20170, 0, 3000]
    with pytest.raises(InputError, match=r"whole years are 2016, 2017; set demand\.year"):
        demand_of(file, data)


def test_a_node_named_like_its_country_gets_only_its_share(tmp_path, data):
    buses = BUSES.set_axis(["GB", "NI", "IE"])

    def means(buses, **settings):
        return nodal_demand(DemandSettings(**settings), buses, data, data)[0].popitem()[1].mean().tolist()

    assert means(buses) == means(BUSES)
    for columns in ({"GB": 3e4, "IE": 3e3}, {"GB": 27e3, "NI": 3e3, "IE": 3e3}):
        file = write_demand(tmp_path, columns)
        assert means(buses, source="file", file=file) == pytest.approx([27e3, 3e3, 3e3])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"GB": 3e4}, "no column of numbers is named IE"),
        ({"GB0": 3e4, "IE": 3e3}, "'GB1'"),
        ({"GB": 3e4, "GB1": 1e3, "IE": 3e3}, "both for GB and for its node GB1"),
        ({"GB": 3e4, "UK": 3e4, "IE": 3e3}, "two columns give the demand of GB"),
        ({"GB": 30, "IE": 3}, r"GB would use 0\.2628 TWh.*demand\.unit"),
        ({"GB (%)": 30, "IE": 3e3}, "column 'GB' is in %"),
        ({"GB": 3e4, "IE": lambda time: np.where(time == time[5], 0, 3e3)}, "row 7.*IE.*a demand of 0"),
        ({"GB": 3e4, "IE": lambda time: np.where(time == time[5], np.nan, 3e3)}, "row 7.*IE"),
    ],
)
def test_wrong_demand_is_refused(tmp_path, data, columns, message):
    with pytest.raises(InputError, match=rf"demand\.csv.*{message}"):
        demand_of(write_demand(tmp_path, columns), data)


def test_a_demand_year_outside_the_weather_must_be_stated(build, tmp_path):
    file = write_demand(tmp_path, {"DE": 5e4, "DK": 4e3, "NL": 1e4}, "2023-01-01", "2023-12-31 23:00")
    with pytest.raises(
        InputError, match=r"demand\.csv: the demand is of 2023, but the weather is of 1980-2018"
    ):
        build(demand={"source": "file", "file": file})
    assert (build(demand={"source": "file", "file": file, "year": 2023}).loads_t.p_set.NL0 == 1e4).all()


def costs_of(text, folder, data, **settings):
    (folder / "costs.csv").write_text(text, encoding="utf-8")
    return technology_costs(TechnologySettings(costs_file=str(folder / "costs.csv"), **settings), data)


def test_costs_in_other_units_and_the_order_of_overrides(tmp_path, data):
    text = "Technology;Overnight cost (€/MW);Interest rate (%);Lifetime;Remarks\n"
    text += "SOLAR;300000;0;20;a guess\nonwind;800000;0;20\n"
    costs = costs_of(text, tmp_path, data, costs={"onwind": {"lifetime": 10}})
    assert costs.capital_cost[["solar", "onwind"]].tolist() == pytest.approx([15000, 80000])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("technology,lifetime\ncoal,40", "row 2.*'coal' is not one of"),
        ("technology,lifetime\nsolar,40\nsolar,30", "row 3.*already in row 2"),
        ("technology,liftime\nsolar,40", "unknown column 'liftime'"),
        ("technology,lifetime,capex\nsolar,40,300", "unknown column 'capex'"),
        ("technology,lifetime\nsolar,0", "row 2.*lifetime.*greater than 0"),
        ("technology,interest_rate\nsolar,7", "row 2.*percentage"),
        ("technology,efficiency\nsolar,0.2", "row 2.*uses no efficiency for solar"),
        ("technology,overnight_cost\nsolar,370000", "row 2.*per MW"),
        ("technology,overnight_cost (USD/kW)\nsolar,370", "is in USD/kW"),
        ("technology,overnight_cost (EUR/kW)\nH2 tank,21", "row 2.*per kWh"),
    ],
)
def test_wrong_costs_are_refused(tmp_path, data, text, message):
    with pytest.raises(InputError, match=rf"costs\.csv.*{message}"):
        costs_of(text, tmp_path, data)


def plants_of(text, folder, data, buses=BUSES, **settings):
    (folder / "plants.csv").write_text(text)
    return nodal_plants(PlantSettings(file=str(folder / "plants.csv"), **settings), buses, AREAS, data, data)[
        0
    ]


def test_only_own_plants_by_node_and_in_gigawatts(tmp_path, data):
    text = "Country,Carrier,Capacity [GW],Node\nUK,Pumped Storage,1.5,gb1\nGB,nuclear,2,\nFR,nuclear,9,"
    capacity = plants_of(text, tmp_path, data, source="none").capacity.to_series()
    assert capacity[capacity > 0].to_dict() == {("GB0", "nuclear"): 2000, ("GB1", "PHS"): 1500}


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("\nGB,coal,5", {}, "row 2.*'coal' is not one of"),
        ("\nGB,biomass,-5", {}, "row 2.*below 0"),
        ("\nGB,biomass,5000000", {}, "row 2.*the unit is MW"),
        (",lon,lat\nFR,biomass,1,,\nGB,biomass,5,52,-1", {}, "row 3.*swapped"),
        (",lon,lat\nGB,biomass,5,-1,", {}, "row 2.*both lon and lat"),
        (",node\nGB,biomass,5,IE0", {}, "row 2.*no such node in this country"),
        (",capacity_factor\nGB,PHS,5,0.3", {}, "row 2.*pumped storage has none"),
        ("\nGB,ror,5", {"source": "none"}, "row 2.*give a capacity_factor"),
        ("\nGB,nuclear,5", {"nuclear_gw": {"GB": 1}}, "row 2.*nuclear_gw"),
    ],
)
def test_wrong_plants_are_refused(tmp_path, data, text, settings, message):
    with pytest.raises(InputError, match=rf"plants\.csv.*{message}"):
        plants_of(f"country,carrier,capacity{text}", tmp_path, data, **settings)


def test_a_country_beyond_the_data_needs_own_plants_and_demand(tmp_path, data):
    buses = BUSES.replace("IE", "RO")
    with pytest.raises(InputError, match="has nothing on RO"):
        plants_of("country,carrier,capacity\nGB,biomass,5", tmp_path, data, buses)
    assert (
        plants_of("country,carrier,capacity\nRO,biomass,5", tmp_path, data, buses).capacity.loc["IE0"].sum()
        == 5
    )
    with pytest.raises(InputError, match="has no RO"):
        nodal_demand(DemandSettings(), buses, data, data)
