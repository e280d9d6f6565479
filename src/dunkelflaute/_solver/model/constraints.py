"""A user's own constraints: PyPSA's `extra_functionality(n, snapshots)`.

The code runs only if the caller hands it over. A result keeps a record of the rows that it wrote, and never the code.
"""

import hashlib
import math
import runpy
import traceback
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
import scipy.sparse as sp
from linopy.common import assigned_labels

from dunkelflaute._errors import InputError
from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.model.labels import Labels
from dunkelflaute._solver.network.case import case_facts, private_copy
from dunkelflaute._solver.network.exposure import Exposure
from dunkelflaute._solver.network.weather import apply_weather

ExtraFunctionality = Callable[[pypsa.Network, pd.Index], object]
Rows = dict[str, list[float]]
"""For each constraint's name, a few sums over its rows. Unlike a checksum, they bear rounding."""

_FACT = "constraints"
_RESERVED_STARTS, _RESERVED_ENDS = "tie-", ("nodal_balance", "energy_balance")


@dataclass(frozen=True)
class Constraints:
    function: ExtraFunctionality
    source: str
    """The file, or the function's name."""
    sha256: str | None = None
    """Of the file."""

    @classmethod
    def of(cls, file: str | None, function: ExtraFunctionality | None) -> "Constraints | None":
        if file and function:
            raise InputError(f"give either extra_functionality or the file {file}, and not both")
        if function:
            return cls(function, getattr(function, "__name__", type(function).__name__))
        if not file:
            return None
        if not Path(file).is_file():
            raise InputError(f"{file}: no such file of constraints")
        try:
            function = runpy.run_path(file).get("extra_functionality")
        except (Exception, SystemExit) as error:
            raise InputError(f"{_place(error, file)}: {type(error).__name__}: {error}") from error
        if not callable(function):
            raise InputError(f"{file}: it has no function extra_functionality(n, snapshots)")
        return cls(function, file, hashlib.sha256(Path(file).read_bytes()).hexdigest())

    def add_to(self, network: pypsa.Network, name: str) -> Rows:
        """Add them to the network's model, and refuse whatever else the function has done to it."""
        model, limits = network.model, network.global_constraints.copy()
        variables, constraints, before = list(model.variables), list(model.constraints), _Written(model)
        try:
            self.function(network, model.parameters.snapshots.to_index())
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{_place(error, self.source)}, on {name}: {type(error).__name__}: {error}"
            ) from error
        network.c[
            "GlobalConstraint"
        ].static = limits  # PyPSA-Eur's habit is to list each new constraint there.
        new = [key for key in model.constraints if key not in constraints]
        if cause := _unsupported(model, variables, new):
            raise InputError(f"{self.source}: {cause}")
        after = _Written(model)
        if cause := before.changed_in(after):
            raise InputError(
                f"{self.source}: it changes {cause}, but can only add constraints; change the network instead"
            )
        return {key: after.sums(key) for key in new}

    def tried_on(self, network: pypsa.Network, model: linopy.Model, name: str) -> Rows:
        """The rows that they would add for this network's data. The model is left as it was."""
        variables, network._model = list(model.variables), model
        rows = self.add_to(network, name)
        model.remove_constraints(list(rows))
        for key in [key for key in model.variables if key not in variables]:
            model.variables.remove(key)
        return rows


def first_other(ours: Rows, theirs: Rows) -> str | None:
    """The name of a constraint that the two do not share."""
    for key in ours | theirs:
        pairs = zip(ours.get(key, [math.nan]), theirs.get(key, [math.nan]), strict=False)
        if not all(math.isclose(one, other, rel_tol=1e-7, abs_tol=1e-9) for one, other in pairs):
            return key
    return None


def _place(error: BaseException, source: str) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
    line = error.lineno if isinstance(error, SyntaxError) else next(reversed(lines), None)
    return f"{source}, line {line}" if line else source


