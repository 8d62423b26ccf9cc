"""Settings that work, but will look bad."""

import logging
import math
from collections.abc import Iterable, Iterator

from holodrive.optics.wavefronts import nearest_focus_mm
from holodrive.system.optical_system import OpticalSystem

log = logging.getLogger(__name__)

_ALIASED_SHARE = 0.01
_BEAM_PIXELS = 16


class StandingWarnings:
    """Logs a warning when it starts to hold, and not again until it has stopped holding."""

    def __init__(self) -> None:
        self._standing: dict[str, list[str]] = {}

    def update(self, topic: str, messages: Iterable[str]) -> None:
        """`messages` are all the warnings that now hold for that topic."""
        known = {message for group in self._standing.values() for message in group}
        self._standing = self._standing | {topic: list(dict.fromkeys(messages))}
        for message in self._standing[topic]:
            if message not in known:
                log.warning("%s", message)


def system_warnings(system: OpticalSystem) -> Iterator[str]:
    yield from lens_warnings(system, [system.session.optics.distance_mm])
    yield from system.calibration_warnings
    yield from _pupil_warnings(system)
    if system.channels[-1].overlaps_twin and not system.channels[-1].symmetric:
        yield (
            f"The window {list(system.window)} overlaps its twin, so a turned copy will lie over"
            f" the picture. Keep the window above row {system.lattice.zero_order[1]}, or"
            " otherwise to one side of the zero order."
        )


def _pupil_warnings(system: OpticalSystem) -> Iterator[str]:
    if (share := system.pupil.aliased_share) > _ALIASED_SHARE:
        yield (
            f"The wavefront correction is too steep for the pixels on {share:.0%} of the SLM, which"
            " adds ghost pictures. Zernike terms are in waves, and are usually below 3."
        )
    beam = system.pupil.beam
    # For a Gaussian, this is the root of the area inside its 1/e² circle.
    if beam is not None and beam.sum() ** 2 / 2 / (beam**2).sum() < min(
        _BEAM_PIXELS**2, beam.size / 16
    ):
        yield (
            f"The beam lights fewer than {_BEAM_PIXELS} pixels across, so the picture will be a"
            f" blur. The SLM is {system.lattice.extent_um[0] / 1000:.3g} mm wide, and the beam"
            " should cover most of it."
        )


def lens_warnings(system: OpticalSystem, distances_mm: Iterable[float | None]) -> Iterator[str]:
    """Of the nearest distance and the shortest wavelength, since their remedy covers all."""
    distance_mm = min(map(abs, filter(None, distances_mm)), default=math.inf)
    wavelength_nm = min(system.session.optics.wavelengths_nm)
    nearest_mm = nearest_focus_mm(system.lattice, wavelength_nm)
    if distance_mm < nearest_mm:
        yield (
            f"The lens for {distance_mm:g} mm aliases at {wavelength_nm:g} nm, which adds ghost"
            f" pictures. Focus at {math.ceil(nearest_mm)} mm or farther."
        )
