"""Measured maps of the optics, read from files and laid on the SLM's grid."""

import logging
import math

import numpy as np
import scipy

from holodrive.errors import InputError
from holodrive.files.maps import Map, read_map
from holodrive.files.units import NANOMETERS, WAVES
from holodrive.optics.fitting import resized
from holodrive.optics.geometry import Lattice
from holodrive.optics.unwrapping import unwrapped, without_spikes
from holodrive.session.origins import blaming
from holodrive.session.settings import MapSettings

log = logging.getLogger(__name__)

OTHER_WAVES = (1, 255, 360, 1023, 4095, 65535)
"""The span of a map that is wrapped in waves, degrees or levels."""
SHAPE_TOLERANCE = 1.1
FAINTEST_RADIANS = 0.01
LARGEST_MENDED = 2**22
"""Mending takes thirty times a map's memory, and so fine a map is hardly enlarged."""
WAVEFRONT_NAMES = r"wave ?front|phase|op[dl]|height|surface"
BEAM_NAMES = r"intensit|irradiance|power|beam"
UNIT_REMEDY = (
    "Set `unit` to radians, waves, degrees, nm, um, mm, m or levels, as in "
    "{file: ..., unit: levels, levels_per_wave: 1024}."
)


def wavefront_waves(settings: MapSettings, lattice: Lattice, wavelength_nm: float) -> np.ndarray:
    """A phase map in waves. It is unwrapped, so that it can be resized and scaled for color."""
    with blaming("optics.wavefront"):
        measured = read_map(settings.file, settings.array, likely=WAVEFRONT_NAMES)
        radians, unit, ratio = _radians(measured, settings, wavelength_nm)
        if not np.nanmax(abs(radians)) < 1e9:
            raise InputError(
                f"{measured.path} holds values far too large for a phase. "
                "Write NaN where there is no reading."
            )
    measured.report("Wavefront", unit)
    _check_shape(measured, lattice)
    _check_wavefront(measured, radians, unit)
    gaps, radians = np.isnan(radians), _filled(radians)
    # A map that spans more than a wave was never wrapped, and its steep steps are real.
    if np.ptp(radians) <= 2 * np.pi * 1.005:
        radians = unwrapped(radians, gaps)
        # Enlarging would spread each bad cell.
        if radians.size < min(math.prod(lattice.size), LARGEST_MENDED):
            radians = _mended(radians)
    elif radians.shape[1] > 8 and np.median(_steps(radians)) > np.pi:
        log.warning(
            "Most steps in %s are over half a wave (%s). Check its `unit`.", measured.path, unit
        )
    return resized(radians, lattice.shape) * ratio / (2 * np.pi)


def beam_amplitude(settings: MapSettings, lattice: Lattice, wavelength_nm: float) -> np.ndarray:
    """The root of a measured intensity. Negative readings, left by a dark frame, count as none."""
    with blaming("optics.beam_map"):
        measured = read_map(settings.file, settings.array, likely=BEAM_NAMES, one_color=True)
        values = measured.fractions() if measured.white else measured.values
        if is_logarithmic := bool(measured.stated and measured.stated.unit == "dB"):
            values = 10 ** ((measured.values - np.nanmax(measured.values)) / 10)
        intensity = np.where(_unlit(np.isnan(values)), 0, np.maximum(_filled(values), 0))
        if not intensity.any():
            raise InputError(f"{measured.path} shows no light at all.")
    measured.report("Beam", "dB, as the file states" if is_logarithmic else "relative intensity")
    _check_beam(measured, values)
    _check_shape(measured, lattice)
    return np.sqrt(resized(intensity, lattice.shape))


def _radians(
    measured: Map, settings: MapSettings, wavelength_nm: float
) -> tuple[np.ndarray, str, float]:
    """The map in radians, the unit that it was taken to have, and a factor for after unwrapping.

    That factor brings phases that were measured at another wavelength to this one.
    """
    waves = WAVES | {unit: size / wavelength_nm for unit, size in NANOMETERS.items()}
    stated, own_nm = measured.stated, measured.wavelength_nm or wavelength_nm
    is_other_light = abs(own_nm / wavelength_nm - 1) > 1e-3
    if stated and not settings.unit and not settings.levels_per_wave:
        if stated.unit not in waves:
            raise InputError(
                f"{measured.path} states the unit {stated.unit!r}, which is no phase or length that"
                f" holodrive knows. {UNIT_REMEDY}"
            )
        is_scaled = is_other_light and stated.unit in WAVES
        words = f"{stated.unit}{f' at {own_nm:g} nm' * is_scaled}, as the file states"
        ratio = own_nm / wavelength_nm if is_scaled else 1
        return measured.values * (2 * np.pi * waves[stated.unit]), words, ratio
    if stated and stated.unit in waves and stated.unit != settings.unit:
        log.warning("%s states %s, but the session's `unit` counts.", measured.path, stated.unit)
    if is_other_light and settings.unit not in NANOMETERS:
        log.warning(
            "%s names the wavelength %g nm, but its phases are taken as those of %g nm. If they are"
            " of the first, save them as optical path in nm.",
            *(measured.path, own_nm, wavelength_nm),
        )
    if per_wave := settings.levels_per_wave:
        return measured.values * (2 * np.pi / per_wave), f"levels, {per_wave:g} to a wave", 1
    if settings.unit:
        return measured.values * (2 * np.pi * waves[settings.unit]), settings.unit, 1
    if doubt := _doubt(measured):
        raise InputError(f"{measured.path} {doubt}, so its unit is unclear. {UNIT_REMEDY}")
    if measured.mentioned and measured.mentioned.unit in waves.keys() - {"radians"}:
        log.warning(
            "%s mentions %s in %r. If that is the unit of its values, set `unit`.",
            *(measured.path, measured.mentioned.unit, measured.mentioned.note[:60]),
        )
    if measured.white:
        return measured.fractions() * 2 * np.pi, f"levels, {measured.white} to a wave", 1
    return measured.values, "radians, since no unit is given", 1


