"""PyPSA-Eur's rules against plain PyPSA with constraints that are written out here."""

import numpy as np
import pandas as pd
import pypsa
import pytest
import scipy.sparse as sp
from own_years import sector_coupled
from own_years.sector_coupled import BATTERY, CABLE, HEAT, NODES, SHARE, SOUTH, TANK
from pytest import approx
from results.pages import Page
from solver.random_checks import forced_reduction
from solver.small_cases import MODEL_OPTIONS, _constant, _minimum

from dunkelflaute import SolverOptions, Uncertainty, solve
from dunkelflaute._cli import main

TANGENTS = {"mode": "tangents", "segments": 2}
ITALY = "data/SPSUnipi/pypsa2smspp/*/test/configs/data/develop/base_s_5_elec_1h.nc"


def model_by_hand(n):
    n.generators_t.p_max_pu[n.generators_t.p_max_pu <= 0.01] = 0.0
    n.add("Generator", [*NODES, HEAT], suffix=" shed", bus=[*NODES, HEAT], p_nom=1e5,
          marginal_cost=[400, 400, 400, 300])  # fmt: skip
    m = n.optimize.create_model(**MODEL_OPTIONS, transmission_losses=TANGENTS)

    def size(name, variable="Link-p_nom"):
        return m[variable].sel(name=name, drop=True)

    solar, trackers = (size(f"{SOUTH} {carrier}", "Generator-p_nom") for carrier in ("solar", "solar-hsat"))
    last = m["Store-e"].isel(snapshot=-1, drop=True)
    for name, constraint in {
        "cable": size(CABLE) - size(f"{CABLE}-reversed") == 0,
        "battery": size(f"{BATTERY} charger") - 0.95 * size(f"{BATTERY} discharger") == 0,
        "tank power": size(f"{TANK} charger") - 0.9 * size(f"{TANK} discharger") == 0,
        "tank hours": size(TANK, "Store-e_nom") - 30 * size(f"{TANK} charger") == 0,
        "land": solar + 1.25 * trackers <= 4000,
        "emitted": last.sel(name="co2 atmosphere", drop=True) <= 1e5 * SHARE,
        "sequestered": last.sel(name="co2 sequestered", drop=True) <= 3e5 * SHARE,
    }.items():
        m.add_constraints(constraint, name=name)
    return m


class MeanOfYears:
    """One program of all years, in which each has the same weight."""

    def __init__(self, years):
        self.constant, models = _constant(years[0]), [model_by_hand(n) for n in years]
        self.model, self.years = models[0], [model.matrices for model in models]
        self.capacities = pd.concat(
            {
                key.split("-")[0]: v.labels.to_pandas()
                for key, v in self.model.variables.items()
                if "_nom" in key
            }
        )

    def optimum(self, without="no row"):
        """The cost and the capacities, without the rows whose name starts so."""
        first, count = np.isin(self.years[0].vlabels, self.capacities), len(self.years)
        dropped = [
            c.labels.to_numpy().ravel() for k, c in self.model.constraints.items() if k.startswith(without)
        ]
        blocks, lower, upper = [], [], []
        for place, year in enumerate(self.years):
            matrix, is_dropped = sp.csr_array(year.A), np.isin(year.clabels, np.concatenate([[], *dropped]))
            blocks.append(
                [matrix[:, first], *(matrix[:, ~first] if i == place else None for i in range(count))]
            )
            lower.append(np.where((year.sense == "<") | is_dropped, -np.inf, year.b))
            upper.append(np.where((year.sense == ">") | is_dropped, np.inf, year.b))

        def stacked(attribute, weight=1):
            own = [weight * getattr(year, attribute)[~first] for year in self.years]
            return np.concatenate([getattr(self.years[0], attribute)[first], *own])

        rows = sp.block_array(blocks), np.concatenate(lower), np.concatenate(upper)
        cost, values = _minimum(stacked("c", 1 / count), *rows, stacked("lb"), stacked("ub"))
        sizes = pd.Series(values[: first.sum()], self.years[0].vlabels[first])
        return cost + self.constant, self.capacities.map(sizes)


@pytest.fixture(scope="module")
def truth():
    return MeanOfYears(list(sector_coupled.years(2).values()))


@pytest.fixture(scope="module")
def years():
    return sector_coupled.years(2)


@pytest.mark.parametrize(
    "rule",
    ["cable", "battery", "tank power", "tank hours", "land", "emitted", "sequestered", "Line-loss_tangents"],
)
def test_each_rule_binds_in_the_made_up_system(truth, rule):
    assert truth.optimum(without=rule)[0] < (1 - 1e-4) * truth.optimum()[0]


