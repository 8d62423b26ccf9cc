"""Real-time projection from a script or a notebook."""

import os
import weakref
from typing import Any, Self

from holodrive.errors import InputError
from holodrive.realtime.memory import refusing_what_is_too_large
from holodrive.realtime.remote.parent import Remote
from holodrive.session import Session
from holodrive.session.settings import SourceSettings
from holodrive.sources.offered import array_scene
from holodrive.targets.scene import Scene


class Projector:
    """Keeps an SLM refreshing, from a process of its own, while the caller works.

    It starts at once with the session's source, or with black if there is none, and runs until
    it is closed or the caller exits. `monitor` overrides the session's: an index, a name, "auto"
    or "none". Entering a closed Projector in a `with` statement opens it again.
    """

    def __init__(
        self, session: Session | None = None, /, *, monitor: int | str | None = None
    ) -> None:
        if not isinstance(session, Session | None):
            raise InputError("A Projector takes a Session, such as Session.load(path).")
        self._monitor = monitor
        self._session = self._on_monitor(session or Session())
        self._open()

    @property
    def session(self) -> Session:
        """The settings in force, with the size filled in where it came from the monitor."""
        if self._remote.ended:
            return self._session
        # Starting from the caller's own session keeps its class.
        size = self._remote.call("session").device.size
        same = size == self._session.device.size
        return self._session if same else self._session.patched({"device": {"size": size}})

    def show(self, image: Any, *, wait: bool = False, timeout_s: float | None = None) -> None:
        """Project a picture, `Spots`, a complex array or a `Hologram`, a file, or "pattern:NAME".

        With `wait`, return only once it has been sent to the SLM for a whole refresh, or raise
        HolodriveError after `timeout_s`. Under a slow method such as `optimize` that means its
        own frame, and under `auto` the first. After an error the old target stays.
        """
        self._remote.call("show", _showable(image), wait, timeout_s)

    def apply(self, session: Session, *, wait: bool = False) -> None:
        """Change the settings between two frames, or raise InputError and change nothing.

        The picture stays, unless the session names another source. `wait` is as for `show`.
        """
        if not isinstance(session, Session):
            raise InputError("apply takes a Session, such as projector.session.patched({...}).")
        session = self._on_monitor(session)
        self._remote.call("apply", session)
        self._session = session
        if wait:
            self._remote.call("wait")

    def status(self) -> dict[str, Any]:
        """Counts, timings, laser power and recent warnings, as `--stats` writes them."""
        return self._remote.call("status")

    def close(self) -> None:
        """Stop, and give the monitor back."""
        self._finalizer()

    def __enter__(self) -> Self:
        if self._remote.ended or not self._finalizer.alive:
            self.close()
            self._open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _on_monitor(self, session: Session) -> Session:
        if self._monitor is None:
            return session
        return session.patched({"output": {"monitor": self._monitor}})

    def _open(self) -> None:
        self._remote = Remote()
        self._finalizer = weakref.finalize(self, self._remote.close)
        try:
            self._remote.call("open", self._session)
        except BaseException:
            self.close()
            raise


def _showable(image: Any) -> Scene | SourceSettings:
    if not isinstance(image, str | os.PathLike):
        with refusing_what_is_too_large():
            return array_scene(image)
    # This makes a path absolute: the caller may have changed folder since the process started.
    source = Session().patched({"source": os.fsdecode(image)}).source
    if not source.input:
        raise InputError("There is nothing to show. Give a picture, a path or pattern:NAME.")
    return source
