"""Seeded small cases, and their robust optima by enumeration with plain PyPSA.

Nothing here uses the solver's code: the realisations are listed from the settings' definitions, and each is
written into a copy of the network by hand.
"""

import pickle
from contextlib import contextmanager
from hashlib import sha256
from itertools import combinations, pairwise, product
from pathlib import Path
from unittest.mock import patch

import highspy
import numpy as np
import pandas as pd
import pypsa
import scipy.sparse as sp
from pypsa.descriptors import nominal_attrs
from pypsa.optimization.optimize import OptimizationAccessor

from dunkelflaute._files import atomic_path

MODEL_OPTIONS = {"include_objective_constant": False, "cycle_basis_method": "paton"}
GROUPS = {"solar": "solar", "wind": "onwind"}


def model_options(network):
    """What plain PyPSA is given: also the losses that the network's `meta` asks for."""
    losses = network.meta.get("solving", {}).get("options", {}).get("transmission_losses")
    if losses and type(losses) is int:
        losses = {"mode": "tangents", "segments": losses}
    return MODEL_OPTIONS | ({"transmission_losses": losses} if losses else {})


class ModelFolder:
    """Models that several processes share."""

    def __init__(self, folder):
        self._folder = Path(folder)

    def __contains__(self, key):
        return (self._folder / key).exists()

    def __getitem__(self, key):
        return (self._folder / key).read_bytes()

    def __setitem__(self, key, model):
        with atomic_path(self._folder / key) as partial:
            partial.write_bytes(model)


@contextmanager
def one_model_for_each_network(models):
    """PyPSA takes seconds to write even a tiny model, so `models` keeps each, and equal networks get a copy."""
    create = OptimizationAccessor.create_model

    def cached(self, *args, **options):
        network = self._n
        if args or network.has_scenarios or len(network.snapshots) * len(network.generators) > 50_000:
            return create(self, *args, **options)
        network.calculate_dependent_values()
        tables = [("weights", network.snapshot_weightings), ("periods", network.investment_period_weightings)]
        for component in network.components:
            tables += [(component.name, component.static), *component.dynamic.items()]
        text = "".join(name + table.to_csv() for name, table in tables if table.size)
        given = sorted(
            (name, list(value) if name == "snapshots" else value) for name, value in options.items()
        )
        key = sha256(f"{pypsa.__version__} {given} {text}".encode()).hexdigest()
        if key not in models:
            model, window = create(self, **options), network._optimize_window
            models[key] = pickle.dumps((model, type(window), window.network_index, window.model_index))
            return model
        network._model, window, *steps = pickle.loads(models[key])
        network._optimize_window = window(network, *steps)
        network._linearized_uc, network._multi_invest = 0, int(options.get("multi_investment_periods", False))
        return network._model

    with patch.object(OptimizationAccessor, "create_model", cached):
        yield


