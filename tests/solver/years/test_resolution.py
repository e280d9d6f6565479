"""What a master passes on to the next: where to start, and how many clusters to take."""

from types import SimpleNamespace

import numpy as np
import pytest
from solver.years.towns import pit_town

from dunkelflaute import Uncertainty
from dunkelflaute._solver.master.expectation import Expectation, mean_prices
from dunkelflaute._solver.model.aggregate import sum_rows, summed_prices
from dunkelflaute._solver.model.formulation import Formulation
from dunkelflaute._solver.search.interface import Progress
from dunkelflaute._solver.search.years.mean import is_worth_a_pass
from dunkelflaute._solver.search.years.plan import YearsPlan
from dunkelflaute._solver.search.years.resolution import YearsResolution
from dunkelflaute._solver.years.case import open_years


@pytest.fixture
def resolution():
    """It has 100 clusters."""
    return YearsResolution([SimpleNamespace(timeline=SimpleNamespace(steps=8760, pro_rata=int))], 1, None)


@pytest.mark.parametrize("power", [0.8, 1, 1.5])
def test_clusters_grow_to_what_the_aim_needs_and_little_further(resolution, power):
    resolution.grow_ahead(lambda: (2000 / resolution.count) ** power, error=20**power + 1, allowed=2)
    assert 2000 <= resolution.count <= 2300


def test_a_poor_plan_does_not_set_the_clusters(resolution):
    resolution.grow_ahead(lambda: 2000 / resolution.count, error=30, allowed=2)
    assert resolution.count == 100


def test_a_loss_that_never_falls_ends_at_every_step(resolution):
    resolution.grow_ahead(lambda: 5, error=5, allowed=2)
    assert resolution.count == 8760


@pytest.mark.parametrize(
    ("sampled", "lower_bound", "is_worth"),
    [(28.8, 90, False), (28.2, 90, True), (28.8, 98.9, True), (29.5, 98.9, False)],
)
def test_a_plan_meets_all_years_only_if_its_sample_promises_a_gain(sampled, lower_bound, is_worth):
    """The best plan costs 80 + (10 + 30) / 2. The new one invests 1 more, so it breaks even at 29 in the dear year."""

    def plan(invested, costs):
        years = {index: SimpleNamespace(cost=cost) for index, cost in costs.items()}
        return YearsPlan(np.zeros(0), invested, 2, True, years)

    progress = Progress(0.01, lower_bound, plan(80, {0: 10, 1: 30}))
    assert is_worth_a_pass(plan(81, {1: sampled}), progress, allowed=1) == is_worth


def test_steady_prices_come_back_for_steps_of_any_length_and_for_their_clusters():
    town = pit_town(6, 1000)
    hours = np.tile([6.0, 18.0], 40)
    town.snapshot_weightings[:] = hours[:, None].repeat(3, axis=1)
    template = open_years({"a": town}, Uncertainty(risk="mean")._kind(), Formulation()).years[0].template
    program = template.program
    prices = np.where(program.row_is_storage, 7.0, 3 * hours[program.row_step])
    rows = template.program, template.row_kinds
    expected = Expectation(np.zeros(0), 1.0, mean_prices(*rows, prices)).row_prices(*rows)
    assert expected == pytest.approx(prices)
    row_sum = sum_rows(program, np.arange(80) // 5)[0]
    assert row_sum.T @ summed_prices(row_sum, expected) == pytest.approx(prices)
