"""Print measurements beside their targets, as a Markdown table."""


class Table:
    def __init__(self) -> None:
        self.status = 0
        print("| Measure | Result | Target | Detail |\n|---|---|---|---|", flush=True)

    def at_least(self, name: str, value: float, target: float, detail: str = "") -> None:
        self._row(name, value, f"at least {target:,g}", detail, met=value >= target)

    def at_most(self, name: str, value: float, target: float, detail: str = "") -> None:
        self._row(name, value, f"at most {target:,g}", detail, met=value <= target)

    def _row(self, name: str, value: float, target: str, detail: str, *, met: bool) -> None:
        self.status |= not met
        shown = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2g}"
        print(f"| {name} | {shown} | {target}{'' if met else ': MISSED'} | {detail} |", flush=True)
