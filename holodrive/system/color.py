"""Which light each laser shows of a color, and what color the lasers make on the wall."""

import numpy as np

from holodrive.errors import InputError
from holodrive.optics import color
from holodrive.optics.transfer import LUMINANCE
from holodrive.session import Session


def laser_mixes(session: Session) -> list[tuple[float, float, float]]:
    """For each laser, its weights on a picture's linear red, green and blue."""
    if len(session.optics.wavelengths_nm) == 1:
        return [LUMINANCE]
    return [(red, green, blue) for red, green, blue in _to_lasers(session).tolist()]


def to_screen(session: Session, lights: np.ndarray) -> np.ndarray:
    """(h, w, 3) shares of the lasers' white, as linear red, green and blue."""
    return lights @ np.linalg.inv(_to_lasers(session)).T.astype(lights.dtype)


def _to_lasers(session: Session) -> np.ndarray:
    if session.image.gamut == "lasers":
        return np.eye(3)
    wavelengths_nm, (shortest, longest) = session.optics.wavelengths_nm, color.VISIBLE_NM
    if not all(shortest <= one <= longest for one in wavelengths_nm):
        problem = f"sRGB colors need lasers between {shortest} and {longest} nm"
    elif color.white_balance(wavelengths_nm).min() < 1e-3:
        problem = "No mix of these lasers is white. sRGB colors need a red, a green and a blue one"
    else:
        return color.srgb_to_lasers(wavelengths_nm)
    raise InputError(
        f"{problem}, such as [638, 520, 450]. For others, use gamut: lasers.", "image.gamut"
    )
