"""Spots in the focal plane, judged by the paths of light to a point near a lens's focus."""

import numpy as np
import pytest

from holodrive import InputError, Spots
from holodrive.system.description import describe, wall_sizes
from holodrive.system.optical_system import OpticalSystem
from tests.targets.support import HEIGHT, PITCH_UM, WIDTH, engine, shown, signs, uniformity

OPTICS = {"focal_length_mm": 4}
XY = np.array([(-40.0, -30), (12.5, -55), (60, -21.3), (12.5, -55)])
Z = np.array([-150.0, 200, 0, -200])


def powers_near_focus(light, xy, z):
    """The phase +πzr²/(λf²) moves a focus away from the lens."""
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    u, v = (columns - (WIDTH - 1) / 2) * PITCH_UM, (rows - (HEIGHT - 1) / 2) * PITCH_UM
    paths = [
        (u * x + v * y) / 4000 + depth * (u * u + v * v) / (2 * 4000**2)
        for (x, y), depth in zip(xy, z, strict=True)
    ]
    waves = np.exp(-2j * np.pi * np.reshape(paths, (len(xy), -1)) / 0.532)
    return (abs(light.reshape(len(light), -1) @ waves.T / u.size) ** 2).mean(axis=0)


def test_spots_focus_at_their_microns_on_both_sides_of_the_focal_plane():
    light = signs(shown(Spots(XY, unit="um", z_um=Z), optics=OPTICS))
    powers = powers_near_focus(light, XY, Z)
    assert uniformity(powers) > 0.995 and powers.sum() > 0.3
    assert powers_near_focus(light, XY[:1], -Z[:1]) < powers[0] / 20


def test_depth_adds_to_the_sessions_own_focus():
    light = signs(shown(Spots(XY, unit="um", z_um=Z), optics={**OPTICS, "distance_mm": 160}))
    assert powers_near_focus(light, XY, Z - 4000**2 / 160_000).sum() > 0.3


@pytest.mark.parametrize(
    ("make", "optics", "words"),
    [
        (lambda: Spots(XY, unit="um"), {}, "focal_length_mm"),
        (lambda: Spots([(20, 20)], z_um=3), {}, "focal_length_mm"),
        (lambda: Spots(XY, unit="mm"), OPTICS, '"px" or "um"'),
        (lambda: Spots(XY, z_mm=300, z_um=3), OPTICS, "only one"),
        (lambda: Spots(XY, z_um=np.nan), OPTICS, "z_um nan"),
        (lambda: Spots([(110, 0)], unit="um"), OPTICS, r"\(110, 0\) µm.* -107.1 to 105.7 µm in x"),
        (lambda: Spots(XY), OPTICS, 'give unit="um"'),
    ],
)
def test_bad_microns_are_refused(make, optics, words):
    with engine(optics=optics) as one, pytest.raises(InputError, match=words):
        one.set_target(make())


@pytest.mark.parametrize(
    ("spots", "words"),
    [
        (Spots([(9, -20), (9.5, -20)], unit="um"), "at least 1.77 µm"),
        (Spots([(9, -20)], unit="um", z_um=-540), "between -532 and 532 µm"),
    ],
)
def test_warnings_give_microns(caplog, spots, words):
    with engine(optics=OPTICS) as one:
        one.set_target(spots)
    assert words in caplog.text


def test_the_description_gives_microns():
    with engine(optics=OPTICS) as one:
        system = OpticalSystem.of(one.session)
    assert wall_sizes(system)["pixel_um"] == pytest.approx([1.33, 1.33 * 4 / 3])
    text = "\n".join(describe(system, Spots([(90, 30), (70, 30)], z_mm=800)))
    assert "159.6 × 79.8 µm" in text
    assert "x -13.3 to 13.3 µm, y -53.2 µm, z -20 µm" in text


def test_repr():
    assert repr(Spots(XY, unit="um", z_um=5, powers=0.01)) == (
        "<Spots: 4 spots, x -40 to 60 µm, y -55 to -21.3 µm, z 5 µm, total power 0.04>"
    )
