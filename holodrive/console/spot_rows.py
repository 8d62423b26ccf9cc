"""Spots as the rows of a table, for the page to edit and for the terminal to keep."""

import math

from holodrive.targets.scene import Scene
from holodrive.targets.spots import Spots

EDITED_SPOTS = 500
"""Every spot travels with every answer to the page."""


def spot_rows(scene: Scene) -> list[dict[str, float | None]]:
    """Empty unless the scene is few enough spots. None stands for the far field."""
    if not isinstance(scene, Spots) or len(scene) > EDITED_SPOTS:
        return []
    names = ("x_um", "y_um") if scene.unit == "um" else ("x", "y")
    columns = dict(zip(names, scene.xy.T, strict=True))
    columns["intensity" if scene.powers is None else "power"] = scene.intensities
    optional = {"z_mm": scene.z_mm, "z_um": scene.z_um, "subframe": scene.subframe}
    columns |= {name: values for name, values in optional.items() if values is not None}
    return [
        {
            name: None if value == math.inf else value
            for name, value in zip(columns, row, strict=True)
        }
        for row in zip(*(column.tolist() for column in columns.values()), strict=True)
    ]
