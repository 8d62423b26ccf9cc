"""A hologram that leaves the laser in the zero order is warned of, and the advice works."""

import re

import numpy as np
import pytest

from holodrive import Hologram, InputError
from holodrive.devices.flatness import FlatWatch
from tests.targets.support import HEIGHT, WIDTH, engine

WAVES = np.random.default_rng(0).random((HEIGHT, WIDTH))
MASK = (WAVES > 0.5).astype(float)
PROFILES = ["generic", "dlpc350", "dlpc900", "forth-sxga", "plm-67", "hamamatsu-x15213"]


def frame_of(hologram, profile="generic", **settings):
    with engine(device={"profile": profile}, **settings) as one:
        one.set_target(hologram)
        return one.frame()


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(("values", "unit"), [(MASK, "levels"), (WAVES, "waves")])
def test_masks_and_waves_are_named_and_flat_on_every_device(caplog, profile, values, unit):
    flat = frame_of(Hologram(values), profile)
    assert "nearly flat" in caplog.text and f"look like {unit}" in caplog.text
    # On a device with more levels, 0 and 1 are flat in any unit.
    is_still_flat = unit == "levels" and profile in ("plm-67", "hamamatsu-x15213")
    assert ("np.pi * (values > 0.5)" if is_still_flat else f'unit="{unit}"') in caplog.text
    caplog.clear()
    sound = frame_of(Hologram(WAVES, unit="waves"), profile)
    assert "hologram" not in caplog.text
    watch = FlatWatch(flat._packing.device)
    assert "nearly flat" in watch.warning(flat.rgb) and watch.warning(sound.rgb) is None


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (WAVES - 0.5, 1),
        (2 * WAVES, 0.5),
        (360 * WAVES, 1),
        (256 * WAVES, 1 / 256),
        (np.floor(1024 * WAVES), 1 / 1024),
    ],
)
def test_following_the_advice_gives_the_phases(caplog, values, scale):
    frame_of(Hologram(values))
    assert ("halve" in caplog.text) == (scale == 0.5)
    assert (f"divide them by {1 / scale:g} " in caplog.text) == (scale < 0.5)
    unit = re.search(r'unit="(\w+)"', caplog.text)[1]
    levels = frame_of(Hologram(values * scale, unit=unit)).subframes[0]
    wanted = np.cos(2 * np.pi * (WAVES - 0.5 * (values.min() < 0))) < 0
    assert (levels == wanted).mean() > 0.99


@pytest.mark.parametrize("top", [1, 255])
def test_a_mask_of_floats_in_a_file(tmp_path, caplog, top):
    np.save(tmp_path / "mask.npy", MASK * top)
    source = {"input": str(tmp_path / "mask.npy"), "hologram": True}
    with engine(device={"profile": "dlpc900"}, source=source) as one:
        one.frame()
    assert "`source.unit: levels`" in caplog.text
    with engine(device={"profile": "dlpc900"}, source=source | {"unit": "levels"}) as one:
        assert np.array_equal(one.frame().subframes[0], MASK)


def test_radians_and_fine_gratings_get_no_warning(caplog):
    columns = np.broadcast_to(np.arange(WIDTH), WAVES.shape)
    for values in (2 * np.pi * WAVES, 900 * WAVES, np.pi * MASK, columns % 2, columns % 8 < 4):
        frame_of(Hologram(values))
    frame_of(Hologram(np.rint(6 * WAVES), unit="radians"), "hamamatsu-x15213")
    assert "hologram" not in caplog.text


def test_flatness_counts_within_the_beam_before_the_correction_and_by_sub_frame(caplog):
    y, x = np.ogrid[:HEIGHT, :WIDTH]
    rim = np.hypot(x - WIDTH / 2, y - HEIGHT / 2) > 45
    frame_of(Hologram(MASK.astype(bool) & rim))
    assert "flat" not in caplog.text
    for hologram, optics, words in (
        (Hologram(MASK.astype(bool) & rim), {"beam_diameter_mm": 0.5}, "nearly flat on"),
        (Hologram(0 * WAVES, correct=True), {"zernike": {4: 3}}, "nearly flat on"),
        (Hologram([MASK > 0, MASK > 2]), {}, "flat in 12 of its 24"),
    ):
        caplog.clear()
        frame_of(hologram, optics=optics)
        assert words in caplog.text


@pytest.mark.parametrize(("unit", "words"), [("levels", "fractions"), ("wave", "mean 'waves'")])
def test_a_unit_that_cannot_hold_is_refused(unit, words):
    with pytest.raises(InputError, match=words):
        Hologram(WAVES, unit=unit)
