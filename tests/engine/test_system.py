"""The optical system is an immutable value, and says what is wrong with it once."""

import dataclasses
import logging
import os
from typing import get_args

import numpy as np
import pytest

from holodrive import Engine, Session
from holodrive.algorithms.registry import ALGORITHMS
from holodrive.session.settings import AlgorithmName
from holodrive.system.checks import StandingWarnings, system_warnings
from holodrive.system.description import describe, wall_sizes
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture

SMALL = Session(device={"size": (96, 64)}, backend="numpy")


def system_of(**patch):
    return OpticalSystem.of(SMALL.patched(patch))


def test_every_name_in_a_session_is_in_the_registry():
    assert set(get_args(get_args(AlgorithmName)[0])) == set(ALGORITHMS)


def test_it_cannot_be_changed():
    system = system_of()
    for part, name in (system, "window"), (system.channels[0], "box"), (system.pupil, "optics"):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(part, name, None)


def test_a_new_system_shares_the_wavefront_until_the_optics_change():
    first = system_of(optics={"zernike": {4: 0.5}})
    moved = system_of(optics={"zernike": {4: 0.5}}, image={"window": [1, 1, 9, 9]})
    refocused = system_of(optics={"zernike": {4: 0.6}})
    assert moved.pupil.wavefront(None) is first.pupil.wavefront(None)
    assert not np.allclose(refocused.pupil.waves(None), first.pupil.waves(None))


def test_a_map_that_is_saved_again_is_read_again(tmp_path):
    path, ramp = tmp_path / "map.npy", np.linspace(0.1, 0.9, 96) * np.ones((64, 1))
    np.save(path, ramp)
    os.utime(path, (1, 1))
    before = system_of(optics={"wavefront": path})
    np.testing.assert_allclose(before.pupil.waves(None), ramp / (2 * np.pi), atol=1e-6)
    np.save(path, 2 * ramp)
    after = system_of(optics={"wavefront": path})
    np.testing.assert_allclose(after.pupil.waves(None), ramp / np.pi, atol=1e-6)


def test_a_unit_can_be_given_to_a_map_that_was_a_path():
    session = Session(optics={"wavefront": "flat.csv"})
    patched = session.patched({"optics": {"wavefront": {"unit": "Waves"}}}).optics.wavefront
    assert (patched.file, patched.unit) == (session.optics.wavefront, "waves")


@pytest.mark.parametrize(
    ("optics", "words"),
    [
        # Defocus c·√3(2r² − 1) turns by 4√3·c·x/R² waves a pixel: ½ at the edge when c is 5.
        ({"zernike": {4: 4.9}}, None),
        ({"zernike": {4: 5.5}}, "too steep"),
        ({"beam_diameter_mm": 0.05}, "The beam lights fewer"),
        ({"beam_diameter_mm": 0.5}, None),
    ],
)
def test_optics_that_cannot_work_are_warned_of(optics, words):
    warnings = list(system_warnings(system_of(optics=optics)))
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_a_warning_is_given_again_only_after_it_stopped_holding(caplog):
    standing = StandingWarnings()
    for messages in ["a"], ["a", "b"], ["a", "b"], ["b"], ["a", "b"]:
        standing.update("system", messages)
    assert caplog.messages == ["a", "b", "a"]


def test_layers_that_alias_are_warned_of_once(caplog):
    white = Picture(np.ones((2, 2), np.float32))
    with caplog.at_level(logging.WARNING), Engine(SMALL) as engine:
        for _ in range(3):
            engine.set_target(Layers((white, white), (5.0, 6.0)))
    assert ["aliases" in message for message in caplog.messages] == [True]


def test_a_square_picture_is_square_on_the_wall_at_the_distance_asked_for():
    system = system_of(image={"window": [8, 4, 80, 16]})
    sizes = wall_sizes(system, Picture(np.ones((50, 50), np.uint8)), 500)
    # One replay pixel spans λ·distance / (pixels·pitch).
    across, down = (532e-6 * 500 / (pixels * 0.01) for pixels in (96, 64))
    assert sizes["window"]["mm"] == pytest.approx([80 * across, 16 * down], rel=2e-3)
    assert sizes["picture"]["mm"] == pytest.approx([16 * down, 16 * down], rel=2e-3)


def test_an_assumed_size_is_called_so():
    assert "assumed" in describe(OpticalSystem.of(Session()))[0]
    assert "assumed" not in describe(system_of())[0]
