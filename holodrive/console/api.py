"""The public HTTP API. Its docstrings go into the OpenAPI description."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Query, Request, Response
from pydantic import BeforeValidator

from holodrive.console import openapi
from holodrive.console.bodies import PATCH_BYTES, parse_patch, read_body
from holodrive.console.controls import Controls
from holodrive.console.export import session_file
from holodrive.console.guard import answer
from holodrive.console.previews import Preview, Previews
from holodrive.console.uploads import LIMIT, UPLOAD_BYTES, AsHologram, decode_upload
from holodrive.errors import HolodriveError

Result = TypeVar("Result")

WAIT_S = 120.0

View = Literal["picture", "target", "field"]
Wait = Annotated[bool, Query(description="Answer once it has been on the SLM for a whole refresh.")]
Name = Annotated[str, Query(description="The file's name, for the status and the session file.")]
Reading = Annotated[
    Literal["false", "true", "corrected"],
    BeforeValidator(str.lower),  # Python's clients send True.
    Query(description="Show the file as a ready-made hologram, as `source.hologram` does."),
]


class Api:
    """Quick routes run in the server's own thread, and slow ones in threads of their own."""

    def __init__(self, controls: Controls, previews: Previews) -> None:
        self._controls, self._loop, self._previews = controls, controls.loop, previews
        self._uploading = asyncio.Lock()

    def router(self) -> APIRouter:
        router = APIRouter(prefix="/api")
        routes: list[tuple[str, str, Callable[..., Any]]] = [
            ("GET", "/status", self.get_status),
            ("GET", "/session", self.get_session),
            ("PATCH", "/session", self.patch_session),
            ("GET", "/session.yaml", self.get_session_file),
            ("POST", "/picture", self.post_picture),
            ("GET", "/replay.png", self.get_replay),
            ("POST", "/pause", self.pause),
            ("POST", "/resume", self.resume),
        ]
        for method, path, route in routes:
            name = route.__name__
            router.add_api_route(path, route, methods=[method], **openapi.operation(name))
        return router

    async def get_status(self) -> Response:
        """Counts, timings and warnings."""
        return answer(self._controls.status())

    async def get_session(self) -> Response:
        """The settings in force, in the session file's keys. Null stands for a default."""
        return answer(self._loop.session.model_dump(mode="json"))

    async def patch_session(self, request: Request, wait: Wait = False) -> Response:
        """Change settings between two frames by a JSON merge patch, or change nothing."""
        patch = parse_patch(await read_body(request, PATCH_BYTES))
        session = await in_thread(self._controls.patch, patch, _gesture(request))
        if wait:
            await in_thread(self._loop.wait, WAIT_S)
        return answer(session.model_dump(mode="json"))

    async def get_session_file(self) -> Response:
        """The settings in force as a session file."""
        text = await in_thread(session_file, self._controls)
        headers = {"Content-Disposition": 'attachment; filename="session.yaml"'}
        return Response(text, headers=headers, media_type="application/yaml; charset=utf-8")

    async def post_picture(
        self, request: Request, wait: Wait = False, name: Name = "", hologram: Reading = "false"
    ) -> Response:
        """Project the file in the body, until another comes or a patch names `source`."""
        as_hologram: AsHologram = "corrected" if hologram == "corrected" else hologram == "true"
        async with self._uploading:  # Memory holds one body at a time.
            data = await read_body(request, UPLOAD_BYTES, LIMIT)
            upload = await in_thread(decode_upload, data, name, as_hologram)
            del data
            await in_thread(self._controls.show, upload, _gesture(request))
        if wait:
            await in_thread(self._loop.wait, WAIT_S)
            if (feed := self._loop.feed).refusal and feed.scene is upload.scene:
                raise feed.refusal
        return await self.get_status()

    async def get_replay(self, view: View = "picture") -> Response:
        """A simulation of the frame on the SLM: its window, its target, or the whole field."""
        try:
            preview = await asyncio.wait_for(in_thread(self._fresh_preview), WAIT_S)
        except TimeoutError:
            raise HolodriveError(
                f"The simulation did not finish in {WAIT_S:g} s. It gets only the processor time "
                "that is left over: close other programs, or use a smaller device.size."
            ) from None
        return png_of(preview, view)

    async def pause(self) -> Response:
        """Hold the source's picture. The SLM goes on refreshing."""
        self._loop.pause()
        return await self.get_status()

    async def resume(self) -> Response:
        """Let the source play on."""
        self._loop.resume()
        return await self.get_status()

    def _fresh_preview(self) -> Preview:
        with suppress(HolodriveError):  # An optimized frame may be minutes away.
            self._loop.wait(2.0)
        return self._previews.current()


def png_of(preview: Preview, view: View) -> Response:
    if preview.error or view not in preview.simulated.pngs:
        raise HolodriveError(preview.error or "There is no frame yet. Ask again.")
    return Response(preview.simulated.pngs[view], media_type="image/png")


def _gesture(request: Request) -> str | None:
    """The page's own header, by which one drag becomes one step to undo."""
    return request.headers.get("holodrive-gesture")


async def in_thread(work: Callable[..., Result], *arguments: Any) -> Result:
    """Unlike a pool's thread, this one cannot keep the program from ending."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work(*arguments))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="holodrive console call", daemon=True).start()
    return await asyncio.wrap_future(outcome)
