"""Measured maps, such as wavefronts, beam profiles and depths, from any file that can hold one."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from holodrive import limits
from holodrive.files.arrays import named as arrays
from holodrive.files.arrays.npy import map_array
from holodrive.files.formats import SIGNATURES, ValueProblem, first_bytes, kind_of, reading
from holodrive.files.pictures import floats
from holodrive.files.pictures.pixels import check_shape, white_level
from holodrive.files.pictures.stored import read_stored
from holodrive.files.tables.grids import points_grid, table_grid
from holodrive.files.tables.table import open_table
from holodrive.optics.transfer import LUMINANCE

log = logging.getLogger(__name__)

MAP_SIGNATURES = {
    **SIGNATURES,
    "npz": rb"PK(\x03\x04|\x05\x06)",
    "hdf5": rb"(.{512})?\x89HDF\r\n",
    "mat": rb".{124}(\0\x01IM|\x01\0MI)",
    "exr": rb"v/1\x01",
    "pfm": rb"P[fF]\s+\d+\s+\d+\s",
}
_NAMED = {
    "npz": arrays.read_npz,
    "hdf5": arrays.read_hdf5,
    "mat": arrays.read_mat,
    "exr": floats.read_exr,
}
COLORS = ("red", "green", "blue")
GREY_TINT = 0.02
"""JPEG tints grey a little. A color scale such as "turbo" goes far beyond that."""


@dataclass(frozen=True, eq=False)
class Map:
    """`values` is (H, W) float64, as stored, with NaN wherever one is missing."""

    path: Path
    values: np.ndarray
    stored_as: np.dtype
    white: int | None
    """The value of white, if the file is a picture of integers."""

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
    mix: tuple[float, ...] = LUMINANCE,
    one_color: bool = False,
) -> Map:
    """`array` names one of several arrays or colors.

    `mix` weighs the channels of a picture that is nearly grey or, if it may be of `one_color`,
    like the photograph of a laser beam, whose channels are in proportion.
    """
    kind = kind_of(first_bytes(path), MAP_SIGNATURES)
    if kind is None and path.suffix.lower() == ".mat" and b"\0" in first_bytes(path)[:4]:
        kind = "mat"  # Version 4 has no signature.
    with reading(path), np.errstate(all="ignore"):
        stored, white = _read(path, kind, array)
        channels = _as_channels(stored)
        values = _one_channel(channels, None if kind in (None, *_NAMED) else array, mix, one_color)
        values[~np.isfinite(values)] = np.nan
        if channels.shape[2] in (2, 4):
            values[channels[..., -1] == 0] = np.nan
        if kind not in (None, *SIGNATURES.keys() - {"npy"}):
            values = values if (points := points_grid(values)) is None else points
        check_shape(values.shape)
        if np.isnan(values).all():
            raise ValueProblem("holds no finite value.")
    return Map(path, values, stored.dtype, white)


def _read(path: Path, kind: str | None, array: str | None) -> tuple[np.ndarray, int | None]:
    if kind is None:
        with open_table(path, limits.TABLE_BYTES) as table:
            return table_grid(table, array), None
    if kind in _NAMED:
        return _NAMED[kind](path, array), None
    if kind in ("npy", "pfm"):
        return _read_npy(path) if kind == "npy" else floats.read_pfm(path), None
    stored = read_stored(path)
    if stored.values.dtype.kind in "biu":
        with suppress(ValueProblem):  # Signed integers have no white: they are plain numbers.
            return stored.values, stored.white or white_level(stored.values)
    return stored.values, None


def _read_npy(path: Path) -> np.ndarray:
    """A copy, since Windows lets nobody replace or delete a file while it is mapped."""
    arrays.check_count(map_array(path).shape)
    return np.array(map_array(path))


def _as_channels(values: np.ndarray) -> np.ndarray:
    """(H, W, 1 to 4)."""
    shape = values.shape
    arrays.check_count(shape)
    if values.ndim > 3 or (values.ndim == 3 and shape[2] > 4):
        values = values.squeeze()
    values = np.atleast_3d(np.atleast_2d(values))
    if values.dtype.kind not in "biuf" or values.ndim > 3 or values.shape[2] > 4 or 0 in shape:
        what = "real numbers" if values.dtype.kind in "biuf" else f"{values.dtype} values"
        raise ValueProblem(f"holds {what} of shape {shape}. Give one 2-D array of real numbers.")
    return values


def _one_channel(
    channels: np.ndarray, color: str | None, mix: tuple[float, ...], one_color: bool
) -> np.ndarray:
    """(H, W) float64, in memory of its own."""
    if color is not None:
        if channels.shape[2] < 3:
            raise ValueProblem("holds a single array, with no name. Remove `array`.")
        index = COLORS.index(arrays.choose(dict.fromkeys(COLORS, (2, 2)), color))
        return np.array(channels[..., index], np.float64)
    if channels.shape[2] < 3:
        if channels.shape[2] == 2 and channels.dtype.kind == "f" and channels[..., 1].min() < 0:
            raise ValueProblem("holds two values for each place. Give one 2-D array.")
        return np.array(channels[..., 0], np.float64)
    rgb = np.array(channels[..., :3], np.float64)
    seen = np.isfinite(rgb).all(axis=2)
    if channels.shape[2] == 4:
        seen &= channels[..., 3] != 0
    colors = rgb[seen]
    used = np.flatnonzero(colors.any(axis=0))
    if (colors == colors[:, :1]).all() or len(used) == 1:
        return rgb[..., used[0] if len(used) else 0].copy()
    if np.ptp(colors, axis=1).mean() <= GREY_TINT * abs(colors).max():
        return rgb @ np.array(mix)
    if one_color:
        powers = np.linalg.eigvalsh(colors.T @ colors)
        if powers[:2].sum() < 0.005 * powers[2]:
            return rgb @ np.array(mix)
    raise ValueProblem(
        "is in color, so its values are unclear. Save the numbers themselves, or a grey picture. "
        "If one channel holds them, set `array` to red, green or blue."
    )
