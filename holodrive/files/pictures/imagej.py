"""What ImageJ states in its TIFF files: a calibration of the values, and how to display them."""

from dataclasses import replace
from typing import Any

import numpy as np

from holodrive.files.stored import Stored

COLORS = ((1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1), (0, 1, 1), (1, 0, 1), (1, 1, 0))
"""What ImageJ gives the channels of a composite that has no color tables."""
_POLYNOMIALS = (0, 1, 2, 3)
"""The calibration functions of degree 1 to 4."""
_NO_FUNCTION = 20


def as_stated(stored: Stored, metadata: dict[str, Any], as_shown: bool) -> Stored:
    """With its calibration or, `as_shown`, over its display range. `unit` is that of x and y."""
    values, function = stored.values, metadata.get("cf", _NO_FUNCTION)
    terms = [float(metadata[key]) for key in ("c0", "c1", "c2", "c3", "c4") if key in metadata]
    if as_shown:
        return _over_display_range(stored, metadata, terms == [-32768, 1])
    unit = str(metadata.get("vunit", "")).replace("\\u00B5", "µ").replace("\\u03BB", "λ")
    words = f"{metadata.get('Labels', '')}\n{metadata.get('Info', '')}"[:10_000].splitlines()
    stored = replace(stored, notes=(f"unit: {unit}" * bool(unit), *words))
    if function == _NO_FUNCTION or len(terms) < 2:
        return stored
    if function == 0:
        return replace(stored, offset=terms[0], scale=terms[1])
    if function in _POLYNOMIALS and isinstance(values, np.ndarray):
        return replace(stored, values=np.polyval(terms[::-1], values.astype(float)), white=None)
    return replace(stored, notes=()).remarking(
        "states a curved calibration, which is not applied. Convert it to 32 bits in ImageJ."
    )


def _over_display_range(stored: Stored, metadata: dict[str, Any], is_signed: bool) -> Stored:
    """Camera data that would be nearly black, or grey with an offset, up to ImageJ's white."""
    values, white = stored.load(), round(float(metadata.get("max", 0)))
    if values.dtype != np.uint16:
        return stored
    if is_signed:
        values = np.maximum(values, 32768) - np.uint16(32768)
        stored, white = replace(stored, values=values, white=None), white - 32768
    if stored.white or not 1 < white < 2**14:
        return replace(stored, white=32767) if is_signed else stored
    return replace(stored, values=np.minimum(values, white), white=white)


def composite_channels(metadata: dict[str, Any]) -> int:
    """How many pages make up one picture in color, or 0."""
    count = int(metadata.get("channels", 1))
    return count if metadata.get("mode") == "composite" and 1 < count <= len(COLORS) else 0


def composite(layers: list[np.ndarray], metadata: dict[str, Any], white: int | None) -> np.ndarray:
    """Each channel over its display range and through its color table, all added up."""
    ranges, tables = metadata.get("Ranges", ()), metadata.get("LUTs", ())
    total = np.zeros((*layers[0].shape[:2], 3), np.float32)
    for index, layer in enumerate(layers):
        values = np.atleast_3d(layer)[..., 0]
        if len(ranges) >= 2 * len(layers):
            low, high = ranges[2 * index : 2 * index + 2]
        elif values.dtype.kind == "f":
            low, high = 0, max(1, np.nanmax(values))
        else:
            low, high = 0, white or np.iinfo(values.dtype).max
        place = np.nan_to_num((values.astype(np.float32) - low) / (high - low or 1))
        ramps = np.outer(COLORS[index], [0, 255])
        for color, ramp in enumerate(tables[index] if len(tables) >= len(layers) else ramps):
            total[..., color] += np.interp(place, np.linspace(0, 1, len(ramp)), ramp / 255)
    return total.clip(0, 1)
