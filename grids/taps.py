"""Make pandapower apply the tap positions that a network was saved with.

pandapower 3 ignores a tap that has no `tap_changer_type`, and says nothing. SimBench's networks have none, nor do
transformers made from parameters unless their author named one. Older files get one as pandapower converts them.
"""

from typing import Any, NamedTuple

import pandas as pd

from grids.diagnosis import is_missing
from grids.sources import Net, Remarks, some

_SIDES = {"trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
_CHANGERS = (("trafo", "tap"), ("trafo", "tap2"), ("trafo3w", "tap"))  # a table, and how the columns' names start
_RATIO, _SYMMETRICAL, _IDEAL = "Ratio", "Symmetrical", "Ideal"  # the last shifts only the angle
_NUMBERS = ("pos", "neutral", "min", "max", "step_percent", "step_degree")


class _Tap(NamedTuple):
    """The fields are pandapower's columns. A missing number is NaN, a missing step 0, and missing text is empty."""

    pos: float
    neutral: float
    min: float
    max: float
    step_percent: float
    step_degree: float
    side: str
    changer_type: str
    dependency_table: bool  # a table gives the ratio at each position

    @property
    def is_moved(self) -> bool:
        return pd.notna(self.pos) and self.pos != (self.neutral if pd.notna(self.neutral) else 0)

    @property
    def type_to_apply(self) -> str:
        """Its own, or else the one that pandapower gives a tap from its version 2."""
        return self.changer_type.capitalize() or (_RATIO if self.step_percent else _IDEAL)


def apply_saved_taps(net: Net, remarks: Remarks) -> None:
    for table, prefix in _CHANGERS:
        if f"{prefix}_pos" in net[table]:
            _apply(net[table], table, prefix, remarks)


def _apply(trafos: pd.DataFrame, table: str, prefix: str, remarks: Remarks) -> None:
    applied, beyond_range = [], []
    ignored: dict[str, list[str]] = {}
    for index, tap in _moved_taps(trafos, prefix).items():
        label = f"{index} (at {tap.pos:g})"
        if lack := _lack(tap, _SIDES[table], prefix):
            ignored.setdefault(lack, []).append(label)
            continue
        if tap.pos < tap.min or tap.pos > tap.max:
            beyond_range.append(label)
        if not tap.dependency_table and tap.changer_type != tap.type_to_apply:
            set_text(trafos, index, f"{prefix}_changer_type", tap.type_to_apply)
            applied.append(label)
        if table == "trafo3w":  # without an angle, pandapower loses a tap at the star point
            trafos.loc[index, "tap_step_degree"] = tap.step_degree
    if applied:
        remarks.notices.append(
            f"The saved {prefix}_pos of {table} {some(applied)} is applied. pandapower by itself would ignore it, for "
            f"want of a {prefix}_changer_type."
        )
    for lack, labels in ignored.items():
        remarks.warnings.append(
            f"The saved {prefix}_pos of {table} {some(labels)} cannot be applied, so the voltages are those of the "
            f"neutral position. Give it {lack}."
        )
    if beyond_range:
        remarks.warnings.append(
            f"The saved {prefix}_pos of {table} {some(beyond_range)} lies outside {prefix}_min to {prefix}_max. It is "
            "applied as it is. Check it."
        )


def _moved_taps(trafos: pd.DataFrame, prefix: str) -> dict[Any, _Tap]:
    """By index, of the transformers in service."""
    cells = trafos[trafos.in_service.astype(bool)].reindex(columns=[f"{prefix}_{name}" for name in _Tap._fields])
    cells = cells.set_axis(list(_Tap._fields), axis=1).astype(object)
    for name in _NUMBERS:
        cells[name] = pd.to_numeric(cells[name], errors="coerce").astype(float)
    for name in ("step_percent", "step_degree"):
        cells[name] = cells[name].fillna(0.0)
    for name in ("side", "changer_type"):
        cells[name] = cells[name].astype(str).mask(is_missing(cells[name]), "")
    cells["dependency_table"] = cells["dependency_table"].isin([True])
    taps = {index: _Tap(**fields) for index, fields in cells.iterrows()}
    return {index: tap for index, tap in taps.items() if tap.is_moved}


def _lack(tap: _Tap, sides: tuple[str, ...], prefix: str) -> str | None:
    """What the tap needs before it can be applied."""
    if tap.side not in sides:
        return f"a {prefix}_side of {' or '.join(sides)}"
    if tap.dependency_table:
        return None
    if tap.type_to_apply not in (_RATIO, _SYMMETRICAL, _IDEAL):
        return f"a {prefix}_changer_type of {_RATIO}, {_SYMMETRICAL} or {_IDEAL}, or a tap_dependency_table"
    if pd.isna(tap.neutral):
        return f"a {prefix}_neutral"
    if not (tap.step_percent or (tap.step_degree and tap.type_to_apply == _IDEAL)):
        return f"a {prefix}_step_percent"
    return None


def set_text(trafos: pd.DataFrame, index: Any, column: str, text: str) -> None:
    """The column may be absent, or one of numbers if all its cells are empty."""
    trafos[column] = trafos[column].astype(object) if column in trafos else None
    trafos.loc[index, column] = text
