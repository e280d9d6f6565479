"""Gurobi in place of HiGHS, with one environment, and so one licence checkout, for a whole run."""

import logging
import os
import re
import threading
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.lp.engine import Engine, OutOfTime, Session, Unbounded
from dunkelflaute._solver.lp.linear import LinearProblem, Solution, certified

logger = logging.getLogger("dunkelflaute")

_ADVICE = "Use the free solver instead: solver.name: highs, or --solver highs."
_LICENCE_VARIABLES = {
    "GRB_WLSACCESSID": "WLSAccessID",
    "GRB_WLSSECRET": "WLSSecret",
    "GRB_LICENSEID": "LicenseID",
}
_LICENCE_FOLDERS = ("~", "/opt/gurobi", "/Library/gurobi")
_SECRET_NAME = r"\w*(?:key|secret|password|token|accessid|licenseid)"
_SECRET_LINE = re.compile(rf"^[ \t]*{_SECRET_NAME}[ \t=]+(\S.*?)\s*$", re.IGNORECASE | re.MULTILINE)
_LOOKS_SECRET = re.compile(
    rf"\b{_SECRET_NAME} ?= ?\S+"
    r"|\b[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\b"  # the form of access IDs and secrets
    r"|\beyJ[\w.-]+"  # a JSON web token
    r"|(?<=://)[^/\s]+(?=@)",  # the password of a proxy
    re.IGNORECASE,
)


class GurobiEngine(Engine):
    """Reads `GRB_LICENSE_FILE` as Gurobi does, and web licences from `GRB_WLSACCESSID` and its two companions.

    The licence is held from the first solve until `close`. An environment is not thread-safe, so programs that
    are solved side by side take turns.
    """

    def __init__(self, threads: int = 1) -> None:
        super().__init__(threads)
        self._environment: Any = None
        self._turn = threading.Lock()

    def check_licence(self, size: int) -> None:
        size = min(size, 10_000)  # Size-limited licences end far below this.
        zeros = np.zeros(size)
        self.solve(LinearProblem(zeros, sp.eye_array(size, format="csr"), zeros, zeros, zeros, zeros))

    def close(self) -> None:
        with self._turn:
            if self._environment is not None:
                self._environment.dispose()
                self._environment = None

    def session(self, tolerance: float | None = None) -> Session:
        return partial(self.solve, tolerance=tolerance)

    def warm_session(self) -> Session:
        return self.session()

    def attempt(self, tolerance: float) -> Session:
        return self.session(tolerance)

    def solve(self, problem: LinearProblem, tolerance: float | None = None) -> Solution | None:
        try:
            import gurobipy
        except ImportError:
            raise SolverError(f"Gurobi is not installed (pip install gurobipy). {_ADVICE}") from None

        try:
            with self._turn:
                if self._environment is None:
                    self._environment = _start(gurobipy)
                with gurobipy.Model(env=self._environment) as model:
                    return self._optimise(gurobipy.GRB, model, problem, tolerance)
        except gurobipy.GurobiError as error:
            codes = gurobipy.GRB.Error
            cause = {
                codes.SIZE_LIMIT_EXCEEDED: "The case is too large for this size-limited Gurobi licence",
                codes.NO_LICENSE: "Gurobi found no valid licence: it is missing (see GRB_LICENSE_FILE), "
                "has expired, or its server cannot be reached",
            }.get(error.errno, "Gurobi failed")
            said = f'Its error {error.errno} says: "{_without_secrets(str(error))}"'
        # Raised out here, so that the error with Gurobi's own text is not kept as its context.
        raise SolverError(f"{cause}. {said}. {_ADVICE}")

    def _optimise(
        self, grb: Any, model: Any, problem: LinearProblem, tolerance: float | None
    ) -> Solution | None:
        kinds = "C" if problem.integer is None else np.where(problem.integer, "I", "C")
        values = model.addMVar(len(problem.cost), problem.lower, problem.upper, problem.cost, kinds)
        equal = problem.row_lower == problem.row_upper
        sides = [
            ("=", equal, problem.row_lower),
            (">", ~equal & np.isfinite(problem.row_lower), problem.row_lower),
            ("<", ~equal & np.isfinite(problem.row_upper), problem.row_upper),
        ]
        matrix = sp.csr_matrix(problem.matrix)
        added = [
            (model.addMConstr(matrix[rows], values, sense, side[rows]), rows)
            for sense, rows, side in sides
            if rows.any()
        ]

        def prices() -> np.ndarray:
            found = np.zeros(len(equal))
            for constraints, rows in added:
                found[rows] += constraints.Pi
            return found

        self._set(model, DualReductions=0, FeasibilityTol=1e-7, OptimalityTol=1e-7, Threads=1)
        self._set(model, MIPGap=1e-6, MIPGapAbs=1e-9, IntFeasTol=1e-9)
        if tolerance is not None and problem.integer is None:
            self._set(model, Method=2, Crossover=0, BarConvTol=min(tolerance, 1e-7), Threads=self.threads)
            if self._finish(grb, model) == grb.OPTIMAL and (
                solution := certified(problem, np.array(values.X), prices(), tolerance)
            ):
                return solution
            if model.Status not in (grb.INFEASIBLE, grb.UNBOUNDED):
                logger.debug("Gurobi's barrier proved no optimum; solving again with crossover")
                model.reset()
                self._set(model, Crossover=-1)
                self._finish(grb, model)
        else:
            self._finish(grb, model)

        if model.Status == grb.INFEASIBLE:
            return None
        if model.Status == grb.UNBOUNDED:
            raise Unbounded("the cost can fall without limit")
        if model.Status != grb.OPTIMAL:
            raise SolverError(f"Gurobi ended with status {model.Status}, not with an optimum")
        if problem.integer is not None:
            return Solution(model.ObjVal, model.ObjBound, np.array(values.X), np.zeros(0))
        return Solution(model.ObjVal, model.ObjVal, np.array(values.X), prices())

    @staticmethod
    def _set(model: Any, **parameters: float) -> None:
        for name, value in parameters.items():
            model.setParam(name, value)

    def _finish(self, grb: Any, model: Any) -> int:
        """Optimise until an ending, the deadline or Ctrl-C, and give the status."""
        self._set(model, TimeLimit=min(self.seconds_left(), 1e9))
        model.optimize(lambda running, _: self.cancelled.is_set() and running.terminate())
        if model.Status in (grb.TIME_LIMIT, grb.INTERRUPTED):
            raise OutOfTime
        return model.Status


