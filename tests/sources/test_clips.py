import math
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from holodrive.errors import InputError
from holodrive.session.settings import SourceSettings
from holodrive.sources import first_scene, open_source
from holodrive.sources.patterns import MOVING, STILL
from holodrive.targets.scene import PlaneTest
from tests.sources.media import layout, opened, play


def flat(level):
    return Image.new("RGB", (7, 5), (level,) * 3)


def timeline(items):
    return [(item.scene.pixels.max(), round(item.time_s, 6)) for item in items]


@pytest.mark.parametrize("format", ["GIF", "WEBP", "PNG"])
def test_animations_keep_their_timing(tmp_path, format):
    frames = {"append_images": [flat(20), flat(30)], "duration": [50, 200, 30], "lossless": True}
    flat(10).save(tmp_path / "a", format, save_all=True, **frames)
    items = play(tmp_path / "a")
    assert timeline(items) == [(10, 0), (20, 0.05), (30, 0.25)]
    assert items[-1].duration_s == 0.03


def test_a_gif_without_delays_plays_at_ten_a_second_up_to_a_cut(tmp_path, caplog):
    path = tmp_path / "a.gif"
    flat(10).save(path, save_all=True, append_images=[flat(20), flat(30)], duration=0)
    path.write_bytes(path.read_bytes()[:-8])
    assert timeline(play(path)) == [(10, 0), (20, 0.1)]
    assert "truncated" in caplog.text


def test_a_still_is_one_scene_for_ever(tmp_path):
    flat(10).save(tmp_path / "a.gif")
    with opened(tmp_path / "a.gif", loop=True) as source:
        assert source.still
        assert [item.duration_s for item in source] == [math.inf]


def test_a_folder_plays_in_natural_order_and_holds_over_damage(tmp_path, caplog):
    for level, name in enumerate(["shot1.png", "Shot2.BMP", "shot9.png", "shot10", ".hidden.png"]):
        flat(level).save(tmp_path / name, "PNG")
    (tmp_path / "shot9.png").write_bytes(b"\x89PNG cut")
    (tmp_path / "notes.txt").write_text("not a picture")
    assert timeline(play(tmp_path, fps=10)) == [(0, 0), (1, 0.1), (1, 0.2), (3, 0.3)]
    assert "shot9.png" in caplog.text


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no pictures"):
        opened(tmp_path)


def test_a_closed_source_ends(tmp_path):
    flat(1).save(tmp_path / "a.png")
    with opened(tmp_path, loop=True) as source:
        next(source)
    assert list(source) == []


def pattern(name, size=(96, 40)):
    return first_scene(SourceSettings(input=f"Pattern:{name}"), layout(size))


@pytest.mark.parametrize("size", [(97, 41), (30, 70), (1, 1), (300, 2)])
@pytest.mark.parametrize("name", [*STILL, *MOVING])
def test_patterns_have_the_size_asked_for(name, size):
    assert pattern(name.upper(), size).pixels.shape[:2] == size[::-1]


def test_the_spot_is_round_and_central():
    rows, columns = np.nonzero(pattern("spot", (601, 300)).pixels)
    assert (columns.mean(), rows.mean()) == (300, 150)
    assert np.ptp(rows) == np.ptp(columns)


def test_the_test_card_shows_any_flip():
    card = pattern("testcard").pixels.astype(int)
    for flipped in (card[::-1], card[:, ::-1], card[::-1, ::-1]):
        assert np.abs(card - flipped).mean() > 20


@pytest.mark.parametrize("words", ["I", "λ = 532 nm: green", "many words " * 9, "two\\nlines"])
def test_text_is_large_and_uncut(words):
    rows, columns = np.nonzero(pattern(f"text:{words}", (240, 100)).pixels)
    assert 0 < rows.min() < rows.max() < 99
    assert 0 < columns.min() < columns.max() < 239
    assert max(np.ptp(rows) / 100, np.ptp(columns) / 240) > 0.75


def test_the_sweep_crosses_in_four_seconds():
    with open_source(SourceSettings(input="pattern:sweep", fps=1), layout((64, 8))) as source:
        bars = [np.flatnonzero(next(source).scene.pixels[0]).mean() for _ in range(4)]
    assert bars[1:] == [16, 32, 48]


def test_planes_are_left_to_the_engine():
    assert pattern("planes") == PlaneTest()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pattern:tsetcard", "Did you mean 'testcard'"),
        ("patern:grid", "Did you mean 'pattern:grid'"),
        ("pattern:grid:3", "takes nothing"),
        ("pattern:text:", "1 to 2,000"),
        pytest.param("pattern:text:" + "a" * 2001, "1 to 2,000", id="long"),
    ],
)
def test_mistakes_get_a_remedy(text, message):
    with pytest.raises(InputError, match=message):
        opened(text)


def test_stills_need_no_video_library():
    script = "import sys, holodrive.sources.arrays; sys.exit('av' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
