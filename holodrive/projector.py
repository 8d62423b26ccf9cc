"""Real-time projection from a script or a notebook."""

import logging
import math
import numbers
import os
import sys
import weakref
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from typing import Any, Self

from holodrive.errors import HolodriveError, InputError
from holodrive.files.paths import has_scheme
from holodrive.frame import Frame
from holodrive.realtime.memory import refusing_what_is_too_large
from holodrive.realtime.playlist import about_item
from holodrive.realtime.present.records import FrameRecord
from holodrive.realtime.remote.listener import Listener
from holodrive.realtime.remote.parent import Remote
from holodrive.rendered.reading import StoredFrame, open_rendered
from holodrive.session import Session
from holodrive.session.settings import SourceSettings
from holodrive.sources.offered import array_scene
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)

_MOST_REFRESHES = 10**7
_CATCH_UP_S = 0.1
"""`play` gives `on_frame` this long to hear of the last item."""
_HUNG_S = 3.0
"""`close` waits for every call of `on_frame` that is due, unless one takes longer than this."""


class Projector:
    """Keeps an SLM refreshing, from a process of its own, while the caller works.

    It starts at once with the session's source, or with black if there is none, and runs until
    it is closed or the caller exits. `monitor` overrides the session's: an index, a name, "auto"
    or "none". Entering a closed Projector in a `with` statement opens it again.

    `on_frame` is called with a `FrameRecord` as each new frame appears, in order, on a thread of
    its own in the caller's process. The SLM never waits for it.
    """

    def __init__(
        self,
        session: Session | None = None,
        /,
        *,
        monitor: int | str | None = None,
        on_frame: Callable[[FrameRecord], object] | None = None,
    ) -> None:
        if not isinstance(session, Session | None):
            raise InputError("A Projector takes a Session, such as Session.load(path).")
        if not (on_frame is None or callable(on_frame)):
            raise InputError("on_frame must be a function, which is given each frame's record.")
        self._monitor, self._on_frame = monitor, on_frame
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

    def show(self, image: object, *, wait: bool = False, timeout_s: float | None = None) -> None:
        """Project a picture, `Spots`, a complex array, a `Hologram`, a `Frame`, or a source's name.

        With `wait`, return only once it has been sent to the SLM for a whole refresh, or raise
        HolodriveError after `timeout_s`. Under a slow method such as `optimize` that means its
        own frame, and under `auto` the first. After an InputError the old target stays.
        """
        if timeout_s is not None and not (isinstance(timeout_s, numbers.Real) and timeout_s >= 0):
            raise InputError(f"timeout_s is {timeout_s!r}. Give seconds from 0 up, or None.")
        limit_s = float(timeout_s) if wait and timeout_s is not None else math.inf
        own_limit_s = limit_s if limit_s < 1e6 else None
        try:
            self._remote.call("show", _showable(image), wait, own_limit_s, timeout_s=limit_s)
        except TimeoutError:
            raise HolodriveError(
                f"The picture was not shown in {limit_s:g} s. It still will be, unless another"
                " takes its place."
            ) from None

    def play(
        self, items: Iterable[object] | str | os.PathLike[str], refreshes: int = 1
    ) -> list[FrameRecord]:
        """Show every item, in order, for that many refreshes, and return a record of each.

        `items` are `Frame`s or anything else that `show` takes, or the path of a rendered file.
        An iterator is read a few items ahead. None is skipped: if one is not ready in time, the
        one before stays longer, and its record says so. The last stays on the SLM.

        A bad item raises InputError, once those before it have been shown.
        """
        whole = isinstance(refreshes, numbers.Integral) and not isinstance(refreshes, bool)
        if not (whole and 1 <= refreshes <= _MOST_REFRESHES):
            raise InputError(
                f"refreshes is {refreshes!r}. Give a whole number from 1 to {_MOST_REFRESHES:,}."
            )
        if _is_one_target(items):
            raise InputError(
                "play takes several items, or a rendered file, but this is a single target."
                " Put it in a list, or use show."
            )
        call, records = self._remote.call, list[FrameRecord]()
        sequence = call("begin_sequence", int(refreshes))
        try:
            try:
                with closing(_showables(items, self._session)) as showables:
                    for item in showables:
                        records += call("offer", sequence, item)
            except Exception:
                call("finish_sequence", sequence)
                raise
            records += call("finish_sequence", sequence)
        except (KeyboardInterrupt, SystemExit):
            with suppress(HolodriveError):
                call("cancel_sequence", sequence)
            raise
        if self._listener:
            self._listener.catch_up(_CATCH_UP_S)
        return records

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
        """Stop, and give the monitor back. Calls of `on_frame` that are due are still made."""
        self._finalizer()
        if self._listener:
            try:
                self._listener.catch_up(_HUNG_S, for_each=True)
            finally:
                self._listener.close()

    def __enter__(self) -> Self:
        if self._remote.ended or not self._finalizer.alive:
            self.close()
            self._open()
        return self

    def __exit__(self, *_: object) -> None:
        if sys.exception() and self._listener:
            self._listener.close()
        self.close()

    def __repr__(self) -> str:
        with suppress(HolodriveError, TimeoutError):
            status = self._remote.call("status", timeout_s=1.0)
            size, hz = "{}×{}".format(*status["size"]), status["refresh_hz"]
            return f"<Projector: {size} at {hz:g} Hz on {status['display']}, {status['method']}>"
        return f"<Projector: {'closed' if self._remote.ended else 'not answering'}>"

    def _on_monitor(self, session: Session) -> Session:
        if self._monitor is None:
            return session
        return session.patched({"output": {"monitor": self._monitor}})

    def _open(self) -> None:
        self._listener = Listener(self._on_frame) if self._on_frame else None
        self._remote = Remote(self._listener.send if self._listener else None)
        self._finalizer = weakref.finalize(self, self._remote.close)
        try:
            self._remote.call("open", self._session, self._listener is not None)
        except BaseException:
            self.close()
            raise


_Showable = Scene | SourceSettings | Frame | StoredFrame


def _showable(image: object) -> _Showable:
    if isinstance(image, Frame):
        return StoredFrame(image.rgb, image.index, image.laser_powers)
    if not isinstance(image, str | os.PathLike):
        with refusing_what_is_too_large():
            return array_scene(image)
    # This makes a path absolute: the caller may have changed folder since the process started.
    source = Session().patched({"source": os.fsdecode(image)}).source
    if not source.input:
        raise InputError("There is nothing to show. Give a picture, a path or pattern:NAME.")
    return source


def _is_one_target(items: object) -> bool:
    if isinstance(items, str | os.PathLike):
        return has_scheme(os.fsdecode(items))
    if (shape := getattr(items, "shape", None)) is not None and str(
        getattr(items, "dtype", "")
    ) != "object":
        return len(shape) < 3 or (len(shape) == 3 and shape[2] <= 4)
    return not (isinstance(items, Iterable) or hasattr(items, "__getitem__"))


def _showables(
    items: Iterable[object] | str | os.PathLike[str], session: Session
) -> Generator[_Showable, None, None]:
    if isinstance(items, str | os.PathLike):
        with open_rendered(os.fsdecode(items)) as rendered:
            made, used = (rendered.session or session).device.profile, session.device.profile
            if made != used:
                log.warning("%s was rendered for the device %s, not %s.", items, made, used)
            yield from rendered.frames()
        return
    for index, item in enumerate(items):
        try:
            showable = _showable(item)
        except InputError as error:
            raise about_item(index, error) from None
        yield showable
