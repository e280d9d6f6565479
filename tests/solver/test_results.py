"""The output folder, and dispatching a plan again."""

import json

import pandas as pd
import pypsa
import pytest
from solver.small_cases import Enumeration, random_case

import dunkelflaute
from dunkelflaute import InputError, SolverOptions, Uncertainty

SETTINGS = Uncertainty(budget=1, periods=2, period_hours=24, demand_rise=0.1)


@pytest.fixture(scope="module")
def case():
    case = random_case(30)
    case.add("Generator", "=cmd|' /c calc'!A0", bus="b", p_nom=5, marginal_cost=1)
    case.meta = {"dunkelflaute": {"case_format": 1, "weather": "synthetic", "notes": ["Made up."]}}
    return case


@pytest.fixture(scope="module")
def result(case):
    return dunkelflaute.solve(case, SETTINGS, SolverOptions(gap=1e-6))


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("résultat à")
    result.write(folder, record={"inputs": {"case.nc": "abc"}})
    return folder


def summary_of(folder):
    table = pd.read_csv(folder / "summary.csv")
    assert list(table.columns) == ["metric", "value", "unit"]
    return table.set_index("metric").value


def test_plain_pypsa_gives_the_operating_cost(folder):
    network = pypsa.Network(folder / "network.nc")
    assert network.buses_t.p[["a", "b", "c"]].sum(axis=1).abs().max() < 1e-5
    network.optimize.fix_optimal_capacities()
    network.generators["p_nom"] += 1e-6
    network.optimize(include_objective_constant=False, log_to_console=False)
    assert network.objective == pytest.approx(float(summary_of(folder).operating_cost), rel=1e-5)


def test_prices_follow_the_merit_order(result):
    network = result.network
    output, generators = network.generators_t.p, network.generators
    spare = network.get_switchable_as_dense("Generator", "p_max_pu") * generators.p_nom_opt - output
    margin = network.buses_t.marginal_price[generators.bus].to_numpy() - generators.marginal_cost.to_numpy()
    assert margin[output[generators.index] > 1e-3].min() >= -1e-6
    assert margin[spare[generators.index] > 1e-3].max() <= 1e-6
    assert ((output > 1e-3) & (spare > 1e-3))[generators.index[generators.marginal_cost > 0]].any(axis=None)


def test_costs_sum_to_the_total(folder):
    costs, summary = pd.read_csv(folder / "costs.csv"), summary_of(folder)
    assert costs.cost.sum() == pytest.approx(float(summary.total_cost), rel=1e-9)
    assert costs[costs.kind == "fixed O&M"].name.tolist() == ["gas"]


def test_every_table_names_the_weather(folder):
    assert summary_of(folder).weather == "synthetic"
    for name in ("capacities", "costs", "worst_case", "iterations", "events"):
        assert set(pd.read_csv(folder / f"{name}.csv").weather) == {"synthetic"}
    assert pypsa.Network(folder / "network.nc").meta["dunkelflaute"]["weather"] == "synthetic"


def test_names_cannot_become_formulas(folder):
    assert "'=cmd|' /c calc'!A0" in pd.read_csv(folder / "capacities.csv").name.tolist()


def test_settings_and_versions_are_recorded(folder):
    record = json.loads((folder / "settings.json").read_text())
    assert Uncertainty(**record["uncertainty"]) == SETTINGS
    assert record["versions"]["pypsa"] == pypsa.__version__
    assert (record["inputs"], record["result_format"]) == ({"case.nc": "abc"}, 1)


def test_the_case_is_left_unchanged(case, result):
    assert not case.is_solved and "p_max_pu_reference" not in case.generators_t
    assert case.generators_t.p_max_pu.equals(random_case(30).generators_t.p_max_pu)


def test_a_failed_write_leaves_no_summary(result, tmp_path, monkeypatch):
    result.write(tmp_path)

    def disk_full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", disk_full)
    with pytest.raises(OSError):
        result.write(tmp_path)
    assert not (tmp_path / "summary.csv").exists() and not list(tmp_path.glob(".*"))


def test_a_new_plan_does_not_inherit_the_old_ones_replay(result, tmp_path):
    for name in ("replay.csv", "years.csv"):
        (tmp_path / name).write_text("of an earlier plan")
    result.write(tmp_path)
    assert not (tmp_path / "replay.csv").exists() and not (tmp_path / "years.csv").exists()


@pytest.mark.long
def test_dispatch_under_other_events(case, result, folder):
    truth = Enumeration(case, SETTINGS)
    assert dunkelflaute.dispatch(folder / "network.nc").objective == pytest.approx(
        result.summary["total_cost"], rel=1e-6
    )
    for events in ([], [("wind", "b", 2), ("solar", "c", 1)]):
        table = pd.DataFrame(events, columns=["group", "region", "period"])
        again = dunkelflaute.dispatch(folder / "network.nc", events=table, uncertainty=SETTINGS)
        expected = truth.cost(
            result.network, [(group, region, period - 1, 1) for group, region, period in events]
        )
        assert again.objective == pytest.approx(expected, rel=1e-6)


def test_dispatch_refuses_unknown_events_and_unsolved_networks(case, result):
    with pytest.raises(InputError, match="region 'z'"):
        dunkelflaute.dispatch(
            result.network, events=result.worst_case.assign(region="z"), uncertainty=SETTINGS
        )
    with pytest.raises(InputError, match="solve it first"):
        dunkelflaute.dispatch(case)