def _unsupported(model: linopy.Model, known: list[str], constraints: list[str]) -> str | None:
    def users(key: str) -> str:
        names = [
            f"'{c}'"
            for c in constraints
            if model.constraints[c].has_labels(assigned_labels(model[key].labels))
        ]
        return (
            f"the constraint {names[0]} needs the variable '{key}', which"
            if names
            else f"the variable '{key}'"
        )

    for key in model.variables:
        if (
            key in model.binaries
            or key in model.integers
            or key in model.semi_continuous
            or key in model.variables.sos
        ):
            return f"{users(key)} is not continuous; only linear constraints are supported"
        if key not in known and "snapshot" not in model[key].dims:
            return f"{users(key)} has no snapshots, so it belongs neither to the plan nor to its operation"
    for key in constraints:
        if key in model.indicator_constraints:
            return f"the constraint '{key}' is not linear"
        if key.startswith(_RESERVED_STARTS) or key.endswith(_RESERVED_ENDS):
            return f"the constraint '{key}' is named like one of the model's own; rename it"
    if not model.objective.is_linear or model.objective.sense != "min":
        return "it changes the objective, but can only add constraints; change the network's costs instead"
    return None


class _Written:
    """A model's matrices, by the names of its variables and constraints."""

    def __init__(self, model: linopy.Model) -> None:
        self._matrices = matrices = model.matrices
        self._matrix, self._cost = sp.csr_array(matrices.A), matrices.c
        self._columns, self._rows = (
            {key: np.flatnonzero(labels.where(key.__eq__)) for key in container}
            for container, labels in (
                (model.variables, Labels(model.variables, matrices.vlabels)),
                (model.constraints, Labels(model.constraints, matrices.clabels)),
            )
        )

    def changed_in(self, later: "_Written") -> str | None:
        if not np.array_equal(np.trim_zeros(self._cost, "b"), np.trim_zeros(later._cost, "b")):
            return "the objective"
        for key in self._columns:
            if key not in later._columns or self._of_variable(key) != later._of_variable(key):
                return f"the limits of the variable '{key}'"
        for key in self._rows:
            if key not in later._rows or self._of_constraint(key) != later._of_constraint(key):
                return f"the constraint '{key}'"
        return None

    def sums(self, key: str) -> list[float]:
        """Each row and each variable has a weight of its own, so that no swap goes unseen."""
        rows, of_column = self._rows[key], np.zeros(len(self._cost))
        for name, columns in self._columns.items():
            of_column[columns] = 2 + np.sin(zlib.crc32(name.encode()) % 1000 + np.arange(len(columns)))
        of_row, sense, sides = (
            2 + np.sin(np.arange(len(rows))),
            self._matrices.sense[rows],
            self._matrices.b[rows],
        )
        parts = (
            self._matrix[rows] @ of_column,
            np.where(np.isfinite(sides), sides, 0),
            sense == "<",
            sense == ">",
        )
        return [len(rows), *(float(of_row @ part) for part in parts)]

    def _of_variable(self, key: str) -> str:
        return fingerprint(self._matrices.lb[self._columns[key]], self._matrices.ub[self._columns[key]])

    def _of_constraint(self, key: str) -> str:
        rows = self._rows[key]
        own = self._matrix[rows]
        sense = self._matrices.sense[rows].astype("S1")
        return fingerprint(own.indices.astype(int), own.data, self._matrices.b[rows], sense)


def add_constraints(
    network: pypsa.Network, constraints: Constraints | None, exposure: Exposure, demand_rise: float, name: str
) -> None:
    """Add them to the network's model, and record them in its `meta` in place of any earlier ones."""
    facts = {key: value for key, value in case_facts(network).items() if key != _FACT}
    if constraints:
        struck = _struck(network, exposure, demand_rise)
        in_events = None if struck is None else constraints.tried_on(struck, network.model, name)
        rows = constraints.add_to(network, name)
        if in_events is not None and (other := first_other(rows, in_events)):
            raise InputError(
                f"{constraints.source}: the constraint '{other}' reads availability or demand that events change, "
                "so it would be another in each event; state its numbers outright, or plan for weather years"
            )
        facts[_FACT] = {"source": constraints.source, "sha256": constraints.sha256, "rows": rows}
    network.meta = {**network.meta, "dunkelflaute": facts}


def recorded(result: pypsa.Network) -> dict[str, Any] | None:
    return case_facts(result).get(_FACT)


def _struck(network: pypsa.Network, exposure: Exposure, demand_rise: float) -> pypsa.Network | None:
    """A copy in which every event happens, if there are any."""
    if not exposure.regions:
        return None
    struck, depth = private_copy(network), np.ones(exposure.shape) * exposure.deepest[:, None, None]
    apply_weather(struck, exposure, depth, np.full(exposure.shape[1:], demand_rise))
    return struck
