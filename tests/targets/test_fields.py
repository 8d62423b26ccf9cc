"""A complex field's amplitude and phase come out over the window."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import hadamard

from holodrive import InputError, simulate
from holodrive.algorithms.fields.holding import Holder
from holodrive.devices.profiles import load_device
from holodrive.optics.geometry import Lattice, Window
from holodrive.optics.light.far_field import FarField
from tests.physics import true_field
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


@pytest.mark.parametrize(
    ("scale", "kind"),
    [(1e-200, "c16"), (1e-312, "c16"), (1e308, "c16"), (1e-39, "c8"), (3e38, "c8")],
)
def test_a_field_is_turned_like_a_picture_whatever_its_scale(scale, kind):
    levels = shown((np.rot90(FIELD) * scale).astype(kind), image=IMAGE | {"rotate": 90})
    assert quality(signs(levels[:1]))[0] > 0.995


@pytest.mark.parametrize(
    "device",
    [
        {"levels": [[1, 0], [0.6, 0.3]]},
        {"crosstalk_px": [0.5, 0.3]},
        {"crosstalk_px": [0.5, 0.3], "modulation": "multilevel-phase"},
    ],
    ids=str,
)
def test_a_field_is_right_on_an_uneven_panel_only_if_the_session_says_so(device, tmp_path):
    optics, light = aberrated(tmp_path)
    ideal = {key: value for key, value in device.items() if key == "modulation"}
    losses = []
    for known in device, ideal | {"fill_factor": 1 if "crosstalk_px" in device else None}:
        levels = shown(
            FIELD, image=IMAGE | {"window": [84, 50, 12, 10]}, optics=optics, device=known
        )
        got = true_field(levels[0], device, light)[50:60, 84:96]
        losses.append(
            1 - abs(np.vdot(FIELD, got)) ** 2 / (np.vdot(got, got) * np.vdot(FIELD, FIELD)).real
        )
    assert losses[0] < 0.006 and losses[1] > 2 * losses[0]


WALSH = [np.outer(hadamard(8)[a], hadamard(8)[b]) + 0j for a, b in [(0, 0), (1, 4), (7, 3)]]
WALSH_IMAGE = {"window": [95, 23, 8, 8], "fit": "stretch"}


def walsh_fields(frames, mirrors=False):
    levels = np.array([frame.subframes[0] for frame in frames])
    xy = np.mgrid[23:31, 95:103].reshape(2, -1).T[:, ::-1]
    return fields_at(levels if mirrors else signs(levels), xy).reshape(-1, 8, 8)


def test_the_gain_is_the_field_in_the_window_over_the_one_that_was_given():
    with engine(image=WALSH_IMAGE) as one:
        one.set_target(40 * WALSH[1])
        frame = one.frame()
    [got] = walsh_fields([frame])
    assert frame.gain == pytest.approx(abs((got * WALSH[1]).mean()) / 40, rel=1e-3)
    assert simulate(40 * WALSH[1], frame=frame).figures["gain"] == pytest.approx(frame.gain, 1e-3)


@pytest.mark.parametrize("fidelity", [0.98, 0.998])
def test_a_set_of_fields_has_one_gain_and_one_phase(fidelity):
    fields = [WALSH[0], 1j * WALSH[1], 0.5 * WALSH[2]]
    with engine("cpu", image=WALSH_IMAGE, algorithm={"fidelity": fidelity}) as one:
        frames, own = list(one.field_frames(fields)), []
        for field in fields:
            one.set_target(field)
            own.append(one.frame().gain)
    gains = (walsh_fields(frames) / fields).mean(axis=(1, 2))
    assert max(own) > 2 * min(own)
    assert gains == pytest.approx([min(own)] * 3, rel=0.04)
    assert [frame.index for frame in frames] == [0, 1, 2]


def test_a_gain_that_a_field_cannot_have_is_refused_with_one_that_it_can():
    with pytest.raises(InputError, match="can have a gain of") as refusal:
        shown(WALSH[0], image=WALSH_IMAGE, algorithm={"field_gain": 1})
    most = float(re.search(r"gain of ([\d.e-]+),", str(refusal.value))[1])
    levels = shown(WALSH[0], image=WALSH_IMAGE, algorithm={"field_gain": most})
    assert abs(fields_at(signs(levels[:1]), [(98, 26)])) == pytest.approx(most, rel=0.1)


@pytest.mark.parametrize("modulation", ["binary-phase", "binary-amplitude"])
def test_a_modest_fidelity_takes_one_pass(modulation, monkeypatch):
    monkeypatch.setattr(Holder, "levels", None)
    settings = {"device": {"modulation": modulation}, "algorithm": {"fidelity": 0.96}}
    fields = np.exp(2j * np.pi * np.random.default_rng(0).random((4, 8, 8)))
    with engine("cpu", image=WALSH_IMAGE, **settings) as one:
        got = walsh_fields(one.field_frames(fields), modulation == "binary-amplitude")
    overlaps = abs((got / fields).mean(axis=(1, 2))) ** 2
    assert min(overlaps / (abs(got) ** 2).mean(axis=(1, 2))) > 0.96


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
