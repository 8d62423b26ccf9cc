"""The progress bar of a long job."""

from collections.abc import Callable

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)


def progress_bar() -> Progress:
    """On stderr. Its estimate looks an hour back, since one optimized frame can take minutes."""
    return Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        speed_estimate_period=3600,
        redirect_stdout=False,
    )


def slow_frame_bar(progress: Progress) -> Callable[[float], None]:
    """Add a bar that is seen only while `optimize` works on a frame."""
    bar = progress.add_task("Optimizing, %", total=100, visible=False)

    def report(done: float) -> None:
        if not done:
            progress.reset(bar)
        progress.update(bar, completed=round(100 * done), visible=done < 1)

    return report
