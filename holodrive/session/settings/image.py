"""Where the picture goes, and what its values mean."""

from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from holodrive.errors import InputError
from holodrive.optics import Fit, Transfer
from holodrive.session.model import Settings
from holodrive.session.settings.quantities import Corner, Extent, Point
from holodrive.session.values import LIST, NUMBER, NUMBERS, WORD, Switch

WARP_SIDE = 65
"""Points along either side of a warp's grid."""
_MOST_UNEVEN = 100
"""The largest part of a warped picture over its smallest, in area, and so in brightness."""
_Row = Annotated[tuple[Point, ...], Field(max_length=WARP_SIDE), LIST]


class ImageSettings(Settings):
    """Where the picture goes in the replay field, and what its values mean."""

    window: (
        Annotated[tuple[Corner, Corner, Extent, Extent], NUMBERS]
        | Annotated[Literal["full"], WORD]
        | None
    ) = None
    """x, y, width and height in replay pixels, or full for the whole field made symmetric."""
    fit: Annotated[Fit, WORD] = "contain"
    """How a picture of another shape fills the window."""
    transfer: Annotated[Transfer, WORD] = "srgb"
    """What pixel values mean: sRGB, linear intensity or amplitude."""
    exposure: (
        Annotated[Literal["maximum", "constant"], WORD]
        | Annotated[float, Field(gt=0, le=1), NUMBER]
    ) = "maximum"
    """Put all light into the picture, or hold white while the mean light is at most this share of
    white's, by steering the surplus away. constant is 1."""
    gamut: Annotated[Literal["lasers", "srgb"], WORD] = "lasers"
    """Each of red, green and blue drives its laser, or sRGB colors are converted to the lasers'."""
    rotate: Annotated[Literal[0, 90, 180, 270], WORD] = 0
    """Turn the picture clockwise, in degrees."""
    flip_x: Switch = False
    """Mirror the picture left to right, after turning it."""
    flip_y: Switch = False
    """Mirror the picture top to bottom, after turning it."""
    keystone: Annotated[tuple[Point, Point, Point, Point], LIST] | None = None
    """Where the corners go, clockwise from top left, as [x, y] shares of the window."""
    warp: Annotated[tuple[_Row, ...], Field(max_length=WARP_SIDE), LIST] | None = None
    """Rows of [x, y] shares of the window, to which an even grid on the picture is pulled."""

    @property
    def budget(self) -> float:
        """`exposure` as a number. Under `maximum` no light is held back, so that is 0."""
        exposure = self.exposure
        return float(exposure == "constant") if isinstance(exposure, str) else exposure

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.keystone and not _turns_clockwise(self.keystone):
            raise InputError(
                "The corners must outline a convex shape, clockwise from top left with y down, "
                "as in [[0.1, 0], [0.9, 0], [1, 1], [0, 1]].",
                "keystone",
            )
        if self.warp is not None and (problem := _warp_problem(self.warp)):
            raise InputError(problem, "warp")
        return self


@lru_cache(8)
def _warp_problem(rows: tuple[tuple[tuple[float, float], ...], ...]) -> str | None:
    import numpy as np  # Reading other settings needs neither of these.

    from holodrive.optics.warp import stretches

    example = "as in [[[0, 0], [0.5, 0.1], [1, 0]], [[0, 1], [0.5, 0.9], [1, 1]]]"
    lengths = sorted({len(row) for row in rows})
    if len(rows) < 2 or lengths[0] < 2:
        return f"Give at least two rows of at least two [x, y] points, {example}."
    if len(lengths) > 1:
        return f"All rows need the same number of points, not {lengths[0]} and {lengths[-1]}."
    areas = stretches(np.array(rows))
    if areas.max() <= 1e-9:
        return (
            "These points mirror or flatten the picture. List the rows from top to bottom, each"
            f" from left to right, {example}. To mirror it, use flip_x or flip_y."
        )
    if areas.min() * _MOST_UNEVEN < areas.max():
        y, x = np.array(np.unravel_index(areas.argmin(), areas.shape)) / (len(areas) - 1)
        row, point = round(y * (len(rows) - 1)) + 1, round(x * (lengths[0] - 1)) + 1
        return (
            f"The picture folds or pinches near point {point} of row {row}. Space the points"
            " there more evenly."
        )
    return None


def _turns_clockwise(points: tuple[tuple[float, float], ...]) -> bool:
    corners = [complex(*point) for point in points]
    edges = [corners[n] - corners[n - 1] for n in range(4)]
    return all((edges[n - 1].conjugate() * edges[n]).imag > 1e-9 for n in range(4))