def _check_wavefront(measured: Map, radians: np.ndarray, unit: str) -> None:
    if (span := np.nanmax(radians) - np.nanmin(radians)) < FAINTEST_RADIANS:
        log.warning(
            "%s spans only %.2g waves (%s), so it corrects nothing. Check its `unit` and `array`.",
            *(measured.path, span / (2 * np.pi), unit),
        )
    if span > 20 and (outlier := _outlier(measured.values)) is not None:
        log.warning(
            "%s holds %g, far from all its other values. If that marks a missing reading, write"
            " NaN in its place.",
            *(measured.path, outlier),
        )


def _outlier(values: np.ndarray) -> float | None:
    """The lowest or highest value, if it is far from all others, as a mark such as -999 is."""
    known = values[~np.isnan(values)]
    for extreme in (known.min(), known.max()):
        others = known != extreme
        rest = known.max(initial=-np.inf, where=others) - known.min(initial=np.inf, where=others)
        if others.sum() > 8 and 0 < rest < np.ptp(known) / 20:
            return float(extreme)
    return None


def _check_beam(measured: Map, values: np.ndarray) -> None:
    low, high = np.nanmin(values), np.nanmax(values)
    stated = measured.stated.unit if measured.stated else None
    if stated in WAVES or stated in NANOMETERS:
        doubt = f"states the unit {stated}, which is not that of an intensity"
    elif low < -0.5 * high:
        doubt = "is far below 0 in places, which count as dark"
    elif 0.5 * high < low < high and np.nanmedian(values) < low + 0.2 * (high - low):
        doubt = "is a faint peak on a high floor. If that is the camera's offset, subtract it"
    else:
        return
    log.warning("The beam map %s %s. Check the file, and its `array`.", measured.path, doubt)


def _doubt(measured: Map) -> str | None:
    """Why the numbers may not be radians, or a picture's white not one wave."""
    low, high = float(np.nanmin(measured.values)), float(np.nanmax(measured.values))
    span, limits = high - low, f"from {low:g} to {high:g}"
    if not span:
        return None
    if measured.white:
        is_dark = measured.white > 255 and high < measured.white / 16
        return f"uses only the levels {limits} of {measured.white}" if is_dark else None
    if measured.stored_as.kind == "u" or (span > 2 * np.pi and not (measured.values % 1 > 0).any()):
        return f"holds whole numbers {limits}"
    if any(0.95 * wave <= span <= 1.005 * wave for wave in OTHER_WAVES):
        jumps = _steps(measured.values) > 0.8 * span
        if jumps.any() and len(np.unique(measured.values)) > 16 and not _outlier(measured.values):
            return f"wraps around {limits}, which is not 2π"
    return None


def _mended(radians: np.ndarray) -> np.ndarray:
    mended = without_spikes(radians)
    if count := np.count_nonzero(mended != radians):
        log.info("Wavefront: lone bad cells that now follow their neighbors: %d", count)
    return mended


def _steps(values: np.ndarray) -> np.ndarray:
    """Between neighbors, along a sample of the rows and columns if there are very many."""
    stride = 1 + values.size // 2**22
    lines = values[::stride], values.T[::stride]
    return abs(np.concatenate([np.diff(some).ravel() for some in lines]))


def _filled(values: np.ndarray) -> np.ndarray:
    """A map with its gaps, such as the NaNs around a pupil, filled from the nearest reading."""
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    nearest = scipy.ndimage.distance_transform_edt(
        gaps, return_distances=False, return_indices=True
    )
    return values[tuple(nearest)]


def _unlit(gaps: np.ndarray) -> np.ndarray:
    """The gaps that are the shadow of an iris or a stop, and not dead pixels or lines."""
    if not gaps.any():
        return gaps
    around = np.ones((3, 3), bool)
    cores = scipy.ndimage.binary_erosion(gaps, around, border_value=1)
    corners = [0, 0, -1, -1], [0, -1, 0, -1]
    cores[corners] |= gaps[corners].all()
    regions, _ = scipy.ndimage.label(gaps)
    return np.isin(regions, regions[cores])


def _check_shape(measured: Map, lattice: Lattice) -> None:
    height, width = measured.values.shape
    # On a diamond grid, a map may have the proportions of the pixel counts or of the glass.
    aspects = [across / down for across, down in (lattice.size, lattice.extent_um)]

    def fits(aspect: float) -> bool:
        return any(abs(math.log(aspect / own)) < math.log(SHAPE_TOLERANCE) for own in aspects)

    if not fits(width / height):
        log.warning(
            "The %d×%d map %s is stretched over the %d×%d SLM, which has another shape.%s",
            *(width, height, measured.path.name, *lattice.size),
            " Are its rows and columns swapped?" if fits(height / width) else "",
        )
