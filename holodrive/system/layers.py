"""Where a scene's layers come to focus."""

import math
from typing import TypeVar, cast

from holodrive.session.settings import OpticsSettings
from holodrive.system.microns import vergence_at
from holodrive.targets.scene import Layers

AnyScene = TypeVar("AnyScene")


def in_millimeters(optics: OpticsSettings, scene: AnyScene) -> AnyScene:
    """Layers at `z_um` as layers at distances from the SLM, which may be negative or infinite."""
    if not isinstance(scene, Layers) or not scene.z_um:
        return scene
    vergences = vergence_at(optics, scene.z_um).tolist()
    distances_mm = [1 / vergence if vergence else math.inf for vergence in vergences]
    return cast(AnyScene, Layers(scene.pictures, distances_mm))
