from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from holodrive import Session
from holodrive.backends.cpu import video
from holodrive.devices.packing import Packing
from holodrive.kernels.pool import KernelPool
from holodrive.system.optical_system import OpticalSystem


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("width", [7, 48, 85])
@pytest.mark.parametrize("profile", ["generic", "dlpc350", "plm-67"])
def test_every_layout_is_packed_as_numpy_packs_it(profile, width, flip):
    """Whole vectors and the pixels left over, in strips of any width, in two merged parts."""
    settings = {"profile": profile, "size": (width, 5)}
    system = OpticalSystem.of(Session().patched({"device": settings}))
    device, lattice = replace(system.device, flip_x=flip, flip_y=not flip), system.lattice
    packing, count = Packing(device, system.subframes), system.subframes
    levels = np.random.default_rng(0).integers(
        len(device.phases), size=(count, *lattice.shape), dtype=np.uint8
    )
    expected = packing.pack(np.array([lattice.pixels_of(plane) for plane in levels]))
    screen = video.screen_of(SimpleNamespace(device=device, lattice=lattice), 1)
    for group in 1, 2, 3, 4:
        rgb = np.full_like(expected, 0xAA)
        for part in range(1), range(1, count):
            frame = screen._replace(group=group), rgb, part.start > 0
            KernelPool().run(video.paint, 1, levels[part], video.codes_of(packing, part), *frame)
        assert np.array_equal(rgb, expected)
