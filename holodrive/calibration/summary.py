"""A calibration's result in words."""

import math
from collections.abc import Iterator

import numpy as np

from holodrive.calibration.analysis import LaserResult
from holodrive.calibration.verdict import GOOD_STREHL, NOT_LINEAR, POOR_PREDICTION
from holodrive.files.calibration_parts import PanelRecord
from holodrive.optics.geometry import Lattice

_LEAST_REACH = 0.05
"""The share of a shallow grating's light that crosstalk must leave in the window."""


def summary(laser: LaserResult, lattice: Lattice) -> str:
    record = laser.record
    waves_rms = math.sqrt(np.average(record.correction_waves**2, weights=record.beam**2))
    lines = [
        f"{record.wavelength_nm:g} nm: the wavefront is {waves_rms:.2f} waves RMS from flat."
        f" Corrected, the spot is {laser.gain:.1f} times as bright, with a Strehl ratio of about"
        f" {record.strehl:.2f}."
    ]
    if record.panel and record.field:
        change = np.linalg.norm(record.field.zernike_waves, axis=0).max()
        lines += [
            _panel(record.panel),
            f"The window's dimmest part has {record.field.vignetting.min():.0%} of the brightest's"
            f" light. Focus and astigmatism change by up to {change:.2f} waves across it.",
            f"The model predicts pictures that it was not fitted to with an error of"
            f" {laser.verdict.error:.0%}, beside {laser.verdict.noise:.0%} of noise.",
        ]
    steps = laser.jacobian / [lattice.replay_aspect, 1]
    mirrored = np.linalg.det(steps) < 0
    turn = round(math.degrees(math.atan2(-steps[0, 1], steps[1, 1]))) % 360
    lines.append(
        f"The camera sees the window {'mirrored and ' * int(mirrored)}turned {turn}° clockwise,"
        f" with {math.sqrt(abs(np.linalg.det(laser.jacobian))):.2f} of its pixels to a"
        " replay pixel."
    )
    return "\n".join(lines)


def warnings_of(laser: LaserResult) -> Iterator[str]:
    record, verdict = laser.record, laser.verdict
    if verdict.error > POOR_PREDICTION:
        missed = (
            f"misses a Strehl ratio of {GOOD_STREHL}" if record.strehl < GOOD_STREHL else "is rough"
        )
        yield (
            f"The calibration helps, but {missed}: it predicts new pictures with an error of"
            f" {verdict.error:.0%}, and reaches about {record.strehl:.2f}. {verdict.cause}"
        )
    elif verdict.cause == NOT_LINEAR:
        yield f"The flat field may be a little off. {NOT_LINEAR}"
    if record.panel and record.field:
        rows, columns = record.beam.shape
        reach = abs(np.reshape(record.field.area, (2, 2))).max(0) / [columns, rows]
        if np.exp(-np.sum((2 * np.pi * reach * record.panel.crosstalk_px) ** 2)) < _LEAST_REACH**2:
            yield (
                f"The SLM's crosstalk of {max(record.panel.crosstalk_px):.1f} pixels lets very"
                " little light reach the far corners of the window. A smaller image.window, nearer"
                " to the zero order, will be far brighter."
            )


def _panel(panel: PanelRecord) -> str:
    first, last = panel.levels[[0, -1]].tolist()
    x, y = panel.crosstalk_px
    crosstalk = f"a crosstalk of {x:.2f} by {y:.2f} pixels" if x or y else "no crosstalk"
    if not panel.phases.any():
        return f"Mirrors that are off send {abs(first / last) ** 2:.1%} of the light of those on."
    if len(panel.phases) == 2:
        return (
            f"The SLM's two levels are {abs(np.angle(last / first)) / np.pi:.2f}π apart, with"
            f" amplitudes of 1 and {abs(last / first):.2f}, and {crosstalk}."
        )
    return (
        f"The SLM's phase {'rises' if panel.phases[-1] > 0 else 'falls'} by"
        f" {np.ptp(panel.phases) / np.pi:.2f}π, with {crosstalk}, and"
        f" {abs(panel.unmodulated) ** 2:.1%} of unmodulated light."
    )
