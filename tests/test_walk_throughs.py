"""Each walk-through, done from top to bottom as a reader would."""

import html
import re
import shlex
from pathlib import Path

import pytest

from cosim.cli import main

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parent.parent / "docs"
STEP = re.compile(r"Save this as `(?P<name>\S+)`|^```(?P<kind>\w+)\n(?P<code>(?s:.*?))^```|^> (?P<quote>.*)", re.M)


@pytest.mark.parametrize("reader", ["planners", "analysts", "researchers"])
def test_its_commands_work_and_its_quotes_are_the_reports(reader, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, names, commands = None, {}, []
    for step in STEP.finditer((DOCS / f"for-{reader}.md").read_text(encoding="utf-8")):
        if step["name"]:
            name = step["name"]
        elif step["quote"]:
            page = Path(commands[-1][-1], "report.html").read_text(encoding="utf-8").partition("<body>")[2]
            assert step["quote"] in html.unescape(page.partition("<nav>")[0].partition("</style>")[2])
        elif name:
            Path(name).write_text(step["code"], encoding="utf-8")
            name = None
        elif step["kind"] == "python":
            exec(step["code"], names)
        else:
            for line in step["code"].splitlines():
                commands.append(shlex.split(line))
                assert (commands[-1][0], main(commands[-1][1:])) == ("cosim", 0)
    assert len(commands) >= 2
