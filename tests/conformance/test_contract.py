"""Facts of the contract and of physics that hold on every back end."""

from contextlib import closing

import numpy as np
import pytest

from holodrive import Engine, Session
from holodrive.backends.choose import open_backend
from holodrive.backends.protocol import SubframeGroup
from holodrive.optics.reduced import ReducedAperture
from holodrive.system.budget import Budget
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.physics import (
    agreement,
    crop,
    far_field,
    fine_field,
    make,
    photo,
    signs,
    spot,
    viewed_psnr,
)

SIZE, WINDOW = (96, 70), (28, 5, 40, 24)


@pytest.mark.parametrize("algorithm", ["ospr", "sttm", "hybrid"])
@pytest.mark.parametrize("size", [(96, 70), (97, 71)])
def test_a_spot_lands_on_its_pixel_and_its_twin(backend, algorithm, size):
    frame = make(
        spot(40, 24, 7, 3), backend, size=size, algorithm=algorithm, image={"window": WINDOW}
    )
    field = far_field(signs(frame), oversample=1)
    # A square wave puts 4/π² of the light into each first order.
    assert field[8, 35] == pytest.approx(4 / np.pi**2, rel=0.02)
    assert field[2 * 35 - 8, 2 * 48 - 35] == pytest.approx(field[8, 35])


@pytest.mark.parametrize("count", [1, 5, 24])
def test_sub_frames_fill_the_planes_in_turn(backend, count):
    frame = make(photo(40, 24), backend, size=SIZE, algorithm={"subframes": count})
    assert (frame.rgb.shape, frame.rgb.dtype) == ((70, 96, 3), np.uint8)
    assert frame.subframes.shape == (count, 70, 96)
    for k in range(24):
        assert np.array_equal(frame.rgb[..., k // 8] >> k % 8 & 1, frame.subframes[k % count])


def test_sttm_rotates_through_half_a_turn(backend):
    """So each pixel flips at most once, and neighbors differ in 1/N of their pixels."""
    planes = make(photo(40, 24), backend, size=SIZE).subframes
    flips = planes[1:] != planes[:-1]
    assert flips.sum(axis=0).max() == 1
    assert flips.mean(axis=(1, 2)) == pytest.approx(1 / 24, abs=0.012)


def test_ospr_sub_frames_are_independent(backend):
    planes = signs(make(photo(40, 24), backend, size=SIZE, algorithm="ospr")).reshape(24, -1)
    assert abs(np.corrcoef(planes) - np.eye(24)).max() < 0.1


@pytest.mark.parametrize(
    "algorithm", ["sttm", "ospr", "adaptive", {"name": "joint", "steps": 4}], ids=str
)
def test_black_spares_the_zero_order_and_the_window(backend, algorithm):
    frame = make(
        np.zeros((3, 3)), backend, size=SIZE, algorithm=algorithm, image={"window": WINDOW}
    )
    field = far_field(signs(frame))
    assert field[35, 48] < 3 * field.mean()
    assert crop(field, WINDOW).mean() < field.mean() / 2
    assert frame.laser_power == 0


def test_black_with_no_room_outside_is_spread_evenly(backend):
    field = far_field(signs(make(np.zeros((3, 3)), backend, size=SIZE, image={"window": "full"})))
    assert field.max() < 10 * field.mean()


def test_frames_depend_on_seed_and_index_alone(backend):
    with Engine(size=SIZE, algorithm="hybrid", backend=backend) as engine:
        engine.set_target(photo(40, 24))
        held = engine.frame(5)
        before = held.rgb.copy()
        others = [engine.frame(index) for index in range(5)]
        assert np.array_equal(engine.frame(5).rgb, before)
    assert np.array_equal(held.rgb, before)
    assert agreement(held, others[0]) < 0.55
    seeded = [make(photo(40, 24), backend, size=SIZE, algorithm={"seed": s}) for s in (0, 1)]
    assert agreement(*seeded) < 0.55
    fixed = [
        make(photo(40, 24), backend, i, size=SIZE, algorithm={"reseed": False}) for i in (0, 9)
    ]
    assert agreement(*fixed) == agreement(fixed[0], seeded[0]) == 1


def test_the_callers_array_is_read_at_once(backend):
    picture = photo(40, 24).astype(np.float32)
    expected = make(picture, backend, size=SIZE, image={"transfer": "linear"})
    with Engine(size=SIZE, fit="stretch", transfer="linear", backend=backend) as engine:
        engine.set_target(picture)
        picture[:] = 0
        assert agreement(engine.frame(0), expected) == 1


def test_laser_power_follows_the_light_in_the_picture(backend):
    # sRGB 0.5 is 21.4% of white.
    assert make(np.full((4, 4), 0.5), backend, size=SIZE).laser_power == pytest.approx(0.214, 1e-2)
    assert make(np.ones((4, 4)), backend, size=SIZE).laser_power == pytest.approx(1, 1e-4)


def test_constant_exposure_holds_the_white_level(backend):
    def white_level(lit_columns, exposure):
        picture = np.tile(np.arange(40) < lit_columns, (24, 1))
        image = {"window": WINDOW, "exposure": exposure}
        frame = make(picture, backend, size=SIZE, algorithm="ospr", image=image)
        return crop(far_field(signs(frame)), WINDOW)[2:-2, 2:8].mean()

    assert white_level(10, "maximum") > 3 * white_level(40, "maximum")
    assert white_level(10, "constant") == pytest.approx(white_level(40, "constant"), rel=0.06)


def test_each_method_beats_the_one_before(backend):
    picture = photo(40, 24)
    ladder = [
        {"name": "sttm"},
        {"name": "ospr"},
        {"name": "adaptive", "sets": 4},
        {"name": "adaptive"},
        {"name": "adaptive", "shaping": True},
        {"name": "joint", "steps": 16},
    ]
    frames = [
        make(picture, backend, size=SIZE, algorithm=a, image={"window": WINDOW}) for a in ladder
    ]
    scores = [viewed_psnr(fine_field(signs(frame)), picture, WINDOW) for frame in frames]
    assert min(np.diff(scores)) > 0.5, scores


def test_a_prediction_has_the_speckle_of_the_unquantized_hologram(backend):
    patch = {
        "backend": backend,
        "device": {"size": SIZE},
        "image": {"window": WINDOW, "fit": "stretch"},
    }
    system = OpticalSystem.of(Session().patched(patch))
    [channel], group = system.channels, SubframeGroup(range(2), False, 0, 0)
    with closing(open_backend(system)) as maker:
        white = Picture(np.ones((1, 1), np.float32))
        target = maker.fit(Budget(channel, None), channel.layers(white))
        real, imaginary = maker.download(maker.hologram(target, group))
        seen = crop(far_field((real + 1j * imaginary)[None]), WINDOW)
        reduced = ReducedAperture(system.lattice, channel.window, None)
        predicted = maker.download(maker.predict_intensity(target, group, reduced))
        inside = np.s_[6:-6, 6:-6]  # The small field is periodic, so its edges differ.
        assert np.corrcoef(seen[inside].ravel(), predicted[inside].ravel())[0, 1] > 0.95
