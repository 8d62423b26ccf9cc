"""Whatever a caller offers as a target, as a scene."""

import os
from collections.abc import Callable
from typing import Any

from holodrive.errors import InputError
from holodrive.optics.geometry import Layout
from holodrive.session.settings import SourceSettings, has_source
from holodrive.sources import first_scene
from holodrive.sources.arrays import as_picture
from holodrive.sources.depth import flat
from holodrive.targets.arrays import CUDA, detached, on_host
from holodrive.targets.field import ComplexField
from holodrive.targets.scene import Layers, Picture, Scene


def as_scene(image: Any, layout: Layout, on_gpu: Callable[[Any], Picture] | None = None) -> Scene:
    """From a path, "pattern:NAME", or anything that `array_scene` takes."""
    if isinstance(image, str | os.PathLike):
        return first_scene(SourceSettings(input=os.fsdecode(image)), layout)
    if isinstance(image, Layers) and not all(isinstance(one, Picture) for one in image.pictures):
        image = image.with_pictures([flat(as_scene(one, layout), None) for one in image.pictures])
    return array_scene(image, on_gpu)


def array_scene(image: Any, on_gpu: Callable[[Any], Picture] | None = None) -> Scene:
    """From a scene, a Pillow image, an array or a DLPack tensor. A complex array is a field.

    A tensor on a GPU is copied to the host, unless it is a picture of CUDA's and `on_gpu` takes it.
    """
    if isinstance(image, Layers) and not all(isinstance(one, Picture) for one in image.pictures):
        # Paths and patterns wait for the layout.
        pictures = (
            os.fsdecode(one) if isinstance(one, os.PathLike) else one for one in image.pictures
        )
        return image.with_pictures(
            [one if isinstance(one, str) else flat(array_scene(one), None) for one in pictures]
        )
    if isinstance(image, Scene):
        return image
    if _is_complex(image):
        return ComplexField.of(image)
    if on_gpu and hasattr(image, "__dlpack_device__"):
        image = detached(image)
        if image.__dlpack_device__()[0] in CUDA:
            return on_gpu(image)
    return as_picture(on_host(image))


def session_scene(source: SourceSettings, layout: Layout) -> Scene:
    """The first picture of the session's source."""
    if not has_source(source):
        raise InputError("There is no target yet. Call set_target(image) first.")
    return first_scene(source, layout)


def _is_complex(image: Any) -> bool:
    """By the name of its type, which NumPy, CuPy and PyTorch agree on, or by a list's values."""
    if isinstance(image, list | tuple):
        rows = (row for row in image if isinstance(row, list | tuple))
        return any(complex in map(type, row) for row in rows)
    return "complex" in str(getattr(image, "dtype", ""))
