"""Joint descent on the GPU: the reference's arithmetic, with nothing but the target sent up."""

from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

from holodrive import Session
from holodrive.backends.choose import open_backend
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Start, Step
from holodrive.backends.descent.viewer import BLUR_TAPS, PIXEL_TAPS
from holodrive.system.budget import Budget
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.cuda.standin import machine
from tests.gpu.support import COLOR, SIZE, assert_alike, engine, layers, limit_batches, made, noise
from tests.physics import fine_field, make, photo, signs, viewed_psnr

START = Start(seed=3, frame=5, spread=1.4)
STEP = Step(
    layer=0,
    pair=0,
    hardness=0.4,
    dark=0.005,
    emphasis=0.1,
    floor=-0.5,
    ceiling=0.3,
    black_ceiling=0.15,
    sharpen=0.15,
    momentum=0.35,
    push=0.25,
    rate=4,
    keep=0.9,
    stride=0.8,
    slide=0.5,
)
FEW = {"subframes": 6}
FLAT, BLACK = Picture(noise()), Picture(np.zeros((3, 3), np.uint8))
LENS = {"optics": {"zernike": {6: 0.4}, "beam_diameter_mm": 0.5}}
CASES = {
    "paired": ({}, FLAT),
    "odd count, shown unevenly": ({"algorithm": {"subframes": 5}}, FLAT),
    "beam": ({"optics": {"beam_diameter_mm": 0.5}}, FLAT),
    "wavefront": (LENS, FLAT),
    "diamond mirrors": ({"device": {"profile": "dlpc350"}}, FLAT),
    "mirrors, wavefront": ({"device": {"profile": "dlpc350"}, **LENS}, FLAT),
    "multi-level": ({"device": {"profile": "plm-67"}, **LENS}, FLAT),
    "full window": ({"image": {"window": "full"}}, FLAT),
    "over its twin": ({"image": {"window": [0, 13, 83, 23]}}, FLAT),
    "constant exposure": ({"image": {"exposure": "constant"}}, FLAT),
    "black": ({}, BLACK),
    "complex levels": ({"device": {"levels": [[1, 0], [0.8, 0.42]]}}, FLAT),
    "color": (COLOR, FLAT),
    "layers": ({}, layers(3)),
}


@pytest.fixture
def short_sighted(monkeypatch):
    """The general code's viewer, cut to the four taps of the fused kernels, so that all agrees."""

    def blurred(values, taps):
        kernel = [*taps[:0:-1], *taps]
        return ndimage.convolve(values, np.outer(kernel, kernel), mode="constant")

    def perfect(pixels):
        centers = np.zeros([2 * side - 1 for side in pixels.shape], np.float32)
        centers[::2, ::2] = pixels
        return blurred(centers, PIXEL_TAPS[:, 1::-1].T.ravel())

    taps = BLUR_TAPS[0, :, 1::-1].T.ravel()
    viewer = SimpleNamespace(forward=lambda light: blurred(light, taps) / 2, perfect=perfect)
    monkeypatch.setattr("holodrive.backends.descent.general.Viewer", lambda: viewer)


def descended(name, patch, scene, hardness):
    """The state after a start and three steps, and all else that a descent tells."""
    small = {"backend": name, "device": {"size": SIZE}}
    system = OpticalSystem.of(Session().patched({"algorithm": FEW}).patched(patch).patched(small))
    channel, step = system.channels[-1], replace(STEP, hardness=hardness)
    with closing(open_backend(system)) as backend:
        fitted = backend.fit(Budget(channel, None), channel.layers(scene))
        descent = backend.descent(DescentOptics(channel, fitted.wavefronts))
        least = 0.8 if "exposure" in patch.get("image", {}) else 0
        changes = [descent.aim(fitted, light, least) for light in (0.1, 0.4, 0.4)]
        descent.start(fitted, START)
        *others, last = range(len(fitted.wavefronts))
        light, view = descent.light(), descent.view(last)
        for pair in 0, 1, 0:
            for layer in others:
                descent.step(replace(step, layer=layer, pair=pair, stride=0))
            descent.step(replace(step, layer=last, pair=pair))
        descent.pack(canvas := backend.canvas())
        state = backend.download(descent.state)
        if name != "numpy":
            state = np.array([system.lattice.pixels_of(part) / 32767 for part in state])
            state = state if system.device.binary else state[::2] + 1j * state[1::2]
        rgb = np.asarray(backend.finish(canvas))
        return state[: len(channel.subframes)], rgb, changes, float(light), view


