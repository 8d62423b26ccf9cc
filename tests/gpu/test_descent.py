"""Joint descent on the GPU: the reference's arithmetic, with nothing but the target sent up."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from holodrive import Session
from holodrive.backends.choose import open_backend
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Start, Step
from holodrive.system.budget import Budget
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.cuda.standin import machine
from tests.gpu.support import COLOR, SIZE, engine, layers, limit_batches, noise
from tests.physics import crop, far_field, make, photo, psnr, signs

START = Start(seed=3, frame=5, spread=1.4, sharpen=0.2)
STEP = Step(
    layer=0,
    pair=0,
    hardness=0.4,
    dark=0.005,
    emphasis=0.1,
    floor=-0.5,
    ceiling=0.3,
    black_ceiling=0.15,
    retention=0.9,
    learning=0.2,
    sharpen=0.15,
    momentum=0.35,
    push=0.25,
    rate=4,
    stride=0.8,
    slide=0.5,
)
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
    "color": (COLOR, FLAT),
    "layers": ({}, layers(3)),
}


def descended(name, patch, scenes, step, cut):
    """The state and the packed frame, after a start and three steps for each scene."""
    small = {"backend": name, "device": {"size": SIZE}}
    system = OpticalSystem.of(Session().patched(patch).patched(small))
    channel, descent = system.channels[-1], None
    with closing(open_backend(system)) as backend:
        for scene in scenes:
            target = backend.fit(Budget(channel, None), channel.layers(scene))
            descent = descent or backend.descent(DescentOptics(channel, target.wavefronts))
            descent.aim(target, 0.4, least=0.8 if "exposure" in patch.get("image", {}) else 0)
            descent.start(replace(START, cut=cut))
            *others, last = range(len(target.wavefronts))
            for pair in 0, 1, 0:
                for layer in others:
                    descent.step(replace(step, layer=layer, pair=pair, stride=0))
                descent.step(replace(step, layer=last, pair=pair))
        descent.pack(canvas := backend.canvas())
        state = backend.download(descent.state)
        if name != "numpy" and not system.device.binary:
            state = state[::2] + 1j * state[1::2]
        return state[: len(channel.subframes)].copy(), np.asarray(backend.finish(canvas))


def assert_like_the_reference(gpu, patch, scenes, hardness=0.0, cut=None, tolerance=2e-5):
    """With no hardness a step is continuous, so that a GPU's rounding cannot grow."""
    arguments = patch, scenes, replace(STEP, hardness=hardness), cut
    (state, rgb), (expected, bits) = (descended(name, *arguments) for name in (gpu, "numpy"))
    assert abs(state - expected).mean() < tolerance
    assert np.unpackbits(rgb ^ bits).mean() < 0.001 + tolerance


@pytest.mark.parametrize(("patch", "scene"), CASES.values(), ids=CASES)
def test_three_steps_give_the_state_of_the_reference(gpu, patch, scene):
    assert_like_the_reference(gpu, patch, [scene])


@pytest.mark.parametrize(("case", "tolerance"), [("paired", 0.02), ("multi-level", 0.06)])
def test_hardness_blends_in_the_nearest_levels(gpu, case, tolerance):
    """A value at a threshold may get the next level, which disturbs all others a little."""
    patch, scene = CASES[case]
    assert_like_the_reference(gpu, patch, [scene], hardness=0.6, tolerance=tolerance)


@pytest.mark.parametrize("case", ["paired", "layers"])
def test_the_size_of_a_batch_changes_nothing(gpu, monkeypatch, case):
    limit_batches(monkeypatch, 7 * 8 * SIZE[0] * SIZE[1])
    patch, scene = CASES[case]
    assert_like_the_reference(gpu, patch, [scene])


@pytest.mark.parametrize("after", [noise() // 16 * 16, noise() // 4], ids=["motion", "cut"])
def test_the_gpu_decides_as_the_reference_does_whether_to_keep_the_state(gpu, after):
    assert_like_the_reference(gpu, {}, [FLAT, Picture(after)], cut=0.02)


def test_many_steps_give_as_good_a_picture_and_repeat(gpu):
    window, picture = (20, 3, 30, 16), photo(30, 16)
    settings = {
        "size": SIZE,
        "algorithm": {"name": "joint", "steps": 16},
        "image": {"window": window},
    }
    frames = [make(picture, name, **settings) for name in (gpu, gpu, "numpy")]
    ours, _, reference = (psnr(crop(far_field(signs(one)), window), picture) for one in frames)
    assert ours > max(reference - 1.5, 33)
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
        assert tally["bytes down"] == rgb.nbytes + 4 * colors, "the frame, and each color's power"