def test_a_sector_coupled_system_gets_the_cost_and_capacities_of_plain_pypsa(truth, years):
    cost, capacities = truth.optimum()
    result = solve(years, Uncertainty(risk="mean"), SolverOptions(gap=1e-7))
    assert result.summary["total_cost"] == approx(cost, rel=1e-6)
    built = result.capacities.set_index(["component", "name"]).optimal
    assert built[capacities.index].tolist() == approx(capacities.tolist(), rel=1e-3, abs=0.01)
    assert result.years.energy_not_served_percent.max() > 0
    assert result.network.global_constraints.mu["co2_sequestration_limit"] > 0


@pytest.mark.long
def test_it_goes_to_a_report_by_commands_alone(years, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = [f"{name}.nc" for name in years]
    for network, file in zip(years.values(), files, strict=True):
        network.export_to_netcdf(file)
    main(["solve", *files, "--risk", "worst", "--out", "plan"])
    main(["replay", "plan", *files])
    main(["report", "plan", "--out", "report.html"])
    planned, replayed = (
        pd.read_csv(f"plan/{table}.csv").total_cost.tolist() for table in ("years", "replay")
    )
    assert replayed == approx(planned, rel=1e-6)
    for text in (capsys.readouterr().err, Page(tmp_path / "report.html").text):
        assert text.count("As in PyPSA-Eur") >= 8
    with pytest.raises(SystemExit):
        main(["replay", "plan", *files, "--rules", "plain"])
    assert "made with the rules 'auto', not 'plain'" in capsys.readouterr().err


@pytest.mark.slow
def test_its_bounds_hold_with_reduction(truth, years):
    with forced_reduction(interior=True):
        result = solve(years, Uncertainty(risk="mean"), SolverOptions(gap=0.01))
    lower, upper = result.summary["lower_bound"], result.summary["upper_bound"]
    assert result.iterations.master_steps[0] < len(result.network.snapshots)
    assert 0.99 * upper <= lower <= (1 + 1e-7) * truth.optimum()[0] <= (1 + 1e-6) * upper


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "cost"), [("reversed-links", 21_493_419), ("line-losses", 18_900_801)])
def test_years_from_outside(shared, folder, cost):
    years = sorted((shared / "faults" / folder).glob("*.nc"))
    result = solve(years, Uncertainty(risk="worst"), SolverOptions(gap=1e-7))
    assert result.summary["total_cost"] == approx(cost, abs=3)


@pytest.mark.slow
def test_italy_equals_plain_pypsa_with_the_same_rules(shared):
    """In every 49th hour, since plain PyPSA is slow with all of them."""
    n = pypsa.Network(next(shared.glob(ITALY)))
    n.set_snapshots(n.snapshots[::49])
    n.snapshot_weightings.loc[:, :] = 8760 / len(n.snapshots)
    n.snapshot_weightings["stores"] = 1.0
    # A cap on gas makes sun and batteries matter.
    n.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=2e6)
    result = solve(n, Uncertainty(), SolverOptions(gap=1e-6))

    n.storage_units_t.inflow[n.storage_units_t.inflow <= 0.01] = 0.0
    n.add("Generator", n.buses.index, suffix=" shed", bus=n.buses.index, p_nom=1e6, marginal_cost=1e5)
    m = n.optimize.create_model(**MODEL_OPTIONS, transmission_losses=TANGENTS)
    for bus in n.buses.index[n.buses.carrier == "AC"]:
        charger, discharger = (f"{bus} battery {part}" for part in ("charger", "discharger"))
        solar, trackers = f"{bus} 0 solar", f"{bus} 0 solar-hsat"
        links, plants = m["Link-p_nom"].at, m["Generator-p_nom"].at
        m.add_constraints(1 * links[charger] - n.links.efficiency[discharger] * links[discharger] == 0)
        m.add_constraints(1 * plants[solar] + 5.1 / 4.43 * plants[trackers] <= n.generators.p_nom_max[solar])
    n.optimize.solve_model(solver_name="highs", log_to_console=False)
    assert result.summary["total_cost"] == approx(n.objective + _constant(n), rel=2e-6)
    for name in ("lines", "links"):
        own, true = (getattr(side, name).filter(regex="_nom_opt").squeeze() for side in (result.network, n))
        assert own.tolist() == approx(true.tolist(), rel=0.01, abs=5)
