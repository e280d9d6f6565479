"""Which of PyPSA's rows are bounds of one dispatch variable."""

import re

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.model.labels import Labels
from dunkelflaute._solver.model.program import Limit

_RATING = re.compile(
    r"[A-Za-z]+-((fix|ext)-(p|s|e|p_dispatch|p_store|state_of_charge)-(lower|upper)|loss_upper)"
)
"""The rows that keep an asset within its rating. A name only offers a row, and its entries decide."""


def bounds(
    constraints: Labels,
    on_x: sp.csr_array,
    on_y: sp.csr_array,
    senses: np.ndarray,
    sides: np.ndarray,
    own: tuple[np.ndarray, np.ndarray],
) -> tuple[Limit, Limit, np.ndarray]:
    """The lower and upper limit of each variable, given its `own`, and the rows that these limits replace.

    A row such as `flow + loss <= capacity` stays. It implies `flow <= capacity`, which becomes a limit as well,
    since the interior-point method and the lower bound both do badly with a variable that has none.
    """
    is_rating = constraints.where(lambda key: bool(_RATING.fullmatch(key)))
    limits, is_replaced = [], np.zeros(len(senses), bool)
    for given, sense, sign, tighter in ((own[0], ">", -1, np.maximum), (own[1], "<", 1, np.minimum)):
        offered = np.flatnonzero(is_rating & (senses == sense))
        found, columns = _limited_variables(on_y[offered], sign, own[0] >= 0)
        rows = offered[found]
        # The tighter of a constant and a multiple of a capacity is not linear.
        is_linear = np.isinf(given[columns]) | (np.diff(on_x.indptr)[rows] == 0)
        rows, columns = rows[is_linear], columns[is_linear]
        constant = given.copy()
        constant[columns] = tighter(given[columns], sides[rows])
        places = columns, np.arange(len(rows))
        scatter = sp.csr_array((np.ones(len(rows)), places), shape=(len(given), len(rows)))
        limits.append(Limit(constant, -(scatter @ on_x[rows])))
        is_replaced[rows] = np.diff(on_y.indptr)[rows] == 1
    return limits[0], limits[1], is_replaced


def _limited_variables(
    rows: sp.csr_array, sign: int, is_never_negative: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first row that limits each variable, and that variable. Other terms of the row may only take room."""
    entries = np.diff(rows.indptr)
    takes_room = (sign * rows.data > 0) & is_never_negative[rows.indices] & np.repeat(entries > 1, entries)
    row = np.repeat(np.arange(len(entries)), entries)[~takes_room]
    is_limit = (np.bincount(row)[row] == 1) & (rows.data[~takes_room] == 1)
    columns, first = np.unique(rows.indices[~takes_room][is_limit], return_index=True)
    return row[is_limit][first], columns
