"""Years whose investment data differ, against hand calculations."""

import numpy as np
import pytest
from solver.years.towns import town

import dunkelflaute
from dunkelflaute import InputError, Uncertainty
from dunkelflaute._solver.years.statics import adopt, note_adoption


def pair(cost):
    """The second year is the dearer, and needs 400 MW of wind. Its gas costs too much to be burnt."""
    years = {"2001": town([0.5, 0.5]), "2002": town([0.5, 0.25])}
    for name, year in years.items():
        year.name = name
        year.add("Generator", "gas", bus="town", p_nom=10, marginal_cost=1_000)
    years["2002"].generators.loc["wind", "capital_cost"] = cost
    return years


def test_a_small_difference_takes_the_first_years_number_in_plan_and_replay(tmp_path, caplog):
    years = pair(1_005)
    for year, price in zip(years.values(), (1.0, 2.0), strict=True):
        year.add("Generator", "waste", bus="town", p_nom=1, p_min_pu=1, marginal_cost=price)
    result = dunkelflaute.solve(years, Uncertainty(risk="worst"))
    expected = [1_000 * 99 / 0.25 + 48 * price for price in (1, 2)]
    assert result.years.total_cost.tolist() == pytest.approx(expected)
    assert (
        result.summary["dearest_year"] == "2002" and result.network.generators.capital_cost["wind"] == 1_000
    )
    for text in (result.summary["notes"], caplog.text):
        assert (
            "(0.50 %) is in network '2002': the capital_cost of its Generator 'wind' is 1005, not 1000"
            in text
        )
    assert years["2002"].generators.capital_cost["wind"] == 1_005
    result.write(tmp_path)
    assert dunkelflaute.replay(tmp_path, years).total_cost.tolist() == pytest.approx(expected)
    years["2002"].generators.loc["gas", "p_nom"] = 10.2
    with pytest.raises(
        InputError, match=r"p_nom of its Generator 'gas' is 10\.2, not 10.*--static-from YEAR"
    ):
        dunkelflaute.replay(tmp_path, years)


@pytest.mark.long
def test_a_named_year_gives_its_numbers_whatever_the_difference(tmp_path):
    years = pair(1_500)
    files = [tmp_path / name / "base.nc" for name in years]
    for file, year in zip(files, years.values(), strict=True):
        file.parent.mkdir()
        year.export_to_netcdf(file)
    result = dunkelflaute.solve(files, Uncertainty(risk="worst", static_from=2002))
    assert result.years.year.tolist() == ["2001", "2002"]
    assert result.summary["total_cost"] == pytest.approx(1_500 * 400)
    assert f"from {files[1]}, whatever the difference" in result.summary["notes"]
    result.write(tmp_path)
    assert dunkelflaute.replay(tmp_path, years).total_cost.tolist() == pytest.approx([1_500 * 400] * 2)

    case = dunkelflaute.build_case(years, "bus", Uncertainty(period_hours=24, static_from="2002"))
    assert case.generators.capital_cost["wind"] == 1_500
    assert "whatever the difference" in " ".join(case.meta["dunkelflaute"]["notes"])
    with pytest.raises(InputError, match="needs a risk"):
        dunkelflaute.solve(case, Uncertainty(static_from="2002"))
    with pytest.raises(InputError, match="'1999' is none of the years 2001, 2002"):
        dunkelflaute.solve(years, Uncertainty(risk="worst", static_from="1999"))


def test_noise_on_a_free_link_is_a_small_difference():
    one, other = pair(1_000).values()
    for year, cost in ((one, 0.0), (other, 0.105 * 200)):
        year.add("Bus", "far")
        year.add(
            "Link", "cable", bus0="town", bus1="far", length=200, p_nom_extendable=True, capital_cost=cost
        )
        year.calculate_dependent_values()
    adopted = adopt(one, "one", other, "other", is_forced=False)
    assert other.links.capital_cost["cable"] == 0
    assert "noisy_costs" in note_adoption([None, adopted], "one", is_forced=False)[0]


def test_what_only_operation_reads_stays_each_years_own():
    one, other = pair(1_000).values()
    for year, factor in ((one, 1.0), (other, 1.005)):
        year.add("Carrier", "onwind")
        for kind in ("operational_limit", "tech_capacity_expansion_limit"):
            year.add(
                "GlobalConstraint",
                kind,
                type=kind,
                carrier_attribute="onwind",
                sense="<=",
                constant=1e4 * factor,
            )
    adopt(one, "one", other, "other", is_forced=False)
    assert other.global_constraints.constant.tolist() == pytest.approx([10_050, 10_000])


@pytest.mark.parametrize(
    ("column", "value"), [("sign", -1.0), ("carrier", "coal"), ("p_nom_extendable", True)]
)
def test_another_asset_is_refused_even_by_force(column, value):
    one, other = pair(1_000).values()
    other.generators.loc["gas", column] = value
    with pytest.raises(InputError, match=f"the {column} of its Generator 'gas'") as refusal:
        adopt(one, "one", other, "other", is_forced=True)
    assert "--static-from" not in str(refusal.value)


def test_force_also_takes_a_limit_that_one_year_lacks():
    one, other = pair(1_000).values()
    other.generators.loc["wind", "p_nom_max"] = 5.0
    assert adopt(one, "one", other, "other", is_forced=True).share == np.inf
    assert other.generators.p_nom_max["wind"] == np.inf
