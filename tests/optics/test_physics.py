"""Frames against closed-form optics: sums over the real pixels' positions, in micrometers."""

import logging

import numpy as np
import pytest
from PIL import Image

from holodrive import Engine, InputError, Session
from holodrive.system.description import describe
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture
from tests.physics import agreement, centroid, crop, far_field, make, photo, psnr, signs, spot

RGB_NM = (638, 520, 450)
GRIDS = {
    "square": {"size": [96, 96], "pitch_um": 8},
    "oblong": {"size": [140, 70], "pitch_um": 8},
    "diamond": {"profile": "dlpc350", "size": [76, 96], "pitch_um": 8},
}


def on_the_wall(fields, wavelength_um, sines_x, sines_y, diamond=False, distance_um=np.inf):
    """Fresnel's integral over pixels 8 µm apart, at directions (x right, y down)."""
    rows, columns = np.indices(fields.shape[1:])
    x, y = ((2 * columns + rows % 2) / 2**0.5, rows / 2**0.5) if diamond else (columns, rows)
    x, y = 8 * (x - x.mean()), 8 * (y - y.mean())
    fields = fields * np.exp(1j * np.pi * (x * x + y * y) / (wavelength_um * distance_um))
    across = np.exp(-2j * np.pi * x[..., None] * sines_x / wavelength_um)
    down = np.exp(-2j * np.pi * sines_y[:, None] * y[:, 0] / wavelength_um)
    return sum(abs(down @ np.einsum("rc,rcx->rx", field, across)) ** 2 for field in fields)


def periods_um(grid):
    width, height = GRIDS[grid]["size"]
    return np.array([width * 2**0.5, height / 2**0.5] if grid == "diamond" else [width, height]) * 8


