"""Measured maps, such as wavefronts, beam profiles and depths, from any file that can hold one."""

import logging
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from holodrive import limits
from holodrive.files.formats import ValueProblem
from holodrive.files.opening import open_file
from holodrive.files.pictures.pixels import check_shape, white_level
from holodrive.files.stored import Request, Stored, one_plane, several_planes
from holodrive.files.tables.points import points_grid
from holodrive.files.units import DOUBTFUL, Stated, stated_unit, stated_wavelength_nm
from holodrive.optics.transfer import LUMINANCE

log = logging.getLogger(__name__)

GREY_TINT = 0.02
"""JPEG tints grey a little. A color scale such as "turbo" goes far beyond that."""
_SCALING = re.compile(
    r"(?i)((value|data|z|height|phase|depth)\W?)?(scal(?:e|ing)|offset|multiplier)(\W?factor)?"
    r"[\s:=,;]+([-+]?\.?\d[\d.,]*(e[-+]?\d+)?)(?!.*(pix|px))"
)


@dataclass(frozen=True, eq=False)
class Map:
    """`values` is (H, W) float64, after any stated scale and offset, with NaN for each gap."""

    path: Path
    values: np.ndarray
    stored_as: np.dtype
    """The type of the numbers: float64 once they have been scaled."""
    white: int | None
    """The value of white, if the file is a picture of integers."""
    stated: Stated | None
    """The unit that the file states."""
    wavelength_nm: float | None
    """That of the measurement, if the file states it."""
    mentioned: Stated | None = None
    """A unit that the file names, but perhaps not as that of its values."""

    def fractions(self) -> np.ndarray:
        """A picture's values from 0 to 1, in the 8 or 16 bits that it would have as a source."""
        assert self.white
        if self.white in (1, 255, 65535):
            return self.values / self.white
        return np.rint(self.values * (65535 / self.white)) / 65535

    def report(self, what: str, unit: str) -> None:
        """Tell the user what was understood."""
        log.info(
            "%s %s: %d×%d, from %.6g to %.6g (%s), %.3g%% missing",
            *(what, self.path.name, *self.values.shape[::-1]),
            *(np.nanmin(self.values), np.nanmax(self.values), unit),
            100 * np.isnan(self.values).mean(),
        )


def read_map(
    path: Path,
    array: str | None = None,
    *,
    likely: str = "",
    mix: tuple[float, ...] = LUMINANCE,
    one_color: bool = False,
) -> Map:
    """`array` and `likely` choose among the file's contents, as in a `Request`.

    `mix` weighs the channels of a picture that is nearly grey or, if it may be of `one_color`,
    like the photograph of a laser beam, whose channels are in proportion.
    """
    request = Request(array, likely, most_pixels=limits.MAP_PIXELS)
    with open_file(path) as file, np.errstate(all="ignore"):
        stored = file.grid(request) if file.kind == "text" else file.read(request)
        raw = stored.load() if file.kind == "text" else one_plane(stored, request)
        if raw.dtype.kind not in "biuf":
            what = "complex numbers. Save their angle, or their squared size,"
            what = what if raw.dtype.kind == "c" else f"{raw.dtype} values. Save them"
            raise ValueProblem(f"holds {what} as a 2-D array of real numbers.")
        check_shape(np.atleast_2d(raw).shape)
        values = _one_channel(stored, np.atleast_3d(np.atleast_2d(raw)), mix, one_color)
        for mark in stored.missing:
            values[values == (raw.dtype.type(mark) if raw.dtype.kind == "f" else mark)] = np.nan
        values[(values < stored.valid[0]) | (values > stored.valid[1])] = np.nan
        if stored.axes != "picture" and (points := points_grid(values)) is not None:
            values = points
        white, dtype = None, raw.dtype
        if (stored.scale, stored.offset) != (1, 0):
            values, dtype = values * stored.scale + stored.offset, np.dtype(float)
            log.info("%s states: times %g, plus %g.", path.name, stored.scale, stored.offset)
        elif stored.axes == "picture" and dtype.kind in "biu":
            with suppress(ValueProblem):  # Signed integers have no white: they are plain numbers.
                white = stored.white or white_level(raw)
        values[~np.isfinite(values)] = np.nan
        if np.isnan(values).all():
            raise ValueProblem("holds no finite value.")
        stated = stated_unit(stored.notes, np.nanmax(values) - np.nanmin(values))
    _tell_what_is_unclear(path, stored, stated)
    mentioned = stated_unit(stored.notes, least=DOUBTFUL)
    return Map(path, values, dtype, white, stated, stated_wavelength_nm(stored.notes), mentioned)


def _tell_what_is_unclear(path: Path, stored: Stored, stated: Stated | None) -> None:
    if stored.transfer == "hdr":
        log.warning("%s states an HDR curve, and is taken as stored. Save linear values.", path)
    if stated and stated.rival:
        log.warning("%s states two units. %r counts, and not %r.", path, *stated[1:])
    for found in filter(None, (_SCALING.match(note.replace('"', "")) for note in stored.notes)):
        if found[5].replace(",", ".").rstrip("0").rstrip(".") != "1" * (found[3][0] not in "oO"):
            log.warning(
                "%s states %r. That may be of its axes, so it is not applied. If it is of the"
                " values, apply it, and save them again.",
                *(path, found.string[:80]),
            )


def _one_channel(
    stored: Stored, channels: np.ndarray, mix: tuple[float, ...], one_color: bool
) -> np.ndarray:
    """(H, W) float64, in memory of its own, with NaN where a picture is transparent."""
    count, first = channels.shape[2], channels[..., 0]
    # An array's planes are colors only if it has a picture's type and shape.
    if stored.axes != "picture" and not (count > 2 and channels.dtype == np.uint8):
        planes = list(np.moveaxis(channels, 2, 0))
        # Copies and constant planes, such as an opaque alpha, hold nothing that could be lost.
        first, *others = [plane for plane in planes if (plane != plane.flat[0]).any()] or planes
        if not all(np.array_equal(first, other, equal_nan=True) for other in others):
            raise ValueProblem(several_planes(stored, count))
        return first.astype(np.float64)
    hidden = channels[..., -1] == 0 if count in (2, 4) else np.zeros(first.shape, bool)
    weights = _color_weights(channels[..., :3], hidden, mix, one_color) if count > 2 else (1,)
    values = np.zeros(first.shape)
    for index in np.flatnonzero(weights):
        values += channels[..., index] * np.float64(weights[index])
    values[hidden] = np.nan
    return values


def _color_weights(
    rgb: np.ndarray, hidden: np.ndarray, mix: tuple[float, ...], one_color: bool
) -> tuple[float, ...]:
    colors = rgb[np.isfinite(rgb).all(axis=2) & ~hidden]
    used = colors.any(axis=0)
    if used.sum() == 1:
        return tuple(used * 1.0)
    if (colors == colors[:, :1]).all():
        return 1, 0, 0
    colors = colors[:: 1 + len(colors) // 2**20].astype(float)
    if np.ptp(colors, axis=1).mean() <= GREY_TINT * abs(colors).max():
        return mix
    if one_color:
        powers = np.linalg.eigvalsh(colors.T @ colors)
        if powers[:2].sum() < 0.005 * powers[2]:
            return mix
    raise ValueProblem(
        "is in color, so its values are unclear. Save the numbers themselves, or a grey picture. "
        "If one channel holds them, set `array` to red, green or blue."
    )
