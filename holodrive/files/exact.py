"""A hologram's values from a picture file that cannot have changed any of them."""

from dataclasses import replace

import numpy as np

from holodrive.files.formats import PICTURES, ValueProblem
from holodrive.files.opening import File
from holodrive.files.stored import Request, Stored

_REMEDY = "and one step of error ruins a hologram. Save it as .npy, PNG, BMP or lossless TIFF."


def read_exact(file: File, request: Request = Request()) -> Stored:  # noqa: B008
    """An array, a stack of planes, or an opaque (H, W, 1 or 3) picture. One bit is 0 and 255."""
    if file.kind in ("Jpeg", "WebP", "Gif", "Avif", "heic", "video"):
        raise ValueProblem(f"is {file.kind.upper()}, which may be lossy, {_REMEDY}")
    stored = file.read(request._replace(stack=request.array is None))
    if stored.lossy:
        raise ValueProblem(f"is compressed in a way that may be lossy, {_REMEDY}")
    if file.kind not in PICTURES or stored.axes != "picture":
        return stored
    values = np.atleast_3d(stored.load())
    if values.shape[2] in (2, 4):
        if values.dtype != np.uint8 or values[..., -1].min() < 255:
            raise ValueProblem("is not opaque 8-bit RGB or grey, so it is no hologram.")
        values = values[..., :-1]
    return replace(stored, values=values)
