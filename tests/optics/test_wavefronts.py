import numpy as np
import pytest

from holodrive import Session
from holodrive.optics.wavefronts import noll_orders, zernike
from holodrive.system.optical_system import OpticalSystem


def test_noll_indices_follow_his_table():
    assert [noll_orders(j) for j in range(1, 16)] == [
        *[(0, 0), (1, 1), (1, -1), (2, 0), (2, -2), (2, 2), (3, -1), (3, 1)],
        *[(3, -3), (3, 3), (4, 0), (4, 2), (4, -2), (4, 4), (4, -4)],
    ]


def test_terms_match_their_closed_forms():
    x, y = 0.3, -0.5
    r2 = x * x + y * y
    expected = {
        2: 2 * x,
        3: 2 * y,
        4: 3**0.5 * (2 * r2 - 1),
        5: 6**0.5 * 2 * x * y,
        6: 6**0.5 * (x * x - y * y),
        7: 8**0.5 * (3 * r2 - 2) * y,
        8: 8**0.5 * (3 * r2 - 2) * x,
        11: 5**0.5 * (6 * r2 * r2 - 6 * r2 + 1),
    }
    for index, value in expected.items():
        assert zernike(index, np.array(x), np.array(y)) == pytest.approx(value)


def test_all_terms_are_orthonormal_over_the_circle():
    nodes, weights = np.polynomial.legendre.leggauss(24)
    points = np.sqrt((nodes[:, None] + 1) / 2) * np.exp(2j * np.pi * np.arange(48) / 48)
    terms = np.array([zernike(j, points.real, points.imag) for j in range(1, 232)])
    gram = np.einsum("arp,brp,r->ab", terms, terms, weights / 96, optimize=True)
    assert abs(gram - np.eye(231)).max() < 1e-9


def test_a_zernike_term_is_one_optical_path_for_all_lasers():
    """The same path is fewer waves of a longer wavelength."""
    session = Session(
        device={"size": (48, 32)}, optics={"wavelengths_nm": [600, 500, 400], "zernike": {2: 3}}
    )
    red, _, blue = (channel.waves(None) for channel in OpticalSystem.of(session).channels)
    assert np.ptp(blue) > 1
    assert red * 600 == pytest.approx(blue * 400)
