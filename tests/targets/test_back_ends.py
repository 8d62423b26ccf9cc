"""Every back end gives the same frames for the targets that are solved on the host."""

import numpy as np

from holodrive import Hologram, Spots
from tests.conformance.conftest import tested  # noqa: F401
from tests.targets.support import HEIGHT, WIDTH, engine, scattered
from tests.targets.test_fields import FIELD, IMAGE


def test_back_ends_agree(tested):  # noqa: F811
    hologram = Hologram(np.random.default_rng(0).uniform(0, 7, (5, HEIGHT, WIDTH)))
    with engine(image=IMAGE) as reference, engine(tested, image=IMAGE) as other:
        for target in Spots(*scattered(5)), FIELD, hologram:
            reference.set_target(target)
            other.set_target(target)
            assert np.array_equal(other.frame().rgb, reference.frame().rgb)
