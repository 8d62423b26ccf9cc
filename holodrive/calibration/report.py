"""The picture that shows what a calibration found."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from holodrive.calibration.analysis import PROOF_REACH_PX, LaserResult
from holodrive.calibration.verdict import Verdict
from holodrive.files.calibration import LaserRecord
from holodrive.files.calibration_parts import FieldRecord, PanelRecord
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
    lines = 2 if lasers[0].record.panel else 1
    figure = Figure((15, 3.6 * lines * len(lasers)), dpi=100, layout="constrained")
    parts = figure.subfigures(len(lasers), squeeze=False)[:, 0]
    for part, laser, title in zip(parts, lasers, titles, strict=True):
        part.suptitle(title, x=0.005, ha="left", fontsize=11)
        rows = part.subplots(lines, 5, width_ratios=[1.3, 1.3, 1, 1, 1], squeeze=False)
        _draw_pupil(rows[0, :3], lattice, laser.record)
        _draw_spots(rows[0, 3:], laser)
        if laser.record.panel and laser.record.field:
            _draw_field(rows[1, :2], lattice, laser.record.field)
            _draw_panel(rows[1, 2], laser.record.panel)
            _draw_prediction(rows[1, 3:], laser.verdict)
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return png.getvalue()


def _draw_map(axes: Axes, title: str, values: np.ndarray, colors: str, **options: Any) -> None:
    image = axes.imshow(values, colors, **options)
    axes.figure.colorbar(image, ax=axes, shrink=0.7)
    axes.set(title=title, xticks=[], yticks=[])


def _draw_pupil(row: Sequence[Axes], lattice: Lattice, record: LaserRecord) -> None:
    # Where there is next to no light, nothing was measured.
    waves = np.ma.masked_where(record.beam < 0.1 * record.beam.max(), record.correction_waves)
    most = abs(waves).max()
    _draw_map(row[0], "Correction, in waves", waves, "RdBu_r", vmin=-most, vmax=most)
    _draw_map(row[1], "Beam intensity", (record.beam / record.beam.max()) ** 2, "inferno", vmin=0)
    terms = zernike_terms(record, lattice)
    main = sorted(terms, key=lambda index: abs(terms[index]))[-_SHOWN_TERMS:]
    row[2].barh([f"{_NAMES.get(n, 'term')} ({n})" for n in main], [terms[n] for n in main])
    row[2].axvline(0, color="black", linewidth=0.8)
    row[2].set(title="Main Zernike terms", xlabel="waves RMS")


def _draw_spots(row: Sequence[Axes], laser: LaserResult) -> None:
    reach = PROOF_REACH_PX + 0.25
    pictures = {
        "Spot before: peak 1": laser.before,
        f"Spot after: peak {laser.gain:.1f}": laser.after,
    }
    for axes, (title, light) in zip(row, pictures.items(), strict=True):
        shade = PowerNorm(0.5, 0, max(light.max(), 1e-30), clip=True)
        axes.imshow(light, "gray", norm=shade, extent=(-reach, reach, reach, -reach))
        axes.set(title=title, xlabel="replay pixels")


def _draw_field(row: Sequence[Axes], lattice: Lattice, field: FieldRecord) -> None:
    left, top, right, bottom = field.area
    shape = {"extent": (left, right, bottom, top), "aspect": 1 / lattice.replay_aspect}
    shape["interpolation"] = "bicubic"
    _draw_map(row[0], "Flat field", field.vignetting, "gray", **shape)
    change = np.linalg.norm(field.zernike_waves, axis=0)
    _draw_map(
        row[1], "Change of focus and\nastigmatism, in waves", change, "viridis", vmin=0, **shape
    )


def _draw_panel(axes: Axes, panel: PanelRecord) -> None:
    crosstalk = "crosstalk {:.2f} × {:.2f} pixels".format(*panel.crosstalk_px)
    if len(panel.phases) > 2:
        axes.plot(panel.phases / np.pi, marker="." if len(panel.phases) <= 32 else None)
        axes.set(title=f"Phase curve\n{crosstalk}", xlabel="level", ylabel="phase, in π")
        return
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 100))
    axes.plot(circle.real, circle.imag, color="lightgray")
    axes.plot(panel.levels.real, panel.levels.imag, "o")
    for number, level in enumerate(panel.levels.tolist()):
        axes.annotate(f" {number}", (level.real, level.imag))
    axes.set(
        title=f"The two complex levels\n{crosstalk}", aspect=1, xlabel="real", ylabel="imaginary"
    )


def _draw_prediction(row: Sequence[Axes], verdict: Verdict) -> None:
    errors = f"error {verdict.error:.0%},\nbeside {verdict.noise:.0%} of noise"
    pictures = {
        "A photograph that was\nkept from the fit": verdict.seen,
        f"Predicted: {errors}": verdict.predicted,
    }
    shade = Normalize(0, np.quantile(verdict.predicted, 0.99))
    for axes, (title, light) in zip(row, pictures.items(), strict=True):
        axes.imshow(light, "gray", norm=shade)
        axes.set(title=title, xticks=[], yticks=[])
