"""Sub-frames that are quantized one set at a time: shaped ones, and those that feedback replays."""

from typing import Any

import numpy as np

from holodrive.algorithms.method import Workspace
from holodrive.backends.protocol import Fitted, SubframeGroup
from holodrive.system.budget import Budget, envelope_gain
from holodrive.system.channel import Channel


class Quantizer:
    """Turns one channel's holograms into levels, and collects them until `pack`.

    Error diffusion is serial, so shaped levels are on the host. Others stay with the back end.
    """

    def __init__(self, workspace: Workspace, budget: Budget) -> None:
        self._backend, self._channel = workspace.backend, (channel := budget.channel)
        self._planes = np.zeros((len(channel.subframes), *channel.lattice.shape), np.uint8)
        self._shaper = self._brightness = None
        if workspace.plan.shaping:
            from holodrive.algorithms.quantize.brightness import Brightness  # These load Numba.
            from holodrive.algorithms.quantize.shaper import Shaper

            self._shaper = Shaper(channel, workspace.plan.shaping, workspace.pool)
            self._brightness = Brightness(budget, self._shaper)
        else:
            self._planes = self._backend.upload(self._planes)

    def quantize(self, fitted: Fitted, group: SubframeGroup) -> None:
        """Make one set. Without shaping, it has one sub-frame."""
        backend, first = self._backend, self._place(group)
        hologram = backend.hologram(fitted, group)
        if self._shaper is None:
            backend.quantize(hologram, self._planes[first])
            return
        hologram = backend.download(hologram)
        with backend.stopwatch("host quantization"):
            self._shaper.quantize(hologram, self._planes[first : first + len(group.subframes)])

    def replay(self, fitted: Fitted, group: SubframeGroup) -> Any:
        """The window's intensity from the first sub-frame of a set that is made."""
        levels = self._planes[self._place(group)]
        return self._backend.replay(
            fitted, self._backend.upload(levels) if self._shaper else levels
        )

    def pack(self, canvas: Any) -> None:
        """Put all of the channel's sub-frames on the canvas."""
        self._backend.pack(self._planes, self._channel.subframes, canvas)

    def efficiency(self, fitted: Fitted, seen: np.ndarray | None = None) -> float | None:
        """See `Brightness`. Without shaping it is OSPR's."""
        return self._brightness.efficiency(fitted, seen) if self._brightness else None

    def _place(self, group: SubframeGroup) -> int:
        return group.subframes.start - self._channel.subframes.start


def shaped_gain(channel: Channel, shaping: float) -> np.ndarray:
    """(h, w): the gain under which error diffusion lights the window evenly."""
    from holodrive.algorithms.quantize.response import flat_field_gain  # It loads Numba.

    white = envelope_gain(channel)
    return flat_field_gain(
        channel, shaping, np.ones(channel.window.shape) if white is None else white
    )