def assert_like_the_reference(gpu, patch, scene, hardness=0.0, tolerance=2e-4):
    """With no hardness a step is continuous, so that rounding to 16 bits cannot grow much."""
    ours, theirs = (descended(name, patch, scene, hardness) for name in (gpu, "numpy"))
    state, rgb, changes, light, view = ours
    assert abs(state - theirs[0]).mean() < tolerance
    assert np.unpackbits(rgb ^ theirs[1]).mean() < 0.001 + tolerance
    assert changes == pytest.approx(theirs[2], rel=1e-3) and changes[-1] == 0
    assert light == pytest.approx(theirs[3], rel=2e-3)
    for got, expected in zip(view, theirs[4], strict=True):
        assert np.linalg.norm(got - expected) <= 0.02 * np.linalg.norm(expected)


@pytest.mark.parametrize(("patch", "scene"), CASES.values(), ids=CASES)
def test_three_steps_give_the_state_of_the_reference(gpu, short_sighted, patch, scene):
    assert_like_the_reference(gpu, patch, scene)


@pytest.mark.parametrize("case", ["paired", "complex levels", "multi-level"])
def test_hardness_blends_in_the_nearest_levels(gpu, case):
    """A value at a threshold may get the next level, which disturbs all others a little."""
    assert_like_the_reference(
        gpu, *CASES[case], hardness=0.6, tolerance=0.06 if "-" in case else 0.02
    )


@pytest.mark.parametrize("case", ["paired", "layers"])
def test_the_size_of_a_batch_changes_nothing(gpu, short_sighted, monkeypatch, case):
    limit_batches(monkeypatch, 2 * 8 * SIZE[0] * SIZE[1])
    assert_like_the_reference(gpu, *CASES[case])


def test_under_crosstalk_the_general_code_runs(gpu):
    patch = {
        "device": {"size": SIZE, "crosstalk_px": 0.4},
        "algorithm": FEW | {"name": "joint", "steps": 1},
    }
    assert_alike(made(gpu, FLAT, **patch), made("numpy", FLAT, **patch))


def test_many_steps_give_as_good_a_picture_and_repeat(gpu):
    window, picture = (10, 2, 62, 18), photo(62, 18)
    settings = {
        "size": SIZE,
        "algorithm": {"name": "joint", "steps": 16},
        "image": {"window": window},
    }
    frames = [make(picture, name, **settings) for name in (gpu, gpu, "cpu")]
    ours, _, cpu = (viewed_psnr(fine_field(signs(one)), picture, window) for one in frames)
    assert ours > max(cpu - 0.5, 40)
    assert np.array_equal(frames[0].rgb, frames[1].rgb)


@pytest.mark.parametrize(
    ("case", "pictures", "colors"),
    [
        ("paired", 1, 1),
        ("wavefront", 1, 1),
        ("multi-level", 1, 1),
        ("color", 1, 3),
        ("layers", 3, 1),
    ],
)
def test_only_the_target_goes_up_and_the_packed_frame_comes_down(tally, case, pictures, colors):
    patch, scene = CASES[case]
    with engine(**patch, algorithm={"name": "joint", "steps": 2, "subframes": 3}) as maker:
        for index in range(5):
            machine.catch_up()
            tally.clear()
            maker.set_target(scene)
            rgb = maker.frame(index).rgb
        assert tally["move_state"] == 2 * pictures * colors and not tally["allocations"]
        assert tally["bytes up"] == pictures * noise().nbytes
        assert tally["bytes down"] == rgb.nbytes + 12 * colors, "each color's power, change, light"
