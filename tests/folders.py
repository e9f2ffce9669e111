"""Results folders: those that earlier releases stored, and what one holds."""

from pathlib import Path

STORED = Path(__file__).parent / "stored"


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
