"""The first spots: the exposure that suits them, and what they tell of the camera."""

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from holodrive.calibration import pictures
from holodrive.calibration.camera_map import CameraMap
from holodrive.calibration.exposures import CameraPicture
from holodrive.calibration.layout import CENTRAL_PATCH, SMALLEST_AREA, Setup, cell_centers
from holodrive.calibration.patterns import SWINGS, Patterns
from holodrive.calibration.photographer import STALE_PICTURES, Photographer
from holodrive.calibration.pictures import Readout, Thumbnail
from holodrive.calibration.verdict import MOVED
from holodrive.errors import HolodriveError
from holodrive.optics.geometry import Box

log = logging.getLogger(__name__)

_DIMMED_POWER, _MOST_MOVEMENT_PX = 0.25, 2.5
_DIMMEST = 0.05
"""Beside the first landmark, for a place where spots are to be found."""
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

    A multi-level SLM adds a blazed one. Also returns their exposure, and the share of its light
    that the dimmed spot has kept.
    """

    def spot(number: int, blazed: bool = False) -> np.ndarray:
        return patterns.gratings(CENTRAL_PATCH[None], setup.landmarks[[number]], blazed=blazed)

    try:
        exposure, shots = _find_exposure(spot(0), spot(1), photographer)
    except _TooFaintError:
        if setup.binary:
            raise
        shots = []
    if not setup.binary and not shots:  # Crosstalk may have left too little of a shallow grating.
        patterns.set_swing(SWINGS[3])
        exposure, shots = _find_exposure(spot(0), spot(1), photographer, trials=5)
    if not shots:
        raise _nothing_seen(setup, patterns, photographer, exposure)
    if not setup.binary and (gain := _choose_swing(patterns, spot, photographer, exposure, shots)):
        exposure, shots = _find_exposure(spot(0), spot(1), photographer, exposure / gain, 3, True)
        if not shots:
            raise HolodriveError(_TOO_FAINT)
    shots.append(photographer.take(spot(2), exposure))
    power = _DIMMED_POWER * exposure / max(exposure, photographer.shortest)
    dimmed = patterns.dimmed(spot(0), power)
    shots.append(photographer.take(dimmed, max(exposure, photographer.shortest)))
    if not setup.binary:
        shots.append(photographer.take(spot(1, blazed=True), exposure))
    place, bright = setup.landmarks[0], photographer.shown(spot(0), exposure)
    return shots, exposure, patterns.spot_power(dimmed, place) / patterns.spot_power(bright, place)


def _choose_swing(
    patterns: Patterns,
    spot: Callable[[int], np.ndarray],
    photographer: Photographer,
    exposure: float,
    shots: Sequence[CameraPicture],
) -> float | None:
    """Set the shallowest grating that is nearly the brightest. Returns its gain, if it is new."""
    readout = Readout.best(shots[0].picture, shots[1].picture)
    seen = [readout.of(shot.picture) for shot in shots]
    masks = [pictures.spot_mask(seen[n], seen[1 - n])[0] for n in (0, 1)]

    def power(picture: np.ndarray, number: int) -> float:
        values = pictures.despiked(picture)[masks[number]]
        return float(values.sum()) - len(values) * pictures.black_of(picture)

    first, number = patterns.swing, int(shots[0].number > shots[1].number)
    gains = {first: 1.0}
    for swing in (one for one in SWINGS if one != first):
        patterns.set_swing(swing)
        picture = readout.of(photographer.take(spot(number), exposure / 4).picture)
        gains[swing] = 4 * power(picture, number) / max(power(seen[number], number), 1e-30)
        number = 1 - number  # So that no picture is like the last.
    patterns.set_swing(min(one for one in gains if gains[one] > 0.6 * max(gains.values())))
    return None if patterns.swing == first else gains[patterns.swing]


class _TooFaintError(HolodriveError):
    pass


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
    first: np.ndarray,
    second: np.ndarray,
    photographer: Photographer,
    exposure: float = 1.0,
    trials: int = _TRIALS,
    fresh: bool = False,
) -> tuple[float, list[CameraPicture]]:
    """The two patterns' pictures at a good exposure, or none if they never differ.

    `fresh` says that the camera's queue of old pictures has been emptied already.
    """
    retakes, full_scale, too_bright = STALE_PICTURES * fresh, np.inf, np.inf
    best: _Trial | None = None
    for _ in range(trials):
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
        raise _TooFaintError(_TOO_FAINT)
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
    floods = (patterns.speckle(setup.area, 0.0, seed) for seed in (0, 1))
    a, b = (Readout().of(photographer.take(flood, exposure, 1).picture) for flood in floods)
    if Thumbnail.of(a).differs(Thumbnail.of(b)):
        return _too_little(setup, "not its middle")
    return HolodriveError(
        "The camera sees nothing that changes with the pattern on the SLM. Check that the laser is"
        " on, that the lens cap is off, that output.monitor is the SLM, and that the camera looks"
        " at the place where a projected picture appears."
    )


def _too_little(setup: Setup, evidence: str) -> HolodriveError:
    if setup.binary:
        return HolodriveError(f"The camera sees too little of the window: {evidence}. {_AIM}")
    return HolodriveError(
        "A test spot is missing, and the pictures cannot tell why. Either the camera sees too"
        f" little of the window, or the SLM's crosstalk lets no light reach that far. {_AIM} For"
        " crosstalk, move image.window nearer to the zero order."
    )


def locate_landmarks(setup: Setup, seen: Sequence[np.ndarray], dimming: float) -> np.ndarray:
    """(3, 2) columns and rows, from the pictures of `photograph_landmarks`, which are checked."""
    found = [pictures.find_spots(seen[n], seen[other]) for n, other in enumerate((1, 0, 0))]
    peaks = [pictures.spot_mask(seen[n], seen[other])[1] for n, other in enumerate((1, 0, 0))]
    # Crosstalk dims the spots that lie farther out.
    if not all(found) or min(peaks) < (0.15 if setup.binary else 0.02) * max(peaks):
        raise _too_little(setup, "a spot near its middle is missing")
    first = _window_not_twin(setup, found, seen)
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
    if setup.binary:  # Otherwise the blank's zero order is too strong, and the fit has to tell.
        _check_linear(seen, dimming)
    visible = camera.sees(cell_centers(setup.area, (20, 20)), seen[0].shape).mean()
    if visible < LEAST_VISIBLE:
        raise HolodriveError(
            f"The camera sees too little of the window: about {visible:.0%} of it. {_AIM}"
        )
    return pixels


def well_lit_part(setup: Setup, seen: Sequence[np.ndarray]) -> Box:
    """The area, less the outer parts that the landmarks' brightness shows to be nearly dark.

    Crosstalk dims the light as a Gaussian of its angle.
    """
    peaks = np.array([pictures.spot_mask(seen[n], seen[m])[1] for n, m in enumerate((1, 0, 0))])
    squares = (setup.landmarks / setup.lattice.size) ** 2
    rate = np.log(peaks[0] / peaks[1:]).sum() / (squares[1:] - squares[0]).sum()
    corners = np.reshape(setup.area, (2, 2))
    inner = np.clip(0, *corners)
    for share in np.linspace(1, 0.3, 15):
        part = inner + share * (corners - inner)
        farthest = (abs(part).max(0) / setup.lattice.size) ** 2
        is_lit = rate * (farthest - squares[0]).sum() < -np.log(_DIMMEST)
        if is_lit or np.diff(part, axis=0).min() < 1.1 * SMALLEST_AREA:
            break
    return Box(*part.ravel())


def nearest(spots: Sequence[np.ndarray], pixel: np.ndarray) -> np.ndarray:
    return min(spots, key=lambda spot: float(np.hypot(*(spot - pixel))))


def check_still(camera: CameraMap, place: np.ndarray, then: np.ndarray, now: np.ndarray) -> None:
    if np.hypot(*np.linalg.solve(camera.jacobian(place), now - then)) > _MOST_MOVEMENT_PX:
        raise HolodriveError(MOVED)


def _window_not_twin(
    setup: Setup, found: list[list[np.ndarray]], seen: Sequence[np.ndarray]
) -> np.ndarray:
    """No picture can tell a spot from its twin: the camera's aim has to.

    That holds for a multi-level SLM too, since its phase may rise or fall.
    """
    middle = np.array(seen[0].shape[::-1]) / 2
    near, *others = sorted(found[0], key=lambda spot: float(np.hypot(*(spot - middle))))
    if not others:
        return near
    far = others[0]
    if np.hypot(*(far - middle)) - np.hypot(*(near - middle)) > 0.15 * np.hypot(*(far - near)):
        return near
    upright = near if (near - far) @ setup.landmarks[0] > 0 else far
    if len(seen) > 4 and len(blazed := pictures.find_spots(seen[4], seen[0])) == 1:
        rising, other = sorted([near, far], key=lambda spot: float(np.hypot(*(spot - blazed[0]))))
        pixels = np.array([nearest(spots, rising) for spots in found])
        steps = CameraMap.through(setup.landmarks, pixels, 3).jacobian(setup.landmarks[0])
        # A camera that is exactly upside down is less likely than a phase that falls.
        if (steps.diagonal() / np.hypot(*steps)).max() > -0.95:
            return rising
        upright = other
    log.warning(
        "The camera sees the window and its twin equally well, so it is taken to be about upright."
        " If the sharp picture appears on the wrong side of the zero order, aim the camera at the"
        " window and calibrate again."
    )
    return upright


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
