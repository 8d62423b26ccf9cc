"""Phasors and angle sectors, 16 at a time, by polynomials good to 10⁻⁴ radians or better."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from holodrive.kernels.jit import part
from holodrive.kernels.simd.lanes import (
    absolute,
    greater,
    imag,
    join,
    lesser,
    negative,
    real,
    signed,
    truncated,
    where,
)


def _in_squares(function: Callable[[np.ndarray], np.ndarray], degree: int) -> tuple[float, ...]:
    """Coefficients, highest first, of an even function on −1..1 as a polynomial in x²."""
    fit = Chebyshev.interpolate(lambda square: function(np.sqrt(square)), degree, (0, 1))
    return tuple(map(float, fit.convert(kind=Polynomial).coef[::-1]))


_SINE = _in_squares(lambda x: np.sin(np.pi * x) / x, 5)
_COSINE = _in_squares(lambda x: np.cos(np.pi * x), 5)
_ARCTANGENT = _in_squares(lambda x: np.arctan(x) / (2 * np.pi * x), 4)


@part
def horner(coefficients: tuple[float, ...], x: Any) -> Any:
    """A polynomial, with its highest coefficient first."""
    total = x * coefficients[0] + coefficients[1]
    for k in range(2, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@part
def phasor(word: Any) -> Any:
    """exp(2πi·word/2³²)."""
    half_turns = signed(word) * 2.0**-31
    square = half_turns * half_turns
    return join(horner(_COSINE, square), horner(_SINE, square) * half_turns)


@part
def sector(z: Any, count: int) -> Any:
    """floor((angle/2π − ¼)·count) mod count."""
    x, y = imag(z), negative(real(z))
    across, up = absolute(x), absolute(y)
    slope = lesser(across, up) / greater(greater(across, up), 1e-37)
    turns = horner(_ARCTANGENT, slope * slope) * slope
    turns = where(across < up, 0.25 - turns, turns)
    turns = where(x < 0.0, 0.5 - turns, turns)
    turns = where(0.0 < y, turns, 1.0 - turns)  # noqa: SIM300 (lanes have no >)
    # `lesser` also catches NaN, so that the sector is always inside its table.
    return truncated(lesser(turns * count, count - 1))
