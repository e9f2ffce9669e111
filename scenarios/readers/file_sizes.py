"""The largest files that are read. Each is checked before the file is."""

MAX_FILE_BYTES = 2_000_000_000
MAX_SCENARIO_BYTES = 20_000_000
MAX_FILES = 10_000  # for one series


def too_large(limit: int) -> str:
    return f"is larger than {limit // 1_000_000:,} MB, which is the limit. Keep only what the study needs."
