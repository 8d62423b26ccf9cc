"""`simulate` reports of spots and fields what a direct DFT finds."""

import numpy as np
import pytest

from holodrive import Hologram, Spots, simulate
from tests.targets.support import engine, positions, powers_at, scattered, signs, uniformity
from tests.targets.test_fields import FIELD, IMAGE, quality


def frame_of(target, **settings):
    with engine(**settings) as one:
        one.set_target(target)
        return one.session, one.frame()


def test_spots_are_judged_at_their_own_places_and_focus():
    (xy, asked), z_mm = scattered(6), [40, 60, 100, 1000, np.inf, 50]
    session, frame = frame_of(Spots(xy, asked, z_mm), algorithm={"subframes": 2})
    powers = powers_at(signs(frame.subframes), xy, z_mm=z_mm)
    figures = simulate(session, Spots(xy, 1, z_mm), frame=frame).figures
    assert figures["uniformity"] == pytest.approx(uniformity(powers), abs=1e-4)
    assert figures["efficiency"] == pytest.approx(powers.sum(), abs=1e-4)


def test_the_brightest_ghost_of_a_square_wave_is_its_third_order():
    x, y = positions()
    grating = Hologram(2 * np.pi * (11.1 * x - 7.43 * y))
    session, frame = frame_of(grating, algorithm={"subframes": 1})
    figures = simulate(session, Spots([91.1, 52.57]), frame=frame).figures
    assert figures["ghost"] == pytest.approx(1 / 9, rel=0.1)


def test_sets_of_spots_are_judged_in_their_own_sub_frames():
    spots = Spots(scattered(5)[0], subframe=[0, 1, 1, 1, 1])
    session, frame = frame_of(spots, algorithm={"subframes": 2})
    figures = simulate(session, spots, frame=frame).figures
    assert figures["uniformity"] > 0.99 and 0.3 < figures["efficiency"] < 4 / np.pi**2


def test_a_field_has_its_figures_and_its_phase_as_hue():
    session, frame = frame_of(FIELD, image=IMAGE, algorithm={"subframes": 1})
    view = simulate(session, FIELD, frame=frame)
    figures = view.figures["fidelity"], view.figures["efficiency"]
    assert figures == pytest.approx(quality(signs(frame.subframes)), abs=1e-4)
    assert simulate(session, FIELD.conj(), frame=frame).figures["fidelity"] < 0.05
    middle = view.picture[len(view.picture) // 2].astype(int)
    left, right = (half.sum(axis=0) for half in np.array_split(middle, 2))
    assert left.argmin() == 0 == right.argmax()  # Phase π is cyan, and 0 is red.
