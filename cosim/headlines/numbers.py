"""How a number is written. One that does not exist is a dash."""

import math
import re


def amount(value: float | None, unit: str = "") -> str:
    if value == math.inf:
        return "never"
    return decimals(value, 0 if abs(value or 0) >= 1000 else 1, unit)


def decimals(value: float | None, places: int, unit: str = "") -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{round(float(value), places) + 0:,.{places}f}{unit}"  # NumPy's floats would round 7.65 the other way


def share(value: float | None) -> str:
    return decimals(value and 100 * value, 1, "%")


def small_share(value: float) -> str:
    """With two digits that count, where `share` would show 0.0%."""
    if not 1e-7 < abs(value) < 0.01:
        return share(value)
    return decimals(100 * value, 1 - math.floor(math.log10(abs(100 * value))), "%")


def money(value: float | None) -> str:
    return decimals(value, 2)


def per_unit(value: float | None) -> str:
    return decimals(value, 4)


def payback(years: float) -> str:
    """Empty if it is not known."""
    return (
        "" if math.isnan(years) else "never pays back" if years == math.inf else f"pays back in {amount(years)} years"
    )


def named(element: str, index: int, name: str) -> str:
    """A row of the network's tables, as in "line L7 (index 6)". A name like `line_7` tells its own kind."""
    kind = element.replace("trafo", "transformer")
    if not name or name == str(index):
        return f"{kind} {index}"
    tells_kind = re.match(rf"({element}|{kind})(?![a-z])", name, re.IGNORECASE)
    return f"{name} (index {index})" if tells_kind else f"{kind} {name} (index {index})"


def quoted(name: str) -> str:
    return f"“{name}”"


def counted(number: float, noun: str, plural: str = "") -> str:
    return f"{number:,.0f} {noun if number == 1 else plural or noun + 's'}"


def listed(names: list[str], most: int = 6) -> str:
    """As in "a, b and c"."""
    names = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
