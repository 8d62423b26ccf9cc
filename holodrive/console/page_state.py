"""All that the page draws, in one answer."""

from typing import Any, get_args

from holodrive.algorithms.registry import ALGORITHMS
from holodrive.console.calibrator import Calibrator
from holodrive.console.controls import Controls
from holodrive.console.export import promise
from holodrive.console.previews import Previews
from holodrive.console.spot_rows import EDITED_SPOTS, spot_rows
from holodrive.console.uploads import LIMIT, UPLOAD_BYTES
from holodrive.session.settings import BackendName
from holodrive.sources.patterns import NAMES
from holodrive.system.checks import system_warnings
from holodrive.system.microns import pixel_um
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.spots import Spots

_BACKENDS = get_args(get_args(BackendName)[0])


class PageState:
    """Nothing here waits, since it runs in the server's own thread."""

    def __init__(
        self, controls: Controls, previews: Previews, calibrator: Calibrator | None
    ) -> None:
        self.controls, self.previews, self.calibrator = controls, previews, calibrator
        self._checked: OpticalSystem | None = None
        self._standing: set[str] = set()
        self._mended: set[str] = set()
        self.through = "corrected"
        """The key in `_optics` that the preview looks through."""
        self._optics: dict[str, str | None] = {"corrected": None, "simulated": "simulated"}
        if calibrator and calibrator.camera.spec.kind == "simulated":
            self.through = "simulated"
            self._optics["simulated"] = f"simulated:{calibrator.camera.spec.name or 0}"

    def describe(self) -> dict[str, Any]:
        """Being asked for this is what keeps the previews and the camera's pictures coming."""
        controls, loop = self.controls, self.controls.loop
        pending, scene = loop.pending, loop.feed.scene
        changes, history, system = controls.changes(), controls.history, loop.system
        status, window = controls.status(), system.window
        return {
            "status": status,
            "warnings": self._unmended(status["warnings"], system),
            "session": loop.session.model_dump(mode="json"),
            "original": controls.original.model_dump(mode="json"),
            "pending": pending,
            "history": {
                "past": len(history.past),
                "future": len(history.future),
                "changes": changes,
                "from_file": controls.session_file is not None,
            },
            "promise": promise(controls),
            "device": system.device.name,
            "algorithms": _algorithms(),
            "backends": _BACKENDS,
            "stands_in": loop.plan.stands_in,
            "target_kind": type(scene).__name__,
            "patterns": NAMES,
            "upload_limit": {"bytes": UPLOAD_BYTES, "words": LIMIT},
            "field": {
                "size": system.device.size,
                "wall_size": system.lattice.squared(system.lattice.field),
                "window": window,
                "window_aspect": window.width / window.height * system.lattice.replay_aspect,
                "pixel_um": _pixel_um(system),
                "twin": system.device.binary and not system.channels[0].symmetric,
            },
            "spots": {
                "count": len(scene) if isinstance(scene, Spots) else 0,
                "rows": spot_rows(scene),
                "most": EDITED_SPOTS,
            },
            "preview": self._preview(),
            **self._calibration(),
        }

    @property
    def _calibrating(self) -> bool:
        return self.calibrator is not None and self.calibrator.state.phase == "running"

    def _unmended(self, warnings: list[str], system: OpticalSystem) -> list[str]:
        """The status keeps a warning about the settings even after they have been put right."""
        if system is not self._checked:
            standing = set(system_warnings(system))
            self._mended = (self._mended | self._standing).intersection(warnings) - standing
            self._checked, self._standing = system, standing
        return [warning for warning in warnings if warning not in self._mended]

    def _preview(self) -> dict[str, Any]:
        # A calibration stays on offer after an undo, to show what the bench does without it.
        if calibration := self.controls.loop.session.optics.calibration:
            self._optics["calibration"] = str(calibration)
        through = self.through if self.through in self._optics else "corrected"
        stale = self._calibrating or self.previews.watch(self._optics[through])
        latest = self.previews.latest
        return {
            "number": latest.number,
            "views": list(latest.simulated.pngs),
            "figures": latest.simulated.figures,
            "quick": latest.simulated.quick,
            "stale": stale,
            "error": "Paused while calibrating" if self._calibrating else latest.error,
            "optics": list(self._optics),
            "through": through,
        }

    def _calibration(self) -> dict[str, Any]:
        if not (calibrator := self.calibrator):
            return {"camera": None, "calibration": None}
        camera = calibrator.camera
        if not self._calibrating:
            camera.watch()
        name = ":".join(filter(None, (camera.spec.kind, camera.spec.name)))
        return {
            "camera": {"name": name, "number": camera.latest.number, "error": camera.error},
            "calibration": calibrator.state._asdict() | {"reports": calibrator.reports},
        }


def _pixel_um(system: OpticalSystem) -> list[float] | None:
    optics = system.session.optics
    return list(pixel_um(optics, system.lattice).tolist()) if optics.focal_length_mm else None


def _algorithms() -> list[dict[str, Any]]:
    return [
        {
            "name": algorithm.name,
            "summary": algorithm.summary,
            "settings": sorted([*algorithm.heeds, *["sets"] * algorithm.takes_sets]),
        }
        for algorithm in ALGORITHMS.values()
    ]
