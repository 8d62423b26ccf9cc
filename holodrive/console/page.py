"""The page's files, and the routes that only the page uses. They may change with any version."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any, Literal

from fastapi import APIRouter, Request, Response

from holodrive.console.api import View, in_thread, png_of
from holodrive.console.calibrator import Calibrator
from holodrive.console.guard import answer
from holodrive.console.page_state import PageState
from holodrive.errors import InputError

# Python's own table of types comes from the registry on Windows, where .js is often wrong.
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


class Page:
    """`files` maps each path to its content and type, so no request ever reaches the disk."""

    def __init__(self, state: PageState) -> None:
        self._state = state
        self.files = {
            f"/{file.name}".removesuffix("index.html"): (file.read_bytes(), _TYPES[suffix])
            for file in (files("holodrive.console") / "static").iterdir()
            if (suffix := file.name.rpartition(".")[2]) in _TYPES
        }

    def router(self) -> APIRouter:
        router = APIRouter(include_in_schema=False)
        routes: list[tuple[str, str, Callable[..., Any]]] = [
            ("GET", "/page/state", self._describe),
            ("GET", "/page/preview/{view}", self._preview),
            ("GET", "/page/camera", self._camera),
            ("GET", "/page/calibration/report", self._report),
            ("POST", "/page/calibration", self._calibrate),
            ("DELETE", "/page/calibration", self._cancel),
            ("POST", "/page/history/{move}", self._move),
            ("POST", "/page/through/{optics}", self._look_through),
            *(("GET", path, self._file) for path in self.files),
        ]
        for method, path, route in routes:
            router.add_api_route(path, route, methods=[method])
        return router

    @property
    def _calibrator(self) -> Calibrator:
        if not self._state.calibrator:
            raise InputError("The console may use no camera. Start holodrive with --camera.")
        return self._state.calibrator

    async def _file(self, request: Request) -> Response:
        content, media_type = self.files[request.scope["path"]]
        return Response(content, media_type=media_type)

    async def _describe(self) -> Response:
        return answer(self._state.describe())

    async def _preview(self, view: View) -> Response:
        return png_of(self._state.previews.latest, view)

    async def _camera(self) -> Response:
        return Response(self._calibrator.camera.latest.png, media_type="image/png")

    async def _report(self) -> Response:
        return Response(self._calibrator.report, media_type="image/png")

    async def _calibrate(self) -> Response:
        await in_thread(self._calibrator.start)
        return answer({})

    async def _cancel(self) -> Response:
        self._calibrator.cancel()
        return answer({})

    async def _move(self, move: Literal["undo", "redo", "revert"]) -> Response:
        await in_thread(getattr(self._state.controls, move))
        return answer({})

    async def _look_through(
        self, optics: Literal["corrected", "simulated", "calibration"]
    ) -> Response:
        self._state.through = optics
        return answer({})
