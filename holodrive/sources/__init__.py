"""Pictures, video, live capture and patterns, as timed scenes."""

from pathlib import Path

from holodrive.errors import InputError
from holodrive.files.formats import identify, reading
from holodrive.files.pictures.stored import is_animated
from holodrive.optics.geometry import Layout
from holodrive.session.origins import blaming
from holodrive.session.settings import SourceSettings
from holodrive.sources.clips import Animation, Clip, Folder
from holodrive.sources.depth import DepthMap, Sliced, flat
from holodrive.sources.hints import hint
from holodrive.sources.other_targets import other_target
from holodrive.sources.patterns import open_pattern
from holodrive.sources.pictures import load_picture
from holodrive.sources.source import Source, Still, TimedScene
from holodrive.targets.scene import Layers, Scene

__all__ = ["Source", "TimedScene", "first_scene", "open_source"]


def open_source(settings: SourceSettings, layout: Layout) -> Source:
    """Open what `settings` names. Patterns are drawn to fit `layout`."""
    if settings.layers:
        return Still(_load_layers(settings, layout))
    if not settings.input:
        raise InputError("There is no source. Name a picture, a video or pattern:NAME.")
    depth = settings.depth and DepthMap(settings.depth)
    with blaming("source.input"):
        source = _open_input(settings.input, settings, layout)
    return Sliced(source, depth) if depth else source


def first_scene(settings: SourceSettings, layout: Layout) -> Scene:
    with open_source(settings, layout) as source:
        return next(source).scene


def _open_input(text: str, settings: SourceSettings, layout: Layout) -> Source:
    if (target := other_target(text, settings, layout)) is not None:
        return Still(target)
    scheme, _, name = text.partition(":")
    if scheme == "pattern":
        return open_pattern(name, layout.picture_size, settings.fps)
    if scheme in ("camera", "screen"):
        from holodrive.sources.capture import camera, screen
        from holodrive.sources.live import Live

        return Live((camera if scheme == "camera" else screen)(name, settings.fps))
    return _open_path(Path(text), settings)


def _open_path(path: Path, settings: SourceSettings) -> Source:
    if clip := _open_clip(path, settings):
        hint(path, clip.first_picture())
        return clip
    picture = load_picture(path)
    hint(path, picture)
    return Still(picture)


def _open_clip(path: Path, settings: SourceSettings) -> Clip | None:
    with reading(path):
        if path.is_dir():
            return Folder(path, settings.loop, settings.fps)
    kind = identify(path)
    if kind is None:
        from holodrive.sources.video import Video

        return Video(path, settings.loop)
    with reading(path), path.open("rb") as file:
        return Animation(path, settings.loop) if is_animated(file, kind) else None


def _load_layers(settings: SourceSettings, layout: Layout) -> Layers:
    pictures = []
    for index, layer in enumerate(settings.layers):
        key = f"source.layers.{index}.input"
        with blaming(key), _open_input(layer.input, SourceSettings(), layout) as source:
            if not source.still:
                raise InputError(f"{layer.input} moves. A layer must be a still picture.")
            pictures.append(flat(next(source).scene, key))
    return Layers(tuple(pictures), tuple(layer.distance_mm for layer in settings.layers))
