"""What a reader tells the user about one file."""

from dataclasses import dataclass

from scenarios.log import Log, Repair
from scenarios.readers import ReadError
from scenarios.readers.text import ASSUMED_ENCODING, decode


@dataclass
class Notes:
    file: str
    log: Log
    plain: bool = False  # a CSV file of one header row and ISO times
    has_lines: bool = True  # or else records

    def place(self, line: int | None) -> str:
        if not line:
            return self.file
        return f"{self.file}:{line}" if self.has_lines else f"{self.file}, record {line}"

    def decoded(self, data: bytes) -> str:
        text, is_assumed = decode(data)
        if is_assumed:
            self.log.notice(ASSUMED_ENCODING.format(self.file))
        return text

    def notice(self, text: str) -> None:
        self.log.notice(f"{self.file}: {text}")

    def warn(self, text: str) -> None:
        self.log.warn(f"{self.file}: {text}")

    def doubt(self, problem: str, reading: str, line: int | None = None) -> None:
        """Refuses the file. A plain file gets `reading` and a warning, as scenarios that name one must keep working."""
        if not self.plain:
            raise ReadError(problem, line)
        self.log.warn(f"{self.place(line)}: {problem} Until then, {reading}.")

    def repaired(self, kind: str, column: str, count: int, how: str = "") -> None:
        self.log.repaired(Repair(kind, self.file, column, int(count), how))
