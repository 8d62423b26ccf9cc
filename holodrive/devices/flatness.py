"""Finding holograms that are nearly flat, which leave the whole laser in the zero order."""

import logging
from functools import lru_cache

import numpy as np

from holodrive.devices.device import Device

log = logging.getLogger(__name__)

SAMPLES = 1024
FLAT_SHARE = 0.5
"""A sub-frame is nearly flat if it leaves more than this share of the light where it was."""
FEWEST_MIRRORS = 0.01
"""Mirrors that are off send their light to a dump, so a dim hologram is no danger."""


@lru_cache(4)
def sample_places(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns to look at. They are random, since a grid could fall in with a grating."""
    if shape[0] * shape[1] <= SAMPLES:
        rows, columns = np.indices(shape).reshape(2, -1)
    else:
        rows, columns = np.random.default_rng(0).integers(0, shape, (SAMPLES, 2)).T
    return rows, columns


def flat_warning(device: Device, means: np.ndarray) -> str | None:
    """`means` is each sub-frame's mean of `device.phasors` over the beam."""
    if device.modulation == "binary-amplitude":
        on = (1 - means.real) / 2
        flat = (on < FEWEST_MIRRORS) | (on**2 > 1.5 * FLAT_SHARE)
        effect = (
            "almost every mirror is on, so the laser stays in one undiffracted beam, the zero order"
            if on[flat].any() and on[flat].max() > 0.5
            else "almost no mirror is on, so the whole laser leaves in one beam toward the dump"
        )
    else:
        flat = abs(means) ** 2 > FLAT_SHARE
        effect = "most of the laser stays in one undiffracted beam, the zero order"
    if not flat.any():
        return None
    part = "" if flat.all() else f" in {flat.sum()} of its {len(flat)} sub-frames"
    return (
        f"The hologram is nearly flat{part} on the {device.name} device: {effect}. That beam can"
        " harm eyes, cameras and samples."
    )


class FlatWatch:
    """Looks at a sample of each video frame, which takes a fraction of a millisecond."""

    def __init__(self, device: Device) -> None:
        self._device, self._warned = device, False
        found = [_telling_bits(codes) for codes in device.slots]
        self._bits = np.array([bits for bits, _ in found], np.uint8).transpose(2, 1, 0)
        """(3, bits, slots): the row and column in a pixel's cell, and the bit of its word."""
        self._phasors = np.zeros((len(found), 2 ** self._bits.shape[1]), np.complex64)
        for phasors, (_, keys) in zip(self._phasors, found, strict=True):
            phasors[keys] = device.phasors

    def warning(self, rgb: np.ndarray) -> str | None:
        """What to say of an (H, W, 3) video frame, if any of its sub-frames is nearly flat."""
        device = self._device
        tall, wide = device.slots.shape[2:]
        rgb = rgb[:: -1 if device.flip_y else 1, :: -1 if device.flip_x else 1]
        y, x = sample_places((rgb.shape[0] // tall, rgb.shape[1] // wide))
        cells = np.array(
            [[rgb[y * tall + r, x * wide + c].T for c in range(wide)] for r in range(tall)]
        )
        keys = np.zeros((len(self._phasors), len(y)), np.uint8)
        for row, column, bit in zip(*self._bits, strict=True):
            keys = keys << 1 | cells[row, column, bit // 8] >> (bit % 8)[:, None] & 1
        if self._phasors.shape[1] == 2:
            ones = keys.sum(axis=1, dtype=np.uint16) / len(y)
            means = self._phasors[:, 0] * (1 - ones) + self._phasors[:, 1] * ones
        else:
            means = np.take_along_axis(self._phasors, keys, 1).mean(axis=1)
        return flat_warning(device, means)

    def check(self, rgb: np.ndarray, name: str = "") -> None:
        """Log the warning for the first flat frame of a sequence, headed by `name`."""
        if not self._warned and (warning := self.warning(rgb)):
            self._warned = True
            log.warning("%s%s", f"{name}: " if name else "", warning)


def _telling_bits(codes: np.ndarray) -> tuple[list[tuple[int, int, int]], np.ndarray]:
    """The few bits that tell a slot's levels apart, and the number that they spell for each."""
    bits: list[tuple[int, int, int]] = []
    keys = np.zeros(len(codes), np.uint32)
    for row, column in np.ndindex(codes.shape[1:]):
        varying = int(np.bitwise_or.reduce(codes[:, row, column] ^ codes[0, row, column]))
        for bit in (bit for bit in range(24) if varying >> bit & 1):
            longer = keys << 1 | codes[:, row, column] >> bit & 1
            if len(set(longer.tolist())) > len(set(keys.tolist())):
                bits, keys = [*bits, (row, column, bit)], longer
    return bits, keys
