"""Finding linopy's labelled variables and constraints in its matrix."""

from collections.abc import Callable

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from dunkelflaute._solver.model.program import NO_STEP


class Labels:
    """Step and kind of each variable or constraint, in the order of the model's matrix."""

    def __init__(self, container: linopy.Variables | linopy.Constraints, labels: np.ndarray) -> None:
        self._labels = {key: item.labels for key, item in container.items()}
        self.names = list(self._labels)
        self._position = np.full(max(int(a.max()) for a in self._labels.values() if a.size) + 2, -1)
        self._position[labels] = np.arange(len(labels))
        self.step, self.kind = np.full(len(labels), NO_STEP), np.full(len(labels), -1)
        self.kinds: list[tuple[str, str]] = []
        """For each kind: linopy's name, and that of its asset or bus.

        A cycle of lines has a number instead, and so has each of the several secants of a line's losses.
        """
        self._snapshots = snapshots = container.model.parameters.snapshots.to_index()
        for key, array in self._labels.items():
            if "snapshot" in array.dims and array.size:
                positions = self.positions(key).transpose("snapshot", ...).to_numpy()
                positions = positions.reshape(len(positions), -1)
                place, kind = np.nonzero(positions >= 0)
                steps = snapshots.get_indexer(
                    array.indexes["snapshot"]
                )  # A user's constraint may leave some out.
                found = positions[place, kind]
                self.step[found], self.kind[found] = steps[place], len(self.kinds) + kind
                names = (
                    array.indexes["name"]
                    if set(array.dims) == {"snapshot", "name"}
                    else range(positions.shape[1])
                )
                self.kinds += [(key, str(name)) for name in names]

    def positions(self, key: str) -> xr.DataArray:
        """Matrix positions under one name, -1 where masked."""
        labels = self._labels[key]
        return labels.copy(data=self._position[np.minimum(labels.to_numpy(), len(self._position) - 1)])

    def table(self, key: str) -> pd.DataFrame:
        return self.positions(key).transpose("snapshot", ...).to_pandas()

    def nodal_labels(self) -> pd.DataFrame:
        """linopy's label of each snapshot's and bus's balance, or -1."""
        balances = (labels for key, labels in self._labels.items() if key.endswith("nodal_balance"))
        return pd.concat([labels.transpose("snapshot", ...).to_pandas() for labels in balances], axis=1)

    def nodal_balances(self) -> pd.DataFrame:
        """The same, as rows of the matrix."""
        labels = self.nodal_labels()
        return pd.DataFrame(self._position[labels.to_numpy()], labels.index, labels.columns)

    def where(self, accepts: Callable[[str], bool]) -> np.ndarray:
        found = np.zeros(len(self.step) + 1, bool)
        for key in filter(accepts, self._labels):
            found[self.positions(key).to_numpy().ravel()] = True
        return found[:-1]

    def names_of(self, positions: np.ndarray) -> list[str]:
        """linopy's name of each of these rows of no step, with a number if it has several."""
        names: dict[int, str] = {}
        for key, labels in self._labels.items():
            if "snapshot" not in labels.dims or not labels.indexes["snapshot"].isin(self._snapshots).all():
                own = self.positions(key).to_numpy().ravel()
                names |= {at: key + f" {number}" * (len(own) > 1) for number, at in enumerate(own, start=1)}
        return [names[at] for at in positions]

    def describe(self, position: int) -> str:
        for key in self._labels:
            positions = self.positions(key)
            if (positions == position).any():
                index = np.argwhere(positions.to_numpy() == position)[0]
                place = {d: positions.indexes[d][i] for d, i in zip(positions.dims, index, strict=True)}
                return f"{key.split('-')[0]} '{place['name']}' at {place['snapshot']}"
        raise IndexError(position)
