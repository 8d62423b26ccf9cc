"""Which scene each refresh shows."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

from holodrive.algorithms.auto import for_video
from holodrive.errors import HolodriveError, InputError
from holodrive.offline.watch import SourceWatch
from holodrive.session import Session
from holodrive.session.resources import named_resources
from holodrive.session.session import errors_located
from holodrive.sources import Source, open_source
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Scene

LONGEST_S = 1e6


class SourceSchedule:
    """A session's source, cut to `duration_s`, as runs of refreshes. Iterate over it once.

    Without a duration a still lasts one refresh, and a looping clip plays once.
    """

    def __init__(self, system: OpticalSystem, duration_s: float | None) -> None:
        if duration_s is not None and not 0 < duration_s <= LONGEST_S:
            raise InputError(f"--duration takes seconds, above 0 and up to {LONGEST_S:,.0f}.")
        self._refresh_hz = system.device.refresh_hz
        self._source = _open(system, loop=duration_s is not None)
        self._watch = SourceWatch(self._source.files)
        if duration_s is None and self._source.still:
            duration_s = 1 / self._refresh_hz
        if duration_s is None and self._source.endless:
            self.close()
            raise InputError(f"{system.session.source.input} never ends. Give --duration SECONDS.")
        self._end_s = duration_s or math.inf
        expected_s = min(self._end_s, self._source.duration_s or math.inf)
        self.expected = self._refreshes(expected_s) if expected_s < math.inf else None
        """How many refreshes the source promises, if it says."""
        try:
            with errors_located(system.session):
                self._first = next(self._source, None)
            if self._first is None:
                raise InputError("The source holds no picture.", "source")
        except BaseException:
            self.close()
            raise
        self.first_scene = self._first.scene
        self.session = system.session if self.expected == 1 else for_video(system.session)
        """The settings to make these frames with."""

    def __iter__(self) -> Iterator[tuple[Scene, range]]:
        """Scenes that fall between two refreshes are left out. A changed source is an error."""
        try:
            for run in self._runs():
                self._watch.check_if_due()
                yield run
        except HolodriveError:
            self._watch.check()  # That would be the true cause.
            raise
        self._watch.check()

    def _runs(self) -> Iterator[tuple[Scene, range]]:
        start, origin_s = 0, None
        for scene, time_s, duration_s in itertools.chain(filter(None, [self._first]), self._source):
            origin_s = time_s if origin_s is None else origin_s
            until_s = min(time_s - origin_s + duration_s, self._end_s)
            stop = self._refreshes(until_s)
            if stop > start:
                yield scene, range(start, stop)
                start = stop
            if until_s == self._end_s:
                return

    def close(self) -> None:
        self._source.close()

    def _refreshes(self, time_s: float) -> int:
        """How many begin before `time_s`, which its file may have rounded to a millisecond."""
        slack = min(0.25, 1e-3 * self._refresh_hz)
        return max(1, math.ceil(time_s * self._refresh_hz - slack))


def check_not_input(output: Path, session: Session, *others: str | Path | None) -> None:
    """Refuse an output that would overwrite something the session reads."""
    for name in filter(None, [*named_resources(session).values(), *others]):
        try:
            same = output.samefile(name)
        except (OSError, ValueError):
            continue
        if same:
            raise InputError(f"{output} is an input, and would be lost. Choose another output.")


def _open(system: OpticalSystem, loop: bool) -> Source:
    settings = system.session.source
    looped = settings.model_copy(update={"loop": loop and settings.loop})
    with errors_located(system.session):
        return open_source(looped, system.layout)
