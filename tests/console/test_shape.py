"""The page's picture controls, its microns and its layout, in a real browser."""

import numpy as np
import pytest

from holodrive import Spots
from holodrive.sources.cameras.spec import CameraSpec
from tests.console.support import drag, enter
from tests.realtime.support import small
from tests.waiting import eventually

pytestmark = pytest.mark.browser


def image_of(console):
    return console.loop.session.image


def test_handles_pull_the_keystone_and_the_warp_within_it(jobs, page, console):
    stage = page.locator("#shape-stage").bounding_box()
    width, height = stage["width"], stage["height"]
    drag(page, page.get_by_label("Top right corner"), -0.25 * width, 0.25 * height)
    corners = [[0, 0], [0.75, 0.25], [1, 1], [0, 1]]
    eventually(lambda: np.allclose(image_of(console).keystone or 9, corners, atol=0.01))

    page.get_by_role("button", name="Warp", exact=True).click()
    # A perspective keeps the middle where the diagonals cross.
    middle = page.get_by_label("Point 2 of row 2")
    middle.focus()
    assert float(page.get_by_label("Point x").input_value()) == pytest.approx(0.5, abs=0.01)
    enter(page.get_by_label("Point x"), "0,45")
    eventually(lambda: image_of(console).warp and image_of(console).warp[1][1][0] < 0.49)
    assert page.get_by_label("Point x").input_value() == "0.45"
    page.get_by_label("Grid").select_option("5×3")
    eventually(lambda: np.shape(image_of(console).warp) == (3, 5, 2))
    eventually(lambda: console.shows(console.loop.session))

    for _ in range(3):
        page.get_by_role("button", name="Undo").click()
    eventually(lambda: console.shows(small(source="pattern:grid")))


def test_exposure_fit_and_back_end_are_set(jobs, page, console):
    page.get_by_label("Exposure").select_option("budget")
    page.get_by_text("at most 10% of white's").wait_for()
    enter(page.locator("#light-budget"), "2")
    page.get_by_role("alert").filter(has_text="Exposure: Expected").wait_for()
    enter(page.locator("#light-budget"), "0,5")
    page.get_by_label("Fit").select_option("stretch")
    expected = small(source="pattern:grid", image={"exposure": 0.5, "fit": "stretch"})
    eventually(lambda: console.loop.session == expected and console.shows(expected))
    assert "opencl" in page.get_by_label("Back end").inner_text()


def test_spots_in_microns_stay_in_microns(jobs, page, console):
    console.patch({"optics": {"focal_length_mm": 100}})
    console.loop.show(Spots([[-900, -800]], unit="um", z_um=[5], powers=[0.1]))
    across_um = 0.532 * 100_000 / (61 * console.loop.system.device.pitch_um)
    page.get_by_label("Spot 1").press("ArrowRight")
    eventually(lambda: console.loop.feed.scene.xy[0, 0] == pytest.approx(across_um - 900, abs=1))
    enter(page.get_by_label("z µm"), "-7")
    enter(page.get_by_label("y µm"), "-700")
    eventually(lambda: console.loop.feed.scene.xy[0, 1] == -700)
    spots = console.loop.feed.scene
    assert (spots.unit, *spots.z_um, *spots.powers) == ("um", -7, 0.1)
    page.get_by_role("button", name="Window", exact=True).click()
    assert page.locator("#window-microns").inner_text().startswith(f"{47 * across_um:.0f} × ")


@pytest.mark.parametrize("session", [small(source="pattern:grid", device={"size": [128, 96]})])
@pytest.mark.parametrize("options", [{"camera": CameraSpec("simulated")}])
def test_target_and_replay_have_one_scale_and_a_phone_keeps_the_replay_in_view(jobs, page):
    target, replay = (page.locator(f".screen:has(#{name})") for name in ("target", "picture"))
    page.get_by_alt_text("The camera's view").wait_for()
    for width, height in (1366, 768), (900, 700), (360, 700):
        page.set_viewport_size({"width": width, "height": height})
        sizes = [
            [one.bounding_box()[key] for key in ("width", "height")] for one in (target, replay)
        ]
        assert sizes[0] == pytest.approx(sizes[1], abs=1)
        for control in page.get_by_role("slider", name="Spherical"), page.get_by_label("Point x"):
            control.scroll_into_view_if_needed()
            assert 0 <= replay.bounding_box()["y"] < height - sizes[1][1]
