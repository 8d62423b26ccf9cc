"""Spots, complex fields and ready-made holograms, through the API and on the page."""

import io

import numpy as np
import pytest

from holodrive import Hologram, Session, Spots
from tests.console.support import drag, encoded, enter
from tests.realtime.support import small
from tests.waiting import eventually

LEVELS = np.random.default_rng(0).integers(0, 2, (43, 61), np.uint8)


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def light_at(console, *places):
    """The share of the light at each place, by a direct transform of what is on the SLM."""
    phases = 1 - 2.0 * console.loop.latest.frame.subframes
    y, x = np.mgrid[:43, :61]
    waves = [np.exp(-2j * np.pi * ((u - 30) * x / 61 + (v - 21) * y / 43)) for u, v in places]
    return [np.mean(abs((phases * wave).mean(axis=(1, 2))) ** 2) for wave in waves]


def test_a_table_is_spots_and_a_complex_array_is_a_field(console):
    table = "X;Y;Intensity\r\n10,5;6;1\r\n44;9,25;2\r\n".encode("utf-16")
    assert console.upload(table).json()["upload"]["name"] == "upload.csv"
    weak, strong = light_at(console, (10.5, 6), (44, 9.25))
    assert weak > 0.08 and strong / weak == pytest.approx(2, rel=0.05)
    field = np.exp(1j * np.linspace(0, 6, 40)) * np.hanning(12)[:, None]
    assert console.upload(saved(field)).status_code == 200
    assert console.shows(small(), field)


def test_a_hologram_is_shown_bit_for_bit_and_its_session_file_says_so(console, tmp_path):
    for name, data in {"a.npy": saved(LEVELS), "b.png": encoded(255 * LEVELS)}.items():
        assert console.upload(data, name=name, hologram="True").status_code == 200
        assert (console.loop.latest.frame.subframes == LEVELS).all()
    (tmp_path / name).write_bytes(data)
    (tmp_path / "session.yaml").write_bytes(console.http.get("/api/session.yaml").content)
    assert console.shows(Session.load(tmp_path / "session.yaml"))

    console.patch({"optics": {"zernike": {"4": 1}}})
    console.upload(saved(np.pi * LEVELS), hologram="corrected")
    assert console.shows(console.loop.session, Hologram(np.pi * LEVELS, correct=True))
    assert (console.loop.latest.frame.subframes != LEVELS).any()


def test_what_cannot_be_shown_is_refused_and_the_projection_goes_on(console):
    label, before = (
        console.upload(saved(LEVELS), hologram=True).json()["upload"],
        console.loop.latest,
    )
    for data, hologram, words in [
        (b"x,y\n10,500\n", False, "outside"),
        (b"a,b\n1,2\n", False, "no column is titled x"),
        (saved(np.array([None])), False, "pickled"),
        (saved(np.ones((4, 4), complex))[:-9], False, "truncated"),
        (encoded(np.zeros((1, 70_000), np.uint8)), False, "limit of 67,108,864"),
        (saved(np.zeros((99, 99), np.uint8)), True, "99×99"),
        (encoded(LEVELS, "JPEG"), True, "lossy"),
        (saved(LEVELS), "maybe", "hologram"),
    ]:
        reply = console.upload(data, hologram=hologram)
        assert reply.status_code == 422 and words in reply.json()["error"], reply.text
    console.loop.wait()
    assert console.loop.latest is not before and console.loop.latest.scene is before.scene
    assert console.http.get("/api/status").json()["upload"] == label


def test_an_upload_that_runs_out_of_memory_leaves_the_projection_running(console, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr("holodrive.system.channel.Channel.resampler", exhausted)
        assert console.upload(encoded(LEVELS)).status_code == 422
    console.loop.wait()
    assert console.shows(small(source="pattern:grid"))


@pytest.mark.browser
def test_spots_are_added_dragged_and_removed_on_the_field(jobs, page, console, tmp_path):
    def until_spots_are(*places):
        def there():
            scene = console.loop.latest.scene
            same = isinstance(scene, Spots) and len(scene) == len(places)
            return same and np.allclose(scene.xy, places, atol=0.25) and scene

        return eventually(there)

    page.get_by_role("group", name="pointer").get_by_role("button", name="Spots").click()
    stage = page.locator("#stage").bounding_box()
    across, down = stage["width"] / 61, stage["height"] / 43
    for x, y in (12, 6), (45, 10):
        page.mouse.click(stage["x"] + (x + 0.5) * across, stage["y"] + (y + 0.5) * down)
    until_spots_are((12, 6), (45, 10))
    first = page.get_by_role("button", name="Spot 1")
    drag(page, first, 6 * across, 3 * down)
    until_spots_are((18, 9), (45, 10))
    page.get_by_role("button", name="Undo").click()
    until_spots_are((12, 6), (45, 10))
    page.get_by_text("On the SLM", exact=True).wait_for()

    first.press("ArrowDown")
    enter(page.get_by_label("intensity"), "0,5")
    eventually(lambda: list(console.loop.latest.scene.intensities) == [0.5, 1])
    weak, strong = light_at(console, *until_spots_are((12, 7), (45, 10)).xy)
    assert weak / strong == pytest.approx(0.5, rel=0.1)
    first.press("Delete")
    scene = until_spots_are((45, 10))
    with page.expect_download() as download:
        page.get_by_role("button", name="Save table").click()
    download.value.save_as(tmp_path / "spots.csv")
    table = np.loadtxt(tmp_path / "spots.csv", delimiter=",", skiprows=1)
    assert list(table) == [*scene.xy[0], 1]


def test_a_flat_hologram_is_warned_of(console):
    assert console.upload(saved(1.0 * LEVELS), hologram=True).status_code == 200
    warnings = console.http.get("/api/status").json()["warnings"]
    assert any("nearly flat" in warning and "like levels" in warning for warning in warnings)
