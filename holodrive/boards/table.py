"""What a session needs of the board: its pattern table, and the way in for its video."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from holodrive.boards.protocol import BLUE, GREEN, RED, table_entry
from holodrive.devices.packing import Packing
from holodrive.devices.profiles import load_device, load_profile
from holodrive.errors import InputError
from holodrive.session import Session
from holodrive.session.plane_order import CHANNELS, parse_plane_order, plane_name
from holodrive.session.session import errors_located

SHORTEST_EXPOSURE_US, LONGEST_EXPOSURE_US = 105, 2**24 - 1
_LED_NAMES = {
    0: "no LED line",
    RED: "the red LED line",
    GREEN: "the green LED line",
    BLUE: "the blue LED line",
    RED | GREEN | BLUE: "all LED lines",
}


@dataclass(frozen=True)
class PatternTable:
    """One entry for each plane, in the order shown."""

    bits: tuple[int, ...]
    """Each entry's bit of the word red + 256·green + 65536·blue."""
    leds: tuple[int, ...]
    exposure_us: int
    refresh_hz: float
    plm: bool

    @classmethod
    def of(cls, session: Session, exposure_us: int | None = None) -> Self:
        """By default, the exposures are the longest that fit into a frame."""
        settings = session.device
        with errors_located(session):
            device = load_device(settings)
        profile = load_profile(settings.profile)
        plm = profile.electrodes is not None
        if not plm and (device.modulation != "binary-amplitude" or device.diamond):
            raise InputError(
                f"The {device.name} device has no DLPC900 board. Give --device dlpc900 or"
                " --device plm-67, or a session with one of them."
            )
        order = parse_plane_order(settings.plane_order or profile.plane_order or "RGB")
        bits = tuple(order[: settings.planes or profile.planes])
        leds = [RED | GREEN | BLUE] * len(bits)
        if (colors := len(session.optics.wavelengths_nm)) > 1:
            if len(device.slots) < colors:
                raise InputError("Three lasers need a plane each. Use more.", "device.planes")
            codes = Packing(device, colors, colors).codes.reshape(colors, -1)
            words = np.bitwise_or.reduce(codes, axis=1).tolist()
            lines = list(zip((RED, GREEN, BLUE), words, strict=True))
            leds = [sum(line for line, word in lines if word >> bit & 1) for bit in bits]
        exposure_us = _exposure_us(len(bits), device.refresh_hz, exposure_us)
        return cls(bits, tuple(leds), exposure_us, device.refresh_hz, plm)

    @property
    def channels(self) -> str:
        """The order in which the board is to number the video's channels.

        For the two usual plane orders, the entries then take the bit positions 0 to 23 in turn,
        as in the set-ups that others have run.
        """
        return "RGB" if self.bits[0] < 8 else "GRB"

    @property
    def in_color(self) -> bool:
        return len(set(self.leds)) > 1

    def entry(self, index: int) -> tuple[bytes, str]:
        """Its data, and what it does. The first waits for the frame, and pulses trigger 2."""
        bit, leds, first = self.bits[index], self.leds[index], index == 0
        position = 8 * self.channels.index(CHANNELS[bit // 8]) + bit % 8
        return table_entry(index, self.exposure_us, position, leds, waits=first, pulses=first), (
            f"show plane {plane_name(bit)} for {self.exposure_us} µs with {_LED_NAMES[leds]}"
            + ", at the start of a frame and with a trigger pulse" * first
        )


def _exposure_us(entries: int, refresh_hz: float, asked: int | None) -> int:
    """Exposures that overrun the frame abort the sequence, so they are rounded down."""
    longest = min(math.floor(1e6 / (refresh_hz * entries)), LONGEST_EXPOSURE_US)
    if longest < SHORTEST_EXPOSURE_US:
        raise InputError(
            f"At {refresh_hz:g} Hz, each of {entries} planes has {longest} µs, and the board needs"
            f" {SHORTEST_EXPOSURE_US}. Lower the rate, or device.planes.",
            "device.refresh_hz",
        )
    if asked is not None and not SHORTEST_EXPOSURE_US <= asked <= longest:
        raise InputError(
            f"With {entries} planes at {refresh_hz:g} Hz, --exposure-us takes"
            f" {SHORTEST_EXPOSURE_US} to {longest}, not {asked}."
        )
    return asked or longest
