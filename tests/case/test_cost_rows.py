"""Each row of a cost table in the long format is used, refused by name, or can change no cost."""

import pytest

from dunkelflaute._case.costs import technology_costs
from dunkelflaute._case.settings import TechnologySettings
from dunkelflaute._errors import InputError

HEADER = "technology,parameter,value,unit\n"
TOTALS = "onwind,capital_cost,150000,EUR/MW/a\nonwind,marginal_cost,4.5,EUR/MWh\n"


@pytest.fixture
def costs(tmp_path, data):
    def read(rows, header=HEADER, **settings):
        (tmp_path / "costs.csv").write_text(header + rows, encoding="utf-8")
        return technology_costs(TechnologySettings(costs_file=str(tmp_path / "costs.csv"), **settings), data)

    return read


def test_totals_reach_the_case_and_its_notes(build, tmp_path):
    rows = TOTALS + "onwind,investment,900,EUR/kW\nonwind,FOM,2,%/year\nCCGT,VOM,4,EUR/MWh\n"
    (tmp_path / "costs.csv").write_text(HEADER + rows)
    n = build(technologies={"costs_file": str(tmp_path / "costs.csv")}, time={"step_hours": 24})
    wind = n.generators.loc["DE0 onwind", ["capital_cost", "fom_cost", "marginal_cost"]]
    assert wind.tolist() == pytest.approx([150_000, 0, 4.5])
    notes = " ".join(n.meta["dunkelflaute"]["notes"])
    assert "capital_cost of onwind includes fixed O&M" in notes and "left out: CCGT." in notes


@pytest.mark.parametrize(
    ("rows", "technology", "column", "value"),
    [
        ("Onwind,Capital cost,150,€/kW/year", "onwind", "capital_cost", 150_000),
        ("battery storage,capital_cost,7000,EUR/MWh/a", "battery storage", "capital_cost", 7000),
        (
            "offwind,capital_cost,200,EUR/kW/a\noffwind-ac-station,capital_cost,30,EUR/kW/a",
            "offwind",
            "capital_cost",
            230_000,
        ),
        ("OCGT,marginal_cost,80,EUR/MWh", "gas turbine", "marginal_cost", 80),
        ("OCGT,marginal_cost,80,EUR/MWh", "H2 turbine", "marginal_cost", 0),
        ("gas,fuel,43,EUR/MWh_th", "gas turbine", "marginal_cost", 106),
        ("uranium,fuel,3.3,EUR/MWh_th", "nuclear", "marginal_cost", 10),
        ("electrolyser,efficiency,0.6,per\xa0unit", "electrolyser", "efficiency", 0.6),
        ("H2 turbine,efficiency,50,%\nOCGT,efficiency,40,%", "H2 turbine", "efficiency", 0.5),
        ("solar,investment,400,EUR/kW\nsolar,FOM,1,%/year", "solar", "fom_cost", 4000),
        (
            "solar,investment,9,EUR/kW\nsolar-utility,investment,400,EUR/kW\nsolar-utility,FOM,1,%",
            "solar",
            "fom_cost",
            4000,
        ),
        ("solar,marginal_cost,2,EUR/MWh\nsolar-utility,investment,400,EUR/kW", "solar", "marginal_cost", 2),
        ("hydro,marginal_cost,0,EUR/MWh\nhydro,efficiency,0.9,per unit", "reservoir", "marginal_cost", 0),
    ],
)
def test_rows_that_are_used(costs, rows, technology, column, value):
    assert costs(rows).loc[technology, column] == pytest.approx(value)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("solar,capital_cost,400,EUR/kW", "no unit for the capital_cost of solar.*each year"),
        ("solar,investment,40,EUR/kW/a", "no unit for the investment of solar.*paid once"),
        ("hydro,capital_cost,40,EUR/kW/a", "not use the capital_cost of hydro"),
        ("electrolysis,VOM,2,EUR/MWh", "not use the VOM of electrolysis"),
        ("battery inverter,marginal_cost,2,EUR/MWh", "not use the marginal_cost of battery inverter"),
        ("battery storage,efficiency,0.9,per unit", "not use the efficiency of battery storage"),
        ("OCGT,fuel,30,EUR/MWh", "not use the fuel of OCGT"),
        ("onwind,WACC,0,per unit", "not use the WACC of onwind"),
        ("offwind-ac-station,investment,700,EUR/kW", "not use the investment of offwind-ac-station"),
        ("offwind-ac-station,investment,7,EUR/kW\noffwind,capital_cost,200,EUR/kW/a", "needs one too"),
        ("gas,CO2 intensity,0.25,tCO2/MWh_th", "fixed at 0.198"),
        ("all,discount rate,0.05,per unit", "for each technology"),
        ("ofwind,investment,1500,EUR/kW", "no 'ofwind'; is it offwind"),
        ("onwind,marginal_cost,1,EUR/MWh", "given twice, also in row 3"),
    ],
)
def test_rows_that_are_refused(costs, row, message):
    with pytest.raises(InputError, match=f"costs.csv.*row 4.*{message}"):
        costs(TOTALS + row)


@pytest.mark.parametrize("column", ["scenario", "planning_horizon"])
def test_the_column_that_tells_two_rows_apart_is_named(costs, column):
    rows = "solar,lifetime,20,years,one,a\nsolar,lifetime,30,years,other,b\n"
    with pytest.raises(InputError, match=rf"row 3.*differs in the column '{column}' \(one and other\); keep"):
        costs(rows, f"technology,parameter,value,unit,{column},source\n")


@pytest.mark.parametrize("figure", ["lifetime", "variable_om"])
def test_a_setting_that_a_total_would_hide_is_refused(costs, figure):
    with pytest.raises(InputError, match=f"technologies.costs.onwind: {figure} would change nothing"):
        costs(TOTALS, costs={"onwind": {figure: 20}})


@pytest.mark.parametrize("year", [2030, 2050])
def test_the_whole_of_technology_data_is_accepted_as_a_users_table(shared, data, year):
    pinned = TechnologySettings(technology_data=year)
    own = TechnologySettings(costs_file=str(shared / "data" / pinned.technology_data_file()))
    assert technology_costs(own, data).equals(technology_costs(pinned, data, shared / "data"))
