import numpy as np
import pytest

from holodrive import Engine, Session


@pytest.mark.parametrize("profile", ["generic", "dlpc900", "plm-67"])
def test_a_photodiode_sees_a_staircase_and_a_camera_one_spot_at_a_time(profile):
    session = Session().patched(
        {
            "source": "pattern:order",
            "device": {"profile": profile, "size": [384, 256]},
            "image": {"window": [40, 16, 320, 96]},
            "backend": "numpy",
        }
    )
    with Engine(session) as engine:
        phases = engine.frame().phases
    light = abs(np.fft.fftshift(np.fft.fft2(np.exp(1j * phases)), (1, 2)))[:, 16:112, 40:360] ** 2
    stairs = light[:, 84, 160].copy()
    np.testing.assert_allclose(stairs / stairs[-1], np.arange(1, 25) / 24, atol=0.035)
    assert (np.diff(stairs) > 0).all()
    light[:, 84, 160] = 0
    own = [np.unravel_index(plane.argmax(), plane.shape) for plane in light]
    assert own == [(12 + 24 * (n // 8), 20 + 40 * (n % 8)) for n in range(24)]
