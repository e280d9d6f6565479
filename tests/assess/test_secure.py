"""Plans for a standard."""

import numpy as np
import pandas as pd
import pytest
from assess.systems import windy_year, zones
from scipy.stats import binom

import dunkelflaute
from dunkelflaute import AdequacyOptions, InputError, SolverOptions, Uncertainty, assess, secure
from dunkelflaute._assess.study import Study
from dunkelflaute._cli import main
from dunkelflaute._results.assessment import read_assessments
from dunkelflaute._secure import search
from dunkelflaute._secure.proposals import _allowed
from dunkelflaute._secure.search import SecureSearch
from dunkelflaute._secure.shortages import hard_days
from dunkelflaute._secure.standard import Standard
from dunkelflaute._secure.trial import Trial
from dunkelflaute._secure.trials import Trials
from dunkelflaute._solver.lp.engine import OutOfTime
from dunkelflaute._solver.operate.workers import open_workers
from dunkelflaute._solver.sequential import row

MEAN = Uncertainty(risk="mean")
DEMAND = np.linspace(600, 900, 48)


def town(fails=False, **peaker):
    """Ten units of 100 MW, or 800 MW that never fail, and a peaker that is not worth its price."""
    n = zones({"A": DEMAND})
    units = {"p_nom": 1000, "unit_size": 100, "forced_outage_rate": 0.15, "repair_hours": 3}
    n.add("Generator", "plant", bus="A", marginal_cost=10, **(units if fails else {"p_nom": 800}))
    n.add(
        "Generator", "peaker", bus="A", marginal_cost=50, p_nom_extendable=True, capital_cost=60_000, **peaker
    )
    return n


def exact_lole(peaker):
    return binom.cdf(np.ceil((DEMAND * (1 - 1e-5) - peaker) / 100) - 1, 10, 0.85).sum()


def test_without_outages_it_builds_for_the_fourth_highest_hour(tmp_path):
    town().export_to_netcdf(file := tmp_path / "2001.nc")
    main(["solve", str(file), "--max-lole", "3.5", "--out", str(out := tmp_path / "out")])
    summary = pd.read_csv(out / "summary.csv", index_col=0).value
    built = pd.read_csv(out / "capacities.csv", index_col="name").optimal["peaker"]
    assert built == pytest.approx(DEMAND[-4] - 800)
    assert pd.read_csv(out / "adequacy.csv").lole_hours[0] == 3 and summary["verdict"] == "pass"
    peaks = np.clip(DEMAND - 800, 0, None)
    running = 10 * (DEMAND - peaks) + 50 * np.minimum(peaks, built) + 1000 * np.maximum(peaks - built, 0)
    assert float(summary["total_cost"]) == pytest.approx(60_000 * built + running.sum())
    assert float(summary["lower_bound"]) == pytest.approx(
        (10 * (DEMAND - peaks) + 1000 * peaks).sum(), rel=0.01
    )
    assert "With a tenth less of that, A loses 5.00 hours" in summary["notes"]
    assert not (out / "secure-checkpoint").exists()
    (assessment,) = read_assessments({"out": out})
    assert assessment.about.added_capacity["Generator"] == pytest.approx(built) and not assessment.is_outdated


@pytest.fixture(scope="module")
def plan():
    return secure([town(fails=True)], MEAN, AdequacyOptions(max_lole=2, draws=400))


@pytest.mark.long
def test_with_outages_the_plan_truly_passes_and_is_not_padded(plan):
    built = plan.result.network.generators.p_nom_opt["peaker"]
    assert exact_lole(built) <= 2 < exact_lole(0.75 * built)
    verdict = plan.adequacy.zones.iloc[0]
    assert abs(verdict.lole_hours - exact_lole(built)) < 3 * verdict.lole_error and verdict.verdict == "pass"
    rounds = plan.rounds[plan.rounds.added_cost == plan.result.summary["added_cost"]]
    assert rounds.purpose.iloc[-1] == "verdict" and rounds.lole_hours.nunique() == len(rounds) > 1


