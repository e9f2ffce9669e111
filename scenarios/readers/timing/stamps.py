"""The ways to write a date, a time of day and a UTC offset. The patterns are RE2's, for Arrow."""

import datetime
import re

from scenarios.readers.words import MONTHS

_MONTH = rf"(?:{'|'.join(MONTHS)})\pL*\.?"
_WEEKDAY = r"(?:\pL{2,}(?:-\pL+)?\.?,? +)?"
DATE = (
    r"\d{4}[-/.] ?\d\d?[-/.] ?\d\d?\.?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[- /]?(?:de )?{_MONTH},?[- /]?(?:de )?(?:\d{{4}}|\d\d)"
    rf"|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|\d{{4}}[- /]{_MONTH}[- /]\d\d?"
)
COMPACT_DATE = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
_HALF = r"[ \x{202f}]?[ap]\.? ?m\.?"
TIME = rf"\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:{_HALF})?|\d\d?{_HALF}"
_TIME_AFTER_DATE = rf"{TIME}|\d\d?\.\d\d(?:\.\d\d)?|\d{{6}}|\d{{4}}|\d\d"
# Hours east of UTC, and a zone that uses the name.
ZONE_NAMES = {
    **dict.fromkeys(("cet", "mez"), (1, "Europe/Berlin")),
    **dict.fromkeys(("cest", "mesz"), (2, "Europe/Berlin")),
    "wet": (0, "Europe/Lisbon"),
    "west": (1, "Europe/Lisbon"),
    "bst": (1, "Europe/London"),
    "eet": (2, "Europe/Helsinki"),
    "eest": (3, "Europe/Helsinki"),
    "aest": (10, "Australia/Sydney"),
    "aedt": (11, "Australia/Sydney"),
    "est": (-5, "America/New_York"),
    "edt": (-4, "America/New_York"),
    "pst": (-8, "America/Los_Angeles"),
    "pdt": (-7, "America/Los_Angeles"),
}
OFFSET = rf"z|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|[a-z]{{2,4}}[tz] ?[+-]\d\d:?\d\d|utc|gmt|{'|'.join(ZONE_NAMES)}"


def _moment(name: str) -> str:
    return (
        rf"{_WEEKDAY}(?:(?P<{name}date>{DATE}|{COMPACT_DATE})"
        rf"(?:(?:[t_:]|,? +(?:- |at )?)(?P<{name}time>{_TIME_AFTER_DATE}))?|(?P<{name}alone>{TIME}))"
        rf"(?: ?(?:uhr|h))?(?: ?\(?(?P<{name}offset>{OFFSET})\)?)?(?:\[[\w/]+\]| \(\pL+ [\pL ]+\))?"
    )


# A date, a time of day or both; then perhaps another, which ends a range.
STAMP = rf"[\[\]']?{_moment('')}(?: *(?:[-/~\x{{2013}}\x{{2014}}]|to|bis|tot|a|à) *{_moment('end_')})?[\[\])]?"
EPOCH = r"(?:[6-9]\d{8}|[1-3]\d{9})(?:\d{3}){0,3}(?:[.,]\d+)?"  # 1989 to 2096
EXCEL = r"[3-6]\d{4}(?:[.,]\d+)?"  # 1982 to 2091
COMPACT = rf"{COMPACT_DATE}(?:[0-2]\d(?:[0-5]\d){{0,2}})?"
YEAR = r"(?:19|20)\d\d"
DIGITS = f"{COMPACT}|{EPOCH}|{EXCEL}|{YEAR}"

_ORDERS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}
_FIRST_DAY = datetime.date(1970, 1, 1).toordinal()


def orders(date: str) -> tuple[str, ...]:
    """The orders that a date of this form may have, or none if its form leaves no choice."""
    if not re.fullmatch(r"\d\d?[-/.] ?\d\d?[-/.] ?\d+", date):
        return ()
    return ("day_first", "month_first") if date[-4:].isdigit() else tuple(_ORDERS)


def hour_range(text: str) -> str | None:
    """`13:00 - 14:00` for `13-14`."""
    found = re.fullmatch(r"([0-9]{1,2}) ?h? ?[-\u2013] ?([0-9]{1,2}) ?(?:h|uhr)?", text, re.IGNORECASE)
    if found and int(found[1]) < 24 and int(found[2]) in (int(found[1]) + 1, (int(found[1]) + 1) % 24):
        return f"{found[1]}:00 - {found[2]}:00"
    return None


def day_number(date: str, order: str) -> int | None:
    """Days since 1970, if there is such a date."""
    parts = re.findall(r"\d+", date)
    if orders(date):
        year, month, day = (int(parts[index]) for index in _ORDERS[order])
    elif len(parts) == 1:
        year, month, day = int(date[:4]), int(date[4:6]), int(date[6:])
    elif len(parts) == 3:
        year, month, day = map(int, parts)
    else:
        month = next(nth for nth, name in enumerate(MONTHS, 1) if re.search(rf"(?<![a-z])(?:{name})", date.lower()))
        day, year = map(int, parts[::-1] if len(parts[0]) == 4 else parts)
    year += 0 if year >= 100 else 2000 if year < 70 else 1900
    try:
        return datetime.date(year, month, day).toordinal() - _FIRST_DAY if 1900 <= year <= 2200 else None
    except ValueError:
        return None


def seconds_of_day(time: str) -> int | None:
    """Up to 24:00, if there is such a time."""
    parts = re.findall(r"\d\d" if time.isdigit() else r"\d+", time)
    hour, minute, second = (*map(int, parts[:3]), 0, 0)[:3]
    if half := re.search("[ap]", time.lower()):
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half[0] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second + (len(parts) > 3 and parts[3] >= "5")
    return seconds if minute < 60 and second < 60 and seconds <= 86_400 else None


def offset_seconds(offset: str) -> int | None:
    if offset.lower() in ZONE_NAMES:
        return 3600 * ZONE_NAMES[offset.lower()][0]
    if not (found := re.search(r"([+-])(\d\d?):?(\d\d)?$", offset)):
        return 0
    hours, minutes = int(found[2]), int(found[3] or 0)
    return int(f"{found[1]}1") * (3600 * hours + 60 * minutes) if hours <= 14 and minutes < 60 else None
