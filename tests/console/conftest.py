import os
import shutil

import pytest

from holodrive.console.preview_client import PreviewClient, Simulated
from holodrive.console.previews import Previews
from tests.console.support import console_of
from tests.realtime.support import small


@pytest.fixture(autouse=True)
def no_chosen_token(monkeypatch):
    monkeypatch.delenv("HOLODRIVE_TOKEN", raising=False)


@pytest.fixture(autouse=True)
def previews_get_their_turn(monkeypatch):
    """An idle process would starve on a busy machine. Most tests need no process at all."""
    monkeypatch.setattr(Previews, "warm_up", lambda _: None)
    monkeypatch.setattr("holodrive.console.preview_client.PRIORITY", "normal")


@pytest.fixture
def session():
    return small(source="pattern:grid")


@pytest.fixture
def options():
    return {}


@pytest.fixture
def console(session, options):
    with console_of(session, **options) as console:
        yield console


@pytest.fixture
def jobs(monkeypatch):
    """Stands in for the preview process. It lists the jobs, each of which is done at once."""
    jobs = []

    def simulate(_client, job):
        jobs.append(job)
        yield Simulated({}, {})

    monkeypatch.setattr(PreviewClient, "simulate", simulate)
    return jobs


@pytest.fixture(scope="package")
def context():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as one:
        context = one.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(60_000)
        yield context


@pytest.fixture
def page(context, console):
    """The open console. It may throw nothing, ask no other server, and put the token in no URL."""
    url, _, token = console.link.partition("#token=")
    problems, requested = [], []
    with context.new_page() as page:
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda m: "Content Security" in m.text and problems.append(m.text))
        page.on("request", lambda request: requested.append(request.url.removeprefix("blob:")))
        page.goto(console.link)
        page.get_by_role("radio", checked=True).wait_for()
        yield page
        assert token not in page.url
    assert not problems
    assert all(one.startswith(url) and token not in one for one in requested)
