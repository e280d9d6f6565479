"""One meaning of demand not served: in the limit, the tables, the terminal and the report."""

import pandas as pd
import pytest
from solver.random_checks import forced_reduction
from solver.years.towns import gas_town, town

import dunkelflaute
from dunkelflaute import InputError, SolverOptions, Uncertainty
from dunkelflaute._cli import main
from dunkelflaute._results.scenario import read_scenarios
from dunkelflaute._results.summary import summary_table


def lull(carrier):
    """Shedding half of the second day's load, for 12,000 EUR, is cheaper than more wind."""
    n = town([1.0, 0.5])
    n.generators.loc["wind", "p_nom_min"] = 100
    n.add("Generator", "shed", bus="town", carrier=carrier, p_nom=100, marginal_cost=10)
    return n


def not_served(result, years, folder):
    """In years.csv, in a replay, and in the summary of the report."""
    result.write(folder)
    tables = result.years, dunkelflaute.replay(folder, years), summary_table(read_scenarios({"plan": folder}))
    return [table.energy_not_served_mwh.item() for table in tables]


@pytest.mark.long
@pytest.mark.parametrize(("carrier", "named"), [("Load_shedding", None), ("outage", ["out*"])])
def test_shedding_goes_by_a_usual_name_or_by_the_users(carrier, named, tmp_path):
    years = [lull(carrier)]
    result = dunkelflaute.solve(years, Uncertainty(risk="worst", shedding=named))
    assert not_served(result, years, tmp_path) == pytest.approx([1_200] * 3)
    assert f"{carrier} (shed)" in result.summary["shedding"]


@pytest.mark.parametrize("sink", [{"sign": -1}, {"p_min_pu": -1, "p_max_pu": 0}])
def test_a_sink_cancels_no_shedding(sink, tmp_path):
    """Wind must run, so its surplus is dumped. 1 % of demand is 48 MWh, which leaves 98 MW to serve."""
    year = lull("load")
    year.generators_t.p_min_pu["wind"] = year.generators_t.p_max_pu["wind"]
    year.add("Generator", "sink", bus="town", carrier="load", p_nom=1e3, **sink)
    result = dunkelflaute.solve([year], Uncertainty(risk="worst", max_unserved=0.01))
    assert result.network.generators.p_nom_opt["wind"] == pytest.approx(196)
    assert not_served(result, [year], tmp_path) == pytest.approx([48] * 3)
    assert result.summary["shedding"].endswith("no energy: load (sink).")


def test_tonnes_are_neither_demand_nor_shedding(tmp_path):
    year = lull("load")
    year.add("Bus", ["co2", "steel"], carrier=["co2 stored", "steel"], unit=["", "t"])
    year.add("Load", ["co2", "steel"], bus=["co2", "steel"], p_set=5)
    year.add("Generator", ["co2", "steel"], bus=["co2", "steel"], carrier="load", p_nom=10, marginal_cost=1)
    result = dunkelflaute.solve([year], Uncertainty(risk="worst"))
    assert not_served(result, [year], tmp_path) == pytest.approx([1_200] * 3)
    assert result.years.energy_not_served_percent.item() == pytest.approx(25)


@pytest.mark.long
def test_without_shedding_nothing_claims_that_all_demand_is_served(tmp_path, capsys):
    lull("mystery").export_to_netcdf(year := tmp_path / "2001.nc")
    main(["solve", str(year), "--risk", "worst", "--out", str(folder := tmp_path / "plan")])
    main(["replay", str(folder), str(year)])
    main(["report", str(folder), "--out", str(tmp_path / "report.html")])
    for text in (capsys.readouterr().err, (tmp_path / "report.html").read_text()):
        assert "No generator counts as load shedding" in text
        for claim in ("serves all demand", ", all demand is served", "sheds no load"):
            assert claim not in text


def test_shedding_that_cannot_be_limited_is_refused():
    with pytest.raises(InputError, match=r"no generator has the carrier 'outage'.*its carriers are onwind"):
        dunkelflaute.solve([gas_town(30)], Uncertainty(risk="worst", shedding=["outage"]))
    year = lull("load")
    year.generators.loc["shed", "p_min_pu"] = -1
    with pytest.raises(InputError, match="'shed' has a negative p_min_pu"):
        dunkelflaute.solve([year], Uncertainty(risk="worst", max_unserved=0.1))


@pytest.mark.long
@pytest.mark.parametrize(("limit", "price"), [(0, 10), (1e-9, 10), (1e-8, 3), (1e-7, 30), (None, 1e4)])
def test_an_interior_points_traces_are_no_shedding(limit, price):
    years = {name: town([1.0, low, 0.7, 0.9] * 10, step=6) for name, low in (("a", 0.5), ("b", 0.6))}
    for year in years.values():
        year.generators.loc["wind", "marginal_cost"] = 1
        year.add(
            "Generator",
            "shed",
            bus="town",
            carrier="load",
            p_nom=100,
            marginal_cost=pd.Series(price, year.snapshots),
        )
    with forced_reduction(interior=True):
        result = dunkelflaute.solve(years, Uncertainty(risk="worst", max_unserved=limit), SolverOptions())
    optimum = 200 * 1_000 + 24_000
    assert (
        result.summary["lower_bound"]
        <= optimum
        <= result.summary["upper_bound"] * (1 + 1e-6)
        <= 1.011 * optimum
    )
    assert result.years.energy_not_served_mwh[1] == 0
    assert limit is None or result.years.energy_not_served_mwh[0] <= limit * 24_000