@pytest.mark.long
def test_at_a_time_limit_it_claims_no_pass_and_then_resumes(plan, tmp_path, monkeypatch):
    settings, tried = AdequacyOptions(max_lole=2, draws=400), SecureSearch._begun

    def out_of_time_before_the_verdict(self, plan, draws, purpose):
        if purpose == "verdict":
            raise OutOfTime
        return tried(self, plan, draws, purpose)

    with monkeypatch.context() as patch:
        patch.setattr(SecureSearch, "_begun", out_of_time_before_the_verdict)
        stopped = secure([town(fails=True)], MEAN, settings, out=tmp_path)
    assert (stopped.result.status, stopped.result.summary["verdict"]) == ("time_limit", "untested")
    assert stopped.adequacy.summary["verdict"] == "undecided" and stopped.result.summary["added_cost"] > 0
    operated, draws = row._operated, []
    monkeypatch.setattr(row, "_operated", lambda *given: draws.extend(given[1][0]) or operated(*given))
    resumed = secure([town(fails=True)], MEAN, settings, out=tmp_path)
    assert resumed.adequacy.zones.equals(plan.adequacy.zones)
    assert len(draws) == 400 * (len(plan.rounds) - len(stopped.rounds))
    of_the_verdict, draws = set(draws), []
    assess(resumed.result, None, settings)
    assert draws and not of_the_verdict & set(draws)


def test_if_no_plan_can_pass_it_names_the_zone_and_the_limit():
    with pytest.raises(
        InputError, match=r"A loses .* and may lose 3.*at their limit: the Generator 'peaker'"
    ):
        secure([town(p_nom_max=20)], MEAN, AdequacyOptions(max_lole=3))


def growing_years():
    years = [windy_year(seed, days=8, step=6) for seed in range(3)]
    for n in years:
        n.stores[["e_nom", "e_nom_extendable", "capital_cost"]] = 0.0, True, 200.0
        n.links[["p_nom", "p_nom_extendable", "capital_cost"]] = 0.0, True, 6000.0
        n.generators.loc[["A wind", "B wind"], ["p_nom_extendable", "capital_cost"]] = True, 4000.0
    return years


@pytest.mark.long
@pytest.mark.parametrize("is_large", [False, True])
def test_with_stores_and_two_zones_each_meets_its_own_standard(is_large, tmp_path, monkeypatch):
    years = growing_years()
    monkeypatch.setattr(search, "_LARGE", 0 if is_large else np.inf)
    (table := tmp_path / "standard.csv").write_text("zone,lole_hours\nA,3\nB,8\n")
    uncertainty, options = Uncertainty(risk="mean", storage="shared"), SolverOptions()
    found = secure(years, uncertainty, AdequacyOptions(max_lole=str(table), draws=20, foresight=48), options)
    assert found.rounds.lole_hours[0] > 10 and ("hard" in set(found.rounds.days)) == is_large
    of_all_days = found.rounds[(found.rounds.days == "all") & (found.rounds.purpose != "verdict")]
    assert of_all_days.draws.iloc[-1] == 20 and (found.rounds.draws[0] == 2) == is_large
    assert found.rounds.iloc[-1][["purpose", "days"]].tolist() == ["verdict", "all"]
    fresh = assess(
        found.result, years, AdequacyOptions(max_lole=str(table), draws=40, foresight=48, seed=9)
    ).zones
    assert (fresh.lole_hours[:2] <= [3, 8]).all() and fresh.lole_hours.max() > 0
    assert found.result.summary["total_cost"] > dunkelflaute.solve(years, uncertainty).summary["total_cost"]


