"""Pictures, video, live capture and patterns, as timed scenes."""

import logging
from contextlib import suppress
from pathlib import Path

from holodrive.errors import InputError
from holodrive.files.formats import ARRAYS, PICTURES, reading
from holodrive.files.opening import open_file
from holodrive.files.paths import has_scheme
from holodrive.files.pictures.images import is_animated
from holodrive.files.stored import Request
from holodrive.optics.geometry import Layout
from holodrive.session.origins import blaming
from holodrive.session.settings import SourceSettings
from holodrive.sources.clips import Animation, Clip, Folder, files_in, report_left_out
from holodrive.sources.contents import read_contents
from holodrive.sources.depth import DepthMap, Sliced, flat
from holodrive.sources.hints import hint
from holodrive.sources.patterns import open_pattern
from holodrive.sources.series import ItemSeries
from holodrive.sources.source import Source, Still, TimedScene
from holodrive.sources.spot_patterns import target_pattern
from holodrive.targets.scene import Layers, Picture, Scene

log = logging.getLogger(__name__)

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
    if not has_scheme(text):
        with reading(path := Path(text)):
            is_folder = path.is_dir()
        source = (_open_folder if is_folder else _open_file)(path, settings, layout)
        if isinstance(source, Clip):
            hint(path, source.first_picture())
        return source
    if settings.hologram:
        raise InputError(f"{text[:60]} is no ready-made hologram. Name a file.")
    if (target := target_pattern(text, layout)) is not None:
        return Still(target)
    scheme, _, name = text.partition(":")
    if scheme == "pattern":
        return open_pattern(name, layout.picture_size, settings.fps)
    from holodrive.sources.capture import camera, screen
    from holodrive.sources.live import Live

    return Live((camera if scheme == "camera" else screen)(name, settings.fps))


def _open_file(path: Path, settings: SourceSettings, layout: Layout) -> Source:
    with open_file(path) as file:
        # Some video formats have no mark that is known here, so FFmpeg gets to try.
        if file.kind in ("video", "binary") and not settings.hologram:
            from holodrive.sources.video import Video

            return Video(path, settings.loop)
        if is_animated(file.stream, file.kind) and not settings.hologram:
            return Animation(path, settings.loop)
        contents = read_contents(file, settings, layout)
        scene = contents.scene(0)
    if contents.note:
        log.info("%s: %s", path.name, contents.note)
    if contents.length > 1:
        return ItemSeries([path], contents.length, settings, layout)
    if isinstance(scene, Picture):
        hint(path, scene)
    return Still(scene)


def _open_folder(folder: Path, settings: SourceSettings, layout: Layout) -> Source:
    kinds = files_in(folder)
    wanted = {*PICTURES, "npy"}
    files = [path for path, kind in kinds.items() if kind in wanted or kind in ARRAYS]
    is_series = bool(settings.hologram or (files and _holds_field(files[0], settings)))
    if not is_series:
        files = [path for path in files if kinds[path] in wanted]
    elif not files:
        files = [path for path, kind in kinds.items() if kind == "text"]
    what = "holograms" if settings.hologram else "fields" if is_series else "pictures"
    if not files:
        raise InputError(f"The folder {folder} holds no {what}. Add PNG, TIFF or .npy files.")
    if is_series and (unread := [path for path, kind in kinds.items() if kind == "empty"]):
        raise InputError(f"{unread[0]} is empty. Save or copy it again.")
    report_left_out(folder, kinds.keys() - set(files), what)
    if not is_series:
        return Folder(folder, files, settings.loop, settings.fps, layout.transfer)
    if len(files) == 1:
        return _open_file(files[0], settings, layout)
    return ItemSeries(files, len(files), settings, layout)


def _holds_field(path: Path, settings: SourceSettings) -> bool:
    with suppress(InputError), open_file(path) as file:
        return file.kind in ARRAYS and file.read(Request(settings.array)).values.dtype.kind == "c"
    return False


def _load_layers(settings: SourceSettings, layout: Layout) -> Layers:
    pictures = []
    for index, layer in enumerate(settings.layers):
        key = f"source.layers.{index}.input"
        with (
            blaming(key),
            _open_input(layer.input, SourceSettings(array=layer.array), layout) as source,
        ):
            if not source.still:
                raise InputError(f"{layer.input} moves. A layer must be a still picture.")
            pictures.append(flat(next(source).scene, key))
    if settings.layers[0].z_um is not None:
        return Layers(pictures, z_um=[layer.z_um or 0 for layer in settings.layers])
    return Layers(pictures, [layer.distance_mm or 0 for layer in settings.layers])
