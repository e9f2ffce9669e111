"""Write docs/scenario.md from the schema: `make docs`."""

import re
from typing import Any

from scenarios.schema.plausible import SCHEMA_KEYWORD
from scenarios.schema.scenario import Scenario

_INTRODUCTION = """\
# Scenario reference

<!-- Written by `make docs` from scenarios/schema/. -->

A scenario is a YAML 1.2 file. `cosim init` writes one, `cosim check` finds its faults without running it, and
`cosim schema` prints this reference as JSON Schema for an editor. Paths are relative to the file, shares run from 0
to 1, and prices are per kWh in any one currency.

`--set KEY=VALUE` replaces a value, and may be repeated: `--set time.days=7 --set households.storage.pv.kwp=6`.
A group is picked by its name or its index.

## Units

A number may carry its key's unit, or a multiple of it, in a file, a variant, `--set` and `--vary`. Another unit is
refused, and so is a comma in a number: `3,500` could mean 3500 or 3.5.

| Kind of key | Examples |
|---|---|
| Energy and power | `7 kWh`, `7000 Wh`, `3.5kW`, `3500 W`, `6 kWp`, `5 kVA` |
| Shares, and keys that end in `_percent` | `95%`, `95 %` |
| Voltages | `230 V` for `nominal_v`; `1.1 pu` or `110%` for a key in per unit |
| Angles | `30°`, `30 deg`, `16.91° W` |
| Prices and fees, without a currency | `9 ct/kWh`, `80/MWh`, `120/year`, `10/month` |
| Lengths of time | `15min`, `15m`, `1 hour`, `1h 30min`; `2 weeks` for `days` |
| Dates, with the year first | `2024-06-01`, `2024-6-1`, `2024/6/1` |

## Warnings of slips

A value outside the range under "Plausible" is run as it is written, with a warning that names its line and the likely
slip. `annual_kwh: 3.500`, for example, is 3.5 kWh a year, and the warning suggests 3500.

Prices and fees are judged against the median buy price of the tariff that they go with, so that the ranges hold in any
currency. With `buy: 0.32`, `fixed_per_day` is plausible up to 30 times 0.32, which is 9.60 a day. A buy price under
0.15 counts as 0.15.

These get a warning too:

- A site that does not fit its clock: `timezone` is left out where the clock is not UTC, the site lies hours from the
  zone's meridian, or a coordinate has lost its sign. The wide zones of Spain, Iceland and China are allowed for. Within
  about 6° of Greenwich, a lost sign goes unseen.
- Panels that face within 45° of the pole, outside the tropics and at a tilt above 15°.
- A key with nothing after it, such as `pv:`. Write `pv: null` to say that there is none.
- Homes that get `madeira_single` by default, unless the site, or without one the time zone, is Madeira's.
- A battery preset's price or a built-in tariff, which are in euros, under another `currency`.
"""
_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}


def markdown() -> str:
    schema = Scenario.model_json_schema()
    sections, order, parts = {"Scenario": schema, **schema["$defs"]}, ["Scenario"], [_INTRODUCTION]
    for name in order:  # grows as sections mention others
        section = sections[name]
        rows = ["| Key | Value | Default | Plausible | Meaning |", "|---|---|---|---|---|"]
        for key, field in section["properties"].items():
            default = "required" if key in section.get("required", []) else _shown(field.get("default"))
            plausible, meaning = "; ".join(_ranges(field)), _one_line(field["description"])
            rows.append(f"| `{key}` | {_kind(field, order)} | {default} | {plausible} | {meaning} |")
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


def _ranges(field: dict[str, Any]) -> list[str]:
    """Those of the numbers in a key's value. A curve has one for each half of its points."""
    if SCHEMA_KEYWORD in field:
        return [field[SCHEMA_KEYWORD]]
    inner = [part for keyword in ("anyOf", "oneOf", "prefixItems") for part in field.get(keyword, [])]
    inner += [field[keyword] for keyword in ("items", "additionalProperties") if isinstance(field.get(keyword), dict)]
    return [text for part in inner for text in _ranges(part)]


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
    kind = field["type"][0] if isinstance(field["type"], list) else field["type"]  # a number, or text with its unit
    return str(field.get("x-kind") or _WORDS.get(kind, kind))


if __name__ == "__main__":
    print(markdown(), end="")
