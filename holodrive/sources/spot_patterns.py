"""Built-in spots and modes, in the middle of the window: `pattern:NAME:NUMBERS`."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from holodrive import limits
from holodrive.errors import InputError
from holodrive.optics.geometry import Layout
from holodrive.targets.field import ComplexField
from holodrive.targets.spots import Spots

HIGHEST_ORDER = 100


def spot_grid(layout: Layout, columns: float, rows: float, pitch: float | None = None) -> Spots:
    """With square cells on the wall."""
    _check_count(columns * rows)
    pitch = pitch or min(np.divide(_extent(layout), (columns, rows)))
    x, y = np.meshgrid(np.arange(columns) - (columns - 1) / 2, np.arange(rows) - (rows - 1) / 2)
    return _spots(layout, pitch * x.ravel(), pitch * y.ravel())


def spot_ring(layout: Layout, count: float, radius: float | None = None) -> Spots:
    """Clockwise from the top."""
    _check_count(count)
    radius = radius or 0.4 * min(_extent(layout))
    angles = 2 * np.pi * np.arange(count) / count
    return _spots(layout, radius * np.sin(angles), -radius * np.cos(angles))


def laguerre_gauss(
    layout: Layout, charge: float, rings: float, waist: float | None = None
) -> ComplexField:
    """Its phase is `charge` times the angle from +x toward +y."""
    x, y = _in_waists(layout, abs(charge) + 2 * rings, waist)
    squares = x * x + y * y
    radial = scipy.special.eval_genlaguerre(int(rings), abs(charge), 2 * squares)
    radial = radial * np.exp(-squares) * squares ** (abs(charge) / 2)
    values = radial * np.exp(1j * charge * np.arctan2(y, x))
    return ComplexField.of(values, layout.replay_aspect, compact=True)


def hermite_gauss(
    layout: Layout, across: float, down: float, waist: float | None = None
) -> ComplexField:
    x, y = _in_waists(layout, 2 * max(across, down), waist)
    row, column = (
        scipy.special.eval_hermite(int(order), math.sqrt(2) * place) * np.exp(-place * place)
        for order, place in ((across, x), (down, y))
    )
    return ComplexField.of(row * column, layout.replay_aspect, compact=True)


class _Pattern(NamedTuple):
    """It takes whole numbers within `ranges`, and then a length."""

    make: Callable[..., Spots | ComplexField]
    form: str
    defaults: tuple[int, ...]
    ranges: tuple[range, ...]


_COUNTS, _ORDERS = range(1, limits.SPOTS + 1), range(HIGHEST_ORDER + 1)
_CHARGES = range(-HIGHEST_ORDER, HIGHEST_ORDER + 1)
TARGET_PATTERNS = {
    "spots": _Pattern(spot_grid, "COLUMNSxROWS,PITCH", (8, 4), (_COUNTS, _COUNTS)),
    "ring": _Pattern(spot_ring, "COUNT,RADIUS", (12,), (_COUNTS,)),
    "laguerre": _Pattern(laguerre_gauss, "L,P,WAIST", (1, 0), (_CHARGES, _ORDERS)),
    "hermite": _Pattern(hermite_gauss, "M,N,WAIST", (1, 0), (_ORDERS, _ORDERS)),
}


def target_pattern(source: str, layout: Layout) -> Spots | ComplexField | None:
    """What a session's input names, if it is one of these. Numbers left out take their defaults."""
    scheme, name, words = [*source.split(":", 2), "", ""][:3]
    if scheme != "pattern" or name not in TARGET_PATTERNS:
        return None
    make, form, defaults, ranges = TARGET_PATTERNS[name]
    try:
        numbers = (
            [float(word) for word in re.split("[,x×:]", words.lower())] if words.strip() else []
        )
    except ValueError:
        numbers = [math.nan]
    if name == "spots" and len(numbers) == 1:
        numbers *= 2
    whole, lengths = [*numbers, *defaults[len(numbers) :]][: len(ranges)], numbers[len(ranges) :]
    valid = all(n % 1 == 0 and int(n) in span for n, span in zip(whole, ranges, strict=True))
    if not valid or len(lengths) > 1 or not all(0.1 <= n <= limits.HOLOGRAM_SIDE for n in lengths):
        *names, length = re.split("[,x]", form)
        spans = (f"{one} from {r[0]} to {r[-1]:,}" for one, r in zip(names, ranges, strict=True))
        raise InputError(
            f"pattern:{name}:{form} takes whole numbers, {' and '.join(spans)}. {length} is in"
            " replay pixels, and may be left out."
        )
    return make(layout, *whole, *lengths)


def _pixel(layout: Layout) -> np.ndarray:
    """A replay pixel's width and height on the wall, in units of its longer side."""
    return np.array([layout.replay_aspect, 1]) / max(layout.replay_aspect, 1)


def _extent(layout: Layout) -> np.ndarray:
    return _pixel(layout) * layout.window[2:]


def _spots(layout: Layout, x: np.ndarray, y: np.ndarray) -> Spots:
    left, top, width, height = layout.window
    center = left + (width - 1) / 2, top + (height - 1) / 2
    return Spots(np.column_stack([x, y]) / _pixel(layout) + center)


def _in_waists(layout: Layout, order: float, waist: float | None) -> list[np.ndarray]:
    """x as a row and y as a column, from the pixel (width // 2, height // 2).

    A mode cannot be narrower than the SLM resolves, and a wider one has less light. So the
    default waist is the least that holds the mode's highest spatial frequencies.
    """
    waist = waist or max(2.5, 2 / math.pi * (math.sqrt(order / 2 + 0.5) + 1.5))
    sides = zip(layout.window[2:], _pixel(layout) / waist, strict=True)
    # Beyond 30 waists every mode is dark, and its polynomial could overflow.
    x, y = (((np.arange(count) - count // 2) * step).clip(-30, 30) for count, step in sides)
    return [x[None, :], y[:, None]]


def _check_count(count: float) -> None:
    if count > limits.SPOTS:
        raise InputError(f"{count:,.0f} spots are over the limit of {limits.SPOTS:,}.")
