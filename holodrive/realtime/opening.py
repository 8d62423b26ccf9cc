"""Opens what is to be shown as a feed."""

import logging

from holodrive.display.base import VideoFrame
from holodrive.errors import HolodriveError, InputError
from holodrive.files.paths import has_scheme
from holodrive.frame import Frame
from holodrive.realtime.feed import BLACK, Feed
from holodrive.realtime.priority import with_modest_threads
from holodrive.rendered.reading import StoredFrame
from holodrive.session.settings import SourceSettings, has_source
from holodrive.sources import open_source
from holodrive.sources.source import Still
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)

Showable = SourceSettings | Scene | Frame | StoredFrame

_REMEMBERED = 2
"""The session's own source, and one that was shown in its place."""


class Opener:
    """Remembers the latest sources, so that one which has since been moved blocks no edit."""

    def __init__(self) -> None:
        self._opened: list[tuple[SourceSettings, Feed]] = []

    def open(self, what: Showable, system: OpticalSystem, again: bool = False) -> Feed:
        """`again` says that the source is opened only because other settings changed."""
        if isinstance(what, Frame | StoredFrame):
            return Feed(Still(BLACK), _fitting(what, system))
        if not isinstance(what, SourceSettings):
            return Feed(Still(what))
        known = [feed for source, feed in self._opened if source == what]
        try:
            feed = _open_source(what, system)
        except HolodriveError as error:
            if not (again and known):
                raise
            log.warning("The source cannot be read again, so its last picture stays: %s", error)
            return Feed(Still(known[0].scene))
        own = system.session.source
        kept = [pair for pair in self._opened if pair[0] != what]
        kept.sort(key=lambda pair: pair[0] != own)
        self._opened = [(what, feed), *kept][:_REMEMBERED]
        return feed


def is_drawn(source: SourceSettings) -> bool:
    """Patterns are drawn to fit the window, so a new window needs new ones."""
    inputs = [source.input or "", *(layer.input for layer in source.layers)]
    return any(name.lower().startswith("pattern:") for name in inputs)


def _open_source(source: SourceSettings, system: OpticalSystem) -> Feed:
    if not has_source(source):
        return Feed(Still(BLACK))
    if not source.input or has_scheme(source.input):
        return Feed(open_source(source, system.layout))
    return with_modest_threads(lambda: Feed(open_source(source, system.layout)))


def _fitting(frame: VideoFrame, system: OpticalSystem) -> VideoFrame:
    size, wanted = frame.rgb.shape[1::-1], system.device.video_size
    if size != wanted:
        raise InputError(
            "The frame is {}×{}, but this projector's device takes {}×{}.".format(*size, *wanted)
            + " A hologram cannot be scaled: make it with `projector.session`."
        )
    return frame
