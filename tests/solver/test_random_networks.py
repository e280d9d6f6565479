"""A quick sample of the random networks. `benchmarks/random_networks.py` runs any number."""

import pytest
from solver.random_checks import check
from solver.years.random_checks import check_years

JUNCTIONS = [13, 278]
"""Holding idle assets at one ratio of their sizes gives these a lower bound above the optimum."""


@pytest.mark.long
@pytest.mark.parametrize("seed", [*JUNCTIONS, 1, 7, 17, 243])
def test_short_cases(seed):
    assert check(seed, time_limit=600).violations == []


@pytest.mark.long
@pytest.mark.filterwarnings("error::RuntimeWarning:dunkelflaute")
def test_an_exhaustive_proof_meets_an_infeasible_period_without_a_warning():
    assert check(350, time_limit=600).violations == []


HARD_YEARS = [54, 72, 206]
"""A cheap store beside dear shedding, a price that is a number in two years, and a limit that a bus sets."""


@pytest.mark.long
@pytest.mark.parametrize(
    "seed", [*HARD_YEARS, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (5, 70))]
)
def test_weather_years(seed):
    record = check_years(seed, time_limit=600)
    assert record.was_reduced == (seed != 206) and record.violations == []


@pytest.mark.slow
def test_a_year_with_the_default_reduction():
    record = check(2, "year", time_limit=3600)
    assert record.was_reduced and record.violations == []
