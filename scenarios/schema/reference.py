"""Write docs/scenario.md from the schema: `make docs`."""

import re
from typing import Any

from scenarios.schema.scenario import Scenario

_INTRODUCTION = """\
# Scenario reference

<!-- Written by `make docs` from scenarios/schema/. -->

A scenario is a YAML 1.2 file. `cosim init` writes one, `cosim check` finds its faults without running it, and
`cosim schema` prints this reference as JSON Schema for an editor. Paths are relative to the file, shares run from 0
to 1, and prices are per kWh in any one currency.

`--set KEY=VALUE` replaces a value, and may be repeated: `--set time.days=7 --set households.storage.pv.kwp=6`.
A group is picked by its name or its index.
"""
_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}


def markdown() -> str:
    schema = Scenario.model_json_schema()
    sections, order, parts = {"Scenario": schema, **schema["$defs"]}, ["Scenario"], [_INTRODUCTION]
    for name in order:  # grows as sections mention others
        section = sections[name]
        rows = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
        for key, field in section["properties"].items():
            default = "required" if key in section.get("required", []) else _shown(field.get("default"))
            rows.append(f"| `{key}` | {_kind(field, order)} | {default} | {_one_line(field['description'])} |")
        purpose = "" if name == "Scenario" else f"{_one_line(section['description'])}\n\n"
        parts.append(f"## {_title(name)}\n\n{purpose}" + "\n".join(rows) + "\n")
    return "\n".join(parts)


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _title(name: str) -> str:
    return re.sub(r"\bpv\b|\bmpc\b", lambda word: word[0].upper(), _slug(name).replace("-", " "))


def _slug(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "-", name).lower()


def _shown(value: Any) -> str:
    return "" if value is None else f"`{str(value).lower() if isinstance(value, bool) else value}`"


def _kind(field: dict[str, Any], order: list[str]) -> str:
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        order += [] if name in order else [name]
        return f"[{_title(name)}](#{_slug(name)})"
    if choices := field.get("anyOf") or field.get("oneOf"):
        return " or ".join(_kind(choice, order) for choice in choices if choice.get("type") != "null")
    if "const" in field or "enum" in field:
        return ", ".join(map(_shown, field.get("enum") or [field["const"]]))
    if field["type"] == "array":
        return f"list of {_kind(field['items'], order)}" if "items" in field else "pairs"
    if field["type"] == "object":
        if field["additionalProperties"] in (True, {"$ref": "#/$defs/JsonValue"}):
            return "mapping"
        return f"names, each a {_kind(field['additionalProperties'], order)}"
    return str(field.get("format") or _WORDS.get(field["type"], field["type"]))


if __name__ == "__main__":
    print(markdown(), end="")
