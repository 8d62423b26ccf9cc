"""Slicing a picture into layers by a depth map."""

import logging
from dataclasses import replace

import numpy as np

from holodrive.errors import InputError
from holodrive.files.formats import ValueProblem, reading
from holodrive.files.maps import read_map
from holodrive.files.pictures.pixels import white_level
from holodrive.session.origins import blaming
from holodrive.session.settings import DepthSettings, as_map
from holodrive.sources.source import Scenes, Source
from holodrive.targets.scene import Layers, Picture, Scene

log = logging.getLogger(__name__)


class DepthMap:
    """Each pixel's layer. Layers are even in 1/distance, as blur is, and layer 0 is the nearest."""

    def __init__(self, settings: DepthSettings) -> None:
        with blaming("source.depth.map"), reading(as_map(settings.map).file):
            nearness = _nearness(settings)
        steps = settings.layers - 1
        self._layers = np.rint((1 - nearness.clip(0, 1)) * steps).astype(np.uint8)
        self._distances_mm = 1 / np.linspace(1 / settings.near_mm, 1 / settings.far_mm, steps + 1)
        self._masks: dict[int, np.ndarray] = {}
        self._shape = (0, 0)

    def slice(self, picture: Picture) -> Layers:
        """The layers that the map uses. They add up to the picture."""
        pixels = picture.pixels
        if pixels.shape[:2] != self._shape:
            self._shape = pixels.shape[:2]
            layers = _stretched(self._layers, self._shape)
            self._masks = {int(layer): layers == layer for layer in np.unique(layers)}
        masks = (mask[..., None] if pixels.ndim == 3 else mask for mask in self._masks.values())
        return Layers(
            tuple(Picture(pixels * mask, picture.pixel_aspect) for mask in masks),
            tuple(float(self._distances_mm[layer]) for layer in self._masks),
        )


class Sliced(Source):
    """Another source, with one depth map for all its pictures."""

    def __init__(self, source: Source, depth: DepthMap) -> None:
        super().__init__()
        self._source, self._depth = source, depth
        self.live, self.still, self.endless = source.live, source.still, source.endless
        self.duration_s = source.duration_s

    def _play(self) -> Scenes:
        for item in self._source:
            yield item._replace(scene=self._depth.slice(flat(item.scene, "source.depth")))

    def close(self) -> None:
        self._source.close()
        super().close()


def flat(scene: Scene, key: str) -> Picture:
    if not isinstance(scene, Picture):
        raise InputError("Only pictures can have depth or be layers.", key)
    return scene


def _nearness(settings: DepthSettings) -> np.ndarray:
    """(H, W) float: 1 at `near_mm`, 0 at `far_mm` and where the depth is unknown."""
    source = as_map(settings.map)
    measured = read_map(source.file, source.array, mix=(1, 0, 0))
    values, is_float = measured.values, measured.stored_as.kind == "f"
    valid = values > 0 if settings.values == "mm" else ~np.isnan(values)
    if settings.invalid is not None:
        with np.errstate(over="ignore"):  # A file of 32-bit floats holds 0.1 only roughly.
            valid &= values != (measured.stored_as.type if is_float else float)(settings.invalid)
    if not valid.any():
        raise ValueProblem("holds no valid depth. Check source.depth.values and invalid.")
    replace(measured, values=np.where(valid, values, np.nan)).report("Depth", settings.values)
    known, nearness = values[valid], np.zeros(values.shape)
    low, high = known.min(), known.max()
    if settings.values == "mm":
        if high < settings.near_mm or low > settings.far_mm:
            log.warning(
                "The depth map's %g to %g lies outside near_mm to far_mm. Is it in millimeters?",
                *(low, high),
            )
        near, far = 1 / settings.near_mm, 1 / settings.far_mm
        nearness[valid] = (1 / known - far) / (near - far)
        return nearness
    if not is_float:
        grey = known / (measured.white or white_level(known.astype(measured.stored_as)))
    elif low >= 0 and high <= 1:
        grey = known
    else:
        log.info("The depth map's values from %g to %g are taken as black to white.", low, high)
        grey = (known - low) / (high - low or 1)
    nearness[valid] = grey if settings.values == "white-near" else 1 - grey
    return nearness


def _stretched(layers: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Nearest neighbors: a blend would put the edges of objects at depths where nothing is."""
    if abs(np.log(layers.shape[0] * shape[1] / (layers.shape[1] * shape[0]))) > 0.05:
        log.warning(
            "The %d×%d depth map is stretched over a %d×%d picture, which has another shape.",
            *layers.shape[::-1],
            *shape[::-1],
        )
    rows, columns = (
        (2 * np.arange(new) + 1) * old // (2 * new)
        for old, new in zip(layers.shape, shape, strict=True)
    )
    return layers[np.ix_(rows, columns)]