def random_case(seed, regions=3, days=4, step=8, shedding=True, cyclic=True, crossing=True):
    """Buses on a line with one doubled branch, with solar, wind, a battery, hydrogen and gas."""
    rng = np.random.default_rng(seed)
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2050-01-01", periods=days * 24 // step, freq=f"{step}h"))
    n.snapshot_weightings[:] = float(step)
    buses, steps, share = pd.Index(list("abcde"[:regions])), len(n.snapshots), days / 365

    def series(low, high):
        return pd.DataFrame(rng.uniform(low, high, (steps, regions)), n.snapshots, buses)

    def price(yearly, count=regions):
        return yearly * share * rng.uniform(0.8, 1.2, count)

    n.add("Bus", buses, weather_region=list(buses))
    n.add("Load", buses, bus=buses, p_set=series(60, 140))
    ends = [*pairwise(buses), *([("a", "b")] if regions > 1 else [])]
    for number, (start, end) in enumerate(ends):
        size = rng.uniform(5, 30)
        n.add("Line", f"line {number}", bus0=start, bus1=end, x=rng.uniform(0.1, 0.5), r=0.01, s_nom=size,
              s_nom_min=size, s_nom_max=2 * size, s_nom_extendable=True, capital_cost=price(4e4, 1)[0])  # fmt: skip
    daylight = np.clip(np.sin((n.snapshots.hour.to_numpy() + step / 2 - 5) / 14 * np.pi), 0, 1)[:, None]
    low = {}
    for carrier, reference, yearly in (
        ("solar", series(0.3, 0.7) * daylight, 4e4),
        ("onwind", series(0.2, 0.7), 9e4),
    ):
        n.add("Generator", buses, suffix=f" {carrier}", bus=buses, carrier=carrier, p_nom_extendable=True,
              p_max_pu=reference, capital_cost=price(yearly))  # fmt: skip
        by_day = np.repeat(rng.uniform(0.05, 0.7, (days, regions)), 24 // step, axis=0)
        low[carrier] = (reference * by_day * series(0.3, 1.9 if crossing else 1.4)).add_suffix(f" {carrier}")
    n.generators_t["p_max_pu_low"] = pd.concat(low.values(), axis=1).rename_axis(columns="name")
    n.add("Generator", "gas", bus="a", carrier="gas", p_nom=30, marginal_cost=70, fom_cost=2e4 * share)
    if shedding:
        for tier, (size, cost) in enumerate(((10, 300), (200, 3000))):
            n.add("Generator", buses, suffix=f" shedding {tier}", bus=buses, p_nom=size, marginal_cost=cost)
    n.add("StorageUnit", buses, suffix=" battery", bus=buses, p_nom_extendable=True, max_hours=6,
          efficiency_store=0.9, cyclic_state_of_charge=cyclic, capital_cost=price(5e4))  # fmt: skip
    n.add("Bus", "H2", weather_region=buses[-1])
    n.add("Store", "tank", bus="H2", e_nom_extendable=True, e_cyclic=cyclic, capital_cost=price(600, 1)[0])
    for name, start, end, efficiency in (
        ("electrolyser", buses[-1], "H2", 0.7),
        ("turbine", "H2", buses[-1], 0.5),
    ):
        n.add("Link", name, bus0=start, bus1=end, efficiency=efficiency, p_nom_extendable=True,
              capital_cost=price(2e4, 1)[0])  # fmt: skip
    return n


def realisations(regions, settings):
    """Every allowed set of (group, region, period, depth). Regions lie on a line, in their order."""
    cells = list(product(regions, range(settings.periods)))
    default_limit = 1 if settings.budget_scope == "window" else settings.periods

    def choices(group):
        budget = settings.budget[group] if isinstance(settings.budget, dict) else settings.budget
        for levels in product([None, *settings.severities], repeat=len(cells)):
            chosen = [(*cell, level) for cell, level in zip(cells, levels, strict=True) if level]
            scopes = (
                [range(settings.periods)]
                if settings.budget_scope == "window"
                else combinations(range(settings.periods), 1)
            )
            spent = max(sum(level.cost for _, period, level in chosen if period in scope) for scope in scopes)
            repeats = max(sum(where == region for where, _, _ in chosen) for region in regions)
            if spent <= budget and repeats <= (settings.events_per_region or default_limit):
                yield [(region, period, level.depth) for region, period, level in chosen]

    pairs = (
        ((c, c) for c in choices("solar"))
        if settings.tie_groups
        else product(choices("solar"), choices("wind"))
    )
    for solar, wind in pairs:
        hit = {regions.index(region) for region, _, _ in solar + wind}
        if not (settings.neighbours_only and hit and max(hit) - min(hit) >= len(hit)):
            yield frozenset([("solar", *event) for event in solar] + [("wind", *event) for event in wind])


class Enumeration:
    """PyPSA's own model of the case, once for each realisation, and solved by HiGHS as it stands.

    Building a PyPSA model takes seconds, so it is built twice only: calm, and with every cell struck and
    cold. Each realisation takes each row from one of these, or from between them.
    """

    def __init__(self, n, settings, constraints=None):
        self.n, self.settings, self._known = n, settings, {}
        self.region = n.buses.get("weather_region", pd.Series("", n.buses.index))
        self.all = (
            list(realisations(list(self.region.unique()), settings)) if settings.budget else [frozenset()]
        )
        self.model = _model(n.copy(), constraints)
        self.calm = self.low = self.model.matrices
        if any(self.all):
            struck = n.copy()
            struck.generators_t.p_max_pu.update(n.generators_t.p_max_pu_low)
            least, most = n.generators_t.p_min_pu, n.generators_t.p_max_pu
            taken = [name for name in least if name in most and least[name].equals(most[name])]
            struck.generators_t.p_min_pu.update(struck.generators_t.p_max_pu[taken])
            struck.loads_t.p_set *= 1 + settings.demand_rise
            struck.loads["p_set"] *= 1 + settings.demand_rise
            self.low = _model(struck, constraints).matrices
            assert self.calm.A.shape == self.low.A.shape
        nominal = [
            v.labels.to_numpy().ravel() for name, v in self.model.variables.items() if name.endswith("_nom")
        ]
        self.first = np.isin(self.calm.vlabels, np.concatenate([[], *nominal]))
        self.limits, self.balances = (
            [
                rows.labels.transpose("snapshot", ...).to_pandas()
                for name, rows in self.model.constraints.items()
                if name.startswith(kind) and name.endswith(ending)
            ]
            for kind, ending in (("Generator", ("-p-upper", "-p-lower")), ("Bus", "nodal_balance"))
        )
        self.own_rows = np.concatenate(
            [
                [],
                *(
                    c.labels.to_numpy().ravel()
                    for k, c in self.model.constraints.items()
                    if k.startswith("own ")
                ),
            ]
        )
        self.constant = _constant(n)

    def _rows(self, realisation):
        key = frozenset(realisation)
        if key not in self._known:
            self._known[key] = self._build_rows(key)
        return self._known[key]

    def _build_rows(self, realisation):
        snapshots, start = self.n.snapshots, self.settings.window_start
        opens = pd.Timestamp(f"2050-{start}") if start else snapshots[0]
        period_of = (snapshots - opens) // pd.Timedelta(hours=self.settings.period_hours)
        share = np.zeros(len(self.calm.clabels))
        generators = self.n.generators
        for group, region, period, depth in realisation:
            is_hit = (generators.carrier == GROUPS[group]) & (generators.bus.map(self.region) == region)
            for tables, names, value in (
                (self.limits, generators.index[is_hit], depth),
                (self.balances, self.region.index[self.region == region], 1),
            ):
                for table in tables:
                    labels = table.loc[period_of == period, table.columns.isin(names)].to_numpy()
                    share[np.isin(self.calm.clabels, labels)] = value
        matrix = sp.csr_array(self.calm.A + sp.diags_array(share) @ (self.low.A - self.calm.A))
        side, moves = self.calm.b.copy(), self.calm.b != self.low.b
        side[moves] += share[moves] * (self.low.b[moves] - self.calm.b[moves])
        return (
            matrix,
            np.where(self.calm.sense == "<", -np.inf, side),
            np.where(self.calm.sense == ">", np.inf, side),
        )

    def cost(self, solved, realisation):
        """Total cost of a solved network's capacities in one realisation; infinite if they cannot serve it."""
        return self.worst_cost(solved, [realisation])

    def worst_cost(self, solved, among=None, play=None, rows=None):
        """`play` maps capacities to how far each may move either way, for plans that hold only to a tolerance."""
        lower, upper = self.calm.lb.copy(), self.calm.ub.copy()
        for name, variable in self.model.variables.items():
            if name.endswith("_nom"):
                kind, attribute = name.split("-")
                labels = variable.labels.to_pandas()
                at = np.searchsorted(self.calm.vlabels, labels)
                size = solved.c[kind].static[f"{attribute}_opt"][labels.index].to_numpy()
                lower[at], upper[at] = (size - play(size), size + play(size)) if play else (size, size + 1e-5)
        rows = rows or [self._rows(r) for r in among or self.all]
        return max(_minimum(self.calm.c, *own, lower, upper)[0] for own in rows) + self.constant

    def optimum(self):
        """The robust optimum. A realisation joins the program once a plan is shown to be dearer under it.

        It is `inf` for an infeasible case, and `-inf` for an unbounded one.
        """
        first, cost, rows = self.first, self.calm.c, {r: self._rows(r) for r in self.all}
        included = [self.all[0]]
        if len(self.all) == 1:
            return _minimum(cost, *rows[self.all[0]], self.calm.lb, self.calm.ub)[0] + self.constant

        def stacked(vector, worst):
            return np.concatenate([vector[first], [worst], np.tile(vector[~first], len(included))])

        while True:
            blocks, row_lower, row_upper = [], [], []
            for i, realisation in enumerate(included):
                matrix, low, high = rows[realisation]
                for shared, worst, own in (
                    (matrix[:, first], None, matrix[:, ~first]),
                    (None, [[1.0]], [-cost[~first]]),
                ):
                    blocks.append(
                        [
                            shared,
                            worst and sp.csr_array(worst),
                            *(sp.csr_array(own) if j == i else None for j in range(len(included))),
                        ]
                    )
                row_lower += [low, [0]]
                row_upper += [high, [np.inf]]

            value, solution = _minimum(
                stacked(cost * first, 1), sp.block_array(blocks), np.concatenate(row_lower), np.concatenate(row_upper),
                stacked(self.calm.lb, -np.inf), stacked(self.calm.ub, np.inf),
            )  # fmt: skip
            if value == np.inf or len(included) == len(self.all):
                return value + self.constant
            if value == -np.inf:
                included = list(self.all)
                continue
            lower, upper = self.calm.lb.copy(), self.calm.ub.copy()
            lower[first], upper[first] = solution[: first.sum()], solution[: first.sum()] + 1e-6
            costs = {r: _minimum(cost, *rows[r], lower, upper)[0] for r in self.all if r not in included}
            dearer = [
                r for r in sorted(costs, key=costs.get, reverse=True) if costs[r] > value + 1e-8 * abs(value)
            ]
            if not dearer:
                return value + self.constant
            included.extend(dearer[:3])


def _model(n, constraints):
    model = n.optimize.create_model(**model_options(n))
    if constraints:
        constraints(n, n.snapshots)
    return model


def _constant(n):
    """What `total_cost` has beyond the objective: fixed O&M of all that exists, less the price of existing capacity."""
    total = 0.0
    for kind, nominal in nominal_attrs.items():
        assets = n.c[kind].static.query("active")
        if len(assets):
            charged = n.c[kind].periodized_cost.to_pandas()[assets.index] * assets[f"{nominal}_extendable"]
            rate = assets.fom_cost.fillna(0) - charged
            total += (rate * assets[nominal])[rate != 0].sum()
    return total


def _minimum(cost, matrix, row_lower, row_upper, lower, upper):
    """The least cost and its solution: `inf` if there is no solution, and `-inf` if there is no least."""
    matrix, highs, status = sp.csc_array(matrix), highspy.Highs(), highspy.HighsModelStatus
    highs.silent()
    highs.passModel(len(cost), len(row_lower), matrix.nnz, 1, 1, 0.0, cost, lower, upper, row_lower, row_upper,
                    matrix.indptr, matrix.indices, matrix.data, np.zeros(len(cost), np.int32))  # fmt: skip
    # Presolve is quicker, but it may call a program infeasible that is unbounded or barely feasible.
    methods = ["ipm", "simplex"] if len(cost) > 20_000 else ["simplex", "ipm"]
    highs.setOptionValue("run_crossover", "choose")
    for presolve, method in (("on", methods[0]), ("off", methods[0]), ("off", methods[1])):
        highs.clearSolver()
        highs.setOptionValue("presolve", presolve)
        highs.setOptionValue("solver", method)
        highs.run()
        if highs.getModelStatus() == status.kOptimal:
            return highs.getObjectiveValue(), np.array(highs.getSolution().col_value)
        if presolve == "off" and highs.getModelStatus() in (status.kInfeasible, status.kUnbounded):
            return (np.inf if highs.getModelStatus() == status.kInfeasible else -np.inf), None
    raise AssertionError(f"HiGHS cannot solve PyPSA's own model: {highs.getModelStatus()}")


def as_realisation(worst_case):
    return frozenset((row.group, row.region, row.period - 1, row.depth) for row in worst_case.itertuples())
