"""Geometry, wavefronts, replay and metrics: pure functions on arrays.

Sizes are (width, height) and arrays are [row, column]. The replay field is
`fftshift(fft2(field))`, with the zero order at (width // 2, height // 2).

Modules here import plain `scipy`, which loads its parts on first use: projecting needs few of them.
"""

from typing import Literal

Fit = Literal["contain", "cover", "stretch"]
Transfer = Literal["srgb", "linear", "amplitude"]
