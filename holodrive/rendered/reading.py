"""Reading rendered frames back, bit for bit."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from holodrive.errors import HolodriveError, InputError
from holodrive.files.arrays.npy import map_array, npy_header
from holodrive.files.exact import read_exact
from holodrive.files.formats import ValueProblem, check_size
from holodrive.files.opening import File, open_file
from holodrive.files.pictures.images import open_image
from holodrive.rendered.header import TAG, Header
from holodrive.rendered.powers import appended_powers, powers_in_bmp
from holodrive.session import Session

if TYPE_CHECKING:
    import av

log = logging.getLogger(__name__)

REMEDY = "Give a .mkv, .png, .bmp or .npy file from `holodrive render`."
UNPACKED_REMEDY = "Phases and sub-frames need packing: project them with `source.hologram: true`."
LOSSLESS_CODECS = ("rawvideo", "ffv1", "png", "huffyuv", "ffvhuff", "utvideo", "magicyuv")


class StoredFrame(NamedTuple):
    rgb: np.ndarray
    index: int  # type: ignore[assignment]
    laser_powers: tuple[float, ...] | None = None

    @property
    def laser_power(self) -> float | None:
        return max(self.laser_powers) if self.laser_powers else None


@dataclass(frozen=True, eq=False)
class Rendered:
    """Iterates, any number of times, over contiguous (H, W, 3) uint8 frames."""

    size: tuple[int, int]
    count: int
    refresh_hz: float | None
    session: Session | None
    _frames: Callable[[], Iterator[np.ndarray]]
    laser_powers: np.ndarray | None = None
    """(count, lasers) shares of full power, if the file holds them."""

    def __iter__(self) -> Iterator[np.ndarray]:
        return self._frames()

    def frames(self) -> Iterator[StoredFrame]:
        """The same frames, each with its number and its laser powers."""
        powers = () if self.laser_powers is None else self.laser_powers
        for index, rgb in enumerate(self):
            own = tuple(map(float, powers[index])) if index < len(powers) else None
            yield StoredFrame(rgb, index, own)


@contextmanager
def open_rendered(path: str | Path) -> Iterator[Rendered]:
    """Open a file of packed frames. One that may have lost bits is refused."""
    path = Path(path)
    with open_file(path) as file:
        if file.kind in ("video", "binary"):
            rendered = _open_video(path)
        else:
            rendered = _open_array(path) if file.kind == "npy" else _open_picture(path, file)
    yield rendered


def is_rendered(path: Path) -> bool:
    """Whether a file carries the header that `render` gives to PNG and Matroska files."""
    try:
        with open_file(path) as file:
            if file.kind != "video":
                return file.kind == "Png" and TAG in open_image(file.stream, "Png").info
            from holodrive.files.pictures.containers import open_video

            with open_video(path)[0] as container:
                return TAG in container.metadata
    except InputError:
        return False


def _open_array(path: Path) -> Rendered:
    array = map_array(path)
    if array.ndim == 2 and array.size:
        check_size(*array.shape[::-1])
        return _still(_as_rgb(array[..., None], path))
    frames = array[None] if array.ndim == 3 else array
    if frames.dtype != np.uint8 or frames.ndim != 4 or frames.shape[3] != 3 or not frames.size:
        raise ValueProblem(
            f"holds {array.dtype} of shape {array.shape}, not uint8 of shape (height, width) or "
            f"(frames, height, width, 3). {REMEDY} {UNPACKED_REMEDY}"
        )
    count, height, width, _ = frames.shape
    with path.open("rb") as file:
        npy_header(file)
        powers = appended_powers(file, file.tell() + frames.nbytes, count)

    def copies() -> Iterator[np.ndarray]:
        return (np.array(rgb, order="C") for rgb in frames)

    return Rendered((width, height), count, None, None, copies, powers)


def _open_picture(path: Path, file: File) -> Rendered:
    stored, stream, kind = read_exact(file), file.stream, file.kind
    header = Header.from_tags(open_image(stream, kind).info, path) if kind == "Png" else None
    powers = powers_in_bmp(stream) if kind == "Bmp" else header.laser_powers if header else None
    if stored.axes != "picture" and len(shape := stored.values.shape) != 2:
        raise ValueProblem(f"has {shape[0]} pages or planes, not one frame. {UNPACKED_REMEDY}")
    if stored.axes == "picture" and stored.values.dtype != np.uint8:
        raise ValueProblem(f"is not 8-bit RGB or grey, so it is no packed frame. {UNPACKED_REMEDY}")
    return _still(_as_rgb(np.atleast_3d(stored.load()), path), header, powers)


def _as_rgb(values: np.ndarray, path: Path) -> np.ndarray:
    """From (H, W, 1 or 3) values. Grey goes to all three channels, and True is white."""
    if values.dtype == bool:
        values = values * np.uint8(255)
    if values.dtype.kind not in "iu" or values.min() < 0 or values.max() > 255:
        raise ValueProblem(
            f"holds {values.dtype} values that are not grey levels from 0 to 255. {UNPACKED_REMEDY}"
        )
    if values.shape[2] == 1 and values.max() == 1:
        log.warning(
            f"{path} holds only the grey levels 0 and 1, which set 3 of a frame's 24 bits. If it"
            " is a binary hologram, save it as booleans, or as 0 and 255."
        )
    return np.array(np.broadcast_to(values, (*values.shape[:2], 3)), np.uint8, order="C")


def _still(
    rgb: np.ndarray, header: Header | None = None, powers: np.ndarray | None = None
) -> Rendered:
    refresh_hz, session = (header.refresh_hz, header.session) if header else (None, None)
    size = rgb.shape[1], rgb.shape[0]
    return Rendered(size, 1, refresh_hz, session, lambda: iter([rgb]), powers)


def _open_video(path: Path) -> Rendered:
    from holodrive.files.pictures.containers import open_video, stated_duration

    container, stream = open_video(path)
    with container:
        _check_lossless(stream)
        tagged = Header.from_tags(container.metadata, path)
        rate = float(stream.average_rate or stream.guessed_rate or 60)
        header = tagged or Header(None, rate, 1)
        codec, refresh_hz = stream.codec_context, header.refresh_hz
        size = codec.width, codec.height
        # A tool may have trimmed the file and kept the tag. Matroska's times are whole ms.
        length = (stated_duration(container, stream) or 0) * refresh_hz
        as_tagged = not length or abs(length - header.count) < 0.5 + 0.002 * refresh_hz
        count = header.count if as_tagged else max(1, round(length))
        raw = tagged and codec.name == "rawvideo"
        if raw and path.stat().st_size < count * size[0] * size[1] * 3:
            raise ValueProblem(
                f"is truncated: it is too small for its {count} frames. Render it again."
            )
    frames = partial(_decode, path, size, count if tagged else 0)
    powers = header.laser_powers
    if powers is not None and count != header.count:
        log.warning("%s was edited after rendering, so its laser powers are not used.", path)
        powers = None
    return Rendered(size, count, refresh_hz, header.session, frames, powers)


def _check_lossless(stream: "av.VideoStream") -> None:
    codec, format = stream.codec_context.name, stream.codec_context.format
    exact = format and format.is_rgb and all(part.bits == 8 for part in format.components)
    if codec not in LOSSLESS_CODECS or not exact:
        raise ValueProblem(
            f"is lossy ({codec}, {format.name if format else 'unknown pixels'}), and one step of "
            f"error ruins the planes. {REMEDY}"
        )


def _decode(path: Path, size: tuple[int, int], promised: int) -> Iterator[np.ndarray]:
    from av.video.reformatter import VideoReformatter

    from holodrive.files.pictures.containers import decode, open_video

    container, stream = open_video(path)
    with container:
        stream.codec_context.thread_type, reformatter = "AUTO", VideoReformatter()
        count = 0
        for frame in decode(container, stream):
            if frame is None or (frame.width, frame.height) != size:
                raise HolodriveError(f"{path} is damaged at frame {count}. Render it again.")
            rgb = reformatter.reformat(frame, format="rgb24", threads=1).to_ndarray()
            yield np.ascontiguousarray(rgb)
            count += 1
    if count < promised:
        raise HolodriveError(f"{path} has only {count} of its {promised} frames. Render it again.")
