"""The first spots: the exposure that suits them, and what they tell of the camera."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from holodrive.calibration import pictures
from holodrive.calibration.camera_map import CameraMap
from holodrive.calibration.exposures import CameraPicture
from holodrive.calibration.layout import CENTRAL_PATCH, Setup, cell_centers
from holodrive.calibration.patterns import Patterns
from holodrive.calibration.photographer import STALE_PICTURES, Photographer
from holodrive.calibration.pictures import Readout, Thumbnail
from holodrive.errors import HolodriveError

log = logging.getLogger(__name__)

_DIMMED_POWER = 0.25
LEAST_VISIBLE = 0.7
"""The share of the window that the camera must see."""

_TRIALS, _LONGEST = 8, 1e6
_MOST_DIMMING = 6
"""Of patterns, for want of a shorter exposure. The stray light of the blank pixels stays."""
_GOOD_CONTRAST, _LEAST_CONTRAST = 400, 12
"""A spot's peak over one pixel's noise."""

_AIM = "Move the camera, or use a shorter lens or a smaller image.window, until it sees all of it."
_TOO_FAINT = (
    "The test spot is too faint beside the camera's noise and background. Raise the laser's power"
    " or darken the room, and turn off the camera's automatic exposure and gain. A bench that moves"
    " between pictures looks like noise too: fasten the camera and the optics."
)
_TOO_BRIGHT = (
    "The camera is saturated at every exposure. Dim the laser or the room, or add a neutral filter,"
    " and turn off the camera's automatic exposure and gain."
)


def photograph_landmarks(
    setup: Setup, patterns: Patterns, photographer: Photographer
) -> tuple[list[CameraPicture], float, float]:
    """Pictures of a spot at each landmark, and of a dimmed one at the first.

    Also their exposure, and the share of its light that the dimmed spot has kept.
    """
    spots = [patterns.gratings(CENTRAL_PATCH[None], place[None]) for place in setup.landmarks]
    exposure, shots = _find_exposure(spots[0], spots[1], photographer)
    if not shots:
        raise _nothing_seen(setup, patterns, photographer, exposure)
    shots.append(photographer.take(spots[2], exposure))
    power = _DIMMED_POWER * exposure / max(exposure, photographer.shortest)
    dimmed = patterns.dimmed(spots[0], power)
    shots.append(photographer.take(dimmed, max(exposure, photographer.shortest)))
    place, bright = setup.landmarks[0], photographer.shown(spots[0], exposure)
    return shots, exposure, patterns.spot_power(dimmed, place) / patterns.spot_power(bright, place)


class _Trial(NamedTuple):
    """Two spots, photographed at one exposure."""

    exposure: float
    shots: list[CameraPicture]
    contrast: float
    """Zero if the pictures do not differ."""
    level: float
    """The value at the brighter spot's peak."""
    clipped: bool

    @classmethod
    def judged(cls, exposure: float, shots: list[CameraPicture]) -> "_Trial":
        first, second = (shot.picture for shot in shots)
        a, b = Readout().of(first), Readout().of(second)
        if np.mean(a >= 0.98 * a.max()) > 0.1 and _could_be_full(first):
            return cls(exposure, shots, 0, a.max(), True)
        if not Thumbnail.of(a).differs(Thumbnail.of(b)):
            return cls(exposure, shots, 0, 0, False)
        a, b = map(Readout.best(first, second).of, (first, second))
        (lit, peak), other = pictures.spot_mask(a, b), pictures.spot_mask(b, a)
        if other[1] > peak:
            a, b, (lit, peak) = b, a, other
        contrast = max(peak, 0) / max(pictures.noise_of(a, b), 1e-6 * peak, 1e-37)
        spot = pictures.despiked(a)[lit]
        clipped = _could_be_full(first) and np.sum(spot >= 0.98 * a.max()) > 0.15 * spot.size
        return cls(exposure, shots, contrast, spot.max(initial=1e-37), bool(clipped))


def _find_exposure(
    first: np.ndarray, second: np.ndarray, photographer: Photographer
) -> tuple[float, list[CameraPicture]]:
    """The two patterns' pictures at a good exposure, or none if they never differ."""
    exposure, retakes, full_scale, too_bright = 1.0, 0, np.inf, np.inf
    best: _Trial | None = None
    for _ in range(_TRIALS):
        shots = [photographer.take(levels, exposure, retakes) for levels in (first, second)]
        trial = _Trial.judged(exposure, shots)
        if trial.contrast and not retakes:
            # Until now, nothing could show whether pictures lag behind. Empty the camera's queue.
            retakes = STALE_PICTURES
            shots[1] = [photographer.take(second, exposure, 0) for _ in range(retakes)][-1]
            shots[0] = photographer.take(first, exposure)
            trial = _Trial.judged(exposure, shots)
        if shots[0].picture.dtype.kind != "f":
            full_scale = min(full_scale, np.iinfo(shots[0].picture.dtype).max)
        if trial.clipped:
            full_scale, too_bright = trial.level, exposure
        elif best and trial.contrast < 1.3 * best.contrast:
            break  # What hides the spot grows with the exposure too.
        elif trial.contrast:
            best = trial
        if best:
            factor = min(_GOOD_CONTRAST / best.contrast, 0.7 * full_scale / best.level, 30)
            exposure = min(best.exposure * factor, too_bright / 2, photographer.longest)
            if exposure < 2.5 * best.exposure:
                break
        elif trial.clipped:
            if exposure <= photographer.shortest / _MOST_DIMMING:
                break
            exposure = max(exposure / 12, photographer.shortest / _MOST_DIMMING)
        elif 16 * exposure < min(too_bright, 16 * photographer.longest, _LONGEST):
            exposure = min(16 * exposure, photographer.longest)
        else:
            return exposure, []
    if best is None and too_bright < np.inf:
        raise HolodriveError(_TOO_BRIGHT)
    if best is None or best.contrast < _LEAST_CONTRAST:
        raise HolodriveError(_TOO_FAINT)
    return best.exposure, best.shots