@pytest.mark.parametrize("rate", [0, 0.4])
def test_the_hard_days_alone_lose_what_all_days_do(rate, tmp_path):
    """A long outage drains the store before any load is lost, and may last into the next year."""
    years = [windy_year(seed) for seed in range(3)]
    for n in years:
        n.links.loc["turbine", "p_nom"] = 80
        n.generators["forced_outage_rate"] = rate * (n.generators.index == "A wind")
        n.generators["repair_hours"], n.links["forced_outage_rate"] = 100.0, 0.0
    study = Study(years[0], AdequacyOptions(foresight=24), SolverOptions())
    opened = study.all_opened(years)
    with open_workers(SolverOptions()) as workers:
        trials = Trials(study, opened, workers, tmp_path, 0.0)
        whole = trials.of_all_days(trials.first, range(3))
        days, part = hard_days([whole], opened), trials.of_hard_days(trials.first, [whole])
    assert rate or len(days) <= 12
    assert 3 <= len(days) < sum(own.year.timeline.day[-1] + 1 for own in opened) and whole.lole.min() > 3
    assert part.shortages == pytest.approx(whole.shortages, abs=1e-6)
    assert part.levels[1] == pytest.approx(whole.levels[1], abs=1e-5)


def test_a_larger_unit_is_no_cure_for_its_own_outage():
    n = town()
    n.generators.loc["plant", ["p_nom", "p_nom_min", "p_nom_extendable", "capital_cost"]] = (
        900,
        900,
        True,
        100,
    )
    n.generators.loc["plant", ["forced_outage_rate", "repair_hours"]] = 0.2, 3
    built = secure([n], MEAN, AdequacyOptions(max_lole=4, draws=40)).result.network.generators.p_nom_opt
    assert built["plant"] == pytest.approx(900) and built["peaker"] > 750


def test_a_plan_in_long_steps_is_enlarged_for_the_peaks_of_hourly_ones(tmp_path):
    town().export_to_netcdf(hourly := tmp_path / "hourly.nc")
    daily = town()
    daily.set_snapshots(daily.snapshots[::24])
    daily.snapshot_weightings[:], daily.loads_t.p_set["A"] = 24.0, DEMAND.reshape(2, 24).mean(axis=1)
    daily.export_to_netcdf(file := tmp_path / "daily.nc")
    main(
        [
            "solve",
            str(file),
            "--max-lole",
            "3.5",
            "--test",
            str(hourly),
            "--out",
            str(out := tmp_path / "out"),
        ]
    )
    assert pd.read_csv(out / "capacities.csv", index_col="name").optimal["peaker"] == pytest.approx(
        DEMAND[-4] - 800
    )


def test_additions_keep_the_users_constraints_and_a_yearly_limit():
    """The cheap peaker may have 30 MW, and the middle one may not run enough to end any shortage by itself."""
    n = town()
    n.add("Carrier", "oil", co2_emissions=1)
    options = {"bus": "A", "marginal_cost": 50, "p_nom_extendable": True}
    n.add("Generator", "oil", carrier="oil", capital_cost=70_000, **options)
    n.add("Generator", "clean", capital_cost=90_000, **options)
    n.add("GlobalConstraint", "CO2", carrier_attribute="co2_emissions", sense="<=", constant=20)

    def small_peaker(n, snapshots):
        n.model.add_constraints(n.model["Generator-p_nom"].loc["peaker"] <= 30, name="site")

    found = secure([n], MEAN, AdequacyOptions(max_lole=3.5), extra_functionality=small_peaker)
    built = found.result.network.generators.p_nom_opt
    assert 20 < built["peaker"] <= 30 + 1e-6 and built["clean"] > 20
    assert found.adequacy.zones.lole_hours[0] <= 3.5
    assert found.result.network.generators_t.p["oil"].sum() <= 20 + 1e-4
    assert not any("could not be kept" in note for note in found.adequacy.summary["notes"])


def test_one_long_spell_is_not_given_up_if_its_standard_error_would_fail_the_verdict():
    """Of 100 draws, one loses 200 hours and 50 lose 2 each."""
    draw, hours = np.arange(51), np.append(200.0, np.full(50, 2.0))
    lost = pd.DataFrame({"place": 0, "draw": draw, "step": 0, "zone": 0, "spell": draw, "hours": hours})
    trial = Trial(None, None, np.append(hours, np.zeros(49)).reshape(1, 100, 1), None, None)
    is_allowed = _allowed(trial, lost, Standard(np.array([3.0]), 100, 0.25), 1)
    assert not is_allowed[0] and is_allowed[1:].any()
