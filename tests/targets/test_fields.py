"""A complex field's amplitude and phase come out over the window."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import InputError
from holodrive.devices.profiles import load_device
from holodrive.optics.geometry import Lattice, Window
from holodrive.optics.light.far_field import FarField
from tests.targets.support import aberrated, engine, fields_at, shown, signs

IMAGE = {"window": [95, 23, 12, 10], "fit": "stretch"}
XY = np.mgrid[23:33, 95:107].reshape(2, -1).T[:, ::-1]


def vortex(xy):
    x, y = (xy - (100.5, 27.5)).T / 1.5
    return (x + 1j * y) * np.exp(-x * x - y * y + 0.3j * x)


FIELD = vortex(XY).reshape(10, 12)


def quality(light, xy=XY, **options):
    """The worst sub-frame's fidelity, and the efficiency."""
    got, wanted = fields_at(np.unique(light, axis=0), xy, **options), vortex(xy)
    powers = (abs(got) ** 2).sum(axis=1)
    return (abs(got @ wanted.conj()) ** 2 / powers / np.vdot(wanted, wanted).real).min(), powers[0]


def test_every_sub_frame_has_the_field_at_the_pixels_and_between_them():
    light = signs(shown(FIELD, image=IMAGE, algorithm={"subframes": 3}))
    fidelity, efficiency = quality(light)
    assert fidelity > 0.995 and efficiency > 0.03
    assert quality(light, XY[(XY < (106, 32)).all(axis=1)] + 0.5)[0] > 0.99


def test_fidelity_is_traded_for_light():
    (true, dim), (rough, bright) = (
        quality(signs(shown(FIELD, image=IMAGE, algorithm={"fidelity": one, "subframes": 1})))
        for one in (1, 0.9)
    )
    assert true > 0.997 and rough == pytest.approx(0.9, abs=0.03) and bright > 1.5 * dim


def test_the_wavefront_beam_and_focus_are_allowed_for(tmp_path):
    optics, light = aberrated(tmp_path)
    levels = shown(FIELD, image=IMAGE, optics=optics | {"distance_mm": 200})
    assert quality(signs(levels[:1]) * light, z_mm=[200] * len(XY))[0] > 0.995


@pytest.mark.parametrize("profile", ["dlpc900", "dlpc350", "plm-67", "hamamatsu-x15213"])
def test_every_kind_of_device_makes_a_field(profile):
    with engine(device={"profile": profile}, image=IMAGE, optics={"sinc_compensation": False}) as e:
        e.set_target(FIELD)
        levels, device = e.frame().subframes[:1], load_device(e.session.device)
    light = levels if profile.startswith("dlpc") else np.exp(1j * device.phases[levels])
    assert quality(light, diamond=profile == "dlpc350")[0] > 0.995


def test_a_field_is_turned_like_a_picture_whatever_its_scale():
    levels = shown(np.rot90(FIELD) * 1e-200, image=IMAGE | {"rotate": 90})
    assert quality(signs(levels[:1]))[0] > 0.995


def test_a_window_too_large_to_hold_is_warned_of(caplog):
    with engine() as one:
        one.set_target(np.pad(FIELD, 20))
    assert "smaller image.window" in caplog.text


def test_a_built_in_mode_needs_no_window_of_its_own(caplog):
    xy = np.mgrid[-5:6, -5:6].reshape(2, -1).T
    x, y = (xy * (120 / 160, 1)).T / 2
    wanted = (x + 1j * y) * np.exp(-x * x - y * y)
    [got] = fields_at(signs(shown("pattern:laguerre:1,0,2")[:1]), np.add(xy, (80, 29)))
    assert (
        abs(np.vdot(wanted, got)) ** 2
        > 0.98 * np.vdot(got, got).real * np.vdot(wanted, wanted).real
    )
    assert not caplog.messages


@pytest.mark.parametrize(
    ("values", "image", "words"),
    [
        (np.zeros((3, 4), complex), IMAGE, "0 everywhere"),
        (np.full((3, 4), complex("nan")), IMAGE, "NaN"),
        (np.ones((3, 4, 3), complex), IMAGE, r"\(height, width\)"),
        ([[1, 1j]], {"window": "full"}, "twin"),
    ],
)
def test_bad_fields_are_refused(values, image, words):
    with pytest.raises(InputError, match=words):
        shown(values, image=image)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(6, 15), st.integers(5, 12), st.integers(1, 3), st.booleans())
def test_the_window_transform_has_its_adjoint(width, height, sampling, diamond):
    lattice, random = Lattice((width, height), 10, diamond), np.random.default_rng(0)
    transform = FarField(lattice, Window(1, 2, 4, 3), sampling)
    aperture = random.normal(size=(*lattice.shape, 2)) @ (1, 1j)
    there = transform.forward(aperture)
    field = random.normal(size=(*there.shape, 2)) @ (1, 1j)
    back = transform.adjoint(field)
    assert np.vdot(field, there) == pytest.approx(np.vdot(back, aperture), abs=1e-4)
