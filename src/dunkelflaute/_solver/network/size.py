"""Whether a case fits in memory, told from its tables before its model is built."""

import logging

import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.memory import memory_limit
from dunkelflaute._solver.network.case import NOMINAL
from dunkelflaute._solver.network.horizon import active_assets

logger = logging.getLogger("dunkelflaute")

_VARIABLES = {"Store": 2, "StorageUnit": 3}
"""In each step. Any other asset has one."""
_PROGRAM = 0.35e9
"""Bytes for Python and the libraries."""
_MODEL, _EVENTS, _YEARS = 450, (900, 1500), (1200, 2500)
"""Bytes for each variable: the least for a model, and the least and the usual for a solve. The least lie below what
a single bus without storage takes, which is the leanest case that was measured."""
_FURTHER_THREAD = 900
"""The usual for each further year that is dispatched at the same time."""
_SMALLER = "use longer time steps or fewer nodes"


def check_memory(network: pypsa.Network, name: str, years: int = 0, threads: int = 1) -> None:
    """Before a solve for events, or for so many `years` like this one. It refuses only what cannot fit."""
    variables, limit = dispatch_variables(network), memory_limit()
    series = years * sum(table.size * 8 for own in network.components for table in own.dynamic.values())
    further = max(min(threads, years) - 1, 0)
    least, usual = (_PROGRAM + series + each * variables for each in (_YEARS if years else _EVENTS))
    usual += further * _FURTHER_THREAD * variables
    advice = _SMALLER + ", run on fewer threads" * (further > 0 and least <= limit.size)
    said = (
        f"{name}: solving it takes about {_gb(usual)} of memory, and at least {_gb(least)}, but {limit.words} "
        f"{_gb(limit.size)}. It has {variables:,} dispatch variables{' in each year' * (years > 1)}. "
        f"To make it fit, {advice}, or give it more memory"
    )
    if least > limit.size:
        raise InputError(said)
    if usual > limit.size:
        logger.warning("%s. It is tried anyway, and may run out of memory.", said)


def check_model_fits(network: pypsa.Network, name: str) -> None:
    variables, limit = dispatch_variables(network), memory_limit()
    if (least := _PROGRAM + _MODEL * variables) > limit.size:
        raise InputError(
            f"{name}: its model takes at least {_gb(least)} of memory, but {limit.words} {_gb(limit.size)}. It has "
            f"{variables:,} dispatch variables. To make it fit, {_SMALLER}, or give it more memory"
        )


def dispatch_variables(network: pypsa.Network) -> int:
    """Without those for losses and spill."""
    in_a_step = sum(_VARIABLES.get(kind, 1) * len(active_assets(network, kind)) for kind in NOMINAL)
    return len(network.snapshots) * in_a_step


def _gb(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"
