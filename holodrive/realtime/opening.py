"""Opens a session's source as a feed."""

import numpy as np

from holodrive.files.paths import has_scheme
from holodrive.realtime.feed import Feed
from holodrive.realtime.priority import with_modest_threads
from holodrive.session.settings import SourceSettings, has_source
from holodrive.sources import open_source
from holodrive.sources.source import Still
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture, Scene


def open_feed(source: SourceSettings | Scene, system: OpticalSystem) -> Feed:
    """With no source the picture is black, which still steers the light away."""
    if not isinstance(source, SourceSettings):
        return Feed(Still(source))
    if not has_source(source):
        return Feed(Still(Picture(np.zeros((2, 2), np.uint8))))
    if not source.input or has_scheme(source.input):
        return Feed(open_source(source, system.layout))
    return with_modest_threads(lambda: Feed(open_source(source, system.layout)))


def is_drawn(source: SourceSettings) -> bool:
    """Patterns are drawn to fit the window, so a new window needs new ones."""
    inputs = [source.input or "", *(layer.input for layer in source.layers)]
    return any(name.lower().startswith("pattern:") for name in inputs)
