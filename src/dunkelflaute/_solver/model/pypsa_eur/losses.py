"""Losses in lines and transformers. PyPSA writes their rows, if it is asked to."""

from typing import Any

import numpy as np
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.model.pypsa_eur.config import follows_rules, setting

_OPTION = "solving.options.transmission_losses"
_BRANCHES = ("Line", "Transformer")
_KEYS = {"tangents": {"segments"}, "secants": {"atol", "rtol", "max_segments"}}


def has_losses(network: pypsa.Network) -> bool:
    has_branches = any(network.c[kind].static.active.any() for kind in _BRANCHES)
    return follows_rules(network) and bool(setting(network, _OPTION)) and has_branches


def sentences(network: pypsa.Network) -> list[str]:
    return [f"lines have losses (transmission_losses: {setting(network, _OPTION)})"] * has_losses(network)


def loss_options(network: pypsa.Network, name: str) -> dict[str, Any]:
    """The arguments that make PyPSA's `create_model` write the losses, if there are any."""
    if not has_losses(network):
        return {}
    option = setting(network, _OPTION)
    if not _is_valid(option):
        raise InputError(
            f"{name}: {_OPTION} in its meta is {option!r}, but must be a number of tangents, true, "
            "or a dictionary as PyPSA takes it"
        )
    for kind in _BRANCHES:
        static = network.c[kind].static
        is_endless = ~np.isfinite(static.s_nom_max.where(static.s_nom_extendable, static.s_nom))
        if is_endless.any():
            branch = is_endless.idxmax()
            attribute = "s_nom_max" if static.s_nom_extendable[branch] else "s_nom"
            raise InputError(
                f"{name}: {kind} '{branch}' has no finite {attribute}, which PyPSA needs for the "
                "transmission_losses in its meta; give it one, or use --rules plain"
            )
    return {
        "transmission_losses": {"mode": "tangents", "segments": option} if type(option) is int else option
    }


def _is_valid(option: Any) -> bool:
    if isinstance(option, dict):
        mode = option.get("mode", "secants")
        return mode in _KEYS and option.keys() - {"mode"} <= _KEYS[mode]
    return isinstance(option, int) and option > 0
