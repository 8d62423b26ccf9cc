"""For callers that have yet to move to `contents`."""

from holodrive.files.opening import open_bytes
from holodrive.session.settings import SourceSettings
from holodrive.sources.contents import only_scene, read_contents


def read_hologram(stream, name, binary, correct, most_pixels):  # type: ignore[no-untyped-def]
    settings = SourceSettings(hologram="corrected" if correct else True)
    with open_bytes(stream.read(), name) as file:
        return only_scene(read_contents(file, settings, None, most_pixels))
