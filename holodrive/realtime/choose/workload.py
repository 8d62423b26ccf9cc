"""What decides how long a frame takes, so that a timing is used again only where it holds."""

from typing import Any

from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture, Scene

# Every other key counts, so that a new setting can cost a needless timing but never a stale one.
_COSTLESS: dict[str, Any] = {
    "source": True,
    "output": True,
    "algorithm": {"seed", "reseed"},
    "image": {"window"},
}


def workload(system: OpticalSystem, scene: Scene, moving: bool, refresh_hz: float) -> object:
    """Equal for systems and scenes whose frames take equally long."""
    settings = system.session.model_dump(exclude=_COSTLESS)
    # Any correction costs the same, whichever its terms.
    settings["optics"]["zernike"] = any(system.session.optics.zernike.values())
    windows = [(channel.window.shape, channel.symmetric) for channel in system.channels]
    pictures = scene.pictures if isinstance(scene, Layers) else [scene]
    # A still is fitted only once, so its own size does not count.
    shapes = [one.pixels.shape if moving and isinstance(one, Picture) else None for one in pictures]
    return _in_outline(settings), windows, type(scene), shapes, moving, refresh_hz


def _in_outline(value: Any) -> Any:
    """Of a fraction, such as a distance or a strength, only whether it is zero."""
    if isinstance(value, dict):
        return {key: _in_outline(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(map(_in_outline, value))
    return bool(value) if isinstance(value, float) else value
