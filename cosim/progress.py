"""Show how far a run has come, and how long it still needs, on standard error."""

import datetime
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

_LOG_SECONDS = 10.0


@contextmanager
def progress_bar(steps: int, label: str | None, unit: str = "steps") -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number of steps done. Into a log, it writes a line now and then instead."""
    if label is None:
        yield lambda done: None
        return
    console = Console(stderr=True)
    is_live = console.is_terminal or console.is_jupyter
    columns = (TextColumn(label, markup=False), BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}"))
    first, started, due = 0, 0.0, 0.0
    with Progress(*columns, console=console, disable=not is_live, refresh_per_second=4) as bar:
        task = bar.add_task("starting; the first run after installing compiles for half a minute", total=steps)

        def on_step(done: int) -> None:
            nonlocal first, started, due
            now = time.monotonic()
            if not first:  # the first steps load the compiled code, and say nothing of the others' pace
                first, started, due = done, now, now + 0.2
            if now >= due or done == steps:
                left = datetime.timedelta(seconds=round((now - started) * (steps - done) / max(done - first, 1)))
                bar.update(task, completed=done, description=f"{left} left")
                if not is_live:
                    console.print(f"{label}: {done}/{steps} {unit}, {left} left", highlight=False, markup=False)
                due = now + (0.2 if is_live else _LOG_SECONDS)

        yield on_step
