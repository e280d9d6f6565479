"""Validating settings, with one plain sentence for each mistake."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from dunkelflaute._errors import InputError, suggestion
from dunkelflaute._workflow.config_file import Key

Model = TypeVar("Model", bound=BaseModel)


class Mistake(NamedTuple):
    key: Key
    cause: str


class SettingsError(InputError):
    """Settings are wrong. The caller knows where they came from, and words the message."""

    def __init__(self, mistakes: list[Mistake]) -> None:
        super().__init__("\n".join(f"{dotted(key)}: {cause}" for key, cause in mistakes))
        self.mistakes = mistakes


def dotted(key: Key) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def validate(model: type[Model], values: Mapping[str, Any]) -> Model:
    """Build settings, or raise `SettingsError`."""
    try:
        settings = model.model_validate(values)
    except ValidationError as error:
        raise SettingsError(_mistakes(model, values, error.errors())) from None
    if switches := list(_switches_taken_for_numbers(values, settings.model_dump(), ())):
        raise SettingsError([Mistake(key, "should be a number, not true or false") for key in switches])
    return settings


def section(model: type[BaseModel] | None, name: str | int) -> type[BaseModel] | None:
    """The group of settings under a key, if the key is one. A table or a list is a single value."""
    if model is None or name not in model.model_fields:
        return None
    annotation = model.model_fields[str(name)].annotation
    return None if get_origin(annotation) in (dict, list, tuple) else _model_in(annotation, deep=False)


def _model_in(annotation: Any, *, deep: bool) -> type[BaseModel] | None:
    if get_origin(annotation) is None:
        return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
    if not deep and get_origin(annotation) in (dict, list, tuple):
        return None
    return next(filter(None, (_model_in(inner, deep=deep) for inner in get_args(annotation))), None)


def _mistakes(model: type[BaseModel], values: Mapping[str, Any], errors: list[ErrorDetails]) -> list[Mistake]:
    # A value that may have several types fails once for each. Keep the failure that got furthest.
    by_key: dict[Key, ErrorDetails] = {}
    for error in sorted(errors, key=lambda error: error["type"].endswith(("_type", "_parsing"))):
        by_key.setdefault(_key(values, error), error)
    parents = {key[:length] for key in by_key for length in range(len(key))}
    unknown_in = {key[:-1] for key, error in by_key.items() if error["type"] == "extra_forbidden"}
    return [
        Mistake(key, _cause(model, key, error))
        for key, error in by_key.items()
        if key not in parents and not (error["type"] == "missing" and key[:-1] in unknown_in)
    ]


def _key(values: Any, error: ErrorDetails) -> Key:
    """An error's location without the names of union members that pydantic puts in it."""
    key = []
    for part in error["loc"]:
        in_list = isinstance(values, list) and isinstance(part, int) and part < len(values)
        if in_list or (isinstance(values, Mapping) and part in values):
            key.append(part)
            values = values[part]
    return (*key, error["loc"][-1]) if error["type"] == "missing" else tuple(key)


def _cause(model: type[BaseModel], key: Key, error: ErrorDetails) -> str:
    kind, given = error["type"], error["input"]
    if kind == "extra_forbidden":
        return f"unknown key; {_meant(model, key)}"
    if kind == "missing":
        return "must be given"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        if choices:
            return f"{given!r} is not a choice; {suggestion(str(given), choices)}"
    if kind in ("model_type", "dict_type"):
        return f"should hold indented `key: value` lines, not {_shown(given)}"
    if kind in ("list_type", "tuple_type"):
        return f"should be a list such as [a, b], not {_shown(given)}"
    if kind == "string_pattern_mismatch" and (owner := _owner(model, key)) and key[-1] in owner.model_fields:
        description = " ".join((owner.model_fields[str(key[-1])].description or "").split())
        return f"{given!r} does not have the right form. {description}"
    cause = re.sub(r"^Input |, unable to parse .*| after validation", "", error["msg"])
    hint = " (write decimals with a point)" if re.fullmatch(r"-?\d+,\d+", str(given)) else ""
    return cause.lower() if kind in ("too_short", "too_long") else f"{cause}, not {_shown(given)}{hint}"


def _shown(value: Any) -> str:
    return "empty" if value is None else repr(value)[:80]


def _owner(model: type[BaseModel], key: Key) -> type[BaseModel] | None:
    """The group of settings that the key's last part stands in."""
    for part in key[:-1]:
        if part in model.model_fields:  # anything else is a row of a table or list
            inner = _model_in(model.model_fields[str(part)].annotation, deep=True)
            if inner is None:
                return None
            model = inner
    return model


def _meant(model: type[BaseModel], key: Key) -> str:
    name = str(key[-1])
    if "." in name:
        return "write each part of a dotted name on its own indented line"
    owner = _owner(model, key)
    among_siblings = suggestion(name, list(owner.model_fields) if owner else [])
    homes = [dotted(other[:-1]) or "no other key" for other in _keys(model, ()) if other[-1] == name]
    if homes and not among_siblings.startswith("did you"):
        return f"it belongs under {' or '.join(homes)}; check the indentation"
    return among_siblings


def _keys(model: type[BaseModel], above: Key) -> Iterator[Key]:
    for name in model.model_fields:
        yield (*above, name)
        if inner := section(model, name):
            yield from _keys(inner, (*above, name))


def _switches_taken_for_numbers(given: Any, taken: Any, key: Key) -> Iterator[Key]:
    if isinstance(given, bool) and isinstance(taken, int | float) and not isinstance(taken, bool):
        yield key
    elif isinstance(given, Mapping) and isinstance(taken, Mapping):
        for name in given.keys() & taken.keys():
            yield from _switches_taken_for_numbers(given[name], taken[name], (*key, name))
    elif isinstance(given, list) and isinstance(taken, list | tuple):
        for i, pair in enumerate(zip(given, taken, strict=False)):
            yield from _switches_taken_for_numbers(*pair, (*key, i))
