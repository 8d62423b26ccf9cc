"""The kernels' source, and the structures that they take by value."""

from collections.abc import Sequence
from importlib.resources import files

import numpy as np

from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import SHIFTS, Step
from holodrive.backends.randomness import Key
from holodrive.optics.fitting import Resampler
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem

KERNELS = {
    "fit.cu": ("fit_rows", "fit_columns", "warp_window", "add_up"),
    "phase.cu": ("randomize", "randomize_reduced"),
    "pack.cu": ("quantize", "paint", "split_hologram", "nearest_level", "words_to_rgb"),
    "replay.cu": ("illuminate", "illuminate_reduced", "bin_window"),
    "residual.cu": ("start_residual", "push_aim", "scale_aim", "settle_residual"),
    "goals.cu": ("pad_layers", "blur_layers", "set_goals", "start_layers", "start_state"),
    "descent.cu": ("show_state", "compare_to_goal", "weigh_fields", "move_state"),
}

MOST_PLANES = 32
"""In one batch: the room in `Keys`, and the bits of a mask."""

_TRANSFERS = ("srgb", "linear", "amplitude")
_KEYS = np.dtype([("words", np.uint32, (4 * MOST_PLANES,))])
_PIXELS = np.dtype(
    [(f"{axis}_stride", np.int64) for axis in ("row", "column", "channel")]
    + [(name, np.int32) for name in ("value_bytes", "channels", "width", "transfer")]
    + [("mix", np.float32, (3,))],
    align=True,
)
_FACTORS = (
    *("hardness", "dark", "emphasis", "floor", "ceiling", "black_ceiling", "retention"),
    *("learning", "sharpen", "momentum", "push", "rate", "stride", "slide"),
)
_STEP = np.dtype(
    [(axis, np.int32, (2,)) for axis in ("down", "across")]
    + [(name, np.float32) for name in _FACTORS]
)


def source(file: str) -> str:
    return "\n".join((files(__name__) / one).read_text("utf-8") for one in ("shared.cuh", file))


def geometry(channel: Channel) -> np.ndarray:
    lattice, window = channel.lattice, channel.window
    rows, columns = lattice.shape
    edges = {f"window_{name}": value for name, value in window._asdict().items()}
    return _integers(rows=rows, columns=columns, width=lattice.size[0], **edges)


def screen(system: OpticalSystem) -> np.ndarray:
    device = system.device
    return _integers(
        width=device.video_size[0],
        height=device.video_size[1],
        rows=system.lattice.shape[0],
        columns=system.lattice.shape[1],
        cell_rows=device.slots.shape[2],
        cell_columns=device.slots.shape[3],
        diamond=device.diamond,
        flip_x=device.flip_x,
        flip_y=device.flip_y,
    )


def layout(optics: DescentOptics, transforms: int, parts: int) -> np.ndarray:
    channel = optics.channel
    (rows, columns), (across, down) = (
        channel.lattice.shape,
        channel.lattice.frequencies(channel.window),
    )
    return _integers(
        rows=rows,
        columns=columns,
        top=down[0] % rows,
        left=across[0] % columns,
        height=len(down),
        width=len(across),
        subframes=len(channel.subframes),
        transforms=transforms,
        parts=parts,
        paired=optics.paired,
        binary=channel.device.binary,
    )


def step(one: Step) -> np.ndarray:
    down, across = zip(*SHIFTS[one.pair], strict=True)
    return np.array([(down, across, *(getattr(one, name) for name in _FACTORS))], _STEP)


def keys(planes: Sequence[Sequence[Key]]) -> np.ndarray:
    """From one or two keys for each plane."""
    words = np.zeros((MOST_PLANES, 2, 2), np.uint32)
    for plane, drawn in enumerate(planes):
        words[plane, : len(drawn)] = drawn
    return words.reshape(-1).view(_KEYS)


def pixels(
    shape: tuple[int, ...], strides: tuple[int, ...], size: int, fit: Resampler
) -> np.ndarray:
    """For oriented pixels whose values have `size` bytes."""
    channels = 1 if len(shape) == 2 else 3
    transfer = _TRANSFERS.index(fit.transfer)
    return np.array([(*(*strides, 0)[:3], size, channels, shape[1], transfer, fit.mix)], _PIXELS)


def _integers(**fields: int) -> np.ndarray:
    """CuPy passes a NumPy array of one element by value."""
    return np.array([tuple(fields.values())], [(name, np.int32) for name in fields])
