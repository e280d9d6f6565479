"""Units that suit the size of a system, and the time that its sums cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from dunkelflaute._results import balance
from dunkelflaute._results.scenario import Scenario

_YEAR_HOURS = (360 * 24, 367 * 24)
Values: TypeAlias = float | pd.Series | pd.DataFrame


class Unit(NamedTuple):
    size: float
    name: str


def _fitting(values: Values, names: Sequence[str], per: str) -> Unit:
    """The largest of `names`, each a thousand times the last, of which the largest value makes at least one."""
    sizes = np.abs(np.asarray(values, float))
    largest = np.max(sizes, where=np.isfinite(sizes), initial=1)
    step = min(int(np.log10(largest) // 3), len(names) - 1)
    return Unit(1000.0**step, names[step] + per)


def money(values: Values, per: str = "") -> Unit:
    return _fitting(values, ["EUR", "thousand EUR", "million EUR", "billion EUR"], per)


def power(values: Values) -> Unit:
    return _fitting(values, ["MW", "GW"], "")


def energy(values: Values, per: str = "") -> Unit:
    return _fitting(values, ["MWh", "GWh", "TWh"], per)


def is_a_year(hours: float) -> bool:
    return _YEAR_HOURS[0] <= hours <= _YEAR_HOURS[1]


@dataclass(frozen=True)
class Per:
    """What follows the unit of a sum over all steps: `/a` if their weights make a year, and else nothing."""

    money: str = "/a"
    energy: str = "/a"

    @classmethod
    def of(cls, scenarios: Sequence[Scenario]) -> Self:
        weights = (balance.paid_hours, balance.hours)
        return cls(*("/a" * all(is_a_year(of(s.network).sum()) for s in scenarios) for of in weights))


def cost_unit(scenarios: Sequence[Scenario]) -> Unit:
    """The unit of their total costs."""
    return money(pd.Series([s.summary["total_cost"] for s in scenarios]), Per.of(scenarios).money)
