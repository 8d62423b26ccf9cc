import numpy as np

from holodrive.optics.field_aberration import AberratedFarField
from holodrive.optics.geometry import Lattice, Window
from holodrive.optics.light.far_field import FarField

FAR = FarField(Lattice((48, 36), 10.0), Window(6, 2, 36, 14))
RANDOM = np.random.default_rng(0)
APERTURE = np.exp(2j * np.pi * RANDOM.random((36, 48))).astype(np.complex64)


def corrections(x, y):
    x, y = np.meshgrid(x / 18, (y + 9) / 18)
    return np.stack([0.15 * (x * x + y * y), 0.1 * x * y, -0.05 * x])


def test_each_place_has_its_own_pupil():
    field = AberratedFarField.of(FAR, corrections).forward(APERTURE)
    u, v = (np.arange(48) - 23.5) / 30, (17.5 - np.arange(36)[:, None]) / 30
    modes = 3**0.5 * (2 * u * u + 2 * v * v - 1), 6**0.5 * 2 * u * v, 6**0.5 * (u * u - v * v)
    exact = np.zeros_like(field)
    for row, column in np.ndindex(field.shape):
        waves = np.tensordot(corrections(column - 18.0, row - 16.0).ravel(), modes, 1)
        exact[row, column] = FAR.forward(APERTURE * np.exp(-2j * np.pi * waves))[row, column]
    assert np.std(field - exact) < 0.015 * exact.std() < 0.1 * np.std(FAR.forward(APERTURE) - exact)


def test_the_adjoint_is_its_conjugate_transpose():
    stage, other = AberratedFarField.of(FAR, corrections), APERTURE[:14, :36]
    forward, back = np.vdot(other, stage.forward(APERTURE)), np.vdot(stage.adjoint(other), APERTURE)
    assert abs(forward - back) < 1e-4 * abs(forward)


def test_a_negligible_change_costs_nothing():
    assert AberratedFarField.of(FAR, lambda x, y: 1e-3 * corrections(x, y)) is FAR
