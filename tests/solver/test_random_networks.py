"""A quick sample of the random networks. `benchmarks/random_networks.py` runs any number."""

import pytest
from solver.random_checks import check
from solver.years.random_checks import check_years

JUNCTIONS = [13, 278]
"""Holding idle assets at one ratio of their sizes gives these a lower bound above the optimum."""


@pytest.mark.parametrize("seed", [*JUNCTIONS, 1, 7, 17, 243])
def test_short_cases(seed):
    assert check(seed, time_limit=600).violations == []


@pytest.mark.filterwarnings("error::RuntimeWarning:dunkelflaute")
def test_an_exhaustive_proof_meets_an_infeasible_period_without_a_warning():
    assert check(350, time_limit=600).violations == []


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.slow), 3, 5])
def test_weather_years(seed):
    record = check_years(seed, time_limit=600)
    assert record.was_reduced and record.violations == []


@pytest.mark.slow
def test_a_year_with_the_default_reduction():
    record = check(2, "year", time_limit=3600)
    assert record.was_reduced and record.violations == []
