"""What years may differ in, and that each is then solved with its own numbers."""

import logging

import pandas as pd
import pytest
from solver.random_checks import forced_reduction
from solver.years.towns import gas_town, town

import dunkelflaute
from dunkelflaute import InputError, SolverOptions, Uncertainty

WORST = Uncertainty(risk="worst")


def test_a_price_may_be_a_series_in_one_year_and_a_number_in_others(tmp_path):
    years = {"a": gas_town([20, 20]), "b": gas_town(30), "c": gas_town(300)}
    result = dunkelflaute.solve(years, WORST)
    costs = [100 * 1_000 + 2_400 * price for price in (20, 30, 300)]  # The dearest year builds 100 MW.
    assert result.years.total_cost.tolist() == pytest.approx(costs)
    assert result.summary["upper_bound"] == pytest.approx(costs[-1])
    assert "differ in generators.marginal_cost" in result.summary["notes"]
    result.write(tmp_path)
    assert dunkelflaute.replay(tmp_path, years).total_cost.tolist() == pytest.approx(costs)


@pytest.mark.long
def test_a_first_level_may_differ_and_so_may_what_no_model_reads():
    years = {"full": gas_town(100), "low": gas_town(100)}
    for (name, year), level in zip(years.items(), (2_400, 400), strict=True):
        year.add("Store", "lake", bus="town", e_nom=2_400, e_initial=level, e_max_pu=1.0)
        year.generators["remark"], year.generators["p_nom_max"] = name, [100, level]
    result = dunkelflaute.solve(years, WORST)
    assert result.years.operating_cost.tolist() == pytest.approx([0, 2_000 * 100])


def in_period(period):
    def change(n):
        n.investment_periods = [period]

    return change


def limited(size):
    def change(n):
        n.add("Carrier", "onwind")
        n.buses["nom_max_onwind"] = size

    return change


def capped(size):
    def change(n):
        kind = "tech_capacity_expansion_limit"
        n.add("GlobalConstraint", "land", type=kind, carrier_attribute="onwind", sense="<=", constant=size)

    return change


@pytest.mark.long
@pytest.mark.parametrize(
    ("change", "values", "cause"),
    [
        (in_period, (2030, 2040), r"its investment periods are \[2040\], not \[2030\]"),
        (limited, (500.0, 50.0), "the nom_max_onwind of its Bus 'town' is 50.0, not 500.0"),
        (capped, (500.0, 50.0), "the constant of its GlobalConstraint 'land' is 50.0, not 500.0"),
    ],
)
def test_what_investment_reads_may_not_differ(change, values, cause):
    years = [gas_town(30), gas_town(30)]
    for year, value in zip(years, values, strict=True):
        change(value)(year)
    with pytest.raises(InputError, match=cause):
        dunkelflaute.solve(years, WORST)


@pytest.mark.long
def test_a_solved_year_goes_with_an_unsolved_one():
    years = [gas_town(30), gas_town(30)]
    for year in years:
        year.add("Bus", "coast")
        year.add("Line", "line", bus0="town", bus1="coast", x=0.1, s_nom=500)
        year.generators.loc["wind", "bus"] = "coast"
    years[1].optimize(include_objective_constant=False, log_to_console=False)
    result = dunkelflaute.solve(years, Uncertainty(risk="mean"))
    assert result.summary["total_cost"] == pytest.approx(years[1].objective)


@pytest.mark.long
def test_a_checkpoint_is_not_resumed_if_more_may_be_shed(tmp_path, caplog):
    """Both have the same net load, but 5 % of the gross one is more."""
    costs = []
    for rooftop in (0.0, 100.0):
        year = town([1.0, 1.0], demand=100 + rooftop)
        year.add("Load", "rooftop", bus="town", p_set=-rooftop)
        year.add("Generator", "shed", bus="town", carrier="load", p_nom=500, marginal_cost=1)
        settings = Uncertainty(risk="mean", max_unserved=0.05)
        with caplog.at_level(logging.INFO, "dunkelflaute"):
            result = dunkelflaute.solve([year], settings, checkpoint=tmp_path / "saved.npz")
        costs.append(result.summary["lower_bound"])
    assert "resuming" not in caplog.text
    assert costs == pytest.approx([95 * 1_000 + 5 * 48, 90 * 1_000 + 10 * 48])


def test_the_dearest_of_like_years_is_one_year_in_all_files():
    """The polish makes a year cheaper by more than these differ."""
    years = {name: town([1.0, 0.2, 0.6, 0.0] * 10, step=6) for name in "ab"}
    for year in years.values():
        year.add("Generator", ["gas", "oil"], bus="town", p_nom=100, marginal_cost=[50, 80])
    years["b"].generators_t.p_max_pu.iloc[1] += 1e-7
    with forced_reduction(interior=True):
        result = dunkelflaute.solve(years, WORST, SolverOptions(gap=0.05))
    table, summary = result.years.set_index("year").total_cost, result.summary
    assert summary["dearest_year"] == table.idxmax() == "a"
    assert summary["total_cost"] == table["a"] == pytest.approx(result.costs.cost.sum(), rel=1e-9)


@pytest.mark.long
def test_a_replay_goes_on_after_a_year_whose_limits_cross(tmp_path):
    years = {name: gas_town(30) for name in ("wet", "dry", "damp")}
    for year, water in zip(years.values(), (1.0, 0.1, 0.5), strict=True):
        flow = pd.Series(water, year.snapshots)
        year.add("Generator", "river", bus="town", p_nom=10, p_min_pu=0.2, p_max_pu=flow)
    dunkelflaute.solve([years["wet"]], WORST).write(tmp_path)
    table = dunkelflaute.replay(tmp_path, years)
    assert table.status.tolist() == ["dispatched", "infeasible", "dispatched"]
    assert table.total_cost[[0, 2]].tolist() == pytest.approx([48 * 90 * 30, 48 * 95 * 30])
