"""Where a file's figures come from, carried from each input to the case."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd


@dataclass
class Provenance:
    """Sentences on proxies and repairs, the data sources, and whether any of the data is made up."""

    notes: list[str] = field(default_factory=list)
    sources: list[dict[str, str]] = field(default_factory=list)
    synthetic: bool = False
    proxies: list[str] = field(default_factory=list)
    """The inputs for which a proxy stands in somewhere, such as `offshore wind`. The notes say where and how."""

    def __add__(self, other: "Provenance") -> "Provenance":
        return Provenance(
            list(dict.fromkeys([*self.notes, *other.notes])),
            [*self.sources, *(entry for entry in other.sources if entry not in self.sources)],
            self.synthetic or other.synthetic,
            list(dict.fromkeys([*self.proxies, *other.proxies])),
        )

    def to_dict(self) -> dict[str, Any]:
        """The form that a network's `meta` holds."""
        return asdict(self)

    def to_attrs(self) -> dict[str, Any]:
        """The form that netCDF attributes hold."""
        texts = {key: json.dumps(getattr(self, key)) for key in ("notes", "sources", "proxies")}
        return {**texts, "synthetic": int(self.synthetic)}

    @classmethod
    def read(cls, stored: Mapping[Any, Any]) -> Self:
        """The inverse of `to_dict` and `to_attrs`."""
        notes = _stored_list(stored, "notes")
        proxies = _stored_list(stored, "proxies") if "proxies" in stored else _proxies_of_old_file(notes)
        return cls(notes, _stored_list(stored, "sources"), bool(stored.get("synthetic", False)), proxies)


def _stored_list(stored: Mapping[Any, Any], key: str) -> list[Any]:
    value = stored.get(key, [])
    return list(json.loads(value) if isinstance(value, str) else value)


def _proxies_of_old_file(notes: list[str]) -> list[str]:
    """Files from before `proxies` was stored knew one proxy, and had only this note to show it."""
    return ["offshore wind"] if any(note.startswith("Offshore wind is a proxy") for note in notes) else []


def github_source(name: str, licence: str, repository: str) -> dict[str, str]:
    """An entry of `Provenance.sources` for a public repository."""
    return {"name": name, "licence": licence, "url": f"https://github.com/{repository}"}


def own_source(kind: str, path: str | Path) -> dict[str, str]:
    """An entry of `Provenance.sources` for a user's file."""
    return {"name": f"Own {kind}: {Path(path).name}", "licence": "not stated", "url": ""}


def project_table(data: str | Path, name: str) -> pd.DataFrame:
    """One of the tables in the project's `data/` folder, whose comment lines name its sources."""
    return pd.read_csv(Path(data) / name, comment="#")
