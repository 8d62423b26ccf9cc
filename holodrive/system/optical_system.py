"""A session worked out against its device."""

from dataclasses import dataclass, replace
from typing import Self

from holodrive.devices.device import Device
from holodrive.devices.packing import Packing
from holodrive.devices.profiles import load_device
from holodrive.errors import InputError
from holodrive.files.calibration import DeviceRecord
from holodrive.optics.geometry import Box, Lattice, Layout, Window, default_window
from holodrive.optics.light.panel import Panel
from holodrive.session import Session
from holodrive.session.session import errors_located
from holodrive.system.channel import Channel
from holodrive.system.color import laser_mixes
from holodrive.system.pupil import Pupil


@dataclass(frozen=True, eq=False)
class OpticalSystem:
    """An immutable value. Systems with the same optics share their pupils' arrays."""

    session: Session
    device: Device
    lattice: Lattice
    window: Window
    """Where the picture goes, in the replay pixels of the shortest wavelength."""
    packing: Packing
    channels: tuple[Channel, ...]
    calibration_warnings: tuple[str, ...]

    @classmethod
    def of(cls, session: Session) -> Self:
        """Quick, since maps are read on first use. Settings that cannot work raise InputError."""
        with errors_located(session):
            device = load_device(session.device)
            lattice = Lattice(device.size, device.pitch_um, device.diamond)
            optics, warnings = session.optics, list[str]()
            pupils = [Pupil.of(optics, lattice, nm) for nm in optics.wavelengths_nm]
            if calibration := pupils[0].calibration:
                warnings = calibration.check(DeviceRecord.of(device), optics.wavelengths_nm)
                calibration.check_levels(
                    len(device.phases), device.modulation == "binary-amplitude"
                )
            device = _as_measured(device, pupils[-1])
            packing = Packing(device, _count_subframes(session, device), len(pupils))
            window = _place_window(session, lattice)
            channels = tuple(
                _channel(session, packing, one, window, n) for n, one in enumerate(pupils)
            )
        return cls(session, device, lattice, window, packing, channels, tuple(warnings))

    @property
    def pupil(self) -> Pupil:
        """That of the shortest wavelength."""
        return self.channels[-1].pupil

    @property
    def subframes(self) -> int:
        return len(self.packing.codes)

    @property
    def layout(self) -> Layout:
        width, height = self.lattice.squared(self.window)
        size = (height, width) if self.session.image.rotate % 180 else (width, height)
        shown = self.subframes, self.device.refresh_hz, self.session.image.transfer
        return Layout(size, self.window, self.lattice.replay_aspect, self.device.binary, *shown)


def _count_subframes(session: Session, device: Device) -> int:
    slots, colors = len(device.slots), len(session.optics.wavelengths_nm)
    shows = f"the {device.name} device, as set up, shows {slots} a frame"
    if slots < colors:
        raise InputError(f"Color needs 3 sub-frames, but {shows}.", "optics.wavelengths_nm")
    count = session.algorithm.subframes or slots - slots % colors
    if count > slots:
        raise InputError(f"{count} sub-frames are too many: {shows}.", "algorithm.subframes")
    if count % colors:
        message = f"Three colors cannot share {count} sub-frames. Use a multiple of 3."
        raise InputError(message, "algorithm.subframes")
    return count


def _place_window(session: Session, lattice: Lattice) -> Window:
    setting = session.image.window
    if setting is None:
        return default_window(lattice.size)
    window = lattice.field if setting == "full" else Window(*setting)
    _check_inside(window, lattice, "The window", "image.window")
    return window


def _check_inside(window: Window, lattice: Lattice, name: str, key: str) -> None:
    (x, y, width, height), (columns, rows) = window, lattice.size
    if min(x, y, columns - x - width, rows - y - height) < 0:
        raise InputError(
            f"{name} {list(window)} reaches outside the {columns}×{rows} replay field."
            " A window is x, y, width, height, from the field's top left corner.",
            key,
        )


def _as_measured(device: Device, pupil: Pupil) -> Device:
    """With the panel that a calibration found for that laser, if it found one."""
    if (found := pupil.measured_panel) is None:
        return device
    amplitudes = (float(found.amplitudes[0]), float(found.amplitudes[1])) if device.binary else None
    panel = Panel(found.phases.astype(float), amplitudes, found.unmodulated, found.crosstalk_px)
    return replace(device, panel=panel, phases=device.phases if device.binary else panel.phases)


def _channel(
    session: Session, packing: Packing, pupil: Pupil, window: Window, color: int
) -> Channel:
    """Longer waves diffract farther, so their pictures shrink toward the zero order."""
    optics, lattice, (x, y, width, height) = session.optics, pupil.lattice, window
    colors, wavelength_nm = len(optics.wavelengths_nm), optics.wavelengths_nm[color]
    scale = min(optics.wavelengths_nm) / wavelength_nm
    center = lattice.zero_order[0] + 0.5, lattice.zero_order[1] + 0.5
    offset = optics.offsets_px[color] if optics.offsets_px else (0, 0)
    box = Box(x, y, x + width, y + height).moved(*offset).scaled((scale, scale), center)
    _check_inside(box.covering(), lattice, "The shifted window", "optics.offsets_px")
    each = len(packing.codes) // colors
    subframes = range(color * each, (color + 1) * each)
    mix = laser_mixes(session)[color]
    # All lasers round to the same phases, since they share the back end's tables.
    device = replace(packing.device, panel=_as_measured(packing.device, pupil).panel)
    channel = Channel(device, pupil, session.image, mix, subframes, packing.repeats[subframes], box)
    steers = session.image.budget or (optics.lasers == "fixed" and colors > 1)
    if steers and not channel.outside.any():
        raise InputError(
            "This setting steers surplus light outside the window, and this window"
            " leaves no room for it. Use a smaller window.",
            "image.exposure" if session.image.budget else "optics.lasers",
        )
    return channel
