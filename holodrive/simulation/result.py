"""What a simulation returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from holodrive.files.pictures.notebook import png_bytes

FIGURE_WORDS = {
    "psnr_db": "PSNR {:.2f} dB",
    "uniformity": "uniformity {:.1%}",
    "power_error": "powers within {:.1%}",
    "fidelity": "fidelity {:.4f}",
    "efficiency": "efficiency {:.3f}",
    "gain": "gain {:.4g}",
    "ghost": "brightest ghost {:.1%} of a spot",
    "mse": "MSE {:.4f}",
    "contrast": "contrast {:.1f}",
    "zero_order": "zero order {:.2%}",
}
SMOOTHNESS_WORDS = {"rms_error": "unblurred RMS error {:.2%}", "vortices": "{:.0f} vortices"}


class Figures(dict[str, Any]):
    """As `holodrive simulate --json` names them. One that does not apply is None or absent."""

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, name: Literal["laser_powers"]) -> list[float]: ...  # type: ignore[overload-overlap]
        @overload
        def __getitem__(self, name: str) -> float: ...
        def __getitem__(self, name: str) -> Any: ...


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What the eye would see. The pictures are (h, w, 3) uint8 sRGB, shaped as on the wall."""

    picture: np.ndarray
    """The window."""
    target: np.ndarray
    """What the window should show. Depth layers that are out of focus are blurred in it."""
    field: np.ndarray
    """The whole replay field, with the zero order and any twin."""
    intensity: np.ndarray
    """(lasers, H, W): linear light at full power. A phase SLM's has a mean of 1.

    Each laser's is on its own grid of replay pixels, which grow with the wavelength. The pictures
    above are on the wall's, where the colors coincide.
    """
    figures: Figures

    def side_by_side(self) -> np.ndarray:
        """The target, then the replay."""
        height, width = self.target.shape[:2]
        gap = np.full((height, max(2, width // 64), 3), 64, np.uint8)
        return np.hstack([self.target, gap, self.picture])

    def __repr__(self) -> str:
        height, width = self.picture.shape[:2]
        figures = {name: value for name, value in self.figures.items() if name != "mse"}
        return f"<Simulation {width}×{height}: {in_words(figures) or 'no figures'}>"

    def _repr_png_(self) -> bytes:
        return png_bytes(self.side_by_side() if self.target.any() else self.field)


def in_words(figures: dict[str, Any], smoothness: bool = False) -> str:
    """The figures that apply. Speckle has thousands of vortices, so those are given if asked."""
    words = FIGURE_WORDS | SMOOTHNESS_WORDS if smoothness else FIGURE_WORDS
    known = (name for name in words if figures.get(name) is not None)
    return ", ".join(words[name].format(figures[name]) for name in known)
