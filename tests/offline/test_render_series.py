"""Renders of ready-made holograms and fields, and of frames that go on from one another."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from holodrive import Hologram
from holodrive.offline import render
from holodrive.rendered.reading import open_rendered
from tests.offline.running import SIZE, engine_frames, run
from tests.physics import fine_field, photo, viewed_psnr

pytestmark = pytest.mark.usefixtures("slides")


def save(arrays, as_folder):
    if not as_folder:
        np.save("stack.npy", arrays)
        return "stack.npy"
    Path("items").mkdir()
    for number, array in enumerate(arrays):
        np.save(f"items/{number}.npy", array)
    return "items"


@pytest.mark.parametrize("as_folder", [False, True])
def test_each_hologram_gets_one_refresh_in_order(as_folder):
    holograms = np.random.default_rng(0).random((11, 24, *SIZE[::-1])) > 0.5
    flags = "--set", "source.hologram=true", "--set", "device.refresh_hz=59.94"
    run("render", save(holograms, as_folder), "-o", "out.mkv", *flags)
    with open_rendered("out.mkv") as rendered:
        np.testing.assert_array_equal(list(rendered), engine_frames(map(Hologram, holograms)))


@pytest.mark.parametrize("as_folder", [False, True])
def test_each_field_gets_one_refresh_in_order(as_folder):
    fields = np.exp(1j * np.arange(1, 4)[:, None, None] * np.linspace(0, 3, 12)) * np.ones((8, 1))
    run("render", save(fields, as_folder), "-o", "out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), engine_frames(fields))


def test_the_grain_does_not_return_at_a_chunks_start(monkeypatch):
    monkeypatch.setattr(render, "CHUNK_FRAMES", 20)
    window, picture = (8, 3, 32, 13), np.rint(255 * photo(32, 13)).astype(np.uint8)
    Image.fromarray(picture).save("still.png")
    flags = "--algorithm", "joint", "--steps", 2, "--window", "8,3,32,13", "--duration", 22 / 60
    run("render", "still.png", "-o", "out.npy", "--fit", "stretch", *flags)
    planes = np.unpackbits(np.load("out.npy"), axis=-1, bitorder="little").transpose(0, 3, 1, 2)
    first, before, after = (
        viewed_psnr(fine_field(1.0 - 2 * planes[n]), picture / 255, window) for n in (0, 19, 20)
    )
    assert before > first + 6 and after > before - 1.5
