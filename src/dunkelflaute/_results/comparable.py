"""Which scenarios plan the same system, so that their costs can be set against each other."""

import json
from collections.abc import Mapping
from typing import Any


def system_of(config: Mapping[str, Any]) -> str:
    """Equal for merged configs that differ only in their events and in how they are solved."""
    system = {key: value for key, value in config.items() if key not in ("uncertainty", "solver")}
    solver = config.get("solver", {})
    system |= {"constraints": solver.get("constraints"), "is_plain": solver.get("rules") == "plain"}
    if "regions" in system:
        system["regions"] = sorted(system["regions"]["countries"])
    if "weather" in system:
        system["weather"] = {key: value for key, value in system["weather"].items() if key != "lower_bound"}
    return json.dumps(_without_unset(system), sort_keys=True)


def _without_unset(section: Mapping[str, Any]) -> dict[str, Any]:
    """A setting that is off equals one that an earlier release did not have."""
    own = {
        key: _without_unset(value) if isinstance(value, Mapping) else value for key, value in section.items()
    }
    return {key: value for key, value in own.items() if value is not False and value not in (None, [], {})}
