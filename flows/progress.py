"""Progress: bars on standard error, and one in the Prefect UI."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from uuid import UUID

import httpx
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

# The part of the UI's bar, in percent, that each of the long stages fills.
_SPANS = {"forecast": (5, 80), "backtest": (80, 95)}
_SECONDS_BETWEEN_UPDATES = 2.0


class RunProgress:
    def __init__(self) -> None:
        self._artifact: UUID | None = None
        self._percent, self._shown_at, self._reachable = 0.0, 0.0, True

    @contextmanager
    def stage(self, what: str, total: int) -> Iterator[Callable[[int], None]]:
        """Show a bar while the block runs; yield the function that moves it on."""
        if not total:
            yield lambda _: None
            return
        label = TextColumn("{task.description:<12}", markup=False)
        columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        # Only the longest stage's bar stays, so that the results fit on the screen.
        console, passing = Console(stderr=True), what != "forecast"
        hidden = passing and not console.is_terminal
        with Progress(*columns, console=console, redirect_stdout=False, transient=passing, disable=hidden) as bars:
            bar = bars.add_task(what, total=total)

            def advance(steps: int) -> None:
                bars.advance(bar, steps)
                done, (low, high) = int(bars.tasks[0].completed), _SPANS.get(what, (0, 0))
                self._percent = max(self._percent, low + (high - low) * done / max(total, done))
                if time.monotonic() - self._shown_at > _SECONDS_BETWEEN_UPDATES:
                    self.show(f"{what}: {done} of {total}")

            yield advance

    def show(self, description: str, percent: float | None = None) -> None:
        self._percent, self._shown_at = percent or self._percent, time.monotonic()
        try:
            if self._reachable and self._artifact:
                update_progress_artifact(self._artifact, round(self._percent), description)
            elif self._reachable:
                self._artifact = create_progress_artifact(round(self._percent), "progress", description)  # type: ignore[assignment]
        except httpx.HTTPError:
            # The forecasts matter more than the bar.
            self._reachable = False
