"""A small projection with its console, on a port of its own."""

import io
from contextlib import contextmanager
from typing import NamedTuple

import httpx
from PIL import Image

from holodrive.console.access import listening
from holodrive.console.server import serving
from holodrive.realtime.loop import Loop
from tests.realtime.support import children_running, made_offline, running


class Console(NamedTuple):
    loop: Loop
    http: httpx.Client
    link: str

    def patch(self, patch):
        return self.http.patch("/api/session?wait=true", json=patch)

    def upload(self, data, **query):
        return self.http.post("/api/picture", content=data, params=query | {"wait": True})

    def shows(self, session, image=None):
        """Whether the frame on the display is, bit for bit, the one that these settings give."""
        frame = self.loop.latest.frame
        return (frame.rgb == made_offline(session, image, frame.index)).all()


@contextmanager
def console_of(session, **options):
    with (
        listening("127.0.0.1:0") as access,
        running(Loop(session)) as loop,
        serving(loop, access, **options),
        client(access.link.partition("#")[0], access.token) as http,
    ):
        yield Console(loop, http, access.link)


def client(url, token):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False, verify=False)


def drag(page, locator, right, down):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right, y + down, steps=4)
    page.mouse.up()


def enter(box, text):
    """Key by key, since a browser may drop keys that `fill` would get past it."""
    box.select_text()
    box.press("Delete")
    box.press_sequentially(text)
    box.press("Enter")


def encoded(pixels, kind="PNG", **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, kind, **options)
    return file.getvalue()


def preview_workers(pid=None):
    return children_running("holodrive.console.preview_worker", pid)
