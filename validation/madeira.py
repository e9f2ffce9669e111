"""The Madeira study beside Tables 10 and 12 of doi:10.3390/app10207366.

`cosim size madeira_study --out DIR`, then `python -m validation.madeira DIR`.
"""

import sys
from pathlib import Path

import pandas as pd

# Self-consumption and self-sufficiency in percent, first-year saving in euros, and payback in years.
_PAPER = {
    "A greedy": {"A1": (99, 33, 35.3, 54.3)},
    "B greedy": {"A1": (93, 47, 59.8, 32.0)},
    "C greedy": {"A1": (93, 33, 66.4, 28.8)},
    "D greedy": {
        "A1": (52, 51, 98.8, 19.4),
        "A2": (61, 61, 153.3, 18.8),
        "A3": (65, 65, 175.5, 21.9),
        "A4": (68, 67, 190.0, 25.3),
        "B2": (62, 62, 153.6, 22.3),
        "B3": (67, 66, 178.6, 24.6),
    },
    "E greedy": {
        "A1": (71, 54, 92.5, 20.7),
        "A2": (85, 65, 157.0, 18.3),
        "A3": (92, 70, 186.9, 20.5),
        "B2": (86, 66, 158.5, 21.6),
        "B3": (95, 73, 197.6, 22.2),
    },
    "F greedy": {
        "B2": (48, 80, 195.4, 17.5),
        "B3": (56, 92, 274.9, 16.0),
        "B4": (59, 98, 312.2, 17.1),
        "C4": (60, 99, 310.6, 19.7),
    },
    "A precharge": {"A1": (83, 28, 75.6, 25.3), "A2": (96, 32, 103.0, 27.9), "B2": (96, 32, 104.2, 32.9)},
    "B precharge": {"A1": (75, 38, 81.5, 23.5), "A2": (94, 47, 113.2, 25.4), "B2": (94, 47, 109.9, 31.2)},
    "C precharge": {
        "A1": (86, 31, 138.8, 13.8),
        "A2": (86, 31, 181.9, 15.8),
        "B2": (87, 31, 184.3, 18.6),
        "B3": (87, 31, 220.9, 19.9),
        "B4": (91, 33, 248.2, 19.3),
        "B5": (96, 34, 257.5, 21.1),
    },
    "D precharge": {
        "A1": (47, 47, 119.7, 16.0),
        "A2": (51, 51, 145.8, 19.7),
        "A3": (54, 53, 161.0, 23.8),
        "B2": (52, 52, 148.9, 23.0),
        "B3": (55, 55, 168.6, 26.0),
    },
    "E precharge": {"A1": (71, 54, 140.0, 13.7), "A2": (81, 62, 194.0, 14.8), "B2": (82, 63, 198.0, 17.3)},
    "F precharge": {"A1": (39, 65, 162.6, 11.8), "A2": (43, 71, 211.5, 13.6), "B2": (44, 73, 226.4, 15.1)},
}
_OURS = ("self_consumption", "self_sufficiency", "battery_saving", "battery_payback_years")


def beside_the_paper(folder: Path) -> pd.DataFrame:
    ours = pd.read_csv(folder / "sizing.csv", index_col=["group", "candidate"])[list(_OURS)] * [100, 100, 1, 1]
    rows = {(group, name): row for group, batteries in _PAPER.items() for name, row in batteries.items()}
    paper = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows)), _OURS)
    return pd.concat({"paper": paper, "ours": ours.reindex(paper.index)}, axis=1)


if __name__ == "__main__":
    table = beside_the_paper(Path(sys.argv[1]))
    for (group, name), row in table.iterrows():
        print(f"| {group} | {name} |", *(f"{row['paper', each]:.0f} / {row['ours', each]:.0f} |" for each in _OURS))
    print((table["ours"] - table["paper"]).describe().round(1))
    print("Within 5 points:", ((table["ours"] - table["paper"]).abs() <= 5).sum().iloc[:2].to_dict())
