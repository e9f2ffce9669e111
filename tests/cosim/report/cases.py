"""Runs whose reports can be worked out by hand."""

import html
import re

import cosim
from cosim.cli import main
from tests.networks import one_line

# Through 0.5 Ω from 400 V, a home at v pu exports 320 v (v - 1) kW.
KW_AT = {1.05: 16.8, 1.1: 35.2, 1.12: 43.008}
FLAT = {"flat": {"buy": 0.3, "sell": 0.1}}
LOSSLESS = {"capacity_kwh": 4, "power_kw": 2, "efficiency": 1, "soc_min": 0, "soc_max": 1, "soc_initial": 0}


def line_feeder(study, **keys):
    """Rated for 693 kW."""
    net = one_line()
    net.line.max_i_ka = 1.0
    return study.feeder(net, **keys)


def exporter(study, kw_by_step, steps=24, **series):
    """A home with no load, and PV in the given steps."""
    pv = study.series([kw_by_step.get(step, 0) for step in range(steps)], **series)
    return {"load": study.series([0] * steps, **series), "pv": pv}


def text_of(markup):
    markup = re.sub(r"<(style|script).*?</\1>", "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def opening(result):
    return text_of(result._repr_html_())


def report(folder):
    return text_of((folder / "report.html").read_text(encoding="utf-8").partition("<body>")[2])


def trace(figure, name):
    return next(each for each in figure.data if each.name == name)


def done(command, path, *flags, status=0):
    """The study, in the folder `out` beside its scenario."""
    out = path.parent / "out"
    assert main([command, str(path), "--out", str(out), "--workers", "1", *flags]) == status
    return cosim.load_study(out)
