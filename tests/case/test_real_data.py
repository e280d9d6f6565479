"""The public files, read a second way, and the built-in figures that cite them."""

import csv

import pandas as pd
import pytest

from dunkelflaute._case.fleet import public_fleet
from dunkelflaute._case.hydro import seasons
from dunkelflaute._case.settings import POWERPLANTMATCHING, DemandSettings, PlantSettings
from dunkelflaute._grid.provenance import project_table


def hourly_load(mirror, country):
    with (mirror / DemandSettings(source="dispaset").pinned_files([country])[0]).open() as file:
        return {time: float(load) for time, load in csv.reader(file)}


@pytest.mark.long
def test_the_british_isles_from_public_files(build, shared):
    mirror = shared / "data"
    n = build(
        mirror=mirror,
        time={"step_hours": 4},
        regions={"countries": ["GB", "IE"]},
        grid={"source": "entsoe"},
        clustering={"nodes": 5},
        demand={"source": "dispaset"},
        plants={"source": "powerplantmatching"},
    )
    load = hourly_load(mirror, "GB")
    british = n.loads_t.p_set.filter(like="GB").sum(axis=1)
    assert british["2050-03-01 04:00"] == pytest.approx(
        sum(load[f"2016-03-01 0{h}:00:00"] for h in range(4, 8)) / 4
    )
    assert british.sum() * 4 == pytest.approx(sum(mw for time, mw in load.items() if "-02-29" not in time))
    assert n.storage_units.p_nom.filter(like="GB").sum() == 1728 + 384 + 320 + 440
    assert n.storage_units.p_nom["GB0 PHS"] == 320 + 440  # Foyers and Cruachan, in Scotland
    assert n.generators.p_nom[n.generators.carrier == "nuclear"].sum() == pytest.approx(11000)
    assert not n.meta["dunkelflaute"]["synthetic"]


def test_the_builtin_totals_are_those_of_their_sources(shared, data):
    mirror, table = shared / "data", project_table(data, "countries.csv").set_index("country")
    plants, generation, _ = public_fleet(data, mirror)
    totals = plants.groupby(["country", "carrier"]).capacity_mw.sum() / 1000
    for country, row in table.iterrows():
        assert row.demand_twh == pytest.approx(sum(hourly_load(mirror, country).values()) / 1e6, abs=0.51)
        assert row.hydro_twh == pytest.approx(generation[country], abs=0.051)
        for carrier in ("biomass", "ror", "reservoir", "PHS"):
            assert row[f"{carrier}_gw"] == pytest.approx(totals.get((country, carrier), 0), abs=0.0051)


def test_each_correction_hits_the_plant_that_it_names(shared, data):
    names = pd.read_csv(shared / "data" / POWERPLANTMATCHING, index_col="id").Name
    corrections = project_table(data, "plant_corrections.csv")
    assert names[corrections.id].tolist() == corrections.name.tolist()


def test_no_large_plant_is_listed_twice(shared, data):
    plants = public_fleet(data, shared / "data")[0].query("capacity_mw > 150")
    plants["fuel"] = plants.carrier.replace(["ror", "reservoir", "PHS"], "hydro")
    pairs = plants.reset_index().merge(plants.reset_index(), on="fuel").query("id_x < id_y")
    twins = pairs.query(
        "abs(lat_x - lat_y) < 0.02 and abs(lon_x - lon_y) < 0.03 and 0.85 < capacity_mw_x / capacity_mw_y < 1.15"
    )
    assert twins[["id_x", "id_y"]].to_numpy().tolist() == []


def test_alpine_rivers_peak_in_summer_and_the_finnish_inflow_is_rescaled(shared, data):
    settings = PlantSettings(source="powerplantmatching", reservoir="seasonal")
    shapes, _ = seasons(settings, ["CH", "FI", "PT"], data, shared / "data")
    assert shapes["CH", "ror"].argmax() + 1 in (6, 7) and shapes["PT", "ror"].argmax() + 1 in (1, 2, 3)
    assert shapes["FI", "reservoir"].mean() == pytest.approx(1, abs=0.02)