def _start(gurobipy: Any) -> Any:
    """A silent environment that holds a licence."""
    with ExitStack() as on_failure:
        environment = gurobipy.Env(empty=True)
        on_failure.callback(environment.dispose)
        environment.setParam("OutputFlag", 0)
        for variable, parameter in _LICENCE_VARIABLES.items():
            if value := os.environ.get(variable, "").strip():
                if parameter == "LicenseID" and not value.isdecimal():
                    raise SolverError(f"{variable} must hold the licence's number alone. {_ADVICE}")
                environment.setParam(parameter, int(value) if parameter == "LicenseID" else value)
        environment.start()
        on_failure.pop_all()
    return environment


def _without_secrets(text: str) -> str:
    """Gurobi's text can quote a key or password from the variables or the files that it has read."""
    secrets = [os.environ.get(variable, "").strip() for variable in _LICENCE_VARIABLES]
    named = os.environ.get("GRB_LICENSE_FILE")
    licences = (
        [named] if named else [os.path.expanduser(f"{folder}/gurobi.lic") for folder in _LICENCE_FOLDERS]
    )
    for file in ("gurobi.env", "gurobi.lic", *licences):
        with suppress(OSError):  # what cannot be read cannot have been quoted
            secrets += _SECRET_LINE.findall(Path(file).read_text(encoding="utf-8", errors="replace"))
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "<hidden>", text)
    return " ".join(_LOOKS_SECRET.sub("<hidden>", text).split()).rstrip(".")
