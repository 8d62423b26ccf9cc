"""Slicing a picture into layers by a depth map."""

import logging
from dataclasses import replace

import numpy as np

from holodrive.errors import InputError
from holodrive.files.formats import ValueProblem, reading
from holodrive.files.maps import Map, read_map
from holodrive.files.pictures.pixels import white_level
from holodrive.files.units import NANOMETERS
from holodrive.session.origins import blaming
from holodrive.session.settings import DepthSettings, as_map
from holodrive.sources.source import Scenes, Source
from holodrive.targets.scene import Layers, Picture, Scene

log = logging.getLogger(__name__)

LIKELY = r"depth|dist|range|(^|\W)z$"
BACKGROUND = 1e9
"""Renderers give the sky a depth beyond this, or the largest number of 16 bits."""
LARGEST_HALF = 65504


class DepthMap:
    """Each pixel's layer. Layers are even in 1/distance, as blur is, and layer 0 is the nearest."""

    def __init__(self, settings: DepthSettings) -> None:
        file = as_map(settings.map)
        with blaming("source.depth.map"), reading(file.file):
            measured = _known(
                read_map(file.file, file.array, likely=LIKELY, mix=(1, 0, 0)), settings
            )
            nearness = _nearness(measured, settings)
        steps = settings.layers - 1
        self._layers = np.rint((1 - np.nan_to_num(nearness).clip(0, 1)) * steps).astype(np.uint8)
        _check_spread(measured, nearness, self._layers, settings)
        self._in_um = settings.near_um is not None
        depths = np.linspace(*_ends(settings), steps + 1)
        self._depths = depths if self._in_um else 1 / depths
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
        pictures = [Picture(pixels * mask, picture.pixel_aspect) for mask in masks]
        depths = self._depths[list(self._masks)]
        return Layers(pictures, z_um=depths) if self._in_um else Layers(pictures, depths)


class Sliced(Source):
    """Another source, with one depth map for all its pictures."""

    def __init__(self, source: Source, depth: DepthMap) -> None:
        super().__init__()
        self._source, self._depth = source, depth
        self.live, self.still, self.endless = source.live, source.still, source.endless
        self.duration_s, self.files = source.duration_s, source.files

    def _play(self) -> Scenes:
        for item in self._source:
            yield item._replace(scene=self._depth.slice(flat(item.scene, "source.depth")))

    def close(self) -> None:
        self._source.close()
        super().close()


def flat(scene: Scene, key: str | None) -> Picture:
    if not isinstance(scene, Picture):
        raise InputError("Only pictures can have depth or be layers.", key)
    return scene


def _ends(settings: DepthSettings) -> tuple[float, float]:
    """The nearest and farthest layer on a scale that is even in blur: microns, or 1/mm."""
    if settings.near_mm and settings.far_mm:
        return 1 / settings.near_mm, 1 / settings.far_mm
    return settings.near_um or 0, settings.far_um or 0


def _known(measured: Map, settings: DepthSettings) -> Map:
    """With NaN wherever the depth is unknown."""
    values, is_float = measured.values, measured.stored_as.kind == "f"
    is_distance = settings.values in NANOMETERS and settings.near_mm
    valid = values > 0 if is_distance else ~np.isnan(values)
    if settings.invalid is not None:
        with np.errstate(over="ignore"):  # A file of 32-bit floats holds 0.1 only roughly.
            valid &= values != (measured.stored_as.type if is_float else float)(settings.invalid)
    sky = valid & ((abs(values) >= BACKGROUND) | (values == LARGEST_HALF))
    if is_float and sky.any() and (valid & ~sky).any():
        log.info("The depth map's %g is a background, and goes to the far layer.", values[sky][0])
        valid &= ~sky
    if not valid.any():
        raise ValueProblem("holds no valid depth. Check source.depth.values and invalid.")
    return replace(measured, values=np.where(valid, values, np.nan))


def _nearness(measured: Map, settings: DepthSettings) -> np.ndarray:
    """(H, W) float: 1 at the nearest layer, 0 at the farthest, and NaN where it is unknown."""
    values, stated = measured.values, measured.stated and measured.stated.unit
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if settings.values in NANOMETERS:
        unit = stated if stated in NANOMETERS else settings.values
        measured.report("Depth", unit + ", as the file states" * (unit == stated))
        if stated and stated != unit:
            log.warning("%s states the unit %r, but is taken in %s.", measured.path, stated, unit)
        near, far = _ends(settings)
        lengths = values * (NANOMETERS[unit] / (1e6 if settings.near_mm else 1e3))
        return ((1 / lengths if settings.near_mm else lengths) - far) / (near - far)
    measured.report("Depth", settings.values)
    if stated in NANOMETERS:
        log.warning(
            "%s states that it holds lengths in %s, but is taken as a grey scale, %s. To use the"
            " lengths, set `source.depth.values: %s`.",
            *(measured.path, stated, settings.values, "mm" if settings.near_mm else "um"),
        )
    if measured.white or (measured.stored_as.kind != "f" and low >= 0):
        grey = values / (measured.white or white_level(np.array([high], measured.stored_as)))
    elif low >= 0 and high <= 1:
        grey = values
    else:
        log.info(
            "The depth map's values from %g to %g are taken as black to white, so %g is nearest. If"
            " they are distances, set `values` to their unit, or to white-far.",
            *(low, high, high if settings.values == "white-near" else low),
        )
        grey = (values - low) / (high - low or 1)
    return grey if settings.values == "white-near" else 1 - grey


def _check_spread(
    measured: Map, nearness: np.ndarray, layers: np.ndarray, settings: DepthSettings
) -> None:
    """Warn if the scene falls into one layer, or does but for a few extreme values."""
    known = ~np.isnan(nearness)
    values, nearness = measured.values[known], nearness[known]
    low, high = values.min(), values.max()
    if np.ptp(layers[known]) == 0 and (low < high or np.ptp(layers) == 0):
        if low == high:
            remedy = "Check the file, and its `array`."
        elif settings.values in NANOMETERS:
            remedy = (
                "Set near and far around those depths, and `values` to their unit: mm, m or um."
            )
        else:
            remedy = (
                "If those are distances, set `values` to mm or m. Otherwise save the map as floats"
                " from 0 to 1, over its whole range."
            )
        log.warning("The depth map, from %g to %g, falls into one layer. %s", low, high, remedy)
        return
    if settings.values in NANOMETERS:
        beyond = abs(nearness - 0.5) > 0.6
        if beyond.mean() > 0.9 and len(np.unique(values[:: 1 + len(values) // 2**20])) > 2:
            log.warning(
                "Nearly all of the depth map, from %g to %g, lies outside near and far, where each"
                " side falls into one layer. Check those two, and its unit in `values`.",
                *(low, high),
            )
        return
    for extreme in (high, low):
        if (rest := values != extreme).any() and 0 < np.ptp(nearness[rest]) < 0.05:
            log.warning(
                "Beside %g, the depth map's other values fall into one layer. If that is a"
                " background, set `source.depth.invalid: %.9g`.",
                *(extreme, extreme),
            )
            return
    bulk = np.percentile(values[:: 1 + len(values) // 2**20], (5, 95))
    if 0 < np.ptp(bulk) < 0.03 * (high - low):
        log.warning(
            "Nine tenths of the depth map lie from %g to %g, and fall into one layer, since it runs"
            " from %g to %g. Clip it, or if those are distances, set `values` to mm or m.",
            *(*bulk, low, high),
        )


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
