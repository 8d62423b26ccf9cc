"""What a back end offers to the algorithms.

A back end is made for one optical system and owns its buffers. Its targets, canvases and arrays
are its own affair: they go back only to the back end that made them. One thread at a time uses it.

Its arrays stay on its device between calls, and cross only by `upload` and `download`. An algorithm
may index one along its first axis, and does nothing else with it.

Holograms and levels lie on the grid, `system.lattice.shape`. DFTs are orthonormal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self, SupportsFloat, TypeVar

import numpy as np

from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Descent
from holodrive.backends.host import HostFitted
from holodrive.backends.randomness import Key, phase_key
from holodrive.backends.stopwatch import Stopwatch
from holodrive.frame import DeviceVideo
from holodrive.optics.reduced import ReducedAperture
from holodrive.system.budget import Budget
from holodrive.system.channel import Layer
from holodrive.system.pupil import Wavefront
from holodrive.targets.scene import Picture

SHARPENING = 0.2
"""Undoes the light that a pixel's speckle spreads to each neighbor: about 0.11 of 0.70 kept."""


@dataclass(frozen=True)
class SubframeGroup:
    """The sub-frames that are rotations of one transform.

    A binary hologram shows only a real part, whose spectrum is a field plus its conjugate twin.
    A `paired` set therefore has room for two fields with independent phases: one in the real part
    of its hologram and one in the imaginary part. It has a single layer and no wavefront.
    """

    subframes: range
    paired: bool
    seed: int
    frame: int

    def key(self, draw: int) -> Key:
        """For the random phases of layer `draw`, or of that field of a pair."""
        return phase_key(self.seed, self.frame, self.subframes.start, draw)


class Fitted(Protocol):
    """What one laser should light: an intensity in the window for each layer, and the dump.

    Layer 0 also has `budget.dump_intensity(power)` in each pixel of `budget.dump_area`.
    """

    @property
    def budget(self) -> Budget: ...

    @property
    def wavefronts(self) -> Sequence[Wavefront | None]:
        """One for each layer."""

    @property
    def power(self) -> SupportsFloat:
        """The intensity summed over the window and the layers. Converting it waits for a GPU."""

    def intensity(self) -> np.ndarray:
        """(h, w) float32: the layers' sum, on the host. The caller does not change it."""

    def on_host(self) -> HostFitted:
        """The same with every layer on the host, for the general code."""

    def relit(self, budget: Budget, haze: np.ndarray | None) -> Self:
        """Under another budget, with (h, w) float32 from the host added to layer 0.

        It takes this one's place, and may wait for a GPU.
        """


OwnFitted = TypeVar("OwnFitted", bound=Fitted)
OwnCanvas = TypeVar("OwnCanvas")
OwnArray = TypeVar("OwnArray")


class Residual(Protocol[OwnFitted, OwnArray]):
    """The light that one laser's sub-frames have not yet given to a one-layer target."""

    values: OwnArray
    """(h, w) float32, in time slots of the target's own intensity."""

    def start(self, fitted: OwnFitted, gain: float, floor: float, follows: bool) -> None:
        """Begin a frame, whose first aim is gain·(the target under `SHARPENING`) − floor.

        The residual starts at 0, unless the frame `follows` the last. Then it is kept, within
        the carry. A pixel that changed by a quarter or more keeps none, so a cut leaves no ghost.
        """

    def aim(self, push: float) -> OwnFitted:
        """The first aim plus push·residual, where that is positive, at the target's power.

        It lasts until the next `aim`, and has the target's dump.
        """

    def settle(self, seen: OwnArray, slots: int, noise: float) -> None:
        """Add what a set should have given in that many time slots, and take off what it gave.

        `seen` has any scale. Each pixel also got noise, of that share of the sum of `seen`.
        """


class Backend(Protocol[OwnFitted, OwnCanvas, OwnArray]):
    name: str

    @property
    def stopwatch(self) -> Stopwatch: ...

    @property
    def device_picture(self) -> Callable[[Any], Picture] | None:
        """Takes a CUDA tensor as it is, if this back end can."""

    def fit(self, budget: Budget, layers: Sequence[Layer]) -> OwnFitted:
        """Each layer's `resampler.apply(pixels)` times `budget.gain`.

        The pixels are not kept. The target lasts until the next `fit` of that channel.
        """

    def canvas(self) -> OwnCanvas:
        """An empty video frame. Every sub-frame is then put on it exactly once."""

    def multiplex(
        self, fitted: OwnFitted, groups: Sequence[SubframeGroup], canvas: OwnCanvas
    ) -> None:
        """For each group: random phases, an inverse DFT, then rotate, quantize and pack."""

    def pack(self, levels: OwnArray | np.ndarray, subframes: range, canvas: OwnCanvas) -> None:
        """Pack (n, rows, columns) uint8 levels, from the device or the host, as sub-frames."""

    def finish(self, canvas: OwnCanvas) -> np.ndarray | DeviceVideo:
        """The (H, W, 3) uint8 video frame, or a GPU's. No later call overwrites it."""

    def descent(self, optics: DescentOptics) -> Descent[OwnFitted, OwnCanvas]:
        """One laser's state for joint descent. `optics.unfused` is None."""

    # The rest serves feedback and shaping.

    def upload(self, values: np.ndarray) -> OwnArray:
        """The values on the device. On the host, that is the same array."""

    def download(self, values: OwnArray) -> np.ndarray:
        """The values on the host, until the next `download`. It waits for a GPU."""

    def residual(self, carry: float) -> Residual[OwnFitted, OwnArray]:
        """A pixel may pass up to `carry` time slots of its light from one frame to the next."""

    def hologram(self, fitted: OwnFitted, group: SubframeGroup) -> OwnArray:
        """(2, rows, columns) float32: the real and imaginary parts of a group's hologram.

        Its scale is arbitrary. It lasts until the next `hologram`. A single binary sub-frame has
        no use for the imaginary part, which may then hold any finite values.
        """

    def quantize(self, hologram: OwnArray, out: OwnArray) -> None:
        """Write the nearest levels to (rows, columns) uint8."""

    def replay(self, fitted: OwnFitted, levels: OwnArray) -> OwnArray:
        """The window's (h, w) float32 intensity from one sub-frame's (rows, columns) levels.

        The aperture is transmissions[levels] times `pupil.aperture(wavefront)`; the far field is
        sampled twice over and binned. It lasts until the next `replay` or `predict_intensity`.
        """

    def predict_intensity(
        self, fitted: OwnFitted, group: SubframeGroup, reduced: ReducedAperture
    ) -> OwnArray:
        """The same for a group before quantization, cheaply, through `reduced`.

        A pair's two fields add as intensities. The dump is left out; the scale is arbitrary.
        The reduced aperture's beam is a row times a column.
        """

    def close(self) -> None: ...


AnyBackend = Backend[Any, Any, Any]
