"""Made-up weather years, and their optimum from PyPSA's own model of each. Nothing here uses the solver's code."""

import numpy as np
import scipy.sparse as sp
from solver.small_cases import Enumeration, _minimum

from dunkelflaute import Uncertainty


def weather_years(case, count, seed=0):
    """Copies of the case in which each day has other wind, sun and demand. Each year has a lull of three days."""
    random, years = np.random.default_rng(seed), {}
    day = np.unique(case.snapshots.normalize(), return_inverse=True)[1]
    for number in range(count):
        year = years[str(2001 + number)] = case.copy()
        year.generators_t.pop("p_max_pu_low", None)
        weather = year.generators_t.p_max_pu.columns.intersection(
            year.generators.index[year.generators.carrier.isin(["solar", "onwind"])]
        )
        by_day = random.uniform(0.6, 1, (day.max() + 1, len(weather)))
        first = random.integers(day.max())
        by_day[first : first + 3] *= random.uniform(0.1, 0.7, len(weather))
        year.generators_t.p_max_pu[weather] *= by_day[day]
        year.loads_t.p_set *= random.uniform(0.9, 1.05, day.max() + 1)[day, None]
    return years


class AllYears:
    """One linear program with every step of every year."""

    def __init__(self, years, settings, constraints=None):
        self.years, self.settings = (
            [Enumeration(n, Uncertainty(), constraints) for n in years.values()],
            settings,
        )

    def share_their_investment(self):
        """Whether all years have the same costs and limits of capacities."""

        def investment(year):
            model, matrix = year.calm, sp.csr_array(year.calm.A)
            rows = (abs(matrix) @ ~year.first == 0) & ~np.isin(model.clabels, year.own_rows)
            return model.c[year.first], matrix[rows][:, year.first].toarray(), model.b[rows], year.constant

        first, *others = map(investment, self.years)
        return all(np.array_equal(a, b) for other in others for a, b in zip(first, other, strict=True))

    def optimum(self):
        first, count = self.years[0].first, len(self.years)
        takes_mean, blocks, lower, upper = self.settings.risk == "mean", [], [], []
        for place, year in enumerate(self.years):
            matrix, low, high = self._rows(year)
            own = sp.vstack([matrix[:, ~year.first], sp.csr_array(-year.calm.c[None, ~year.first])])
            shared = sp.vstack([matrix[:, year.first], sp.csr_array((1, first.sum()))])
            cost_of_year = sp.csr_array(
                ([1.0], ([len(low)], [place * takes_mean])), shape=(len(low) + 1, count)
            )
            blocks.append(
                [shared, cost_of_year, *(own if other == place else None for other in range(count))]
            )
            lower, upper = [*lower, *low, 0], [*upper, *high, np.inf]

        if self.settings.storage == "shared":  # Each cyclic store ends every year where it ends the first.
            ends = [_last_levels(year) for year in self.years]
            for place in range(1, count):
                blocks.append(
                    [
                        None,
                        None,
                        ends[0],
                        *(-ends[place] if other == place else None for other in range(1, count)),
                    ]
                )
                lower, upper = ([*side, *np.zeros(ends[0].shape[0])] for side in (lower, upper))

        def stacked(attribute, of_costs, factor=1):
            own = [factor * getattr(year.calm, attribute)[~year.first] for year in self.years]
            return np.concatenate([getattr(self.years[0].calm, attribute)[first], of_costs, *own])

        weights = np.full(count, 1 / count) if takes_mean else np.eye(count)[0]
        limits = stacked("lb", np.full(count, -np.inf)), stacked("ub", np.full(count, np.inf))
        value, _ = _minimum(
            stacked("c", weights, 0), sp.block_array(blocks), np.array(lower), np.array(upper), *limits
        )
        return value + self.years[0].constant

    def costs(self, solved, play=lambda size: 1e-6 * (1 + abs(size))):
        """Each year's total cost with these capacities; infinite if it cannot be served within the standard."""
        return np.array([year.worst_cost(solved, play=play, rows=[self._rows(year)]) for year in self.years])

    def _rows(self, year):
        matrix, low, high = year._rows(frozenset())
        if self.settings.max_unserved is None:
            return matrix, low, high
        n, shed = year.n, np.zeros(matrix.shape[1])
        hours, outputs = (
            n.snapshot_weightings.generators,
            year.model["Generator-p"].labels.transpose("snapshot", ...),
        )
        for name in n.generators.query("active and carrier in ['load shedding', 'load']").index:
            shed[np.searchsorted(year.calm.vlabels, outputs.sel(name=name))] = hours * max(
                n.generators.sign[name], 0
            )
        most = (
            self.settings.max_unserved
            * (hours @ n.get_switchable_as_dense("Load", "p_set").clip(lower=0)).sum()
        )
        return (
            sp.vstack([matrix, sp.csr_array(shed[None, :])], format="csr"),
            np.append(low, -np.inf),
            np.append(high, most),
        )


def _last_levels(year):
    """Picks them from a year's variables of operation."""
    labels = []
    for kind, level, flag in (
        ("Store", "e", "e_cyclic"),
        ("StorageUnit", "state_of_charge", "cyclic_state_of_charge"),
    ):
        for name in year.n.c[kind].static.query(f"active and {flag}").index:
            labels.append(int(year.model[f"{kind}-{level}"].labels.sel(name=name).isel(snapshot=-1)))
    own = year.calm.vlabels[~year.first]
    return sp.eye_array(len(own), format="csr")[np.searchsorted(own, labels).astype(int)]
