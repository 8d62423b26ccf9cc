"""In a real browser: the console neither loses nor changes what the operator meant."""

import threading
from pathlib import Path

import pytest

from tests.console.support import drag, encoded, enter
from tests.realtime.support import noise, small
from tests.waiting import eventually

pytestmark = [pytest.mark.browser, pytest.mark.usefixtures("jobs")]

ALIGNED = small(
    source="pattern:grid",
    image={"window": [3, 2, 40, 15]},
    optics={"zernike": {4: 0.5, 6: -0.2, 15: 0.1}},
)


@pytest.fixture
def session():
    return ALIGNED


@pytest.fixture
def options():
    return {"session_file": Path("bench.yaml")}


def with_terms(terms):
    return ALIGNED.patched({"optics": {"zernike": terms}})


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_typed_number_means_what_it_says_or_is_refused(page, console):
    focus, distance = page.get_by_label("Focus in waves"), page.get_by_label("Focus distance")
    for typed, waves in {"0,25": 0.25, "\N{MINUS SIGN},5": -0.5, "1,250": 1.25}.items():
        enter(focus, typed)
        eventually(lambda waves=waves: console.shows(with_terms({4: waves})))
    before = console.loop.session
    for box, typed, words in [
        (focus, "0,2,5", 'Focus: "0,2,5" is not a number.'),
        (focus, "", "Focus: Type a number."),
        (distance, "1,500", 'Focus distance: "1,500" could mean 1.5 or 1500.'),
        (distance, "0,5", "Nothing changed. Focus distance: "),
        (page.get_by_label("width"), "1,5", 'Window width: "1,5" is not a whole number.'),
        (page.get_by_role("textbox", name="x", exact=True), "-4", "Nothing changed. Window x: "),
        (page.get_by_label("width"), "500", "Window: The window [3, 2, 500, 15] reaches outside"),
    ]:
        shown = box.input_value()
        enter(box, typed)
        page.get_by_role("alert").filter(has_text=words).wait_for()
        eventually(lambda box=box, shown=shown: box.input_value() == shown)
    focus.fill("7")
    focus.press("Escape")
    click(page, "Pause")
    eventually(lambda: console.loop.paused)
    assert console.loop.session is before and focus.input_value() == "1.250"


def test_reset_goes_to_the_files_values_and_all_can_be_undone(page, console):
    def then(action, session, image=None):
        click(page, action)
        eventually(lambda: console.shows(session, image))

    page.get_by_text("Also in force: Z15 0.100").wait_for()
    drag(page, page.get_by_role("slider", name="Coma x"), 30, 0)
    coma = float(page.get_by_label("Coma x in waves").input_value())
    enter(page.get_by_label("Focus in waves"), "2")
    changed = with_terms({4: 2, 8: coma})
    eventually(lambda: console.shows(changed))
    then("Reset Focus", with_terms({8: coma}))
    then("Undo", changed)
    then("Reset all", ALIGNED)
    then("Undo", changed)

    picture = noise((30, 20))[0]
    console.upload(encoded(picture))
    enter(page.get_by_label("height"), "9")
    eventually(lambda: console.loop.system.window.height == 9)
    then("Reset window", changed, picture)
    then("Back to the file", ALIGNED)
    page.reload()
    then("Undo", changed, picture)
    then("Redo", ALIGNED)
    for _ in range(6):  # The way back, the window twice, the upload, the focus, and the whole drag.
        page.keyboard.press("Control+z")
    page.get_by_role("button", name="Undo", disabled=True).wait_for()
    eventually(lambda: console.shows(ALIGNED))


def test_a_change_is_pending_until_it_is_on_the_slm(page, console, monkeypatch):
    page.get_by_text("On the SLM", exact=True).wait_for()
    display, release = console.loop.display, threading.Event()
    swap = display.swap
    monkeypatch.setattr(display, "swap", lambda: release.wait(60) and swap())
    try:
        with page.expect_response("**/api/session"):
            enter(page.get_by_label("Focus in waves"), "1")
        page.locator("#changes", has_text="optics.zernike.4=1").wait_for()
        assert page.get_by_text("Not on the SLM yet").is_visible()
    finally:
        release.set()
    page.get_by_text("On the SLM", exact=True).wait_for()
    assert console.shows(with_terms({4: 1}))


def test_a_refusal_and_the_warnings_are_in_view_together_on_a_laptop(page, console):
    slider = page.get_by_role("slider", name="Focus").bounding_box()
    console.patch({"optics": {"beam_diameter_mm": 0.01}})
    enter(page.get_by_label("Focus in waves"), "25")
    page.get_by_role("listitem").filter(has_text="too steep").wait_for()
    enter(page.get_by_label("width"), "500")
    page.get_by_role("alert").filter(has_text="reaches outside").wait_for()
    uncovered = """message => {
        const box = message.getBoundingClientRect();
        const at = (y) => document.elementFromPoint(box.x + box.width / 2, y) === message;
        return at(box.top + 2) && at(box.bottom - 2);
    }"""
    about = [
        page.get_by_role("listitem").filter(has_text=word) for word in ("too steep", "beam lights")
    ]
    assert all(one.evaluate(uncovered) for one in [page.locator("#refusal"), *about])
    assert page.get_by_role("slider", name="Focus").bounding_box() == slider
    page.get_by_role("button", name="Undo").click()
    about[0].wait_for(state="detached")
    assert about[1].is_visible()
