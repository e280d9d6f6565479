"""What PyPSA-Eur adds to a network as it solves it, and so is in none of its unsolved files.

All of it applies only to a network whose `rules` are `auto`.
"""

import pypsa

from dunkelflaute._solver.model.pypsa_eur import capacities, losses, preparation, unsupported
from dunkelflaute._solver.model.pypsa_eur.config import follows_rules
from dunkelflaute._solver.model.pypsa_eur.findings import Finding, Lack, Rule
from dunkelflaute._solver.model.pypsa_eur.losses import has_losses, loss_options
from dunkelflaute._solver.model.pypsa_eur.preparation import is_prepared, prepare, take_back

__all__ = [
    "add_constraints",
    "applied",
    "has_losses",
    "is_prepared",
    "lacking",
    "loss_options",
    "prepare",
    "take_back",
]


def applied(network: pypsa.Network) -> list[str]:
    """A sentence for each rule that applies, before `prepare` or after it."""
    if not follows_rules(network):
        return []
    constraints = [found.sentence for found in capacities.findings(network) if isinstance(found, Rule)]
    sentences = [*losses.sentences(network), *constraints, *preparation.sentences(network)]
    return [f"As in PyPSA-Eur, {sentence}." for sentence in sentences]


def lacking(network: pypsa.Network) -> list[str]:
    """A warning for each thing that PyPSA-Eur would do to this network, and that is not done here."""
    if not follows_rules(network):
        return []
    findings: list[Finding] = [
        *capacities.findings(network),
        *preparation.findings(network),
        *unsupported.findings(network),
    ]
    return [
        f"PyPSA-Eur's {found.what} is not applied: {found.why}."
        for found in findings
        if isinstance(found, Lack)
    ]


def add_constraints(network: pypsa.Network) -> None:
    """Add the rules on capacities to the network's model."""
    for found in capacities.findings(network) if follows_rules(network) else ():
        if isinstance(found, Rule):
            found.apply()
