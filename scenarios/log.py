"""What a run must tell its user about its inputs."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Log:
    notices: list[str] = field(default_factory=list)  # assumptions that were made
    warnings: list[str] = field(default_factory=list)  # repairs, and reasons to doubt the results
    counts: Counter[str] = field(default_factory=Counter)
    input_hashes: dict[str, str] = field(default_factory=dict)

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def read(self, path: Path) -> bytes:
        """Read an input file, and keep the hash of exactly those bytes."""
        data = path.read_bytes()
        self.input_hashes[str(path)] = hashlib.sha256(data).hexdigest()
        return data
