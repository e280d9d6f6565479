"""A run's state on disk, tied to one case and one set of settings."""

import hashlib
import json
import logging
import math
import zipfile
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import InputError
from dunkelflaute._files import atomic_path

logger = logging.getLogger("dunkelflaute")

CHECKPOINT_FORMAT = 3


def fingerprint(*things: Any) -> str:
    """A checksum of arrays, matrices, text and dataclasses of these.

    Stored checkpoints carry it, so a field that joins one of those classes must have `compare=False`.
    """
    digest = hashlib.sha256()

    def absorb(thing: Any) -> None:
        if is_dataclass(thing):
            for field in fields(thing):
                if field.compare:
                    absorb(getattr(thing, field.name))
        elif sp.issparse(thing):
            for array in (thing.indptr, thing.indices, thing.data):
                absorb(array)
        else:
            digest.update(
                np.ascontiguousarray(thing).data if isinstance(thing, np.ndarray) else repr(thing).encode()
            )

    for thing in things:
        absorb(thing)
    return digest.hexdigest()


def save(path: Path, key: str, state: dict[str, Any]) -> None:
    """Write a NumPy archive: the arrays, and a JSON tree that refers to them."""
    arrays: dict[str, Any] = {}

    def encode(thing: Any) -> Any:
        if isinstance(thing, np.ndarray):
            arrays[f"a{len(arrays)}"] = thing
            return {"array": f"a{len(arrays) - 1}"}
        if isinstance(thing, dict):
            return {"dict": [[encode(key), encode(value)] for key, value in thing.items()]}
        if isinstance(thing, list | tuple):
            return {type(thing).__name__: [encode(item) for item in thing]}
        return thing.item() if isinstance(thing, np.generic) else thing

    header = json.dumps({"format": CHECKPOINT_FORMAT, "key": key, "state": encode(state)})
    with atomic_path(path) as partial, partial.open("wb") as handle:
        np.savez(handle, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def load(
    path: Path, keys: list[str], fits: Callable[[dict[str, Any]], bool] = lambda _: False
) -> dict[str, Any] | None:
    """The saved state, or `None` if there is none for this case and these settings.

    In format 2, the key of weather years could not tell all of them apart. So none of its costs is kept, and it is
    enough that its state `fits` the case.
    """
    if not path.exists():
        return None
    try:
        with np.load(path) as archive:
            header = json.loads(archive["header"].tobytes())
            if (version := header["format"]) not in range(1, CHECKPOINT_FORMAT + 1):
                raise InputError(
                    f"{path}: checkpoint format {version} is from a later release; upgrade or delete it"
                )
            state = _decode(header["state"], archive)
        is_unkeyed = version == 2 and "critical" in state["search"]
        if not (fits(state) if is_unkeyed else header["key"] in keys):
            logger.info("%s belongs to another case or other settings; starting afresh", path)
            return None
        state = _from_format_1(state) if version == 1 else _without_costs(state) if is_unkeyed else state
        if version < CHECKPOINT_FORMAT:  # Their lower bounds can be too high.
            state["rounds"] = [row | {"lower_bound": -math.inf, "gap": math.inf} for row in state["rounds"]]
        return state
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: not a readable checkpoint ({type(error).__name__}); delete it to start afresh"
        ) from error


def _without_costs(old: dict[str, Any]) -> dict[str, Any]:
    search = old["search"]
    resolution = {
        "count": search["critical"]["clusters"],
        **{name: search[name] for name in ("errors", "scarcity")},
    }
    held = {"active": search["critical"]["held"], "dropped": search["critical"]["dropped"]}
    return old | {
        "plan": old["plan"] and old["plan"] | {"years": {}, "dearest": None, "is_settled": False},
        "rounds": [row | {"total_cost": math.inf} for row in old["rounds"]],
        "search": search | {"resolution": resolution, "realisations": held},
    }


def _from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    plan = old["plan"] and {
        **{name: old["plan"][name] for name in ("x", "fixed_cost", "worst")},
        "handovers": old["plan"]["ports"],
        "padding": old["plan"]["margin"],
        **{
            name: old["plan"][name]
            and {key: old["plan"][name][key] for key in ("score", "feasible", "y", "prices")}
            for name in ("rest", "window")
        },
    }
    return {
        "rounds": old["rounds"],
        "seconds": old["seconds"],
        "proof_seconds": old["proof_seconds"],
        "plan": plan,
        "search": {
            "is_unreduced": old["exact"],
            "idle": {"is_free": old["free"]},
            "resolution": {"is_day_and_night": old["rough"]},
            "sharing": {"padding": old["margin"]},
            "realisations": {name: old[name] for name in ("active", "dropped", "missed", "latest")},
        },
    }


def _decode(thing: Any, archive: Any) -> Any:
    if not isinstance(thing, dict):
        return thing
    ((kind, content),) = thing.items()
    if kind == "array":
        return archive[content]
    if kind == "dict":
        return {_decode(key, archive): _decode(value, archive) for key, value in content}
    if kind in ("list", "tuple"):
        items = [_decode(item, archive) for item in content]
        return items if kind == "list" else tuple(items)
    return {
        name: _decode(value, archive) for name, value in content.items()
    }  # A class's fields, in format 1.
