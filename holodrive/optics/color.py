"""sRGB colors from three lasers, by the CIE 1931 2° standard observer, with white at D65."""

from collections.abc import Sequence

import numpy as np

VISIBLE_NM = 400, 700
"""The span of the table below."""

_MATCHING = (
    """
    0.01431 0.02319 0.04351 0.07763 0.1344 0.2148 0.2839 0.3285 0.3483 0.3481 0.3362 0.3187 0.2908
    0.2511 0.1954 0.1421 0.09564 0.05795 0.03201 0.0147 0.0049 0.0024 0.0093 0.0291 0.06327 0.1096
    0.1655 0.2257 0.2904 0.3597 0.4334 0.5121 0.5945 0.6784 0.7621 0.8425 0.9163 0.9786 1.026
    1.057 1.062 1.046 1.003 0.9384 0.8544 0.7514 0.6424 0.5419 0.4479 0.3608 0.2835 0.2187 0.1649
    0.1212 0.0874 0.0636 0.04677 0.0329 0.0227 0.01584 0.01136
    """,
    """
    0.000396 0.00064 0.00121 0.00218 0.004 0.0073 0.0116 0.01684 0.023 0.0298 0.038 0.048 0.06
    0.0739 0.09098 0.1126 0.139 0.1693 0.208 0.2586 0.323 0.4073 0.503 0.6082 0.71 0.7932 0.862
    0.9149 0.954 0.9803 0.995 1 0.995 0.9786 0.952 0.9154 0.87 0.8163 0.757 0.6949 0.631 0.5668
    0.503 0.4412 0.381 0.321 0.265 0.217 0.175 0.1382 0.107 0.0816 0.061 0.04458 0.032 0.0232
    0.017 0.01192 0.00821 0.005723 0.004102
    """,
    """
    0.06785 0.1102 0.2074 0.3713 0.6456 1.039 1.386 1.623 1.747 1.783 1.772 1.744 1.669 1.528
    1.288 1.042 0.813 0.6162 0.4652 0.3533 0.272 0.2123 0.1582 0.1117 0.07825 0.05725 0.04216
    0.02984 0.0203 0.0134 0.00875 0.00575 0.0039 0.00275 0.0021 0.0018 0.00165 0.0014 0.0011 0.001
    0.0008 0.0006 0.00034 0.00024 0.00019 0.000100 0.000050 0.000030 0.000020 0.000010 0 0 0 0 0 0
    0 0 0 0 0
    """,
)
"""The CIE's color-matching functions x̄, ȳ and z̄, every 5 nm (doi:10.25039/CIE.DS.xvudnb9b)."""

_SRGB_PRIMARIES = np.array([[0.64, 0.30, 0.15], [0.33, 0.60, 0.06], [0.03, 0.10, 0.79]])
"""A column of x, y and z for each of red, green and blue."""
_D65 = np.array([0.3127, 0.3290, 0.3583])


def tristimulus(wavelengths_nm: Sequence[float]) -> np.ndarray:
    """(3, lasers): X, Y and Z for equal powers."""
    table = np.array([row.split() for row in _MATCHING], float)
    places = np.linspace(*VISIBLE_NM, table.shape[1])
    return np.array([np.interp(wavelengths_nm, places, row) for row in table])


def white_balance(wavelengths_nm: Sequence[float]) -> np.ndarray:
    """Each laser's share of the optical power in D65 white. Not positive, if none can make it."""
    powers = np.linalg.lstsq(tristimulus(wavelengths_nm), _D65, rcond=None)[0]
    return powers / abs(powers).sum()


def srgb_to_lasers(wavelengths_nm: Sequence[float]) -> np.ndarray:
    """(3, 3): a row of weights on linear red, green and blue for each laser.

    The lasers are balanced for white, so each row adds up to 1. A color that they cannot make
    needs a negative amount of one.
    """
    srgb = _SRGB_PRIMARIES * np.linalg.solve(_SRGB_PRIMARIES, _D65)
    powers = np.linalg.solve(tristimulus(wavelengths_nm), srgb)
    return powers / powers.sum(axis=1, keepdims=True)
