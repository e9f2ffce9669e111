"""Say pydantic's findings in the scenario's own terms."""

import re
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from scenarios.errors import InputError, Origin, suggest
from scenarios.schema.units import separator_problem

_MOST_SHOWN = 10
_EXPECTED = {
    "float_type": "a number, without quotes or a unit",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list, with a dash before each item or in [square brackets]",
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than_equal": "at most {le:,.10g}. Check its unit",
    "too_short": "a list of at least {min_length}",
    "too_long": "a list of at most {max_length}",
    "string_too_short": "some text",
    "string_too_long": "at most {max_length} characters long",
}


def explain(error: ValidationError, origin: Origin) -> InputError:
    lines = []
    for detail in error.errors()[:_MOST_SHOWN]:
        context = detail.get("ctx", {})
        key = tuple(part for part in detail["loc"] if not re.fullmatch(r"<\w+>|\[key\]", str(part)))
        lines.append(str(origin.error((*key, *context.get("key", ())), _problem(detail, context))))
    return InputError("\n".join(lines))


def _problem(detail: ErrorDetails, context: dict[str, Any]) -> str:
    kind, given = detail["type"], _shown(detail["input"])
    if kind == "refused":
        return str(context["problem"])
    if kind == "value_error":
        return str(context["error"])
    if kind in ("float_type", "int_type") and (problem := separator_problem(str(detail["input"]))):
        return problem
    if kind == "missing":
        return "is missing. Add it; `cosim schema` describes every key."
    if kind == "literal_error":
        choices = [choice.strip("'") for choice in re.split(", | or ", context["expected"].replace("False", "false"))]
        return f"is {given}, which this version does not offer. {suggest(given.strip(chr(39)), choices)}"
    if kind in _EXPECTED:
        return f"is {given}, but it must be {_EXPECTED[kind].format(**context)}."
    return f"is {given}: {detail['msg']}."


def _shown(value: Any) -> str:
    if value is None:
        return "empty"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
