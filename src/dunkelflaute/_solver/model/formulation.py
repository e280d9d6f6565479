"""What a caller adds to PyPSA's own model, and seeing to it that a plan is operated as it was made."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.model import pypsa_eur
from dunkelflaute._solver.model.constraints import Constraints, ExtraFunctionality, first_other, recorded
from dunkelflaute._solver.model.problem import create_model
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import case_facts, private_copy
from dunkelflaute._solver.network.weather import restore_reference
from dunkelflaute._solver.settings import SolverOptions

logger = logging.getLogger("dunkelflaute")


@dataclass(frozen=True)
class Formulation:
    shedding: Sequence[str] | None = None
    """The carriers that the user has named as load shedding."""
    rules: str = "plain"
    constraints: Constraints | None = None
    storage: str = "own"

    @classmethod
    def of_plan(
        cls, plan: pypsa.Network, name: str, options: SolverOptions, function: ExtraFunctionality | None
    ) -> "Formulation":
        """That with which a result was made. The caller must bring its constraints, since a result holds no code."""
        constraints = Constraints.of(options.constraints, function)
        if not is_a_result(plan):
            return cls(None, options.rules or "plain", constraints)
        rules = case_facts(plan).get("rules", "plain")
        if options.rules not in (None, rules):
            raise InputError(
                f"{name}: it was made with the rules '{rules}', not '{options.rules}'; leave out --rules"
            )
        _check_constraints(plan, name, constraints)
        return cls(shedding.named_carriers(plan), rules, constraints, case_facts(plan).get("storage", "own"))

    def mark(self, network: pypsa.Network, name: str) -> None:
        """Write the carriers and the rules into the network, whose model and result then follow them."""
        shedding.name_carriers(network, self.shedding)
        network.meta = {
            **network.meta,
            "dunkelflaute": case_facts(network) | {"rules": self.rules, "storage": self.storage},
        }
        pypsa_eur.prepare(network, name)


def is_a_result(network: pypsa.Network) -> bool:
    return "result_format" in case_facts(network)


def check_same_rules(plan: pypsa.Network, plan_name: str, year: pypsa.Network, name: str) -> None:
    if odd := sorted({*pypsa_eur.applied(plan)} ^ {*pypsa_eur.applied(year)}):
        raise InputError(f"{name} differs from {plan_name}: only one of them has this rule: {odd[0]}")


def announce_rules(network: pypsa.Network, name: str) -> None:
    for sentence in pypsa_eur.applied(network):
        logger.info("%s: %s", name, sentence)
    for warning in pypsa_eur.lacking(network):
        logger.warning("%s: %s", name, warning)


def notes_on(result: pypsa.Network) -> list[str]:
    """The rules and the constraints that made it."""
    notes = [*pypsa_eur.applied(result), *pypsa_eur.lacking(result)]
    if own := recorded(result):
        notes.append(f"It keeps the constraints of {own['source']}: {', '.join(own['rows']) or 'none'}.")
    return notes


def _check_constraints(plan: pypsa.Network, name: str, given: Constraints | None) -> None:
    """They are the same if they write the same rows into the plan's own model."""
    own = recorded(plan)
    if given is None:
        if own:
            raise InputError(
                f"{name}: it was made with the constraints of {own['source']}; give the same ones again, "
                "with --constraints FILE.py or as extra_functionality"
            )
        return
    network = private_copy(plan)
    restore_reference(network)
    create_model(network, name)
    if other := first_other(own["rows"] if own else {}, given.add_to(network, name)):
        made = f"those of {own['source']}" if own else "none"
        raise InputError(
            f"{given.source}: these are not the constraints of {name}, which was made with {made}; '{other}' differs"
        )
    if own and own["sha256"] and given.sha256 and own["sha256"] != given.sha256:
        logger.warning(
            "%s has changed since %s was made, but gives the same rows in its weather", given.source, name
        )
