"""`report.html`: one file that opens offline, made from stored results alone."""

from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from cosim import headlines
from cosim.report.figures import sections
from cosim.results import REPORT
from cosim.results.result import Result


def write_report(result: Result) -> Path:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    template = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template("page.html")
    page = template.render(
        summary=result.summary, headlines=headlines, sections=sections(result), plotly=get_plotlyjs()
    )
    path = result.folder / REPORT
    path.write_text(page, encoding="utf-8")
    return path
