"""Serves the page and the API from a thread beside the projection."""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from holodrive.console import openapi
from holodrive.console.access import Access
from holodrive.console.api import Api
from holodrive.console.calibrator import Calibrator
from holodrive.console.camera import ConsoleCamera
from holodrive.console.controls import Controls
from holodrive.console.guard import Guard, refusal
from holodrive.console.page import Page
from holodrive.console.page_state import PageState
from holodrive.console.previews import Previews
from holodrive.errors import HolodriveError, InputError
from holodrive.realtime.loop import Loop
from holodrive.sources.cameras.spec import CameraSpec

log = logging.getLogger(__name__)


@contextmanager
def serving(
    loop: Loop,
    access: Access,
    *,
    session_file: Path | None = None,
    camera: CameraSpec | None = None,
) -> Iterator[None]:
    """Answer on `access` for a loop that has been entered, and print its changes at the end.

    `session_file` is the one that the loop's settings come from, if any. Only with a `camera` may
    the console open one, and save calibrations in the working folder.
    """
    if not access.loopback:
        log.warning(
            "The console is open to the network without encryption, so whoever can read the "
            "traffic can take the token. On a network you do not trust, use an SSH tunnel."
        )
    controls = Controls(loop, session_file)
    calibrator = Calibrator(controls, ConsoleCamera(camera, loop)) if camera else None
    with closing(Previews(loop)) as previews:
        page = Page(PageState(controls, previews, calibrator))
        config = uvicorn.Config(
            _application(page, Api(controls, previews), access),
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        config.load()  # Its imports would otherwise hold up the first frames.
        server = uvicorn.Server(config)
        thread = threading.Thread(
            target=server.run, args=([access.listener],), name="holodrive console", daemon=True
        )
        thread.start()
        try:
            previews.warm_up()
            yield
        finally:
            server.should_exit = True
            previews.close()
            if calibrator:
                calibrator.close()
            thread.join(2)
            if changes := controls.changes():
                with suppress(OSError):  # The terminal may have been closed.
                    print(f"To keep the console's changes next time:\n{changes}")


def _application(page: Page, api: Api, access: Access) -> Guard:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(openapi_url=openapi.PATH, docs_url=None, redoc_url=None, redirect_slashes=False)
    app.include_router(page.router())
    app.include_router(api.router())
    app.openapi = cache(lambda: openapi.describe(app))  # type: ignore[method-assign]
    for kind in (HolodriveError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _explain)
    return Guard(app, access, {*page.files, openapi.PATH})


async def _explain(_request: Request, error: Exception) -> Response:
    match error:
        case InputError():
            return refusal(422, str(error), error.key)
        case HolodriveError():
            return refusal(503, str(error))
        case RequestValidationError():
            problem = error.errors()[0]
            return refusal(422, f"{problem['loc'][-1]}: {problem['msg']}.")
        case HTTPException(status_code=404 | 405):
            message = f"There is no such call. {openapi.PATH} lists them."
            return refusal(error.status_code, message, headers=error.headers)
        case HTTPException():
            return refusal(error.status_code, error.detail)
    log.warning("A console call failed, and the projection goes on: %r", error, exc_info=error)
    return refusal(500, f"Unexpected {error!r}. The projection goes on.")
