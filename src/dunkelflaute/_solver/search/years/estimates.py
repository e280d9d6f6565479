"""What years cost at given capacities with their time folded, which is no more than they truly cost."""

from collections.abc import Iterator, Sequence

import numpy as np

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.scarcity import Folding
from dunkelflaute._solver.operate.foresight import Foresight
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.years.year import Year


def folded_scores(
    years: Sequence[tuple[Year, Folding | None]], x: np.ndarray, policy: Foresight, workers: Workers
) -> Iterator[float]:
    """A year without a folding keeps every step."""
    return workers.map(_score, [(year, (x, policy, folding)) for year, folding in years])


def _score(year: Year, task: tuple[np.ndarray, Foresight, Folding | None], engine: Engine) -> float:
    (x, policy, folding), program = task, year.program()
    clusters = folding.clusters(year, program, x) if folding else None
    return policy.dispatch(year, program, x, engine, clusters).score
