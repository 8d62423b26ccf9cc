"""For callers that have yet to move to `opening`."""

from dataclasses import replace

from holodrive.files.formats import ValueProblem
from holodrive.files.opening import open_bytes
from holodrive.files.pictures.images import is_animated
from holodrive.files.stored import Request, Stored


def read_still(data: bytes, name: str, most_pixels: int) -> Stored:
    with open_bytes(data, name) as file:
        if is_animated(file.stream, file.kind, most_pixels):
            raise ValueProblem("is an animation. Give a still picture.")
        stored = file.read(Request(as_shown=True, most_pixels=most_pixels))
        return replace(stored, values=stored.load(None, most_pixels))
