"""Where on the feeder the limits bind, over the placements of a hosting study."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.headlines.numbers import counted
from cosim.report.layout import lay_out
from cosim.report.maps import Place, background_traces, drawn_links, element_name, framed, label_name, labels
from cosim.report.page import Chart
from cosim.report.plotting import literal, marker, points
from cosim.results import NETWORK
from cosim.results.stored_network import read_wiring
from cosim.results.stored_study import StoredStudy


def binding_map(study: StoredStudy, table: pd.DataFrame) -> Chart | None:
    """`table` has each placement's `stop` in words. None if nothing binds, or the study stored no network."""
    stopped = table[table.element != ""]
    if stopped.empty or not (study.folder / NETWORK).exists():
        return None
    wiring = read_wiring(study)
    layout = lay_out(wiring)
    links = drawn_links(wiring, layout)
    places = {("bus", bus): place for bus, place in layout.places.items()}
    places |= {(link.element, link.row): layout.middle(link.start, link.end) for link in links}
    traces = background_traces(wiring, layout)
    for nth, (limit, rows) in enumerate(stopped.groupby("limit")):
        counts = rows.groupby(["element", "index", "stop"]).size().rename("placements").reset_index()
        x, y = np.array([places[each] for each in zip(counts.element, counts["index"], strict=True)]).T
        look = marker(nth) | {"size": (9 + 21 * np.sqrt(counts.placements / len(table))).tolist(), "opacity": 0.75}
        hover = [
            f"<b>{literal(stop)}</b><br>{counted(number, 'placement')}"
            for stop, number in zip(counts.stop, counts.placements, strict=True)
        ]
        traces.append(points(x, y, str(limit).capitalize(), look, hover))
    commonest = stopped.assign(name=stopped.get("name", "")).value_counts(["element", "index", "name"])
    rows_by_place: list[Any] = list(commonest.items())
    named = (
        Place(
            places[element, index],
            label_name(element_name(element), index, name),
            f"{number:,} of {len(table):,} placements",
        )
        for (element, index, name), number in rows_by_place
    )
    caption = "A mark is larger, the more placements were stopped there."
    if table["case"].nunique() > 1:
        caption += " Those with and without batteries are counted together."
    caption += " Hover over a mark or a bus for its name."
    drawn = framed(traces, layout, showlegend=True, annotations=labels(named, layout))
    return Chart("binding_map", "Where the limit binds", caption, drawn, is_wide=True)
