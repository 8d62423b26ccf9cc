"""At the stated laser power, shaping and feedback light the wall as OSPR does."""

from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw

from holodrive import Engine, Session
from holodrive.system.optical_system import OpticalSystem
from tests.physics import crop, far_field, photo

BASE = {"device": {"size": (320, 240)}, "image": {"window": (70, 8, 180, 96)}}
SETUPS = {
    "binary": {},
    "multi-level": {"device": {"profile": "plm-67"}, "algorithm": {"subframes": 4}},
    "color": {"optics": {"wavelengths_nm": [638, 520, 450]}},
    "defocus": {"optics": {"zernike": {4: 1.5}}},
    "constant": {"image": {"exposure": "constant"}},
}
METHODS = [
    {"name": "sttm", "shaping": True},
    {"name": "hybrid", "shaping": 0.75},
    {"name": "adaptive"},
    {"name": "adaptive", "sets": 2},
    {"name": "adaptive", "shaping": True},
    {"name": "adaptive", "sets": 2, "shaping": True},
]


def text():
    image = Image.new("L", (90, 48))
    ImageDraw.Draw(image).text((3, 2), "Holo", fill=255, font_size=24)
    return np.asarray(image)


PICTURES = {
    "photo": 0.6 * np.stack([photo(90, 48, seed) for seed in range(3)], axis=-1),
    "text": text(),
    "patch": np.pad(np.ones((12, 20)), ((18, 18), (35, 35))),
}


@cache
def lit(setup, picture, **algorithm):
    """For each laser: its stated power, and the share of its light that reaches the window."""
    session = (
        Session().patched({"algorithm": {"subframes": 6}}).patched(SETUPS[setup]).patched(BASE)
    )
    session = session.patched({"algorithm": algorithm, "image": {"fit": "stretch"}})
    with Engine(session, backend="cpu") as engine:
        engine.set_target(PICTURES[picture])
        frame = engine.frame(0)
    system, shares = OpticalSystem.of(session), []
    for channel in system.channels:
        waves = channel.waves(None)
        phases = system.device.phases[frame.subframes[channel.subframes]]
        fields = np.exp(1j * (phases - (0 if waves is None else 2 * np.pi * waves)))
        shares.append(crop(far_field(fields), channel.window).sum())
    return np.array(frame.laser_powers), np.array(shares)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: "-".join(map(str, method.values())))
@pytest.mark.parametrize(
    ("setup", "picture"),
    [
        *((setup, "photo") for setup in SETUPS),
        ("binary", "text"),
        ("color", "text"),
        ("multi-level", "patch"),
    ],
)
def test_the_wall_is_as_bright_as_under_ospr_or_the_laser_is_at_full_power(setup, picture, method):
    powers, shares = lit(setup, picture, **method)
    needed = np.prod(lit(setup, picture, name="ospr"), axis=0) / shares
    assert powers == pytest.approx(np.minimum(needed, 1), rel=0.05)
    assert setup == "constant" or needed.max() < 1
