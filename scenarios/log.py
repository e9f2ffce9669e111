"""What a run must tell its user about its inputs."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

_REPAIRS = {
    "filled_gaps": "missing values are filled",
    "dropped_rows": "rows that repeat another, or lie in an hour that the clock skips, are left out",
    "corrected_times": "times are corrected to fit their neighbours",
    "repeated_hour_values": "values are given once for the hour that the clock repeats, and are",
    "counter_resets": "falls or leaps of a counter are taken as resets or false readings",
    "zeroed_negative_values": "small negative values are set to 0",
    "clipped_pv_steps": "steps of PV are cut to inverter_kva",
    "dropped_sessions": "sessions are left out",
    "sessions_without_end": "sessions have no plug-out after their plug-in, and are given their car's usual stay",
    "overlapping_sessions": "sessions begin before the same car's last has ended, and are joined to it",
}
_COLUMNS_NAMED = 3


class Repair(NamedTuple):
    kind: str
    file: str
    column: str
    values: int
    how: str = ""


@dataclass
class Log:
    notices: list[str] = field(default_factory=list)  # assumptions that were made
    repairs: list[Repair] = field(default_factory=list)
    unsupplied_loads: int = 0
    input_hashes: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    without_partner: dict[str, list[str]] = field(default_factory=dict)  # in full, for `cosim check`

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)

    def warn(self, text: str) -> None:
        if text not in self.doubts:
            self.doubts.append(text)

    def repaired(self, repair: Repair) -> None:
        if repair.values and repair not in self.repairs:  # several groups may read the same column
            self.repairs.append(repair)

    @property
    def counts(self) -> Counter[str]:
        counts = Counter(dict.fromkeys(_REPAIRS, 0) | {"unsupplied_loads": self.unsupplied_loads})
        for repair in self.repairs:
            counts[repair.kind] += repair.values
        return counts

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the results, then a line for each file and kind of repair."""
        lines = list(self.doubts)
        alike: dict[tuple[str, str], list[Repair]] = {}
        for repair in sorted(self.repairs, key=lambda each: -each.values):
            alike.setdefault((repair.file, f"{_REPAIRS[repair.kind]} {repair.how}".strip()), []).append(repair)
        for (file, what), made in alike.items():
            named = ", ".join(f"{each.values:,} in {each.column}" for each in made[:_COLUMNS_NAMED])
            rest = "; summary.json lists the rest" if len(made) > _COLUMNS_NAMED else ""
            lines.append(f"{file}: {sum(each.values for each in made):,} {what} ({named}{rest}).")
        return lines

    def read(self, path: Path) -> bytes:
        """Read an input file, and keep the hash of exactly those bytes."""
        return self.hashed(str(path), path.read_bytes())

    def hashed(self, name: str, data: bytes) -> bytes:
        self.input_hashes[name] = hashlib.sha256(data).hexdigest()
        return data
