"""Joining a store and its private bus into one storage balance, as equations (17) and (22) have it."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.model.program import TimedProgram


def absorb_store_buses(program: TimedProgram) -> tuple[TimedProgram, sp.csr_array, sp.csr_array]:
    """Substitute the flow between each store and its bus, if the bus has no demand and no other store.

    Returns the smaller program, and the matrices that restore the original's variables and row prices.
    """
    rows, columns = program.matrix.shape
    unlimited = np.isinf(program.lower.constant) & np.isinf(program.upper.constant)
    flow = np.flatnonzero(unlimited & (program.cost == 0) & (np.diff(program.by_column.indptr) == 2))
    entries = program.by_column[:, flow]
    ends, factors = entries.indices.reshape(-1, 2), entries.data.reshape(-1, 2)
    order = np.argsort(program.row_is_storage[ends], axis=1)
    (bus, store), (at_bus, at_store) = (
        np.take_along_axis(ends, order, 1).T,
        np.take_along_axis(factors, order, 1).T,
    )

    busy = (program.row_lower != 0) | (program.row_upper != 0) | (np.diff(program.coupling.indptr) > 0)
    busy |= np.bincount(bus, minlength=rows) > 1
    busy |= np.isin(program.row_kind, program.row_kind[busy])
    chosen = (
        program.row_is_storage[store]
        & ~program.row_is_storage[bus]
        & ~busy[bus]
        & (program.row_kind[bus] >= 0)
    )
    flow, bus, store, at_bus, at_store = (array[chosen] for array in (flow, bus, store, at_bus, at_store))

    kept_rows, kept_columns = np.delete(np.arange(rows), bus), np.delete(np.arange(columns), flow)
    combine = sp.eye_array(rows, format="csr") + sp.csr_array(
        (-at_store / at_bus, (store, bus)), shape=(rows, rows)
    )
    from_bus = sp.csr_array((-1 / at_bus, (flow, bus)), shape=(columns, rows)) @ program.matrix
    restore_columns = (sp.eye_array(columns, format="csr") + from_bus)[:, kept_columns]
    smaller = replace(program, matrix=combine @ program.matrix).part(kept_rows, kept_columns)
    return smaller, restore_columns, sp.csr_array(combine[kept_rows].T)
