"""A file's values as a picture."""

import logging
from pathlib import Path

import numpy as np

from holodrive.files.formats import ValueProblem
from holodrive.files.opening import File, open_file
from holodrive.files.pictures.images import CURVE_WARNINGS
from holodrive.files.pictures.pixels import check_shape, to_pixels
from holodrive.files.stored import Request, Stored, one_plane, plane_named, several_planes
from holodrive.optics import Transfer
from holodrive.optics.transfer import linear_light, to_srgb
from holodrive.targets.scene import Picture

log = logging.getLogger(__name__)


def load_picture(path: str | Path, transfer: Transfer = "srgb") -> Picture:
    """The first picture in a file: upright, over black, and at its full depth."""
    request = Request(as_shown=True)
    with open_file(Path(path)) as file:
        return stored_picture(file, file.read(request), request, transfer)


def stored_picture(file: File, stored: Stored, request: Request, transfer: Transfer) -> Picture:
    """`transfer` is what the session takes a picture's values to mean."""
    values = _values(stored, request)
    if file.kind in ("exr", "pfm"):  # Light without a white, and in OpenEXR without some places.
        if (top := np.nanmax(values, initial=0)) > 1:
            log.warning("%s reaches %.3g, and is clipped at 1, which is white.", file.name, top)
        values = np.nan_to_num(values).clip(0, 1)
    pixels = to_pixels(values, stored.white)
    if stored.transfer == "linear" and transfer == "srgb":
        pixels = to_srgb(linear_light(pixels, "linear")).astype(np.float32, copy=False)
    if stored.transfer == "hdr":
        log.warning("%s %s", file.name, CURVE_WARNINGS["hdr"])
    if stored.gamma and transfer == "srgb" and not 0.4 <= stored.gamma <= 0.56:
        log.warning(
            "%s states a gamma of %g, but is shown as sRGB. If it holds linear light, as at a gamma"
            " of 1, set `image.transfer: linear`.",
            *(file.name, stored.gamma),
        )
    if (stored.scale, stored.offset) != (1, 0):
        log.warning(
            "%s states a scale of %g and an offset of %g, but a picture is shown as it is stored.",
            *(file.name, stored.scale, stored.offset),
        )
    return Picture(pixels, stored.pixel_aspect)


def _values(stored: Stored, request: Request) -> np.ndarray:
    shape = stored.values.shape
    if stored.axes == "planes" or plane_named(stored, request):
        return one_plane(stored, request)
    if len(shape) == 4 and shape[3] == 3:
        raise ValueProblem(
            f"has shape {shape}, as rendered holograms do. Show those with `holodrive play`, or "
            "give one picture of shape (height, width, 3)."
        )
    if len(shape) == 3 and min(shape[0], shape[2]) > 4:
        advice = "If they are ready-made holograms, set `source.hologram: true`."
        raise ValueProblem(f"{several_planes(stored, min(shape[0], shape[2]))} {advice}")
    check_shape(shape)
    return stored.load(None, request.most_pixels)
