"""What a report is made of. All text here is plain: the templates escape it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd

from cosim.report.plotting import Figure

LINKS_NEED_FOLDER = "These links work only while this report is in its results folder."
_MOST_ROWS = 20_000  # a browser takes seconds to lay out and sort this many
Format = Callable[[Any], str]
Mood = Literal["good", "bad", "plain"]


class Chart(NamedTuple):
    name: str  # its key in `figures`, and so public
    title: str
    caption: str
    figure: Figure
    is_wide: bool = False


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    text_columns: int = 1  # the rest hold numbers
    is_sortable: bool = False


class Section(NamedTuple):
    title: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    text: str = ""
    links: Sequence[tuple[str, str]] = ()  # label and relative path


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""
    is_bad: bool = False


class Answer(NamedTuple):
    verdict: str
    sentences: Sequence[str]
    tiles: Sequence[Tile] = ()
    mood: Mood = "plain"
    points: Sequence[str] = ()  # a list, which the last sentence opens
    table: Table | None = None  # of a few figures, under the sentences


class Basis(NamedTuple):
    """What the answer rests on."""

    caveats: Sequence[str]  # shown beside the answer
    audit: str
    scenario: str


class Page(NamedTuple):
    kind: str
    summary: dict[str, Any]
    answer: Answer
    sections: Sequence[Section]
    basis: Basis

    @property
    def charts(self) -> list[Chart]:
        return [chart for section in self.sections for chart in section.charts]


def sortable(
    title: str, frame: pd.DataFrame, texts: Mapping[str, str], numbers: Mapping[str, tuple[str, Format]], caption: str
) -> Table:
    """`texts` and `numbers` go by the frame's column, and give its heading. Columns with no value are left out."""
    texts = {name: label for name, label in texts.items() if (frame[name] != "").any()}
    present = {name: each for name, each in numbers.items() if name in frame and frame[name].notna().any()}
    columns: dict[str, tuple[str, Format]] = {name: (label, str) for name, label in texts.items()} | present
    cells = [
        ["-" if pd.isna(value) or value == "" else written(value) for value in frame[name].head(_MOST_ROWS)]
        for name, (_, written) in columns.items()
    ]
    if len(frame) > _MOST_ROWS:
        caption = f"The first {_MOST_ROWS:,} of {len(frame):,} rows. {caption}"
    header = [label for label, _ in columns.values()]
    return Table(title, header, list(zip(*cells, strict=True)), caption, len(texts), is_sortable=True)
