"""Reading the manual."""

import re
from pathlib import Path

from scenarios.files.document import parse

ROOT = Path(__file__).parent.parent


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def snippet(name, language="yaml"):
    text = re.search(rf"```{language}\n(.*?)```", page(f"docs/{name}.md"), re.DOTALL)[1]
    return parse(text, "docs")[0] if language == "yaml" else text


def undescribed(names, *pages):
    """Those that none of these pages has. A projection's figure is described once for the battery and the system."""
    described = set(re.findall(r"`(\w+)`", "".join(page(f"docs/{each}.md") for each in pages)))
    return {name for name in set(names) - described if re.sub("^(battery|system)_", "", name) not in described}