@pytest.mark.parametrize("grid", GRIDS)
def test_a_spot_obeys_the_grating_equation(grid):
    """23 periods across the SLM to the left, and 17 upward."""
    width, height = GRIDS[grid]["size"]
    window = [width // 2 - 30, height // 2 - 20, 12, 10]
    frame = make(spot(12, 10, 7, 3), device=GRIDS[grid], image={"window": window})
    step = 0.532 / periods_um(grid)
    near = np.arange(-20, 21) / 10
    sines = (near - 23) * step[0], (near - 17) * step[1]
    light = on_the_wall(signs(frame), 0.532, *sines, grid == "diamond")
    assert centroid(light) == pytest.approx([20, 20], abs=0.5)
    assert light.max() / (24 * (width * height) ** 2) == pytest.approx(4 / np.pi**2, rel=0.03)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("fit", ["contain", "cover"])
def test_a_circle_stays_round(grid, fit):
    disk = np.hypot(*(np.indices((101, 101)) - 50)) < (45 if fit == "contain" else 14)
    frame = make(
        disk,
        device=GRIDS[grid],
        algorithm="ospr",
        image={"fit": fit},
        optics={"sinc_compensation": False},
    )
    sines = np.linspace(-0.02, 0.02, 121)
    edge = 0.532 / periods_um(grid)[1] * GRIDS[grid]["size"][1] / 4
    light = on_the_wall(signs(frame), 0.532, sines, sines - edge, grid == "diamond")
    light[sines > edge * 0.9] = 0
    rows, columns = np.nonzero(light > np.percentile(light, 99.5) / 2.5)
    assert columns.std() == pytest.approx(rows.std(), rel=0.05)


@pytest.mark.parametrize("offsets", [[], [[2, 0], [0, -1.5], [0, 0]]])
def test_three_colors_land_together(offsets):
    optics = {"wavelengths_nm": RGB_NM, "offsets_px": offsets}
    picture = np.zeros((20, 40))
    picture[4:7, 5:8] = 1
    frame = make(picture, device=GRIDS["oblong"], optics=optics, image={"window": [12, 4, 40, 20]})
    step, near = 0.450 / periods_um("oblong"), np.arange(-24, 25) / 4
    sines = (near + 18 - 70) * step[0], (near + 9 - 35) * step[1]
    for color, wavelength_nm in enumerate(RGB_NM):
        light = on_the_wall(signs(frame)[8 * color : 8 * color + 8], wavelength_nm / 1e3, *sines)
        miss = (centroid(light) - 24) / 4 - (offsets[color] if offsets else 0)
        assert abs(miss).max() < 0.6


def test_each_laser_draws_its_own_color_and_reports_its_power():
    picture = np.zeros((20, 40, 3))
    picture[:, :20, 0], picture[:, 30:, 2] = 1, 1
    frame = make(picture, size=(140, 70), optics={"wavelengths_nm": RGB_NM})
    assert frame.laser_powers == pytest.approx((0.5, 0, 0.25), abs=0.01)
    red, blue = (far_field(signs(frame)[k : k + 8])[:35] for k in (0, 16))
    assert centroid(red)[0] < 60 < 100 < centroid(blue)[0]


def aberration(shape):
    """Waves of defocus, astigmatism and coma, written out: x right, y up, corners at radius 1."""
    rows, columns = np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2
    x, y = np.array([columns, -rows]) / (np.hypot(*shape) / 2)
    r2 = x * x + y * y
    waves = 0.4 * 3**0.5 * (2 * r2 - 1) - 0.5 * 6**0.5 * 2 * x * y + 0.2 * 8**0.5 * (3 * r2 - 2) * y
    return {4: 0.4, 5: -0.5, 7: 0.2}, waves


@pytest.mark.parametrize("algorithm", ["sttm", "hybrid", "ospr", "adaptive"])
def test_a_corrected_picture_is_as_good_as_one_without_aberration(algorithm):
    picture, window = photo(96, 64), [80, 16, 96, 64]
    terms, waves = aberration((192, 256))

    def score(corrected, aberrated):
        optics = {"zernike": terms if corrected else {}}
        frame = make(
            picture, size=(256, 192), algorithm=algorithm, optics=optics, image={"window": window}
        )
        fields = signs(frame) * np.exp(-2j * np.pi * waves * aberrated)
        return psnr(crop(far_field(fields), window), picture)

    plain = score(False, False)
    assert score(True, True) > plain - 1.5
    assert score(False, True) < plain - 2


def test_a_measured_map_acts_like_its_zernike_terms(tmp_path):
    terms, waves = aberration((96, 128))
    np.save(tmp_path / "map.npy", 2 * np.pi * waves)
    np.savetxt(tmp_path / "wrapped.csv", 2 * np.pi * (waves % 1), delimiter=",")
    Image.fromarray(np.uint16(waves % 1 * 65535)).save(tmp_path / "map.png")
    np.save(tmp_path / "coarse.npy", 2 * np.pi * (aberration((48, 64))[1] % 1))
    expected = make(photo(30, 20), size=(128, 96), optics={"zernike": terms})
    for name, share in (
        ("map.npy", 0.999),
        ("wrapped.csv", 0.999),
        ("map.png", 0.999),
        ("coarse.npy", 0.99),
    ):
        frame = make(photo(30, 20), size=(128, 96), optics={"wavefront": tmp_path / name})
        assert agreement(frame, expected) > share, name


def test_gaps_in_a_map_are_filled_and_an_empty_one_is_refused(tmp_path):
    flat = np.ones((9, 12))
    np.save(tmp_path / "flat.npy", flat)
    flat[0, :3] = np.nan
    np.save(tmp_path / "gaps.npy", flat)
    np.save(tmp_path / "none.npy", flat * np.nan)
    frames = [
        make(photo(9, 9), size=(48, 36), optics={"wavefront": tmp_path / name})
        for name in ("flat.npy", "gaps.npy")
    ]
    assert agreement(*frames) == 1
    with pytest.raises(InputError, match=r"none\.npy"):
        Engine(Session().patched({"optics": {"wavefront": tmp_path / "none.npy"}}), size=(48, 36))


def test_each_layer_is_sharpest_at_its_own_distance():
    distances_mm = (40.0, 60.0, 120.0)
    pictures = tuple(Picture(np.float32(spot(90, 20, x, 10))) for x in (15, 45, 75))
    frame = make(
        Layers(pictures, distances_mm), device=GRIDS["oblong"], image={"window": [25, 5, 90, 20]}
    )
    step = 0.532 / periods_um("oblong")
    sines = (np.array([15, 45, 75]) + 25 - 70) * step[0], np.array([15 - 35]) * step[1]
    tried_mm = [30, 35, 40, 48, 60, 80, 120, 240, 1e9]
    peaks = [on_the_wall(signs(frame), 0.532, *sines, distance_um=1e3 * d)[0] for d in tried_mm]
    assert tuple(np.take(tried_mm, np.argmax(peaks, axis=0))) == distances_mm


def test_a_lens_that_aliases_is_warned_of(caplog):
    """140 pixels of 8 µm at 532 nm reach the Nyquist limit at N·p²/λ = 16.8 mm."""
    for distance_mm, warned in (17, False), (16.5, True):
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            make(photo(9, 9), device=GRIDS["oblong"], optics={"distance_mm": distance_mm})
        assert ("aliases" in caplog.text) == warned


@pytest.mark.parametrize(
    "algorithm", ["sttm", "ospr", "adaptive", {"name": "ospr", "shaping": True}]
)
def test_a_flat_field_is_even_under_the_sinc_envelope(algorithm):
    def unevenness(compensated):
        settings = {"algorithm": algorithm, "optics": {"sinc_compensation": compensated}}
        frame = make(np.ones((2, 2)), device={"size": [384, 256], "fill_factor": 0.92}, **settings)
        across, down = (np.sinc(0.92**0.5 * (np.arange(n) - n // 2) / n) ** 2 for n in (384, 256))
        light = crop(far_field(signs(frame)) * np.outer(down, across), (48, 16, 288, 96))
        blocks = light.reshape(3, 32, 6, 48).mean(axis=(1, 3))
        return abs(blocks / blocks.mean() - 1).max()

    assert unevenness(True) < 0.03
    assert unevenness(False) > 0.25


@pytest.mark.parametrize(("device", "efficiency"), [("hamamatsu-x15213", 0.78), ("plm-67", 0.74)])
def test_a_multi_level_device_has_no_twin(device, efficiency):
    """Keeping only the phase of speckle leaves π/4 of the light in the picture."""
    settings = {
        "device": {"profile": device, "size": [96, 70]},
        "image": {"window": [10, 40, 30, 20]},
    }
    frame = make(photo(30, 20), **settings)
    phases = OpticalSystem.of(Session().patched(settings)).device.phases
    field = far_field(np.exp(1j * phases[frame.subframes]), oversample=1)
    assert field[40:60, 10:40].sum() > efficiency
    assert field[11:31, 57:87].sum() < 0.03


def test_the_pictures_size_is_reported():
    """Half of the field of 8 µm pixels at 532 nm spans 2·asin(λ/4p) = 1.905°."""
    settings = {
        "device": {"size": [400, 200], "pitch_um": 8},
        "image": {"window": [100, 50, 200, 100]},
    }
    _, line = describe(
        OpticalSystem.of(Session().patched({**settings, "optics": {"distance_mm": 2000}}))
    )
    assert "1.91° × 1.91°" in line
    assert "66.5 × 66.5 mm at 2000 mm" in line