def _could_be_full(picture: np.ndarray) -> bool:
    """In a dark picture too, many pixels share the highest value. But that is a low one."""
    steps = np.diff(np.unique(picture[::3, ::3]))
    if picture.dtype.kind != "f":
        return bool(picture.max() > 200)
    return bool(picture.max() > (200 * steps.min() if len(steps) else 0))


def _nothing_seen(
    setup: Setup, patterns: Patterns, photographer: Photographer, exposure: float
) -> HolodriveError:
    """Light the whole window, to tell a camera that looks at its edge from one that is blind."""
    floods = (patterns.speckle(setup.area, np.zeros(1), seed) for seed in (0, 1))
    a, b = (Readout().of(photographer.take(flood, exposure, 1).picture) for flood in floods)
    if Thumbnail.of(a).differs(Thumbnail.of(b)):
        return HolodriveError(f"The camera sees too little of the window: not its middle. {_AIM}")
    return HolodriveError(
        "The camera sees nothing that changes with the pattern on the SLM. Check that the laser is"
        " on, that the lens cap is off, that output.monitor is the SLM, and that the camera looks"
        " at the place where a projected picture appears."
    )


def locate_landmarks(setup: Setup, seen: Sequence[np.ndarray], dimming: float) -> np.ndarray:
    """(3, 2) columns and rows, from the pictures of `photograph_landmarks`, which are checked."""
    found = [pictures.find_spots(seen[n], seen[other]) for n, other in enumerate((1, 0, 0))]
    peaks = [pictures.spot_mask(seen[n], seen[other])[1] for n, other in enumerate((1, 0, 0))]
    if not all(found) or min(peaks) < 0.15 * max(peaks):
        raise HolodriveError(
            f"The camera sees too little of the window: a spot near its middle is missing. {_AIM}"
        )
    first = _window_not_twin(setup, found[0], seen[0].shape)
    pixels = np.array([nearest(spots, first) for spots in found])
    camera = CameraMap.through(setup.landmarks, pixels, 3)
    if dimmed := pictures.find_spots(seen[3], seen[1]):
        check_still(camera, setup.landmarks[0], first, nearest(dimmed, first))
    stretch = np.linalg.svd(camera.jacobian(setup.landmarks[0]) / [setup.lattice.replay_aspect, 1])[
        1
    ]
    if not stretch[1] > stretch[0] / 3:
        raise HolodriveError(
            "The three test spots do not lie as they should. Check that the bench is not moving,"
            " and that the camera sees all of the window, and sees it squarely."
        )
    _check_linear(seen, dimming)
    visible = camera.sees(cell_centers(setup.area, (20, 20)), seen[0].shape).mean()
    if visible < LEAST_VISIBLE:
        raise HolodriveError(
            f"The camera sees too little of the window: about {visible:.0%} of it. {_AIM}"
        )
    return pixels


def nearest(spots: Sequence[np.ndarray], pixel: np.ndarray) -> np.ndarray:
    return min(spots, key=lambda spot: float(np.hypot(*(spot - pixel))))


def check_still(camera: CameraMap, place: np.ndarray, then: np.ndarray, now: np.ndarray) -> None:
    check_movement(float(np.hypot(*np.linalg.solve(camera.jacobian(place), now - then))), 2.5)


def check_movement(moved_px: float, limit_px: float) -> None:
    if moved_px > limit_px:
        raise HolodriveError(
            "The bench moved during the calibration. Fasten the camera and the optics, shield them"
            " from drafts, let the laser warm up, and try again."
        )


def _window_not_twin(setup: Setup, spots: list[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """No picture can tell a binary SLM's spot from its twin: the camera's aim has to."""
    middle = np.array(shape[::-1]) / 2
    near, *others = sorted(spots, key=lambda spot: float(np.hypot(*(spot - middle))))
    if not others:
        return near
    far = others[0]
    if np.hypot(*(far - middle)) - np.hypot(*(near - middle)) > 0.15 * np.hypot(*(far - near)):
        return near
    log.warning(
        "The camera sees the window and its twin equally well, so it is taken to be about upright."
        " If the sharp picture appears on the wrong side of the zero order, aim the camera at the"
        " window and calibrate again."
    )
    return near if (near - far) @ setup.landmarks[0] > 0 else far


def _check_linear(seen: Sequence[np.ndarray], dimming: float) -> None:
    lit = pictures.spot_mask(seen[0], seen[1])[0]
    background = np.minimum(seen[1], seen[2])
    lights = (pictures.despiked(seen[n]) - background for n in (0, 3))
    bright, dimmed = ((light[lit] - pictures.black_of(light)).sum() for light in lights)
    if not 0.5 * dimming < (ratio := dimmed / bright) < 1.5 * dimming:
        raise HolodriveError(
            f"The camera's values are not in proportion to the light: a spot dimmed to"
            f" {dimming:.0%} read {ratio:.0%}. Turn off its automatic exposure, automatic gain"
            " and gamma, and check that the laser is steady and the bench is not moving."
        )
