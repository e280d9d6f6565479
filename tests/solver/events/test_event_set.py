"""The description of the uncertainty set against the listing of its realisations."""

from itertools import combinations

import numpy as np
import pytest
from solver.small_cases import as_realisation, random_case, realisations

from dunkelflaute import Uncertainty
from dunkelflaute._solver.model.program import Weather
from dunkelflaute._solver.network.exposure import find_exposure
from dunkelflaute._solver.search.events.event_set import EventSet


@pytest.fixture(scope="module")
def case():
    return random_case(0)


def event_set(case, **settings):
    uncertainty = Uncertainty(periods=2, period_hours=24, **settings)
    return EventSet(find_exposure(case, uncertainty, "case"), uncertainty), uncertainty


@pytest.mark.parametrize("seed", range(8))
def test_the_model_and_the_membership_test_describe_the_listed_set(case, seed):
    rng = np.random.default_rng(seed)
    events, settings = event_set(
        case,
        budget=1 + seed % 2,
        budget_scope="window" if seed % 2 else "per_period",
        neighbours_only=bool(seed & 2),
        tie_groups=bool(seed & 4),
    )
    admitted = [r for size in range(5) for r in combinations(range(events.count), size) if events.admits(r)]
    assert {as_realisation(events.table(r)) for r in admitted} == set(realisations(list("abc"), settings))
    harm = Weather(rng.normal(size=events.exposure.shape), np.zeros(events.exposure.shape[1:]))
    gain = events.harm_of_events(harm)
    assert gain[list(events.most_harmful(harm))].sum() == pytest.approx(
        max(gain[list(r)].sum() for r in admitted), abs=2e-3
    )


@pytest.mark.parametrize("chosen", [(), (0,), (1, 9)])
def test_two_events_conflict_if_the_budget_has_no_room_for_both(case, chosen):
    events, _ = event_set(case, budget=2)
    left = events.addable(chosen, np.arange(events.count))
    expected = [[one != other and not events.admits([*chosen, one, other]) for one in left] for other in left]
    assert events.conflicts(chosen, left).tolist() == expected


def test_harmless_events_join_the_worst_period(case):
    events, _ = event_set(case, budget=3)
    harm = Weather(np.zeros(events.exposure.shape), np.zeros(events.exposure.shape[1:]))
    harm.depth[1, 0, 1] = 5
    assert events.table(events.most_harmful(harm)).period.tolist() == [2] * 6
