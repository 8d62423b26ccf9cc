"""The picture that shows what a calibration found."""

import io
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure, SubFigure

from holodrive.calibration.analysis import PROOF_REACH_PX, LaserResult
from holodrive.files.calibration import LaserRecord
from holodrive.optics.geometry import Lattice
from holodrive.optics.wavefronts import zernike

_LAST_NOLL, _SHOWN_TERMS = 28, 7
_NAMES = {4: "defocus", 5: "astigmatism 45°", 6: "astigmatism 0°", 7: "coma y", 8: "coma x"}
_NAMES |= {9: "trefoil y", 10: "trefoil x", 11: "spherical"}


def zernike_terms(record: LaserRecord, lattice: Lattice) -> dict[int, float]:
    """The `optics.zernike` values nearest to the correction, where the beam is bright."""
    every = np.s_[:: max(1, lattice.shape[0] // 64), :: max(1, lattice.shape[1] // 64)]
    radius_um = math.hypot(*lattice.extent_um) / 2
    x, y = (at[every] / radius_um for at in lattice.positions_um())
    beam, indices = record.beam[every], range(1, _LAST_NOLL + 1)
    design = np.stack([(zernike(index, x, y) * beam).ravel() for index in indices], -1)
    terms = np.linalg.lstsq(design, (record.correction_waves[every] * beam).ravel())[0]
    return {index: float(term) for index, term in zip(indices, terms, strict=True) if index > 3}


def draw_report(lattice: Lattice, lasers: Sequence[LaserResult], titles: Sequence[str]) -> bytes:
    figure = Figure((15, 3.5 * len(lasers)), dpi=100, layout="constrained")
    rows = figure.subfigures(len(lasers), squeeze=False)[:, 0]
    for row, laser, title in zip(rows, lasers, titles, strict=True):
        row.suptitle(title, x=0.005, ha="left")
        _draw_laser(row, lattice, laser)
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return png.getvalue()


def _draw_laser(row: SubFigure, lattice: Lattice, laser: LaserResult) -> None:
    wavefront, beam, bars, *spots = row.subplots(1, 5, width_ratios=[1.3, 1.3, 0.9, 1, 1])
    record = laser.record
    # Where there is next to no light, nothing was measured.
    waves = np.ma.masked_where(record.beam < 0.1 * record.beam.max(), record.correction_waves)
    maps = (
        (wavefront, "Correction, in waves", waves, "RdBu_r", -abs(waves).max(), abs(waves).max()),
        (beam, "Beam intensity", (record.beam / record.beam.max()) ** 2, "inferno", 0, 1),
    )
    for axes, title, values, colors, low, high in maps:
        image = axes.imshow(values, colors, vmin=low, vmax=high, interpolation="nearest")
        row.colorbar(image, ax=axes, shrink=0.7)
        axes.set(title=title, xticks=[], yticks=[])
    terms = zernike_terms(record, lattice)
    main = sorted(terms, key=lambda index: abs(terms[index]))[-_SHOWN_TERMS:]
    bars.barh([f"{_NAMES.get(n, 'term')} ({n})" for n in main], [terms[n] for n in main])
    bars.axvline(0, color="black", linewidth=0.8)
    bars.set(title="Main Zernike terms", xlabel="waves RMS")
    reach = PROOF_REACH_PX + 0.25
    pictures = {
        "Spot before: peak 1": laser.before,
        f"Spot after: peak {laser.gain:.1f}": laser.after,
    }
    for axes, (title, light) in zip(spots, pictures.items(), strict=True):
        shade = PowerNorm(0.5, 0, max(light.max(), 1e-30), clip=True)
        axes.imshow(light, "gray", norm=shade, extent=(-reach, reach, reach, -reach))
        axes.set(title=title, xlabel="replay pixels")
