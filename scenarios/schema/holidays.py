"""Public holidays: those of a country or region, and dates of one's own."""

import contextlib
import datetime
import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from scenarios.errors import suggest
from scenarios.schema.base import refuse

_DATE = r"(?:(\d{4})-)?(\d\d)-(\d\d)"
_LEAP_YEAR = 2024


def holiday_dates(entries: Iterable[str], years: range) -> frozenset[datetime.date]:
    dates: set[datetime.date] = set()
    for entry in entries:
        if match := re.fullmatch(_DATE, entry):
            for year in [int(match[1])] if match[1] else years:
                with contextlib.suppress(ValueError):  # 29 February
                    dates.add(datetime.date(year, int(match[2]), int(match[3])))
        else:
            dates |= _of_place(entry, years)
    return frozenset(dates)


def has_regions(entry: str) -> bool:
    """Whether it is a country whose regions have further holidays."""
    import holidays

    years, regions = range(_LEAP_YEAR, _LEAP_YEAR + 1), holidays.list_supported_countries().get(entry.upper(), [])
    return any(
        _of_place(f"{entry}-{region}", years) != _of_place(entry, years) for region in regions if region.isupper()
    )


def _of_place(code: str, years: range) -> set[datetime.date]:
    import holidays  # slow to import, and most runs do without it

    country, _, region = code.upper().partition("-")
    regions = holidays.list_supported_countries().get(country)
    if regions is None:
        raise refuse(
            f"is {code!r}, which is neither a country's code nor a date. Write it like DE, DE-BW, 12-24 or 2025-12-24."
        )
    if region and region not in regions:
        hint = suggest(code, [country, *(f"{country}-{each}" for each in regions)])
        raise refuse(f"is {code!r}, but {country} has no such region. {hint}")
    return set(holidays.country_holidays(country, subdiv=region or None, years=years))


def _known(entry: str) -> str:
    if not holiday_dates([entry], range(_LEAP_YEAR, _LEAP_YEAR + 1)) and re.fullmatch(_DATE, entry):
        raise refuse(f"is {entry!r}, which is not a date. Write the month first, like 12-24 or 2025-12-24.")
    return entry


def _as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | datetime.date) else value


_Holiday = Annotated[str, BeforeValidator(_as_text), AfterValidator(_known)]
Holidays = Annotated[list[_Holiday], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]
