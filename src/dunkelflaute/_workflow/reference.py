"""Writing the reference in docs/reference/configuration.md from the schema.

Run `python -m dunkelflaute._workflow.reference` in the checkout after changing a setting.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel

from dunkelflaute._files import write_text
from dunkelflaute._tables.settings import TableFormat
from dunkelflaute._workflow.schema import Config

PAGE = "docs/reference/configuration.md"
REFERENCE_START = "<!-- Generated from the schema by `python -m dunkelflaute._workflow.reference`. -->\n"
_FORMAT_KEYS = "the keys of [`format`](#format)"
_LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"string": "text", "boolean": "`true` or `false`", "null": "`null`"}


def reference_page(current: str) -> str:
    """The text of docs/reference/configuration.md. What stands before the reference is kept."""
    lines = [*_tables(Config(), ""), *_format_table()]
    return current.partition(REFERENCE_START)[0] + REFERENCE_START + "\n".join(lines) + "\n"


def _explanation(settings: BaseModel, name: str) -> str:
    text = type(settings).model_fields[name].description
    value = getattr(settings, name)
    return " ".join((text or (value.__doc__ if isinstance(value, BaseModel) else None) or "").split())


def _inline(value: Any) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=10**6).strip()[1:-1]
    return f'"{text}"' if re.fullmatch(r"[\d-]+-\d+", text) else re.sub(r"(?<=\d)\.0\b", "", text)


def _defaults(settings: BaseModel) -> dict[str, Any]:
    values: dict[str, Any] = json.loads(settings.model_dump_json())
    return values


def _tables(settings: BaseModel, above: str) -> Iterator[str]:
    """A table for the section and for each section in it. A file's format is one row, not a section."""
    sections = {
        name: inner
        for name, inner in settings
        if isinstance(inner, BaseModel) and not isinstance(inner, TableFormat)
    }
    if above and (names := [name for name, _ in settings if name not in sections]):
        yield from _table(settings, names)
    for name, inner in sections.items():
        yield from ("", f"### `{above}{name}`", "", _explanation(settings, name))
        yield from _tables(inner, f"{above}{name}.")


def _format_table() -> Iterator[str]:
    yield from ("", "### `format`", "", f"{TableFormat.__doc__} See [File formats](file-formats.md).")
    yield from _table(TableFormat(), list(TableFormat.model_fields))


def _table(settings: BaseModel, names: list[str]) -> Iterator[str]:
    schema = type(settings).model_json_schema()
    formats = [name for name in names if isinstance(getattr(settings, name), TableFormat)]
    yield from ("", "| Key | Default | Allowed | Meaning |", "|---|---|---|---|")
    for name in names:
        if name in formats:
            yield f"| `{name}` | | {_FORMAT_KEYS} | {_explanation(settings, name)} |"
            inner = getattr(settings, name)
            own = [key for key, _ in inner if key not in TableFormat.model_fields]
            yield from (_row(inner, key, f"{name}.") for key in own)
        else:
            yield _row(settings, name)
    for name, entry in _entries(schema, [name for name in names if name not in formats]).items():
        yield from ("", f"Each entry of `{name}`:", "")
        for key, part in entry["properties"].items():
            yield f"- `{key}` ({_allowed(part, schema)}): {' '.join(part['description'].split())}"


def _row(settings: BaseModel, name: str, above: str = "") -> str:
    schema = type(settings).model_json_schema()
    default, allowed = _inline(_defaults(settings)[name]), _allowed(schema["properties"][name], schema)
    cells = (f"`{above}{name}`", f"`{default}`", allowed, _explanation(settings, name))
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _entries(schema: dict[str, Any], keys: list[str]) -> dict[str, Any]:
    """The schema of the entries, for each key that is a list or table of settings."""
    found = {key: re.search(r"#/\$defs/(\w+)", json.dumps(schema["properties"][key])) for key in keys}
    return {key: schema["$defs"][match[1]] for key, match in found.items() if match}


def _allowed(part: dict[str, Any], schema: dict[str, Any]) -> str:
    if "$ref" in part:
        return "entries (below)"
    if "anyOf" in part:
        return " or ".join(_allowed(option, schema) for option in part["anyOf"])
    if "enum" in part or "const" in part:
        return ", ".join(f"`{choice}`" for choice in part.get("enum", [part.get("const")]))
    if part["type"] == "array":
        return f"list of {_allowed(part['items'], schema)}"
    if part["type"] == "object":
        values = part.get("additionalProperties") or next(iter(part["patternProperties"].values()))
        names = part.get("propertyNames", {})
        by = f" by {_allowed(names, schema)}" if "enum" in names else ""
        return f"table of {_allowed(values, schema)}{by}"
    limits = " and ".join(f"{sign} {part[key]:g}" for key, sign in _LIMITS.items() if key in part)
    return f"{_TYPES.get(part['type'], part['type'])} {limits}".strip()


if __name__ == "__main__":
    write_text(PAGE, reference_page(Path(PAGE).read_text(encoding="utf-8")))
