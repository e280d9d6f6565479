"""Flags for the fields of the settings: their help, and their values."""

import argparse
import re
from collections.abc import Iterable
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic.fields import FieldInfo

from dunkelflaute._errors import InputError
from dunkelflaute._settings import Settings
from dunkelflaute._solver.settings import Uncertainty
from dunkelflaute._workflow.config_file import read_value
from dunkelflaute._workflow.mistakes import SettingsError, dotted, validate

Model = TypeVar("Model", bound=Settings)

_SHORT_FORMS = {
    "budget": "For example 2, or wind=3,solar=1.",
    "groups": "For example 'sun=solar,wind=onwind+offwind*'.",
    "shedding": "For example 'outage,DSR*'.",
    "voluntary": "For example '* load shedding 1'.",
    "severities": "Give DEPTH:COST pairs, for example 1:1,0.5:0.4.",
}
_PLACEHOLDERS = {
    "N": ("budget", "events_per_region", "periods", "draws", "seed", "threads"),
    "HOURS": ("period_hours",),
    "DAYS": ("search_days",),
    "SECONDS": ("time_limit", "proof_time_limit"),
    "SHARE": ("demand_rise", "max_unserved", "gap", "proven_gap", "quantile"),
    "CARRIERS": ("shedding", "voluntary"),
    "PRICE": ("load_shedding",),
    "MM-DD": ("window_start",),
    "YEAR": ("static_from",),
    "ADDRESS": ("scheduler",),
    "FILE.py": ("constraints",),
    "HOURS|FILE": ("max_lole",),
    "HOURS|all": ("foresight",),
    "FILE|none": ("outages",),
    "country|bus|FILE": ("zones",),
    "mean|typical_week|YEAR": ("reference",),
}
_OWN_HELP = {
    "budget": "How many events may strike each group of carriers (solar, and wind). In an event, one region's "
    "availability falls to its lower-bound profile for one period. Give one number for all groups, or one for each.",
    "risk": "`worst` minimises investment plus operation in the dearest year, and `mean` in the average year.",
    "max_lole": "The standard: the loss-of-load expectation (LOLE) that a zone may have, in hours a year. A FILE is "
    "a table with the columns `zone` and `lole_hours`.",
    "foresight": "How many hours of weather the operator knows when dispatching a day, counted from the start of "
    "that day. `all` is perfect foresight of all years and outages.",
    "draws": "How many times all years are simulated, each time with other random outages. The default is 10, but "
    "a plan for a standard takes up to 2,000 if the system is small.",
    "seed": "The seed of the random outages. The same seed gives the same outages.",
    "outages": "A table of forced outages with the columns `carrier`, `forced_outage_rate`, `repair_hours` and "
    "`unit_size`, or `none` for no outages. An asset's own columns of these names take precedence, and by default "
    "only they count.",
    "events_per_region": "The most events of one group that may strike one region. The default is 1, and no limit "
    "with `budget_scope` per_period.",
    "static_from": "If the years' networks differ in capital costs, sizes or limits on capacities, use those of this "
    "year. By default the first year's are used, and a difference of 1 % or more is refused.",
    "zones": "The zones that each have a standard. A FILE is a table with the columns `zone`, and `bus` or "
    "`country`. With `country`, a bus that has none is a zone of its own.",
    "voluntary": "The names or carriers of generators whose shedding is agreed and paid for, such as demand response. "
    "It is reported separately, and does not count as lost load. `*` stands for any text.",
    "same_year_for": "Which generators take their lull from the same historical period: each `site` by itself, those "
    "of one technology in a region, or all in a region.",
    "constraints": "A Python file that adds your own linear constraints, in a function `extra_functionality(n, "
    "snapshots)` as in PyPSA. The file is executed, so give only one that you trust.",
    "method": "`reduced` aggregates time while it searches, and scales to the paper's size. `exact` is the paper's "
    "textbook method, for small cases.",
    "gap": "Stop the search when the plan's cost in the worst weather found is within this share of the lower bound.",
    "proven_gap": "Stop the proof when the upper bound, which covers all allowed weather and not only "
    "the worst found, is within this share of the lower bound. The default is twice `gap`.",
    "rules": "`auto` adds PyPSA-Eur's losses and constraints to a network that shows its conventions, and `plain` "
    "adds none. The default is `auto`, but a result keeps the rules with which it was solved.",
}
"""Where a field's own description speaks to a reader of the config, or needs its neighbours there."""


def flag(name: str) -> str:
    return "--solver" if name == "name" else f"--{name.replace('_', '-')}"


def add_flags(group: Any, model: type[Settings], names: Iterable[str] | None = None) -> None:
    """Add a flag for each of these fields in this order, or for all of them."""
    for name in model.model_fields if names is None else names:
        field = model.model_fields[name]
        if field.annotation is bool:
            kind: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
        else:
            kind = {"metavar": _placeholder(name, field)}
        group.add_argument(flag(name), dest=name, help=_help(name, field), **kind)


def _placeholder(name: str, field: FieldInfo) -> str:
    for placeholder, names in _PLACEHOLDERS.items():
        if name in names:
            return placeholder
    kinds = (field.annotation, *get_args(field.annotation))
    choices = [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
    return "|".join(choices) or name.upper()


def _help(name: str, field: FieldInfo) -> str:
    """A setting that the description names is given as its flag."""
    text = " ".join([*_OWN_HELP.get(name, field.description or "").split(), _SHORT_FORMS.get(name, "")])
    settings = "|".join([*Uncertainty.model_fields, "gap", "proven_gap"])
    text = re.sub(f"`({settings})`", lambda found: flag(found[1]), text).strip()
    if type(field.default) in (int, float, str) and name != "budget":
        text += f" The default is {field.default}."
    return text.replace("Unset means", "The default is").replace("%", "%%")


def from_flags(model: type[Model], arguments: argparse.Namespace) -> Model:
    given = {name: getattr(arguments, name, None) for name in model.model_fields}
    values = {name: _value(name, text) for name, text in given.items() if text is not None}
    try:
        return validate(model, values)
    except SettingsError as error:
        lines = [
            f"{dotted((flag(str(key[0])), *key[1:]))}: {cause}" if key else cause
            for key, cause in error.mistakes
        ]
        raise InputError("\n".join(lines)) from None


def _value(name: str, text: str | bool) -> Any:
    """A flag's value: its short form, or YAML as in the config."""
    if isinstance(text, bool) or name not in _SHORT_FORMS:
        return text
    if text.startswith(("{", "[")) or (name == "budget" and "=" not in text):
        return read_value(text, flag(name))
    if name in ("shedding", "voluntary"):
        return [carrier.strip() for carrier in text.split(",")]
    separator = ":" if name == "severities" else "="
    pairs = [[side.strip() for side in part.split(separator)] for part in text.split(",")]
    if any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise InputError(f"{flag(name)}: cannot read {text!r}. {_SHORT_FORMS[name]}")
    if name == "severities":
        return [{"depth": depth, "cost": cost} for depth, cost in pairs]
    if len({group for group, _ in pairs}) < len(pairs):
        raise InputError(f"{flag(name)}: {text!r} names a group twice")
    return {group: value.split("+") if name == "groups" else value for group, value in pairs}
