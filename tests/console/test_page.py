"""The page in a real browser. What counts is the frames that the projection then makes."""

import re

import pytest

from holodrive import Session
from tests.console.support import drag, encoded, enter
from tests.realtime.support import noise, small
from tests.waiting import eventually

pytestmark = pytest.mark.browser

PICTURE = noise((30, 20))[0]


def grid(**patch):
    return small(source="pattern:grid", **patch)


def test_sliders_change_the_frames_as_they_say(jobs, page, console):
    drag(page, page.get_by_role("slider", name="Focus"), 30, 0)
    focus = float(page.get_by_label("Focus in waves").input_value())
    assert focus > 0.5
    eventually(lambda: console.shows(grid(optics={"zernike": {4: focus}})))
    assert not console.shows(grid())

    page.locator("#step").select_option("0.1")
    for _ in range(3):
        page.get_by_role("slider", name="Coma x").press("ArrowLeft")
    eventually(lambda: console.shows(grid(optics={"zernike": {4: focus, 8: -0.3}})))
    page.get_by_role("button", name="Reset all").click()
    eventually(lambda: console.shows(grid()))

    console.patch({"optics": {"zernike": {"11": 7.5}}})
    eventually(lambda: page.get_by_role("slider", name="Spherical").input_value() == "7.5")


def test_pictures_are_uploaded_and_their_names_stay_text(page, console, tmp_path):
    name = "<img src=x onerror=alert(1)>.png"
    page.set_input_files("#file", {"name": name, "mimeType": "image/png", "buffer": b"nothing"})
    page.get_by_role("alert").filter(has_text=f"{name}: Text is read as a table").wait_for()
    assert console.shows(grid())

    make = """([bytes, name]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([new Uint8Array(bytes)], name));
        return transfer;
    }"""
    dropped = page.evaluate_handle(make, [list(encoded(PICTURE)), name])
    page.dispatch_event("body", "drop", {"dataTransfer": dropped})
    page.get_by_text(f"{name} (uploaded)").wait_for()
    page.get_by_text(f"Keep {name} in the same folder").wait_for()
    eventually(lambda: console.shows(small(), PICTURE))
    assert page.locator("img[src=x]").count() == 0
    page.get_by_text("PSNR").wait_for()
    page.locator("#picture").wait_for()

    page.get_by_role("button", name="Back to pattern:grid").click()
    eventually(lambda: console.shows(grid()))


def test_the_other_controls_end_up_in_the_session_file(jobs, page, console, tmp_path):
    stage = page.locator("#stage").bounding_box()
    across, down = stage["width"] / 61, stage["height"] / 43
    drag(page, page.locator("#corner"), -10 * across, -4 * down)
    drag(page, page.locator("#window"), 5 * across, 2 * down)
    page.locator("#window").press("ArrowLeft")
    page.get_by_role("radio", name="hybrid").check()
    page.get_by_label("Sets").select_option("2")
    enter(page.get_by_label("Words"), "Größe: #1 <b>")
    page.get_by_role("button", name="grid", exact=True).click()
    page.get_by_role("button", name="text").click()
    page.get_by_label("Rotate").select_option("90° left")
    page.get_by_label("Flip up").check()
    enter(page.get_by_label("Focus distance"), "750,5")
    page.get_by_role("button", name="Pause").click()
    page.get_by_role("button", name="Resume").wait_for()
    expected = small(
        source="pattern:text:Größe: #1 <b>",
        optics={"distance_mm": 750.5},
        algorithm={"name": "hybrid", "sets": 2},
        image={"window": [7 + 5 - 1, 2 + 2, 47 - 10, 16 - 4], "rotate": 270, "flip_y": True},
    )
    eventually(lambda: console.shows(expected))
    page.locator(".choice", has_text="hybrid").get_by_text(" ms").wait_for()
    assert page.locator("#facts").inner_text().startswith("generic 61×43 · 532 nm")
    assert page.locator(".slider", has_text="Coma x").inner_text().startswith("Z8")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    download.value.save_as(tmp_path / "session.yaml")
    assert Session.load(tmp_path / "session.yaml") == expected.patched({"output": None})


def test_steps_are_offered_where_they_count_and_auto_says_what_it_chose(jobs, page, console):
    steps = page.get_by_role("textbox", name="Steps")
    assert steps.is_disabled()
    console.patch({"algorithm": {"steps": 1}})
    page.get_by_role("radio", name="joint").check()
    page.locator("#method", has_text="now joint, 1 step").wait_for()
    enter(steps, "2")
    page.locator("#method", has_text="now joint, 2 steps").wait_for()
    page.get_by_role("radio", name="auto").check()
    enter(steps, "")
    eventually(lambda: console.loop.session.algorithm == Session(algorithm="auto").algorithm)
    page.locator("#method", has_text=re.compile(r"now joint, \d\d+ steps")).wait_for()


def test_a_phone_without_the_link_is_asked_for_the_token(jobs, page, console):
    url, _, token = console.link.partition("#token=")
    page.set_viewport_size({"width": 340, "height": 700})
    page.evaluate("sessionStorage.clear()")
    page.goto(url)
    for attempt, answer in ("wrong", "not this run's token"), (token, "Whole field"):
        page.get_by_label("Token").fill(attempt)
        page.get_by_role("button", name="Connect").click()
        page.get_by_text(answer).wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
