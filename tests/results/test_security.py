"""The figure on the price of security."""

from dataclasses import replace

import pytest

from dunkelflaute._figures.security import security_plates


def test_it_shows_the_cost_beyond_the_cheapest_plan_if_one_meets_a_standard(scenarios):
    calm, cold = scenarios
    assert not list(security_plates(scenarios, []))
    secure = replace(cold, summary=cold.summary | {"verdict": "pass"})
    (plate,) = security_plates([secure, calm], [])
    costs = plate.figure.axes[0]
    (bar,) = costs.patches
    size = {"billion": 1e9, "million": 1e6, "thousand": 1e3}[costs.get_ylabel().split()[0]]
    assert bar.get_height() * size == pytest.approx(cold.summary["total_cost"] - calm.summary["total_cost"])
    assert '"calm"' in plate.caption
    assert not list(security_plates([secure], []))
