"""From config files to validated scenarios."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from dunkelflaute._errors import InputError, suggestion
from dunkelflaute._workflow.checks import check_scenario
from dunkelflaute._workflow.config_file import Key, Layer
from dunkelflaute._workflow.mistakes import Mistake, SettingsError, dotted, section, validate
from dunkelflaute._workflow.schema import FOR_THE_WHOLE_RUN, GIVEN_WHOLE, Config


@dataclass(frozen=True)
class Study:
    """A config, and each of its run's scenarios merged into it."""

    config: Config
    scenarios: dict[str, Config]


def load_study(layers: Iterable[Layer]) -> Study:
    """Merge the layers over the defaults, later ones winning, and check every scenario of the run."""
    values = Config().model_dump(mode="json")
    places: dict[Key, str] = {}
    for layer in layers:
        values = _merge(values, layer.values, Config, ())
        places |= layer.places
    try:
        config = validate(Config, values)
        names = _names(config)
    except SettingsError as error:
        raise InputError(_message(error.mistakes, places, None)) from None
    scenarios = {}
    for name, overrides in config.scenarios.items():
        try:
            merged = _scenario(values, overrides or {})
            if name in names:
                check_scenario(merged)
        except SettingsError as error:
            raise InputError(_message(error.mistakes, places, name)) from None
        scenarios[name] = merged
    return Study(config, {name: scenarios[name] for name in names})


def _scenario(values: dict[str, Any], overrides: dict[str, Any]) -> Config:
    if shared := [name for name in FOR_THE_WHOLE_RUN if name in overrides]:
        cause = "holds for the whole run; move it out of the scenario"
        raise SettingsError([Mistake((name,), cause) for name in shared])
    return validate(Config, _merge(values, overrides, Config, ()) | {"scenarios": {}})


def _merge(
    earlier: Mapping[str, Any], later: Mapping[str, Any], model: type[BaseModel] | None, above: Key
) -> dict[str, Any]:
    merged = dict(earlier)
    for name, value in later.items():
        key, old = (*above, name), earlier.get(name)
        is_scenario = key[0] == "scenarios" and len(key) == 2
        inner = Config if is_scenario else section(model, name)
        if value in (None, {}) and (inner or key == ("scenarios",)) and isinstance(old, Mapping):
            continue  # a heading with nothing under it
        if value and isinstance(value, Mapping) and isinstance(old, Mapping) and key[-2:] not in GIVEN_WHOLE:
            value = _merge(old, value, inner, key)
        merged[name] = value
    return merged


def _names(config: Config) -> list[str]:
    defined = list(config.scenarios)
    if not defined:
        raise SettingsError([Mistake(("scenarios",), "at least one is needed, such as `base: {}`")])
    folders = {config.run.name.casefold(): "the run"} if config.run.name else {}
    for name in defined:
        if name.casefold() in folders:
            cause = f"would share its folder with {folders[name.casefold()]}; rename one of them"
            raise SettingsError([Mistake(("scenarios", name), cause)])
        folders[name.casefold()] = f"the scenario '{name}'"
    for name in config.run.scenarios or []:
        if name not in defined:
            cause = f"there is no scenario '{name}'; {suggestion(name, defined)}"
            raise SettingsError([Mistake(("run", "scenarios"), cause)])
    return list(dict.fromkeys(config.run.scenarios or defined))


def _message(mistakes: list[Mistake], places: Mapping[Key, str], scenario: str | None) -> str:
    lines = []
    for key, cause in mistakes:
        own = ("scenarios", scenario, *key) if scenario else None
        # A key that no file sets is reported at its section, and at the scenario's own if it has one.
        if own and (own in places or (key not in places and own[:3] in places)):
            key = own
        place = next((places[key[:n]] for n in range(len(key), 0, -1) if key[:n] in places), "config")
        context = f" (in the scenario '{scenario}')" if scenario and key != own else ""
        lines.append(f"{place}: {dotted(key)}{context}: {cause}")
    return "\n".join(lines)
