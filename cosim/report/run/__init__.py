"""A single run's report."""

from cosim.report.page import Page
from cosim.report.run import answer, batteries, curtailment, devices, feeder_map, loading, tables, voltage, worst_day
from cosim.report.run.view import View
from cosim.results.stored_run import StoredRun

_SECTIONS = (feeder_map, voltage, loading, devices, batteries, worst_day, curtailment, tables)


def page(result: StoredRun) -> Page:
    run = View(result)
    sections = [section for module in _SECTIONS if (section := module.section(run))]
    return Page("Run", result.summary, answer.answer(run), sections, run.basis)
