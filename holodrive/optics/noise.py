"""Where the light goes that quantizing a random-phase hologram takes from its picture."""

from functools import cache

import numpy as np
import scipy


def kept_share(phases: np.ndarray) -> float:
    """The share of the light that stays in the picture. A binary SLM's twin has as much again.

    Keeping only the phase leaves π/4, and rounding it to these levels less.
    """
    phases = np.sort(phases % (2 * np.pi))
    gaps = np.diff(phases, append=phases[0] + 2 * np.pi)
    return float(np.sin(gaps / 2).sum()) ** 2 / (4 * np.pi)


def stray_light(aim: np.ndarray, phases: np.ndarray, edges: tuple[int, int] | None) -> np.ndarray:
    """The mean light that a whole field gets beside `aim` and its twin, in the aim's units.

    The zero order is at [rows // 2, columns // 2]. Before it is quantized the hologram is Gaussian
    speckle, whose correlation is the aim's transform. Keeping only its sign turns a correlation
    into its arcsine, and keeping only its phase into a hypergeometric function.

    `edges` are the SLM's rows and columns, if the beam reaches its edges. Those spread a little of
    each pixel's light far along both axes.
    """
    total = aim.sum()
    correlation = scipy.fft.fft2(scipy.fft.ifftshift(aim)) / total
    if len(phases) == 2:
        real = np.clip(correlation.real, -1, 1)
        added = 2 * (np.arcsin(real) - real)
    else:
        added = correlation * np.interp(abs(correlation), *_phase_only_growth())
    added[0, 0] = 1 / kept_share(phases) - (2 if len(phases) == 2 else 1)
    if edges:
        lags = (abs(scipy.fft.fftfreq(cells, 1 / cells)) for cells in aim.shape)
        down, across = (1 - lag / side for lag, side in zip(lags, edges, strict=True))
        added = (added + correlation) * np.outer(down, across).astype(aim.dtype) - correlation
    return scipy.fft.fftshift(scipy.fft.ifft2(added).real) * total


@cache
def _phase_only_growth() -> tuple[np.ndarray, np.ndarray]:
    sizes = np.sin(np.linspace(0, np.pi / 2, 65))
    return sizes, scipy.special.hyp2f1(0.5, 0.5, 2, sizes**2) - 1
